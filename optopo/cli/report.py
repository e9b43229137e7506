"""``optopo report``: a page, a figure or an export of a plan or a comparison."""

from __future__ import annotations

import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from optopo.cli.options import PlanArgument, output_option, refuse_overwriting
from optopo.cli.options.importing import ImportOptions, with_import_options
from optopo.errors import InputError
from optopo.model.instance import origin_of
from optopo.support.console import progress_display, show, tell
from optopo.support.stopwatch import timed
from optopo.support.wording import printable

if TYPE_CHECKING:
    from optopo.harness.results import Comparison
    from optopo.plan import Plan


@with_import_options
def command(
    source: Annotated[
        str,
        typer.Argument(
            metavar="[INSTANCE] PLAN|FOLDER",
            help="A plan saved by solve -o, or the folder of compare or sweep. Give an instance "
            "only if the plan cannot find its own.",
        ),
    ],
    imports: ImportOptions,
    plan_file: PlanArgument = None,
    output: Annotated[
        Path | None,
        output_option(
            "OUT",
            "Ends in .html, .png, .svg, .pdf, .md, .tex or .csv; for a plan also .graphml, "
            ".geojson or .kml. Default: a page beside the plan, or in the folder.",
        ),
    ] = None,
    part: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="A plan's CSV: links, routes, sites or work-order. A comparison's figure: all, "
            "gaps, share, time, profile or convergence; by budget also carried, served or cost. "
            "Its tables: all, summary, sweep, gaps or differences. Its CSV: summary or runs. "
            "Default: as OUT is named, else the first.",
        ),
    ] = None,
    demand: Annotated[
        str | None, typer.Option(metavar="ID", help="A demand to pick out in a plan's figure.")
    ] = None,
) -> None:
    """Turn a plan or a comparison into a page, a figure, tables or data for other tools."""
    from optopo.harness.finished_runs import PAGE, TABLE
    from optopo.harness.results_folder import read_comparison
    from optopo.report.outputs import choose_output, write_report

    is_plan = plan_file is not None or not Path(source).is_dir()
    given = Path(plan_file or source)
    output = output or (given.parent / f"{given.stem}.html" if is_plan else given / PAGE)
    _, part = choose_output(output, part, "a plan" if is_plan else "a comparison")
    result: Plan | Comparison
    if is_plan:
        instance, result = imports.read_planned(source, plan_file, need_demands=False)
        refuse_overwriting(output, [given, *origin_of(instance).inputs])
    elif imports.given:
        raise InputError("import options need an instance: give INSTANCE PLAN")
    else:
        instance, result = None, read_comparison(source)
        refuse_overwriting(output, [given / TABLE])
    # A plan's page has a stress test, whose kernel tells the stopwatch if it must be compiled.
    with (
        progress_display() as progress,
        timed(None, progress),
        warnings.catch_warnings(record=True, action="always") as caught,
    ):
        write_report(result, output, instance=instance, part=part, demand=demand)
    if (
        any("missing from" in str(warning.message) for warning in caught)
        and output.suffix != ".svg"
    ):
        tell("warning: Matplotlib's font lacks some letters of the names; .svg and .html keep them")
    show(printable(f"wrote {output}" + ("" if part in (None, "all") else f" ({part})")))
