"""The network as plain shapes, which the page and Matplotlib both paint."""

import math
from collections import Counter
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

from optopo.model import Demand, Instance, Link
from optopo.plan.records import is_replan, links_of, paths_of
from optopo.report import style
from optopo.report.plan.blocking import Obstacle
from optopo.report.plan.labels import Label, place_labels
from optopo.report.plan.layout import lay_out
from optopo.report.plan.lines import Line, link_lines
from optopo.report.plan.usage import Arc, Usage
from optopo.report.style import LoadClass, Point

_MOST_CANDIDATES_TO_SHOW = 25
SCALE_BAR_SHARE = 0.2  # of the map's width, at most


@dataclass(frozen=True)
class Lane:
    """A formed link. A duplex one has no arrow, and shows the load of its fuller way."""

    arcs: list[Arc]
    line: Line
    load: LoadClass
    width: float
    arrow_size: float


class Layer(NamedTuple):
    """Lines under the lanes that all look alike."""

    label: str
    lines: list[Line]
    colour: str
    width: float
    dashed: bool = False


@dataclass(frozen=True)
class Site:
    id: str
    position: Point
    state: str
    estimated: bool
    label: Label
    gateway: bool
    unserved: bool
    required: bool
    bottleneck: bool

    @property
    def fill(self) -> str:
        return style.SITE_FILLS[self.state]


@dataclass(frozen=True)
class Key:
    """An entry of the legend. ``size`` is a line's width."""

    label: str
    shape: Literal["line", "dashes", "circle", "square", "diamond", "ring"]
    colour: str
    size: float = 1.0


@dataclass(frozen=True)
class Pick:
    """A demand's path or, if it is blocked, one that shows why. ``full_hops`` are positions.

    ``second`` is the other path of a protected demand.
    """

    sites: list[str]
    hops: list[Line]
    full_hops: list[int]
    full_sites: tuple[str, ...]
    blocked: bool
    second: "Pick | None" = None


class Drawing:
    """A plan's shapes. A node that is no site is left out, and makes its sites gateways."""

    def __init__(self, usage: Usage, most_width: float, most_height: float) -> None:
        self.usage, visible = usage, _without_hubs(usage)
        self.layout = lay_out(visible, most_width, most_height)
        self.radius = self.layout.radius
        self.font_size = min(max(6.5 + 0.95 * self.radius, 9.5), 14.0)
        self.line_width = 0.9 + 0.29 * self.radius
        self.bottleneck_radius = 1.9 * self.radius + 3
        self.pick_width = 1.5 + self.line_width
        self.pick_arrow_size = 2.5 + 1.3 * self.pick_width
        chosen = set(usage.plan.links)
        formed, unformed = (
            [k for k in visible.links if (k.id in chosen) is f] for f in (True, False)
        )
        self.lines = link_lines(self.layout, formed, unformed)
        by_pair = {frozenset((link.source, link.target)): link.id for link in unformed}
        self.candidates = [self.lines[link_id] for link_id in by_pair.values()]
        self.shows_candidates = len(by_pair) <= _MOST_CANDIDATES_TO_SHOW or not usage.planned
        self.layers = [layer for layer in self._layers(formed) if layer.lines]
        self.lanes = sorted(map(self._lane, formed), key=lambda lane: lane.load.most)
        self.sites = self._sites(formed)

    def line(self, arc: Arc) -> Line:
        line = self.lines[arc.link.id]
        return line if arc.tail == arc.link.source else line.reversed()

    def pick(self, demand: Demand, obstacle: Obstacle | None) -> Pick:
        if obstacle:
            paths = [obstacle.path, *[obstacle.second] * bool(obstacle.second)]
        else:
            paths = [self.usage.arcs_on(way) for way in paths_of(self.usage.routes[demand.id])]
        first, *second = (self._pick(demand, path, obstacle) for path in paths)
        return replace(first, second=second[0]) if second else first

    def _pick(self, demand: Demand, path: tuple[Arc, ...], obstacle: Obstacle | None) -> Pick:
        nodes = [demand.source, *(arc.head for arc in path[:-1]), demand.target]
        drawn = [arc for arc in path if arc.link.id in self.lines]
        full = [arc for arc in (obstacle.full_arcs if obstacle else ()) if arc in path]
        # A full uplink shows at its gateway.
        stops = [end for arc in full if arc not in drawn for end in (arc.tail, arc.head)]
        stops += obstacle.full_sites if obstacle else ()
        return Pick(
            sites=[node for node in nodes if node in self.layout.positions],
            hops=[self.line(arc) for arc in drawn],
            full_hops=[drawn.index(arc) for arc in full if arc in drawn],
            full_sites=tuple(
                site for site in dict.fromkeys(stops) if site in self.layout.positions
            ),
            blocked=obstacle is not None,
        )

    def scale_bar(self) -> tuple[float, str] | None:
        """Its pixels and its label, for a round length. The page's script does this when zoomed."""
        most = SCALE_BAR_SHARE * self.layout.width * self.layout.scale
        if not most:
            return None
        decade = 10.0 ** math.floor(math.log10(most))
        length = next(decade * m for m in (5, 2, 1) if decade * m <= most or m == 1)
        return length / self.layout.scale, f"{length:.12g} {self.layout.length_unit}".strip()

    def link_keys(self, *, with_candidates: bool = True) -> list[Key]:
        keys = [Key("candidate", "line", style.CANDIDATE)] * bool(
            with_candidates and self.candidates
        )
        for layer in self.layers:
            keys.append(
                Key(
                    layer.label,
                    "dashes" if layer.dashed else "line",
                    layer.colour,
                    2 if layer.dashed else 8,
                )
            )
        idle = any(lane.load is style.LOAD_CLASSES[0] for lane in self.lanes)
        loads = style.LOAD_CLASSES[0 if idle else 1 :] if self.lanes else ()
        return keys + [Key(load.label, "line", load.colour, 3 * load.weight) for load in loads]

    def site_keys(self) -> list[Key]:
        states = {site.state for site in self.sites}
        keys = [Key(state, "circle", fill) for state, fill in style.SITE_FILLS.items()]
        marks = {
            Key("gateway", "diamond", style.GATEWAY): any(site.gateway for site in self.sites),
            Key("bottleneck", "circle", style.BOTTLENECK): any(s.bottleneck for s in self.sites),
            Key("not served", "ring", style.PICKED): any(site.unserved for site in self.sites),
            Key("required", "ring", style.REQUIRED): any(site.required for site in self.sites),
            Key("no coordinates", "square", style.PAPER): bool(self.layout.estimated),
        }
        return [key for key in keys if key.label in states] + [key for key in marks if marks[key]]

    def _layers(self, formed: list[Link]) -> list[Layer]:
        plan, places, casing = self.usage.plan, self.layout.positions, 3 * self.line_width
        added = set(plan.changes.added if plan.changes else ())
        removed = [
            Line(places[old.source], places[old.target])
            for old in plan.removed_links
            if old.source in places and old.target in places
        ]
        bottlenecks = [self.lines[k.link] for k in plan.bottleneck_links if k.link in self.lines]
        protected = {link for route in plan.routes if route.protection for link in links_of(route)}
        return [
            Layer(
                "protected paths",
                [self.lines[k.id] for k in formed if k.id in protected],
                style.PROTECTED,
                1.5 * casing,
            ),
            Layer("bottleneck", bottlenecks, style.BOTTLENECK, 1.5 * casing),
            Layer(
                "fixed",
                [self.lines[k.id] for k in formed if k.fixed and not k.wired],
                style.FIXED,
                casing,
            ),
            Layer("fibre", [self.lines[k.id] for k in formed if k.wired], style.WIRE, casing),
            Layer(
                "to install" if is_replan(plan) else "backup",
                [self.lines[k.id] for k in formed if k.id in added],
                style.ADDED,
                casing,
            ),
            Layer("to remove", removed, style.PICKED, 0.7 * self.line_width, dashed=True),
        ]

    def _lane(self, link: Link) -> Lane:
        arcs, line = self.usage.arcs_of(link), self.lines[link.id]
        fullest = max(arc.utilisation for arc in arcs)
        load = next(load for load in style.LOAD_CLASSES if fullest <= load.most)
        width = self.line_width * load.weight
        arrow_size = min(1 + 0.6 * self.line_width + width, line.length / 6)
        return Lane(arcs, line, load, width, 0 if self.usage.instance.duplex else arrow_size)

    def _sites(self, formed: list[Link]) -> list[Site]:
        usage = self.usage
        degrees = Counter(end for link in formed for end in (link.source, link.target))
        first = sorted(self.layout.positions, key=lambda s: (s not in usage.gateways, -degrees[s]))
        lines = [lane.line for lane in self.lanes]
        ringed = usage.gateways or usage.required_sites or "no" in usage.service.values()
        roomy = replace(self.layout, radius=(1.55 if ringed else 1) * self.radius)
        labels = place_labels(roomy, first, lines, self.font_size)
        # An uplink is not drawn, so it shows at its gateway.
        uplinks = (k for k in usage.plan.bottleneck_links if k.link not in self.lines)
        bottlenecks = {*usage.plan.bottleneck_sites, *(e for k in uplinks for e in k[1:])}
        states, sites = list(style.SITE_FILLS), []
        for site, position in self.layout.positions.items():
            used_up = [not usage.interfaces.free(p) for p in usage.interfaces.pools_at(site)]
            sites.append(
                Site(
                    site,
                    position,
                    states[any(used_up) + all(used_up)],
                    site in self.layout.estimated,
                    labels[site],
                    gateway=site in usage.gateways,
                    unserved=usage.planned and usage.service.get(site) == "no",
                    required=site in usage.required_sites,
                    bottleneck=site in bottlenecks,
                )
            )
        return sites


def _without_hubs(usage: Usage) -> Instance:
    instance, hubs = usage.instance, usage.hubs
    if not hubs:
        return instance
    nodes = [node for node in instance.nodes if node.id not in hubs]
    links = [link for link in instance.links if not {link.source, link.target} & hubs]
    return replace(instance, nodes=nodes, links=links, demands=())
