"""The line that each link takes: straight, like its beam, and beside any parallel ones."""

import math
from collections import defaultdict
from dataclasses import dataclass

from optopo.model import Link
from optopo.report.plan.layout import Layout
from optopo.report.style import Point

_MOST_POINTS = 120


@dataclass(frozen=True)
class Line:
    """A drawn link, ``aside`` pixels to the right of the way, that turns in to its two sites."""

    start: Point
    end: Point
    aside: float = 0.0

    @property
    def length(self) -> float:
        return math.dist(self.start, self.end)

    @property
    def corners(self) -> list[Point]:
        if not self.aside:
            return [self.start, self.end]
        neck = min(1.5 * abs(self.aside) / self.length, 0.3)
        return [self.start, self.at(neck), self.at(1 - neck), self.end]

    def reversed(self) -> "Line":
        return Line(self.end, self.start, -self.aside)

    def at(self, share: float) -> Point:
        (x, y), across, down = self.start, self.end[0] - self.start[0], self.end[1] - self.start[1]
        lean = self.aside and self.aside / self.length
        return x + share * across - lean * down, y + share * down + lean * across

    def arrow(self, share: float = 0.58) -> tuple[float, float, float]:
        """The x, y and heading in degrees of an arrowhead that far along."""
        heading = math.atan2(self.end[1] - self.start[1], self.end[0] - self.start[0])
        return *self.at(share), math.degrees(heading)

    def points(self, apart: float) -> list[Point]:
        steps = min(int(self.length / apart) + 2, _MOST_POINTS)
        return [self.at(step / steps) for step in range(1, steps)]


def link_lines(layout: Layout, formed: list[Link], unformed: list[Link]) -> dict[str, Line]:
    """A line for each link's id, from its source to its target."""
    places = layout.positions
    lines = {k.id: Line(places[k.source], places[k.target]) for k in (*formed, *unformed)}
    bundles: defaultdict[frozenset[str], list[Link]] = defaultdict(list)
    for link in formed:
        bundles[frozenset((link.source, link.target))].append(link)
    for links in (links for links in bundles.values() if len(links) > 1):
        apart = min(0.95 * layout.radius + 1, 0.4 * lines[links[0].id].length / len(links))
        links.sort(key=lambda link: link.source < link.target)  # traffic keeps to the right
        for place, link in enumerate(links):
            aside = (
                (place - (len(links) - 1) / 2) * apart * (1 if link.source < link.target else -1)
            )
            lines[link.id] = Line(places[link.source], places[link.target], aside)
    return lines
