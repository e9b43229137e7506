import json
import re
import shlex
import subprocess
import sys
import threading
from functools import partial
from pathlib import Path

import pytest
from harness import toys
from harness.support import start

import optopo
from optopo import InputError
from optopo.methods import registry

pytestmark = pytest.mark.slow

DOCS = Path(__file__).parents[2] / "docs"

SCRIPT = """
import dataclasses, functools, sys
import optopo
from harness.toys import one_hop

NAMES = {"tiny-01", "tiny-02", "tiny-03"}
CHOICE = int(sys.argv[1])

@functools.cache
def choose(depth):
    return choose(depth - 1) if depth else CHOICE

def plain(instance):
    return one_hop(instance)[choose(2)] if instance.name in NAMES else {}

@dataclasses.dataclass
class Solver:
    position: int

    def __call__(self, instance):
        return one_hop(instance)[self.position]

result = optopo.compare("tiny-01", [plain, Solver(0), lambda _: {}], out="out", jobs=2)
print([(row.method, row.reused, row.error) for row in result.rows])
"""


def blocks(page, language):
    return re.findall(rf"```{language}[^\n]*\n(.*?)```", (DOCS / page).read_text(), re.DOTALL)


def test_the_documented_solver_runs_as_documented(cli, module):
    source = blocks("plugins.md", "python")[0]
    assert len(source.splitlines()) == 20
    module("mysolver", source)
    outcome = cli(*shlex.split(blocks("plugins.md", "sh")[0])[1:], "--json")
    heuristic, mine = json.loads(outcome.out)["summary"]
    assert (outcome.code, heuristic["runs"], mine["runs"]) == (0, 8, 24)
    assert 0 < mine["proven"]["mean"] < 0.5


def test_a_script_needs_no_main_guard_and_its_functions_are_resumed(monkeypatch):
    Path("script.py").write_text(SCRIPT)

    def run(choice, hash_seed):
        monkeypatch.setenv("PYTHONHASHSEED", hash_seed)
        return subprocess.check_output([sys.executable, "script.py", choice], text=True).strip()

    def rows(*reused):
        return str(list(zip(["plain", "Solver", "lambda"], reused, [None] * 3, strict=True)))

    assert run("0", "1") == rows(False, False, False)
    assert run("0", "2") == rows(True, True, True)
    assert run("1", "3") == rows(False, True, True)


def test_callables_get_names_of_their_own_and_no_trust():
    def exact(instance):
        return toys.boasts(instance)

    result = optopo.compare("tiny-01", [exact, partial(toys.lucky, seed=1), toys.lucky], jobs=2)
    assert result.ok and result.methods == ("exact-2", "lucky", "lucky-2")
    assert result.rows[0].status == "feasible"
    with pytest.raises(InputError, match="cannot be the name"):
        optopo.compare("tiny-01", {"exact": exact})


def test_a_partial_keeps_its_own_settings(calls):
    optopo.compare("tiny-01", {"mine": partial(toys.lucky, seed=7)})
    assert [call["seed"] for call in calls()] == [7]


def test_the_values_in_a_closure_are_part_of_its_version():
    def run(position):
        mine = {"mine": lambda instance: toys.one_hop(instance)[position]}
        return optopo.compare("tiny-01", mine, out="out").rows[0]

    first, second, again = run(0), run(1), run(0)
    assert first.throughput != second.throughput
    assert again.reused and again == first


def test_a_callable_that_cannot_travel_is_refused():
    lock = threading.Lock()
    with pytest.raises(InputError, match="module:function"):
        optopo.compare("tiny-01", lambda instance: lock and {})


def test_an_entry_point_joins_by_name_and_its_release_counts(module, tmp_path, monkeypatch):
    module("plug", "def solve(instance):\n return {}")
    info = tmp_path / "plug-1.dist-info"
    info.mkdir()
    (info / "entry_points.txt").write_text("[optopo.solvers]\nplugged = plug:solve\n")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(registry, "_registered", registry._registered.__wrapped__)

    def run(release):
        (info / "METADATA").write_text(f"Name: plug\nVersion: {release}\n")
        (row,) = optopo.compare("tiny-01", "plugged", out="out").rows
        return row.method, row.throughput, row.reused

    assert [run(release) for release in (1, 1, 2)] == [
        ("plugged", 0, was_reused) for was_reused in (False, True, False)
    ]


def test_printing_does_not_spoil_json(module):
    noise = "print('chatter'); os.write(1, b'raw\\n')"
    module("noisy", f"import os\n{noise}\ndef solve(instance):\n {noise}\n return {{}}")
    out, err = start("tiny-01", "--methods", "noisy:solve", "--json").communicate(timeout=60)
    assert json.loads(out)["rows"][0]["throughput"] == 0
    assert "chatter" in err and "raw" in err
