"""Child processes that cannot outlive their parent, and leave no process or file behind.

Run as a script, this file is the guard: it ends one child when its own standard input closes. Only
the parent holds the other end, so that happens however the parent goes, even by kill -9. A thread
in the child could not do it: the child may be suspended, or in compiled code that never yields.
"""

import os
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Mapping
from contextlib import ExitStack, suppress
from typing import IO, Any

_START = "import sys; sys.path[:] = sys.argv[1:]; from {} import main; main()"
_DYING_SECONDS = 0.2


class Child:
    """Python running ``module.main()``, with pipes to it and a temporary folder of its own.

    It is a plain subprocess. Those of `multiprocessing` would import the user's script again, and
    could have no children of their own under Dask.
    """

    def __init__(
        self, module: str, environment: Mapping[str, str], stderr: int | None = None
    ) -> None:
        self._scratch = tempfile.mkdtemp(prefix="optopo-")
        path = [entry for entry in sys.path if isinstance(entry, str)]
        with ExitStack() as undo:
            undo.callback(shutil.rmtree, self._scratch, ignore_errors=True)
            self.process = _python(
                *("-u", "-c", _START.format(module), *path),
                stdout=subprocess.PIPE,
                stderr=stderr,
                env={**os.environ, **environment, "TMPDIR": self._scratch},
            )
            undo.enter_context(self.process)
            undo.callback(self.process.kill)
            pid = str(self.process.pid)
            self._guard = _python(__file__, pid, self._scratch, stdout=subprocess.DEVNULL)
            undo.pop_all()
        assert self.process.stdin and self.process.stdout
        self.requests: IO[bytes] = self.process.stdin
        self.replies: IO[bytes] = self.process.stdout

    @property
    def alive(self) -> bool:
        return self.process.poll() is None

    def pause(self) -> None:
        _tell_family(self.process.pid, "suspend")

    def resume(self) -> None:
        _tell_family(self.process.pid, "resume")

    def interrupt(self) -> None:
        """Pass Ctrl-C on to it and its children, where the system can."""
        _signal_group(self.process.pid, "SIGINT")

    def end(self) -> None:
        if self._guard.returncode is None:
            _end(self.process.pid, self._scratch)
        for process in (self.process, self._guard):
            process.kill()
            process.wait()
            with suppress(OSError):
                process.stdin.close()  # type: ignore[union-attr]

    def cause_of_death(self) -> str:
        with suppress(subprocess.TimeoutExpired):
            self.process.wait(timeout=1)
        self.end()
        status = self.process.returncode
        if status >= 0:
            return f"its process exited with status {status}"
        return f"{signal.strsignal(-status)} (signal {-status})"


def _python(*arguments: str, **settings: Any) -> "subprocess.Popen[bytes]":
    """Start Python out of reach of the terminal's Ctrl-C, which is the parent's to handle."""
    return subprocess.Popen(
        [sys.executable, "-P", *arguments],
        stdin=subprocess.PIPE,
        start_new_session=True,
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        **settings,
    )


def _tell_family(child: int, action: str) -> list[Any]:
    """Suspend, resume or kill a process and its descendants, whatever groups they are in."""
    import psutil

    family = []
    with suppress(psutil.Error):
        head = psutil.Process(child)
        family = [head, *head.children(recursive=True)]
    for process in family:
        with suppress(psutil.Error):
            getattr(process, action)()
    return family


def _signal_group(child: int, name: str) -> None:
    """The group also holds the orphans of a child that has crashed."""
    if sys.platform != "win32":
        with suppress(OSError):
            os.killpg(child, getattr(signal, name))


def _end(child: int, scratch: str) -> None:
    _signal_group(child, "SIGSTOP")  # so that it starts nothing more
    try:
        _wait_for_death(_tell_family(child, "kill"))
    finally:
        _signal_group(child, "SIGKILL")
        shutil.rmtree(scratch, ignore_errors=True)


def _wait_for_death(family: list[Any]) -> None:
    """Without reaping them, which would lose the exit status."""
    import psutil

    deadline = time.monotonic() + _DYING_SECONDS
    for process in family:
        with suppress(psutil.Error):
            while process.status() != psutil.STATUS_ZOMBIE and time.monotonic() < deadline:
                time.sleep(0.001)


if __name__ == "__main__":
    sys.stdin.buffer.read()
    _end(int(sys.argv[1]), sys.argv[2])
