"""Painting a comparison's charts on Matplotlib axes."""

from itertools import groupby
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.path import Path

from optopo.harness import Comparison
from optopo.report import style
from optopo.report.comparison.charts import CHARTS, Chart, Kind
from optopo.report.mpl import FONT_SIZE, LITERAL, POINTS, add_legend, save
from optopo.report.style import Point, shortened
from optopo.support.files import StrPath

_INCHES_AROUND = 1.3


def chart_size(chart: Chart) -> tuple[float, float]:
    """In inches, with the title, the labels and the legend."""
    return 6.5 if chart.banded else 5.0, chart.height * POINTS / 72 + _INCHES_AROUND


def save_charts(comparison: Comparison, path: StrPath, part: str | None) -> None:
    """Save the chart of that name, or else all three in one figure."""
    if part in CHARTS:
        chart = CHARTS[part](comparison)
        save(path, chart_size(chart), lambda figure: paint_chart(figure.add_subplot(), chart))
        return
    gaps, time, profile = (make(comparison) for make in CHARTS.values())

    def paint(figure: Figure) -> None:
        grid = figure.add_gridspec(2, 2, height_ratios=[time.height, gaps.height])
        paint_chart(figure.add_subplot(grid[0, 0]), time, legend=False)
        paint_chart(figure.add_subplot(grid[0, 1]), profile, legend=False)
        paint_chart(figure.add_subplot(grid[1, :]), gaps)

    save(path, (9.0, chart_size(gaps)[1] + chart_size(time)[1]), paint)


def paint_chart(ax: Axes, chart: Chart, *, legend: bool = True) -> None:
    _frame(ax, chart)
    for series in chart.series:
        if series.line:
            xs, ys = zip(*series.line, strict=True)
            ax.plot(xs, ys, color=series.colour, lw=series.line_width * POINTS)
    runs = groupby(chart.dots, lambda pair: (pair[0], pair[1].kind, pair[1].size, pair[1].opacity))
    for (series, kind, size, opacity), pairs in runs:
        xs, ys = zip(*((dot.x, dot.y) for _, dot in pairs), strict=True)
        ax.plot(xs, ys, alpha=opacity, **_marker(series.shape, series.colour, kind, size))
    if legend:
        methods = [_key(shortened(s.method), s.shape, s.colour, "proven") for s in chart.series]
        circle = style.METHOD_SHAPES[0]
        kinds = [_key(label, circle, style.MUTED, kind) for kind, label in chart.kinds.items()]
        add_legend(ax, methods, kinds, drop=28)


def _key(label: str, shape: tuple[Point, ...], colour: str, kind: Kind) -> tuple[str, Line2D]:
    return label, Line2D([], [], **_marker(shape, colour, kind))


def _frame(ax: Axes, chart: Chart) -> None:
    text = {"fontsize": FONT_SIZE, "color": style.INK, **LITERAL}
    heading: dict[str, Any] = text | {"fontsize": FONT_SIZE + 2}
    ax.set_title(chart.title, **heading)
    ax.set_xscale("log" if chart.x.log else "linear")
    for axis, scale in ((ax.xaxis, chart.x), (ax.yaxis, chart.y)):
        axis.set_ticks([at for at, _ in scale.ticks], [label for _, label in scale.ticks], **text)
        axis.set_label_text(scale.label, **text)
    ax.set(xlim=(chart.x.start, chart.x.end), ylim=(chart.y.start, chart.y.end), axisbelow=True)
    ax.minorticks_off()
    ax.tick_params(length=0)
    ax.grid(axis="x" if chart.banded else "both", color=style.GRID, linewidth=0.7)
    for at, _ in chart.y.ticks[::2] if chart.banded else ():
        ax.axhspan(at - 0.5, at + 0.5, color=style.BAND, linewidth=0, zorder=0)
    for side, spine in ax.spines.items():
        spine.set(visible=side in ("left", "bottom"), color=style.MUTED, linewidth=0.7)


def _marker(shape: tuple[Point, ...], colour: str, kind: Kind, size: float = 4.0) -> dict[str, Any]:
    look = {"linestyle": "", "color": colour}
    if kind == "failed":
        return look | {"marker": "x", "ms": 8 * POINTS, "mew": 2.2 * POINTS}
    # Matplotlib scales a marker's outline to a unit square, which this undoes.
    reach = max(abs(value) for corner in shape for value in corner)
    return look | {
        "marker": Path([*shape, shape[0]], closed=True),
        "ms": 2 * size * reach * POINTS,
        "mew": (0.6 + size / 4) * POINTS,
        "mfc": colour if kind == "proven" else style.PAPER,
    }
