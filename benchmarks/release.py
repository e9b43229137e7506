"""An earlier commit of this repository, installed aside so that one run can measure both."""

import argparse
import compileall
import copy
import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

import psutil

LAST_RELEASE = "646b433"
BAD_INPUT = 2
ROOT = Path(__file__).parents[1]


class Outcome(NamedTuple):
    """A plan's JSON, and the seconds and peak resident megabytes of the whole process."""

    plan: dict[str, Any]
    seconds: float
    megabytes: float

    @property
    def gap(self) -> float:
        return 1 - self.plan["throughput"] / self.plan["upper_bound"]


class Version:
    """Runs the command line of the checkout, or of the copy that is installed in ``folder``."""

    def __init__(self, name: str, folder: Path | None = None, plans: Path | None = None) -> None:
        self.name, self.plans, self.options = name, plans, []
        self._is_earlier = folder is not None
        self.environment = os.environ | ({"PYTHONPATH": str(folder)} if folder else {})
        for name in ("tiny-02", "large-01", "rooftops-01", "sndlib-polska"):  # compiles
            self.solve(name, "--time-limit", 0.1)

    def without(self, phase: str) -> "Version":
        version = copy.copy(self)
        version.name, version.options = f"no {phase}", ["--skip", phase]
        return version

    def solve(self, *arguments: object) -> Outcome | None:
        """``None`` if an earlier commit refuses the instance, whose format may be newer."""
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "plan.json")
            command = [sys.executable, "-P", "-m", "optopo", "solve", *map(str, arguments)]
            quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
            started, peak = time.perf_counter(), 0
            process = psutil.Popen(
                [*command, *self.options, "-o", path], env=self.environment, **quiet
            )
            while process.poll() is None:
                with suppress(psutil.Error):
                    peak = max(peak, process.memory_info().rss)
                time.sleep(0.02)
            if process.returncode == BAD_INPUT and self._is_earlier:
                return None
            taken, text = time.perf_counter() - started, path.read_text("utf-8")
        if self.plans:
            (self.plans / f"{time.time_ns()}.json").write_text(text, "utf-8")
        return Outcome(json.loads(text), taken, peak / 1e6)


def add_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--release", default=LAST_RELEASE, help="a commit, a pip --target, or none")
    parser.add_argument("--plans", type=Path, help="a folder to keep the checkout's plans in")


@contextmanager
def versions(arguments: argparse.Namespace) -> Iterator[list[Version]]:
    """The checkout, and then the release that the options name."""
    with tempfile.TemporaryDirectory() as folder:
        for package in ("optopo", "solvers"):  # pip does this for the release
            compileall.compile_dir(ROOT / package, quiet=2)
        found = [Version("now", plans=arguments.plans)]
        if (installed := Path(arguments.release)).is_dir():
            found.append(Version(installed.name, installed))
        elif arguments.release != "none":
            found.append(Version(arguments.release, _install(arguments.release, Path(folder))))
        yield found


def _install(commit: str, folder: Path) -> Path:
    source, target = folder / "source", folder / "installed"
    archive = subprocess.check_output(["git", "-C", ROOT, "archive", commit])
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(source, filter="data")
    pip = [sys.executable, "-m", "pip", "install", "--no-deps", "--target", target, source]
    subprocess.run(pip, check=True, capture_output=True)
    return target
