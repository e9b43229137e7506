"""The tables of a comparison, for the terminal, the page, Markdown and LaTeX."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from itertools import groupby
from statistics import fmean

from optopo.harness.results import Comparison, Difference, Gaps, Row, Summary
from optopo.support.decimals import format_amount
from optopo.support.tables import Styled, Table
from optopo.support.wording import NO_FIGURE, gap_text, percent, seconds_text

_BOUND_NOTE = "A gap marked ≤ is to an upper bound, so the true gap is at most that."
_REFERENCES = {"optimum": "optimum", "upper_bound": "upper bound"}


@dataclass(frozen=True)
class Look:
    """How a medium writes figures. The defaults are a document's."""

    share: Callable[[float], str] = percent
    seconds: Callable[[float], str] = seconds_text
    missing: str = NO_FIGURE
    at_most: str = "≤"
    within: str = "± "
    decimals: int = 2

    def gap(self, gap: float, *, proven: bool) -> str:
        text = gap_text(gap, proven=proven, at_most=self.at_most)
        return text if proven else Styled(text, "yellow")

    def difference(self, difference: Difference) -> str:
        """In percentage points, dimmed unless its interval leaves out zero."""
        mean, half_width = difference.share.mean, difference.share.half_width
        text = f"{100 * mean:+.{self.decimals}f}"
        if half_width is None:
            return Styled(text, "dim")
        text += f" {self.within}{100 * half_width:.{self.decimals}f}"
        return text if abs(mean) > half_width else Styled(text, "dim")


_DOCUMENT = Look()


def summary_table(comparison: Comparison, headings: Mapping[str, str], look: Look) -> Table:
    """A row for each method. ``headings`` picks the columns, and names them."""
    cells = (_summary_cells(method, look) for method in comparison.summary)
    return Table("Summary", list(headings.values()), [[c[key] for key in headings] for c in cells])


def _summary_cells(method: Summary, look: Look) -> dict[str, str]:
    def gaps(kind: str, found: Gaps | None) -> dict[str, str]:
        return {
            f"{kind} {figure}": look.gap(getattr(found, figure), proven=kind == "proven")
            if found
            else look.missing
            for figure in ("mean", "worst")
        }

    share, seconds, proven = method.mean_share, method.mean_seconds, method.proven
    return {
        "method": method.method,
        "runs": str(method.runs),
        "failed": Styled(str(method.failed), "red" if method.failed else ""),
        "optimal of all": f"{method.optimal} of {method.runs}",
        "optimal of proven": f"{method.optimal} of {proven.runs}" if proven else look.missing,
        **gaps("proven", proven),
        **gaps("bounded", method.bounded),
        "share": look.missing if share is None else look.share(share),
        "seconds": look.missing if seconds is None else look.seconds(seconds),
    }


def summary(comparison: Comparison) -> Table:
    methods, headings = comparison.summary, {"method": "Method", "runs": "Runs"}
    note = "Carried and seconds are means over the runs that did not fail."
    if any(method.failed for method in methods):
        headings["failed"] = "Failed"
    if any(method.proven for method in methods):
        headings["optimal of proven"] = "Optimal"
        headings |= {"proven mean": "Mean gap", "proven worst": "Worst gap"}
    if any(method.bounded for method in methods):
        headings |= {"bounded mean": "Mean to bound", "bounded worst": "Worst to bound"}
        note += f" {_BOUND_NOTE}"
    headings |= {"share": "Carried", "seconds": "Seconds"}
    return replace(summary_table(comparison, headings, _DOCUMENT), note=note)


def runs(comparison: Comparison, look: Look) -> Table:
    """Each instance's reference, and below it a row for each run."""
    seeded = len({row.seed for row in comparison.rows} - {None}) > 1
    amounts = (a for row in comparison.rows for a in (row.throughput, row.reference))
    fractional = any(amount % 1 for amount in amounts if amount)

    def amount(value: float) -> str:
        """With the decimal points of a column in line."""
        return f"{value:.2f}" if fractional and 1 <= value < 1e9 else format_amount(value)

    def figures(row: Row) -> list[str]:
        if row.throughput is None or row.gap is None:
            return [look.missing, look.missing, Styled("failed", "red"), look.missing]
        gap = look.gap(row.gap, proven=row.reference_kind == "optimum")
        return [
            amount(row.throughput),
            look.share(row.share or 0),
            Styled("optimal", "green") if row.status == "optimal" else gap,
            ("*" if row.cut_short else "") + look.seconds(row.seconds or 0),
        ]

    def seed(text: str) -> list[str]:
        return [text] if seeded else []

    rows: list[list[str]] = []
    for instance, (first, *others) in groupby(comparison.rows, key=lambda row: row.instance):
        share = look.share(first.reference / first.offered if first.offered else 1.0)
        lead = [
            instance,
            _REFERENCES[first.reference_kind],
            *seed(""),
            amount(first.reference),
            share,
        ]
        rows += [[], [Styled(cell, "bold") for cell in lead]]
        for row in (first, *others):
            number = "" if row.seed is None else str(row.seed)
            rows.append(["", row.method, *seed(number), *figures(row)])
    header = ["Instance", "Method", *seed("Seed"), "Throughput", "Share", "Gap", "Time"]
    return Table("Runs", header, rows[1:], text_columns=2)


def gap_table(comparison: Comparison) -> Table:
    grouped = defaultdict(list)
    for row in comparison.rows:
        grouped[row.instance, row.method].append(row)
    rows = [
        [
            reference.instance,
            _REFERENCES[reference.kind],
            format_amount(reference.value),
            *(_gap_cell(grouped[reference.instance, method]) for method in comparison.methods),
        ]
        for reference in comparison.references
    ]
    notes = {
        _BOUND_NOTE: any(reference.kind != "optimum" for reference in comparison.references),
        "Seeds are averaged.": any(len(cell) > 1 for cell in grouped.values()),
        "A run marked * was cut short.": any(row.cut_short for row in comparison.rows),
    }
    header = ["Instance", "Reference", "Value", *comparison.methods]
    return Table("Gaps", header, rows, 2, " ".join(note for note in notes if notes[note]))


def differences(comparison: Comparison) -> Table:
    rows = []
    for pair in comparison.differences:
        counts = map(str, (pair.wins, pair.ties, pair.losses))
        rows.append([pair.method, pair.baseline, _DOCUMENT.difference(pair), *counts])
    header = ["Method", "Against", "Difference", "Wins", "Ties", "Losses"]
    note = "Percentage points of the offered traffic, with a 95% confidence interval."
    return Table("Paired differences", header, rows, 2, note)


def failures(comparison: Comparison) -> Table:
    rows = [
        [
            row.instance,
            row.method,
            NO_FIGURE if row.seed is None else str(row.seed),
            row.error or "",
        ]
        for row in comparison.rows
        if row.status == "failed"
    ]
    return Table("Failed runs", ["Instance", "Method", "Seed", "Reason"], rows, 4)


def warnings(comparison: Comparison) -> Table:
    return Table("Warnings", ["Warning"], [[warning] for warning in comparison.warnings])


def _gap_cell(runs: list[Row]) -> str:
    gaps = [row.gap for row in runs if row.gap is not None]
    if not gaps:
        return "failed" if runs else NO_FIGURE
    text = gap_text(fmean(gaps), proven=runs[0].reference_kind == "optimum")
    text += "*" if any(row.cut_short for row in runs) else ""
    return text if len(gaps) == len(runs) else f"{text} ({len(runs) - len(gaps)} failed)"
