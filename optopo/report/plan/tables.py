"""The tables of a plan, for the page, Markdown and LaTeX."""

from __future__ import annotations

from collections import defaultdict
from typing import TYPE_CHECKING

from optopo.support.decimals import decimal_sum, format_amount, format_gap
from optopo.support.tables import Table
from optopo.support.wording import percent, seconds_text

if TYPE_CHECKING:
    from optopo.report.plan.blocking import Obstacle
    from optopo.report.plan.usage import Usage


def plan_facts(usage: Usage) -> list[tuple[str, str, str]]:
    """The headline figures, each as its name, its value and a remark."""
    plan, instance = usage.plan, usage.instance
    share = f" ({percent(plan.throughput / plan.offered)})" if plan.offered else ""
    if plan.gap is None or plan.upper_bound is None:
        gap = ("unknown", "no bound was computed")
    elif plan.status == "optimal":
        gap = ("0%", "proven optimal")
    else:
        bound = format_amount(plan.upper_bound)
        gap = (f"≤ {format_gap(plan.gap, bounded=True)}", f"to the upper bound, {bound}")
    fixed = sum(link.fixed for link in instance.links)
    links = f"of {len(instance.links)} candidates" + (f", {fixed} fixed" if fixed else "")
    stopped = ", cut short" if plan.cut_short else ""
    return [
        ("Throughput", format_amount(plan.throughput), f"of {format_amount(plan.offered)}{share}"),
        ("Gap", *gap),
        ("Demands carried", str(len(plan.routes)), f"of {len(instance.demands)}"),
        ("Links formed", str(len(plan.links)), links),
        ("Time", f"{seconds_text(plan.seconds)} s", f"{plan.method}{stopped}"),
    ]


def plan_summary(usage: Usage) -> Table:
    rows = [list(fact) for fact in plan_facts(usage)]
    return Table(f"Plan for {usage.instance.name}", ["Measure", "Value", "Remark"], rows, 3)


def causes(usage: Usage, obstacles: dict[str, Obstacle]) -> Table:
    lost = defaultdict(list)
    for demand in usage.instance.demands:
        if demand.id in obstacles:
            lost[obstacles[demand.id].cause].append(demand.bandwidth)
    rows = [
        [cause, str(len(bandwidths)), format_amount(decimal_sum(bandwidths))]
        for cause, bandwidths in sorted(lost.items(), key=lambda item: -sum(item[1]))
    ]
    return Table("Blocked traffic", ["Stopped by", "Demands", "Bandwidth"], rows)
