"""``optopo replan``: extend a network that is built."""

import math
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from optopo.cli import options
from optopo.cli.options.importing import FLAGS, ImportOptions
from optopo.cli.solve import run_and_deliver
from optopo.model.instance import origin_of
from optopo.support.console import tell

_BUDGET = (
    "The most that new links and newly opened sites may cost, as 2600 or '$2,600', or none for no "
    "limit. Default: what the plan has left of its budget."
)
_TIME_LIMIT = "Seconds for the run. Default: search 1 for each changed demand, up to 10; exact 60."
# Here --budget is for new work, and no import option.
_IMPORTS = [flag for flag in FLAGS if flag.name != "budget"]


@options.with_flags("imports", _IMPORTS, lambda **values: ImportOptions(values))
@options.with_replan_options
def command(
    *,
    plan_file: Annotated[
        Path, typer.Argument(metavar="PLAN", help="The plan of the network that is built.")
    ],
    source: Annotated[
        str | None,
        typer.Argument(
            metavar="[INSTANCE]", help="Today's instance. Default: the plan's source, read again."
        ),
    ] = None,
    max_removals: Annotated[
        int, typer.Option(metavar="N", help="The most built links that may come down.")
    ] = 0,
    budget: Annotated[str | None, typer.Option(metavar="B", help=_BUDGET)] = None,
    method: Annotated[
        str, typer.Option("--method", "-m", "--methods", metavar="NAME", help="search or exact.")
    ] = "search",
    time_limit: Annotated[float | None, typer.Option(metavar="S", help=_TIME_LIMIT)] = None,
    common: dict[str, Any],
    output: Annotated[
        Path | None, options.output_option("PLAN", "Save the new plan as JSON.")
    ] = None,
    verbose: options.Verbose = 0,
    as_json: options.AsJson = False,
    imports: ImportOptions,
) -> None:
    """Extend a built network for today's demands, and list the work to do."""
    from optopo.formats.read import read_plan
    from optopo.replanning import default_budget, read_budget, replan
    from optopo.report.plan.own_instance import with_own_instance

    earlier = with_own_instance(read_plan(plan_file))
    instance = imports.read_again(source, earlier, budget=False)
    if budget is None:
        limit, remark = default_budget(earlier, instance)
        tell(remark)
    else:
        limit = read_budget(budget, instance)
    run = partial(
        replan, earlier, instance, max_removals=max_removals, method=method,
        budget=math.inf if limit is None else limit, time_limit=time_limit, **common,
    )  # fmt: skip
    run_and_deliver(run, origin_of(instance).inputs or [source], output, verbose, as_json)
