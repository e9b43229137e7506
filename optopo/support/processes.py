"""Child processes that cannot outlive their parent, and leave no process or file behind.

Pickles go down to a child, and lines of JSON come back, so the parent runs nothing that it sends.

Run as a script, this file is the guard: it ends one child when its own standard input closes. Only
the parent holds the other end, so that happens however the parent goes, even by kill -9. A thread
in the child could not do it: the child may be suspended, or in compiled code that never yields.
"""

import json
import os
import pickle
import queue
import re
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, suppress
from functools import cache
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path
from typing import IO, Any

_START = "import sys; sys.path[:] = sys.argv[1:]; from {} import main; main()"
_DYING_SECONDS = 0.2
_PYTHON_NAME = re.compile(r"python[\d.]*w?(\.exe)?", re.IGNORECASE)
_TELL_ABI = "from importlib.machinery import EXTENSION_SUFFIXES; print(*EXTENSION_SUFFIXES)"
_TELLING_SECONDS = 20
# Under a host that has no console, Windows would open one for each child.
_NO_WINDOW = getattr(subprocess, "CREATE_NO_WINDOW", 0)


class Child:
    """Python running ``module.main()``, with pipes to it and a temporary folder of its own.

    It is a plain subprocess. Those of `multiprocessing` would import the user's script again, and
    could have no children of their own under Dask. What it prints goes to our standard error,
    unless ``output`` is another file descriptor or a function to call with each line.
    """

    def __init__(
        self,
        module: str,
        environment: Mapping[str, str],
        output: int | Callable[[str], object] | None = None,
    ) -> None:
        self._scratch = tempfile.mkdtemp(prefix="optopo-")
        path = [entry for entry in sys.path if isinstance(entry, str)]
        with ExitStack() as undo:
            undo.callback(shutil.rmtree, self._scratch, ignore_errors=True)
            self.process = _python(
                *("-u", "-c", _START.format(module), *path),
                stdout=subprocess.PIPE,
                stderr=subprocess.PIPE if callable(output) else output,
                env={**os.environ, **environment, "TMPDIR": self._scratch},
            )
            undo.enter_context(self.process)
            undo.callback(self.process.kill)
            pid = str(self.process.pid)
            self._guard = _python(__file__, pid, self._scratch, *path, stdout=subprocess.DEVNULL)
            undo.pop_all()
        self._outbox: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()
        threading.Thread(target=self._write, daemon=True).start()
        if callable(output):
            threading.Thread(target=self._forward, args=(output,), daemon=True).start()

    def send(self, message: object) -> None:
        """Returns at once, even if a busy child has left the pipe full."""
        self._outbox.put(pickle.dumps(message))

    def messages(self) -> Iterator[tuple[str, Any]]:
        """Each one's kind and value, until the child ends."""
        for line in _lines(self.process.stdout):
            try:
                kind, value = json.loads(line)
            except (TypeError, ValueError):  # cut off by a crash, or printed at start-up
                continue
            yield kind, value

    def _write(self) -> None:
        assert self.process.stdin
        with suppress(OSError, ValueError):  # it has ended
            for message in iter(self._outbox.get, None):
                self.process.stdin.write(message)
                self.process.stdin.flush()

    def _forward(self, output: Callable[[str], object]) -> None:
        for line in _lines(self.process.stderr):
            output(line.decode(errors="replace"))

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
        self._outbox.put(None)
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


class Parent:
    """A child's end of the pipes. The standard streams are moved aside, so it may print."""

    def __init__(self) -> None:
        self._requests, self._replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        os.dup2(2, 1)
        self._lock = threading.Lock()

    def send(self, kind: str, value: object = None) -> None:
        with self._lock:
            self._replies.write(json.dumps([kind, value], default=float).encode() + b"\n")
            self._replies.flush()

    def messages(self) -> Iterator[Any]:
        """Until the parent has gone."""
        with suppress(EOFError, OSError, pickle.UnpicklingError):
            while True:
                yield pickle.load(self._requests)


def _lines(pipe: IO[bytes] | None) -> Iterator[bytes]:
    assert pipe
    with pipe:
        yield from pipe


def _python(*arguments: str, **settings: Any) -> "subprocess.Popen[bytes]":
    """Start Python out of reach of the terminal's Ctrl-C, which is the parent's to handle."""
    if (program := interpreter()) is None:
        raise FileNotFoundError("this program has no Python interpreter that can be started")
    window = 0 if program == sys.executable else _NO_WINDOW
    return subprocess.Popen(
        [program, "-P", *arguments],
        stdin=subprocess.PIPE,
        start_new_session=True,
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0) | window,
        **settings,
    )


@cache
def interpreter() -> str | None:
    """In a host such as QGIS, ``sys.executable`` is the host, which must not be started again."""
    if getattr(sys, "frozen", False):  # no other Python can import the modules packed into it
        return None
    own = Path(sys.executable or "")
    if _PYTHON_NAME.fullmatch(own.name):
        return sys.executable
    homes = [sys.exec_prefix, sys.base_exec_prefix, str(own.parent)]
    folders = [Path(home, inner) for home in homes for inner in ("bin", "Scripts", "")]
    names = [f"python3.{sys.version_info.minor}", "python3", "python", "python.exe"]
    candidates = (folder / name for folder in folders for name in names)
    return next((str(path) for path in candidates if path.is_absolute() and _fits(path)), None)


def _fits(program: Path) -> bool:
    """Whether it starts, and can load the compiled libraries that this process has."""
    with suppress(OSError, subprocess.SubprocessError):
        told = subprocess.check_output(
            [program, "-P", "-c", _TELL_ABI],
            stdin=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            timeout=_TELLING_SECONDS,
            creationflags=_NO_WINDOW,
        )
        return told.decode(errors="replace").split() == EXTENSION_SUFFIXES
    return False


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
    sys.path[:] = sys.argv[3:]  # a host may keep psutil where its interpreter does not look
    sys.stdin.buffer.read()
    _end(int(sys.argv[1]), sys.argv[2])
