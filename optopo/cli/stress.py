"""optopo stress: what failures and fog do to a plan."""

from pathlib import Path
from typing import Annotated, Any

import typer

from optopo.cli.options import (
    AsJson,
    EveryRow,
    InstanceOrPlan,
    PlanArgument,
    output_option,
    refuse_overwriting,
    with_flags,
)
from optopo.cli.options.importing import FLAGS, ImportOptions
from optopo.errors import InputError, Interrupted
from optopo.model.instance import origin_of
from optopo.support.console import progress_display, show, show_json, tell

_FOG = ("visibility", "margin", "wavelength")


# Here the fog is the one to test in, and not the one that the plan was made for.
@with_flags("imports", [f for f in FLAGS if f.name not in _FOG], lambda **v: ImportOptions(v))
def command(
    source: InstanceOrPlan,
    imports: ImportOptions,
    plan_file: PlanArgument = None,
    fail: Annotated[
        str | None, typer.Option(metavar="WHAT", help="Fail each of the links (default) or sites.")
    ] = None,
    visibility: Annotated[
        float | None, typer.Option(metavar="KM", help="Test in this fog, instead of failures.")
    ] = None,
    weather: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Test in a table of hourly visibility.")
    ] = None,
    weather_unit: Annotated[
        str | None, typer.Option(metavar="UNIT", help="km, m, dam, mi or ft, if no heading says.")
    ] = None,
    margin: Annotated[
        float | None, typer.Option(metavar="DB", help="Fade margin at 1 km. Default: 30.")
    ] = None,
    wavelength: Annotated[
        float | None, typer.Option(metavar="NM", help="The beams' wavelength. Default: 1550.")
    ] = None,
    reaim: Annotated[
        bool, typer.Option("--reaim", help="Also let idle transceivers form new links.")
    ] = False,
    output: Annotated[
        Path | None, output_option("OUT", "Also write .html, .csv, .md, .tex or a figure.")
    ] = None,
    part: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Of the CSV: scenarios, links, demands or sites."),
    ] = None,
    every_row: EveryRow = False,
    as_json: AsJson = False,
) -> None:
    """Fail each link or site of a plan, or put it in fog, and see what rerouting restores."""
    from optopo.formats.weather import read_weather
    from optopo.planning.screen import stress_parts
    from optopo.planning.stressing import stress
    from optopo.report.outputs import choose_output, write_report

    if part and not output:
        raise InputError("--part chooses what a CSV holds: add -o OUT.csv")
    # These two may be meant for the weather alone.
    reading = {name: imports.values[name] for name in ("decimal", "encoding")}
    if weather and plan_file is None:
        imports = ImportOptions({k: v for k, v in imports.values.items() if k not in reading})
    instance, plan = imports.read_planned(source, plan_file)
    if output:
        choose_output(output, part, "a stress test")
        refuse_overwriting(output, [plan_file or source, weather, *origin_of(instance).inputs])
    options: dict[str, Any] = {"fail": fail, "visibility": visibility, "reaim": reaim}
    options |= {"weather_unit": weather_unit, "margin": margin, "wavelength": wavelength}
    record = read_weather(weather, weather_unit, tell=tell, **reading) if weather else None
    try:
        with progress_display() as progress:
            result = stress(instance, plan, weather=record, progress=progress, **options)
    except Interrupted as stop:
        result = stop.result
    if output:
        write_report(result, output, part=part)
    if as_json:
        show_json(result.to_dict())
    else:
        show(*stress_parts(result, every_row=every_row))
    if output:
        tell(f"wrote {output}")
    if result.untried:
        raise KeyboardInterrupt
