"""Timing a solver without its start-up, also when it is a user's solver that calls one of ours."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from time import perf_counter
from typing import TypeVar

from optopo.support.progress import Progress, ProgressCallback, ignore_progress

_Solver = TypeVar("_Solver")


@dataclass
class Stopwatch:
    progress: ProgressCallback
    started: float

    def seconds(self) -> float:
        return perf_counter() - self.started


_running: ContextVar[tuple[Stopwatch, ...]] = ContextVar("stopwatches", default=())


@contextmanager
def start_up(progress: ProgressCallback = ignore_progress) -> Iterator[ProgressCallback]:
    """Take the time spent inside off every running stopwatch. Gives a callback that tells all."""
    began, running = perf_counter(), _running.get()

    def tell_everyone(report: Progress) -> None:
        for callback in (progress, *(stopwatch.progress for stopwatch in running)):
            callback(report)

    yield tell_everyone
    for stopwatch in running:
        stopwatch.started += perf_counter() - began


def prepared(solver: _Solver, progress: ProgressCallback) -> _Solver:
    """After calling its ``prepare`` hook, if it has one."""
    if prepare := getattr(solver, "prepare", None):
        with start_up(progress) as tell_everyone:
            prepare(tell_everyone)
    return solver


@contextmanager
def timed(solver: object, progress: ProgressCallback) -> Iterator[Stopwatch]:
    """Prepare the solver, and then start a stopwatch."""
    prepared(solver, progress)
    stopwatch = Stopwatch(progress, perf_counter())
    token = _running.set((*_running.get(), stopwatch))
    try:
        yield stopwatch
    finally:
        _running.reset(token)
