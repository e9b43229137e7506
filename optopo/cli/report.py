"""``optopo report``: a page, a figure or an export of a plan or a comparison."""

from __future__ import annotations

import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from optopo.cli.import_options import ImportOptions, with_import_options
from optopo.errors import InputError
from optopo.support.console import show, tell
from optopo.support.wording import printable

if TYPE_CHECKING:
    from optopo.harness import Comparison
    from optopo.model import Instance
    from optopo.plan import Plan


@with_import_options
def command(
    source: Annotated[
        str,
        typer.Argument(
            metavar="INSTANCE|PLAN|FOLDER",
            help="An instance; a plan whose instance is bundled or beside it; or a compare folder.",
        ),
    ],
    imports: ImportOptions,
    plan_file: Annotated[
        Path | None, typer.Argument(metavar="[PLAN]", help="The plan for INSTANCE.")
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output",
            "-o",
            metavar="OUT",
            help="Ends in .html, .png, .svg, .pdf, .md, .tex or .csv; for a plan also .graphml, "
            ".geojson or .kml. Default: a page beside the plan, or in the folder.",
        ),
    ] = None,
    part: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="A plan's CSV: links or routes. A comparison's figure: all, gaps, share, time or "
            "profile. Its tables: all, summary, sweep, gaps or differences. Its CSV: summary or "
            "runs. Default: as OUT is named, else the first.",
        ),
    ] = None,
    demand: Annotated[
        str | None, typer.Option(metavar="ID", help="A demand to pick out in a plan's figure.")
    ] = None,
) -> None:
    """Turn a plan or a comparison into a page, a figure, tables or data for other tools."""
    from optopo.harness.finished_runs import PAGE, TABLE
    from optopo.report.outputs import choose_output, write_report

    is_plan = plan_file is not None or not Path(source).is_dir()
    given = Path(plan_file or source)
    output = output or (given.parent / f"{given.stem}.html" if is_plan else given / PAGE)
    _, part = choose_output(output, part, is_plan=is_plan)
    result, instance, origin = _read(source, plan_file, imports)
    _refuse_overwriting(output, [given, given / TABLE, origin, *imports.values.values()])
    with warnings.catch_warnings(record=True, action="always") as caught:
        write_report(result, output, instance=instance, part=part, demand=demand)
    if (
        any("missing from" in str(warning.message) for warning in caught)
        and output.suffix != ".svg"
    ):
        tell("warning: Matplotlib's font lacks some letters of the names; .svg and .html keep them")
    show(printable(f"wrote {output}" + ("" if part in (None, "all") else f" ({part})")))


def _read(
    source: str, plan_file: Path | None, imports: ImportOptions
) -> tuple[Plan | Comparison, Instance | None, str]:
    """The subject of the report, a plan's instance, and where that came from."""
    from optopo.formats.read import read_plan
    from optopo.report.plan.own_instance import find_instance

    if plan_file is not None:
        instance, plan = imports.read(source, need_demands=False), read_plan(plan_file)
        if plan.instance_hash not in (None, instance.hash):
            tell(f"warning: {plan_file} was made for another instance, or other import options")
        return plan, instance, source
    if any(value is not None and value is not False for value in imports.values.values()):
        raise InputError("import options need an instance: optopo report INSTANCE PLAN")
    if Path(source).is_dir():
        from optopo.harness.results_folder import read_comparison

        return read_comparison(source), None, source
    try:
        plan = read_plan(source)
    except InputError as error:
        raise InputError(f"{error} (report takes PLAN, INSTANCE PLAN or FOLDER)") from error
    found = find_instance(plan, Path(source))
    return plan, found.instance, found.label


def _refuse_overwriting(output: Path, inputs: list[object]) -> None:
    from optopo.formats.dispatch import tables_in

    for path in (Path(given) for given in inputs if isinstance(given, str | Path)):
        for file in tables_in(path).values() if path.is_dir() else [path]:
            if output.is_file() and file.is_file() and output.samefile(file):
                raise InputError(
                    f"{output}: is an input, and would be overwritten: give another -o"
                )
