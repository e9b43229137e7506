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
