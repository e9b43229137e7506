"""Reports of protected demands, and why one is blocked."""

import json
from collections import Counter
from dataclasses import replace

import pytest
from protected_plans import PLAN, TOWN, random_case, with_each_pair

import optopo
from optopo import Demand, Instance, Link, Node, Plan
from optopo.report.plan.blocking import obstacles
from optopo.report.plan.usage import Usage


def network(links, interfaces=None, capacity=None, **rules):
    """Of duplex links such as "sa at", with a protected demand from s to t."""
    return Instance(
        [Node(n, interfaces=(interfaces or {}).get(n)) for n in sorted(set(links) - {" "})],
        [Link(*ends, (capacity or {}).get(ends, 9), id=ends) for ends in links.split()],
        [Demand("s", "t", 5, protected=True, **rules)],
        link_model="duplex",
    )


RING, BOW = "sa at sb bc ct", "sa sb am bm mc md ct dt"
# The shortest path, s a b t, leaves no second one.
TRAP = "sa ab bt ac cd dt se ef fb"


@pytest.mark.parametrize(
    ("instance", "cause", "words"),
    [
        (network("sa sb ab at"), "no second path", "t sees only one neighbour, a"),
        (network("sa sb ab ac ct cd dt"), "no second path", "needs the link ac (a to c)"),
        (network(RING, {"t": 1}), "interfaces", "t has only one transceiver"),
        (network(BOW, {"m": 3}), "interfaces", "m has three free interfaces but needs four"),
        (network(RING, max_hops=2), "hop limit", "no two fit within 2 hops"),
        (network(RING, capacity={"bc": 4}), "capacity", "b → c has room for 4 of the 5 needed"),
        (replace(network(RING), budget=4), "budget", "Every pair of paths"),
        (network(TRAP), "nothing", "paths of 4 and 4 hops"),
    ],
)
def test_a_blocked_protected_demand_gets_its_reason(instance, cause, words):
    found = obstacles(Usage(instance, Plan.from_paths(instance, {})))["d0"]
    assert found.cause == cause and words in found.explanation
    assert found.explanation.startswith("No plan can carry it") == (cause != "nothing")


def test_nothing_stops_it_just_if_the_checker_accepts_a_pair():
    causes = Counter()
    for instance, plan in map(random_case, range(80)):
        found = obstacles(Usage(instance, plan))["d0"]
        assert (found.cause == "nothing") == any(with_each_pair(instance, plan)), found
        causes[found.cause] += 1
    assert len(causes) > 6 and "undecided" not in causes


@pytest.mark.parametrize(
    ("instance", "words"),
    [
        (network("sa sb ab at", required=True), "it is protected, but t sees only one neighbour"),
        (network(RING, {"t": 1}, required=True), "two paths need more transceivers at 't'"),
        (network(RING, capacity={"sb": 4}, required=True), "no two paths have a capacity of 5"),
        (network("sa at", max_hops=1, required=True), "has more than 1 link"),
    ],
)
def test_a_required_one_is_refused_with_its_reason(instance, words):
    with pytest.raises(optopo.InputError, match=words):
        optopo.solve(instance)


def test_exports_have_both_paths(tmp_path):
    def written(name, plan=PLAN):
        optopo.write_report(plan, tmp_path / name)
        return (tmp_path / name).read_text(encoding="utf-8")

    header, care, till = written("routes.csv").splitlines()
    assert header.endswith("explanation,protected,protection_hops,protection_path,protection_links")
    assert care.endswith("3,Internet > gate > south > clinic,up > gs > sc") and till.endswith(",,,")
    assert list(PLAN.to_frame("sites").query("protected == True").id) == ["clinic"]
    features = (f["properties"] for f in json.loads(written("p.geojson"))["features"])
    assert [k["link"] for k in features if k.get("second_path_of") == "care"] == ["up", "gs", "sc"]
    assert '<Data name="first_path_of">' in written("p.kml")
    assert "second_path_of" in written("p.graphml") and "1 on two paths" in written("p.md")
    assert len(optopo.read(tmp_path / "p.geojson", duplex=True).links) == len(PLAN.links)
    assert "protected paths" in PLAN._repr_html_()

    plain = Plan.from_paths(replace(TOWN, demands=TOWN.demands[1:]), {})
    for name in ("routes.csv", "links.csv", "sites.csv"):
        assert "protect" not in written(name, plain) and "path_of" not in written(name, plain)


@pytest.mark.parametrize("protected", [False, True])
@pytest.mark.parametrize(("budget", "cause"), [(6, "nothing"), (2, "budget")])
def test_the_cheapest_route_counts_the_cost_of_opening_its_gateway(protected, budget, cause):
    nodes = [Node("s"), Node("dear", cost=10), Node("cheap", cost=2), Node("t")]
    links = [Link("s", gateway, 9, wired=True) for gateway in ("dear", "cheap")]
    links += 2 * [Link("dear", "t", 9, cost=1), Link("cheap", "t", 9, cost=2)]
    instance = Instance(nodes, links, [Demand("s", "t", 5, protected=protected)], budget=budget)
    assert obstacles(Usage(instance))["d0"].cause == cause
