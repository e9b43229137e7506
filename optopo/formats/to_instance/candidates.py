"""From a file's edges, or the sites' ranges, to the candidate links of an instance."""

import math
from dataclasses import replace
from typing import NamedTuple

from optopo.errors import InputError, PlacedError, either, option
from optopo.formats.network import Edge, Network, opposites
from optopo.formats.text import units
from optopo.formats.to_instance.options import Options
from optopo.model import Instance, Link
from optopo.model.instance import with_free_ids
from optopo.places import kilometres, wired_only
from optopo.support import geometry, limits
from optopo.support.decimals import decimal_product, format_amount
from optopo.support.fog import Optics
from optopo.support.wording import counted


class Distances(NamedTuple):
    """The sites' places, and the ``unit`` of a range, which is ``scale`` of their distances.

    A projected map's ranges are in its own unit, even where they are measured on the sphere.
    """

    points: dict[str, geometry.Point]
    geographic: bool
    unit: str
    scale: float

    @classmethod
    def of(cls, network: Network) -> "Distances":
        grid = network.projection
        geographic = any(node.lat is not None for node in network.nodes.values())
        geographic &= not (grid and grid.is_true_to_scale)
        unit = "km" if geographic and not grid else network.units.get("x", "")
        return cls(
            _points(network, geographic), geographic, unit, grid.km if geographic and grid else 1
        )

    def length(self, edge: Edge) -> float | None:
        start, end = self.points.get(edge.source), self.points.get(edge.target)
        if start is None or end is None:
            return None
        return geometry.distance(start, end, geographic=self.geographic) / self.scale


def apply_range(network: Network, common: float | None) -> None:
    """Keep the listed lines of sight that are in range; with none listed, link all in range."""
    if common is None and not network.ranges:
        return
    points, geographic, *_ = distances = Distances.of(network)
    ranges = {name: r for name, r in _ranges(network, common, distances).items() if name in points}
    if network.links_are_a_table:
        network.edges = _listed_in_range(network, points, ranges, geographic)
        return
    if unknown := [name for name, reach in ranges.items() if reach == math.inf]:
        raise InputError(f"{_some(unknown, 'site')} no range: add {option('range', ...)}")
    names = list(points)
    pairs = geometry.pairs_within(
        list(points.values()),
        list(ranges.values()),
        geographic=geographic,
        mutual=network.duplex,
        limit=limits.ITEMS["links"],
    )
    fixed = [edge for edge in network.edges if edge.always_formed]
    installed = {(e.source, e.target) for e in fixed}
    installed |= {(e.target, e.source) for e in fixed if e.two_way or network.duplex}
    network.edges = [edge for edge in network.edges if not edge.always_formed]
    costs = {(e.target, e.source): e.cost for e in network.edges}
    costs |= {(e.source, e.target): e.cost for e in network.edges}
    network.forget("link")
    ends = ((names[i], names[j]) for i, j in pairs)
    network.edges = fixed + [
        Edge(*pair, two_way=network.duplex, cost=costs.get(pair))
        for pair in ends
        if pair not in installed
    ]
    if not network.edges:
        network.note("no two sites are in range")


def _points(network: Network, geographic: bool) -> dict[str, geometry.Point]:
    places = {n.id: geometry.position(n, geographic=geographic) for n in network.nodes.values()}
    exempt = {*wired_only(network.edges), *network.unplaced}  # the latter get a warning
    if unplaced := [name for name, place in places.items() if place is None and name not in exempt]:
        problem = f"a range needs coordinates, but {_some(unplaced, 'node')} none"
        if network.sites_are_a_table:
            problem += ": give them in columns 'lat' and 'lon', or 'x' and 'y'"
        raise InputError(problem)
    return {name: place for name, place in places.items() if place}


def _ranges(network: Network, common: float | None, distances: Distances) -> dict[str, float]:
    unit, km = distances.unit, distances.scale
    own = network.ranges if common is None or len(network.ranges) < len(network.nodes) else {}
    scale = units.factor(network.units.get("range", ""), unit) if own else 1
    parts = ["each site's own"] if own else []
    if common is not None:
        parts.append(
            f"{format_amount(common)}{', in place of the column' * (own != network.ranges)}"
        )
    network.note(f"range {', else '.join(parts)} (in {unit or 'the unit of x and y'})")
    return {
        name: km * (decimal_product(own[name], scale) if name in own else common or math.inf)
        for name in network.nodes
    }


def _listed_in_range(
    network: Network, points: dict[str, geometry.Point], ranges: dict[str, float], geographic: bool
) -> list[Edge]:
    kept = []
    for edge in network.edges:
        if edge.wired or edge.source not in points or edge.target not in points:
            kept.append(edge)
            continue
        length = geometry.distance(points[edge.source], points[edge.target], geographic=geographic)
        out, back = (length <= ranges[end] * (1 + 1e-9) for end in (edge.source, edge.target))
        if edge.fixed or (out and (back or not (edge.two_way or network.duplex))):
            kept.append(edge)
        elif edge.two_way and (out or back) and not network.duplex:
            network.count("link", "in range one way only")
            source, target = (edge.source, edge.target) if out else (edge.target, edge.source)
            kept.append(replace(edge, source=source, target=target, two_way=False))
        else:
            network.count("link", "out of range dropped")
    return kept


def remove_obscured(network: Network) -> None:
    if not network.obscured:
        return
    kept, used = [], set()
    for edge in network.edges:
        pair = frozenset((edge.source, edge.target))
        if pair not in network.obscured or edge.wired:
            kept.append(edge)
        elif edge.fixed:
            raise _error_at(
                edge, f"the link from {edge.source!r} to {edge.target!r} is fixed, yet obscured"
            )
        else:
            used.add(pair)
    network.edges = kept
    network.count("obscured pair", "removed", len(used))
    network.count("obscured pair", "not among the candidates", len(network.obscured - used))


def apply_capacity(network: Network, options: Options) -> None:
    edges = network.edges
    missing = sum(edge.capacity is None for edge in edges)
    if (common := options.get("capacity")) is not None:
        kept = [edge.wired and edge.capacity is not None for edge in edges]
        # The option is in the demands' unit, so that is the one that wired links take on.
        wanted = (network.service and network.service.unit) or network.units.get("bandwidth", "")
        scale = units.factor(network.units.get("capacity", ""), wanted) if any(kept) else 1
        network.edges = [
            replace(edge, capacity=decimal_product(edge.capacity or 0, scale) if keeps else common)
            for edge, keeps in zip(edges, kept, strict=True)
        ]
        own = len(edges) - missing - sum(kept)
        replaced = f", in place of the file's on {own:,}" * bool(own)
        which = "optical link" if any(kept) else "link"
        network.note(f"capacity {format_amount(common)} on every {which}{replaced}")
        if any(kept) and not wanted:
            return
        network.units.pop("capacity", None)
        for key in [key for key in network.tally if "capacity" in key[1]]:
            del network.tally[key]
    elif (default := options.get("default_capacity")) is not None:
        network.edges = [replace(e, capacity=default) if e.capacity is None else e for e in edges]
        network.count("link", f"given capacity {format_amount(default)}", missing)
    elif missing and network.price_list:
        first = next(edge for edge in edges if edge.capacity is None)
        raise _error_at(
            first,
            f"the link from {first.source!r} to {first.target!r} is there already, but has neither "
            f"a capacity nor a model: give it one, or add {option('default_capacity', ...)}",
        )
    elif missing == len(edges) > 0:
        why = f" ({cause})" if (cause := network.why_no.get("capacity")) else ""
        raise _error_at(edges[0], f"the links have no capacity{why}: add {option('capacity', ...)}")
    elif missing:
        first = next(edge for edge in edges if edge.capacity is None)
        unit = network.units.get("capacity")
        raise _error_at(
            first,
            f"no capacity for {missing:,} of {len(edges):,} links, such as {first.source!r} to "
            f"{first.target!r}: add {option('capacity', ...)} for all, "
            f"or {option('default_capacity', ...)} for those"
            + (f" (the others are in {unit})" if unit else ""),
        )


def links(network: Network) -> list[Link]:
    edges = _as_duplex(network) if network.duplex else _as_directed(network)
    limits.check_count("links", len(edges))
    return [edge.as_link(name) for edge, name in with_free_ids(edges, "l")]


def without_the_fogbound(
    instance: Instance, network: Network, visibility: float, options: Options
) -> Instance:
    """The other links keep their ids. Fixed ones stay too, since they are there."""
    optics = Optics.of(options.get("margin"), options.get("wavelength"))
    loss, lengths = optics.loss(visibility), kilometres(instance, instance.links)
    down = {link for link, km in lengths.items() if loss > optics.tolerance(km)}
    kept = [link for link in instance.links if link.fixed or link.id not in down]
    fog = f"at a visibility of {visibility:g} km"
    network.note(
        f"{counted(len(instance.links) - len(kept), 'link')} dropped that would fail {fog}"
    )
    if failing := sum(link.id in down for link in kept):
        test = either("optopo stress", "optopo.stress")
        network.warn(f"{counted(failing, 'fixed link')} would fail {fog}: see {test}")
    return replace(instance, links=kept)


def _as_directed(network: Network) -> list[Edge]:
    taken, edges = {edge.id for edge in network.edges}, []
    for edge in network.edges:
        edges.append(edge)
        if edge.two_way:
            network.count(
                "two-way link", f"split into a link each way (see {option('duplex', True)})"
            )
            back_id = edge.id
            while back_id and back_id in taken:
                back_id += "_back"
            taken.add(back_id)
            edges.append(replace(edge, source=edge.target, target=edge.source, id=back_id))
    return edges


def _as_duplex(network: Network) -> list[Edge]:
    edges = dict(enumerate(network.edges))
    one_way = [position for position, edge in edges.items() if not edge.two_way]
    pairs = opposites([edges[position] for position in one_way])
    for later, earlier in pairs.items():
        back, out = edges.pop(one_way[later]), edges[one_way[earlier]]
        network.count(
            "duplex link", "with the smaller of two capacities", out.capacity != back.capacity
        )
        capacity = min(out.capacity or 0, back.capacity or 0)
        cost = max((e.cost for e in (out, back) if e.cost is not None), default=None)
        fixed = out.fixed or back.fixed
        edges[one_way[earlier]] = replace(out, capacity=capacity, fixed=fixed, cost=cost)
    network.count("duplex link", "made of a link each way", len(pairs))
    network.count("duplex link", "made of a link with no opposite", len(one_way) - 2 * len(pairs))
    return list(edges.values())


def _error_at(edge: Edge, message: str) -> InputError:
    return PlacedError(f"{edge.place}: {message}") if edge.place else InputError(message)


def _some(names: list[str], noun: str) -> str:
    if len(names) == 1:
        return f"{noun} {names[0]!r} has"
    return f"{counted(len(names), noun)}, such as {names[0]!r}, have"
