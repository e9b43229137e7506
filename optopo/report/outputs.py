"""Choosing what to write by a file's suffix. Each writer's libraries load only when it is used."""

from __future__ import annotations

import re
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from optopo.errors import InputError, option
from optopo.formats.text.safe_csv import sheet_text
from optopo.model import Instance
from optopo.plan import Plan
from optopo.planning.results import Stress
from optopo.report import markup, mpl
from optopo.report.plan.own_instance import own_instance
from optopo.report.plan.usage import Usage
from optopo.support.files import StrPath, require_writable, write_text
from optopo.support.tables import Table

if TYPE_CHECKING:
    from optopo.harness.results import Comparison

PICTURES = (".png", ".svg", ".pdf")
_MARKUPS = (".md", ".tex")

# The parts that each format offers, with the default first.
_PLAN_PARTS = {
    **dict.fromkeys((".html", *PICTURES, *_MARKUPS, ".graphml", ".geojson", ".kml"), ()),
    ".csv": ("links", "routes", "sites", "work-order"),
}
_BOUGHT = ("carried", "served", "cost")
_COMPARISON_PARTS = {
    ".html": (),
    **dict.fromkeys(PICTURES, ("all", "gaps", "share", "time", "profile", "convergence", *_BOUGHT)),
    **dict.fromkeys(_MARKUPS, ("all", "summary", "sweep", "gaps", "differences")),
    ".csv": ("summary", "runs"),
}
_STRESS_PARTS = {
    **dict.fromkeys((".html", *PICTURES, *_MARKUPS), ()),
    ".csv": ("scenarios", "links", "demands", "sites"),
}
_PARTS = {"a plan": _PLAN_PARTS, "a comparison": _COMPARISON_PARTS, "a stress test": _STRESS_PARTS}


def write_report(
    result: Plan | Comparison | Stress,
    path: StrPath,
    *,
    instance: Instance | None = None,
    part: str | None = None,
    demand: str | None = None,
) -> None:
    """Write a plan, a comparison or a stress test as a page, a figure, a table or data.

    Parameters
    ----------
    result
        A plan, which is checked first, a comparison, or what `optopo.stress` returned.
    path
        Its suffix picks the format: .html, .png, .svg, .pdf, .md, .tex or .csv, and for a plan
        also .graphml, .geojson or .kml. Figures need the optional extra ``plot``.
    instance
        The plan's instance. It is needed only if the plan cannot find its own.
    part
        Of a plan's CSV, ``links``, ``routes``, ``sites`` or ``work-order``. Of a comparison's
        figure, ``all``, ``gaps``, ``share`` (sweeps only), ``time``, ``profile`` or
        ``convergence``, and if the budget is varied ``carried``, ``served`` or ``cost``; of its
        tables, ``all``, ``summary``, ``sweep``, ``gaps`` or ``differences``; of its CSV,
        ``summary`` or ``runs``.
        Of a stress test's CSV, ``scenarios``, ``links``, ``demands`` or ``sites``.
        The default is the part that the file's name ends with, or else the first of these.
    demand
        The id of a demand to pick out in a plan's figure.

    >>> import optopo, pathlib, tempfile
    >>> plan = optopo.solve(optopo.read("tiny-01"), "integrated")
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "plan.md")
    ...     optopo.write_report(plan, path)
    ...     print(path.read_text(encoding="utf-8").splitlines()[4])
    | Throughput | 256.91 | of 311.47 (82.48%) |
    """
    is_plan = isinstance(result, Plan)
    subject = (
        "a plan" if is_plan else "a stress test" if isinstance(result, Stress) else "a comparison"
    )
    suffix, part = choose_output(path, part, subject)
    if demand is not None and not (is_plan and suffix in PICTURES):
        raise InputError(f"a demand can be picked out only in a plan's {', '.join(PICTURES)}")
    require_writable(path)
    if suffix in PICTURES:
        mpl.require_matplotlib()
    if isinstance(result, Plan):
        _write_plan(Usage(instance or own_instance(result), result), path, suffix, part, demand)
    elif isinstance(result, Stress):
        _write_stress(result, path, suffix, part)
    else:
        _write_comparison(result, path, suffix, part)


def write_comparison_page(comparison: Comparison, path: StrPath) -> None:
    """Write a comparison's HTML page, which needs no optional extra."""
    from optopo.report.comparison.page import comparison_page

    write_text(path, comparison_page(comparison))


def choose_output(path: StrPath, part: str | None, subject: str) -> tuple[str, str | None]:
    """The format's suffix, and the part to write where the format has parts."""
    offered = _PARTS[subject]
    suffix = Path(path).suffix.lower()
    suffix = ".html" if suffix in ("", ".htm") else suffix
    if suffix not in offered:
        raise InputError(f"{path}: cannot write {subject} as {suffix}: use {', '.join(offered)}")
    parts = offered[suffix]
    if part is not None and part not in parts:
        choices = f"choose from {', '.join(parts)}" if parts else "it is written whole"
        raise InputError(f"the {suffix} of {subject} has no part {part!r}: {choices}")
    stem = re.sub("work[_ ]?order$", "work-order", Path(path).stem.lower())
    named = (name for name in parts if stem.endswith(name) and name not in _BOUGHT)
    return suffix, part or next(named, parts[0] if parts else None)


def _write_tables(path: StrPath, suffix: str, tables: Iterable[Table]) -> None:
    is_latex = suffix == ".tex"
    write_text(path, markup.latex(tables, Path(path).stem) if is_latex else markup.markdown(tables))


def _write_plan(
    usage: Usage, path: StrPath, suffix: str, part: str | None, demand: str | None
) -> None:
    from optopo.report.plan import blocking, exports, kml, page, tables

    if suffix in PICTURES:
        from optopo.report.plan.figure import paint_network

        size = mpl.network_size(usage.instance)
        mpl.save(path, size, lambda figure: paint_network(figure.add_subplot(), usage, demand))
    elif suffix in _MARKUPS:
        made = [tables.plan_summary(usage), tables.causes(usage, blocking.obstacles(usage))]
        made += [tables.work_order(usage), tables.changes(usage), tables.bill_of_materials(usage)]
        made += [tables.install_list(usage)] * (suffix == ".md")
        _write_tables(path, suffix, (table for table in made if table.rows))
    elif suffix == ".csv":
        write_text(path, exports.csv(usage, str(part)))
    else:
        writers = {
            ".html": page.plan_page,
            ".graphml": exports.graphml,
            ".geojson": exports.geojson,
            ".kml": kml.kml,
        }
        write_text(path, writers[suffix](usage))


def _write_stress(result: Stress, path: StrPath, suffix: str, part: str | None) -> None:
    from optopo.planning import export, tables
    from optopo.report.plan import page

    if suffix in PICTURES:
        from optopo.report.plan.stress_figure import paint_stress, stress_size

        mpl.save(
            path, stress_size(result), lambda figure: paint_stress(figure.add_subplot(), result)
        )
    elif suffix in _MARKUPS:
        _write_tables(path, suffix, tables.every_table(result))
    elif suffix == ".csv":
        write_text(path, sheet_text(export.STRESS_SHEETS[str(part)](result)))
    else:
        write_text(path, page.plan_page(Usage(result.instance, result.plan), result))


def _write_comparison(comparison: Comparison, path: StrPath, suffix: str, part: str | None) -> None:
    from optopo.harness import export, tables
    from optopo.harness.results import Comparison

    if not isinstance(comparison, Comparison):
        raise InputError(f"expected a Plan or a Comparison, not {type(comparison).__name__}")
    if part in ("share", "sweep", *_BOUGHT) and not comparison.parameters:
        raise InputError(
            f"only a sweep has the part {part!r}: choose another with {option('part', ...)}"
        )
    if suffix in PICTURES:
        from optopo.report.comparison.figure import save_charts

        save_charts(comparison, path, part)
    elif suffix in _MARKUPS:
        makers = {
            "summary": tables.summary,
            "sweep": tables.sweep,
            "gaps": tables.gap_table,
            "differences": tables.differences,
            "failures": tables.failures,
            "warnings": tables.warnings,
        }
        made = {name: make(comparison) for name, make in makers.items()}
        # A sweep's table stands for its many instances, and for differences over all its points.
        spared = ("gaps", "differences") if comparison.parameters else ()
        whole = [table for name, table in made.items() if table.rows and name not in spared]
        _write_tables(path, suffix, whole if part == "all" else [made[str(part)]])
    elif suffix == ".csv":
        write_text(path, sheet_text(export.SHEETS[str(part)](comparison)))
    else:
        write_comparison_page(comparison, path)
