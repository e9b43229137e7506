"""optopo sightline: whether two sites see each other over a surface model."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from optopo.cli.options import AsJson, output_option, refuse_overwriting, with_flags
from optopo.cli.options.importing import FLAGS
from optopo.errors import InputError, located
from optopo.support.console import show, show_json, tell
from optopo.support.files import require_writable
from optopo.support.wording import printable

if TYPE_CHECKING:
    from optopo.terrain.sight import Profile, Survey

_IMPORTS = (
    "terrain",
    "mast_height",
    "clearance",
    "length_unit",
    "coordinates",
    "decimal",
    "encoding",
)


@with_flags("imports", [flag for flag in FLAGS if flag.name in _IMPORTS], dict)
def command(
    source: Annotated[
        str, typer.Argument(metavar="SITES", help="A table or map of sites, or an instance.")
    ],
    first: Annotated[str, typer.Argument(metavar="A", help="The name of a site.")],
    second: Annotated[str, typer.Argument(metavar="B", help="The name of another.")],
    imports: dict[str, Any],
    output: Annotated[
        Path | None, output_option("FILE", "Draw the profile as .png, .svg or .pdf.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Say whether two sites see each other over a surface model."""
    from optopo.formats import lookup
    from optopo.formats.read import warning_lines
    from optopo.formats.to_instance import terrain
    from optopo.formats.to_instance.options import checked
    from optopo.report import mpl
    from optopo.report.outputs import PICTURES
    from optopo.terrain.sight import Profile, Survey

    if not imports["terrain"]:
        raise InputError("name a surface model with --terrain FILE")
    options = checked(imports)
    if output:
        if output.suffix.lower() not in PICTURES:
            raise InputError(f"{output}: a profile is drawn as {', '.join(PICTURES)}")
        require_writable(output)
        refuse_overwriting(output, [source, *imports["terrain"]])
        mpl.require_matplotlib()
    network = lookup.load_sites(source, options)
    with located(source):
        names = network.resolve(first), network.resolve(second)
        if names[0] == names[1]:
            raise InputError(f"both sites are {names[0]!r}: name two")
        beams = terrain.beams(network, names, [names], options)
    tell(f"{source}: {'; '.join(network.notes)}")
    for line in warning_lines(source, network.warnings):
        tell(line)
    profile = Profile(beams)
    facts = _facts(names, Survey(beams), profile)
    if output:
        from optopo.report.sightline import SIZE, paint_profile

        title = _verdict(facts)
        mpl.save(output, SIZE, lambda f: paint_profile(f.add_subplot(), profile, names, title))
        tell(f"Saved the profile to {output}")
    if as_json:
        show_json({"format": "optopo-sightline", "version": 1, **facts})
    else:
        show("\n".join(map(printable, _lines(facts))))


def _facts(names: tuple[str, str], survey: Survey, profile: Profile) -> dict[str, Any]:
    distance, height = (round(x, 2) for x in profile.obstacle) if profile.obstacle else (None, None)
    return {
        "sites": names,
        "clear": not survey.blocked[0],
        "length": round(profile.length, 2),
        "mast_heights": survey.beams.masts[:, 0].tolist(),
        "clearance": survey.clearance(0),
        "clearance_needed": survey.beams.clearance,
        "obstacle_distance": distance,
        "obstacle_height": height,
        "masts_needed": [survey.mast_needed(0, end) for end in (0, 1)]
        if survey.blocked[0]
        else None,
        "without_data": round(float(survey.unknown[0]), 1),
    }


def _verdict(facts: dict[str, Any]) -> str:
    if not facts["clear"]:
        return "blocked" if facts["clearance"] < 0 else "blocked, with too little clearance"
    return "clear where there is data" if facts["without_data"] else "clear"


def _lines(facts: dict[str, Any]) -> list[str]:
    first, second = facts["sites"]

    def at_each(heights: list[float], joint: str) -> str:
        return f"{heights[0]:g} m at {first}{joint} {heights[1]:g} m at {second}"

    rows = {"length": f"{facts['length']:,.0f} m", "masts": at_each(facts["mast_heights"], ",")}
    if facts["clearance"] is not None:
        rows["clearance"] = (
            f"{facts['clearance']:g} m, and {facts['clearance_needed']:g} m is needed"
        )
        rows["obstacle"] = (
            f"{facts['obstacle_distance']:,.0f} m from {first}, "
            f"with its top at {facts['obstacle_height']:.1f} m"
        )
    if facts["masts_needed"]:
        rows["to clear"] = f"a mast of {at_each(facts['masts_needed'], ', or of')}"
    if facts["without_data"]:
        rows["no data"] = f"under {facts['without_data']:g} m of the beam"
    return [f"{first} to {second}: {_verdict(facts)}", *(f"  {k:<12}{v}" for k, v in rows.items())]
