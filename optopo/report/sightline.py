"""Painting the profile of a line of sight on Matplotlib axes."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from optopo.report import style
from optopo.report.mpl import FONT_SIZE, LITERAL, add_legend
from optopo.report.style import shortened
from optopo.terrain.sight import Profile

SIZE = (7.0, 3.4)
_BEAM = "#2563ad"


def paint_profile(ax: Axes, profile: Profile, names: tuple[str, str], verdict: str) -> None:
    """Heights are the model's own, so the Earth's curvature shows as a sag of the beam."""
    beams, cells, length = profile.beams, profile.cells, profile.length
    tops, shares = beams.tops[:, 0], np.linspace(0, 1, 401)
    feet, along, beam = tops - beams.masts[:, 0], shares * length, beams.altitude(0, shares)
    lowest = np.nanmin([*cells.height, *feet, *(beam - beams.clearance)])
    highest = np.nanmax([*cells.height, *tops])
    margin = max(0.12 * (highest - lowest), 1)

    # Overlapping tiles and gaps between them both leave the cells out of step.
    edges = np.unique([0, 1, *cells.enters.round(9), *cells.leaves.round(9)])
    heights = np.full(len(edges), np.nan)
    spans = np.searchsorted(edges, np.round([cells.enters, cells.leaves], 9)).T
    for (first, last), height in zip(spans, cells.height, strict=True):
        heights[first:last] = np.fmax(heights[first:last], height)
    outline = np.repeat(edges * length, 2)[1:-1], np.repeat(heights[:-1], 2)
    ax.fill_between(*outline, lowest - margin, color=style.CANDIDATE, linewidth=0)
    ax.plot(*outline, color=style.MUTED, linewidth=0.6)
    keys = [("surface", Line2D([], [], color=style.CANDIDATE, linewidth=6))]
    keys.append(("beam", ax.plot(along, beam, color=_BEAM, linewidth=1.4)[0]))
    if beams.clearance:
        away = np.minimum(along, length - along) >= beams.end_zone
        floor = ax.plot(along[away], beam[away] - beams.clearance, "--", color=_BEAM, linewidth=0.7)
        keys.append((f"clearance of {beams.clearance:g} m", floor[0]))
    if profile.obstacle:
        distance, height = profile.obstacle
        mark = ax.plot(distance, height, "o", color=style.PICKED, markersize=5)[0]
        keys.append((f"worst obstacle, at {distance:,.0f} m", mark))
    ax.vlines([0, length], feet, tops, color=style.INK, linewidth=2)

    text = {"fontsize": FONT_SIZE, "color": style.INK, **LITERAL}
    first, second = map(shortened, names)
    for name, place, side in ((first, (0, tops[0]), "left"), (second, (length, tops[1]), "right")):
        ax.annotate(name, place, (0, 4), textcoords="offset points", ha=side, **text)
    ax.set_title(
        f"{first} to {second}: {verdict}", fontsize=FONT_SIZE + 2, color=style.INK, **LITERAL
    )
    ax.set_xlabel(f"distance from {first} (m)", **text)
    ax.set_ylabel("height (m)", **text)
    ax.set(ylim=(lowest - margin, highest + margin), xmargin=0.02, axisbelow=True)
    ax.tick_params(length=0, labelsize=FONT_SIZE)
    ax.grid(axis="y", color=style.GRID, linewidth=0.7)
    ax.spines[:].set_visible(False)
    add_legend(ax, keys, drop=26)
