"""The command line. Each command has a module of its own and imports heavy code only when run.

This module prepares the process: its signals, streams and encoding. It loads `commands` only after
that, so that Ctrl-C during start-up is no different from a later one.

May import: anything. Nothing but ``__main__`` imports it.
"""

import _thread
import errno
import gc
import io
import os
import signal
import sys
from importlib import import_module

# Not from `typing`, which takes longer to import than all else that comes before the handler.
TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any

_SIGNALLED = 128
_WINDOWS = os.name == "nt"


def __getattr__(name: str) -> "Any":
    if name == "app":
        return import_module("optopo.cli.commands").app
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def main(arguments: "Sequence[str] | None" = None) -> None:
    import_module("optopo.cli.commands").run(arguments)


def run_as_program() -> None:
    # Loading Numba makes so many objects that collecting them, also at exit, is a fifth of a run.
    gc.set_threshold(100_000)
    signals, status, output = _Signals(), None, None
    try:
        signals.listen()
        _leave_ascii()
        output, _ = _guard("stdout", 1), _guard("stderr", 2)
        main()
    except SystemExit as stop:
        status = stop.code
    except BaseException as error:
        # A library that is being imported may turn Ctrl-C into an error of its own.
        if not (signals.received or isinstance(error, KeyboardInterrupt)):
            raise
        print("Interrupted.", file=sys.stderr)
        status = _SIGNALLED + signal.SIGINT
    finally:
        signals.ignore()
        gc.freeze()
    sys.stdout.flush()
    if output and output.error and not _is_broken_pipe(output.error):
        print(f"error: cannot write to standard output: {output.error.strerror}", file=sys.stderr)
        status = status or 1
    sys.exit(_SIGNALLED + signal.SIGTERM if signal.SIGTERM in signals.received else status)


def _is_broken_pipe(error: OSError) -> bool:
    """That only means that its reader, such as head, has seen enough."""
    return error.errno == errno.EPIPE or (_WINDOWS and error.errno == errno.EINVAL)


class _Signals:
    """A handler that makes SIGTERM, with which schedulers end a job, act like Ctrl-C."""

    def __init__(self) -> None:
        self.received: list[signal.Signals] = []
        self._numbers = [
            n for n in (signal.SIGINT, signal.SIGTERM) if signal.getsignal(n) != signal.SIG_IGN
        ]

    def listen(self) -> None:
        sys.unraisablehook = self._on_unraisable
        for number in self._numbers:
            signal.signal(number, self._interrupt)

    def ignore(self) -> None:
        for number in self._numbers:
            signal.signal(number, signal.SIG_IGN)

    def _interrupt(self, number: int, frame: object) -> None:
        # It may be sent to the process and again to its group, and asks for no more haste by that.
        if number != signal.SIGTERM or number not in self.received:
            self.received.append(signal.Signals(number))
            raise KeyboardInterrupt

    def _on_unraisable(self, unraisable: "Any") -> None:
        """Python drops an exception in a finaliser or a callback, so the signal is sent again."""
        if isinstance(unraisable.exc_value, KeyboardInterrupt) and self.received:
            _thread.start_new_thread(_thread.interrupt_main, (self.received.pop(),))
        else:
            sys.__unraisablehook__(unraisable)


class _Stream(io.FileIO):
    """An output stream that drops everything after its first ``error``, so that work goes on."""

    error: OSError | None = None

    def write(self, data: "Any") -> int:
        if self.error is None:
            try:
                return super().write(data)
            except OSError as error:
                self.error = error
        return len(data)


def _guard(name: str, descriptor: int) -> _Stream | None:
    old = getattr(sys, name)
    if old is None:  # it is closed, and the next file to be opened must not take its place
        os.dup2(os.open(os.devnull, os.O_RDONLY if descriptor == 1 else os.O_WRONLY), descriptor)
        os.set_inheritable(descriptor, True)
    elif old is not getattr(sys, f"__{name}__") or (_WINDOWS and old.isatty()):
        return None
    # Windows gives a file or a pipe its legacy code page, which lacks most letters.
    in_utf8 = old is None or (_WINDOWS and not os.environ.get("PYTHONIOENCODING"))
    raw = _Stream(descriptor, "w", closefd=False)
    stream = io.TextIOWrapper(
        io.BufferedWriter(raw),
        encoding="utf-8" if in_utf8 else old.encoding,
        errors="backslashreplace",
        line_buffering=bool(old and (old.line_buffering or old.write_through)),
    )
    setattr(sys, name, stream)
    return raw


def _leave_ascii() -> None:
    """In a strict C locale Python cannot name a file such as café.csv, so it restarts in UTF-8."""
    if sys.getfilesystemencoding() == "ascii" and sys.orig_argv[1:] and not hasattr(sys, "frozen"):
        command = [sys.executable, "-X", "utf8", *sys.orig_argv[1:]]
        if not any(word.startswith(("utf8", "-Xutf8")) for word in sys.orig_argv):
            os.execve(sys.executable, command, os.environ | {"PYTHONUTF8": "1"})
