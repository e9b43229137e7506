"""A sweep's charts: a measure against the first parameter, in a panel for each of the second."""

from collections import defaultdict
from dataclasses import replace
from typing import Any

from optopo.errors import InputError
from optopo.harness.measures import (
    Point,
    currency_of,
    objective_name,
    points,
    unit_of,
    value_text,
    varies_budget,
)
from optopo.harness.results import Comparison
from optopo.history import SHORTEST_SECONDS
from optopo.report.comparison.charts import (
    Axis,
    Chart,
    Dot,
    amount_axis,
    label_in,
    percent_axis,
    seconds_axis,
    series_of,
)
from optopo.report.style import shortened, text_width
from optopo.support.decimals import format_amount
from optopo.support.wording import duration_text, gap_range_text, percent

# What each part is called, and the measures that give its lower and upper end.
MEASURES = {
    "gaps": ("gap", "gap_at_least", "gap"),
    "share": ("share carried", "share", "share"),
    "time": ("time", "seconds", "seconds"),
}
# What a budget buys.
BOUGHT = ("carried", "served", "cost")
_MEANS = "Markers are means over the networks, and thin lines their 95% confidence intervals. "
_CAPTION = "Where every run failed there is no marker."
_NARROWEST_PANEL = 260  # pixels, in which the labels of the x axis must not touch


def usual_parts(comparison: Comparison) -> list[str]:
    return list(BOUGHT if varies_budget(comparison) else MEASURES)


def panels(comparison: Comparison, part: str) -> list[Chart]:
    """The panels share both axes."""
    if part in BOUGHT and not varies_budget(comparison):
        raise InputError(f"only a sweep that varies the budget has the part {part!r}")
    along, *others = comparison.parameters
    measured = points(comparison)
    places, x = _parameter_axis(along, [point.parameters.get(along) for point in measured])
    # Methods stand a little apart, so that their intervals do not hide each other.
    step = (x.end - x.start) * min(0.012, 0.3 / len(places) / len(comparison.methods))
    grouped: defaultdict[str, defaultdict[str, list[Dot]]] = defaultdict(lambda: defaultdict(list))
    bounds: defaultdict[str, dict[float, float]] = defaultdict(dict)
    for point in measured:
        title = ", ".join(f"{n} = {value_text(point.parameters.get(n))}" for n in others)
        panel, place = grouped[title], places[point.parameters.get(along)]
        aside = step * (comparison.methods.index(point.method) - (len(comparison.methods) - 1) / 2)
        if point.means:
            panel[point.method].append(_dot(point, part, place + aside))
        if point.means and part == "carried":
            bounds[title][place] = point.means["reference"].mean
    drawn = [dot for panel in grouped.values() for dots in panel.values() for dot in dots]
    highest = max((bound for line in bounds.values() for bound in line.values()), default=0)
    y = _measure_axis(comparison, part, drawn, highest)

    def chart(title: str, dots: dict[str, list[Dot]]) -> Chart:
        dots = {method: [_inside(dot, y) for dot in own] for method, own in dots.items()}
        lines = {method: sorted((dot.x, dot.y) for dot in own) for method, own in dots.items()}
        series = [replace(s, line_width=1.6) for s in series_of(comparison.methods, dots, lines)]
        series[0] = replace(series[0], bounds=sorted(bounds[title].items()))
        several = len(comparison.rows) > len(measured)
        caption = _MEANS * several + _CAPTION
        if any(point.no_plan for point in measured):
            caption = caption.replace("every run failed", "no run has a plan")
        return Chart(shortened(title, 40), caption, x, y, series, 220, marks_gaps=part == "gaps")

    return [chart(title, dots) for title, dots in grouped.items()]


def _dot(point: Point, part: str, x: float) -> Dot:
    objective = "profit" if "profit" in point.means else "throughput"
    names = (
        MEASURES[part][1:] if part in MEASURES else [objective if part == "carried" else part] * 2
    )
    low, high = (point.means[name] for name in names)
    ends = [
        low.mean - (low.half_width or 0),
        low.mean,
        high.mean,
        high.mean + (high.half_width or 0),
    ]
    if part == "time":
        text = duration_text(high.mean)
        ends[1:] = (max(end, SHORTEST_SECONDS) for end in ends[1:])
    elif part in BOUGHT:
        text, ends[0] = format_amount(high.mean), max(ends[0], 0)
    else:
        text = gap_range_text(low.mean, high.mean) if part == "gaps" else percent(high.mean)
        ends = [100 * min(max(end, 0), 1) for end in ends]
    bounded = part == "gaps" and point.proven < point.networks
    where = ", ".join(f"{name} {value_text(value)}" for name, value in point.parameters.items())
    return Dot(
        x,
        ends[2],
        "bounded" if bounded else "proven",
        f"{point.method} at {where}: {text}",
        size=3.6,
        bar_from=(x, ends[1]) if bounded else None,
        whisker=(ends[0], ends[3]),
        cut_short=point.cut_short > 0,
        failures=point.failed + point.no_plan > 0,
    )


def _inside(dot: Dot, axis: Axis) -> Dot:
    """An interval of time may reach below any logarithmic axis, and then runs to its edge."""
    return replace(dot, whisker=dot.whisker and (max(dot.whisker[0], axis.start), dot.whisker[1]))


def _measure_axis(comparison: Comparison, part: str, dots: list[Dot], bound: float) -> Axis:
    ends = [end for dot in dots for end in dot.whisker or ()]
    if part == "time":
        return seconds_axis(
            [dot.y for dot in dots] + [dot.whisker[1] for dot in dots if dot.whisker]
        )
    if part in BOUGHT:
        carried, unit = objective_name(comparison.rows), unit_of(comparison)
        carried += f" ({shortened(unit)})" if unit and carried == "throughput" else ""
        cost = f"cost ({shortened(currency)})" if (currency := currency_of(comparison)) else "cost"
        label = {"carried": carried, "served": "demands served", "cost": cost}[part]
        return amount_axis(label, 0, max([bound, *ends]))
    least = min(ends, default=0) / 100 if part == "share" else 0
    return percent_axis(label_in(comparison, MEASURES[part][0]), (end / 100 for end in ends), least)


def _parameter_axis(name: str, values: list[Any]) -> tuple[dict[Any, float], Axis]:
    """Numbers stand at their values, and anything else at equal steps."""
    values = list(dict.fromkeys(values))
    numeric = all(type(value) in (int, float) for value in values)
    places = {value: float(value if numeric else at) for at, value in enumerate(values)}
    low, high = min(places.values()), max(places.values())
    margin = (0.1 if numeric else 0.25) * (high - low) or max(abs(high), 1)
    pixels = _NARROWEST_PANEL / (high - low + 2 * margin)
    ticks, taken = [], -float("inf")
    for value in sorted(values, key=places.__getitem__):
        label = shortened(value_text(value), 14)
        half = text_width(label, 12) / 2 + 2
        if places[value] * pixels - half >= taken or (not numeric and len(values) <= 4):
            ticks.append((places[value], label))
            taken = places[value] * pixels + half
    return places, Axis(name.replace("_", " "), low - margin, high + margin, ticks)
