"""Least cost and fewest changes, against brute force."""

import math
import random
from dataclasses import replace
from fractions import Fraction

import oracle
import pytest
from hypothesis import given
from oracle import cost_of
from random_instances import instances, network

import optopo
from optopo import Demand, Link, Node
from optopo.costs import link_costs
from optopo.plan.records import Changes
from optopo.report.plan.usage import Usage

SMALL = {"nodes": 5, "demands": 5, "density": 1.7}


def without_idle_demands(instance):
    return replace(instance, demands=[d for d in instance.demands if d.total_bandwidth])


@given(instances(**SMALL).map(without_idle_demands))
def test_search_takes_the_least_cost_and_then_the_fewest_hops(instance):
    best = min(
        (-plan.carried, cost_of(instance, plan.formed), sum(map(len, plan.paths.values())))
        for plan in oracle.every_plan(instance)
    )
    plan = optopo.solve(instance, iterations=8_000, threads=1)
    hops = sum(len(route.links) for route in plan.routes)
    assert (-plan.throughput, plan.cost, hops) == tuple(map(float, best))


@given(instances(**SMALL))
def test_giving_up_buys_the_least_cost_within_the_share(instance):
    plans = list(oracle.every_plan(instance))
    floor = Fraction(max(plan.carried for plan in plans)) * Fraction(7, 10)
    best = min((cost_of(instance, p.formed), -p.carried) for p in plans if p.carried >= floor)
    plan = optopo.solve(instance, iterations=8_000, threads=1, give_up=30)
    assert (plan.cost, -plan.throughput) == tuple(map(float, best))
    assert plan.status == "feasible" or plan.throughput == float(max(p.carried for p in plans))


@pytest.mark.parametrize("method", ["search", "exact"])
@given(instances(**SMALL).map(without_idle_demands))
def test_a_replan_adds_and_reroutes_the_least(method, instance):
    rng, old = random.Random(instance.name), optopo.solve(instance, "heuristic")
    sizes = [demand.bandwidth for demand in instance.demands]
    later = replace(
        instance,
        links=[link for link in instance.links if link.always_formed or rng.random() < 0.9],
        demands=[replace(d, bandwidth=rng.choice(sizes) or d.bandwidth) for d in instance.demands],
    )
    ends = [frozenset((k.source, k.target)) for k in later.links]
    gone = {frozenset((k.source, k.target)) for k in set(instance.links) - set(later.links)}
    later = replace(
        later, links=[k for k, e in zip(later.links, ends, strict=True) if e not in gone]
    )
    paths = {route.demand: list(route.links) for route in old.routes}
    best = min(
        (
            -plan.carried,
            len(plan.formed - set(old.links)),
            sum(plan.paths.get(demand, path) != path for demand, path in paths.items()),
        )
        for plan in oracle.every_plan(later)
    )
    # Without its own searches, exact leaves the changes to the provers.
    own = {"skip": "cost annealing,cost exchange"} if method == "exact" else {"iterations": 8_000}
    plan = optopo.solve(later, method, threads=1, previous=old, **own)
    found = (-plan.throughput, len(plan.changes.added), len(plan.changes.rerouted))
    assert found == tuple(map(float, best))


@given(instances(**SMALL))
def test_an_unchanged_instance_keeps_any_optimal_plan(instance):
    *_, dearest = sorted(oracle.every_plan(instance), key=lambda p: (p.carried, len(p.formed)))
    old = optopo.Plan.from_paths(instance, dearest.paths)
    plan = optopo.solve(instance, iterations=2_000, threads=1, previous=old)
    assert (plan.links, plan.routes, plan.changes) == (old.links, old.routes, Changes())


def test_by_default_a_link_costs_one_and_its_length_over_the_median():
    nodes = [Node(name, x=x, y=0) for name, x in zip("abcd", (0, 1, 3, 9), strict=True)]
    links = [Link(*pair, 5, fixed=pair == "ad") for pair in ("ab", "bc", "cd", "ad")]
    instance = optopo.Instance(nodes, links, [Demand("a", "c", 1)], length_unit="km")
    assert link_costs(instance, instance.links) == {"l0": 1.5, "l1": 2, "l2": 4, "l3": 0}
    plan = optopo.solve(instance, "heuristic")
    assert (plan.cost, plan.total_length, plan.longest_link) == (3.5, 12, 9)
    assert "length      12 km in all, the longest link 9 km" in str(plan)
    assert optopo.solve(network("a-b b-c", [("a", "c", 1)]), "heuristic").cost == 2


def test_giving_up_spares_changes():
    instance = network("a-b a-c", [("a", "b", 10)])
    old = optopo.solve(instance, "heuristic")
    later = replace(instance, demands=[*instance.demands, Demand("a", "c", 1)])
    full, frugal = (optopo.solve(later, previous=old, give_up=p, iterations=500) for p in (0, 10))
    assert full.changes == Changes(added=("l1",), admitted=("d1",))
    assert (frugal.changes, frugal.status, frugal.upper_bound) == (Changes(), "feasible", 11)


def test_giving_up_reroutes_a_customer_rather_than_drop_it():
    instance = network(
        "a-b b-c a-c", [("a", "c", 10), ("a", "c", 0.1)], fixed="a-b b-c a-c", capacity=11
    )
    old = optopo.solve(instance, "heuristic")
    later = replace(
        instance, demands=[replace(instance.demands[0], bandwidth=11), instance.demands[1]]
    )
    plan = optopo.solve(later, previous=old, give_up=5, iterations=2000)
    assert (len(plan.changes.rerouted), plan.changes.dropped) == (1, ())


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"give_up": 101}, "from 0 to 100"),
        ({"give_up": -1}, "must not be negative"),
        ({"cost_time": math.nan}, "finite"),
        ({"previous": "plan.json"}, "must be a Plan"),
    ],
)
def test_bad_objectives_are_refused(options, cause):
    with pytest.raises(optopo.InputError, match=cause):
        optopo.solve(optopo.read("tiny-01"), **options)


@pytest.mark.slow
def test_exact_proves_the_least_cost():
    plan = optopo.solve(optopo.read("rooftops-03"), "exact")
    assert (plan.status, plan.throughput, plan.cost, plan.cost_bound) == ("optimal", 5570, 241, 241)
    assert "cost        241, proven least" in str(plan)
    instance = optopo.read("rooftops-03")
    links = [k if k.id in plan.links else replace(k, cost=1) for k in instance.links]
    cheaper = replace(instance, links=links)
    assert "other costs" in str(optopo.check(cheaper, plan))
    assert Usage(cheaper, plan).plan.cost_bound is None


@pytest.mark.slow
def test_exact_replans_with_the_fewest_new_links(shared):
    old = optopo.read_plan(shared / "rooftops/rooftops-05.plan.json")
    plan = optopo.solve(optopo.read("rooftops-05-later"), "exact", previous=old)
    assert (plan.throughput, len(plan.changes.added), plan.cost_bound) == (5390, 1, None)
