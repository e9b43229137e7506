"""The rules of protected demands, their files, and the commands that pass such plans on."""

import json
from dataclasses import replace
from pathlib import Path

import networkx as nx
import pytest
from protected_plans import FIRST, PLAN, TOWN

import optopo
from optopo import AdmissionController, Demand, Instance, Link, Node, Plan, Protection
from optopo.harness.sizing import default_methods
from optopo.solving import described

SITES = "name,x,y,gateway,download,{}\nhub,0,0,yes,,\nclinic,1,0,,5,{}\nhome,0,1,,5,{}\n"
# Both paths from a to d cross the wire between b and c, in opposite directions.
CROSSED = Instance(
    [Node(name) for name in "abcd"],
    [
        *(Link(*ends, 99, id=ends) for ends in ("ab", "ac", "bd", "cd")),
        Link("b", "c", 9, id="bc", wired=True),
    ],
    [Demand("a", "d", 2, return_bandwidth=1, protected=True)],
    link_model="duplex",
)
CROSSING = Plan.from_paths(
    CROSSED, {"d0": ["ab", "bc", "cd"]}, protection={"d0": ["ac", "bc", "bd"]}
)


def broken_rules(plan, instance=TOWN):
    return {violation.rule for violation in optopo.check(instance, plan).violations}


def with_second(path, links):
    route = replace(
        PLAN.routes[0], protection=Protection(tuple(path.split()), tuple(links.split()))
    )
    return replace(PLAN, routes=(route, *PLAN.routes[1:]))


def changed(kind, name, instance=TOWN, **fields):
    items = [replace(x, **fields) if x.id == name else x for x in getattr(instance, kind)]
    return replace(instance, **{kind: items})


def rules_after(kind, name, instance=TOWN, plan=PLAN, **fields):
    return broken_rules(replace(plan, instance_hash=None), changed(kind, name, instance, **fields))


@pytest.mark.parametrize(
    ("rule", "plan"),
    [
        ("protection", Plan.from_paths(TOWN, FIRST)),
        ("disjoint", with_second("Internet gate north clinic", "up gn nc")),
        ("endpoints", with_second("Internet gate south", "up gs")),
        ("continuity", with_second("Internet gate south clinic", "up gs")),
        ("continuity", with_second("Internet gate south clinic", "up sc gs")),
        ("unknown-link", with_second("Internet gate clinic", "up laser")),
        ("unformed-link", with_second("Internet gate clinic", "up gc")),
    ],
)
def test_the_checker_holds_the_second_path_to_each_rule(rule, plan):
    assert broken_rules(PLAN) == set()
    assert broken_rules(plan) == {rule}


def test_only_a_protected_demand_has_a_second_path():
    assert rules_after("demands", "care", protected=False) == {"protection"}


def test_the_second_path_keeps_the_hop_limit_and_counts_as_the_longest_route():
    plan = Plan.from_paths(TOWN, {"care": ["up", "gc"]}, protection={"care": ["up", "gn", "nc"]})
    assert rules_after("demands", "care", plan=plan, max_hops=3) == set()
    assert rules_after("demands", "care", plan=plan, max_hops=2) == {"hop-limit"}
    full = described(plan, TOWN)
    assert (full.longest_route, full.idle_links, broken_rules(full)) == (2, (), set())


def test_both_paths_reserve_but_an_arc_that_they_share_is_charged_once():
    assert PLAN.throughput == 9
    for link in ("up", "gs"):
        assert rules_after("links", link, capacity=9) == set()
        assert rules_after("links", link, capacity=8.99) == {"capacity"}
    assert rules_after("links", "bc", CROSSED, CROSSING, capacity=3) == set()
    assert rules_after("links", "bc", CROSSED, CROSSING, capacity=2.99) == {"capacity"}


def test_parallel_links_are_separate_links():
    nodes, demand = [Node("a"), Node("b")], Demand("a", "b", 1, protected=True)
    twins = Instance(nodes, [Link("a", "b", 1), Link("a", "b", 1)], [demand])
    assert optopo.check(twins, Plan.from_paths(twins, {"d0": ["l0"]}, protection={"d0": ["l1"]}))


def test_files_and_graphs_keep_protection(tmp_path):
    optopo.write(TOWN, tmp_path / "town.json")
    optopo.write(PLAN, tmp_path / "plan.json")
    assert optopo.read(tmp_path / "town.json") == TOWN
    assert optopo.read_plan(tmp_path / "plan.json") == PLAN
    assert json.loads((tmp_path / "town.json").read_text())["version"] == 4
    care, till = json.loads((tmp_path / "plan.json").read_text())["routes"]
    assert care["protection"]["links"] == ["up", "gs", "sc"] and "protection" not in till

    assert Instance.from_networkx(TOWN.to_networkx()).demands == TOWN.demands
    (tmp_path / "graph.json").write_text(json.dumps(nx.node_link_data(TOWN.to_networkx())))
    assert optopo.read(tmp_path / "graph.json").demands == TOWN.demands
    edge = PLAN.to_networkx(TOWN).edges["gate", "south", "gs"]
    assert (edge["demands"], edge["load"]) == (["care", "till"], 9)


def test_protection_changes_the_hash_only_where_it_is_asked_for():
    plain = optopo.read("tiny-01")
    stored = optopo.read_plan(Path(__file__).parents[1] / "instances/best_known/tiny-01.json")
    assert changed("demands", "d0", plain, protected=False).hash == stored.instance_hash
    assert changed("demands", "d0", plain, protected=True).hash != plain.hash


def read_sites(tmp_path, *cells, **options):
    (tmp_path / "sites.csv").write_text(SITES.format(*cells))
    instance = optopo.read(tmp_path / "sites.csv", range=2, capacity=9, **options)
    return [demand.protected for demand in instance.demands]


@pytest.mark.parametrize(
    "cells", [("protected", "yes", ""), ("Redundant?", "x", "-"), ("PROTECTED", "1", "0")]
)
def test_a_column_protects_a_sites_demand(tmp_path, caplog, cells):
    caplog.set_level("INFO", "optopo")
    assert read_sites(tmp_path, *cells) == [True, False]
    assert "1 demand protected" in caplog.text and "WARNING" not in caplog.text
    assert read_sites(tmp_path, *cells, protect=True) == [True, True]


@pytest.mark.parametrize(
    ("cells", "warning"),
    [
        (("protected", "monument", ""), "have one column 'protected' with yes or no"),
        (("protected (Mbps)", "1", "0"), "have one column 'protected' with yes or no"),
        (("redundancy", "yes", "no"), "did you mean 'protected'"),
        (("protcted", "yes", "no"), "did you mean 'protected'"),
        (("projected", "yes", "no"), None),
    ],
)
def test_a_doubtful_column_protects_nobody(tmp_path, caplog, cells, warning):
    assert read_sites(tmp_path, *cells) == [False, False]
    assert warning in caplog.text if warning else "protected" not in caplog.text


def test_a_doubtful_cell_is_refused(tmp_path):
    with pytest.raises(optopo.InputError, match=r"sites\.csv.*4.*maybe"):
        read_sites(tmp_path, "protected", "yes", "maybe")


def test_tables_of_demands_maps_and_suites_protect(cli):
    Path("d.csv").write_text("from,to,bandwidth,redundant\nn0,n1,1,yes\nn0,n2,1,\nn1,n2,0,yes\n")
    said = cli("convert", "tiny-01", "--demands", "d.csv", "-o", "own.json").err
    assert [d.protected for d in optopo.read("own.json").demands] == [True, False]
    assert "are protected or required: 'n1 to n2'" in said
    assert "marks of protection" in cli("convert", "own.json", "--traffic", "uniform").err

    points = [
        {"type": "Feature", "geometry": {"type": "Point", "coordinates": [5 + i / 1000, 52]}}
        | {"properties": properties}
        for i, properties in enumerate(
            [{"name": "a", "gateway": "yes"}, {"name": "b", "download": 1, "protected": True}]
        )
    ]
    Path("map.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": points}))
    assert optopo.read("map.geojson", range=1, capacity=9).demands[0].protected

    Path("suite.toml").write_text(
        'format = "optopo-suite"\nversion = 1\ninstances = [{source = "tiny-01", protect = true}]\n'
    )
    assert json.loads(cli("list", "suite.toml", "--json").out)["instances"][0]["protected"] == 12


def test_the_summary_and_check_count_protected_demands(cli):
    optopo.write(PLAN, "plan.json")
    assert "2 routed (1 protected), 0 blocked" in str(PLAN)
    assert "protects 1 demand" in cli("check", "plan.json").out


def test_a_borrowed_flow_needs_room_on_both_paths():
    controller = AdmissionController(TOWN, PLAN)
    assert not controller.admit("care", 6).borrowed
    assert controller.available("care") == 1  # the first path alone has 4
    flow = controller.admit("care", 1)
    assert flow.borrowed and controller.admit("till", 3) and not controller.admit("till", 0.1)
    controller.release(flow)
    assert controller.admit("till", 1)

    use = {k.link: k.utilisation for k in optopo.simulate(TOWN, PLAN).links if k.utilisation}
    assert use["gs"] == pytest.approx(use["gn"] + use["cs"]) == pytest.approx(10 * use["up"])


def test_a_wire_that_is_crossed_both_ways_is_not_overbooked():
    controller = AdmissionController(CROSSED, CROSSING)
    controller.admit("d0", 2)
    assert controller.available("d0") == 4  # and 2 back, in the 6 that are unreserved
    assert not controller.admit("d0", 4.1) and controller.admit("d0", 4)


def two_paths(instance):
    return PLAN


def one_path(instance):
    return FIRST


def test_compare_leaves_out_the_papers_methods(cli):
    assert default_methods([TOWN], None) == ["search", "exact"]
    refused = cli("compare", "tiny-01", "--protect", "-m", "search,route")
    assert refused.code == 2 and "has protected demands, which route cannot route" in refused.err
    with pytest.raises(optopo.InputError, match="has protected demands"):
        optopo.sweep({"protect": [False, True]}, methods="index", nodes=5, networks=1)


def test_a_plug_in_must_give_both_paths():
    good, bad = optopo.compare(TOWN, [two_paths, one_path]).rows
    assert (good.throughput, good.gap) == (9, 0)
    assert bad.status == "failed" and "is protected, but has only one path" in bad.error
