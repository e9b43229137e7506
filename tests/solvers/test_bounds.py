from fractions import Fraction
from pathlib import Path

import numpy as np
import oracle
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from random_instances import network, with_any_numbers
from reference import REFERENCE, suite

import optopo
from optopo.support.decimals import format_gap
from optopo_solvers.bounds import contraction, ladder
from optopo_solvers.bounds.contraction import bound_bottlenecks
from optopo_solvers.bounds.prices import Market
from optopo_solvers.bounds.relaxation import Relaxation
from optopo_solvers.problem import Problem
from optopo_solvers.record import Record
from optopo_solvers.run import Run

pytestmark = pytest.mark.slow

ANY_NUMBERS = st.integers(0, 10**6).map(with_any_numbers)
WIDE = Path(__file__).parents[1] / "data/proofs"


def bound_of(record):
    return record.problem.amount(record.bound)


@given(ANY_NUMBERS)
def test_no_step_of_the_ladder_goes_below_the_optimum(instance):
    record, optimum = Record(Problem(instance)), oracle.optimum(instance)
    assert optimum <= bound_of(record) <= instance.offered
    assume(record.worthwhile)
    market = ladder.open_market(record, Run())
    assert optimum <= bound_of(record)
    bound_bottlenecks(market, Run())
    assert optimum <= bound_of(record)
    ladder.solve_linear_relaxation(record, Run())
    assert optimum <= bound_of(record)
    assume(not record.proven)
    ladder._refute_step_by_step(record, Run())
    assert optimum <= bound_of(record)


@given(ANY_NUMBERS)
def test_branching_never_refutes_the_optimum(instance):
    record = Record(Problem(instance))
    assume(record.worthwhile)
    optimum = oracle.optimum(instance)
    least = int(Fraction(optimum) * (1 - Fraction(1, 10**15)) / record.problem.unit + 1)
    assume(record.problem.amount(least) <= optimum)
    relaxation = Relaxation(record.problem, sorted(record.worthwhile))
    bound, refuted = relaxation.bound_above(least, 60, lambda: False)
    assert not refuted
    assert record.problem.amount(bound) >= optimum


def test_nearly_equal_capacities_of_nine_digits_mislead_no_bound(caplog):
    record = Record(Problem(optopo.read(WIDE / "wide-02.json")))
    relaxation = Relaxation(record.problem, sorted(record.worthwhile))
    bound, refuted = relaxation.bound_above(1736000570, 60, lambda: False)
    assert (refuted, bound >= 1750000574) == (False, True)
    assert optopo.solve(record.problem.instance, "exact").upper_bound == 1750000574

    instance, known = (
        optopo.read(WIDE / "wide-01.json"),
        optopo.read_plan(WIDE / "wide-01.plan.json"),
    )
    assert optopo.check(instance, known)
    assert optopo.upper_bound(instance, time_limit=2) >= known.throughput
    assert optopo.solve(instance, time_limit=2).upper_bound >= known.throughput
    assert not caplog.text


@pytest.mark.parametrize("plan_comes_first", [True, False])
def test_a_bound_that_a_plan_contradicts_is_dropped_and_the_plan_kept(plan_comes_first, caplog):
    instance = optopo.read("tiny-01")
    record = Record(Problem(instance))
    routing = record.problem.routing(optopo.solve(instance, "integrated"))
    record.offer_bound(29_000, "sound")
    record.offer_routing(routing if plan_comes_first else {})
    record.offer_bound(20_000, "faulty")
    record.offer_routing(routing)
    record.offer_bound(28_000, "faulty")
    plan = record.plan(cut_short=False)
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


@given(ANY_NUMBERS)
def test_an_interrupted_linear_solve_still_gives_a_valid_bound(instance):
    record = Record(Problem(instance))
    assume(record.worthwhile)
    checks = iter([False, False])
    relaxation = Relaxation(record.problem, sorted(record.worthwhile))
    bound = relaxation.linear_bound(10, lambda: next(checks, True))
    assume(bound is not None)
    assert record.problem.amount(bound) >= oracle.optimum(instance)


@pytest.mark.parametrize("name", suite("medium") + suite("paper"))
def test_the_linear_bound_is_the_reference_one(name):
    record = Record(Problem(optopo.read(name)))
    ladder.solve_linear_relaxation(record, Run())
    assert bound_of(record) == pytest.approx(REFERENCE[name]["upper_bound"], abs=0.011)


@pytest.mark.parametrize("name", ["paper-01", "paper-02", "paper-09"])
def test_pricing_comes_close_to_the_linear_bound(name):
    record = Record(Problem(optopo.read(name)))
    ladder.open_market(record, Run())
    assert 1 <= bound_of(record) / REFERENCE[name]["upper_bound"] < 1.02


@given(ANY_NUMBERS, st.randoms(use_true_random=False))
def test_merging_any_regions_gives_a_valid_bound(instance, rng):
    record = Record(Problem(instance))
    assume(record.worthwhile)
    _, region = np.unique([rng.randrange(5) for _ in instance.nodes], return_inverse=True)
    bound = contraction._Merged(Market(record), region).bound(Run())
    assume(bound is not None)
    assert record.problem.amount(bound) >= oracle.optimum(instance)


def test_whole_links_at_the_bottlenecks_beat_the_linear_bound():
    record = Record(Problem(optopo.read("large-01")))
    ladder.bound_from_prices(ladder.open_market(record, Run()), Run())
    assert REFERENCE["large-01"]["best_known"] < bound_of(record) < 11_500  # linear: 11,646
    assert record.plan(cut_short=False).proved_by == "bottleneck bound"


def test_branching_tightens_the_linear_bound():
    reference = REFERENCE["medium-02"]
    instance = optopo.read("medium-02")
    record = Record(Problem(instance))
    record.offer_routing(record.problem.routing(optopo.solve(instance, iterations=100_000)))
    ladder.solve_linear_relaxation(record, Run())
    ladder._refute_step_by_step(record, Run())
    assert reference["best_known"] <= bound_of(record) < reference["upper_bound"] - 5


def test_cheap_bounds_see_interfaces_unreachable_targets_and_long_paths():
    def cheap(*arguments, **options):
        return bound_of(Record(Problem(network(*arguments, link_model="directed", **options))))

    assert cheap("a-b a-c a-d", [("a", target, 9) for target in "bcd"]) == 18
    assert cheap("a-b c-b", [("a", "b", 3), ("a", "c", 4), ("c", "b", 11)]) == 3
    ring = [("a", "c", 9), ("b", "a", 8), ("c", "b", 8)]
    assert cheap("a-b b-c c-a", ring) == 15


def test_the_public_function_proves_a_small_optimum():
    assert optopo.upper_bound(optopo.read("tiny-08"), time_limit=600) == 263.96
