"""The report's figures on Matplotlib axes. They need the optional extra ``plot``.

Each function draws on ``ax``, or else on a new pyplot figure, and returns the axes.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

from optopo.errors import InputError
from optopo.report import mpl
from optopo.report.plan.usage import Usage

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from optopo.harness import Comparison
    from optopo.model import Instance
    from optopo.plan import Plan

__all__ = ["gap_against_time", "gaps", "network", "performance_profile"]


def network(
    instance: Instance,
    plan: Plan | None = None,
    *,
    demand: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw the sites, the candidate links, and the plan's links with their direction and load.

    Parameters
    ----------
    instance
        The network. The axes' data are its x and y, or its longitude and latitude.
    plan
        Checked first. Without one, only the fixed links are drawn as formed.
    demand
        The id of a demand to pick out: its path, or where it is stopped.
    ax
        Where to draw. Markers and names are fitted to the size that the axes have now.

    >>> import optopo, optopo.plot
    >>> instance = optopo.read("tiny-01")
    >>> optopo.plot.network(instance, optopo.solve(instance, "integrated")).get_title()
    'tiny-01: integrated carries 256.91 of 311.47'
    """
    mpl.require_matplotlib()
    from optopo.report.plan.figure import paint_network

    usage = Usage(instance, plan)
    ax = ax or mpl.new_axes(mpl.network_size(instance))
    paint_network(ax, usage, demand)
    return ax


def gaps(comparison: Comparison, *, ax: Axes | None = None) -> Axes:
    """Draw each run's gap, with a row for each instance.

    A marker is filled against a proven optimum, hollow against a bound, and a cross if it failed.

    Parameters
    ----------
    comparison
        What `optopo.compare` returned.
    ax
        Where to draw.

    >>> import optopo, optopo.plot
    >>> optopo.plot.gaps(optopo.compare("tiny-01", methods=["heuristic"])).get_title()
    'Gap by instance'
    """
    return _chart("gaps", comparison, ax)


def gap_against_time(comparison: Comparison, *, ax: Axes | None = None) -> Axes:
    """Draw the gap and time of each run, and each method's means. Parameters are as in `gaps`.

    >>> import optopo, optopo.plot
    >>> optopo.plot.gap_against_time(optopo.compare("tiny-01", methods=["heuristic"])).get_xscale()
    'log'
    """
    return _chart("time", comparison, ax)


def performance_profile(comparison: Comparison, *, ax: Axes | None = None) -> Axes:
    """Draw how often each method comes near the best plan found. Parameters are as in `gaps`.

    >>> import optopo, optopo.plot
    >>> comparison = optopo.compare("tiny-01", methods=["heuristic"])
    >>> optopo.plot.performance_profile(comparison).get_ylabel()
    'instances'
    """
    return _chart("profile", comparison, ax)


def _chart(name: str, comparison: Comparison, ax: Axes | None) -> Axes:
    mpl.require_matplotlib()
    from optopo.harness import Comparison
    from optopo.report.comparison.charts import CHARTS
    from optopo.report.comparison.figure import chart_size, paint_chart

    if not isinstance(comparison, Comparison):
        raise InputError(f"expected a Comparison, not {type(comparison).__name__}")
    chart = CHARTS[name](comparison)
    ax = ax or mpl.new_axes(chart_size(chart))
    paint_chart(ax, chart)
    return ax
