"""The exceptions that optopo raises on purpose."""

from __future__ import annotations

from collections.abc import Iterable
from difflib import get_close_matches
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from optopo.plan import Plan


class OptopoError(Exception):
    """Base of optopo's errors. The message is one line, written for the user."""


class InputError(OptopoError, ValueError):
    """A file, instance or option cannot be used; the message gives the place and the cause."""


class SolverError(OptopoError, RuntimeError):
    """A solver failed, or returned a plan that breaks a rule."""


class Interrupted(KeyboardInterrupt):
    """Ctrl-C stopped a solver. ``plan`` is the best checked plan that it had by then."""

    def __init__(self, plan: Plan) -> None:
        super().__init__(plan)
        self.plan = plan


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
