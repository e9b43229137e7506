"""One run of a method: its deadline, its threads, its progress reports and Ctrl-C."""

import math
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import TypeVar

import numpy as np

from optopo.errors import Interrupted
from optopo.plan import Plan
from optopo.support.cores import available_cores
from optopo.support.progress import Progress, ProgressCallback, ignore_progress

_Result = TypeVar("_Result")
_REPORT_SECONDS = 0.1
DEFAULT_SECONDS = 10.0


class Run:
    """Compiled code cannot read the clock or see a signal, so it watches ``halt[0]`` instead."""

    def __init__(
        self,
        time_limit: float | None = None,
        threads: int | None = None,
        progress: ProgressCallback = ignore_progress,
    ) -> None:
        self.started = time.perf_counter()
        self.time_limit = math.inf if time_limit is None else time_limit
        self.threads = threads or available_cores()
        self.progress = progress
        self.halt = np.zeros(1, np.int64)
        self.interrupted = False
        self._parts: list[Run] = []

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self.started

    @property
    def remaining(self) -> float:
        return max(0.0, self.time_limit - self.elapsed)

    @property
    def budget(self) -> float:
        """The time to plan for, which is finite even where there is no limit."""
        return self.time_limit if math.isfinite(self.time_limit) else DEFAULT_SECONDS

    @property
    def over(self) -> bool:
        return bool(self.halt[0]) or self.remaining == 0

    def share(self, fraction: float) -> "Run":
        """A part of this run, with a fraction of the time that is left. It is halted with it."""
        part = Run(fraction * self.remaining, self.threads, self.progress)
        self._parts.append(part)
        part.halt[0] = self.halt[0]
        return part

    def within(self, seconds: float | None) -> "Run":
        """A part that has what is left, but no more than ``seconds``."""
        part = self.share(1)
        part.time_limit = min(part.time_limit, math.inf if seconds is None else seconds)
        return part

    def stop(self) -> None:
        self.halt[0] = 1
        for part in self._parts:
            part.stop()

    def _enforce_deadlines(self) -> float:
        """Halt whatever is out of time. Returns the time until the next deadline."""
        if self.over:
            self.stop()
            return math.inf
        return min([self.remaining, *(part._enforce_deadlines() for part in self._parts)])

    def watch(self, work: Callable[[], _Result], status: Callable[[], Progress]) -> _Result:
        """Do ``work`` on another thread, and halt it at the deadline or on Ctrl-C."""
        with ThreadPoolExecutor(1) as pool:
            future = pool.submit(work)
            try:
                while not future.done():
                    try:
                        pause = min(self._enforce_deadlines(), _REPORT_SECONDS)
                        if not wait([future], pause).done:
                            self.progress(status())
                    except KeyboardInterrupt:
                        self.interrupted = True
                        self.stop()
            except BaseException:
                self.stop()
                raise
            return future.result()

    def conclude(self, plan: Plan) -> Plan:
        if self.interrupted:
            raise Interrupted(plan)
        return plan
