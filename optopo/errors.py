"""The exceptions that optopo raises on purpose, and how messages name the caller's options."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from difflib import get_close_matches
from types import TracebackType
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from optopo.plan import Plan

# Whether the caller knows options as flags, and the options that it lacks.
_caller: ContextVar[tuple[bool, Collection[str]]] = ContextVar("caller", default=(False, ()))
_IRREGULAR_FLAGS = {"k": "-k", "previous": "--from", "search_seconds": "--time-limit"}


class OptopoError(Exception):
    """Base of optopo's errors. The message is one line, written for the user."""


class InputError(OptopoError, ValueError):
    """A file, instance or option cannot be used; the message gives the place and the cause."""


class PlacedError(InputError):
    """An error that names its file and place already, so that `located` adds no other."""


class SolverError(OptopoError, RuntimeError):
    """A solver failed, or returned a plan that breaks a rule."""


class NoPlanError(SolverError):
    """No plan was found that carries every required demand.

    ``demands`` has the ids of those that the best attempt left out. ``proven`` says that no such
    plan exists.
    """

    def __init__(self, message: str, demands: Iterable[str] = (), proven: bool = False) -> None:
        super().__init__(message)
        self.demands, self.proven = tuple(demands), proven


class NoPathError(NoPlanError, InputError):
    """A required demand has no path even in the empty network, which is a fault of the input."""


class Interrupted(KeyboardInterrupt):
    """Ctrl-C stopped a solver. ``plan`` is the best checked plan that it had by then.

    From `optopo.stress` and `optopo.advise`, ``result`` is what they had done by then.
    """

    def __init__(self, plan: Plan, result: Any = None) -> None:
        super().__init__(plan)
        self.plan, self.result = plan, result


class located:
    """A context that puts ``place`` in front of any `InputError` raised inside it."""

    __slots__ = ("place",)

    def __init__(self, place: object) -> None:
        self.place = place

    def __enter__(self) -> None:
        return None

    def __exit__(
        self, kind: object, error: BaseException | None, traceback: TracebackType | None
    ) -> None:
        if isinstance(error, InputError) and self.place and not isinstance(error, PlacedError):
            raise type(error)(f"{self.place}: {error}") from None


@contextmanager
def speaking(*, flags: bool | None = None, without: Collection[str] = ()) -> Iterator[None]:
    """A context whose messages name ``flags`` or else keywords, and suggest none of ``without``.

    It does not reach other threads or processes, which must enter it themselves.
    """
    token = _caller.set((speaks_flags() if flags is None else flags, without))
    try:
        yield
    finally:
        _caller.reset(token)


def speaks_flags() -> bool:
    return _caller.get()[0]


def offers(name: str) -> bool:
    return name not in _caller.get()[1]


def either(command_line: str, python: str) -> str:
    """For advice that differs by more than the spelling of an option."""
    return command_line if speaks_flags() else python


def option(name: str, *values: object, of: str = "") -> str:
    """An option as the caller writes it: bare, with ``...`` for any value, or with some values.

    ``of`` is the function that has the keyword, where the caller may have called another.

    >>> def examples():
    ...     print(option("max_hops"), option("range", ...), option("duplex", True, of="read"))
    ...     print(option("decimal", "point", "comma"))
    >>> examples()
    max_hops range= duplex=True in optopo.read
    decimal="point" or "comma"
    >>> with speaking(flags=True):
    ...     examples()
    --max-hops --range --duplex
    --decimal point or comma
    """
    shown = [value for value in values if value is not ...]
    if speaks_flags():
        flag = _IRREGULAR_FLAGS.get(name, "--" + name.replace("_", "-"))
        return f"{flag} {' or '.join(str(v) for v in shown if v is not True)}".rstrip()
    literals = " or ".join(f'"{v}"' if isinstance(v, str) else str(v) for v in shown)
    return name + f"={literals}" * bool(values) + f" in optopo.{of}" * bool(of)


def did_you_mean(word: str, choices: Iterable[str]) -> str:
    """A suffix for an error message that names the nearest choice, or is empty."""
    nearest = get_close_matches(word, list(choices), n=1)
    return f" (did you mean {nearest[0]!r}?)" if nearest else ""


def missing_extra(feature: str, extra: str) -> InputError:
    """The error for a feature whose optional dependency is not installed."""
    return InputError(
        f"{feature} needs the optional extra '{extra}': "
        f'run pip install ".[{extra}]" in the optopo checkout'
    )
