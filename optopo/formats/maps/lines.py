"""A map's lines as a table of pairs of sites."""

import math
from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property
from itertools import groupby, pairwise
from typing import Any, NamedTuple

from optopo.errors import InputError, located
from optopo.formats.maps import features
from optopo.formats.maps.features import Feature, Map, spot
from optopo.formats.network import Network
from optopo.formats.remarks import listed
from optopo.formats.tables import columns
from optopo.formats.tables.columns import keys_by_field
from optopo.formats.tables.grid import Cell, Grid
from optopo.support.geometry import Point

# A line drawn by hand ends at a site if it is this near, as a share of the way to the next site.
_NEAR = 0.1
_FARTHEST_KM = 0.25
# Where pins stand close, as on one roof, it may be farther off, if one pin is clearly the nearest.
_ROOF_KM, _CLEARLY_FARTHER = 0.03, 1.5
_MOST_COMPARED = 100  # so that a great many lines in one place take no quadratic time


class _Path(NamedTuple):
    """A drawn line, and the sites that it passes."""

    feature: Feature
    corners: list[Point]
    stops: list[str | None]  # the site, or None, at each corner

    def reversed(self) -> "_Path":
        return _Path(self.feature, self.corners[::-1], self.stops[::-1])

    def sites(self) -> list[str]:
        return [site for site, _ in groupby(filter(None, self.stops))]


def of(drawn: Map) -> list[Feature]:
    return [f for f in drawn.features if f.lines or f.is_link_by_name()]


def pairs(drawn: Map, network: Network) -> Grid:
    """A row for each stretch of a line from one site to the next. Its own from and to win."""
    lines = of(drawn)
    keys = features.all_keys(lines)
    fields = keys_by_field(keys, columns.LINKS)
    order = {line: position for position, line in enumerate(lines)}
    routes = sorted(_routes(lines, fields, drawn, network), key=lambda route: order[route[0]])
    rows = _without_repeats(routes, fields.get("id"), network)
    # The stretches of one line cannot all have its id.
    has_ids = not any(len(stops) > 2 for _, stops in routes)
    has_ids &= len({feature for feature, _ in routes}) == len(routes)
    dropped = ("source", "target") if has_ids else ("source", "target", "id")
    kept = [key for key in keys if not columns.names_any(key, dropped, columns.LINKS)]
    return features.grid(["from", "to"], kept, rows)


def _routes(
    lines: list[Feature], fields: dict[str, str], drawn: Map, network: Network
) -> Iterator[tuple[Feature, list[str]]]:
    """The sites that each line passes. All lines that give no link are named."""
    finder = _SiteFinder(drawn, network)
    stray, rings, shapeless, unknown = [], [], [], []
    for group in _possible_parts(lines, fields):
        given = [group[0].text(fields.get(end)) for end in ("source", "target")]
        ends = [network.find(name) or network.find(drawn.names.get(name, "")) for name in given]
        if ends[0] and ends[1]:
            is_split = len(group) > 1 and finder.names
            whole = (
                {p.feature for p in _joined(finder.paths(group, named=True))} if is_split else group
            )
            yield from ((f, [ends[0], ends[1]]) for f in group if f in whole or not f.lines)
            continue
        shapeless += [feature for feature in group if not feature.lines]
        if not (group := [feature for feature in group if feature.lines]):
            continue
        unknown += [name for name, end in zip(given, ends, strict=True) if name and not end]
        paths = _joined(finder.paths(group))
        if len(group) > 1 and len(paths) < sum(len(feature.lines) for feature in group):
            network.warn(f"lines called {group[0].label()!r} meet at no site, so they were joined")
        loose = []
        for path in paths:
            if _is_ring(path):
                rings.append(path.feature)
            elif None in (path.stops[0], path.stops[-1]):
                loose.append(path)
            elif len(path.sites()) > 1:
                yield path.feature, path.sites()
            elif all(len(other.sites()) < 2 for other in paths[:_MOST_COMPARED]) or group[1:]:
                stray.append(path.feature)
        # The parts of one feature may leave gaps between them.
        passed = [site for path in loose for site in path.sites()]
        tips = [site for path in loose for site in (path.stops[0], path.stops[-1]) if site]
        if len(group) == 1 and passed == tips and len(tips) == len(set(tips)) == 2:
            yield group[0], tips
        else:
            stray += [path.feature for path in loose]
    if unknown:
        network.warn(
            f"lines name ends that are no sites, such as {unknown[0]!r}: they go by their places"
        )
    features.tell(stray, "line", "with an end at no site", network.warn)
    features.tell(shapeless, "link", "with no geometry and an end that is no site", network.warn)
    features.tell(rings, "line", "drawn as a ring or outline", network.note)


def _possible_parts(lines: list[Feature], fields: dict[str, str]) -> list[list[Feature]]:
    """Features may be parts of one link if they share a name or ends, and all that is read."""
    groups: dict[object, list[Feature]] = defaultdict(list)
    for line in lines:
        read = [line.text(key) for field, key in fields.items() if field != "id"]
        read += map(line.text, line.keys(columns.PROFITS).values())  # as a demand
        name = line.text(line.keys(columns.SITES).get("name"))
        groups[(name, *read) if name or len(line.ends()) == 2 else line].append(line)
    return list(groups.values())


def _joined(paths: list[_Path]) -> list[_Path]:
    """Paths are joined where just two of them end, at no site."""
    meeting: dict[Point, list[int]] = defaultdict(list)
    for position, path in enumerate(paths):
        for end in (0, -1):
            if path.stops[end] is None:
                meeting[spot(path.corners[end])].append(position)
    joined, used = [], set()
    for position, first in enumerate(paths):
        if position in used:
            continue
        used.add(position)
        path = first
        for _ in range(2):  # from its start, and then from its end
            path = path.reversed()
            while len(there := meeting.get(joint := spot(path.corners[-1]), [])) == 2 and (
                others := [other for other in there if other not in used]
            ):
                used.add(others[0])
                part = paths[others[0]]
                part = part if spot(part.corners[0]) == joint else part.reversed()
                if part.stops[-1] and part.stops[-1] == path.stops[0] and len(path.sites()) == 1:
                    break  # it only draws the same stretch again
                path.corners.extend(part.corners)
                path.stops.extend(part.stops)
        joined.append(path)
    return joined


def _is_ring(path: _Path) -> bool:
    """A circle or an outline may touch sites by chance. A ring of links turns only at sites."""
    if None not in path.stops:
        return False
    start = path.corners[0]
    if spot(start) == spot(path.corners[-1]) and len(set(path.sites())) < 3:
        return True
    xs, ys = [x for x, _ in path.corners], [y for _, y in path.corners]
    if max(xs) - min(xs) > 300 and features.on_earth(path.corners):
        xs = [x % 360 for x in xs]
    if len(set(path.corners)) < 8 or min(xs) == max(xs) or min(ys) == max(ys):
        return False
    across, up = _centred(xs), _centred(ys)
    is_round = all(abs(math.hypot(x, y) - 1) < 0.1 for x, y in zip(across, up, strict=True))
    return is_round and math.dist((across[0], up[0]), (across[-1], up[-1])) < 0.8


def _centred(values: list[float]) -> list[float]:
    """From -1 to 1, which makes a circle of one that a projection has stretched."""
    low, high = min(values), max(values)
    return [(2 * value - high - low) / (high - low) for value in values]


def _without_repeats(
    routes: list[tuple[Feature, list[str]]], id_key: str | None, network: Network
) -> list[tuple[Feature, list[Cell]]]:
    """Lines between the same sites are one link, unless a property that both have differs."""
    rows: list[tuple[Feature, list[Cell]]] = []
    between: dict[tuple[str, str], list[Feature]] = defaultdict(list)
    parallel = []
    for line, stops in routes:
        keys = [key for key in line.properties if not features.BOOKKEEPING.fullmatch(key)]
        for ends in pairwise(stops):
            differences = []
            for earlier in between[ends][:_MOST_COMPARED]:
                if (key := features.merge(earlier, line, keys)) is None:
                    network.count("line", "shown again, and not doubled")
                    break
                differences.append(key)
            else:
                between[ends].append(own := Feature(line.place, line.properties))
                rows.append((own, list(ends)))
                if differences and differences[0] not in (id_key, "link"):
                    parallel.append((" to ".join(ends), differences[0]))
    if parallel:
        network.warn(
            f"lines between the same sites differ in {parallel[0][1]!r}, so each is a link of its "
            f"own: {listed([ends for ends, _ in parallel])}"
        )
    return rows


class _SiteFinder:
    def __init__(self, drawn: Map, network: Network) -> None:
        own_grid = bool(
            drawn.system and network.projection and drawn.system.name == network.projection.name
        )
        places = {
            node.id: (node.x, node.y) if own_grid or node.lat is None else (node.lon, node.lat)
            for node in network.nodes.values()
        }
        self.names = [name for name, place in places.items() if None not in place]
        self.points = [(x, y) for x, y in places.values() if x is not None and y is not None]
        self.geographic = features.on_earth(self.points) and (
            not own_grid if drawn.system else drawn.coordinates == "geographic"
        )
        self.system = drawn.system if self.geographic else None
        grid, self._warn = network.projection, network.warn
        self.roof = _ROOF_KM if self.geographic else _ROOF_KM / grid.km if grid else 0

    @cached_property
    def _index(self) -> tuple[Any, Any]:
        """The sites, and how far each is from the next."""
        from scipy.spatial import KDTree

        if not self.names:
            raise InputError("the sites have no coordinates, so the lines need a 'from' and a 'to'")
        tree = KDTree(features.in_space(self.points, geographic=self.geographic))
        return tree, tree.query(tree.data, k=2)[0][:, 1]

    def paths(self, lines: list[Feature], *, named: bool = False) -> list[_Path]:
        found = []
        for line in lines:
            with located(line.place):
                for corners in line.lines:
                    points = self.system.to_degrees(corners) if self.system else corners
                    places = features.in_space(points, geographic=self.geographic)
                    distances, sites = self._index[0].query(places, k=2)
                    near = list(zip(distances, sites, _slack(places), strict=True))
                    is_stray = not (self._is_near(*near[0]) and self._is_near(*near[-1]))
                    # A range ring, with its many corners, passes between two pins by chance.
                    is_ring = len(corners) > 8 and spot(corners[0]) == spot(corners[-1])
                    stops = [self._site(*each, named=named) for each in near]
                    if not (is_ring or is_stray):
                        self._tell_of_ties(line, near, stops)
                    found.append(_Path(line, corners, stops))
        return found

    def _is_near(self, distances: list[float], sites: list[int], slack: float) -> bool:
        if sites[0] == len(self.names):  # too far for a number
            return False
        spacing = self._index[1][sites[0]]
        reach = min(_NEAR * spacing, _FARTHEST_KM) if self.geographic else _NEAR * spacing
        return bool(distances[0] <= max(reach, min(slack, self.roof), 1e-3 * (spacing == 0)))

    def _site(
        self, distances: list[float], sites: list[int], slack: float, *, named: bool
    ) -> str | None:
        """Of the two sites that are nearest to a corner, the one that it is at.

        Where a line names its ends, it only matters whether there is one.
        """
        is_clear = named or distances[1] > _CLEARLY_FARTHER * distances[0]
        return self.names[sites[0]] if is_clear and self._is_near(distances, sites, slack) else None

    def _tell_of_ties(self, line: Feature, near: list[Any], stops: list[str | None]) -> None:
        """A bend may lie between two sites. An end may not, nor a corner that is right on both."""
        for corner, (distances, sites, slack) in enumerate(near):
            if stops[corner] or not self._is_near(distances, sites, slack):
                continue
            tie = "about as near to {!r} as to {!r}".format(*(self.names[i] for i in sorted(sites)))
            if corner in (0, len(near) - 1) or self._index[1][sites[0]] == 0:
                raise InputError(
                    f"this line is {tie}: "
                    "draw it to one of them, or give it the properties 'from' and 'to'"
                )
            self._warn(f"a bend of the line {line.label()!r} is {tie}, so it passes both")


def _slack(corners: list[tuple[float, ...]]) -> list[float]:
    """How far each corner may miss a pin, going by the size of the line. An end must be at one."""
    steps = [math.dist(a, b) for a, b in pairwise(corners)]
    at_ends = max([*steps, math.dist(corners[0], corners[-1])]) / 4
    return [at_ends, *(_NEAR * min(pair) for pair in pairwise(steps)), at_ends][: len(corners)]
