"""Making sure that no solver outlives its run."""

from contextlib import suppress

import psutil

# How long a solver that was asked to stop gets to hand over its best solution.
GRACE_SECONDS = 0.8


def kill_descendants(pid: int) -> None:
    with suppress(psutil.Error):
        children = psutil.Process(pid).children(recursive=True)
        for child in children:
            with suppress(psutil.Error):
                child.kill()
        psutil.wait_procs(children, timeout=0.2)
