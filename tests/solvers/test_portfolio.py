"""Several provers at once: their turns, their updates, their failures and their end."""

import os
import signal
import subprocess
import sys
import threading
import time

import psutil
import pytest
from reference import REFERENCE

import optopo
from optopo_solvers.clock import Deadline
from optopo_solvers.incumbent import Incumbent
from optopo_solvers.milp import cbc
from optopo_solvers.problem import Problem
from optopo_solvers.provers.backend import Answer, Job, Update
from optopo_solvers.provers.portfolio import Portfolio, backend_class
from optopo_solvers.provers.stages import ObjectiveStage
from optopo_solvers.provers.worker import ProofSearch
from optopo_solvers.run import Run

pytestmark = [
    pytest.mark.slow,
    pytest.mark.real_children,
    pytest.mark.skipif(os.name != "posix", reason="uses signals"),
]

NO_CPSAT = "import sys; sys.modules['ortools'] = None"
HUNG_CPSAT = "from optopo_solvers.sat import cpsat; cpsat.CpSat.solve = lambda *_: time.sleep(1e5)"


def solver_processes():
    return [p for p in psutil.Process().children(recursive=True) if p.status() != "zombie"]


@pytest.fixture
def sabotage(tmp_path, monkeypatch):
    """Make the children take a shell script for CBC, or run some code before they load CP-SAT."""

    def arrange(cbc=None, cpsat=""):
        lines = ["import pkgutil, time", "resolve = pkgutil.resolve_name", "def patched(name):"]
        lines.append(f"    if 'cpsat' in name: exec({cpsat!r}, globals())")
        if cbc:
            fake = tmp_path / "cbc"
            fake.write_text(f"#!/bin/sh\n{cbc}\n")
            fake.chmod(0o755)
            lines.append("    if 'cbc' in name:")
            lines.append("        from optopo_solvers.provers import cbc_program")
            lines.append(f"        cbc_program.cbc_program = lambda: {str(fake)!r}")
        lines += ["    return resolve(name)", "pkgutil.resolve_name = patched"]
        (tmp_path / "sitecustomize.py").write_text("\n".join(lines))
        monkeypatch.setenv("PYTHONPATH", str(tmp_path))

    return arrange


def test_the_limit_holds_when_both_provers_ignore_it(sabotage):
    sabotage(cbc="trap '' INT TERM; sleep 100000", cpsat=HUNG_CPSAT)
    before = solver_processes()
    start = optopo.solve(instance := optopo.read("tiny-02"), iterations=30_000, cost_time=0)
    plan = optopo.solve(instance, "exact", time_limit=1.5, start=start)
    assert (plan.status, plan.throughput) == ("feasible", 234.13)
    assert solver_processes() == before


@pytest.mark.parametrize("threads", [1, 2])
def test_cbc_wins_the_race_when_cpsat_does_not(threads, sabotage):
    sabotage(cpsat=HUNG_CPSAT)
    plan = optopo.solve(optopo.read("tiny-08"), "exact", threads=threads, cost_time=0)
    assert (plan.status, plan.proved_by) == ("optimal", "cbc")


@pytest.mark.parametrize(
    ("crash", "cause"), [(NO_CPSAT, "ModuleNotFoundError"), ("import os; os.abort()", "signal 6")]
)
def test_one_provers_crash_leaves_the_proof_to_the_other(crash, cause, sabotage, caplog):
    sabotage(cpsat=crash)
    plan = optopo.solve(optopo.read("tiny-08"), "exact", cost_time=0)
    assert (plan.status, plan.proved_by) == ("optimal", "cbc")
    assert caplog.text.count("cpsat back end failed") == 1
    assert cause in caplog.text


def test_a_crash_of_both_is_reported_and_costs_only_the_proof(sabotage, caplog):
    sabotage(cbc="echo out of cheese; exit 3", cpsat=NO_CPSAT)
    plan = optopo.solve(optopo.read("tiny-02"), "exact")
    assert (plan.status, plan.throughput) == ("feasible", 234.13)
    assert "cbc back end failed" in caplog.text
    assert "out of cheese" in caplog.text


def test_fractional_values_are_no_proof(sabotage):
    sabotage(cbc="printf 'Optimal - objective value -9\\n0 z0 0.5 0\\n' > solution.txt")
    assert optopo.solve(optopo.read("tiny-02"), "exact", backend="cbc").status == "feasible"


def test_a_provers_invalid_plan_is_refused(sabotage, caplog):
    lie = "Answer(True, {d: [0] for d in list(task.worth)}))"
    sabotage(
        cpsat="from optopo_solvers.sat.cpsat import *; from optopo_solvers.provers.data import *\n"
        f"Data.overloads = lambda *_: {{}}; CpSat.solve = (lambda _, task: {lie}"
    )
    plan = optopo.solve(optopo.read("tiny-02"), "exact", backend="cpsat")
    assert (plan.status, plan.throughput) == ("feasible", 234.13)
    assert "returned an invalid plan" in caplog.text


def test_with_one_thread_the_provers_take_turns():
    incumbent, run, seen = Incumbent(Problem(optopo.read("medium-04"))), Run(60), []

    def one_thread():
        workers = [
            p for p in solver_processes() if "provers.worker import" in " ".join(p.cmdline())
        ]
        seen.append({p.pid for p in workers if p.status() != psutil.STATUS_STOPPED})
        alone = {pid for running in seen if len(running) == 1 for pid in running}
        if len(alone) == 3:
            run.stop()
        return 1

    with Portfolio(ObjectiveStage(incumbent), run, "auto", threads=1) as provers:
        provers.prove(one_thread)
    assert len({pid for running in seen if len(running) == 1 for pid in running}) == 3


def for_profit(problem):
    stage = ObjectiveStage(Incumbent(problem))
    return stage.data, stage.aim, stage.floors


class Listening:
    """A back end that finds nothing, and completes only once it is asked for more than 250."""

    max_coefficient, model = 10**9, None

    def __init__(self, job):
        Listening.asked = []

    def solve(self, task):
        self.asked.append(task.least)
        return Answer(complete=task.least > 25_000 or not task.stop.wait())


def test_a_better_plan_from_elsewhere_raises_a_provers_aim(monkeypatch):
    instance = optopo.read("tiny-01")
    problem = Problem(instance)
    monkeypatch.setattr("pkgutil.resolve_name", lambda _: Listening)
    plans = [optopo.solve(instance, method) for method in ("heuristic", "integrated")]
    first, better = (Update(problem.routing(plan), 30_000) for plan in plans)
    job = Job(*for_profit(problem), "", "", False, True, 1, Deadline(600))
    proof = ProofSearch(job, lambda *report: reports.append(report))
    reports = []
    proof.receive(first)
    (prover := threading.Thread(target=proof.run)).start()
    while not getattr(Listening, "asked", None):
        time.sleep(0.01)
    proof.receive(better)
    prover.join()
    assert (Listening.asked, reports) == ([15_441, 25_692], [("ready", None), ("bound", 25_691)])


def test_where_cbc_cannot_be_interrupted_it_stops_by_itself_first(monkeypatch, tmp_path):
    commands, popen = [], subprocess.Popen

    def spy(command, **settings):
        commands.append((command, settings.pop("creationflags")))
        return popen(command, **settings)

    problem = Problem(optopo.read("tiny-08"))
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    monkeypatch.setattr(cbc, "_INTERRUPTIBLE", False)
    monkeypatch.setattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 512, raising=False)
    monkeypatch.setattr(subprocess, "Popen", spy)
    proof = ProofSearch(
        Job(*for_profit(problem), backend_class("cbc"), "", False, True, 1, Deadline(60)),
        print,
    )
    proof.receive(Update({}, 30_000))
    proof.run()
    command, flags = commands[-1]
    assert (proof.value, flags) == (26_396, 512)
    assert float(command[command.index("-seconds") + 1]) <= 59.5


@pytest.mark.parametrize(("ending", "threads"), [("SIGINT", "2"), ("SIGKILL", "1")])
def test_ctrl_c_saves_the_plan_and_nothing_is_left_behind(ending, threads, tmp_path):
    scratch = tmp_path / "scratch"
    scratch.mkdir()
    command = ["solve", "medium-04", "--method", "exact", "--threads", threads, "-o", "plan.json"]
    command += ["--skip", "annealing"]  # so that each prover has its first turn soon
    run = psutil.Popen(
        [sys.executable, "-m", "optopo", *command],
        cwd=tmp_path,
        env=os.environ | {"TMPDIR": str(scratch)},
        stdout=subprocess.DEVNULL,
    )
    while not list(scratch.glob("*/start.txt")):
        assert run.poll() is None
        time.sleep(0.05)
    time.sleep(0.3)
    children = run.children(recursive=True)
    run.send_signal(signal.Signals[ending])
    code = run.wait()
    patience = time.monotonic() + (0 if ending == "SIGINT" else 10)
    while any(map(is_alive, children)) and time.monotonic() < patience:
        time.sleep(0.05)
    assert len(children) >= 4
    assert not any(map(is_alive, children))
    assert not list(scratch.iterdir())
    if ending == "SIGINT":
        plan = optopo.read_plan(tmp_path / "plan.json")
        assert (code, plan.cut_short) == (130, True)
        assert optopo.check(optopo.read("medium-04"), plan)
        assert plan.throughput >= REFERENCE["medium-04"]["integrated"]


def is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False
