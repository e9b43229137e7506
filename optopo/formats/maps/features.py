"""A map's points and lines as tables, so that their properties are read like any columns."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

from optopo.errors import InputError, located
from optopo.formats.network import Network, distinct_names
from optopo.formats.tables import columns, links, sites
from optopo.formats.tables.grid import Cell, Grid, Numeric, Row, text_of
from optopo.support import geometry, limits
from optopo.support.geometry import Point
from optopo.support.wording import counted

# A line drawn by hand ends at a site if it is this near, as a share of the way to the next site.
_NEAR = 0.1
_FARTHEST_KM = 0.25


class Feature(NamedTuple):
    """``points`` is a site's one point, or the corners of a line, each as x or longitude first."""

    number: int
    points: list[Point]
    properties: dict[str, Cell]


@dataclass
class Map:
    """``row_noun`` says what the features' numbers count: lines of the file, or features."""

    kind: str
    row_noun: str
    coordinates: str = "geographic"
    points: list[Feature] = field(default_factory=list)
    lines: list[Feature] = field(default_factory=list)
    other_shapes: int = 0


def read(drawn: Map, network: Network, decimal: str | None) -> None:
    if not drawn.points:
        raise InputError(
            "the map has no points, so no sites: give a table of sites, and this with --links"
        )
    sites.read(_sites(drawn, network), network, decimal)
    network.kind, network.coordinates = drawn.kind, drawn.coordinates
    network.count("shape", "that is neither a point nor a line ignored", drawn.other_shapes)
    if drawn.lines and len((sheet := pairs(drawn, network)).rows) > 1:
        links.read(sheet, network, decimal)


def _sites(drawn: Map, network: Network) -> Grid:
    """The geometry wins over properties that also give a place. Maps allow repeated names."""
    keys = _keys(drawn.points)
    found = columns.match(Row(0, list(keys), after_gap=False), columns.SITES, lenient=True).columns
    key_of = {name: keys[column] for name, column in found.items()}
    naming = [key_of[name] for name in ("id", "name") if name in key_of]
    labels = [
        [text for key in naming if (text := text_of(point.properties.get(key, "")))]
        or [str(position)]
        for position, point in enumerate(drawn.points, start=1)
    ]
    names = distinct_names([first for first, *_ in labels], range(1, len(labels) + 1), network)
    kept = [key for key in keys if not columns.names_any(key, ("id", "name", *columns.PLACE))]
    rows: Iterator[tuple[Feature, list[Cell]]] = (
        (point, [name, own[-1], *map(_number, point.points[0])])
        for point, name, own in zip(drawn.points, names, labels, strict=True)
    )
    return _grid(drawn, ["id", "name", "x", "y"], kept, rows)


def pairs(drawn: Map, network: Network) -> Grid:
    """A row for each stretch of a line from one site to the next. Its own from and to win."""
    keys = _keys(drawn.lines)
    found = columns.match(Row(0, list(keys), after_gap=False), columns.LINKS, lenient=True).columns
    named_by = [keys[found[end]] for end in ("source", "target") if end in found]
    rows: list[tuple[Feature, list[Cell]]] = []
    stray, finder = [], None
    unknown: list[str] = []
    for line in drawn.lines:
        stops = [network.find(text_of(line.properties.get(key, ""))) for key in named_by]
        if len(stops) < 2 or None in stops:
            given = (text_of(line.properties.get(key, "")) for key in named_by)
            unknown += [name for name in given if name and not network.find(name)]
            finder = finder or _SiteFinder(drawn, network)
            with located(f"{drawn.row_noun} {line.number}"):
                stops = finder.along(line.points)
        if len(stops) < 2:
            stray.append(line.number)
        rows += [(line, [str(source), str(target)]) for source, target in pairwise(stops)]
    if unknown:
        network.warn(
            f"lines name ends that are no sites, such as {unknown[0]!r}: they go by their places"
        )
    if stray:
        network.warn(
            f"ignored {counted(len(stray), 'line')} with an end at no site, "
            f"the first at {drawn.row_noun} {stray[0]}"
        )
    dropped = (
        ("source", "target", "id")
        if len(rows) > len(drawn.lines) - len(stray)
        else ("source", "target")
    )
    kept = [key for key in keys if not columns.names_any(key, dropped, columns.LINKS)]
    return _grid(drawn, ["from", "to"], kept, rows)


class _SiteFinder:
    def __init__(self, drawn: Map, network: Network) -> None:
        from scipy.spatial import KDTree

        places = {
            node.id: (node.x, node.y) if node.lat is None else (node.lon, node.lat)
            for node in network.nodes.values()
        }
        self.names = [name for name, place in places.items() if None not in place]
        if not self.names:
            raise InputError("the sites have no coordinates, so the lines need a 'from' and a 'to'")
        points = [(x, y) for x, y in places.values() if x is not None and y is not None]
        on_earth = all(abs(x) <= 360 and abs(y) <= 90 for x, y in points)
        self.geographic = drawn.coordinates == "geographic" and on_earth
        self.tree = KDTree(self._in_space(points))
        self.spacing = self.tree.query(self.tree.data, k=2)[0][:, 1]

    def along(self, corners: list[Point]) -> list[str | None]:
        """The sites that a line passes, or none unless it both starts and ends at one."""
        distances, nearest = self.tree.query(self._in_space(corners))
        stops = [self._site(*found) for found in zip(distances, nearest, strict=True)]
        passed = [stop for stop in stops if stop is not None]
        if None in (stops[0], stops[-1]):
            return []
        return [
            stop for stop, before in zip(passed, [None, *passed], strict=False) if stop != before
        ]

    def _site(self, distance: float, site: int) -> str | None:
        if site == len(self.names):  # too far for a number
            return None
        if self.spacing[site] == 0 and distance < 1e-3:
            raise InputError(
                f"{self.names[site]!r} shares its place with another site, "
                "so this line needs the properties 'from' and 'to'"
            )
        reach = _NEAR * self.spacing[site]
        is_near = distance <= (min(reach, _FARTHEST_KM) if self.geographic else reach)
        return self.names[site] if is_near else None

    def _in_space(self, points: list[Point]) -> list[tuple[float, ...]]:
        return [geometry.in_space((y, x)) if self.geographic else (x, y) for x, y in points]


def _keys(features: list[Feature]) -> list[str]:
    """Each in its first spelling, to which the features' own are changed."""
    spelling: dict[str, str] = {}
    for feature in features:
        for key in list(feature.properties):
            if (first := spelling.setdefault(key.casefold(), key)) != key:
                feature.properties.setdefault(first, feature.properties.pop(key))
    return list(spelling.values())


def _grid(
    drawn: Map, first: list[Cell], keys: list[str], rows: Iterable[tuple[Feature, list[Cell]]]
) -> Grid:
    def filled() -> Iterator[Row]:
        yield Row(0, [*first, *keys], after_gap=False)
        for count, (feature, cells) in enumerate(rows):
            limits.check_pieces("properties", count * len(keys))
            yield Row(feature.number, cells + [feature.properties.get(k, "") for k in keys], False)

    return Grid(list(filled()), row_noun=drawn.row_noun, is_plain=True)


def _number(value: float) -> Numeric:
    return Numeric(value, str(value))
