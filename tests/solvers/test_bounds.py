from fractions import Fraction
from pathlib import Path

import numpy as np
import oracle
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from random_instances import network, solvable, with_protected_demands
from reference import REFERENCE, suite

import optopo
from optopo.model.items import profit_of
from optopo.support.decimals import format_gap
from optopo_solvers.bounds import contraction
from optopo_solvers.bounds.lagrangian import LagrangianRelaxation
from optopo_solvers.bounds.relaxation import Relaxation
from optopo_solvers.control import bounders
from optopo_solvers.control.state import SolverState
from optopo_solvers.incumbent import Incumbent
from optopo_solvers.problem import Problem
from optopo_solvers.run import Run

SEEDS = st.integers(0, 10**6)
ANY_NUMBERS = SEEDS.map(lambda seed: (solvable if seed % 5 > 1 else with_protected_demands)(seed))
WIDE = Path(__file__).parents[1] / "data/proofs"


def run_phases(incumbent, *names):
    state = SolverState(incumbent)
    for name in names:
        getattr(bounders, name)(state, Run())


def bound_of(incumbent):
    return incumbent.problem.profit_amount(incumbent.bound)


@pytest.mark.slow
@given(ANY_NUMBERS)
def test_no_bound_goes_below_the_optimum(instance):
    incumbent, optimum = Incumbent(Problem(instance)), oracle.optimum(instance)
    assert optimum <= bound_of(incumbent) <= profit_of(instance.demands)
    assume(incumbent.routable)
    run_phases(incumbent, "packing", *["connection_bound"] * bool(incumbent.problem.budget))
    run_phases(incumbent, "coarse_multipliers", "bottleneck_bound")
    assert optimum <= bound_of(incumbent)
    run_phases(incumbent, "linear_bound")
    assert optimum <= bound_of(incumbent)
    assume(not incumbent.proven)
    run_phases(incumbent, "branching_bound")
    assert optimum <= bound_of(incumbent)


@pytest.mark.slow
@given(ANY_NUMBERS)
def test_branching_never_refutes_the_optimum(instance):
    incumbent = Incumbent(Problem(instance))
    assume(incumbent.routable)
    optimum = oracle.optimum(instance)
    least = int(Fraction(optimum) * (1 - Fraction(1, 10**15)) / incumbent.problem.profit_unit + 1)
    assume(incumbent.problem.profit_amount(least) <= optimum)
    relaxation = Relaxation(incumbent)
    bound, refuted = relaxation.bound_above(least, Run())
    assert not refuted
    assert incumbent.problem.profit_amount(bound) >= optimum


@pytest.mark.slow
def test_nearly_equal_capacities_of_nine_digits_mislead_no_bound(caplog):
    incumbent = Incumbent(Problem(optopo.read(WIDE / "wide-02.json")))
    relaxation = Relaxation(incumbent)
    bound, refuted = relaxation.bound_above(1736000570, Run())
    assert (refuted, bound >= 1750000574) == (False, True)
    assert optopo.solve(incumbent.problem.instance, "exact", cost_time=0).upper_bound == 1750000574

    instance, known = (
        optopo.read(WIDE / "wide-01.json"),
        optopo.read_plan(WIDE / "wide-01.plan.json"),
    )
    assert optopo.check(instance, known)
    assert optopo.upper_bound(instance, time_limit=1) >= known.throughput
    assert optopo.solve(instance, time_limit=1).upper_bound >= known.throughput
    assert not caplog.text


@pytest.mark.drops_a_bound
@pytest.mark.parametrize("plan_comes_first", [True, False])
def test_a_bound_that_a_plan_contradicts_is_dropped_and_the_plan_kept(plan_comes_first, caplog):
    instance = optopo.read("tiny-01")
    incumbent = Incumbent(Problem(instance))
    routing = incumbent.problem.routing(optopo.solve(instance, "integrated"))
    incumbent.offer_bound(29_000, "sound")
    incumbent.offer_routing(routing if plan_comes_first else {})
    incumbent.offer_bound(20_000, "faulty")
    incumbent.offer_routing(routing)
    incumbent.offer_bound(28_000, "faulty")
    plan = incumbent.plan(cut_short=False)
    assert (plan.throughput, plan.upper_bound, plan.proved_by) == (256.91, 290, "sound")
    assert "above the bound 200.0 from faulty" in caplog.text


@pytest.mark.parametrize(
    ("gap", "to_optimum", "to_bound"),
    [
        (0, "0.00%", "0.00%"),
        (1e-15, "0.01%", "0.01%"),
        (0.04201, "4.20%", "4.21%"),
        (0.07, "7.00%", "7.00%"),
    ],
)
def test_a_gap_never_prints_as_none_and_a_bound_on_it_rounds_up(gap, to_optimum, to_bound):
    assert (format_gap(gap, bounded=False), format_gap(gap, bounded=True)) == (to_optimum, to_bound)


@pytest.mark.slow
@given(ANY_NUMBERS)
def test_an_interrupted_linear_solve_still_gives_a_valid_bound(instance):
    incumbent = Incumbent(Problem(instance))
    assume(incumbent.routable)
    checks = iter([False, False])

    class Interrupted(Run):
        over = property(lambda _: next(checks, True))

    relaxation = Relaxation(incumbent)
    bound = relaxation.linear_bound(Interrupted())
    assume(bound is not None)
    assert incumbent.problem.profit_amount(bound) >= oracle.optimum(instance)


@pytest.mark.slow
@pytest.mark.parametrize("name", suite("medium") + suite("paper"))
def test_the_linear_bound_is_the_reference_one(name):
    incumbent = Incumbent(Problem(optopo.read(name)))
    run_phases(incumbent, "linear_bound")
    assert bound_of(incumbent) == pytest.approx(REFERENCE[name]["upper_bound"], abs=0.011)


@pytest.mark.parametrize("name", ["paper-01", "paper-02", "paper-09"])
def test_the_lagrangian_bound_comes_close_to_the_linear_bound(name):
    incumbent = Incumbent(Problem(optopo.read(name)))
    run_phases(incumbent, "coarse_multipliers")
    assert 1 <= bound_of(incumbent) / REFERENCE[name]["upper_bound"] < 1.02


@given(ANY_NUMBERS, st.randoms(use_true_random=False))
def test_merging_any_regions_gives_a_valid_bound(instance, rng):
    incumbent = Incumbent(Problem(instance))
    assume(incumbent.routable)
    _, region = np.unique([rng.randrange(5) for _ in instance.nodes], return_inverse=True)
    bound = contraction.contracted_bound(LagrangianRelaxation(incumbent), region, Run())
    assume(bound is not None)
    assert incumbent.problem.profit_amount(bound) >= oracle.optimum(instance)


@pytest.mark.slow
def test_whole_links_at_the_bottlenecks_beat_the_linear_bound():
    incumbent = Incumbent(Problem(optopo.read("large-01")))
    run_phases(incumbent, "coarse_multipliers", "bottleneck_bound")
    assert REFERENCE["large-01"]["best_known"] < bound_of(incumbent) < 11_500  # linear: 11,646
    assert incumbent.plan(cut_short=False).proved_by == "bottleneck bound"


@pytest.mark.slow
def test_branching_tightens_the_linear_bound():
    reference = REFERENCE["medium-02"]
    instance = optopo.read("medium-02")
    incumbent = Incumbent(Problem(instance))
    incumbent.offer_routing(incumbent.problem.routing(optopo.solve(instance, iterations=100_000)))
    run_phases(incumbent, "linear_bound")
    run_phases(incumbent, "branching_bound")
    assert reference["best_known"] <= bound_of(incumbent) < reference["upper_bound"] - 5


def test_cheap_bounds_see_interfaces_unreachable_targets_and_long_paths():
    def cheap(*arguments, **options):
        return bound_of(Incumbent(Problem(network(*arguments, link_model="directed", **options))))

    assert cheap("a-b a-c a-d", [("a", target, 9) for target in "bcd"]) == 18
    assert cheap("a-b c-b", [("a", "b", 3), ("a", "c", 4), ("c", "b", 11)]) == 3
    ring = [("a", "c", 9), ("b", "a", 8), ("c", "b", 8)]
    assert cheap("a-b b-c c-a", ring) == 15


@pytest.mark.slow
def test_the_public_function_proves_a_small_optimum():
    assert optopo.upper_bound(optopo.read("tiny-08"), time_limit=600) == 263.96
