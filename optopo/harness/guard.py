"""A script that ends a worker, and all that it started, when standard input closes.

Only the worker's parent holds the other end, so this happens however the parent goes, even by
kill -9. A thread in the worker could not do it: a solver in compiled code may never let it run.
"""

import os
import shutil
import signal
import sys
from contextlib import suppress


def _signal_group(worker: int, name: str) -> None:
    if sys.platform != "win32":
        with suppress(OSError):
            os.killpg(worker, getattr(signal, name))


def _kill_family(worker: int) -> None:
    """Reaches the descendants that have left the worker's process group."""
    import psutil

    with suppress(psutil.Error):
        head = psutil.Process(worker)
        for process in [*head.children(recursive=True), head]:
            with suppress(psutil.Error):
                process.kill()


def main(worker: int, scratch: str) -> None:
    sys.stdin.buffer.read()
    _signal_group(worker, "SIGSTOP")  # so that it starts nothing more
    try:
        _kill_family(worker)
    finally:
        _signal_group(worker, "SIGKILL")
        shutil.rmtree(scratch, ignore_errors=True)


if __name__ == "__main__":
    main(int(sys.argv[1]), sys.argv[2])
