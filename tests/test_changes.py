"""A plan that finds its own instance, and a re-plan after the sheet has changed."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import pytest
from random_instances import network

import optopo
from optopo import Demand
from optopo.plan import Changes

SHEET = """name,x (km),y (km),transceivers,gateway,download (Mbps),upload (Mbps)
hub,0,0,2,yes,,
east,1,0,2,,60,10
far,2,0,2,,30,10
north,0,1,1,,50,20
"""
OPTIONS = ("--range", 1.5, "--capacity", 100, "--duplex")
QUICK = ("--iterations", 2000)


@pytest.fixture
def planned(cli):
    Path("work").mkdir()
    Path("work/sites.csv").write_text(SHEET)
    assert cli("solve", "work/sites.csv", *OPTIONS, *QUICK, "-o", "work/plan.json").code == 0


def test_the_plan_alone_will_do_wherever_the_folder_moves(cli, planned):
    source = json.loads(Path("work/plan.json").read_text())["source"]
    assert source == {"file": "sites.csv", "capacity": 100, "range": 1.5, "duplex": True}
    shutil.move("work", "moved")
    assert "valid, carries 180 of 180" in cli("check", "moved/plan.json").out
    assert cli("simulate", "moved/plan.json", "--duration", 1).code == 0
    assert cli("report", "moved/plan.json").code == 0
    assert "would be overwritten" in cli("report", "moved/plan.json", "-o", "moved/sites.csv").err
    assert len(optopo.read_plan("moved/plan.json")._repr_html_().split('class="site"')) == 5


def test_a_changed_source_is_noticed_and_points_to_replanning(cli, planned):
    Path("work/sites.csv").write_text(SHEET.replace("60,10", "95,10"))
    for command in ("check", "simulate", "report"):
        outcome = cli(command, "work/plan.json")
        assert outcome.code == 2 and "has changed" in outcome.err and "--from" in outcome.err
    assert "--from" in cli("solve", "work/sites.csv", *OPTIONS, "--start", "work/plan.json").err
    Path("work/sites.csv").unlink()
    assert "cannot be read again" in cli("check", "work/plan.json").err


def test_a_new_site_shifts_the_ids_but_changes_one_link(cli, planned):
    Path("work/sites.csv").write_text(SHEET.replace("east,", "new,2.9,0,1,,5,5\neast,"))
    outcome = cli("solve", "--from", "work/plan.json", *QUICK, "-o", "work/next.json")
    assert "install  new - far  0.900 km, azimuths 270.0 and 90.0" in outcome.out
    changes = json.loads(Path("work/next.json").read_text())["changes"]
    assert changes | {"added": len(changes["added"])} == {
        "added": 1, "removed": [], "rerouted": [], "admitted": ["to-new"], "dropped": [],
    }  # fmt: skip


def test_an_obscured_pair_is_removed_by_its_ends_and_shown(cli, planned):
    Path("trees.csv").write_text("from,to\nhub,north\n")
    cli("solve", "--from", "work/plan.json", "--obscured", "trees.csv", *QUICK, "-o", "next.json")
    plan = optopo.read_plan("next.json")
    assert ("hub", "north") in [old[1:] for old in plan.removed_links]
    assert cli("report", "next.json").code == 0
    assert 'id="to-remove"' in (page := Path("next.html").read_text("utf-8"))
    assert "<td>remove</td><td>hub - north</td>" in page


def test_the_earlier_options_fill_in_and_none_is_lost_without_a_word(cli, planned):
    Path("v2.csv").write_text(SHEET)
    for options in ((), ("--range", 1.6)):
        outcome = cli("solve", "v2.csv", "--from", "work/plan.json", *options, *QUICK)
        assert "changes     none" in outcome.out and "As for the earlier plan" in outcome.err
    assert "valid, carries" in cli("check", "v2.csv", "work/plan.json").out
    Path("trees.csv").write_text("from,to\nfar,north\n")
    cli("solve", "v2.csv", *OPTIONS, "--obscured", "trees.csv", *QUICK, "-o", "plan.json")
    outcome = cli("solve", "v2.csv", *OPTIONS, "--from", "plan.json", *QUICK)
    assert "warning: the earlier plan was read with --obscured too" in outcome.err


def test_demands_go_by_a_given_id_and_else_by_their_ends():
    old_instance = network("a-b b-c", [("a", "b", 1)])
    old_instance = replace(
        old_instance, demands=[Demand("a", "b", 1), Demand("a", "b", 1, id="tv")]
    )
    old = optopo.solve(old_instance, "heuristic")
    demands = [Demand("b", "c", 1), Demand("a", "b", 1), Demand("a", "c", 1, id="tv")]
    plan = optopo.solve(replace(old_instance, demands=demands), previous=old, iterations=100)
    assert plan.changes == Changes(added=("l1",), rerouted=("tv",), admitted=("d0",))


def test_a_spare_link_stays_while_its_interfaces_are_free():
    instance = network("a-b b-c c-d", [("a", "b", 1)], interfaces={"c": 1})
    old = optopo.solve(
        instance, lambda i: replace(optopo.solve(i, "heuristic"), links=("l0", "l1"))
    )
    more = replace(instance, demands=[*instance.demands, Demand("b", "a", 1)])
    assert optopo.solve(more, previous=old, iterations=100).links == ("l0", "l1")
    more = replace(instance, demands=[*instance.demands, Demand("c", "d", 1)])
    assert optopo.solve(more, previous=old, iterations=100).changes.removed == ("l1",)


def test_a_plan_of_another_network_is_refused(cli, planned):
    assert "shares no site" in cli("solve", "tiny-01", "--from", "work/plan.json").err
    assert "name an instance" in cli("solve").err
