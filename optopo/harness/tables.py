"""The tables of a comparison, for the terminal, the page, Markdown and LaTeX."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import groupby

from optopo.harness import measures
from optopo.harness.measures import Difference, Point, Reference, Row, Runs
from optopo.support.decimals import format_amount
from optopo.support.stats import Estimate
from optopo.support.tables import Styled, Table
from optopo.support.wording import NO_FIGURE, counted, duration_text, gap_range_text, money_text

RANGE_NOTE = "A range runs from the best checked plan to the upper bound."
CUT_NOTE = "* marks runs that the time limit cut short."
PROFIT_NOTE = "Optima, bounds, gaps and shares are of profit"
NO_PLAN_NOTE = "No plan: none found serves the required demands. Means leave such runs out."
INFEASIBLE_NOTE = "Infeasible: it is proven that no plan serves the required demands."

_REFERENCES = {"optimum": "optimum", "upper_bound": "upper bound", "infeasible": "infeasible"}


@dataclass(frozen=True)
class Look:
    """How a medium writes figures. The defaults are a document's."""

    missing: str = NO_FIGURE
    within: str = "± "
    to: str = " to "
    decimals: int = 2

    def gap(self, ends: tuple[float, float] | None, *, cut_short: bool = False) -> str:
        if ends is None:
            return self.missing
        text = gap_range_text(*ends, self.to) + "*" * cut_short
        return text if ends[0] == ends[1] and not cut_short else Styled(text, "yellow")

    def share(self, share: float) -> str:
        """Nearly all never reads as all."""
        return f"{min(share, 0.999) if share < 1 - 1e-9 else share:.1%}"

    def difference(self, difference: Difference) -> str:
        """In percentage points, dimmed unless its interval leaves out zero."""
        mean, half_width = difference.share.mean, difference.share.half_width
        text = f"{100 * mean:+.{self.decimals}f}"
        if half_width is None:
            return Styled(text, "dim")
        text += f" {self.within}{100 * half_width:.{self.decimals}f}"
        return text if abs(mean) > half_width else Styled(text, "dim")

    def points(self, *estimates: Estimate) -> str:
        """The wider half-width, to follow a percentage."""
        widths = [e.half_width for e in estimates if e.half_width is not None]
        return f" {self.within}{100 * max(widths):.1f}" if widths else ""


_DOCUMENT = Look()


def scope(comparison: Runs) -> str:
    instances = len(comparison.references)
    proven = sum(reference.kind == "optimum" for reference in comparison.references)
    return f"means over {counted(instances, 'instance')}, {proven} with a proven optimum"


def summary(comparison: Runs, look: Look = _DOCUMENT) -> Table:
    methods = measures.summaries(comparison)
    lines = []
    for method in methods:
        rows = measures.rows_of(comparison, method.method)
        proven = sum(row.reference_kind == "optimum" for row in rows)
        share, seconds = method.mean_share, method.mean_seconds
        lines.append(
            {
                "Method": method.method,
                "Mean gap": look.gap(method.gap_range, cut_short=method.cut_short > 0),
                "Worst gap": look.gap(measures.gap_range(rows, max)),
                "Optimal": f"{method.optimal} of {proven}" if proven else "",
                "Share": look.missing if share is None else look.share(share),
                "Time": look.missing if seconds is None else duration_text(seconds),
                **_mishaps(method.cut_short, method.failed, method.runs, method.no_plan),
            }
        )
    said = f"{scope(comparison).capitalize()}."
    failed = "Failed runs are left out." * any(method.failed for method in methods)
    note = " ".join(filter(None, [said, failed, *notes(comparison)]))
    return Table.of("Summary", lines, 1, note, look.missing)


def sweep(comparison: Runs, look: Look = _DOCUMENT) -> Table:
    """A line for each point and method. It has none unless something was varied."""
    points = [point for point in measures.points(comparison) if point.parameters]
    names = measures.parameters(comparison)
    title = f"By {' and '.join(names)}"
    remarks = ["± is the half-width of a 95% confidence interval over the networks."]
    if measures.varies_budget(comparison):
        lines = _budget_lines(points, look, measures.currency_of(comparison))
        unit = measures.unit_of(comparison)
        title += f", with throughput in {unit}" if unit else ""
        remarks = [f"Figures are means. {remarks[0]}"] * any(p.networks > 1 for p in points)
    else:
        lines = [_point_line(point, look) for point in points]
    note = " ".join(remarks + notes(comparison))
    return Table.of(title, lines, len(names) + 1, note, look.missing)


def _budget_lines(points: list[Point], look: Look, currency: str | None) -> list[dict[str, str]]:
    """What each sum buys."""
    headings = {
        "profit": "Profit",
        "throughput": "Throughput",
        "reference": "Bound",
        "cost": "Cost",
    }
    amounts = {
        name: _amounts_in_line(point.means[name].mean for point in points if name in point.means)
        for name in headings
    }
    lines = []
    for point in points:
        usual, means = _point_line(point, look), point.means
        line = {name: usual[name] for name in (*point.parameters, "Method")}
        figures = {n: amounts[n](means[n].mean) if n in means else "" for n in headings}
        for cells, name in ((line, "budget"), (figures, "cost")):
            if cells[name][:1].isdigit():
                cells[name] = money_text(cells[name], currency)
        served = means and (round(means["served"].mean, 1), round(point.demands, 1))
        line |= {headings[name]: figures[name] for name in ("profit", "throughput")}
        line |= {
            "Share": usual["Share"],
            "Served": "{:g} of {:g}".format(*served) if served else "",
        }
        line |= {headings[name]: figures[name] for name in ("cost", "reference")}
        lines.append(line | {name: usual[name] for name in ("Gap", *_mishaps(0, 0, 0, 0))})
    return lines


def _point_line(point: Point, look: Look) -> dict[str, str]:
    line = {name: measures.value_text(value) for name, value in point.parameters.items()}
    line |= {"Method": point.method, "Gap": "", "Share": "", "Time": ""}
    if point.means:
        low, high, share = (point.means[name] for name in ("gap_at_least", "gap", "share"))
        gap = look.gap((low.mean, high.mean), cut_short=point.cut_short > 0)
        line["Gap"] = gap + look.points(low, high)
        line["Share"] = look.share(share.mean) + look.points(share)
        line["Time"] = duration_text(point.means["seconds"].mean)
    elif point.no_plan:
        line["Gap"] = Styled(
            "infeasible" if point.infeasible == point.runs else "no plan", "yellow"
        )
    line["Proven"] = f"{point.proven} of {point.networks}"
    untold = point.no_plan if point.no_plan < point.runs else 0
    return line | _mishaps(point.cut_short, point.failed, point.runs, untold)


def _mishaps(cut_short: int, failed: int, runs: int, no_plan: int) -> dict[str, str]:
    return {
        "Cut short": Styled(f"{cut_short} of {runs}", "yellow") if cut_short else "",
        "No plan": Styled(f"{no_plan} of {runs}", "yellow") if no_plan else "",
        "Failed": Styled(f"{failed} of {runs}", "red") if failed else "",
    }


def notes(comparison: Runs) -> list[str]:
    """What the marks in its tables mean."""
    objective = measures.objective_name(comparison.rows)
    by_budget = measures.varies_budget(comparison)
    needed = {
        f"No plan within a budget has more {objective} than its bound.": by_budget,
        f"{PROFIT_NOTE}.": objective == "profit",
        f"{PROFIT_NOTE} where demands have profits.": objective == "profit or throughput",
        RANGE_NOTE: any(reference.kind == "upper_bound" for reference in comparison.references),
        NO_PLAN_NOTE: any(row.status == "no plan" for row in comparison.rows),
        INFEASIBLE_NOTE: any(row.status == "infeasible" for row in comparison.rows),
        CUT_NOTE: any(row.cut_short for row in comparison.rows),
    }
    return [note for note in needed if needed[note]]


def runs(comparison: Runs, look: Look) -> Table:
    """Each instance's reference, and below it a row for each run."""
    seeded = len({row.seed for row in comparison.rows} - {None}) > 1
    amount = _amounts_in_line(a for row in comparison.rows for a in (row.objective, row.reference))

    def figures(row: Row) -> list[str]:
        if row.objective is None:
            return [look.missing, look.missing, _without_plan(row), look.missing]
        gap = look.gap(measures.gap_range([row]), cut_short=row.cut_short)
        return [
            amount(row.objective),
            look.share(row.share or 0),
            Styled("optimal", "green") if row.status == "optimal" else gap,
            duration_text(row.seconds or 0),
        ]

    def seed(text: str) -> list[str]:
        return [text] if seeded else []

    rows: list[list[str]] = []
    for instance, (first, *others) in groupby(comparison.rows, key=lambda row: row.instance):
        ends = {_REFERENCES[first.reference_kind]: first.reference}
        ends |= {"best plan": first.best} if first.reference_kind == "upper_bound" else {}
        rows.append([])
        for name, (kind, value) in zip((instance, ""), ends.items(), strict=False):
            both = (amount(value), look.share(measures.share_of(first, value)))
            cells = (name, kind, *seed(""), *(() if kind == "infeasible" else both))
            rows.append([Styled(cell, "bold") for cell in cells])
        for row in (first, *others):
            number = "" if row.seed is None else str(row.seed)
            rows.append(["", row.method, *seed(number), *figures(row)])
    objective = measures.objective_name(comparison.rows).capitalize()
    header = ["Instance", "Method", *seed("Seed"), objective, "Share", "Gap", "Time"]
    return Table("Runs", header, rows[1:], text_columns=2)


def gap_table(comparison: Runs, look: Look = _DOCUMENT) -> Table:
    grouped, methods = defaultdict(list), measures.methods(comparison)
    for row in comparison.rows:
        grouped[row.instance, row.method].append(row)
    amount = _amounts_in_line(a for r in comparison.references for a in (r.best, r.value))

    def optimum(reference: Reference) -> str:
        if reference.kind == "infeasible":
            return "none"
        least = "" if reference.kind == "optimum" else amount(reference.best) + look.to
        return least + amount(reference.value)

    rows = [
        [
            reference.instance,
            optimum(reference),
            *(_gap_cell(grouped[reference.instance, name], look) for name in methods),
        ]
        for reference in comparison.references
    ]
    averaged = ["Seeds are averaged."] * any(len(cell) > 1 for cell in grouped.values())
    header = ["Instance", "Optimum", *methods]
    return Table("Gap by instance", header, rows, 1, " ".join(notes(comparison) + averaged))


def differences(comparison: Runs) -> Table:
    rows = []
    for pair in measures.differences(comparison):
        counts = map(str, (pair.wins, pair.ties, pair.losses))
        rows.append([pair.method, pair.baseline, _DOCUMENT.difference(pair), *counts])
    header = ["Method", "Against", "Difference", "Wins", "Ties", "Losses"]
    whole = measures.objective_name(comparison.rows).replace("throughput", "traffic")
    note = f"Percentage points of the offered {whole}, with a 95% confidence interval."
    return Table("Paired differences", header, rows, 2, note)


def failures(comparison: Runs) -> Table:
    rows = [
        [
            row.instance,
            row.method,
            NO_FIGURE if row.seed is None else str(row.seed),
            row.error or "",
        ]
        for row in comparison.rows
        if row.error is not None
    ]
    title = "Runs without a plan" if any(row.no_plan for row in comparison.rows) else "Failed runs"
    return Table(title, ["Instance", "Method", "Seed", "Reason"], rows, 4)


def warnings(comparison: Runs) -> Table:
    return Table("Warnings", ["Warning"], [[warning] for warning in comparison.warnings])


def _amounts_in_line(amounts: Iterable[float | None]) -> Callable[[float], str]:
    """A way to write these that keeps the decimal points of a column in line."""
    fractional = any(amount % 1 for amount in amounts if amount)
    return lambda value: f"{value:.2f}" if fractional and 1 <= value < 1e9 else format_amount(value)


def _gap_cell(runs: list[Row], look: Look) -> str:
    failed = sum(row.throughput is None for row in runs)
    if failed == len(runs):
        return _without_plan(runs[0]) if runs else look.missing
    text = look.gap(measures.gap_range(runs), cut_short=any(row.cut_short for row in runs))
    what = "without a plan" if any(row.no_plan for row in runs) else "failed"
    return f"{text} ({failed} {what})" if failed else text


def _without_plan(row: Row) -> str:
    return Styled(row.status, "yellow" if row.no_plan else "red")
