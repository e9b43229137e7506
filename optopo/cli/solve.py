"""``optopo solve``: one method on one instance."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from optopo.cli import options
from optopo.cli.options.importing import ImportOptions, with_import_options
from optopo.errors import InputError, Interrupted
from optopo.model.instance import origin_of
from optopo.plan import Plan, instance_of
from optopo.plan.records import Changes
from optopo.plan.summary import drop_warning
from optopo.solving import solve
from optopo.support.console import (
    EXIT_INTERRUPTED,
    Showable,
    progress_display,
    show,
    show_json,
    tell,
)
from optopo.support.files import require_writable

_MOST_CHANGES = 60


@with_import_options
@options.with_common_options
def command(
    *,
    source: Annotated[
        str | None,
        typer.Argument(
            metavar="[INSTANCE]",
            help="A file, or a bundled name such as tiny-01. Default: that of the plan in --from.",
        ),
    ] = None,
    method: Annotated[
        str,
        typer.Option(
            "--method",
            "-m",
            "--methods",
            metavar="NAME",
            help="heuristic, route, index, integrated, search, exact or your own module:function.",
        ),
    ] = "search",
    common: dict[str, Any],
    start: Annotated[
        Path | None,
        typer.Option(
            metavar="PLAN",
            help="For search and exact: a plan to improve.",
            rich_help_panel=options.TUNING,
        ),
    ] = None,
    earlier: Annotated[
        Path | None,
        typer.Option(
            "--from",
            metavar="PLAN",
            help="Carry the most, with few changes to this plan. See also optopo replan.",
        ),
    ] = None,
    keep_served: Annotated[
        bool,
        typer.Option("--keep-served", help="With --from: first of all, drop the fewest demands."),
    ] = False,
    write_model: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="For exact: save the model as .lp or .mps.",
            rich_help_panel=options.TUNING,
        ),
    ] = None,
    output: Annotated[Path | None, options.output_option("PLAN", "Save the plan as JSON.")] = None,
    verbose: options.Verbose = 0,
    as_json: options.AsJson = False,
    imports: ImportOptions,
) -> None:
    """Choose links and routes for an instance."""
    from optopo.formats.read import read_plan

    previous = None
    if earlier:
        from optopo.report.plan.own_instance import with_own_instance

        previous = with_own_instance(read_plan(earlier))
    if source is None and previous is None:
        raise InputError("name an instance: a file, or a bundled one such as tiny-01")
    instance = imports.read_again(source, previous) if previous else imports.read(str(source))
    run = partial(
        solve, instance, method, **common, start=read_plan(start) if start else None,
        previous=previous, keep_served=keep_served or None, write_model=write_model,
    )  # fmt: skip
    run_and_deliver(run, origin_of(instance).inputs or [source], output, verbose, as_json)


def run_and_deliver(
    run: Callable[..., Plan], inputs: list[Any], output: Path | None, verbose: int, as_json: bool
) -> None:
    if output:
        require_writable(output)
        options.refuse_overwriting(output, inputs)
    try:
        with progress_display(verbose) as progress:
            plan = run(progress=progress)
    except Interrupted as stop:
        tell("Interrupted; this is the best plan so far.")
        _deliver(stop.plan, output, as_json)
        raise typer.Exit(EXIT_INTERRUPTED) from None
    _deliver(plan, output, as_json)


def _deliver(plan: Plan, output: Path | None, as_json: bool) -> None:
    from optopo.formats.saved.documents import standalone_plan_to_dict
    from optopo.formats.write import write

    try:
        if output:
            try:
                write(plan, output)
            except KeyboardInterrupt:  # it comes too late to save any time
                write(plan, output)
            tell(f"Saved the plan to {output}")
    finally:  # if the disk is full, the result is at least shown
        if as_json:
            for warning in drop_warning(plan):
                tell(warning)
            show_json(standalone_plan_to_dict(plan, output and output.resolve().parent))
        else:
            show(str(plan), *_changes(plan))


def _changes(plan: Plan) -> list[Showable]:
    if plan.changes in (None, Changes()) or not (instance := instance_of(plan)):
        return []
    if plan.extension:
        from optopo.planning.work_order import work_table

        table = work_table(instance, plan)
    else:
        from optopo.report.plan import tables
        from optopo.report.plan.usage import Usage

        table = tables.changes(Usage(instance, plan))
    if not table.rows:
        return []
    more = [f"and {len(table.rows) - _MOST_CHANGES:,} more: see optopo report"]
    return [
        "",
        replace(table, rows=table.rows[:_MOST_CHANGES]),
        *more * bool(table.rows[_MOST_CHANGES:]),
    ]
