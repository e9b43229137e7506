import compileall
import gc
import os
import signal
import sys
from dataclasses import dataclass
from pathlib import Path

import forked_children
import pytest
from hypothesis import HealthCheck, settings

from optopo.cli import main
from optopo.harness.references import Evidence
from optopo.support import processes
from optopo.support.cores import available_cores

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=int(os.environ.get("OPTOPO_EXAMPLES", "30")),
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

# NumPy would start a thread for each core in every child process, which only slows the start.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

# With the large libraries loaded, the collector's full passes would take a tenth of the time.
gc.set_threshold(50_000, 20, 100)

# A background job ignores Ctrl-C, and so would the programs that the tests interrupt.
signal.signal(signal.SIGINT, signal.default_int_handler)


if sys.platform == "linux":
    processes._python = forked_children.python

_DROPPED_BOUND = "That bound is wrong and was dropped"
_WARNINGS = pytest.StashKey()


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_auto_num_workers():
    """One more than the cores, since many tests wait for a time limit or a child process."""
    return available_cores() + 1


def pytest_sessionstart(session):
    """Compile once, before the workers start and each would do so on its own."""
    if getattr(session.config.option, "numprocesses", None):
        for package in ("optopo", "solvers"):  # or else, where bytecode is off, each child does
            compileall.compile_dir(session.config.rootpath / package, quiet=2)
        forked_children.compile_kernels()


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item, call):
    """A bound that a plan exceeds is dropped, so no assertion on the plan would ever see it."""
    report = yield
    said = report.caplog + report.capstderr + "".join(item.stash.get(_WARNINGS, []))
    unasked = _DROPPED_BOUND in said and not item.get_closest_marker("drops_a_bound")
    if unasked and report.when == "call" and report.passed:
        report.outcome, report.longrepr = "failed", f"A wrong bound was dropped:\n{said}"
    return report


@pytest.fixture(autouse=True)
def _watch_the_harness(request, monkeypatch):
    """It drops bounds too, and says so in its result instead of the log."""
    warnings = request.node.stash[_WARNINGS] = []
    drop = Evidence._drop_contradicted

    def watched(evidence):
        drop(evidence)
        warnings.extend(evidence.warnings)

    monkeypatch.setattr(Evidence, "_drop_contradicted", watched)


@pytest.fixture(autouse=True)
def _real_children(request, monkeypatch):
    if request.node.get_closest_marker("real_children"):
        monkeypatch.setattr(processes, "_python", forked_children.real_python)


@pytest.fixture
def shared():
    """Other people's benchmark files, which lie beside the checkout or are absent."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not folder.is_dir():
        pytest.skip("other people's files are not in a folder shared beside the checkout")
    return folder


@dataclass
class Outcome:
    code: int
    out: str
    err: str


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Run the command line in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        capsys.readouterr()
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Outcome(stop.value.code, *capsys.readouterr())

    return run
