"""What the attributes of a graph file's nodes and edges mean."""

import re
from collections.abc import Hashable, Mapping
from typing import Any

import networkx as nx

from optopo.errors import InputError, located
from optopo.formats.network import Edge, Network, distinct_names
from optopo.formats.text.numerals import number
from optopo.graphs import demands_of, in_link_order
from optopo.model import Node, given_fields
from optopo.support.validation import finite, identifier

_NODE_FIELDS = {
    "lat": ("lat", "latitude"),
    "lon": ("lon", "longitude", "lng", "long"),
    **{name: (name,) for name in ("x", "y", "tx", "rx", "interfaces")},
}
_CAPACITY = ("capacity", "linkspeedraw", "bandwidth", "bw")
_MERE_NUMBERING = re.compile(r"n?(0|[1-9]\d*)")


def read(graph: nx.MultiGraph, network: Network) -> None:
    names = _read_nodes(graph, network)
    # NetworkX keeps no file order. This one is the same for a graph's GML and its GraphML.
    rank = {key: position for position, key in enumerate(graph)}
    by_ends = sorted(graph.edges(data=True), key=lambda edge: (rank[edge[0]], rank[edge[1]]))
    edges = in_link_order(by_ends, directed=graph.is_directed())
    ids = {str(data["id"]) for _, _, data in edges if data.get("id") not in (None, "")}
    capacity_keys = set()
    for source, target, raw in edges:
        data = _lower_keys(raw)
        with located(f"edge {names[source]!r} to {names[target]!r}"):
            key, capacity = _first_number(data, _CAPACITY)
            capacity_keys.add(key)
            if data.get("fixed") not in (True, False, None):
                raise InputError(f"fixed must be true or false, not {data['fixed']!r}")
            link_id = identifier(str(raw["id"]), "id") if len(ids) == len(edges) else ""
            ends = names[source], names[target]
            fixed = bool(data.get("fixed"))
            network.add_edge(Edge(*ends, capacity, not graph.is_directed(), link_id, fixed))
    if "linkspeedraw" in capacity_keys:
        network.units["capacity"] = "bit/s"
    _read_demands(graph.graph.get("demands", ()), names, network)


def _read_nodes(graph: nx.MultiGraph, network: Network) -> dict[Hashable, str]:
    nodes = {key: _lower_keys(data) for key, data in graph.nodes(data=True)}
    keys, labels = [str(key) for key in nodes], [_label(key, data) for key, data in nodes.items()]
    numbered = all(map(_MERE_NUMBERING.fullmatch, keys))
    names = distinct_names(labels, keys, network) if numbered else keys
    for name, alias, data in zip(names, keys if numbered else labels, nodes.values(), strict=True):
        with located(f"node {name!r}"):
            network.add_node(_node(name, data, network), alias)
    return dict(zip(nodes, names, strict=True))


def _label(key: Hashable, data: Mapping[str, Any]) -> str:
    for value in (data.get("label"), data.get("name")):
        if isinstance(value, str | int) and str(value).strip():
            return str(value).strip()
    return str(key)


def _node(name: str, data: Mapping[str, Any], network: Network) -> Node:
    given: dict[str, Any] = {
        field: _first_number(data, keys)[1] for field, keys in _NODE_FIELDS.items()
    }
    position = data.get("pos")
    if given["x"] is not None:
        network.coordinates = "usually planar"
    elif isinstance(position, list | tuple) and len(position) == 2 and given["lat"] is None:
        given["x"], given["y"] = position
    return Node(name, **given)


def _read_demands(items: Any, names: Mapping[Hashable, str], network: Network) -> None:
    by_key = {str(key): name for key, name in names.items()}
    for position, demand in enumerate(demands_of([items] if _is_one_record(items) else items)):
        details = given_fields(demand)
        source, target = details.pop("source"), details.pop("target")
        with located(f"demands[{position}]"):
            network.add_demand(by_key.get(source, source), by_key.get(target, target), **details)


def _is_one_record(items: Any) -> bool:
    return isinstance(items, dict) and isinstance(items.get("source"), str | int)


def _lower_keys(data: Mapping[Any, Any]) -> dict[str, Any]:
    return {str(key).strip().lower(): value for key, value in data.items()}


def _first_number(data: Mapping[str, Any], keys: tuple[str, ...]) -> tuple[str, float | None]:
    for key in keys:
        value = data.get(key)
        if value is not None and value != "":
            return key, number(value.strip(), key) if isinstance(value, str) else finite(value, key)
    return "", None
