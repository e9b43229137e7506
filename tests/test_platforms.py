"""What Windows, Apple silicon and programs that embed Python do differently, imitated here."""

import errno
import os
import subprocess
import sys
from fractions import Fraction

import pulp
import pytest

import optopo
from optopo.support import files, processes
from optopo_solvers.provers import cbc_program, portfolio, second_proof

pytestmark = pytest.mark.skipif(os.name != "posix", reason="the imitations need POSIX")


def script(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"#!/bin/sh\n{text}\n")
    path.chmod(0o755)
    return str(path)


def test_highs_and_or_tools_share_a_process():
    code = "import highspy, ortools.sat.python.cp_model_helper; print(highspy.Highs().run().name)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).endswith("kOk\n")


@pytest.fixture
def host(tmp_path, monkeypatch):
    """A program that embeds Python, with no interpreter beside it yet."""
    monkeypatch.setattr(sys, "executable", script(tmp_path / "qgis", 'touch "$0.started"'))
    for prefix in ("exec_prefix", "base_exec_prefix"):
        monkeypatch.setattr(sys, prefix, str(tmp_path / "frameworks"))
    processes.interpreter.cache_clear()
    yield tmp_path
    processes.interpreter.cache_clear()
    assert not (tmp_path / "qgis.started").exists()


REAL_PYTHON = f'exec "{sys.executable}" -S "$@"'  # without the host's libraries on its path


@pytest.mark.real_children
@pytest.mark.parametrize("place", ["frameworks/bin/python3", "frameworks/python.exe", "python"])
def test_a_host_starts_the_interpreter_that_fits_it(host, place, monkeypatch):
    script(host / f"frameworks/bin/python3.{sys.version_info.minor}", "echo .another-abi.so")
    script(host / place, REAL_PYTHON)
    (host / "waiting.py").write_text("def main(): print('[\"up\", 1]'); input()")
    monkeypatch.syspath_prepend(host)
    child = processes.Child("waiting", {})
    assert next(child.messages()) == ("up", 1)
    child._guard.stdin.close()  # as when the host is killed
    assert (child._guard.wait(), child.process.wait()) == (0, -9)
    child.end()


@pytest.mark.real_children
@pytest.mark.parametrize("frozen", [False, True])
def test_with_no_interpreter_only_the_proof_is_lost(host, frozen, monkeypatch, caplog):
    if frozen:
        script(host / "python", REAL_PYTHON)
        monkeypatch.setattr(sys, "frozen", True, raising=False)
    plan = optopo.solve(instance := optopo.read("tiny-02"), "exact", iterations=2000, cost_time=0)
    assert plan.status == "feasible" and optopo.check(instance, plan)
    assert "no Python interpreter" in caplog.text
    assert "no Python interpreter" in optopo.compare(instance, "heuristic").rows[0].error


@pytest.mark.real_children
def test_with_no_interpreter_an_edited_model_says_how_to_solve_it(host):
    model = optopo.milp(optopo.read("tiny-02"))
    model.problem += next(iter(model.formed.values())) == 0
    with pytest.raises(optopo.SolverError, match=r"no Python interpreter.*model\.plan\(\)"):
        model.solve()


@pytest.fixture
def mac(tmp_path, monkeypatch):
    """PuLP's CBC is a program for another processor. Gives one that runs."""
    native = cbc_program.cbc_program()
    script(foreign := tmp_path / "x86" / "cbc", "")
    foreign.write_bytes(b"\xcf\xfa\xed\xfe\x07\x00\x00\x01")
    bundled = type("Bundled", (), {"path": str(foreign), "available": lambda _: True})
    monkeypatch.setattr(pulp, "PULP_CBC_CMD", bundled, raising=False)
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setattr(cbc_program, "_APPLE_SILICON", True)
    cbc_program.cbc_runs.cache_clear()
    yield native
    cbc_program.cbc_runs.cache_clear()


def test_highs_takes_the_place_of_a_cbc_that_cannot_start(mac, caplog):
    assert [role.backend for role in portfolio._roles("auto", 2)] == ["cpsat", "highs", "cpsat"]
    plan = optopo.solve(instance := optopo.read("tiny-02"), "exact", backend="cbc", cost_time=0)
    assert (plan.status, plan.proved_by) == ("optimal", "highs")
    attempt = second_proof.try_claim(instance, plan, Fraction("234.13"), 60, lambda _: None)
    assert attempt[:2] == ("failed", "cbc")
    model = optopo.milp(instance)
    model.problem += model.formed[plan.links[0]] == 0
    assert plan.links[0] not in model.solve().links
    assert [record.message[:20] for record in caplog.records] == ["warning: no CBC runs"]


def test_a_native_cbc_on_the_path_is_used_instead(mac, tmp_path):
    (tmp_path / "cbc").symlink_to(mac)
    assert (cbc_program.cbc_or_highs(), cbc_program.cbc_program()) == ("cbc", str(tmp_path / "cbc"))


@pytest.mark.parametrize(
    ("platform", "threads"), [("linux", [4, 3, 1, 8, 8, 8]), ("win32", [6, 1, 1, 1, 1, 8])]
)
def test_on_windows_cbc_has_one_thread_and_cpsat_the_rest(platform, threads, monkeypatch):
    monkeypatch.setattr(portfolio, "available_cores", lambda: 8)
    monkeypatch.setattr(sys, "platform", platform)
    backends = ("auto", "cbc", "PULP_CBC_CMD", "highs")
    assert [role.threads for name in backends for role in portfolio._roles(name, 8)] == threads


WINDOWS = """import errno, io, sys
from optopo import cli
cli._WINDOWS = {windows}
sys.stdout.reconfigure(encoding="cp1252")
class Closed(io.FileIO):
    def write(self, data):
        raise OSError(errno.EINVAL, "Invalid argument")
if {closed}:
    cli._Stream = type("Stream", (cli._Stream, Closed), {{}})
cli.main = lambda: print("Łódź café")
cli.run_as_program()
"""


def run_program(windows, closed=False, encoding=""):
    command = [sys.executable, "-c", WINDOWS.format(windows=windows, closed=closed)]
    environment = os.environ | {"PYTHONIOENCODING": encoding}
    return subprocess.run(command, capture_output=True, env=environment)


def test_on_windows_redirected_output_is_utf8_unless_the_user_chose():
    assert run_program(windows=True).stdout == "Łódź café\n".encode()
    assert run_program(windows=True, encoding="cp1252").stdout.endswith(b"caf\xe9\n")


def test_on_windows_einval_is_a_closed_pipe():
    assert [run_program(windows, closed=True).returncode for windows in (True, False)] == [0, 1]


def test_a_device_is_written_without_looking_for_its_folder(cli, monkeypatch):
    """On Windows the real path of NUL is a root, which has no name."""
    real = os.path.realpath
    monkeypatch.setattr(
        os.path, "realpath", lambda p, **_: "/" if str(p) == os.devnull else real(p)
    )
    assert cli("solve", "tiny-01", "-m", "heuristic", "-o", os.devnull).code == 0


def test_a_folder_is_tried_since_its_mode_may_hide_its_rights(cli, monkeypatch, tmp_path):
    files.require_writable("new/plan.json")
    assert not list(tmp_path.iterdir())

    def denied(*_):
        raise PermissionError(errno.EACCES, "Access is denied")

    monkeypatch.setattr(os, "open", denied)
    outcome = cli("solve", "tiny-01", "-o", "plan.json")
    assert (outcome.code, outcome.out) == (2, "")
    assert f"cannot write in {tmp_path}: Access is denied" in outcome.err
