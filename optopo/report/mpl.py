"""Making and saving Matplotlib figures, and what their painters share."""

from __future__ import annotations

import math
from collections.abc import Callable
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

from optopo.errors import missing_extra
from optopo.report import style
from optopo.support.files import StrPath, atomic_path

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from matplotlib.lines import Line2D

    from optopo.model import Instance

# Points to a pixel of the page, so that a figure has the page's proportions.
POINTS = 0.7
FONT_SIZE = 8
LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}

_DOTS_PER_INCH = 200
_MOST_PIXELS = 30_000
# Text stays text, in fonts that publishers accept, and a figure saved twice is the same file.
_SAVING: Any = {"svg.fonttype": "none", "pdf.fonttype": 42, "svg.hashsalt": "optopo"}
_UNDATED = {".svg": {"Date": None}, ".pdf": {"CreationDate": None}}


def require_matplotlib() -> None:
    if find_spec("matplotlib") is None:
        raise missing_extra("drawing a figure", "plot")


def network_size(instance: Instance) -> tuple[float, float]:
    """In inches: a larger network gets a larger figure, so that its names stay legible."""
    width = min(5 + len(instance.nodes) ** 0.5 / 3, 14)
    return width, 0.9 * width


def new_figure(size: tuple[float, float]) -> Figure:
    """One that pyplot knows of, so that `show` and notebooks display it."""
    from matplotlib import pyplot

    return pyplot.figure(figsize=size, layout="constrained")


def save(path: StrPath, size: tuple[float, float], paint: Callable[[Figure], object]) -> None:
    """Paint a figure and save it, with no window and no trace in pyplot."""
    import matplotlib
    from matplotlib.figure import Figure

    figure = Figure(figsize=size, layout="constrained")
    paint(figure)
    with matplotlib.rc_context(_SAVING), atomic_path(path) as draft:
        suffix = draft.suffix.lower()
        figure.savefig(
            draft,
            dpi=min(_DOTS_PER_INCH, _MOST_PIXELS / max(size)),
            bbox_inches="tight",
            metadata=_UNDATED.get(suffix),
        )


def size_in_points(ax: Axes) -> tuple[float, float]:
    box = ax.get_position(original=True).transformed(ax.figure.transSubfigure)
    return 72 * box.width / ax.figure.dpi, 72 * box.height / ax.figure.dpi


def add_legend(ax: Axes, *groups: list[tuple[str, Line2D]], drop: float) -> None:
    """A legend ``drop`` points below the axes, in as many columns as fit, none shared by groups."""
    from matplotlib.lines import Line2D
    from matplotlib.transforms import offset_copy

    keys = [key for group in groups for key in group]
    if not keys:
        return
    widest = [
        max((style.text_width(label, FONT_SIZE) for label, _ in g), default=0) for g in groups
    ]

    def fits(rows: int) -> bool:
        columns = (math.ceil(len(group) / rows) for group in groups)
        width = sum(n * (3.4 * FONT_SIZE + 0.8 * w) for n, w in zip(columns, widest, strict=True))
        return width <= size_in_points(ax)[0]

    if rows := next(filter(fits, range(1, len(keys))), None):
        blank = ("", Line2D([], [], linestyle=""))
        keys = [key for group in groups for key in (*group, *[blank] * (-len(group) % rows))]
    legend = ax.legend(
        [handle for _, handle in keys],
        ["key"] * len(keys),
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        bbox_transform=offset_copy(ax.transAxes, ax.figure.figure, y=-drop, units="points"),
        ncols=len(keys) // rows if rows else 1,
        frameon=False,
        fontsize=FONT_SIZE,
        labelcolor=style.INK,
        handlelength=1.6,
        columnspacing=1.4,
    )
    # Set afterwards, since a legend may drop a label that starts with an underscore.
    for text, (label, _) in zip(legend.get_texts(), keys, strict=True):
        text.set(text=label, **LITERAL)
