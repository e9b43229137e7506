"""optopo advise: where one more transceiver carries most, and which backup links to add."""

from pathlib import Path
from typing import Annotated

import typer

from optopo.cli import options
from optopo.cli.options.importing import ImportOptions, with_import_options
from optopo.errors import InputError, Interrupted
from optopo.model.instance import origin_of
from optopo.support.console import progress_display, show, show_json, tell
from optopo.support.files import require_writable
from optopo.support.wording import counted


@with_import_options
def command(
    source: options.InstanceOrPlan,
    imports: ImportOptions,
    plan_file: options.PlanArgument = None,
    backups: Annotated[int, typer.Option(metavar="N", help="Choose this many backup links.")] = 0,
    output: Annotated[
        Path | None, options.output_option("PLAN", "Save the plan with those links added.")
    ] = None,
    time_limit: Annotated[float, typer.Option(metavar="S", help="Total time limit.")] = 30.0,
    seed: options.Seed = None,
    threads: options.Threads = None,
    every_row: options.EveryRow = False,
    as_json: options.AsJson = False,
) -> None:
    """Rank sites for one more transceiver, and backup links by what they save."""
    from optopo.formats.write import write
    from optopo.planning.advising import advise
    from optopo.planning.screen import advice_parts

    if output and not backups:
        raise InputError("-o saves the plan with backup links: say how many with --backups N")
    instance, plan = imports.read_planned(source, plan_file)
    if output:
        require_writable(output)
        options.refuse_overwriting(output, origin_of(instance).inputs)
    try:
        with progress_display() as progress:
            advice = advise(
                instance,
                plan,
                backups=backups,
                time_limit=time_limit,
                seed=seed or 0,
                threads=threads,
                progress=progress,
            )
    except Interrupted as stop:
        advice, output = stop.result, output if stop.result.chosen else None
    if output:
        write(advice.protected, output)
    if as_json:
        show_json(advice.to_dict())
    else:
        show(*advice_parts(advice, every_row=every_row))
    if len(advice.chosen) < backups and not advice.interrupted:
        hint = ": a longer --time-limit may find more" * bool(advice.untried[1])
        which = "that the budget allows" if advice.over_budget else "of any use"
        tell(f"warning: found only {len(advice.chosen)} of {backups} backup links {which}{hint}")
    if output:
        tell(f"Saved the plan with {counted(len(advice.chosen), 'backup link')} to {output}")
    if advice.interrupted:
        raise KeyboardInterrupt
