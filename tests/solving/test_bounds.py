import oracle
import pytest
from hypothesis import assume, given
from random_instances import instances, network, with_long_decimals
from reference import REFERENCE, suite

import optopo
from optopo_solvers.bounds import ladder
from optopo_solvers.bounds.prices import price_capacity
from optopo_solvers.problem import Problem
from optopo_solvers.record import Record
from optopo_solvers.run import Run

ANY_NUMBERS = instances() | instances().map(with_long_decimals)


def bound_of(record):
    return record.problem.amount(record.bound)


@given(ANY_NUMBERS)
def test_no_step_of_the_ladder_goes_below_the_optimum(instance):
    record, optimum = Record(Problem(instance)), oracle.optimum(instance)
    assert optimum <= bound_of(record) <= instance.offered
    if record.worthwhile:
        price_capacity(record, Run(), rounds=100)
    assert optimum <= bound_of(record)
    ladder.solve_linear_relaxation(record, Run())
    assert optimum <= bound_of(record)
    assume(not record.proven)
    ladder._refute_step_by_step(record, Run())
    assert optimum <= bound_of(record)


@given(ANY_NUMBERS)
def test_an_interrupted_linear_solve_still_gives_a_valid_bound(instance):
    from optopo_solvers.bounds.relaxation import Relaxation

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
    price_capacity(record, Run(), rounds=500)
    assert 1 <= bound_of(record) / REFERENCE[name]["upper_bound"] < 1.02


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
