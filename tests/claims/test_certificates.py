"""The bound that the checker recomputes, against brute force and against the solvers' own."""

import json
import pickle
import random
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import oracle
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from random_instances import network, solvable, with_any_numbers

import optopo
from optopo import Demand, Instance, Link, Node, Plan
from optopo.claims.bound import verified_bound
from optopo.harness.best_known import BestKnown
from optopo.methods.tuning import StepSizes
from optopo.model.items import profit_of
from optopo_solvers.bounds.lagrangian import LagrangianRelaxation
from optopo_solvers.bounds.relaxation import Relaxation
from optopo_solvers.cheap_bounds import cheap_duals, fewest_hops
from optopo_solvers.incumbent import Incumbent
from optopo_solvers.problem import Problem
from optopo_solvers.run import Run

SEEDS = st.integers(0, 10**6)


@given(SEEDS)
def test_no_multipliers_give_a_bound_below_the_optimum(seed):
    instance, rng = solvable(seed, nodes=5, demands=5, density=1.6), random.Random(seed)
    incumbent = Incumbent(Problem(instance))
    assume(incumbent.routable)
    Relaxation(incumbent).linear_bound(Run())
    best, optimum = incumbent.certificate(), oracle.optimum(instance)

    def changed(value):
        if isinstance(value, dict):
            return {key: changed(each) for key, each in value.items() if rng.random() < 0.9}
        if isinstance(value, list):
            return list(map(changed, value))[: rng.choice([1, 2, 2, 2])]
        return value * rng.choice([0, 0.5, 0.999, 1, 1, 1.001, 2])

    tampered = changed(best)
    foreign = {kind: {"n0": 3, "n1": 1e100, "?": 1} for kind in ("tx", "rx", "interfaces")}
    for certificate in (best, tampered, {"budget": 3}, foreign, best | foreign, None):
        assert (
            optimum <= float(verified_bound(instance, certificate)) <= profit_of(instance.demands)
        )


@pytest.mark.parametrize("kind", ["cheap", "linear", "Lagrangian"])
@given(seed=SEEDS)
def test_a_certificate_proves_all_that_its_bound_claims(kind, seed):
    instance = with_any_numbers(seed, demands=12) if seed % 2 else solvable(seed // 2)
    incumbent = Incumbent(problem := Problem(instance))
    assume(incumbent.routable)
    if kind == "cheap":
        value = cheap_duals(problem, fewest_hops(problem), incumbent.gain_unit).value
        claim = int(value * incumbent.gain_unit * (1 + 1e-11))  # its value is a double
    elif kind == "linear":
        claim = Relaxation(incumbent).linear_bound(Run())
    else:
        offered = []
        incumbent.offer_bound = lambda bound, _: offered.append(bound)
        relaxation = LagrangianRelaxation(incumbent)
        relaxation.update_multipliers(Run(), StepSizes(0.25, 0.05, 12))
        relaxation.offer_bound(Run())
        claim = min(offered)
    assume(claim < problem.profit_of(incumbent.routable))
    assert verified_bound(instance, incumbent.certificate()) / problem.profit_unit <= claim


def test_at_the_papers_size_a_saved_certificate_gives_the_linear_relaxation(tmp_path):
    instance = optopo.read("paper-01")
    linear = Relaxation(incumbent := Incumbent(Problem(instance))).linear_bound(Run())
    optopo.write(incumbent.plan(cut_short=False), tmp_path / "plan.json")
    plan = optopo.read_plan(tmp_path / "plan.json")
    assert optopo.check(instance, plan).verified_bound == incumbent.problem.profit_amount(linear)
    assert pickle.loads(pickle.dumps(plan)).certificate == plan.certificate


@pytest.mark.parametrize("method", ["search", "exact"])
def test_a_run_that_ends_at_a_cheap_bound_is_verified_too(method):
    star = network("a-b a-c a-d", [("a", site, 10) for site in "bcd"], interfaces={"a": 2})
    plan = optopo.solve(star, method, cost_time=0)
    assert (plan.throughput, optopo.check(star, plan).verified_bound) == (20, 20)
    assert "bottleneck  the interfaces at a\n" in str(plan)


def test_demands_with_no_path_need_no_certificate():
    instance = replace(
        network("a-b b-c", []),
        demands=[Demand("a", "c", 4, max_hops=1), Demand("a", "b", 11), Demand("a", "c", 3)],
    )
    assert optopo.check(instance, Plan.from_paths(instance, {})).verified_bound == 3


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        ([1], "expected an object"),
        ({"link": {}}, "did you mean 'links'"),
        ({"tx": [1]}, "tx must be an object"),
        ({"tx": {"n0": -1}}, "tx['n0'] must not be negative"),
        ({"rx": {"n0": "1"}}, "rx['n0'] must be a number"),
        ({"links": {"l0": [float("nan")]}}, "links['l0'] must be a finite number"),
        ({"links": {"l0": 1}}, "links['l0'] must be a list"),
        ({"links": {"l0": [1, 1, 1]}}, "one number for each direction"),
    ],
)
def test_a_damaged_certificate_is_a_clear_error(damage, cause, cli):
    optopo.write(Plan.from_paths(optopo.read("tiny-01"), {}), path := Path("plan.json"))
    path.write_text(json.dumps(json.loads(path.read_text()) | {"certificate": damage}))
    outcome = cli("check", "tiny-01", path)
    assert outcome.code == 2
    assert "plan.json: certificate: " in outcome.err and cause in outcome.err


def test_checking_loads_no_solver():
    path = BestKnown().folder / "paper-01.json"
    script = (
        "import sys; from optopo.cli import main\n"
        f"try: main(['check', {str(path)!r}])\n"
        "finally: print({'optopo_solvers', 'pulp', 'highspy', 'scipy', 'numba'} & set(sys.modules))"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert "by its certificate" in done.stdout and done.stdout.endswith("set()\n")


def test_the_store_keeps_the_better_routes_and_the_better_certificate(tmp_path):
    instance, store = optopo.read("paper-01"), BestKnown(tmp_path)
    best = BestKnown().find(instance)
    store.merge(instance, replace(best, certificate={"links": {"l0": [0.5]}}))
    for certificate in (best.certificate, {}):
        empty = replace(Plan.from_paths(instance, {}), certificate=certificate)
        BestKnown(tmp_path).merge(instance, empty)
    kept = BestKnown(tmp_path).find(instance)
    assert (kept, kept.certificate) == (best, best.certificate)


def test_bottlenecks_are_named_and_marked_only_if_traffic_is_blocked(tmp_path):
    nodes = [Node(name, x=x, y=x % 2) for x, name in enumerate(["a", "<b>", "c"])]
    links = [Link("a", "<b>", 100), Link("<b>", "c", 10, id="thin")]
    instance = Instance(nodes, links, [Demand("a", "c", 5)] * 3)
    for demands, blocked in ((instance.demands, True), (instance.demands[:2], False)):
        plan = optopo.solve(replace(instance, demands=demands), iterations=100)
        optopo.write_report(plan, tmp_path / "plan.html")
        page = (tmp_path / "plan.html").read_text()
        optopo.write(plan, tmp_path / "plan.json")
        summary = str(optopo.read_plan(tmp_path / "plan.json"))
        assert ("bottleneck  the capacity of thin (<b> to c)\n" in summary) is blocked
        assert ('<path id="bottleneck"' in page) is blocked
        assert ("the capacity of thin (&lt;b&gt; to c)." in page) is blocked
