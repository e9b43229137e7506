"""Nodes, links and demands to and from NetworkX graphs."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import networkx as nx

from optopo.errors import InputError, located
from optopo.model.items import Demand, Link, Node, demand_from_dict, field_names, given_fields

_NODE_ATTRIBUTES = field_names(Node)[1:]
_LINK_ATTRIBUTES = [n for n in field_names(Link) if n not in ("id", "source", "target", "capacity")]

Edge = tuple[Hashable, Hashable, Mapping[str, Any]]


def graph_of(
    nodes: Iterable[Node], links: Iterable[Link], *, duplex: bool, **about: Any
) -> nx.MultiGraph:
    graph = (nx.MultiGraph if duplex else nx.MultiDiGraph)(**about)
    for node in nodes:
        attributes = given_fields(node)
        graph.add_node(attributes.pop("id"), **attributes)
    for position, link in enumerate(links):
        attributes = given_fields(link) | {"fixed": link.fixed}
        # A graph forgets the order of its edges, and an undirected one which end came first.
        attributes |= {"position": position, "first_end": link.source}
        graph.add_edge(attributes.pop("source"), attributes.pop("target"), link.id, **attributes)
    return graph


def items_of(
    graph: nx.Graph, demands: Any, capacity: float | None, interfaces: int | None
) -> tuple[list[Node], list[Link], list[Demand]]:
    if not isinstance(graph, nx.Graph):
        raise InputError(f"expected a NetworkX graph, not {type(graph).__name__}")
    edges = _in_link_order(graph.edges(data=True), directed=graph.is_directed())
    ids = [data["id"] for _, _, data in edges if "id" in data]
    keep_ids = len(set(map(str, ids))) == len(ids)  # to_directed() repeats each id
    return (
        [_node(key, data, interfaces) for key, data in graph.nodes(data=True)],
        [_link(edge, capacity, keep_ids) for edge in edges],
        demands_of(graph.graph.get("demands", ()) if demands is None else demands),
    )


def _in_link_order(edges: Iterable[Edge], *, directed: bool) -> list[Edge]:
    """The edges in the order and direction that `graph_of` recorded; new ones last."""

    def position(edge: Edge) -> float:
        recorded = edge[2].get("position")
        return recorded if isinstance(recorded, int | float) else float("inf")

    return [
        (v, u, data) if not directed and str(data.get("first_end")) == str(v) else (u, v, data)
        for u, v, data in sorted(edges, key=position)
    ]


def _node(key: Hashable, data: Mapping[str, Any], interfaces: int | None) -> Node:
    given = {name: data[name] for name in _NODE_ATTRIBUTES if data.get(name) is not None}
    if given.keys() & {"tx", "rx"} and "interfaces" not in given:
        given = {"tx": interfaces, "rx": interfaces} | given
    else:
        given.setdefault("interfaces", interfaces)
    with located(f"node {key!r}"):
        return Node(str(key), **given)


def _link(edge: Edge, capacity: float | None, keep_id: bool) -> Link:
    source, target, data = edge
    own_capacity = capacity if data.get("capacity") is None else data["capacity"]
    with located(f"edge {source!r} to {target!r}"):
        if own_capacity is None:
            raise InputError("it has no 'capacity' attribute; pass capacity=")
        link_id = data.get("id", "") if keep_id else ""
        given = {key: data[key] for key in _LINK_ATTRIBUTES if data.get(key) is not None}
        return Link(str(source), str(target), own_capacity, id=link_id, **given)


def demands_of(items: Any) -> list[Demand]:
    """`Demand` objects, triples or records; or a matrix, as {source: {target: bandwidth}}."""
    if isinstance(items, Mapping) and all(isinstance(row, Mapping) for row in items.values()):
        cells = ((s, t, value) for s, row in items.items() for t, value in row.items())
        items = [(s, t, value) for s, t, value in cells if value != 0 and s != t]
    if isinstance(items, str | Mapping) or not isinstance(items, Iterable):
        raise InputError("demands must be Demand objects or (source, target, bandwidth) triples")
    demands = []
    for position, item in enumerate(items):
        with located(f"demands[{position}]"):
            demands.append(_demand(item))
    return demands


def _demand(item: Any) -> Demand:
    if isinstance(item, Demand):
        return item
    if isinstance(item, Mapping):
        return demand_from_dict(item)
    if not isinstance(item, list | tuple) or len(item) != 3:
        raise InputError("expected a Demand or a (source, target, bandwidth) triple")
    return Demand(str(item[0]), str(item[1]), item[2])
