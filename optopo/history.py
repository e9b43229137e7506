"""The course of a run: a solver's progress reports become the plan's history and the log."""

import logging
import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from threading import Lock

from optopo.errors import InputError
from optopo.model import Instance
from optopo.model.instance import has_profits
from optopo.model.items import profit_of
from optopo.plan import Plan
from optopo.plan.records import HistoryEntry, objective_of
from optopo.support.decimals import format_amount, format_gap, relative_gap
from optopo.support.progress import Progress, ProgressCallback, ignore_progress
from optopo.support.stopwatch import Stopwatch
from optopo.support.validation import amount
from optopo.support.wording import printable

SHORTEST_SECONDS = 1e-5  # where a logarithmic scale of time begins

_MOST_ENTRIES = 300
_MOST_REPORTS = 50_000
_LONGEST_SOURCE = 60
# Lines of one source are this far apart, and more so as the run goes on.
_SECONDS_BETWEEN_LINES, _GROWTH = 0.1, 1.1
_LINE = "%10s %14s %14s %8s  %s"
_NOTHING_YET = HistoryEntry(0.0, 0.0, None, "")

log = logging.getLogger("optopo")


class Recorder:
    """The ``progress`` callback that a solver is given. Any thread may call it.

    Figures count once ``stopwatch`` is set: those before it are from the solver's warm-up.
    """

    def __init__(self, method: str, instance: Instance, progress: ProgressCallback | None) -> None:
        self.stopwatch: Stopwatch | None = None
        self._method, self._by_profit = _source(method), has_profits(instance)
        self._offered = profit_of(instance.demands) if self._by_profit else instance.offered
        self._progress = progress or ignore_progress
        self._lock = Lock()
        # Not only the improvements: a report that proves false would hide the true ones after it.
        self._reports: list[HistoryEntry] = []
        self._best = self._logged = _NOTHING_YET

    def __call__(self, report: Progress) -> None:
        if isinstance(report, Progress):
            with self._lock:
                report = Progress(
                    str(report.stage),
                    _figure(report.fraction),
                    _figure(report.throughput),
                    _figure(report.upper_bound),
                    seconds=round(self.stopwatch.seconds(), 6) if self.stopwatch else 0.0,
                    source=_source(report.source) or None,
                    profit=_figure(report.profit) if self._by_profit else None,
                )
                gain = report.profit if self._by_profit else report.throughput
                if self.stopwatch and (gain or report.upper_bound is not None):
                    self._record(report)
        self._progress(report)

    def finish(
        self, seconds: float, plan: Plan | None, bound: float | None, *, traded: bool
    ) -> tuple[HistoryEntry, ...]:
        """The history, without what the result contradicts. Its last entry is logged.

        ``traded`` says that a plan on the way may have had a higher objective than ``plan``.
        """
        with self._lock:
            self.stopwatch, bound = None, _figure(bound)
            # Compiling comes off the stopwatch only when it ends, so a stamp may be too late.
            reports = [last := self._entry(round(seconds, 6), plan, bound, self._method)]
            for report in reversed(self._reports):
                reports.append(replace(report, seconds=min(report.seconds, reports[-1].seconds)))
            most = objective_of(last) if not traded else self._offered if bound is None else bound
            history = _improvements(reversed(reports), most, bound) or reports[:1]
            if history[-1] != self._logged:
                self._log(history[-1])
            return thinned(history)

    def _record(self, report: Progress) -> None:
        source = report.source or _source(report.stage) or self._method
        now = report.seconds or 0.0
        entry = self._entry(now, report, report.upper_bound, source)
        if len(self._reports) >= _MOST_REPORTS:
            self._reports = list(thinned(_improvements(self._reports, self._offered, 0)))
        self._reports.append(entry)
        self._best = best = _improved(self._best, entry, self._offered, 0)
        due = now >= _GROWTH * self._logged.seconds + _SECONDS_BETWEEN_LINES
        if best is not self._logged and (due or best.source != self._logged.source):
            self._log(best)

    def _entry(
        self, seconds: float, best: Plan | Progress | None, bound: float | None, source: str
    ) -> HistoryEntry:
        throughput, profit = (best.throughput, best.profit) if best else (None, None)
        profit = (profit or 0.0) if self._by_profit else None
        return HistoryEntry(seconds, throughput or 0.0, bound, source, profit)

    def _log(self, entry: HistoryEntry) -> None:
        # A solver that hands its callback on to `solve` would otherwise log each line twice.
        if log.isEnabledFor(logging.INFO) and not isinstance(self._progress, Recorder):
            if self._logged is _NOTHING_YET:
                log.info(
                    _LINE,
                    "Time",
                    "Profit" if self._by_profit else "Incumbent",
                    "Bound",
                    "Gap",
                    "Source",
                )
            log.info(_LINE, *_cells(entry))
        self._logged = entry


def _improvements(
    reports: Iterable[HistoryEntry], most: float, least_bound: float | None
) -> list[HistoryEntry]:
    """The best figures at each report that improves one.

    An objective above ``most`` or a bound below ``least_bound`` is left out as false. Without a
    ``least_bound``, all bounds are.
    """
    entries = [_NOTHING_YET]
    for report in reports:
        if (entry := _improved(entries[-1], report, most, least_bound)) is not entries[-1]:
            entries.append(entry)
    return entries[1:]


def without_bounds(history: Sequence[HistoryEntry]) -> tuple[HistoryEntry, ...]:
    gains = _improvements(history, objective_of(history[-1]), None)
    return tuple(gains or [replace(history[-1], upper_bound=None)])


def thinned(history: Sequence[HistoryEntry]) -> tuple[HistoryEntry, ...]:
    """Keep each change of source, and otherwise entries evenly spread over logarithmic time.

    Where sources take turns too often for that, the first entry of each is kept.
    """
    if len(history) <= _MOST_ENTRIES:
        return tuple(history)
    places = range(len(history))
    changes = {at for at in places if not at or history[at].source != history[at - 1].source}
    firsts = {history[at].source: at for at in reversed(places)}.values()
    kept = next(each for each in (changes, firsts, {0}) if len(each) <= _MOST_ENTRIES)
    spread = spread_in_time([entry.seconds for entry in history])
    return tuple(history[at] for at in sorted({*kept, *spread}))


def spread_in_time(seconds: Sequence[float], steps: int = 150) -> list[int]:
    """The positions, among ascending times, of the last in each equal step of their logarithm."""
    logs = [math.log(max(each, SHORTEST_SECONDS)) for each in seconds]
    step = (logs[-1] - logs[0]) / steps or 1
    return list({(each - logs[0]) // step: at for at, each in enumerate(logs)}.values())


def _improved(
    best: HistoryEntry, report: HistoryEntry, most: float, least_bound: float | None
) -> HistoryEntry:
    """``best`` itself, unless the report improves it. A bound that a plan exceeds is dropped."""
    value = _snapped(objective_of(report), most)
    plan, value = (
        (report, value) if objective_of(best) < value <= most else (best, objective_of(best))
    )
    bound = None
    if least_bound is not None:
        least = max(least_bound, value)
        bounds = (
            _snapped(b, least) for b in (best.upper_bound, report.upper_bound) if b is not None
        )
        bound = min((each for each in bounds if each >= least), default=None)
    if (value, bound) == (objective_of(best), best.upper_bound):
        return best
    if report.profit is None:
        return HistoryEntry(report.seconds, value, bound, report.source)
    return HistoryEntry(report.seconds, plan.throughput, bound, report.source, value)


def _snapped(figure: float, exact: float) -> float:
    """A solver's sum of floats may miss the plan's exact one in the last digits."""
    return exact if math.isclose(figure, exact, rel_tol=1e-12) else figure


def _figure(value: object) -> float | None:
    try:
        return None if value is None else float(amount(value, "a figure"))
    except InputError:
        return None


def _source(name: object) -> str:
    return "" if name is None else printable(str(name)[:_LONGEST_SOURCE])


def _cells(entry: HistoryEntry) -> list[str]:
    carried, bound = objective_of(entry), entry.upper_bound
    amounts = (
        "-" if not figure else f"{figure:.2f}" if 1 <= figure < 1e11 else format_amount(figure)
        for figure in (carried, bound)
    )
    gap = format_gap(relative_gap(carried, bound), bounded=True) if carried and bound else "-"
    return [f"{entry.seconds:.3f} s", *amounts, gap, entry.source]
