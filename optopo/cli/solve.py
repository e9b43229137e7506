"""``optopo solve``: one method on one instance."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from optopo.cli import options
from optopo.cli.import_options import ImportOptions, with_import_options
from optopo.errors import InputError, Interrupted
from optopo.plan import Plan
from optopo.solving import solve
from optopo.support.console import EXIT_INTERRUPTED, progress_display, show, show_json, tell
from optopo.support.files import require_writable


@with_import_options
def command(
    source: options.InstanceArgument,
    imports: ImportOptions,
    method: Annotated[
        str,
        typer.Option(
            metavar="NAME",
            help="heuristic, route, index, integrated, search, exact or your own module:function.",
        ),
    ] = "search",
    time_limit: options.TimeLimit = None,
    k: options.PathCount = None,
    seed: options.Seed = None,
    threads: options.Threads = None,
    iterations: options.Iterations = None,
    backend: options.Backend = None,
    start: Annotated[
        Path | None, typer.Option(metavar="PLAN", help="For search and exact: a plan to improve.")
    ] = None,
    write_model: Annotated[
        Path | None, typer.Option(metavar="FILE", help="For exact: save the model as .lp or .mps.")
    ] = None,
    output: Annotated[
        Path | None, typer.Option("-o", "--output", metavar="PLAN", help="Save the plan as JSON.")
    ] = None,
    as_json: options.AsJson = False,
) -> None:
    """Choose links and routes for an instance."""
    from optopo.formats.read import read_plan

    instance = imports.read(source)
    if output:
        require_writable(output)
        if output.exists() and Path(source).exists() and output.samefile(source):
            raise InputError(f"{output}: saving the plan there would overwrite the instance")
    try:
        with progress_display() as progress:
            plan = solve(
                instance,
                method,
                progress=progress,
                time_limit=time_limit,
                k=k,
                seed=seed,
                threads=threads,
                iterations=iterations,
                backend=backend,
                start=read_plan(start) if start else None,
                write_model=write_model,
            )
    except Interrupted as stop:
        tell("Interrupted; this is the best plan so far.")
        _deliver(stop.plan, output, as_json)
        raise typer.Exit(EXIT_INTERRUPTED) from None
    _deliver(plan, output, as_json)


def _deliver(plan: Plan, output: Path | None, as_json: bool) -> None:
    from optopo.formats.saved.documents import plan_to_dict
    from optopo.formats.write import write

    try:
        if output:
            write(plan, output)
            tell(f"Saved the plan to {output}")
    finally:  # if the disk is full, the result is at least shown
        if as_json:
            show_json(plan_to_dict(plan))
        else:
            show(str(plan))
