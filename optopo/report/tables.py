"""The tables of a plan and of a comparison, as text for the page, Markdown and LaTeX."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass
from statistics import fmean
from typing import TYPE_CHECKING

from optopo.decimals import decimal_sum, format_amount
from optopo.report.style import percent

if TYPE_CHECKING:
    from optopo.harness.results import Comparison, Gaps, Row
    from optopo.report.blocking import Obstacle
    from optopo.report.usage import Usage

_NONE = "\u2013"
_BOUND_NOTE = "A gap marked ≤ is to an upper bound, so the true gap is at most that."


@dataclass(frozen=True)
class Table:
    """The first ``text_columns`` columns hold words, and the others figures."""

    title: str
    header: list[str]
    rows: list[list[str]]
    text_columns: int = 1
    note: str = ""


def gap_text(gap: float, *, proven: bool) -> str:
    return percent(gap) if proven else f"≤ {percent(gap).replace('<', '')}"


def seconds_text(seconds: float | None) -> str:
    if seconds is None:
        return _NONE
    return f"{seconds:.2f}" if seconds >= 0.1 else f"{seconds:.4f}"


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
        gap = (gap_text(plan.gap, proven=False), f"to the upper bound, {bound}")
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


def summary(comparison: Comparison) -> Table:
    methods = comparison.summary
    columns = {"Method": [method.method for method in methods]}
    columns["Runs"] = [str(method.runs) for method in methods]
    if any(method.failed for method in methods):
        columns["Failed"] = [str(method.failed) for method in methods]
    if any(method.proven for method in methods):
        columns["Optimal"] = [
            f"{method.optimal} of {method.proven.runs}" if method.proven else _NONE
            for method in methods
        ]
        columns["Mean gap"], columns["Worst gap"] = _gap_columns([m.proven for m in methods], True)
    if bounded := any(method.bounded for method in methods):
        mean, worst = _gap_columns([method.bounded for method in methods], False)
        columns["Mean to bound"], columns["Worst to bound"] = mean, worst
    columns["Carried"] = [_NONE if m.mean_share is None else percent(m.mean_share) for m in methods]
    columns["Seconds"] = [seconds_text(method.mean_seconds) for method in methods]
    note = "Carried and seconds are means over the runs that did not fail."
    rows = [list(row) for row in zip(*columns.values(), strict=True)]
    return Table("Summary", list(columns), rows, note=f"{note} {_BOUND_NOTE}" if bounded else note)


def gap_table(comparison: Comparison) -> Table:
    runs = defaultdict(list)
    for row in comparison.rows:
        runs[row.instance, row.method].append(row)
    rows = [
        [
            reference.instance,
            "optimum" if reference.kind == "optimum" else "upper bound",
            format_amount(reference.value),
            *(_gap_cell(runs[reference.instance, method]) for method in comparison.methods),
        ]
        for reference in comparison.references
    ]
    notes = {
        _BOUND_NOTE: any(reference.kind != "optimum" for reference in comparison.references),
        "Seeds are averaged.": any(len(cell) > 1 for cell in runs.values()),
        "A run marked * was cut short.": any(row.cut_short for row in comparison.rows),
    }
    header = ["Instance", "Reference", "Value", *comparison.methods]
    return Table("Gaps", header, rows, 2, " ".join(note for note in notes if notes[note]))


def differences(comparison: Comparison) -> Table:
    rows = []
    for pair in comparison.differences:
        spread = "" if pair.share.half_width is None else f" ± {100 * pair.share.half_width:.2f}"
        counts = map(str, (pair.wins, pair.ties, pair.losses))
        rows.append([pair.method, pair.baseline, f"{100 * pair.share.mean:+.2f}{spread}", *counts])
    header = ["Method", "Against", "Difference", "Wins", "Ties", "Losses"]
    note = "Percentage points of the offered traffic, with a 95% confidence interval."
    return Table("Paired differences", header, rows, 2, note)


def failures(comparison: Comparison) -> Table:
    rows = [
        [row.instance, row.method, _NONE if row.seed is None else str(row.seed), row.error or ""]
        for row in comparison.rows
        if row.status == "failed"
    ]
    return Table("Failed runs", ["Instance", "Method", "Seed", "Reason"], rows, 4)


def warnings(comparison: Comparison) -> Table:
    return Table("Warnings", ["Warning"], [[warning] for warning in comparison.warnings])


def _gap_columns(gaps: list[Gaps | None], proven: bool) -> tuple[list[str], list[str]]:
    return (
        [gap_text(each.mean, proven=proven) if each else _NONE for each in gaps],
        [gap_text(each.worst, proven=proven) if each else _NONE for each in gaps],
    )


def _gap_cell(runs: list[Row]) -> str:
    gaps = [row.gap for row in runs if row.gap is not None]
    if not gaps:
        return "failed" if runs else _NONE
    text = gap_text(fmean(gaps), proven=runs[0].reference_kind == "optimum")
    text += "*" if any(row.cut_short for row in runs) else ""
    return text if len(gaps) == len(runs) else f"{text} ({len(runs) - len(gaps)} failed)"
