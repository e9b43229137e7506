import os
import subprocess
import sys

import pytest

pytestmark = pytest.mark.slow


def test_with_no_writable_cache_it_compiles_says_so_and_solves(tmp_path):
    # Root can write anywhere, so a read-only install is played by refusing Numba's own probe.
    script = (
        "from numba.core import caching\n"
        "def refuse(locator): raise PermissionError\n"
        "caching._CacheLocator.ensure_cache_path = refuse\n"
        "import optopo.cli\n"
        "optopo.cli.main(['solve', 'tiny-01', '--method', 'heuristic'])"
    )
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, env=environment
    )
    assert done.stderr.startswith("Compiling")
    assert "154.4 of 311.47" in done.stdout
    assert not list(tmp_path.iterdir())


SMALLEST_KERNEL = """
import numpy as np
from optopo_solvers.kernel import reach
print(reach.hop_distances(3, np.array([0, 1]), np.array([1, 2]), np.array([0])).tolist())
print("compiled" if reach._search.stats.cache_misses else "loaded")
"""


def run_in_a_new_process(cache, before=""):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(cache)}
    command = f"{before} exec {sys.executable} -"
    settings = {"shell": True, "text": True, "env": environment, "input": SMALLEST_KERNEL}
    distances, how = subprocess.check_output(command, **settings).splitlines()
    assert distances == "[[0, 1, 2]]"
    return how


@pytest.mark.skipif(os.name != "posix", reason="uses ulimit")
def test_a_cache_that_cannot_be_written_or_is_damaged_is_done_without_and_rebuilt(tmp_path):
    assert run_in_a_new_process(tmp_path, "ulimit -f 8;") == "compiled"
    assert run_in_a_new_process(tmp_path) == "compiled"
    (index,), (code,) = (list(tmp_path.rglob(pattern)) for pattern in ("*.nbi", "*.nbc"))
    whole = code.read_bytes()
    code.write_bytes(whole[:200] + bytes(300) + whole[500:])
    assert run_in_a_new_process(tmp_path) == "compiled"
    assert run_in_a_new_process(tmp_path) == "loaded"
    index.write_bytes(index.read_bytes()[:40])
    assert run_in_a_new_process(tmp_path) == "compiled"


@pytest.mark.parametrize(
    ("name", "protect", "needed", "unused"),
    [
        ("tiny-01", None, "_sweep", "_invert anneal_topology pairs"),
        ("shapes-mesh-36", None, "_invert", "budget pairs anneal_connectivity"),
        ("shapes-mesh-36", True, "pairs", "budget"),
    ],
)
def test_search_compiles_what_it_needs_before_its_clock_starts(name, protect, needed, unused):
    program = f"""
import sys, numba, optopo
def compiled():
    modules = [module for name, module in sys.modules.items() if name.startswith("optopo_solvers")]
    found = {{f for module in modules for f in vars(module).values() if hasattr(f, "py_func")}}
    kinds = [(f.py_func.__name__, s) for f in found for s in f.signatures if f._cache.cache_path]
    budget = [s for name, s in kinds if name == "anneal" and numba.none not in s]
    budget += [s for _, s in kinds if "Prizes" in str(s)]
    pairs = [s for _, s in kinds if "Pairs" in str(s)]
    return sorted(name for name, _ in kinds) + ["budget"] * len(budget) + ["pairs"] * len(pairs)
seen = []
from optopo_solvers.control.driver import Driver
follow = Driver.follow
Driver.follow = lambda *given: (seen.append(compiled()), follow(*given))
optopo.solve(optopo.read({name!r}, protect={protect}), time_limit=0.5)
print(seen == [compiled()], *compiled())
"""
    printed = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    unchanged, *loaded = printed.stdout.split() or [printed.stderr]
    assert (unchanged, needed in loaded, set(unused.split()) & set(loaded)) == ("True", True, set())


def test_a_second_process_compiles_beside_the_first(tmp_path):
    program = """
from numba.core import event
from optopo_solvers import preparation
from optopo_solvers.rollout.restoring import _warm_up_reach
from numba import njit
preparation.available_cores = lambda: 2
with event.install_recorder("numba:compile") as compiled:
    kernels = [lambda _: njit(lambda: 0)()]
    preparation.compile_kernels(kernels, lambda progress: None, beside=[_warm_up_reach])
names = {event.data["dispatcher"].py_func.__name__ for _, event in compiled.buffer}
print("<lambda>" in names, "_search" in names)
"""
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    printed = subprocess.check_output([sys.executable, "-c", program], text=True, env=environment)
    assert printed == "True False\n"
    assert len(list(tmp_path.rglob("*.nbc"))) == 1
