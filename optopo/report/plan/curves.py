"""The line that each link takes: apart from its parallels, and round the sites in its way."""

import math
from collections import defaultdict
from dataclasses import dataclass

from scipy.spatial import KDTree

from optopo.model import Link
from optopo.report.plan.layout import Layout
from optopo.report.style import Point

_MOST_POINTS = 120
_MOST_CANDIDATES_TO_BEND = 150


@dataclass(frozen=True)
class Curve:
    """A quadratic Bézier curve."""

    start: Point
    control: Point
    end: Point

    def reversed(self) -> "Curve":
        return Curve(self.end, self.control, self.start)

    def at(self, share: float) -> Point:
        near = _between(self.start, self.control, share)
        return _between(near, _between(self.control, self.end, share), share)

    def until(self, share: float) -> "Curve":
        return Curve(self.start, _between(self.start, self.control, share), self.at(share))

    def arrow(self, share: float = 0.55) -> tuple[float, float, float]:
        """The x, y and heading in degrees of an arrowhead that far along."""
        part = self.until(share)
        (x, y), (from_x, from_y) = part.end, part.control
        return x, y, math.degrees(math.atan2(y - from_y, x - from_x))

    def bent(self, by: float) -> "Curve":
        """The curve with its middle ``by`` pixels to the right of the straight line."""
        (x, y), (far_x, far_y) = _between(self.start, self.end, 0.5), self.end
        lean = 4 * by / self.length
        return Curve(self.start, (x - lean * (far_y - y), y + lean * (far_x - x)), self.end)

    def points(self, apart: float) -> list[Point]:
        steps = min(int(self.length / apart) + 2, _MOST_POINTS)
        return [self.at(step / steps) for step in range(1, steps)]

    @property
    def length(self) -> float:
        return math.dist(self.start, self.end)


def link_curves(layout: Layout, formed: list[Link], unformed: list[Link]) -> dict[str, Curve]:
    """A curve for each link's id. The unformed links between two sites share one."""
    sites = KDTree(list(layout.positions.values()) or [(0.0, 0.0)])
    bundles: defaultdict[tuple[str, str], list[Link]] = defaultdict(list)
    for link in formed:
        bundles[_pair(link)].append(link)
    curves: dict[str, Curve] = {}
    courses: dict[tuple[str, str], Curve] = {}
    for pair, links in bundles.items():
        line = _straight(layout, pair)
        apart = min(2.4 * layout.radius, 0.22 * line.length, 0.6 * line.length / len(links))
        bends = [(place - (len(links) - 1) / 2) * apart for place in range(len(links))]
        detour = _detour(line, bends, sites, layout.radius)
        links.sort(key=lambda link: link.source == pair[0])  # traffic keeps to the right
        for link, bend in zip(links, bends, strict=True):
            curves[link.id] = courses[pair] = line.bent(detour + bend)
    for link in unformed:
        if (pair := _pair(link)) not in courses:
            line = _straight(layout, pair)
            few = len(unformed) <= _MOST_CANDIDATES_TO_BEND
            courses[pair] = line.bent(_detour(line, [0], sites, layout.radius)) if few else line
        curves[link.id] = courses[pair]
    return {
        link.id: curves[link.id] if link.source < link.target else curves[link.id].reversed()
        for link in (*formed, *unformed)
    }


def _detour(line: Curve, bends: list[float], sites: KDTree, radius: float) -> float:
    """The least further bend with which a bundle does not seem to call at another site."""
    detours = [
        radius * by for by in (0, 1.5, -1.5, 3, -3, 5, -5) if abs(radius * by) < line.length / 5
    ]
    touched = {}
    for detour in detours:
        points = [point for bend in bends for point in line.bent(detour + bend).points(radius)]
        near = {site for found in sites.query_ball_point(points, 1.4 * radius) for site in found}
        touched[detour] = sum(
            tuple(sites.data[site]) not in (line.start, line.end) for site in near
        )
        if not touched[detour]:
            break
    return min(touched, key=touched.__getitem__)


def _straight(layout: Layout, pair: tuple[str, str]) -> Curve:
    start, end = (layout.positions[site] for site in pair)
    return Curve(start, _between(start, end, 0.5), end)


def _pair(link: Link) -> tuple[str, str]:
    return min(link.source, link.target), max(link.source, link.target)


def _between(start: Point, end: Point, share: float) -> Point:
    return start[0] + share * (end[0] - start[0]), start[1] + share * (end[1] - start[1])
