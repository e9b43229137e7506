"""``optopo check``: verify a plan."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from optopo.checker import check
from optopo.cli import options
from optopo.cli.import_options import ImportOptions, with_import_options
from optopo.support.console import EXIT_FAILED, show, show_json, tell
from optopo.support.decimals import format_amount
from optopo.support.wording import printable


@with_import_options
def command(
    source: options.InstanceArgument,
    plan_file: Annotated[Path, typer.Argument(metavar="PLAN", help="A plan saved by solve -o.")],
    imports: ImportOptions,
    as_json: options.AsJson = False,
) -> None:
    """Verify a plan against an instance, and name each rule that it breaks."""
    from optopo.formats.read import read_plan

    instance, plan = imports.read(source), read_plan(plan_file)
    if plan.instance_hash not in (None, instance.hash):
        tell(f"warning: {plan_file} was made for another instance, or with other import options")
    verdict = check(instance, plan)
    if as_json:
        show_json({"ok": verdict.ok, "violations": list(map(asdict, verdict.violations))})
    elif verdict.ok:
        carried = f"{format_amount(plan.throughput)} of {format_amount(plan.offered)}"
        show(printable(f"{plan_file}: valid, carries {carried}"))
    else:
        show(printable(f"{plan_file}: invalid"))
        show(*(printable(f"  {violation}") for violation in verdict.violations))
    if not verdict.ok:
        raise typer.Exit(EXIT_FAILED)
