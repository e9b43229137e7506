"""A run of a method, or a part of one: its budget, its threads, its reports and Ctrl-C."""

import math
import queue
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import numpy as np

from optopo.errors import Interrupted
from optopo.plan import Plan
from optopo.support.cores import available_cores
from optopo.support.progress import Progress, ProgressCallback, ignore_progress

from .clock import Deadline
from .log import logger

_Result = TypeVar("_Result")
_REPORT_SECONDS = 0.1
# A count of rounds gives way to the clock once it lags by this share of its budget.
MOST_LAG = 0.25


class Run(Deadline):
    """A budget of seconds and of annealing ``rounds``, either of which may be infinite.

    Compiled code cannot read the clock or see a signal, so it watches ``halt[0]`` instead. A part
    has the ``name`` of its phase. The ``root`` knows how many threads are ``busy`` in the
    background, and whether the clock has ``hurried`` work that was to go by a count.
    """

    def __init__(
        self,
        time_limit: float | None = None,
        threads: int | None = None,
        progress: ProgressCallback = ignore_progress,
        rounds: float | None = None,
    ) -> None:
        super().__init__(time_limit)
        self.threads, self.progress = threads or available_cores(), progress
        self.rounds = self._all_rounds = math.inf if rounds is None else rounds
        self.name, self.parent, self.root = "", self, self
        self.halt = np.zeros(1, np.int64)
        self.interrupted = self.hurried = False
        self.busy = 0
        self._parts: list[Run] = []
        self._reports: queue.SimpleQueue[Progress | str | None] = queue.SimpleQueue()

    @property
    def over(self) -> bool:
        return bool(self.halt[0]) or self.expired

    @property
    def fraction_done(self) -> float:
        """By the rounds, if they are limited and do not fall far behind the clock."""
        by_clock = self.elapsed / self.time_limit if not self.over else 1.0
        if math.isinf(self._all_rounds):
            return by_clock
        by_rounds = 1 - self.rounds / self._all_rounds if self._all_rounds else 1.0
        lagging = (by_clock - MOST_LAG) / (1 - MOST_LAG)
        if lagging > by_rounds:
            self.root.hurried = True
        return max(by_rounds, lagging)

    @property
    def free_threads(self) -> int:
        return max(1, min(self.threads, self.root.threads - self.root.busy))

    def part(
        self, share: float = 1, *, seconds: float = math.inf, rounds: float = math.inf
    ) -> "Run":
        """A share of what is left, up to so many seconds and rounds. It is halted with this run."""
        seconds, rounds = min(share * self.remaining, seconds), min(share * self.rounds, rounds)
        part = Run(seconds, self.threads, rounds=rounds)
        part.name, part.parent, part.root = self.name, self, self.root
        self._parts.append(part)
        part.halt[0] = self.halt[0]
        return part

    def without_rounds(self) -> "Run":
        """A part with all the time that is left, whose work does not count as rounds."""
        part = self.part()
        part.parent, part.rounds, part._all_rounds = part, math.inf, math.inf
        return part

    def spend(self, rounds: float) -> None:
        self.rounds = max(0, self.rounds - rounds)
        if self.parent is not self:
            self.parent.spend(rounds)

    def stop(self) -> None:
        self.halt[0] = 1
        for part in self._parts:
            part.stop()

    def report(self, report: Progress | str) -> None:
        """From any thread, have `watch` pass on an improvement or log a line, in order."""
        self.root._reports.put(report)

    def watch(self, work: Callable[[], _Result], status: Callable[[], Progress]) -> _Result:
        """Do ``work`` on another thread, and halt it at the deadline or on Ctrl-C."""
        with ThreadPoolExecutor(1) as pool:
            future = pool.submit(work)
            future.add_done_callback(lambda _: self._reports.put(None))
            try:
                while not (future.done() and self._reports.empty()):
                    try:
                        self._pass_on_a_report(status)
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

    def _pass_on_a_report(self, status: Callable[[], Progress]) -> None:
        pause = min(self._enforce_deadlines(), _REPORT_SECONDS)
        try:
            report = self._reports.get(timeout=pause)
        except queue.Empty:
            report = status()
            if not self._reports.empty():  # the status would get ahead of an improvement
                return
        if isinstance(report, str):
            logger.info("%s", report)
        elif report is not None:
            self.progress(report)

    def _enforce_deadlines(self) -> float:
        """Halt whatever is out of time. Returns the time until the next deadline."""
        if self.over:
            self.stop()
            return math.inf
        return min([self.remaining, *(part._enforce_deadlines() for part in self._parts)])
