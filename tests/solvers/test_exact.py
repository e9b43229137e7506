import subprocess
import sys

import highspy
import oracle
import pytest
from hypothesis import given, settings
from random_instances import instances, network
from reference import REFERENCE, suite

import optopo
from optopo_solvers.incumbent import Incumbent
from optopo_solvers.milp.model import Model
from optopo_solvers.problem import Problem
from optopo_solvers.provers.portfolio import Portfolio
from optopo_solvers.provers.stages import ObjectiveStage, model_data
from optopo_solvers.run import Run

pytestmark = pytest.mark.slow

BACKENDS = ["auto", "cbc", "highs", "cpsat"]


@settings(max_examples=25)
@given(instances())
def test_exact_equals_brute_force(instance):
    plan = optopo.solve(instance, "exact", cost_time=0)
    assert (plan.status, plan.throughput) == ("optimal", oracle.optimum(instance))


@pytest.mark.parametrize("name", suite("duplex"))  # the demo's test has tiny
def test_cbc_proves_the_reference_optimum(name):
    plan = optopo.solve(optopo.read(name), "exact", backend="cbc", cost_time=0)
    assert (plan.status, plan.cut_short) == ("optimal", False)
    assert plan.throughput == plan.upper_bound == REFERENCE[name]["optimum"]


@pytest.mark.parametrize("name", suite("small"))
def test_the_portfolio_proves_the_reference_optimum(name):
    plan = optopo.solve(optopo.read(name), "exact", cost_time=0)
    assert (plan.status, plan.options["backend"], plan.cut_short) == ("optimal", "auto", False)
    assert plan.throughput == plan.upper_bound == REFERENCE[name]["optimum"]


@pytest.mark.parametrize(("name", "optimum"), [("sixteen-06", 562.57), ("medium-05", 780.14)])
def test_the_portfolio_reaches_16_and_20_nodes(name, optimum):
    plan = optopo.solve(optopo.read(name), "exact", cost_time=0)
    assert (plan.status, plan.throughput) == ("optimal", optimum)


@pytest.mark.parametrize("backend", ["cbc", "highs", "cpsat"])
def test_the_plan_says_what_proved_it(backend, cli):
    outcome = cli("solve", "tiny-02", "--method", "exact", "--backend", backend, "-o", "plan.json")
    assert f"proof       {backend}" in outcome.out
    assert optopo.read_plan("plan.json").proved_by == backend


@pytest.mark.parametrize("backend", BACKENDS)
def test_more_threads_than_a_solver_takes_are_capped(backend):
    incumbent = Incumbent(Problem(optopo.read("tiny-08")))
    with Portfolio(ObjectiveStage(incumbent), Run(60), backend, threads=20_000) as provers:
        provers.prove(lambda: 20_000)
    assert incumbent.plan(cut_short=False).upper_bound == 263.96


def test_the_clause_learning_child_loads_neither_pulp_nor_highspy():
    script = (
        "import sys, optopo_solvers.provers.worker, optopo_solvers.sat.cpsat\n"
        "print(*{'pulp', 'highspy', 'numba', 'pandas'} & sys.modules.keys())"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).split() == []


@pytest.mark.real_children
@pytest.mark.parametrize("backend", BACKENDS)
def test_a_child_process_improves_a_poor_plan_in_a_folder_with_spaces(
    backend, tmp_path, monkeypatch
):
    folder = tmp_path / "temporary files"
    folder.mkdir()
    monkeypatch.setattr("tempfile.tempdir", str(folder))
    incumbent = Incumbent(Problem(optopo.read("tiny-08")))
    with Portfolio(ObjectiveStage(incumbent), Run(60), backend, threads=2) as provers:
        provers.prove(lambda: 2)
    plan = incumbent.plan(cut_short=False)
    assert (plan.status, plan.throughput) == ("optimal", 263.96)
    assert not list(folder.iterdir())


@pytest.mark.parametrize("backend", BACKENDS)
def test_out_of_time_it_returns_a_plan_and_a_valid_bound(backend):
    reference = REFERENCE["medium-04"]
    start = optopo.solve(instance := optopo.read("medium-04"), "integrated")
    plan = optopo.solve(instance, "exact", time_limit=0.8, backend=backend, start=start)
    assert (plan.status, plan.cut_short) == ("feasible", True)
    assert plan.throughput >= reference["integrated"]
    assert reference["best_known"] <= plan.upper_bound <= reference["offered"]


def test_cycles_are_stripped_from_a_flow():
    instance = network("a-b b-c c-d d-b b-e", [("a", "e", 1)], interfaces=None)
    problem = Problem(instance)
    model = Model(model_data(problem, {0}))
    routing = model.routing({variable.name: 1 for variable in model.problem.variables()})
    assert problem.plan(routing).routes[0].path == ("a", "b", "e")


def test_a_model_too_big_is_refused_at_once(cli):
    outcome = cli("solve", "large-01", "--method", "exact")
    assert outcome.code == 2
    assert "too big for exact" in outcome.err
    assert "--method search" in outcome.err


@pytest.mark.parametrize(("name", "sign"), [("model.lp", 1), ("model.mps", -1)])
def test_the_written_model_has_the_same_optimum(name, sign, cli):
    assert cli("solve", "duplex-06", "--method", "exact", "--write-model", name).code == 0
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(name)
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(sign * REFERENCE["duplex-06"]["optimum"])


def test_a_model_file_needs_a_known_suffix(cli):
    outcome = cli("solve", "tiny-01", "--method", "exact", "--write-model", "model.txt")
    assert outcome.code == 2
    assert ".lp or .mps" in outcome.err
