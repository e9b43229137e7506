"""``optopo check``: verify a plan."""

from dataclasses import asdict

import typer

from optopo.checker import check
from optopo.cli import options
from optopo.cli.import_options import ImportOptions, with_import_options
from optopo.support.console import EXIT_FAILED, show, show_json
from optopo.support.decimals import format_amount
from optopo.support.wording import printable, with_unit


@with_import_options
def command(
    source: options.InstanceOrPlan,
    imports: ImportOptions,
    plan_file: options.PlanArgument = None,
    as_json: options.AsJson = False,
) -> None:
    """Verify a plan against its instance, and name each rule that it breaks."""
    instance, plan = imports.read_planned(source, plan_file)
    plan_file = plan_file or source
    verdict = check(instance, plan)
    if as_json:
        show_json({"ok": verdict.ok, "violations": list(map(asdict, verdict.violations))})
    elif verdict.ok:
        carried = f"{format_amount(plan.throughput)} of {with_unit(plan.offered, instance.unit)}"
        show(printable(f"{plan_file}: valid, carries {carried}"))
    else:
        show(printable(f"{plan_file}: invalid"))
        show(*(printable(f"  {violation}") for violation in verdict.violations))
    if not verdict.ok:
        raise typer.Exit(EXIT_FAILED)
