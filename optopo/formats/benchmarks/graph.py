"""A graph as GML, GraphML and node-link JSON all give it, and what its attributes mean."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple

from optopo.errors import InputError, located
from optopo.formats.network import Edge, Network, distinct_names
from optopo.formats.text import flags, numerals, units
from optopo.model import Node
from optopo.model.graphs import demands_of
from optopo.model.items import given_fields
from optopo.support import limits
from optopo.support.validation import amount, boolean, finite, identifier

Attributes = dict[str, Any]

_NODE_FIELDS = {
    "lat": ("lat", "latitude"),
    "lon": ("lon", "longitude", "lng", "long"),
    **{name: (name,) for name in ("x", "y", "tx", "rx", "interfaces")},
}
_MAY_COUNT_INTERFACES = ("ports", "transceivers", "terminals", "radios", "antennas")
_OF_A_DEMAND = ("profit", "required", "protected")
_MAST = ("mast_height", "mast height", "mastheight")
_LINK_FLAGS = ("fixed", "wired")
_CAPACITY = ("capacity", "linkspeedraw", "bandwidth", "bw", "max_bitrate", "maxbitrate")
# Not "visible", which is about the drawing.
_SIGHT = re.compile(
    r"(?:is|has)?(?:(?P<visible>los|lineofsight)|(?P<obscured>nlos|obscured|obstructed|blocked))"
)
# yEd numbers the nodes inside a group n0::n1.
_MERE_NUMBERING = re.compile(r"(n\d++::)*+n?[+-]?(0|[1-9]\d*+)")


class Line(NamedTuple):
    source: str
    target: str
    directed: bool
    data: Attributes


@dataclass
class Graph:
    """A file's graph, by its own ids. A node's ``drawn_at`` is its place in a diagram."""

    nodes: dict[str, Attributes] = field(default_factory=dict)
    lines: list[Line] = field(default_factory=list)
    demands: Any = ()
    budget: Any = None
    is_mesh: bool = False  # Meshviewer's: the ids are hardware addresses, and places are optional
    loose_lines: int = 0  # those with an end at a node that is not listed

    def add_node(self, key: object, data: Mapping[Any, Any]) -> None:
        if key is None or str(key) in self.nodes:
            raise InputError(
                "the node has no id" if key is None else f"duplicate node {str(key)!r}"
            )
        limits.check_count("nodes", len(self.nodes) + 1)
        self.nodes[str(key)] = _lower_keys(data)

    def add_line(
        self, source: object, target: object, directed: bool, data: Mapping[Any, Any]
    ) -> None:
        for name, end in (("source", source), ("target", target)):
            if end is None or str(end) not in self.nodes:
                raise InputError(f"no {name}" if end is None else f"unknown node {str(end)!r}")
        limits.check_count("links", len(self.lines) + 1)
        self.lines.append(Line(str(source), str(target), directed, _lower_keys(data)))


def arrowed(
    source: object, target: object, *, at_source: bool, at_target: bool
) -> tuple[object, object, bool]:
    """The ends and directedness of a drawn line. With no arrowhead, or two, it is two-way."""
    if at_source and not at_target:
        return target, source, True
    return source, target, at_source != at_target


def read(graph: Graph, network: Network) -> None:
    # In other tools' graphs a cost is a routing metric.
    is_priced = graph.budget is not None or any("first_end" in line.data for line in graph.lines)
    names = _read_nodes(graph, network, is_priced=is_priced)
    lines = _usable(_in_link_order(graph, network), network)
    ids = {str(line.data["id"]) for line in lines if line.data.get("id") not in (None, "")}
    given = [_first(line.data, _CAPACITY) for line in lines]
    if (budget := _first_number({"budget": graph.budget}, ("budget",))) is not None:
        network.settings["budget"] = amount(budget, "budget")
    in_bits = any(key == "linkspeedraw" for key, _ in given)
    rates = units.Column("rate", (value for _, value in given), "bit/s" if in_bits else "")
    network.units["capacity"] = rates.unit
    network.note_mixed_units(rates)
    for line, (key, value) in zip(lines, given, strict=True):
        ends = names[line.source], names[line.target]
        with located(f"edge {ends[0]!r} to {ends[1]!r}"):
            capacity = None if value is None else rates.read(value, key, _number)
            own: Attributes = {f: boolean(line.data.get(f) or False, f) for f in _LINK_FLAGS}
            own["fixed"] |= "fixed" not in line.data and _status(line.data) in flags.EXISTING
            link_id = identifier(str(line.data["id"]), "id") if len(ids) == len(lines) else ""
            own |= {"id": link_id, "cost": line.data.get("cost") if is_priced else None}
            network.add_edge(Edge(ends[0], ends[1], capacity, not line.directed, **own))
    _read_demands(graph.demands, names, network)
    if graph.is_mesh:
        network.unplaced = [node.id for node in network.nodes.values() if node.lat is None]
        network.count("link", "taken as wired", sum(edge.wired for edge in network.edges))
        network.count("link", "to a node that is not listed dropped", graph.loose_lines)


def _usable(lines: list[Line], network: Network) -> list[Line]:
    keys = {key for line in lines for key in line.data}
    sight = {k: m.lastgroup or "" for k in keys if (m := _SIGHT.fullmatch(re.sub(r"[\W_]", "", k)))}
    clear = [
        line
        for line in lines
        if False not in (flags.is_clear(f, str(line.data.get(key))) for key, f in sight.items())
    ]
    usable = [line for line in clear if _status(line.data) not in flags.UNAVAILABLE]
    network.count("link", "with no line of sight dropped", len(lines) - len(clear))
    network.count("link", "marked as unavailable dropped", len(clear) - len(usable))
    existing = sum(_status(line.data) in flags.EXISTING for line in usable)
    network.count("link", "with the status of an installed one", existing)
    return usable


def _status(data: Attributes) -> str:
    return str(data.get("status", data.get("status_type"))).strip().lower()


def _in_link_order(graph: Graph, network: Network) -> list[Line]:
    """By their ends, whatever the format, unless `to_networkx` recorded order and direction."""
    lines, rank = graph.lines, {key: position for position, key in enumerate(graph.nodes)}
    two_way = [Edge(k.source, k.target) for k in lines if not k.directed and k.source != k.target]
    is_ours = any("first_end" in line.data for line in lines)
    if not is_ours and network.lists_both_directions(two_way):
        lines = [line._replace(directed=True) for line in lines]

    def turned(line: Line) -> Line:
        return line._replace(source=line.target, target=line.source)

    def position(line: Line) -> tuple[float, int, int]:
        recorded = line.data.get("position")
        return (
            recorded if isinstance(recorded, int | float) else math.inf,
            rank[line.source],
            rank[line.target],
        )

    lines = [k if k.directed or rank[k.source] <= rank[k.target] else turned(k) for k in lines]
    return [
        turned(line)
        if not line.directed and str(line.data.get("first_end")) == line.target
        else line
        for line in sorted(lines, key=position)
    ]


def _read_nodes(graph: Graph, network: Network, *, is_priced: bool) -> dict[str, str]:
    keys, labels = list(graph.nodes), [_label(key, data) for key, data in graph.nodes.items()]
    numbered = graph.is_mesh or all(map(_MERE_NUMBERING.fullmatch, keys))
    names = distinct_names(labels, keys, network) if numbered else keys
    for name, alias, data in zip(
        names, keys if numbered else labels, graph.nodes.values(), strict=True
    ):
        with located(f"node {name!r}"):
            cost = _first_number(data, ("cost",)) if is_priced else None
            network.add_node(replace(_node(name, data, network), cost=cost), alias)
        if _status(data) in flags.UNAVAILABLE:
            network.unavailable.add(name)
        elif any(given := [data.get(key) for key in _OF_A_DEMAND]):
            network.site_demands[name] = dict(zip(_OF_A_DEMAND, given, strict=True))
    network.unused_numbers = [
        key for key in _MAY_COUNT_INTERFACES if any(key in data for data in graph.nodes.values())
    ]
    if not any(node.x is not None or node.lat is not None for node in network.nodes.values()):
        _place_as_drawn(graph, names, network)
    by_name = dict(zip(names, graph.nodes.values(), strict=True))
    if any(_first(data, _MAST)[1] is not None for data in by_name.values()):
        network.mast_heights = partial(_mast_heights, by_name)
    return dict(zip(keys, names, strict=True))


def _mast_heights(nodes: Mapping[str, Attributes]) -> dict[str, float]:
    heights = {}
    for name, data in nodes.items():
        with located(f"node {name!r}"):
            if (height := _first_number(data, _MAST)) is not None:
                heights[name] = amount(height, "mast height")
    return heights


def _label(key: str, data: Attributes) -> str:
    for value in (data.get("label"), data.get("name")):
        if isinstance(value, str | int) and str(value).strip():
            return " ".join(str(value).split()) if "\n" in str(value) else str(value).strip()
    return key


def _node(name: str, data: Attributes, network: Network) -> Node:
    given: dict[str, Any] = {
        field: _first_number(data, keys) for field, keys in _NODE_FIELDS.items()
    }
    position = data.get("pos")
    if given["x"] is not None:
        network.coordinates = "usually planar"
    elif isinstance(position, list | tuple) and len(position) == 2 and given["lat"] is None:
        given["x"], given["y"] = (
            None if numerals.is_missing(value) else value for value in position
        )
    return Node(name, **given)


def _place_as_drawn(graph: Graph, names: list[str], network: Network) -> None:
    """Only where no node has a real place, since the two do not mix."""
    for name, data in zip(names, graph.nodes.values(), strict=True):
        if isinstance(drawn := data.get("drawn_at"), Mapping):
            with located(f"node {name!r}"):
                x, y = (_first_number(_lower_keys(drawn), (axis,)) for axis in "xy")
                network.nodes[name] = replace(network.nodes[name], x=x, y=y)
            network.coordinates = "usually planar"
            network.note("places taken from the drawing")


def _read_demands(items: Any, names: Mapping[str, str], network: Network) -> None:
    is_one_record = isinstance(items, dict) and isinstance(items.get("source"), str | int)
    for position, demand in enumerate(demands_of([items] if is_one_record else items)):
        details = given_fields(demand)
        source, target = details.pop("source"), details.pop("target")
        with located(f"demands[{position}]"):
            network.add_demand(names.get(source, source), names.get(target, target), **details)


def _lower_keys(data: Mapping[Any, Any]) -> Attributes:
    return {str(key).strip().lower(): value for key, value in data.items()}


def _first(data: Attributes, keys: tuple[str, ...]) -> tuple[str, Any]:
    given = ((key, data.get(key)) for key in keys)
    return next(
        ((key, value) for key, value in given if not numerals.is_missing(value)), ("", None)
    )


def _first_number(data: Attributes, keys: tuple[str, ...]) -> float | None:
    key, value = _first(data, keys)
    if isinstance(value, str) and key in (*_NODE_FIELDS["lat"], *_NODE_FIELDS["lon"]):
        return numerals.degrees(value.strip(), "lat" if key.startswith("lat") else "lon")
    return None if value is None else _number(value, key)


def _number(value: object, name: str) -> float:
    return numerals.number(value.strip(), name) if isinstance(value, str) else finite(value, name)
