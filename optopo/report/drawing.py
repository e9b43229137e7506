"""The network as plain shapes, which the page and Matplotlib both paint."""

import math
from collections import defaultdict
from dataclasses import dataclass
from typing import Literal

from optopo.model import Demand, Link
from optopo.report import style
from optopo.report.blocking import Obstacle
from optopo.report.labels import Label, place_labels
from optopo.report.layout import lay_out
from optopo.report.style import LoadClass, Point
from optopo.report.usage import Arc, Usage


@dataclass(frozen=True)
class Curve:
    """A quadratic Bézier curve."""

    start: Point
    control: Point
    end: Point

    def reversed(self) -> "Curve":
        return Curve(self.end, self.control, self.start)

    def until(self, share: float) -> "Curve":
        control = _between(self.start, self.control, share)
        end = _between(control, _between(self.control, self.end, share), share)
        return Curve(self.start, control, end)

    def arrow(self, share: float = 0.55) -> tuple[float, float, float]:
        """The x, y and heading in degrees of an arrowhead that far along."""
        part = self.until(share)
        (x, y), (from_x, from_y) = part.end, part.control
        return x, y, math.degrees(math.atan2(y - from_y, x - from_x))

    @property
    def length(self) -> float:
        return math.dist(self.start, self.end)


@dataclass(frozen=True)
class Lane:
    """One direction of a formed link: all of a directed one, the first half of a duplex one."""

    arc: Arc
    curve: Curve
    load: LoadClass
    width: float
    arrow_size: float


@dataclass(frozen=True)
class Site:
    id: str
    position: Point
    state: str
    estimated: bool
    label: Label

    @property
    def fill(self) -> str:
        return style.SITE_FILLS[self.state]


@dataclass(frozen=True)
class Key:
    """An entry of the legend. ``size`` is a line's width."""

    label: str
    shape: Literal["line", "circle", "square"]
    colour: str
    size: float = 1.0


@dataclass(frozen=True)
class Pick:
    """A demand's path or, if it is blocked, one that shows why. ``full_hops`` are positions."""

    sites: list[str]
    hops: list[Curve]
    full_hops: list[int]
    full_sites: tuple[str, ...]
    blocked: bool


class Drawing:
    def __init__(self, usage: Usage, most_width: float, most_height: float) -> None:
        self.usage = usage
        self.layout = lay_out(usage.instance, most_width, most_height)
        self.radius = self.layout.radius
        self.font_size = min(max(6.5 + 0.85 * self.radius, 9.5), 14.0)
        self.line_width = 0.35 + 0.3 * self.radius
        self.pick_width = 1.5 + self.line_width
        self.pick_arrow_size = 2.5 + 1.3 * self.pick_width
        self._curves = self._fan_out()
        self.candidates = self._candidates()
        self.fixed = [self._curves[link.id] for link in usage.formed if link.fixed]
        lanes = (self._lane(arc) for arc in usage.arcs.values() if arc.formed)
        self.lanes = sorted(lanes, key=lambda lane: lane.arc.utilisation)
        self.sites = self._sites()

    def curve(self, arc: Arc) -> Curve:
        """The whole link, in the arc's direction."""
        if arc.link.id not in self._curves:
            return self.straight(arc.tail, arc.head)
        curve = self._curves[arc.link.id]
        return curve if arc.tail == arc.link.source else curve.reversed()

    def straight(self, source: str, target: str) -> Curve:
        start, end = self.layout.positions[source], self.layout.positions[target]
        return Curve(start, _between(start, end, 0.5), end)

    def pick(self, demand: Demand, obstacle: Obstacle | None) -> Pick:
        path = obstacle.path if obstacle else self.usage.arcs_on(self.usage.routes[demand.id])
        return Pick(
            sites=[demand.source, *(arc.head for arc in path[:-1]), demand.target],
            hops=[self.curve(arc) for arc in path],
            full_hops=[path.index(arc) for arc in obstacle.full_arcs] if obstacle else [],
            full_sites=obstacle.full_sites if obstacle else (),
            blocked=obstacle is not None,
        )

    def link_keys(self) -> list[Key]:
        keys = [Key("candidate", "line", style.CANDIDATE)] if self.candidates else []
        if self.fixed:
            keys.append(Key("fixed", "line", style.FIXED, 8))
        idle = any(not lane.arc.load for lane in self.lanes)
        loads = style.LOAD_CLASSES[0 if idle else 1 :] if self.lanes else ()
        return keys + [Key(load.label, "line", load.colour, 3 * load.weight) for load in loads]

    def site_keys(self) -> list[Key]:
        states = {site.state for site in self.sites}
        keys = [Key(state, "circle", fill) for state, fill in style.SITE_FILLS.items()]
        keys = [key for key in keys if key.label in states]
        if self.layout.estimated:
            keys.append(Key("no coordinates", "square", style.PAPER))
        return keys

    def _fan_out(self) -> dict[str, Curve]:
        """Bend the formed links between one pair of sites apart. A lone link stays straight."""
        bundles: defaultdict[tuple[str, str], list[Link]] = defaultdict(list)
        for link in self.usage.formed:
            bundles[_pair(link)].append(link)
        curves = {}
        for (first, second), links in bundles.items():
            line = self.straight(first, second)
            (x, y), (far_x, far_y) = line.control, line.end
            apart = min(4 * self.radius, 0.45 * line.length, 1.2 * line.length / len(links))
            for place, link in enumerate(sorted(links, key=lambda link: link.source == first)):
                bend = (place - (len(links) - 1) / 2) * 2 * apart / line.length
                control = (x - bend * (far_y - y), y + bend * (far_x - x))
                curve = Curve(line.start, control, line.end)
                curves[link.id] = curve if link.source == first else curve.reversed()
        return curves

    def _candidates(self) -> list[Curve]:
        links = (link for link in self.usage.instance.links if link.id not in self._curves)
        return [self.straight(*pair) for pair in dict.fromkeys(map(_pair, links))]

    def _lane(self, arc: Arc) -> Lane:
        curve = self.curve(arc).until(0.5 if self.usage.instance.duplex else 1.0)
        load = next(load for load in style.LOAD_CLASSES if arc.utilisation <= load.most)
        width = self.line_width * load.weight
        return Lane(arc, curve, load, width, min(1.6 + 1.45 * width, curve.length / 4))

    def _sites(self) -> list[Site]:
        neighbours: defaultdict[str, list[str]] = defaultdict(list)
        for link in self.usage.formed:
            neighbours[link.source].append(link.target)
            neighbours[link.target].append(link.source)
        labels = place_labels(self.layout, neighbours, self.font_size)
        states, sites = list(style.SITE_FILLS), []
        for site, position in self.layout.positions.items():
            used_up = [not pool.free for pool in self.usage.pools[site].values()]
            state = states[any(used_up) + all(used_up)]
            sites.append(Site(site, position, state, site in self.layout.estimated, labels[site]))
        return sites


def _pair(link: Link) -> tuple[str, str]:
    return min(link.source, link.target), max(link.source, link.target)


def _between(start: Point, end: Point, share: float) -> Point:
    return start[0] + share * (end[0] - start[0]), start[1] + share * (end[1] - start[1])
