import json
from dataclasses import replace
from itertools import cycle

import numpy as np
import oracle
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from random_instances import instances, network, rescaled, with_any_numbers
from reference import REFERENCE, suite

import optopo
from optopo import Plan
from optopo.methods.tuning import StepSizes, Tuning
from optopo_solvers.annealing import population
from optopo_solvers.bounds.lagrangian import LagrangianRelaxation
from optopo_solvers.control.state import SolverState
from optopo_solvers.incumbent import Incumbent
from optopo_solvers.problem import Problem
from optopo_solvers.rounding import round_relaxation
from optopo_solvers.rounding.topology import round_topology
from optopo_solvers.run import Run

pytestmark = pytest.mark.slow


@given(instances())
def test_plan_and_bound_enclose_the_optimum(instance):
    plan = optopo.solve(instance, "search", iterations=3000)
    assert plan.throughput == oracle.optimum(instance) <= plan.upper_bound


@given(instances(nodes=12, demands=16))
def test_never_below_a_rollout_even_with_no_rounds(instance):
    rollouts = [
        optopo.solve(instance, name).throughput for name in ("route", "index", "integrated")
    ]
    assert optopo.solve(instance, "search", iterations=0).throughput >= max(rollouts)


@pytest.mark.parametrize("name", suite("tiny") + suite("duplex") + suite("small")[:4])
def test_finds_the_optimum_of_small_instances(name):
    plan = optopo.solve(
        optopo.read(name), iterations=30_000 if name[0] != "s" else 150_000, cost_time=0
    )
    assert plan.throughput == REFERENCE[name]["optimum"]


def test_beats_the_rollouts_at_the_papers_size():
    plan = optopo.solve(optopo.read("paper-02"), "search", iterations=100_000)
    assert plan.throughput > 1.05 * REFERENCE["paper-02"]["integrated"]
    assert plan.upper_bound == pytest.approx(REFERENCE["paper-02"]["upper_bound"], abs=0.02)
    assert plan.status == "feasible"
    assert not plan.cut_short


def test_a_seed_and_an_iteration_limit_fix_the_plan_whatever_the_threads_or_the_unit():
    instance = optopo.read("medium-06")

    def routes(instance, **options):
        return optopo.solve(instance, "search", iterations=20_000, **options).routes

    assert routes(instance, seed=3, threads=1) == routes(instance, seed=3, threads=3)
    assert routes(instance, seed=3) == routes(rescaled(instance, 9), seed=3)
    assert routes(instance, seed=3) != routes(instance, seed=4)


@pytest.mark.parametrize("threads", [1, 2])
def test_stops_as_soon_as_plan_and_bound_meet(threads):
    # Without the early stop this would not end.
    plan = optopo.solve(optopo.read("tiny-03"), time_limit=1e6, threads=threads)
    assert (plan.method, plan.status, plan.upper_bound) == ("search", "optimal", 216.7)


def test_a_time_limit_that_ends_the_iterations_early_is_reported():
    plan = optopo.solve(optopo.read("paper-01"), iterations=10**12, time_limit=0.3)
    assert plan.cut_short


def test_the_chains_cool_even_when_the_rounds_cannot_all_be_done(monkeypatch):
    temperatures, anneal = [], population.anneal

    def spy(*arguments):
        temperatures.append(arguments[3])
        return anneal(*arguments)

    optopo.solve(optopo.read("tiny-07"))
    monkeypatch.setattr(population, "anneal", spy)
    incumbent = Incumbent(Problem(optopo.read("paper-01")))
    SolverState(incumbent).population.anneal(run := Run(0.5, 1, rounds=10**6), "reheat")
    assert run.hurried
    assert temperatures[-1] < temperatures[0] / 2


def test_a_starting_plan_is_kept_unless_beaten():
    instance = optopo.read("paper-04")
    start = optopo.solve(instance, "search", iterations=50_000)
    assert optopo.solve(instance, "search", iterations=0, start=start).routes == start.routes
    with pytest.raises(optopo.InputError, match="starting plan is not valid here: throughput"):
        optopo.solve(instance, "search", start=replace(start, throughput=1))
    with pytest.raises(optopo.InputError, match="start must be a Plan"):
        optopo.solve(instance, "search", start="plan.json")


def test_equal_throughput_goes_to_fewer_links_and_then_fewer_hops():
    demands = [("a", "b", 1), ("b", "c", 1), ("a", "c", 1)]
    instance = network("a-b b-c a-c a-d d-e e-c", demands, link_model="directed")
    start = Plan.from_paths(instance, {"d0": ["l0"], "d1": ["l1"], "d2": ["l3", "l4", "l5"]})
    plan = optopo.solve(instance, "search", start=start)
    assert (plan.throughput, plan.links) == (3, ("l0", "l1"))

    installed = network("a-c a-d d-c", [("a", "c", 1)], fixed="a-c a-d d-c")
    detour = Plan.from_paths(installed, {"d0": ["l1", "l2"]})
    assert optopo.solve(installed, "search", start=detour).routes[0].links == ("l0",)


def test_a_large_instance_gets_a_better_plan_and_a_bound(cli):
    plan = json.loads(
        cli(
            "solve", "large-01", "--iterations", 5000, "--skip", "index,integrated,route", "--json"
        ).out
    )
    assert REFERENCE["large-01"]["heuristic"] < plan["throughput"] < plan["upper_bound"]
    assert REFERENCE["large-01"]["best_known"] < plan["upper_bound"] < plan["offered"]


@settings(max_examples=30)
@given(st.integers(0, 10**6))
def test_a_rounded_plan_obeys_every_rule(seed):
    instance = with_any_numbers(seed, nodes=14, demands=30)
    incumbent = Incumbent(Problem(instance))
    assume(incumbent.routable)
    lagrangian = LagrangianRelaxation(incumbent)
    lagrangian.update_multipliers(Run(), StepSizes(0.25, 0.03, 20))
    round_relaxation(lagrangian, run := Run(), np.random.default_rng(seed), Tuning())
    assert not run.hurried
    assert optopo.check(instance, incumbent.plan(cut_short=False))


@pytest.mark.parametrize("duplex", [False, True])
def test_a_rounding_alone_is_close_to_its_bound(duplex):
    size = {"nodes": 150, "terminals": 30, "demands": 600, "capacity": 300, "interfaces": 4}
    instance = optopo.generate(seed=3, neighbours=9, duplex=duplex, **size)
    lagrangian = LagrangianRelaxation(incumbent := Incumbent(Problem(instance)))
    lagrangian.update_multipliers(Run(), Tuning().coarse_multipliers)
    lagrangian.offer_bound(Run())
    round_relaxation(lagrangian, Run(), np.random.default_rng(0), Tuning())
    plan = incumbent.plan(cut_short=False)
    assert plan.gap < 0.1
    assert plan.throughput > 1.05 * optopo.solve(instance, "heuristic").throughput


def test_a_rounding_that_is_out_of_time_still_has_formable_links():
    lagrangian, run = LagrangianRelaxation(Incumbent(Problem(optopo.read("large-01")))), Run(0.0)
    narrowed = round_topology(lagrangian, run, np.random.default_rng(0), Tuning().while_rounding)
    assert not narrowed.scarce.any()
    assert narrowed.links.sum() > 400


def test_a_seed_and_an_iteration_limit_fix_a_rounded_plan_too():
    instance = optopo.generate(seed=1, nodes=100)
    one, two = (optopo.solve(instance, iterations=3000, threads=n) for n in (1, 2))
    assert (one.routes, one.cut_short) == (two.routes, False)


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("seconds", [0.001, 0.2, 1.5])
def test_a_large_instance_is_never_below_its_start_or_the_heuristic(threads, seconds):
    instance = optopo.read("large-01")
    start = optopo.solve(instance, "route") if threads == 1 else None
    plan = optopo.solve(instance, time_limit=seconds, threads=threads, start=start)
    assert plan.throughput >= REFERENCE["large-01"]["route" if start else "heuristic"]


def test_a_good_start_is_improved():
    instance = optopo.read("paper-02")
    start = optopo.solve(instance, iterations=30_000)
    assert optopo.solve(instance, iterations=60_000, start=start).throughput > start.throughput


def test_numbers_too_far_apart_for_a_double_are_relaxed_and_rounded():
    instance = optopo.generate(seed=1, nodes=100)
    sizes = zip(instance.demands, cycle([1e-250, 3e99]))
    instance = replace(
        instance,
        links=[replace(link, capacity=1e100) for link in instance.links],
        demands=[replace(demand, bandwidth=size) for demand, size in sizes],
    )
    plan = optopo.solve(instance, time_limit=1)
    assert 1e101 < plan.throughput <= plan.upper_bound
