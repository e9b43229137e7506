"""The import options, which turn a network file into a free-space optical instance.

An option is declared here alone. The keywords of `optopo.read`, their description, the flags, and
the keys of suites, sweeps and plans all follow from `Options`.
"""

import os
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any, Literal, NamedTuple, TypeAlias, TypedDict, cast

from optopo.errors import InputError, did_you_mean, option
from optopo.support.files import StrPath
from optopo.support.fog import Optics
from optopo.support.frames import GivenFrame, is_frame
from optopo.support.geometry import KILOMETRES
from optopo.support.validation import amount, count, declared, only_given, positive

if TYPE_CHECKING:
    from pandas import DataFrame

Table: TypeAlias = "StrPath | DataFrame | None"
MAST_HEIGHT, CLEARANCE = 2, 1  # the defaults, in metres
_TRAFFIC_MODELS = ("gravity", "uniform")
_EXCLUSIVE = (("traffic", "demands"), ("capacity", "default_capacity"), ("equipment", "capacity"))


class Option(NamedTuple):
    """An option's description, what its value is called in help, and the check of that value."""

    text: str
    metavar: str | None
    check: Callable[[Any, str], object]


def _file(value: object, name: str) -> object:
    if not (isinstance(value, str | os.PathLike) and os.fspath(value)):
        raise InputError(f"{name} must name a file, not {value!r}")
    return value


def _files(value: object, name: str) -> list[str]:
    given = value if isinstance(value, list | tuple) and value else [value]
    return [os.fspath(cast(StrPath, _file(file, name))) for file in given]


def _switch(value: object, name: str) -> bool:
    if value is not True:
        raise InputError(f"{name} must be true or false, not {value!r}")
    return True


def _encoding(value: str, name: str) -> str:
    try:
        "a".encode(value)
    except (LookupError, TypeError, ValueError):
        raise InputError(f"{name} {value!r} is unknown; try utf-8 or cp1250") from None
    return value


def _sum(value: object, name: str) -> object:
    """Text that is no plain number stays text, since how to read it depends on the currency."""
    if isinstance(value, str):
        with suppress(ValueError):
            value = float(value)
    return value.strip() if isinstance(value, str) else amount(value, name)


def _choice(text: str, metavar: str, *choices: str) -> Option:
    def check(value: object, name: str) -> object:
        if value not in choices:
            raise InputError(f"{name} must be {' or '.join(choices)}, not {value!r}")
        return value

    return Option(text, metavar, check)


_table, _several = partial(Option, metavar="FILE", check=_file), partial(count, least=1)


# fmt: off
class Options(TypedDict, total=False):
    """The keyword arguments of `optopo.read`."""

    demands: Annotated[Table, _table(
        "Demands: a table, a matrix, or an SNDlib or REPETITA file.")]
    links: Annotated[Table, _table("A table of line-of-sight pairs, as the candidate links.")]
    installed: Annotated[Table, _table("A table of existing links, beside the candidates.")]
    obscured: Annotated[Table, _table("A table of pairs that cannot see each other.")]
    equipment: Annotated[Table, _table(
        "A price list of model, range, capacity and price, in place of a range and a capacity.")]
    terrain: Annotated[StrPath | Sequence[StrPath] | None, Option(
        "A GeoTIFF surface model, which drops the links that it blocks. One for each tile.",
        "FILE", _files)]
    mast_height: Annotated[float | None, Option(
        f"Metres from the surface to the beam, unless a site has its own. Default: {MAST_HEIGHT}.",
        "M", amount)]
    clearance: Annotated[float | None, Option(
        f"Metres by which a beam must miss the surface. Default: {CLEARANCE}.", "M", amount)]
    capacity: Annotated[float | None, Option("The capacity of every link.", "C", amount)]
    default_capacity: Annotated[float | None, Option(
        "The capacity of links that have none in the file.", "C", amount)]
    interfaces: Annotated[int | None, Option(
        "Interfaces at every site. Default: the file's, else unlimited.", "N", count)]
    range: Annotated[float | None, Option(
        "Link the sites within this distance: km, or the unit of x and y.", "R", positive)]
    duplex: Annotated[bool, Option(
        "Make two-way links that take one interface at each end.", None, _switch)]
    max_hops: Annotated[int | None, Option(
        "The most hops on a route, without uplinks. A file's limits win.", "N", _several)]
    profit: Annotated[float | None, Option(
        "The profit of every demand. 1 carries the most demands.", "P", positive)]
    protect: Annotated[bool, Option(
        "Carry every demand on two paths that share no optical link.", None, _switch)]
    budget: Annotated[float | str | None, Option(
        "The most that new links and their sites may cost, as 2600 or '$2,600'.", "B", _sum)]
    length_unit: Annotated[Literal["m", "km", "ft", "mi"] | None, _choice(
        "The unit of x and y: m, km, ft or mi.", "UNIT", *KILOMETRES)]
    visibility: Annotated[float | None, Option(
        "Keep only the candidate links that work at this visibility in km.", "KM", amount)]
    margin: Annotated[float | None, Option(  # `Optics` checks this and the next
        "A terminal's fade margin in dB at 1 km. Default: 30.", "DB", lambda value, _: value)]
    wavelength: Annotated[float | None, Option(
        "The beams' wavelength in nm. Default: 1550.", "NM", lambda value, _: value)]
    traffic: Annotated[Literal["gravity", "uniform"] | None, _choice(
        "Draw the demands at random: gravity or uniform.", "MODEL", *_TRAFFIC_MODELS)]
    traffic_seed: Annotated[int | None, Option("Seed of random traffic. Default: 0.", "N", count)]
    traffic_pairs: Annotated[int | None, Option(
        "Demands to draw. Default: every pair, up to 1000.", "N", _several)]
    traffic_total: Annotated[float | None, Option(
        "Bandwidth to offer. Default: scaled to the capacity.", "T", positive)]
    coordinates: Annotated[Literal["geographic", "planar"] | None, _choice(
        "Take x and y as geographic (lon, lat) or planar.", "KIND", "geographic", "planar")]
    decimal: Annotated[Literal["point", "comma"] | None, _choice(
        "The decimal mark in tables: point or comma.", "MARK", "point", "comma")]
    encoding: Annotated[str | None, Option(
        "The encoding of text that is not Unicode, such as cp1250.", "NAME", _encoding)]
# fmt: on


OPTIONS: dict[str, Option] = declared(Options)
FILE_OPTIONS = tuple(name for name, each in OPTIONS.items() if each.check is _file)
# A folder or a workbook has these by their names. Its "equipment" is as likely an inventory.
NAMED_TABLES = tuple(name for name in FILE_OPTIONS if name != "equipment")


def checked(keywords: Mapping[str, Any]) -> Options:
    """Those that are given, in the order of their declaration."""
    for name in keywords:
        if name not in OPTIONS:
            raise InputError(f"unknown import option {name!r}{did_you_mean(name, OPTIONS)}")
    given = only_given({name: keywords.get(name) for name in OPTIONS})
    for name, value in given.items():
        if name in FILE_OPTIONS and is_frame(value):
            given[name] = GivenFrame(value, name)
        else:
            given[name] = OPTIONS[name].check(value, option(name))
        if name.startswith("traffic_") and "traffic" not in given:
            models = " or ".join(option("traffic", model) for model in _TRAFFIC_MODELS)
            raise InputError(f"{option(name, ...)} needs {models}")
        if name in ("mast_height", "clearance") and "terrain" not in given:
            raise InputError(f"{option(name, ...)} needs {option('terrain', ...)}")
    if "visibility" not in given and given.keys() & {"margin", "wavelength"}:
        terminal = f"{option('margin', ...)} and {option('wavelength', ...)}"
        raise InputError(f"{terminal} need {option('visibility', ...)}")
    Optics.of(given.get("margin"), given.get("wavelength"))
    for one, other in _EXCLUSIVE:
        if one in given and other in given:
            raise InputError(f"give {option(one, ...)} or {option(other, ...)}, not both")
    return cast(Options, given)


def files_among(options: Mapping[str, Any], change: Callable[[Any, str], Any]) -> dict[str, Any]:
    """The options that name files, with ``change(path, option)`` in place of each path."""
    files = {name: change(options[name], name) for name in FILE_OPTIONS if name in options}
    if "terrain" in options:
        files["terrain"] = [change(p, "terrain") for p in _files(options["terrain"], "terrain")]
    return files


def overlaid(below: Mapping[str, Any], above: Mapping[str, Any]) -> dict[str, Any]:
    """Options ``above`` win over the same ones ``below``, and over those that they exclude."""
    displaced = {b for pair in _EXCLUSIVE for a, b in (pair, pair[::-1]) if a in above}
    displaced |= {name for name in OPTIONS if name.startswith("traffic") and "traffic" in displaced}
    return {name: below[name] for name in below if name not in displaced} | dict(above)
