"""A map's points as sites."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

from optopo.errors import InputError, located, option
from optopo.formats.maps import features
from optopo.formats.maps.features import Feature, Map, spot
from optopo.formats.network import Network, distinct_names
from optopo.formats.remarks import listed
from optopo.formats.tables import columns, sites
from optopo.formats.tables.columns import keys_by_field
from optopo.formats.tables.grid import Cell, Numeric
from optopo.formats.text import flags
from optopo.support.geometry import Point

_NAMING = ("id", "name")
_LINKS_OWN = ("capacity", "cost", "fixed", "wired", "status")
_SITES_OWN = ("gateway", "download", "upload", "interfaces")
# As shares of a line's length: how near its end a site's pin is, and a label's detour from it.
_AT_THE_END, _DETOUR = 0.1, 0.1


def read(drawn: Map, network: Network, decimal: str | None) -> None:
    """The geometry wins over properties that also give a place. Maps allow repeated names."""
    pins = list(_pins(drawn, network))
    if not any(pin.points for pin in pins):
        usual = f"give a table of sites, and this with {option('links', ...)}"
        advice = network.why_no.get("sites", usual)
        raise InputError(f"the map has no points, so no sites: {advice}")
    keys = features.all_keys(pins)
    naming = _naming_keys(pins, keys)
    pins = _without_repeats(pins, naming, keys, network)
    labels = [
        [text for key in naming if (text := pin.text(key))] or [str(position)]
        for position, pin in enumerate(pins, start=1)
    ]
    names = distinct_names([first for first, *_ in labels], range(1, len(pins) + 1), network)
    rows: list[tuple[Feature, list[Cell]]] = [
        (pin, [name, own[-1], *_cells(pin)])
        for pin, name, own in zip(pins, names, labels, strict=True)
    ]
    spare = [key for key in keys if columns.names_any(key, (*_NAMING, *columns.PLACE))]
    kept = [key for key in keys if key not in spare]
    sites.read(features.grid(["id", "name", "x", "y"], kept, rows), network, decimal)
    network.unused_numbers = [  # our own maps have counts such as interfaces_used
        key
        for key in network.unused_numbers
        if not (key.endswith("_used") or features.BOOKKEEPING.fullmatch(key))
    ]
    if unused := [key for key in spare if key not in naming]:
        network.note(f"ignored {listed(unused)}, since the points are named and placed without")
    network.kind, network.coordinates = drawn.kind, drawn.coordinates
    placed = {name: pin for name, pin in zip(names, pins, strict=True) if pin.points}
    network.unplaced = [name for name in names if name not in placed]
    if drawn.system:
        for name, pin in placed.items():
            with located(pin.place):
                ((lon, lat),) = drawn.system.to_degrees(pin.points)
            network.nodes[name] = replace(network.nodes[name], lat=lat, lon=lon)
        points = [pin.points[0] for pin in placed.values()]
        network.projection = drawn.system.projection(points)
        network.units["x"] = network.projection.unit
        if features.on_earth(points) and any(x % 1 or y % 1 for x, y in points):
            network.warn(f"the coordinates look like degrees, but the crs is {drawn.system.title}")


def _cells(pin: Feature) -> list[Cell]:
    return [Numeric(value, str(value)) for value in pin.points[0]] if pin.points else ["", ""]


def _pins(drawn: Map, network: Network) -> Iterator[Feature]:
    """A feature for each point of a site, and then those of sites that have only a name."""
    taken = {spot(p): f.name() for f in drawn.features if not f.lines for p in f.points}
    line_ends = {spot(line[i]) for f in drawn.features for line in f.lines for i in (0, -1)}
    labels, unplaced, outlined, shapes, nameless = (list[Feature]() for _ in range(5))
    for feature in drawn.features:
        own = dict(feature.properties)
        if feature.lines and feature.points:
            own = {
                k: v for k, v in own.items() if not columns.names_any(k, _LINKS_OWN, columns.LINKS)
            }
        is_plain = not feature.keys(columns.SITES).keys() & _SITES_OWN
        for point in feature.points:
            if feature.lines and (
                (is_plain and spot(point) not in line_ends and _is_along(point, feature, drawn))
                or (len(feature.ends()) == 2 and feature.name() not in feature.ends())
                or taken.setdefault(spot(point), feature.name()) != feature.name()
            ):
                labels.append(feature)
            else:
                yield Feature(feature.place, dict(own), [point])
        if feature.points or feature.lines or feature.is_link_by_name():
            continue
        says_more = feature.keys(columns.SITES).keys() - {*_NAMING, *columns.PLACE}
        is_a_link = feature.ends() or feature.keys(columns.LINKS).keys() & _LINKS_OWN
        if feature.has_other_shape:
            (outlined if says_more or is_a_link else shapes).append(feature)
        else:
            (unplaced if feature.name() and (says_more or not is_a_link) else nameless).append(
                feature
            )
    yield from unplaced
    features.tell(labels, "point", "labelling a line", network.note)
    features.tell(shapes, "shape", "with neither a point nor a line", network.note)
    features.tell(
        outlined, "shape", "with a site's or link's data but no point or line", network.warn
    )
    features.tell(nameless, "feature", "with no geometry and too few names", network.warn)


def _is_along(point: Point, feature: Feature, drawn: Map) -> bool:
    """Whether the point is on one of the feature's lines, and at the end of none."""
    along = False
    for line in feature.lines:
        geographic = drawn.coordinates == "geographic" and features.on_earth(line)
        pin, *corners = features.in_space([point, *line], geographic=geographic)
        span = math.dist(corners[0], corners[-1])
        if min(math.dist(pin, corners[end]) for end in (0, -1)) <= _AT_THE_END * span:
            return False
        along |= any(
            math.dist(a, pin) + math.dist(pin, b) - math.dist(a, b) < _DETOUR * span
            for a, b in pairwise(corners)
        )
    return along


def _naming_keys(pins: list[Feature], keys: list[str]) -> list[str]:
    """Those of the id and the name. An id that is the same everywhere is none."""
    found = keys_by_field(keys, columns.SITES)
    several = len({spot(point) for pin in pins for point in pin.points}) > 1
    if several and "id" in found and len({pin.text(found["id"]) for pin in pins}) == 1:
        return _naming_keys(pins, [key for key in keys if key != found["id"]])
    return [found[field] for field in _NAMING if field in found]


def _without_repeats(
    pins: list[Feature], naming: list[str], keys: list[str], network: Network
) -> list[Feature]:
    """Pins with the same name and place are one site, and so is that name with no place.

    Pins with no name must agree in everything, since customers may share a building.
    """
    fields = keys_by_field(keys, columns.SITES)
    used = [key for field, key in fields.items() if field not in (*_NAMING, *columns.PLACE)]
    if not any(pin.text(fields.get("status")).lower() in flags.UNAVAILABLE for pin in pins):
        used = [key for key in used if key != fields.get("status")]  # no other status matters
    telling = [key for key in keys if not features.BOOKKEEPING.fullmatch(key)]
    kept: dict[tuple[object, Point | None], Feature] = {}
    by_name: dict[object, Feature] = {}
    for pin in pins:
        given = next(filter(None, map(pin.text, naming)), "").casefold()
        name = given or tuple(map(pin.text, telling))
        first = by_name.setdefault(name, pin)
        if pin.points or first is pin:
            first = kept.setdefault((name, spot(pin.points[0]) if pin.points else None), pin)
        if first is not pin:
            if key := features.merge(first, pin, used):
                raise InputError(
                    f"{pin.place}: {pin.label()!r} repeats the site at {first.place} with another "
                    f"{key!r}: remove one, or rename it"
                )
            network.count("point", "shown again, and not doubled")
    seen: set[tuple[str, Point | None]] = set()
    for (_, place), pin in kept.items():
        if (twin := (pin.name(), place)) in seen and place and pin.name():
            network.warn(f"{pin.name()!r} is in one place under several ids, and each is a site")
        seen.add(twin)
    return list(kept.values())
