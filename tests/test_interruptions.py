"""No work is lost to Ctrl-C, SIGTERM, a broken stream or an odd environment."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
from random_instances import network

import optopo
from optopo.planning.damage import Damage
from optopo.support.console import show
from optopo.support.tables import Table

posix = pytest.mark.skipif(sys.platform != "linux", reason="it needs signals and /dev/full")
OWN = """import os, signal, optopo
def none(instance):
    return {}
def ended(instance):
    try:
        os.kill(os.getpid(), signal.SIGTERM)
        signal.pause()
    except KeyboardInterrupt:
        os.kill(os.getpid(), signal.SIGTERM)
        raise optopo.Interrupted(optopo.Plan.from_paths(instance, {}))
"""


@pytest.fixture
def shell(tmp_path, monkeypatch):
    """A method of our own spares each process the loading of the solvers."""
    monkeypatch.chdir(tmp_path)
    Path("own.py").write_text(OWN)

    def run(arguments, **environment):
        line = f'exec "{sys.executable}" -m optopo {arguments}'
        options = {"capture_output": True, "encoding": "utf-8", "env": os.environ | environment}
        return subprocess.run(["bash", "-c", line], **options)

    return run


@posix
def test_sigterm_acts_like_ctrl_c_and_exits_143(shell):
    done = shell("solve tiny-01 --method own:ended -o plan.json")
    assert done.returncode == 143 and optopo.read_plan("plan.json").cut_short


@posix
@pytest.mark.parametrize("streams", [">/dev/full 2>&-", ">&-", "2>/dev/full"])
def test_a_closed_or_full_stream_loses_no_plan(shell, streams):
    done = shell(f"solve tiny-01 --method own:none -o plan.json {streams}")
    assert optopo.read_plan("plan.json").blocked and "Traceback" not in done.stderr
    assert (done.returncode == 0) == ("throughput" in done.stdout) == streams.startswith("2")
    assert ("error: cannot write to standard output" in done.stderr) == (streams == ">&-")


@posix
def test_ctrl_c_during_start_up_gives_one_line(shell):
    Path("typer.py").write_text("import signal; signal.raise_signal(signal.SIGINT)")
    done = shell("list")
    assert (done.returncode, done.stderr) == (130, "Interrupted.\n")


@posix
def test_without_the_jit_one_line_says_so(shell):
    done = shell("solve tiny-01", NUMBA_DISABLE_JIT="1")
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
    assert "unset NUMBA_DISABLE_JIT" in done.stderr


@posix
def test_a_name_with_an_accent_works_in_the_c_locale(shell):
    Path("café.csv").write_text("name,x,y,gateway,download\na,0,0,yes,\nb,1,0,,5\n")
    arguments = "solve café.csv --range 2 --capacity 9 --method own:none -o é.json"
    assert shell(arguments, LC_ALL="C", PYTHONUTF8="0", PYTHONCOERCECLOCALE="0").returncode == 0
    assert optopo.read_plan("é.json").instance == "café"


@posix
def test_a_file_name_that_is_no_unicode_loses_no_plan(cli):
    Path(name := os.fsdecode(b"caf\xe9.csv")).write_text(
        "name,x,y,gateway,download\na,0,0,yes,\nb,1,0,,5\n"
    )
    cli("solve", name, "--range", 2, "--capacity", 9, "--method", "heuristic", "-o", "plan.json")
    outcome = cli("check", "plan.json")
    assert (outcome.code, outcome.err) == (0, "")


def test_ctrl_c_in_stress_gives_the_scenarios_so_far(cli, monkeypatch):
    cli("solve", "tiny-01", "--method", "heuristic", "-o", "plan.json")
    scenario, turns = Damage.scenario, iter([True, True, False] * 2)

    def interrupting(*arguments):
        if not next(turns):
            raise KeyboardInterrupt
        return scenario(*arguments)

    monkeypatch.setattr(Damage, "scenario", interrupting)
    outcome = cli("stress", "plan.json")
    assert outcome.code == 130 and outcome.out.startswith("Interrupted: this covers only 2 of")
    result = json.loads(cli("stress", "plan.json", "--json").out)
    assert len(result["scenarios"]) == 2 and result["untried"] > 0


@pytest.mark.parametrize("stage", ["backups", "one more at h"])
def test_ctrl_c_in_advise_gives_the_advice_so_far(stage):
    demands = [("h", "a", 5), ("h", "b", 3), ("h", "c", 2)]
    instance = network("h-a h-b h-c", demands, interfaces={"h": 2})

    def interrupt(report):
        if report.stage == stage:
            raise KeyboardInterrupt

    with pytest.raises(optopo.Interrupted) as stop:
        optopo.advise(
            instance, optopo.Plan.from_paths(instance, {"d0": ["l0"]}), progress=interrupt
        )
    advice = stop.value.result
    assert str(advice).startswith("Interrupted") and "gains nothing" not in str(advice)
    assert (advice.loses, advice.improved.throughput) == (
        (None, 5) if stage == "backups" else (5, 8)
    )


def test_a_wide_table_wraps_in_a_pipe_between_its_words(capsys):
    sites = [f"roof-{number}" for number in range(60)]
    show(Table("", ["What", "Path"], [["reroute", " > ".join(sites)]], 2))
    printed = capsys.readouterr().out
    assert max(map(len, printed.splitlines())) <= 121  # older releases of Rich take one too many
    assert set(sites) <= set(printed.split())


def test_nothing_slow_is_imported_before_ctrl_c_is_handled():
    code = "import sys, optopo.cli; print(*sys.modules)"
    root = Path(optopo.__file__).parent.parent
    loaded = subprocess.check_output([sys.executable, "-S", "-c", code], cwd=root, text=True)
    assert not {"typing", "importlib.util", "typer", "optopo.errors"} & set(loaded.split())
