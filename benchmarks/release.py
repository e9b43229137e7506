"""An earlier commit of this repository, installed aside so that one run can measure both."""

import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

FIRST_RELEASE = "ca744a0"
ROOT = Path(__file__).parents[1]


class Version:
    """Runs the command line of the checkout, or of the copy that is installed in ``folder``."""

    def __init__(self, name: str, folder: Path | None = None) -> None:
        self.name = name
        self.environment = os.environ | ({"PYTHONPATH": str(folder)} if folder else {})
        self.solve("tiny-02", "--time-limit", 0.1)  # compiles

    def command(self, *arguments: object) -> list[str]:
        return [sys.executable, "-P", "-m", "optopo", *map(str, arguments)]

    def solve(self, *arguments: object) -> dict[str, Any]:
        command = self.command("solve", *arguments, "--json")
        done = subprocess.run(command, env=self.environment, capture_output=True, check=True)
        return json.loads(done.stdout)


@contextmanager
def installed(commit: str = FIRST_RELEASE) -> Iterator[Version]:
    with tempfile.TemporaryDirectory() as folder:
        source, target = Path(folder, "source"), Path(folder, "installed")
        archive = subprocess.check_output(["git", "-C", ROOT, "archive", commit])
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(source, filter="data")
        pip = [sys.executable, "-m", "pip", "install", "--no-deps", "--target", target, source]
        subprocess.run(pip, check=True, capture_output=True)
        yield Version(commit, target)
