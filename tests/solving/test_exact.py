import os
import signal
import subprocess
import sys
import threading
import time
from importlib.util import find_spec

import highspy
import oracle
import psutil
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from random_instances import instances, network, random_instance, with_long_decimals
from reference import REFERENCE, suite

import optopo
from optopo_solvers.milp import supervisor, worker
from optopo_solvers.milp.data import Job
from optopo_solvers.milp.model import Model
from optopo_solvers.problem import Problem
from optopo_solvers.record import Record
from optopo_solvers.run import Run

needs_cpsat = pytest.mark.skipif(not find_spec("ortools"), reason="the cpsat extra is absent")
BACKENDS = ["cbc", "highs", pytest.param("cpsat", marks=needs_cpsat)]
posix_only = pytest.mark.skipif(os.name != "posix", reason="uses signals")


def solved_by_the_model_alone(instance, backend, routes_given):
    """No search and no child process: the back end starts from a part of the heuristic's plan."""
    record = Record(Problem(instance))
    quick = record.problem.routing(optopo.solve(instance, "heuristic"))
    record.offer_routing(dict(list(quick.items())[:routes_given]))
    if record.worthwhile:
        data = supervisor.model_data(record.problem, record.worthwhile)
        receivers = {
            "bound": record.offer_bound,
            "routing": lambda paths: record.offer_routing(dict(paths)),
        }
        job, stop = Job(data, record.routing, backend, 1, time.time() + 60), threading.Event()
        worker.prove(job, stop, lambda kind, value: receivers[kind](value))
        stop.set()
    return record.plan(cut_short=False)


@pytest.mark.parametrize("backend", BACKENDS)
def test_each_back_end_equals_brute_force(backend, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    highspy.Highs.resetGlobalScheduler(True)  # as in a fresh child, whose threads are not yet set

    @given(instances() | instances().map(with_long_decimals), st.sampled_from([0, 1, 99]))
    def check(instance, routes_given):
        plan = solved_by_the_model_alone(instance, backend, routes_given)
        assert optopo.check(instance, plan)
        assert (plan.status, plan.throughput) == ("optimal", oracle.optimum(instance))

    check()


def test_cbc_keeps_an_optimum_that_its_tableau_cuts_would_lose(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    instance = with_long_decimals(random_instance(36795))
    plan = solved_by_the_model_alone(instance, "cbc", routes_given=0)
    assert (plan.status, plan.throughput) == ("optimal", oracle.optimum(instance))


@settings(max_examples=25)
@given(instances())
def test_exact_equals_brute_force(instance):
    plan = optopo.solve(instance, "exact")
    assert (plan.status, plan.throughput) == ("optimal", oracle.optimum(instance))


@pytest.mark.parametrize("name", suite("tiny") + suite("duplex"))
def test_cbc_proves_the_reference_optimum(name):
    plan = optopo.solve(optopo.read(name), "exact")
    assert (plan.status, plan.options["backend"], plan.cut_short) == ("optimal", "cbc", False)
    assert plan.throughput == plan.upper_bound == REFERENCE[name]["optimum"]


@pytest.mark.parametrize("backend", BACKENDS)
def test_a_child_process_improves_a_poor_plan_in_a_folder_with_spaces(
    backend, tmp_path, monkeypatch
):
    folder = tmp_path / "temporary files"
    folder.mkdir()
    monkeypatch.setattr("tempfile.tempdir", str(folder))
    record = Record(Problem(optopo.read("tiny-08")))
    supervisor.solve_model(record, Run(60), backend, threads=2)
    plan = record.plan(cut_short=False)
    assert (plan.status, plan.throughput) == ("optimal", 263.96)
    assert not list(folder.iterdir())


@pytest.mark.parametrize("backend", BACKENDS)
def test_out_of_time_it_returns_a_plan_and_a_valid_bound(backend):
    reference = REFERENCE["medium-06"]
    plan = optopo.solve(optopo.read("medium-06"), "exact", time_limit=1.5, backend=backend)
    assert (plan.status, plan.cut_short) == ("feasible", True)
    assert plan.throughput >= reference["integrated"]
    assert reference["best_known"] <= plan.upper_bound <= reference["offered"]


def test_cycles_are_stripped_from_a_flow():
    instance = network("a-b b-c c-d d-b b-e", [("a", "e", 1)], interfaces=None)
    problem = Problem(instance)
    model = Model(supervisor.model_data(problem, {0}))
    routing = model.routing({variable.name for variable in model.problem.variables()})
    assert problem.plan(routing).routes[0].path == ("a", "b", "e")


def solver_processes():
    return [p for p in psutil.Process().children(recursive=True) if p.status() != "zombie"]


def with_fake_cbc(script, tmp_path, monkeypatch):
    """Make the child process take a shell script for CBC."""
    fake = tmp_path / "cbc"
    fake.write_text(f"#!/bin/sh\n{script}\n")
    fake.chmod(0o755)
    (tmp_path / "sitecustomize.py").write_text(
        "from optopo_solvers.milp import pulp_versions\n"
        f"pulp_versions.cbc_program = lambda: {str(fake)!r}\n"
    )
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))


@posix_only
def test_the_limit_holds_when_cbc_ignores_it(tmp_path, monkeypatch):
    with_fake_cbc("trap '' INT TERM; sleep 100000", tmp_path, monkeypatch)
    before = solver_processes()
    plan = optopo.solve(optopo.read("tiny-02"), "exact", time_limit=1.5)
    assert (plan.status, plan.throughput) == ("feasible", 234.13)
    assert solver_processes() == before


@posix_only
def test_fractional_values_are_no_proof(tmp_path, monkeypatch):
    script = "printf 'Optimal - objective value -9\\n0 z0 0.5 0\\n' > solution.txt"
    with_fake_cbc(script, tmp_path, monkeypatch)
    assert optopo.solve(optopo.read("tiny-02"), "exact", threads=1).status == "feasible"


@posix_only
def test_a_crash_of_cbc_is_reported_and_costs_only_the_proof(tmp_path, monkeypatch, caplog):
    with_fake_cbc("echo out of cheese; exit 3", tmp_path, monkeypatch)
    plan = optopo.solve(optopo.read("tiny-02"), "exact")
    assert (plan.status, plan.throughput) == ("feasible", 234.13)
    assert "cbc back end failed" in caplog.text
    assert "out of cheese" in caplog.text


@posix_only
@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGTERM])
def test_ctrl_c_saves_the_plan_and_nothing_is_left_behind(ending, tmp_path):
    scratch = tmp_path / "scratch"
    scratch.mkdir()
    command = ["solve", "medium-06", "--method", "exact", "--time-limit", "10", "-o", "plan.json"]
    run = psutil.Popen(
        [sys.executable, "-m", "optopo", *command],
        cwd=tmp_path,
        env=os.environ | {"TMPDIR": str(scratch)},
        stdout=subprocess.DEVNULL,
        # A shell starts background jobs with Ctrl-C ignored.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    while not list(scratch.glob("*/start.txt")):
        assert run.poll() is None
        time.sleep(0.05)
    time.sleep(0.3)
    children = run.children(recursive=True)
    run.send_signal(ending)
    code = run.wait()
    _, alive = psutil.wait_procs(children, timeout=5 if ending == signal.SIGTERM else 0)
    assert children
    assert not [child for child in alive if child.status() != "zombie"]
    assert not list(scratch.iterdir())
    if ending == signal.SIGINT:
        plan = optopo.read_plan(tmp_path / "plan.json")
        assert (code, plan.cut_short) == (130, True)
        assert optopo.check(optopo.read("medium-06"), plan)
        assert plan.throughput >= REFERENCE["medium-06"]["integrated"]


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
