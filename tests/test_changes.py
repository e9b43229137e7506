"""A plan that finds its own instance, and a re-plan after the sheet has changed."""

import copy
import json
import pickle
import re
import shutil
from dataclasses import asdict, replace
from pathlib import Path

import pytest
from random_instances import network

import optopo
from optopo import Demand, Link
from optopo.formats.saved import documents
from optopo.harness.best_known import BestKnown
from optopo.harness.results_folder import write_comparison
from optopo.plan.records import Changes

SHEET = """name,x (km),y (km),transceivers,gateway,download (Mbps),upload (Mbps)
hub,0,0,2,yes,,
east,1,0,2,,60,10
far,2,0,2,,30,10
north,0,1,1,,50,20
"""
RESORTED = "\n".join([SHEET.splitlines()[0], *SHEET.splitlines()[:0:-1]])
RELEASED = Path(__file__).parent / "released/ff31244"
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


@pytest.mark.parametrize("sheet", [RESORTED, SHEET + "new,2.9,0,1,,5,5\n", "broken", None])
def test_a_plan_outlives_its_sheet_and_says_when_that_has_moved_on(cli, planned, sheet):
    assert "warning" not in cli("check", "work/plan.json").err
    Path("work/sites.csv").write_text(sheet) if sheet else Path("work/sites.csv").unlink()
    for command in ("check", "report", "stress", "advise", "simulate --duration 0.1"):
        outcome = cli(*command.split(), "work/plan.json")
        assert outcome.code == 0
        assert ("has changed" in outcome.err and "optopo replan" in outcome.err) == bool(sheet)
    if not sheet:
        outcome = cli("solve", "--from", "work/plan.json", *QUICK)
        assert "changes     none" in outcome.out and "own copy" in outcome.err


def test_a_plan_without_its_instance_needs_its_source_unchanged(cli, planned):
    document = json.loads(Path("work/plan.json").read_text())
    del document["instance_data"]
    Path("work/plan.json").write_text(json.dumps(document))
    assert cli("check", "work/plan.json").code == 0
    Path("work/sites.csv").write_text(SHEET.replace("60,10", "95,10"))
    for command in ("check", "simulate", "report"):
        outcome = cli(command, "work/plan.json")
        assert outcome.code == 2 and "has changed" in outcome.err and "optopo replan" in outcome.err
    assert "--from" in cli("solve", "work/sites.csv", *OPTIONS, "--start", "work/plan.json").err
    Path("work/sites.csv").unlink()
    assert "cannot be read again" in cli("check", "work/plan.json").err


def test_a_plan_as_a_dictionary_or_a_file_has_its_public_fields_and_no_others():
    plan = optopo.solve(optopo.read("tiny-01"), "heuristic")
    assert json.loads(json.dumps(asdict(plan), default=dict)).keys() == documents._PLAN_KEYS.keys()


def test_the_lagrangian_bound_is_stored_as_released_and_shown_by_its_name():
    plan = optopo.solve(optopo.read("tiny-01"), "heuristic")
    assert "Lagrangian bound" in str(replace(plan, upper_bound=300, proved_by="priced bound"))


def test_a_copied_or_pickled_plan_draws_itself_and_is_saved_alike(planned):
    Path("work/sites.csv").unlink()
    plan = optopo.read_plan("work/plan.json")
    pickled = pickle.loads(pickle.dumps(plan))
    for twin in (copy.copy(plan), copy.deepcopy(plan), pickled, replace(plan), replace(pickled)):
        assert "<svg" in twin._repr_html_()
        optopo.write(twin, "work/twin.json")
        assert Path("work/twin.json").read_text() == Path("work/plan.json").read_text()


def test_a_damaged_instance_in_a_plan_is_located(cli, planned):
    text = Path("work/plan.json").read_text()
    Path("bad.json").write_text(text.replace('"interfaces": 1', '"interfaces": -1'))
    assert "bad.json: instance_data: nodes[3] (north): interfaces" in cli("check", "bad.json").err


def test_named_networks_best_known_plans_and_result_folders_get_no_copy(planned):
    optopo.write(optopo.solve(optopo.read("tiny-01", interfaces=1), "heuristic"), "named.json")
    instance = optopo.read("work/sites.csv", range=1.5, capacity=100, duplex=True)
    BestKnown(Path("known")).merge(instance, optopo.solve(instance, "heuristic"))
    write_comparison(optopo.read_comparison(RELEASED / "results"), Path("out"))
    files = [Path("named.json"), *Path("known").iterdir(), *Path("out/plans").glob("*/*")]
    assert len(files) > 2 and not any("instance_data" in file.read_text() for file in files)


def test_the_terminal_and_the_page_count_links_and_hops_alike(cli, planned):
    printed = str(optopo.read_plan("work/plan.json"))
    assert "3 formed, and 1 wired" in printed and "2 on the longest route" in printed
    cli("report", "work/plan.json")
    page = Path("work/plan.html").read_text("utf-8")
    assert "Links formed</dt><dd><b>3</b>" in page and "<b>2 hops</b>" in page


def replanned(cli, sheet, *options, earlier="work/plan.json"):
    Path("work/sites.csv").write_text(sheet)
    outcome = cli("solve", "--from", earlier, *options, *QUICK, "-o", "work/next.json")
    assert outcome.code == 0, outcome.err
    return optopo.read_plan("work/next.json"), outcome.out


@pytest.mark.parametrize("site", ["east", "hub"])
def test_a_rename_is_no_work(cli, planned, site):
    plan, printed = replanned(cli, RESORTED.replace(site, "Mill"))
    assert plan.changes == Changes() and "changes     none" in printed


def test_a_moved_site_has_its_links_reaimed(cli, planned):
    plan, printed = replanned(cli, SHEET.replace("far,2,0", "far,2,0.24"))
    assert plan.changes == Changes(reaimed=plan.changes.reaimed) and len(plan.changes.reaimed) == 1
    assert re.search(r"re-aim +east - far +1.028 km, azimuths 76.5 and 256.5", printed)
    cli("report", "work/next.json", "-o", "next.md")
    assert re.search(r"re-aim *\| east", Path("next.md").read_text("utf-8"))


def test_a_listed_link_that_is_far_too_long_gives_a_warning(cli, planned):
    Path("links.csv").write_text("from,to\nhub,east\neast,far\nhub,north\n")
    arguments = ("convert", "work/sites.csv", "--links", "links.csv", *OPTIONS[2:])
    assert "warning" not in cli(*arguments).err.replace("warning: work/sites.csv: all band", "")
    Path("work/sites.csv").write_text(SHEET.replace("north,0,1", "north,0,11"))
    assert "from 'hub' to 'north' is 11 km long" in cli(*arguments).err


def test_an_uplink_is_no_link_to_take_down(cli, planned):
    plan, _ = replanned(cli, SHEET.replace("yes", "").replace("east,1,0,2,", "east,1,0,2,yes"))
    assert not any("Internet" in old for old in plan.removed_links) and not plan.blocked


def test_a_beam_in_place_of_a_lost_fibre_is_installed():
    beam, fibre = Link("a", "b", 10), Link("a", "b", 10, wired=True)
    instance = replace(network("a-b", [("a", "b", 1)]), links=[fibre, beam])
    old = optopo.solve(instance, iterations=100)
    plan = optopo.solve(replace(instance, links=[beam]), previous=old, iterations=100)
    assert plan.changes == Changes(added=("l0",), rerouted=("d0",))


@pytest.mark.parametrize("holds_instance", [True, False])
def test_an_idle_fixed_link_is_remembered(holds_instance):
    old = optopo.solve(network("a-b b-c", [("a", "b", 1)], fixed="b-c"), "heuristic")
    later = network("a-b b-c", [("a", "b", 1), ("b", "c", 1)])
    plan = optopo.solve(
        later, previous=old if holds_instance else replace(old, _made_for=None), iterations=100
    )
    assert (plan.changes.added, plan.changes.admitted) == ((), ("d1",))


def test_backups_of_a_plan_that_is_not_built_leave_every_link_to_install(cli, planned):
    Path("work/sites.csv").write_text(SHEET.replace("1,0,2", "1,0,3").replace("0,1,1", "0,1,2"))
    cli("solve", "work/sites.csv", *OPTIONS, *QUICK, "-o", "plan.json")
    advice = cli("advise", "plan.json", "--backups", 1, "-o", "safe.json").out
    assert re.search(r"east +north +1.41 km +2.\d+ +[\d.]+ Mb", advice)
    cli("report", "safe.json", "-o", "safe.md")
    text = Path("safe.md").read_text("utf-8")
    assert len(re.findall(r"\| install ", text)) == 4 and "keep" not in text


@pytest.mark.parametrize(("way_round", "spent"), [("b-far far-new", 0), ("", 1)])
def test_backups_are_kept_where_that_costs_no_throughput(way_round, spent, tmp_path):
    demands, edges = [("h", "a", 1), ("h", "b", 1)], f"h-a h-b a-b a-new {way_round}"
    instance = network(edges, demands, interfaces={"a": 2})
    old = optopo.advise(instance, optopo.solve(instance, "heuristic"), backups=1).protected
    later = replace(instance, demands=[*instance.demands, Demand("h", "new", 1)])
    plan = optopo.solve(later, previous=old, iterations=2000)
    assert not plan.blocked and plan.changes.spent == (("l2", "a", "b"),) * spent
    optopo.write(plan, tmp_path / "plan.json")
    assert optopo.read_plan(tmp_path / "plan.json") == plan and not plan.changes.rerouted
    after = sum(scenario.single_point for scenario in optopo.stress(later, plan).scenarios)
    assert plan.changes.single_points == (0, after) and f"0 before, {after} now" in str(plan)
    assert ("1 spent: a to b" in str(plan)) == bool(spent)


def test_dropped_customers_lead_the_output_unless_they_are_kept(cli, planned):
    sheet = SHEET + "big,1.5,-0.5,1,,100,100\n"
    sheet = sheet.replace("east,1,0,2", "east,1,0,3").replace("far,2,0,2", "far,2,0,1")
    plan, printed = replanned(cli, sheet)
    assert plan.changes.dropped and printed.startswith("warning: this plan drops")
    assert all(demand in printed.splitlines()[0] for demand in plan.changes.dropped)
    kept, printed = replanned(cli, sheet, "--keep-served")
    assert kept.changes == Changes(refused=("to-big",)) and "refused     to-big" in printed
    assert kept.status == "feasible" and kept.upper_bound >= plan.throughput > kept.throughput
    assert "add --from" in cli("solve", "tiny-01", "--keep-served").err


def test_keeping_the_served_drops_the_fewest_and_then_carries_the_most():
    old = optopo.solve(network("a-b", [("a", "b", n) for n in (7, 2, 2, 2)], capacity=13), "route")
    later = network("a-b", [("a", "b", n) for n in (7, 2, 2, 2, 3, 1, 10)], capacity=10)
    plan = optopo.solve(later, previous=old, keep_served=True, iterations=2000)
    assert (plan.changes.dropped, plan.changes.refused, plan.throughput) == (("d0",), ("d6",), 10)


def test_the_cost_of_a_change_stands_apart_from_the_networks():
    instance = network("a-b b-c", [("a", "b", 1)])
    instance = replace(instance, links=[Link("a", "b", 9, cost=330), Link("b", "c", 9, cost=6)])
    later = replace(instance, demands=[*instance.demands, Demand("a", "c", 1)])
    plan = optopo.solve(later, previous=optopo.solve(instance, "route"), iterations=100)
    assert "336 for the whole network" in str(plan) and "change cost 6, for the 1 link" in str(plan)


def test_a_new_site_shifts_the_ids_but_changes_one_link(cli, planned):
    Path("work/sites.csv").write_text(SHEET.replace("east,", "new,2.9,0,1,,5,5\neast,"))
    outcome = cli("solve", "--from", "work/plan.json", *QUICK, "-o", "work/next.json")
    assert "install  new - far  0.900 km, azimuths 270.0 and 90.0" in outcome.out
    changes = json.loads(Path("work/next.json").read_text())["changes"]
    assert changes | {"added": len(changes["added"])} == {
        "added": 1, "removed": [], "rerouted": [], "admitted": ["to-new"], "dropped": [],
        "reaimed": [], "refused": [], "spent": [], "cost": 1.9,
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
