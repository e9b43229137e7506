"""A comparison for a terminal of 80 columns. Proven and bounded gaps get tables of their own."""

import io
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

from rich.console import Console
from rich.text import Text

from optopo.harness import tables
from optopo.harness.results import Comparison, ReferenceKind
from optopo.support.console import Showable, renderable
from optopo.support.tables import Table
from optopo.support.wording import counted, duration_text, printable

_SOURCES = {
    "stored": "stored",
    "offered": "the offered traffic",
    "upper_bound": "computed by upper_bound",
}
_WIDTH = 80
_LOOK = tables.Look("{:.1%}".format, duration_text, missing="-", within="±", decimals=1)


def render(comparison: Comparison, *, unicode: bool = True) -> list[Showable]:
    """Every run first, so that the summaries are what stays on the screen."""
    look = _LOOK if unicode else replace(_LOOK, at_most="<=", within="+-")
    parts = [_Part(comparison, kind, look) for kind in ("optimum", "upper_bound")]
    parts = [part for part in parts if part.comparison.rows]
    blocks: list[list[Showable]] = [[part.heading(), part.runs()] for part in parts]
    blocks += [[part.summary_heading(), part.summary()] for part in parts if part.repeats]
    if any(difference.share.half_width is not None for difference in comparison.differences):
        blocks.append(_differences(comparison, look))
    blocks.append([*(part.provenance() for part in parts), *_notes(comparison)])
    return [item for block in blocks for item in [*block, Text()]][:-1]


def plain_text(comparison: Comparison) -> str:
    text = io.StringIO()
    console = _plain_console(text)
    for item in render(comparison):
        console.print(renderable(item))
    return "\n".join(line.rstrip() for line in text.getvalue().splitlines())


def _plain_console(file: io.StringIO) -> Console:
    return Console(
        file=file, width=10_000, markup=False, emoji=False, color_system=None, force_jupyter=False
    )


class _Part:
    """The instances that have one kind of reference."""

    def __init__(self, whole: Comparison, kind: ReferenceKind, look: tables.Look) -> None:
        self.comparison = Comparison(
            rows=tuple(row for row in whole.rows if row.reference_kind == kind),
            references=tuple(reference for reference in whole.references if reference.kind == kind),
        )
        self.proven = kind == "optimum"
        self.repeats = len(whole.rows) > len(whole.methods)
        self._look = look

    def heading(self) -> Text:
        if self.proven:
            return _title("Gap to the proven optimum")
        return _title("Gap to an upper bound", "no optimum is proven: the true gap may be smaller")

    def summary_heading(self) -> Text:
        instances = counted(len(self.comparison.references), "instance")
        having = "a proven optimum" if self.proven else "only a bound"
        return _title("Summary", f"means over {instances} with {having}")

    def runs(self) -> Table:
        return tables.runs(self.comparison, self._look)

    def summary(self) -> Table:
        kind = "proven" if self.proven else "bounded"
        headings = {"method": "Method", f"{kind} mean": "Mean gap", f"{kind} worst": "Worst gap"}
        if self.proven:
            headings["optimal of all"] = "Optimal"
        headings |= {"share": "Share", "seconds": "Time"}
        if any(method.failed for method in self.comparison.summary):
            headings["failed"] = "Failed"
        return tables.summary_table(self.comparison, headings, self._look)

    def provenance(self) -> Text:
        sources = Counter(reference.source for reference in self.comparison.references)
        verb = "proven by" if self.proven else "from"
        shown = _SOURCES | ({"offered": "carrying all traffic"} if self.proven else {})
        origins = ", ".join(f"{n} {shown.get(s, f'{verb} {s}')}" for s, n in sources.items())
        afresh = "proves" if self.proven else "computes"
        hint = f" (--recompute {afresh} them afresh)" if "stored" in sources else ""
        return Text(f"{'Optima' if self.proven else 'Bounds'}: {origins}{hint}.", "dim")


def _differences(comparison: Comparison, look: tables.Look) -> list[Showable]:
    """A triangle of all pairs, or a list of them where the triangle would be too wide."""
    cells = {(pair.method, pair.baseline): look.difference(pair) for pair in comparison.differences}
    names = comparison.methods
    methods, baselines = ([n for n in names if any(n == p[i] for p in cells)] for i in (0, 1))
    rows = [[name, *(cells.get((name, other), "") for other in baselines)] for name in methods]
    table = Table("Paired differences", ["Method", *(f"vs {name}" for name in baselines)], rows)
    if _plain_console(io.StringIO()).measure(renderable(table)).maximum > _WIDTH:
        rows = [[*pair, cells[pair]] for pair in sorted(cells, key=lambda p: names.index(p[0]))]
        table = Table(table.title, ["Method", "vs", "Difference"], rows, text_columns=2)
    return [_title(table.title, "points of share, with 95% confidence intervals"), table]


def _notes(comparison: Comparison) -> Iterator[Text]:
    if any(row.cut_short for row in comparison.rows):
        yield Text("* Cut short by the time limit.", "dim")
    failures: dict[tuple[str, str], list[str]] = {}
    for row in comparison.rows:
        if row.error is not None:
            failures.setdefault((row.method, row.error), []).append(row.instance)
    for (method, error), instances in failures.items():
        more = f" and in {counted(len(instances) - 1, 'more run')}" if instances[1:] else ""
        yield Text(printable(f"{method} failed on {instances[0]}{more}: {error}"), "red")
    for warning in comparison.warnings:
        yield Text(printable(f"WARNING: {warning}"), "bold red")


def _title(title: str, remark: str = "") -> Text:
    return Text.assemble((title, "bold cyan"), (f" ({remark})" if remark else "", "dim"))
