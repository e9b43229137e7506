import json
import sys
from pathlib import Path

import pytest


@pytest.fixture(autouse=True)
def calls(tmp_path, monkeypatch):
    """Work in an empty folder. The fixture's value lists the calls of the toy solvers so far."""
    log = tmp_path / "calls.log"
    log.touch()
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("TOY_LOG", str(log))
    monkeypatch.setenv("PYTHONPATH", str(Path(__file__).parents[1]), prepend=":")
    return lambda: [json.loads(line) for line in log.read_text().split("\n")[:-1]]


@pytest.fixture
def hold(tmp_path, monkeypatch):
    """The file that keeps the solver `held` waiting on tiny-03."""
    monkeypatch.setenv("TOY_HOLD", "tiny-03")
    file = tmp_path / "calls.log.hold"
    file.touch()
    yield file
    file.unlink(missing_ok=True)


@pytest.fixture
def module(tmp_path):
    """Write a user's module, which this process forgets after the test."""
    packages = set()

    def write(name, text):
        path = tmp_path.joinpath(*name.split(".")).with_suffix(".py")
        path.parent.mkdir(exist_ok=True)
        path.write_text(text)
        packages.add(name.partition(".")[0])

    yield write
    for name in [name for name in sys.modules if name.partition(".")[0] in packages]:
        del sys.modules[name]
