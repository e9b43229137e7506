"""Protected demands in the solvers, against brute force and on cases that are known to be hard."""

import json
from dataclasses import replace
from fractions import Fraction

import oracle
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from random_instances import network, town, with_protected_demands

import optopo
from optopo import Demand, InputError, Instance, Link, Node
from optopo.claims.bound import verified_bound
from optopo.claims.routable import routable
from optopo.model.items import profit_of
from optopo.plan.records import objective_of
from optopo_solvers.bounds.cost import cost_bound
from optopo_solvers.bounds.cuts import cut_bounds
from optopo_solvers.control import bounders
from optopo_solvers.control.state import SolverState
from optopo_solvers.incumbent import Incumbent
from optopo_solvers.problem import Problem
from optopo_solvers.run import Run

SEEDS = st.integers(0, 10**6)
# The shortest path, s-a-b-t, leaves no second one.
TRAP = "s-a a-b b-t s-c c-d d-b a-e e-f f-t"


def protected(edges, *, size=1, max_hops=None, **options):
    demand = Demand("s", "t", size, protected=True, max_hops=max_hops)
    return replace(network(edges, [], **options), demands=[demand])


def both_paths(plan):
    return {"".join(way.path) for route in plan.routes for way in (route, route.protection)}


@given(SEEDS)
def test_search_finds_the_most_profit_at_the_least_cost(seed):
    instance = with_protected_demands(seed)
    assume(Problem(instance).kernel_scale == 1)  # or else an exact fit may be rounded away
    cost = oracle.cost_function(instance)
    best = min((-plan.carried, cost(plan.formed)) for plan in oracle.every_plan(instance))
    plan = optopo.solve(instance, iterations=5_000, threads=1)
    assert (-objective_of(plan), plan.cost) == tuple(map(float, best))


@given(SEEDS, st.sampled_from([100, 100, 70]))
def test_no_plan_that_earns_enough_costs_less_than_a_bound(seed, percent):
    incumbent = Incumbent(problem := Problem(instance := with_protected_demands(seed)))
    assume(incumbent.routable)
    plans, cost = list(oracle.every_plan(instance)), oracle.cost_function(instance)
    floor = Fraction(max(p.carried for p in plans)) / problem.profit_unit * percent // 100
    least = min(cost(p.formed) for p in plans if Fraction(p.carried) >= floor * problem.profit_unit)
    bound = max([cost_bound(incumbent, floor), *cut_bounds(incumbent, floor, Run())])
    assert problem.cost_amount(bound) <= float(least)


@given(SEEDS, st.sampled_from(["coarse_multipliers", "linear_bound"]))
def test_a_certificate_is_valid_and_no_demand_that_has_a_pair_is_left_out(seed, bounder):
    incumbent = Incumbent(Problem(instance := with_protected_demands(seed)))
    assume(incumbent.routable)
    getattr(bounders, bounder)(SolverState(incumbent), Run())
    assert float(verified_bound(instance, incumbent.certificate())) >= oracle.optimum(instance)
    carried = {demand for plan in oracle.every_plan(instance) for demand in plan.paths}
    worthy = {d.id for d in instance.demands if d.required or profit_of([d])}
    assert carried & worthy <= {d.id for d in routable(instance)}
    assert carried & worthy <= {instance.demands[d].id for d in incumbent.routable}


@given(SEEDS)
def test_a_replan_that_protects_demands_adds_the_fewest_links(seed):
    instance = with_protected_demands(seed, demands=3)
    assume(Problem(instance).kernel_scale == 1)
    first, *others = instance.demands or [None]
    assume(first)
    before = [replace(first, protected=not first.protected), *others]
    before = replace(instance, demands=[replace(d, required=False) for d in before])
    earlier = optopo.solve(before, iterations=300, threads=1)
    best = min((-p.carried, len(p.formed - {*earlier.links})) for p in oracle.every_plan(instance))
    plan = optopo.solve(instance, iterations=4_000, threads=1, previous=earlier)
    assert (-objective_of(plan), len(plan.changes.added)) == (float(best[0]), best[1])
    assert str(optopo.solve(instance, iterations=300, previous=plan).changes) == "none"


@pytest.mark.parametrize("link_model", ["duplex", "directed"])
def test_a_pair_is_found_where_the_shortest_path_leaves_no_second(link_model):
    trap = protected(TRAP, link_model=link_model)
    assert both_paths(optopo.solve(trap, iterations=0)) == {"saeft", "scdbt"}


def test_both_paths_keep_the_hop_limit():
    assert optopo.solve(protected(TRAP, max_hops=3), iterations=500).blocked == ("d0",)
    assert optopo.solve(protected(TRAP, max_hops=4), iterations=500).blocked == ()


def test_a_site_that_both_paths_cross_needs_four_interfaces():
    def carried(interfaces):
        eight = protected("s-m s-m m-t m-t", interfaces={"m": interfaces})
        return optopo.solve(eight, iterations=500).throughput

    assert (carried(3), carried(4)) == (0, 1)


def test_both_paths_fill_a_shared_wired_link_once():
    links = [Link("s", "g", 5, wired=True), Link("g", "t", 5), Link("g", "t", 5)]
    demand = Demand("s", "t", 5, return_bandwidth=5, protected=True)
    instance = Instance([*map(Node, "sgt")], links, [demand], link_model="duplex")
    (route,) = (plan := optopo.solve(instance, iterations=100)).routes
    assert {route.links, route.protection.links} == {("l0", "l1"), ("l0", "l2")}
    assert (plan.throughput, plan.status) == (10, "optimal")


@pytest.mark.parametrize(
    "instance",
    [protected("s-a a-t s-b b-a"), protected("s-t s-t", interfaces={"t": 1})],
    ids=["a bridge", "one interface"],
)
def test_the_bound_leaves_out_a_demand_that_has_no_pair(instance):
    plan = optopo.solve(instance, iterations=10)
    assert (plan.upper_bound, optopo.check(instance, plan).verified_bound) == (0, 0)


def test_the_certificate_counts_both_paths():
    ring = protected("s-a a-t s-b b-t", size=5)
    plan = optopo.solve(crowded := replace(ring, demands=[replace(ring.demands[0], id="")] * 4))
    assert (plan.throughput, optopo.check(crowded, plan).verified_bound) == (10, 10)


def test_with_two_interfaces_the_plan_is_a_tour_and_the_cut_bound_is_near_it():
    whole = town(1, 25, protected=True)
    instance = replace(whole, nodes=[replace(node, interfaces=2) for node in whole.nodes])
    plan, problem = optopo.solve(instance, iterations=10_000), Problem(instance)
    bound = problem.cost_amount(max(cut_bounds(Incumbent(problem), sum(problem.profit), Run())))
    assert (plan.blocked, len(plan.links)) == ((), 25)
    assert bound <= plan.cost <= 1.03 * bound


@pytest.mark.parametrize("method", ["heuristic", "route", "index", "integrated"])
def test_the_papers_methods_refuse_by_name(method):
    with pytest.raises(InputError, match=f"'{method}' cannot protect demands"):
        optopo.solve(protected(TRAP), method)


@pytest.mark.slow
def test_the_editable_model_and_its_file_have_both_paths(tmp_path):
    model = optopo.milp(instance := protected("s-t s-a a-t s-b b-t", interfaces=3))
    model.problem += model.uses["d0", "l0"] == 0
    assert both_paths(model.solve(time_limit=600)) == {"sat", "sbt"}
    optopo.solve(instance, "exact", write_model=tmp_path / "model.lp")
    assert "disjoint0_0:" in (tmp_path / "model.lp").read_text()


@pytest.mark.slow
@pytest.mark.parametrize("number", range(1, 7))
def test_annealing_alone_finds_the_known_optima(shared, number):
    name = f"protected-0{number}"
    known = json.loads((shared / "protection/values.json").read_text())[name]
    plan = optopo.solve(optopo.read(shared / f"protection/{name}.json"), iterations=60_000)
    assert (plan.throughput, plan.cost) == (known["optimum"], known.get("least_cost", plan.cost))
