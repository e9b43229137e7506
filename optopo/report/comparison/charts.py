"""The charts of a comparison as plain data, which the page and Matplotlib both paint."""

import math
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate
from statistics import fmean
from typing import Literal

from optopo.harness.measures import Row, gap_range, objective_name, rows_of
from optopo.harness.results import Comparison
from optopo.history import SHORTEST_SECONDS, spread_in_time
from optopo.plan import Plan
from optopo.plan.records import objective_of
from optopo.report import style
from optopo.report.style import Point, shortened
from optopo.support.decimals import relative_gap
from optopo.support.wording import duration_text, gap_range_text

Kind = Literal["proven", "bounded", "failed"]
KIND_LABELS: dict[Kind, str] = {
    "proven": "gap to a proven optimum",
    "bounded": "gap to a bound, with a bar from the gap to the best plan",
    "failed": "failed run",
}
# Without these words, a key would read as one more method.
_FILLS: dict[Kind, str] = {"proven": "filled: ", "bounded": "hollow: "}
# Lines over time go on a little past the longest run, so that their last step shows.
_OVERHANG = 1.25


@dataclass(frozen=True)
class Axis:
    """One axis of a chart."""

    label: str
    start: float  # the value at the left or the bottom
    end: float
    ticks: list[tuple[float, str]]
    log: bool = False

    def share(self, value: float) -> float:
        if self.log:
            return math.log(value / self.start) / math.log(self.end / self.start)
        return (value - self.start) / (self.end - self.start)


@dataclass(frozen=True)
class Dot:
    """One mark of a chart."""

    x: float
    y: float
    kind: Kind
    note: str
    size: float = 4.0
    opacity: float = 1.0
    bar_from: Point | None = None  # the other end of its range
    whisker: tuple[float, float] | None = None  # its confidence interval in y
    cut_short: bool = False
    failures: bool = False

    @property
    def sign(self) -> str:
        return "*" * self.cut_short + "†" * self.failures

    @property
    def strokes(self) -> list[tuple[Point, Point, float]]:
        """The lines under the marker, each with its width."""
        strokes = [(self.bar_from, (self.x, self.y), 0.7 * self.size)] if self.bar_from else []
        if self.whisker:
            strokes.append(((self.x, self.whisker[0]), (self.x, self.whisker[1]), 0.9))
        return strokes


@dataclass(frozen=True)
class Series:
    """One method's marks and lines in a chart."""

    method: str
    colour: str
    shape: tuple[Point, ...]
    dots: list[Dot]
    line: list[Point]
    line_width: float
    bounds: Sequence[Point] = ()  # a second line, which is dashed


@dataclass(frozen=True)
class Chart:
    """A chart, as both the page and the figure draw it."""

    title: str
    caption: str
    x: Axis
    y: Axis
    series: list[Series]
    height: float = 300  # of the plotting area, in pixels
    banded: bool = False  # with rows for y
    marks_gaps: bool = True
    no_plan: bool = False

    @property
    def dots(self) -> list[tuple[Series, Dot]]:
        """In the order of painting: the large ones last."""
        pairs = [(series, dot) for series in self.series for dot in series.dots]
        return sorted(pairs, key=lambda pair: pair[1].size)

    @property
    def kinds(self) -> dict[Kind, str]:
        """The kinds of marker to explain, if there is more than a plain one."""
        drawn = {dot.kind for _, dot in self.dots} if self.marks_gaps else set()
        return {
            kind: _FILLS.get(kind, "")
            + label
            + ", or no plan" * (kind == "failed" and self.no_plan)
            for kind, label in KIND_LABELS.items()
            if kind in drawn and drawn != {"proven"}
        }

    @property
    def signs(self) -> list[str]:
        """What the signs beside its markers, and its dashes, mean."""
        used = "".join(dot.sign for _, dot in self.dots)
        keys = [key for key in ("* cut short", "† without failed runs") if key[0] in used]
        return keys + ["dashed: upper bound"] * any(series.bounds for series in self.series)


def label_in(comparison: Comparison, measure: str) -> str:
    """An axis names the objective unless it is throughput."""
    objective = objective_name(comparison.rows)
    return measure if objective == "throughput" else f"{measure} in {objective}"


def gaps(comparison: Comparison) -> Chart:
    places = {reference.instance: at for at, reference in enumerate(comparison.references)}
    methods = comparison.methods
    x = percent_axis(label_in(comparison, "gap"), (row.gap or 0.0 for row in comparison.rows))
    failed_at = x.end * 1.07
    if any(row.gap is None for row in comparison.rows):
        word = "no plan" if any(row.no_plan for row in comparison.rows) else "failed"
        x = Axis(x.label, x.start, x.end * 1.13, [*x.ticks, (failed_at, word)])
    dots = defaultdict(list)
    for row in comparison.rows:
        # Each method has its own level within a row, so that equal gaps do not hide each other.
        level = (methods.index(row.method) + 1) / (len(methods) + 1) - 0.5
        gap = failed_at if row.gap is None else 100 * row.gap
        y = places[row.instance] + level
        least = (100 * (row.gap_at_least or 0), y) if _kind(row) == "bounded" else None
        dots[row.method].append(
            Dot(gap, y, _kind(row), _note(row), bar_from=least, cut_short=row.cut_short)
        )
    names: list[tuple[float, str]] = [(at, shortened(name)) for name, at in places.items()]
    rows = max(len(places), 1)
    return Chart(
        "Gap by instance",
        "Each marker is a run. Where no optimum is proven, the true gap lies on its bar.",
        x,
        Axis("", rows - 0.5, -0.5, names),
        series_of(comparison.methods, dots),
        height=max(rows * (12 + 6 * len(methods)), 70),
        banded=True,
        no_plan=any(row.no_plan for row in comparison.rows),
    )


def gap_against_time(comparison: Comparison) -> Chart:
    def dot(rows: list[Row], name: str, size: float, opacity: float) -> Dot:
        seconds = max(fmean(row.seconds or 0.0 for row in rows), SHORTEST_SECONDS)
        return _gap_dot(rows, seconds, name, size, opacity)

    dots = {}
    for method in comparison.methods:
        if done := [row for row in comparison.rows if row.method == method and row.gap is not None]:
            runs = [dot([row], _run_name(row), 2.8, 0.5) for row in done]
            dots[method] = [*runs, dot(done, f"{method}, mean", 6.5, 1.0)]
    return Chart(
        "Gap against time",
        "Small markers are runs and large ones a method's mean. Failed runs have no marker.",
        seconds_axis([run.x for runs in dots.values() for run in runs]),
        percent_axis(label_in(comparison, "gap"), (row.gap or 0.0 for row in comparison.rows)),
        series_of(comparison.methods, dots),
    )


def profile(comparison: Comparison) -> Chart:
    """A performance profile (Dolan and Moré) in which instances weigh the same."""
    best: defaultdict[str, float] = defaultdict(float)
    runs: defaultdict[tuple[str, str], int] = defaultdict(int)
    for row in comparison.rows:
        best[row.instance] = max(best[row.instance], row.objective or 0.0)
        runs[row.method, row.instance] += 1
    rises: defaultdict[str, defaultdict[float, float]] = defaultdict(lambda: defaultdict(float))
    for row in comparison.rows:
        if row.objective is not None:
            behind = relative_gap(row.objective, best[row.instance])
            rises[row.method][behind] += 100 / len(best) / runs[row.method, row.instance]
    label = f"{label_in(comparison, 'distance')} from the best plan found"
    x = percent_axis(label, (b for r in rises.values() for b in r))

    lines, dots = {}, {}
    for place, method in enumerate(comparison.methods):
        lines[method] = line = _staircase(rises[method], x.end)
        # Markers tell the lines apart without colour. One lies where no other method's does.
        own = x.ticks[-1][0] * (place + 1) / (len(comparison.methods) + 1)
        corners = [
            *line[: -1 : 2 * (len(line) // 20 + 1)],
            (own, max(y for at, y in line if at <= own)),
        ]
        dots[method] = [
            Dot(at, y, "proven", f"{method}: within {at:.2f}% on {y:.0f}% of instances", size=3.4)
            for at, y in corners
        ]
    return Chart(
        "Performance profile",
        "The share of instances on which a method comes that near to the best plan of any method "
        "here, proven optimal or not. Higher is better, and a failed run never counts.",
        x,
        Axis("instances", -4, 104, [(share, f"{share}%") for share in range(0, 101, 25)]),
        series_of(comparison.methods, dots, lines),
        marks_gaps=False,
    )


def convergence(comparison: Comparison) -> Chart:
    """Each method's mean gap over time, from when all of its runs have a plan."""
    lines, dots = {}, {}
    for method in comparison.methods:
        runs = rows_of(comparison, method)
        if done := [row for row in runs if row.gap is not None]:
            lines[method] = _mean_gaps(done)
            end = max(SHORTEST_SECONDS, *(row.seconds or 0 for row in done))
            dots[method] = [
                replace(_gap_dot(done, end, f"{method}, mean", 4.5), failures=done != runs)
            ]
    x = seconds_axis([at for m in lines for at in (lines[m][0][0], dots[m][0].x)])
    end = _OVERHANG * max((dot.x for (dot,) in dots.values()), default=0)
    return Chart(
        "Convergence",
        "A line is a method's mean gap with the plans that it had by then. It starts when all its "
        "runs have a plan, and its marker is where the last one ends.",
        x,
        percent_axis(
            label_in(comparison, "mean gap"), (line[0][1] / 100 for line in lines.values())
        ),
        series_of(comparison.methods, dots, {m: _steps(line, end) for m, line in lines.items()}),
    )


def _mean_gaps(rows: list[Row]) -> list[Point]:
    runs = [(row.reference, _incumbents(row.plan or row)) for row in rows]
    start = max(found[0][0] for _, found in runs)
    times = sorted({at for _, found in runs for at, _ in found if at > start})

    def mean_gap(at: float) -> float:
        return fmean(
            relative_gap(found[bisect_right(found, (at, math.inf)) - 1][1], reference)
            for reference, found in runs
        )

    shown = [start, *(times[place] for place in (spread_in_time(times) if times else ()))]
    return [(at, 100 * mean_gap(at)) for at in shown]


def plan_convergence(plans: Mapping[str, Plan]) -> Chart:
    """The incumbent and the bound of each plan's run, by its label."""
    lines = {label: _incumbents(plan) for label, plan in plans.items()}
    bounds = {label: _course(plan, "upper_bound") for label, plan in plans.items()}
    dots = {
        label: [Dot(max(plan.seconds, SHORTEST_SECONDS), objective_of(plan), "proven", label, 4.5)]
        for label, plan in plans.items()
    }
    corners = [corner for each in (lines, bounds) for line in each.values() for corner in line]
    corners += [(dot.x, dot.y) for (dot,) in dots.values()]
    x, amounts = seconds_axis([at for at, _ in corners]), [amount for _, amount in corners]
    end = _OVERHANG * max(at for at, _ in corners)
    unit, *others = {plan.unit for plan in plans.values()}
    label = objective_name(plans.values())
    label += f" ({shortened(unit)})" if unit and not others and label == "throughput" else ""
    series = series_of(list(plans), dots, {m: _steps(line, end) for m, line in lines.items()})
    return Chart(
        "Convergence",
        "A line is the best plan so far, and its marker is the result.",
        x,
        amount_axis(label, min(amounts), max(amounts)),
        [replace(s, line_width=2, bounds=_steps(bounds[s.method], end)) for s in series],
        marks_gaps=False,
    )


def _course(result: Plan | Row, figure: str) -> list[Point]:
    """A figure over time, where it is above 0. Without a history, only its last value is known."""
    entries = getattr(result, "history", ()) or [result]
    return [
        (max(entry.seconds or 0, SHORTEST_SECONDS), value)
        for entry in entries
        if (value := getattr(entry, figure))
    ]


def _incumbents(result: Plan | Row) -> list[Point]:
    course = _course(result, objective_name([result]))
    return course or [(max(result.seconds or 0, SHORTEST_SECONDS), 0.0)]


def _steps(corners: Sequence[Point], end: float) -> list[Point]:
    """A line on which each value holds until the next one, and the last until ``end``."""
    until = [*(x for x, _ in corners[1:]), end]
    return [
        point for (x, y), to in zip(corners, until, strict=False) for point in ((x, y), (to, y))
    ]


CHARTS: dict[str, Callable[[Comparison], Chart]] = {
    "gaps": gaps,
    "time": gap_against_time,
    "profile": profile,
    "convergence": convergence,
}


def _staircase(rises: dict[float, float], end: float) -> list[Point]:
    behind = sorted({0.0, *rises})
    shares = accumulate(rises.get(each, 0.0) for each in behind)
    return _steps([(100 * x, y) for x, y in zip(behind, shares, strict=True)], end)


def series_of(
    methods: Sequence[str], dots: dict[str, list[Dot]], lines: dict[str, list[Point]] | None = None
) -> list[Series]:
    colours, shapes = style.METHOD_COLOURS, style.METHOD_SHAPES
    last = max(len(methods) - 1, 1)
    return [
        Series(
            method,
            colours[place % len(colours)],
            shapes[place % len(shapes)],
            dots.get(method, []),
            lines.get(method, []) if lines else [],
            line_width=3.4 - 2 * place / last,  # a later line leaves an equal earlier one in view
        )
        for place, method in enumerate(methods)
    ]


def _gap_dot(rows: list[Row], seconds: float, name: str, size: float, opacity: float = 1) -> Dot:
    low, high = gap_range(rows) or (0, 0)
    proven = all(row.reference_kind == "optimum" for row in rows)
    return Dot(
        seconds,
        100 * high,
        "proven" if proven else "bounded",
        f"{name}: gap {gap_range_text(low, high)} in {duration_text(seconds)}",
        size,
        opacity,
        bar_from=None if proven else (seconds, 100 * low),
        cut_short=any(row.cut_short for row in rows),
    )


def _kind(row: Row) -> Kind:
    if row.gap is None:
        return "failed"
    return "proven" if row.reference_kind == "optimum" else "bounded"


def _run_name(row: Row) -> str:
    return f"{row.method} on {row.instance}" + ("" if row.seed is None else f", seed {row.seed}")


def _note(row: Row) -> str:
    if not (ends := gap_range([row])):
        return f"{_run_name(row)}{',' * row.no_plan} {row.status}: {row.error}"
    return f"{_run_name(row)}: gap {gap_range_text(*ends)} in {duration_text(row.seconds or 0)}"


def percent_axis(label: str, shares: Iterable[float], least: float = 0.0) -> Axis:
    """From the share ``least`` to the largest of ``shares``, both rounded outwards."""
    return _linear_axis(label, 100 * least, 100 * max(shares, default=0.0), "{:g}%".format)


def amount_axis(label: str, low: float, high: float) -> Axis:
    return _linear_axis(label, low, high, "{:,.12g}".format)


def _linear_axis(label: str, low: float, high: float, text: Callable[[float], str]) -> Axis:
    if high - low <= 1e-9 * high:
        low, high = (high - max(1, high / 100), high) if high >= 1 else (0, 1)
    decade = 10.0 ** math.floor(math.log10((high - low) / 5))
    step = next(decade * m for m in (1, 2, 5, 10, 20) if (high - low) / (decade * m) <= 6)
    first = math.floor(low / step + 1e-9)
    values = [step * at for at in range(first, max(math.ceil(high / step - 1e-9), first + 1) + 1)]
    margin = 0.04 * (values[-1] - values[0])
    return Axis(label, values[0] - margin, values[-1] + margin, [(v, text(v)) for v in values])


def seconds_axis(seconds: list[float]) -> Axis:
    low = math.floor(math.log10(min(seconds, default=1.0)))
    high = max(math.ceil(math.log10(max(seconds, default=1.0))), low + 1)
    values = [10.0**power for power in range(low, high + 1)]
    ticks = [(value, f"{value:g} s" if value >= 1 else f"{value * 1000:g} ms") for value in values]
    return Axis("time", values[0] / 1.4, values[-1] * 1.4, ticks, log=True)
