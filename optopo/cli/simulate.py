"""optopo simulate: offer random flows to a plan, and see how many it accepts."""

from __future__ import annotations

from dataclasses import asdict
from typing import Annotated

import typer

from optopo.checker import check_use
from optopo.cli.options import AsJson, InstanceOrPlan, PlanArgument, Seed
from optopo.cli.options.importing import ImportOptions, with_import_options
from optopo.model import Instance
from optopo.support.console import EXIT_FAILED, progress_display, show, show_json, tell


@with_import_options
def command(
    source: InstanceOrPlan,
    imports: ImportOptions,
    plan_file: PlanArgument = None,
    duration: Annotated[
        float, typer.Option(metavar="T", help="Time measured, in the unit of holding_time.")
    ] = 30.0,
    warmup: Annotated[
        float,
        typer.Option("--warmup", "--warm-up", metavar="T", help="Time before measuring."),
    ] = 0.0,
    load: Annotated[
        float,
        typer.Option(metavar="X", help="Factor on arrival rates: 1.2 is 20% more traffic."),
    ] = 1.0,
    replications: Annotated[int, typer.Option(metavar="N", help="Independent runs.")] = 5,
    seed: Seed = None,
    every_row: Annotated[bool, typer.Option("--all", help="List every demand and link.")] = False,
    as_json: AsJson = False,
) -> None:
    """Offer random flows to a plan, and measure how many are accepted."""
    from optopo.online import simulate
    from optopo.online.screen import simulation_parts

    instance, plan = imports.read_planned(source, plan_file)
    if violations := check_use(instance, plan).violations:
        more = f" (and {len(violations) - 1} more: see optopo check)" if violations[1:] else ""
        names = (plan_file, source) if plan_file else (source, instance.name)
        tell("error: {} is not a valid plan for {}: ".format(*names) + f"{violations[0]}{more}")
        raise typer.Exit(EXIT_FAILED)
    _tell_defaults(instance)
    with progress_display() as progress:
        result = simulate(
            instance,
            plan,
            duration=duration,
            warmup=warmup,
            load=load,
            replications=replications,
            seed=seed or 0,
            progress=progress,
        )
    if as_json:
        show_json({"format": "optopo-simulation", "version": 1, **asdict(result)})
    else:
        show(*simulation_parts(result, every_row=every_row))


def _tell_defaults(instance: Instance) -> None:
    from optopo.online.traffic import DEFAULT_ERLANGS, DEFAULT_HOLDING_TIME

    lacking = sum(None in (d.arrival_rate, d.holding_time, d.bit_rate) for d in instance.demands)
    if lacking:
        tell(
            f"{lacking} of {len(instance.demands)} demands lack flow parameters. Assumed, where "
            f"the rest leaves them open: holding_time {DEFAULT_HOLDING_TIME}, bit_rate = "
            f"bandwidth / {DEFAULT_ERLANGS}, and the arrival_rate that offers the bandwidth."
        )
