from dataclasses import replace

import pytest
from hypothesis import assume, given
from random_instances import instances, network

import optopo
from optopo import Demand, Link, Plan, Route

INSTANCE = network(
    "a-b b-c a-c c-d b-d d-e",
    [("a", "c", 6), ("c", "a", 6), ("a", "b", 5)],
    interfaces={"a": 2, "b": 2},
    fixed="d-e",
)
PLAN = Plan.from_paths(INSTANCE, {"d0": ["l0", "l1"], "d1": ["l1", "l0"]})


def broken_rules(plan, instance=INSTANCE):
    return {violation.rule for violation in optopo.check(instance, plan).violations}


def with_route(path, links):
    return replace(PLAN, routes=(Route("d0", tuple(path), tuple(links.split())), PLAN.routes[1]))


def test_a_duplex_link_has_its_capacity_in_each_direction():
    verdict = optopo.check(INSTANCE, PLAN)
    assert verdict.ok and verdict
    assert str(verdict) == "valid"


@pytest.mark.parametrize(
    ("rule", "plan"),
    [
        ("unknown-link", replace(PLAN, links=(*PLAN.links, "l9"))),
        ("unknown-link", with_route("abc", "l0 l9")),
        ("duplicate-link", replace(PLAN, links=(*PLAN.links, "l0"))),
        ("fixed-link", replace(PLAN, links=("l0", "l1"))),
        ("interfaces", replace(PLAN, links=(*PLAN.links, "l4"))),
        ("unknown-demand", replace(PLAN, blocked=("d2", "d9"))),
        ("duplicate-demand", replace(PLAN, blocked=("d2", "d0"))),
        ("missing-demand", replace(PLAN, blocked=())),
        ("endpoints", with_route("ab", "l0")),
        ("continuity", with_route("abc", "l0")),
        ("continuity", with_route("abc", "l0 l5")),
        ("unformed-link", with_route("ac", "l2")),
        ("capacity", Plan.from_paths(INSTANCE, {"d0": ["l0", "l1"], "d2": ["l0"]})),
        ("throughput", replace(PLAN, throughput=12.001)),
        ("throughput", replace(PLAN, throughput=float("nan"))),
        ("offered", replace(PLAN, offered=12)),
        ("bound", replace(PLAN, upper_bound=11)),
        ("bound", replace(PLAN, upper_bound=13, instance_hash="another")),
        ("status", replace(PLAN, status="optimal")),
        ("status", replace(PLAN, status="optimal", upper_bound=13)),
        ("status", replace(PLAN, status="great")),
    ],
)
def test_each_corruption_is_named(rule, plan):
    assert broken_rules(plan) == {rule}


def test_a_loop_is_no_path():
    assert "simple-path" in broken_rules(with_route("ababc", "l0 l0 l0 l1"))


def test_hop_limit():
    limited = replace(INSTANCE, demands=[Demand("a", "c", 6, max_hops=1), *INSTANCE.demands[1:]])
    assert broken_rules(PLAN, limited) == {"hop-limit"}


def test_directed_links_have_one_direction_and_two_kinds_of_interface():
    instance = network("a-b a-c b-c", [("b", "a", 1)], interfaces=1, link_model="directed")
    assert broken_rules(Plan.from_paths(instance, {"d0": ["l0"]}), instance) == {"continuity"}
    everything = replace(Plan.from_paths(instance, {}), links=("l0", "l1", "l2"))
    assert str(optopo.check(instance, everything)) == (
        "interfaces: node 'a' uses 2 transmitters of 1; interfaces: node 'c' uses 2 receivers of 1"
    )


def test_capacity_is_exact():
    instance = network("a-b", [("a", "b", 0.1), ("a", "b", 0.2)], capacity=0.3)
    plan = Plan.from_paths(instance, {"d0": ["l0"], "d1": ["l0"]})
    narrower = replace(instance, links=[Link("a", "b", 0.2999999999999999)])
    assert broken_rules(plan, instance) == set()
    assert broken_rules(plan, narrower) == {"capacity"}


@given(instances(nodes=8, demands=10))
def test_dropping_any_link_or_route_from_a_plan_is_caught(instance):
    plan = optopo.solve(instance, "heuristic")
    assume(plan.routes)
    for link in plan.links:
        fewer = replace(plan, links=tuple(other for other in plan.links if other != link))
        assert broken_rules(fewer, instance) & {"unformed-link", "fixed-link", "wired-link"}
    assert "missing-demand" in broken_rules(replace(plan, routes=plan.routes[1:]), instance)


def test_the_command_names_each_rule_and_exits_1(cli):
    optopo.write(INSTANCE, "instance.json")
    optopo.write(PLAN, "good.json")
    optopo.write(replace(PLAN, links=("l0", "l1"), throughput=13), "bad.json")
    good, bad = (cli("check", "instance.json", name) for name in ("good.json", "bad.json"))
    assert (good.code, bad.code) == (0, 1)
    assert "valid, carries 12 of 17" in good.out
    assert "fixed-link: fixed link 'l5'" in bad.out
    assert "throughput: the plan says 13" in bad.out


def test_fibre_takes_no_interface_and_both_ways_of_a_demand_count():
    instance = network("a-b b-c", [], interfaces={"b": 1})
    instance = replace(
        instance,
        links=[replace(instance.links[0], wired=True), replace(instance.links[1], cost=7)],
        demands=[Demand("a", "c", 1, return_bandwidth=6), Demand("c", "b", 5)],
    )
    plan = Plan.from_paths(instance, {"d0": ["l0", "l1"]})
    assert (plan.throughput, plan.offered, broken_rules(plan, instance)) == (7, 12, set())
    both = Plan.from_paths(instance, {"d0": ["l0", "l1"], "d1": ["l1"]})
    assert broken_rules(both, instance) == {"capacity"}
    assert broken_rules(replace(plan, cost=7, cost_bound=7), instance) == set()
    assert broken_rules(replace(plan, cost=6), instance) == {"cost"}
    assert broken_rules(replace(plan, cost=7, cost_bound=8), instance) == {"cost"}
    with pytest.raises(optopo.SolverError, match="capacity"):
        optopo.solve(instance, lambda _: {"d0": ["l0", "l1"], "d1": ["l1"]})
