"""Timing a solver without its start-up, also when it is a user's solver that calls one of ours."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from time import perf_counter

from optopo.support.progress import Progress, ProgressCallback


@dataclass
class Stopwatch:
    progress: ProgressCallback
    started: float

    def seconds(self) -> float:
        return perf_counter() - self.started


_running: ContextVar[tuple[Stopwatch, ...]] = ContextVar("stopwatches", default=())


@contextmanager
def start_up() -> Iterator[None]:
    """Take the time spent inside off every running stopwatch."""
    began = perf_counter()
    yield
    for stopwatch in _running.get():
        stopwatch.started += perf_counter() - began


@contextmanager
def timed(solver: object, progress: ProgressCallback) -> Iterator[Stopwatch]:
    """Call the solver's ``prepare`` hook, if it has one, and then start a stopwatch."""
    outer = _running.get()

    def tell_everyone(report: Progress) -> None:
        for callback in (progress, *(stopwatch.progress for stopwatch in outer)):
            callback(report)

    if prepare := getattr(solver, "prepare", None):
        with start_up():
            prepare(tell_everyone)
    stopwatch = Stopwatch(progress, perf_counter())
    token = _running.set((*outer, stopwatch))
    try:
        yield stopwatch
    finally:
        _running.reset(token)
