"""A comparison for a terminal of 80 columns. Proven and bounded gaps get tables of their own."""

import io
from collections import Counter
from collections.abc import Iterator
from itertools import groupby

from rich.console import Console, RenderableType
from rich.table import Table
from rich.text import Text

from optopo.cli.console import new_table, printable
from optopo.decimals import format_amount, format_gap
from optopo.harness.results import Comparison, Difference, ReferenceKind, Row

_SOURCES = {
    "stored": "stored",
    "offered": "the offered traffic",
    "upper_bound": "computed by upper_bound",
}
_WIDTH = 80


def render(comparison: Comparison, *, unicode: bool = True) -> list[RenderableType]:
    """Every run first, so that the summaries are what stays on the screen."""
    signs = {"at most": "≤", "within": "±"} if unicode else {"at most": "<=", "within": "+-"}
    parts = [_Part(comparison, kind, signs["at most"]) for kind in ("optimum", "upper_bound")]
    parts = [part for part in parts if part.comparison.rows]
    blocks: list[list[RenderableType]] = [[part.heading(), part.runs()] for part in parts]
    blocks += [[part.summary_heading(), part.summary()] for part in parts if part.repeats]
    if any(difference.share.half_width is not None for difference in comparison.differences):
        blocks.append(_differences(comparison, signs["within"]))
    blocks.append([*(part.provenance() for part in parts), *_notes(comparison)])
    return [item for block in blocks for item in [*block, Text()]][:-1]


def plain_text(comparison: Comparison) -> str:
    text = io.StringIO()
    console = _plain_console(text)
    for item in render(comparison):
        console.print(item)
    return "\n".join(line.rstrip() for line in text.getvalue().splitlines())


def _plain_console(file: io.StringIO) -> Console:
    return Console(
        file=file, width=10_000, markup=False, emoji=False, color_system=None, force_jupyter=False
    )


class _Part:
    """The instances that have one kind of reference."""

    def __init__(self, whole: Comparison, kind: ReferenceKind, at_most: str) -> None:
        self.comparison = Comparison(
            rows=tuple(row for row in whole.rows if row.reference_kind == kind),
            references=tuple(reference for reference in whole.references if reference.kind == kind),
        )
        self.proven = kind == "optimum"
        self.repeats = len(whole.rows) > len(whole.methods)
        self._at_most = at_most
        amounts = (a for row in self.comparison.rows for a in (row.throughput, row.reference))
        self._fractional = any(amount % 1 for amount in amounts if amount)

    def heading(self) -> Text:
        if self.proven:
            return _title("Gap to the proven optimum")
        return _title("Gap to an upper bound", "no optimum is proven: the true gap may be smaller")

    def summary_heading(self) -> Text:
        instances = _counted(len(self.comparison.references), "instance")
        having = "a proven optimum" if self.proven else "only a bound"
        return _title("Summary", f"means over {instances} with {having}")

    def runs(self) -> Table:
        rows = self.comparison.rows
        seeded = len({row.seed for row in rows} - {None}) > 1
        figures = (*(["Seed"] if seeded else []), "Throughput", "Share", "Gap", "Time")
        table = new_table(left=("Instance", "Method"), right=figures)
        for instance, group in groupby(rows, key=lambda row: row.instance):
            runs = list(group)
            if table.row_count:
                table.add_row()
            table.add_row(*self._reference_cells(instance, runs[0], seeded), style="bold")
            for row in runs:
                seed = [str(row.seed) if row.seed is not None else ""] if seeded else []
                table.add_row("", printable(row.method), *seed, *self._figures(row))
        return table

    def summary(self) -> Table:
        summaries = self.comparison.summary
        columns = ["Mean gap", "Worst gap", "Optimal", "Share", "Time", "Failed"]
        hidden = {"Optimal": not self.proven, "Failed": not any(s.failed for s in summaries)}
        columns = [column for column in columns if not hidden.get(column)]
        table = new_table(left=("Method",), right=tuple(columns))
        for summary in summaries:
            gaps = summary.proven or summary.bounded
            cells: dict[str, RenderableType] = {
                "Mean gap": self._gap(gaps.mean) if gaps else "-",
                "Worst gap": self._gap(gaps.worst) if gaps else "-",
                "Optimal": f"{summary.optimal} of {summary.runs}",
                "Share": "-" if summary.mean_share is None else f"{summary.mean_share:.1%}",
                "Time": _duration(summary.mean_seconds),
                "Failed": Text(str(summary.failed), "red" if summary.failed else ""),
            }
            table.add_row(printable(summary.method), *(cells[column] for column in columns))
        return table

    def provenance(self) -> Text:
        sources = Counter(reference.source for reference in self.comparison.references)
        verb = "proven by" if self.proven else "from"
        shown = _SOURCES | ({"offered": "carrying all traffic"} if self.proven else {})
        origins = ", ".join(f"{n} {shown.get(s, f'{verb} {s}')}" for s, n in sources.items())
        afresh = "proves" if self.proven else "computes"
        hint = f" (--recompute {afresh} them afresh)" if "stored" in sources else ""
        return Text(f"{'Optima' if self.proven else 'Bounds'}: {origins}{hint}.", "dim")

    def _reference_cells(self, instance: str, row: Row, seeded: bool) -> list[str]:
        share = row.reference / row.offered if row.offered else 1.0
        name = "optimum" if self.proven else "upper bound"
        seed = [""] if seeded else []
        return [printable(instance), name, *seed, self._amount(row.reference), f"{share:.1%}"]

    def _figures(self, row: Row) -> list[RenderableType]:
        if row.throughput is None or row.gap is None:
            return ["-", "-", Text("failed", "red"), "-"]
        gap = Text("optimal", "green") if row.status == "optimal" else self._gap(row.gap)
        time = ("*" if row.cut_short else "") + _duration(row.seconds)
        return [self._amount(row.throughput), f"{row.share:.1%}", gap, time]

    def _amount(self, amount: float) -> str:
        """With the decimal points of a column in line."""
        aligned = self._fractional and 1 <= amount < 1e9
        return f"{amount:.2f}" if aligned else format_amount(amount)

    def _gap(self, gap: float) -> Text:
        shown = format_gap(gap, bounded=not self.proven)
        return Text(shown) if self.proven else Text(f"{self._at_most} {shown}", "yellow")


def _differences(comparison: Comparison, within: str) -> list[RenderableType]:
    """A triangle of all pairs, or a list of them where the triangle would be too wide."""
    cells = {
        (printable(pair.method), printable(pair.baseline)): _difference(pair, within)
        for pair in comparison.differences
    }
    names = [printable(method) for method in comparison.methods]
    baselines = [name for name in names if any(name == baseline for _, baseline in cells)]
    table = new_table(left=("Method",), right=tuple(f"vs {name}" for name in baselines))
    for name in names:
        if any(name == method for method, _ in cells):
            table.add_row(name, *(cells.get((name, baseline), "") for baseline in baselines))
    if _plain_console(io.StringIO()).measure(table).maximum > _WIDTH:
        table = new_table(left=("Method", "vs"), right=("Difference",))
        for pair in sorted(cells, key=lambda pair: names.index(pair[0])):
            table.add_row(*pair, cells[pair])
    return [_title("Paired differences", "points of share, with 95% confidence intervals"), table]


def _difference(difference: Difference, within: str) -> Text:
    mean, half_width = difference.share.mean, difference.share.half_width
    if half_width is None:
        return Text(f"{100 * mean:+.1f}", "dim")
    clear = abs(mean) > half_width
    return Text(f"{100 * mean:+.1f} {within}{100 * half_width:.1f}", "" if clear else "dim")


def _notes(comparison: Comparison) -> Iterator[Text]:
    if any(row.cut_short for row in comparison.rows):
        yield Text("* Cut short by the time limit.", "dim")
    failures: dict[tuple[str, str], list[str]] = {}
    for row in comparison.rows:
        if row.error is not None:
            failures.setdefault((row.method, row.error), []).append(row.instance)
    for (method, error), instances in failures.items():
        more = f" and in {_counted(len(instances) - 1, 'more run')}" if instances[1:] else ""
        yield Text(printable(f"{method} failed on {instances[0]}{more}: {error}"), "red")
    for warning in comparison.warnings:
        yield Text(printable(f"WARNING: {warning}"), "bold red")


def _title(title: str, remark: str = "") -> Text:
    return Text.assemble((title, "bold cyan"), (f" ({remark})" if remark else "", "dim"))


def _counted(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"


def _duration(seconds: float | None) -> str:
    if seconds is None:
        return "-"
    if seconds < 0.9995:
        return f"{1000 * seconds:.{1 if seconds < 0.00995 else 0}f} ms"
    return f"{seconds:.1f} s"
