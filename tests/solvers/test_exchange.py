"""Link exchange, for throughput and for cost, and the bounds that come with it."""

import random
from dataclasses import replace

import networkx as nx
import numpy as np
import oracle
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from random_instances import (
    none_required,
    random_instance,
    solvable,
    town,
    with_any_numbers,
    with_rules,
)

import optopo
from optopo import Demand, Instance
from optopo.methods.tuning import Tuning
from optopo_solvers.bounds.cost import cost_bound
from optopo_solvers.bounds.cuts import cut_bounds
from optopo_solvers.bounds.relaxation import Relaxation
from optopo_solvers.control.options import Options
from optopo_solvers.control.state import SolverState
from optopo_solvers.exchange.benders import Benders
from optopo_solvers.exchange.profit import ElectricalSearch, TopologySearch
from optopo_solvers.incumbent import Incumbent
from optopo_solvers.objectives import Objectives
from optopo_solvers.problem import Problem
from optopo_solvers.run import Run

SEEDS = st.integers(0, 10**6)


def started(instance, **options):
    """An incumbent with the heuristic's plan."""
    incumbent = Incumbent(problem := Problem(instance), Objectives(problem, **options))
    assume(incumbent.routable)
    incumbent.offer_routing(problem.routing(optopo.solve(instance, "heuristic")))
    return incumbent


def topology_search(incumbent, seed=0, kind=TopologySearch):
    return kind(incumbent, np.random.default_rng(seed), Tuning())


def all_pairs(seed, nodes=14):
    """A small demand between every two sites, as in the benchmark networks."""
    network = optopo.generate(seed=seed, nodes=nodes, neighbours=5, duplex=True, interfaces=3)
    rng, names = random.Random(seed), [node.id for node in network.nodes]
    demands = [Demand(a, b, rng.randint(1, 6)) for a in names for b in names if a != b]
    return replace(network, demands=demands, links=[replace(k, capacity=55) for k in network.links])


def spanning_tree(instance):
    graph = nx.Graph((k.source, k.target, {"weight": k.cost}) for k in instance.links)
    return nx.minimum_spanning_tree(graph).size("weight")


@settings(max_examples=30)
@given(SEEDS, st.booleans())
def test_plans_from_link_exchange_obey_every_rule(seed, electrical):
    instance = with_any_numbers(seed, nodes=10, demands=30)
    instance = none_required(with_rules(instance, seed)) if seed % 5 < 2 else instance
    incumbent = started(instance) if instance.budget is None else Incumbent(Problem(instance))
    assume(incumbent.routable)
    kind = ElectricalSearch if electrical and instance.duplex else TopologySearch
    routing = topology_search(incumbent, seed, kind).search(Run(rounds=1000), incumbent.routing)
    assert optopo.check(instance, incumbent.problem.plan(routing))


@given(SEEDS.map(solvable))
def test_the_benders_bound_is_never_below_the_optimum(instance):
    incumbent = Incumbent(Problem(instance))
    assume(SolverState(incumbent).numbers_are_exact())
    search = topology_search(incumbent)
    search.adopt = lambda *_: None  # no plan must hide a wrong bound
    Benders(search).tighten(Run())
    assert incumbent.problem.profit_amount(incumbent.bound) >= oracle.optimum(instance)


def test_the_flow_on_a_topology_is_that_of_the_linear_program():
    instance = all_pairs(1)
    instance = replace(instance, nodes=[replace(n, interfaces=None) for n in instance.nodes])
    instance = replace(instance, links=[replace(k, capacity=20) for k in instance.links])
    incumbent = Incumbent(Problem(instance))
    flow = topology_search(incumbent).flow
    flow.use_links(incumbent.problem.formable)
    estimate, linear = flow.sweep(100), Relaxation(incumbent).linear_bound(Run())
    assert linear <= flow.dual_value()[0] < linear + 1.5
    assert estimate == pytest.approx(linear, abs=1.5)
    assert linear < instance.offered


def test_whole_links_bound_better_than_fractional_ones_and_exchange_comes_close():
    incumbent = Incumbent(Problem(instance := all_pairs(1, nodes=20)))
    plan = optopo.solve(instance, iterations=30_000, cost_time=0)
    incumbent.offer_routing(incumbent.problem.routing(plan))
    Benders(topology_search(incumbent)).tighten(Run())
    assert any("exchange" in entry.source for entry in plan.history)
    assert 0.99 * incumbent.bound <= plan.throughput <= incumbent.bound < 0.99 * plan.upper_bound


def test_link_exchange_gives_the_same_plan_on_any_threads():
    for instance in (all_pairs(2), town(2, 20, max_hops=3)):
        one, two = (optopo.solve(instance, iterations=5000, threads=n) for n in (1, 2))
        assert (one.routes, one.cut_short) == (two.routes, False)


@given(SEEDS, st.booleans())
def test_exchange_on_cost_obeys_every_rule_and_carries_as_much(seed, replanning):
    instance = with_any_numbers(seed, nodes=12, demands=14)
    earlier = optopo.solve(instance, "index") if replanning else None
    incumbent = started(instance, previous=earlier)
    offered, offer = [], incumbent.offer_routing
    incumbent.offer_routing = lambda routing, _: (offered.append(routing), offer(routing))
    carried = incumbent.chosen.keys()
    SolverState(incumbent, Options(seed=seed)).cost_exchange.anneal(Run(threads=1, rounds=300))
    for routing in offered:
        assert optopo.check(instance, incumbent.problem.plan(routing))
        assert routing.keys() == carried or incumbent.problem.kernel_scale > 1


@given(SEEDS, st.sampled_from([0, 0, 10, 30, 60]), st.booleans())
def test_no_plan_that_carries_as_much_is_below_the_cost_bound(seed, give_up, one_source):
    instance = random_instance(seed, nodes=5, demands=5, density=1.7)
    if one_source:
        root = instance.nodes[0].id
        demands = [replace(d, source=root) for d in instance.demands if d.target != root]
        instance = replace(instance, demands=demands)
    incumbent, cost = started(instance, give_up=give_up), oracle.cost_function(instance)
    floor = incumbent.problem.profit_amount(incumbent.floor)
    least = min(
        cost(plan.formed) for plan in oracle.every_plan(instance) if float(plan.carried) >= floor
    )
    bounds = [cost_bound(incumbent, incumbent.floor)]
    bounds += cut_bounds(incumbent, incumbent.floor, Run()) if incumbent.routable else ()
    assert incumbent.problem.cost_amount(max(bounds)) <= float(least)


def test_the_cut_bound_knows_of_interfaces_capacity_and_sites():
    def bound(instance):
        problem = Problem(instance)
        bounds = cut_bounds(Incumbent(problem), sum(problem.profit), Run())
        return problem.cost_amount(max(bounds))

    def star(hub, capacity, site=None):
        """Three customers, who are 1 from a relay, 3 from each other and 9 from the gateway."""
        prices = {"g-r": 1, "r-a": 1, "r-b": 1, "r-c": 1, "a-b": 3, "b-c": 3, "g-a": 9}
        links = [optopo.Link(*ends.split("-"), capacity, cost=c) for ends, c in prices.items()]
        nodes = [*map(optopo.Node, "gabc"), optopo.Node("r", interfaces=hub, cost=site)]
        demands = [optopo.Demand("g", customer, 1) for customer in "abc"]
        return optopo.Instance(nodes, links, demands, link_model="duplex")

    cases = [star(4, 3), star(3, 3), star(4, 2), star(4, 3, site=5), star(4, 3, site=50)]
    assert list(map(bound, cases)) == [4, 6, 12, 9, 15]


@pytest.mark.parametrize("seed", range(3))
def test_an_unconstrained_town_gets_its_spanning_tree_and_the_proof(seed):
    plan = optopo.solve(instance := town(seed, 30), iterations=30_000)
    assert plan.cost == plan.cost_bound == pytest.approx(spanning_tree(instance))


def test_a_hop_limit_costs_more_and_leaves_a_gap_in_cost():
    plan = optopo.solve(instance := town(0, 30, max_hops=3), iterations=30_000)
    assert plan.cost_bound == pytest.approx(spanning_tree(instance))
    assert (len(plan.links), 1.05 < plan.cost / plan.cost_bound < 1.35) == (29, True)


def test_at_one_price_for_every_link_the_shortest_network_wins():
    plan = optopo.solve(town(0, 30, cost=6000), iterations=30_000)
    assert plan.cost == 29 * 6000
    assert plan.total_length == pytest.approx(spanning_tree(town(0, 30)), abs=0.2)


def test_a_replan_of_nothing():
    empty = Instance([], [], [])
    assert optopo.solve(empty, previous=optopo.solve(empty, "heuristic")).status == "optimal"


@pytest.mark.slow
def test_a_rounded_plan_that_loses_to_a_rollout_is_still_refined():
    instance = optopo.generate(nodes=120, demands=400, seed=1)
    plan = optopo.solve(instance, iterations=4000, cost_time=0)
    assert plan.throughput > 1.1 * optopo.solve(instance, "route").throughput
