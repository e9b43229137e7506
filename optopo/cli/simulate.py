"""optopo simulate: offer random flows to a plan, and see how many it accepts."""

from __future__ import annotations

from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated

import typer

from optopo.checker import check_use
from optopo.cli.import_options import ImportOptions, with_import_options
from optopo.cli.options import AsJson, InstanceOrPlan, PlanArgument, Seed
from optopo.model import Instance
from optopo.support.console import EXIT_FAILED, progress_display, show, show_json, tell
from optopo.support.tables import Table
from optopo.support.wording import printable

if TYPE_CHECKING:
    from optopo.online import Simulation

_ROWS = 5


@with_import_options
def command(
    source: InstanceOrPlan,
    imports: ImportOptions,
    plan_file: PlanArgument = None,
    duration: Annotated[
        float, typer.Option(metavar="T", help="Time measured, in the unit of holding_time.")
    ] = 30.0,
    warmup: Annotated[
        float, typer.Option("--warmup", "--warm-up", metavar="T", help="Time run before that.")
    ] = 0.0,
    load: Annotated[
        float, typer.Option(metavar="X", help="Factor on arrival rates: 1.2 is 20% over profile.")
    ] = 1.0,
    replications: Annotated[int, typer.Option(metavar="N", help="Independent runs.")] = 5,
    seed: Seed = None,
    every_row: Annotated[bool, typer.Option("--all", help="List every demand and link.")] = False,
    as_json: AsJson = False,
) -> None:
    """Offer random flows to a plan, and measure how many are accepted."""
    from optopo.online import simulate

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
        _show(result, every_row)


def _tell_defaults(instance: Instance) -> None:
    from optopo.online.traffic import DEFAULT_ERLANGS, DEFAULT_HOLDING_TIME

    lacking = sum(None in (d.arrival_rate, d.holding_time, d.bit_rate) for d in instance.demands)
    if lacking:
        tell(
            f"{lacking} of {len(instance.demands)} demands lack flow parameters. Assumed, where "
            f"the rest leaves them open: holding_time {DEFAULT_HOLDING_TIME}, bit_rate = "
            f"bandwidth / {DEFAULT_ERLANGS}, and the arrival_rate that offers the bandwidth."
        )


def _show(result: Simulation, every_row: bool) -> None:
    start = f"after a warm-up of {result.warmup:g}" if result.warmup else "from an empty network"
    show(
        printable(f"{result.instance}, {result.method}: {result.flows:,} flows")
        + f" in {result.replications} x {result.duration:g} time units {start},"
        f" load {result.load:g}, seed {result.seed}"
    )
    if not result.flows:
        show("No flow arrived, so there is no acceptance rate.")
        return
    show("", _summary(result))
    if result.replications > 1:
        show("± is the half-width of a 95% confidence interval.")
    show("", _demands(result, every_row), "", _links(result, every_row))
    if not every_row:
        unrouted = sum(not demand.routed for demand in result.demands)
        show(
            "",
            f"Demands with no path, whose flows are all blocked: {unrouted} of "
            f"{len(result.demands)}. --all lists every demand and link.",
        )


def _summary(result: Simulation) -> Table:
    shares = {
        "flows accepted": (result.acceptance_rate, result.acceptance_half_width),
        "bandwidth accepted": (
            result.bandwidth_acceptance_rate,
            result.bandwidth_acceptance_half_width,
        ),
        "accepted flows that borrowed": (result.borrowed_share, result.borrowed_half_width),
    }
    rows = [[measure, _percent(*share)] for measure, share in shares.items()]
    return Table("Summary", ["measure", "share"], rows)


def _demands(result: Simulation, every_row: bool) -> Table:
    demands = list(result.demands)
    if not every_row:
        served = (demand for demand in demands if demand.routed and demand.flows)
        demands = sorted(served, key=lambda demand: demand.accepted / demand.flows)[:_ROWS]
    header = "demand" if every_row else "worst routed demands"
    rows = [
        [
            demand.demand,
            f"{demand.flows:,}",
            f"{demand.borrowed:,}",
            _percent(demand.acceptance_rate, demand.acceptance_half_width)
            if demand.routed
            else "no path",
        ]
        for demand in demands
    ]
    return Table("Demands", [header, "flows", "borrowed", "accepted"], rows)


def _links(result: Simulation, every_row: bool) -> Table:
    links = list(result.links)
    if not every_row:
        links = sorted(links, key=lambda link: -link.utilisation)[:_ROWS]
    header = "link" if every_row else "busiest links"
    rows = [[k.link, k.source, k.target, _percent(k.utilisation, None)] for k in links]
    return Table("Links", [header, "from", "to", "utilisation"], rows, text_columns=3)


def _percent(share: float | None, half_width: float | None) -> str:
    if share is None:
        return "-"
    return f"{share:.2%}" if half_width is None else f"{share:.2%} ± {half_width:.2%}"
