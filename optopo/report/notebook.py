"""Results in a notebook: as a picture with a table, and as data frames."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from typing import TYPE_CHECKING

from optopo.errors import OptopoError
from optopo.harness import tables
from optopo.harness.measures import varies_budget
from optopo.harness.results import Comparison
from optopo.model import Instance
from optopo.online.outcome import Simulation
from optopo.online.screen import simulation_parts
from optopo.plan import Plan
from optopo.plan.summary import drop_warning, summary_lines, summary_title
from optopo.planning.results import Advice, Stress
from optopo.planning.screen import advice_parts
from optopo.planning.tables import every_table, headline
from optopo.report import html
from optopo.report.comparison import charts, sweeps
from optopo.report.plan.exports import SHEETS
from optopo.report.plan.own_instance import own_instance
from optopo.report.plan.shapes import Drawing
from optopo.report.plan.usage import Usage
from optopo.support.frames import chosen_part
from optopo.support.tables import Table

if TYPE_CHECKING:
    from pandas import DataFrame

_MAP_SIZE = (560, 420)
# Beyond these a cell's picture is slow, and too dense to read.
_MOST_SITES = 500
_MOST_INSTANCES = _MOST_ROWS = 12


def plan_frame(plan: Plan, part: str, instance: Instance | None) -> DataFrame:
    return chosen_part(part, SHEETS)(Usage(instance or own_instance(plan), plan)).to_frame()


def plan_html(plan: Plan) -> str:
    """Never fails: a plan that cannot be drawn says why."""
    drawing, note = None, ""
    try:
        instance = own_instance(plan)
        if len(instance.nodes) <= _MOST_SITES:
            drawing = Drawing(usage := Usage(instance, plan), *_MAP_SIZE)
            note = usage.findings.sentences()
        else:
            note = "Too many sites to draw here: optopo.write_report makes a page that zooms."
    except OptopoError as error:
        note = f"optopo.plot.network can draw it, but not this cell: {error}"
    lines = [
        *(warning.split(": ", 1) for warning in drop_warning(plan)),
        *map(list, summary_lines(plan)),
    ]
    table = Table(summary_title(plan), [], lines, 2, note)
    return html.render("notebook.html", drawing=drawing, panels=[], tables=[table])


def comparison_html(comparison: Comparison) -> str:
    if comparison.parameters:
        panels = sweeps.panels(comparison, sweeps.usual_parts(comparison)[0])
    elif len(comparison.references) <= _MOST_INSTANCES:
        panels = [charts.gaps(comparison)] if comparison.rows else []
    else:
        panels = [charts.gap_against_time(comparison)]
    main = tables.sweep if varies_budget(comparison) else tables.summary
    shown = (main(comparison), tables.failures(comparison), tables.warnings(comparison))
    return html.render("notebook.html", drawing=None, panels=panels, tables=shown)


def stress_html(result: Stress) -> str:
    shown = [replace(table, rows=table.rows[:_MOST_ROWS]) for table in every_table(result)[:2]]
    lead = Table(repr(result), [], [[line] for line in headline(result)])
    return html.render("notebook.html", drawing=None, panels=[], tables=[lead, *shown])


def advice_html(advice: Advice) -> str:
    return _parts_html(repr(advice), advice_parts(advice))


def simulation_html(result: Simulation) -> str:
    return _parts_html(repr(result), simulation_parts(result))


def _parts_html(title: str, parts: Iterable[object]) -> str:
    """What a terminal shows, in the same order."""
    shown = [Table(title, [])]
    for part in parts:
        if isinstance(part, Table):
            shown[-1] = replace(shown[-1], rows=[r for r in shown[-1].rows if r != [part.title]])
            shown += [part, Table("", [])]
        elif part:
            shown[-1].rows.append([str(part)])
    return html.render("notebook.html", drawing=None, panels=[], tables=shown)
