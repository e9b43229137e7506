"""Finding a CBC that runs on this machine."""

import platform
import shutil
import subprocess
import sys
import warnings
from functools import cache

from ..log import logger

# The CBC that PuLP 3 bundles for macOS is an x86 program, which needs Rosetta there.
_APPLE_SILICON = sys.platform == "darwin" and platform.machine() == "arm64"


def cbc_program() -> str:
    """PuLP 3 bundles CBC; PuLP 4 finds the one that its ``cbc`` extra installs."""
    import pulp

    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
        kinds = filter(None, (getattr(pulp, name, None) for name in ("PULP_CBC_CMD", "COIN_CMD")))
        found = (shutil.which(kind().path) for kind in kinds if kind().available())
        for program in filter(None, found):
            if not _APPLE_SILICON or _starts(program):
                return str(program)
    raise RuntimeError('CBC was not found: run pip install "pulp[cbc]", or use the back end highs')


@cache
def cbc_runs() -> bool:
    """Warns once if not. Loading PuLP is slow, so this looks only where there is reason to."""
    if _APPLE_SILICON:
        try:
            cbc_program()
        except RuntimeError:
            logger.warning(
                "warning: no CBC runs on this Mac, so HiGHS takes its place where it can. "
                "To get one, run brew install cbc or install Rosetta"
            )
            return False
    return True


def cbc_or_highs() -> str:
    """Both solve the same model."""
    return "cbc" if cbc_runs() else "highs"


def _starts(program: str) -> bool:
    nowhere = subprocess.DEVNULL
    try:
        with subprocess.Popen([program], stdin=nowhere, stdout=nowhere, stderr=nowhere) as cbc:
            cbc.kill()
    except OSError:
        return False
    return True
