"""Which arcs can lie on a demand's path at all. The model has no variable for the others."""

import networkx as nx

from .data import Data, Request


def usable_arcs(data: Data, demand: Request) -> list[int]:
    source, target = demand.source, demand.target
    wide_enough = {
        number: arc
        for number, arc in data.arcs.items()
        if arc.capacity >= demand.bandwidth and arc.head != source and arc.tail != target
    }
    graph = nx.DiGraph((arc.tail, arc.head) for arc in wide_enough.values())
    graph.add_nodes_from([source, target])
    before = nx.single_source_shortest_path_length(graph, source)
    after = nx.single_source_shortest_path_length(graph.reverse(copy=False), target)
    between = _on_some_simple_path(graph, source, target)
    far = demand.max_hops
    return [
        number
        for number, arc in wide_enough.items()
        if before.get(arc.tail, far) + 1 + after.get(arc.head, far) <= demand.max_hops
        and arc.tail in between
        and arc.head in between
    ]


def _on_some_simple_path(graph: nx.DiGraph, source: int, target: int) -> set[int]:
    """A path closes to a cycle with an edge between its ends, so it stays in that edge's block."""
    undirected = nx.Graph([*graph.edges, (source, target)])
    blocks: list[set[int]] = list(nx.biconnected_components(undirected))
    return next(block for block in blocks if source in block and target in block)
