"""The network as plain shapes, which the page and Matplotlib both paint."""

from collections import Counter
from dataclasses import dataclass
from typing import Literal

from optopo.model import Demand
from optopo.report import style
from optopo.report.plan.blocking import Obstacle
from optopo.report.plan.curves import Curve, link_curves
from optopo.report.plan.labels import Label, place_labels
from optopo.report.plan.layout import lay_out
from optopo.report.plan.usage import Arc, Usage
from optopo.report.style import LoadClass, Point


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
        self.font_size = min(max(6.5 + 0.95 * self.radius, 9.5), 14.0)
        self.line_width = 0.45 + 0.29 * self.radius
        self.pick_width = 1.5 + self.line_width
        self.pick_arrow_size = 2.5 + 1.3 * self.pick_width
        unformed = [k for k in usage.instance.links if not usage.arcs[k.id, k.source].formed]
        self._curves = link_curves(self.layout, usage.formed, unformed)
        by_pair = {frozenset((link.source, link.target)): link.id for link in unformed}
        self.candidates = [self._curves[link_id] for link_id in by_pair.values()]
        self.fixed = [self._curves[link.id] for link in usage.formed if link.fixed]
        lanes = (self._lane(arc) for arc in usage.arcs.values() if arc.formed)
        self.lanes = sorted(lanes, key=lambda lane: lane.arc.utilisation)
        self.sites = self._sites()

    def curve(self, arc: Arc) -> Curve:
        """The whole link, in the arc's direction."""
        curve = self._curves[arc.link.id]
        return curve if arc.tail == arc.link.source else curve.reversed()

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

    def _lane(self, arc: Arc) -> Lane:
        curve = self.curve(arc).until(0.5 if self.usage.instance.duplex else 1.0)
        load = next(load for load in style.LOAD_CLASSES if arc.utilisation <= load.most)
        width = self.line_width * load.weight
        return Lane(
            arc, curve, load, width, min(1 + 0.9 * self.line_width + width, curve.length / 4)
        )

    def _sites(self) -> list[Site]:
        degrees = Counter(end for link in self.usage.formed for end in (link.source, link.target))
        busiest_first = sorted(self.layout.positions, key=lambda site: -degrees[site])
        lines = [lane.curve for lane in self.lanes]
        labels = place_labels(self.layout, busiest_first, lines, self.font_size)
        states, sites = list(style.SITE_FILLS), []
        for site, position in self.layout.positions.items():
            used_up = [not pool.free for pool in self.usage.pools[site].values()]
            state = states[any(used_up) + all(used_up)]
            sites.append(Site(site, position, state, site in self.layout.estimated, labels[site]))
        return sites
