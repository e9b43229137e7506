"""Cheapest paths from one source to every node (Dijkstra), under whole-number arc costs."""

from typing import NamedTuple

import numpy as np

from .heap import pop, push
from .jit import Array, as_int, inner
from .state import Network, State, fits

# Fractional costs are rounded down to multiples of 1 / WHOLE.
WHOLE = 2**24
_VISIT = np.dtype([("cost", "i8"), ("arc", "u4"), ("hops", "u4")], align=True)


class Tree(NamedTuple):
    """A shortest-path tree."""

    visits: Array  # by node: the cost, last arc and length of its path
    order: Array  # the nodes by cost
    heap: Array


def new_tree(network: Network) -> Tree:
    nodes = len(network.first_arc) - 1
    heap = np.zeros(len(network.arcs) + 2, np.int64)
    return Tree(np.zeros(nodes, _VISIT), np.zeros(nodes, np.uint32), heap)


@inner
def grow(network: Network, arc_cost: Array, source: int, cost_limit: int, tree: Tree) -> int:
    """Returns how many nodes cost less than ``cost_limit`` (below 2^31). The rest cost that."""
    visits, heap = tree.visits, tree.heap
    for visit in visits:
        visit.cost = cost_limit
    visits[source].cost, visits[source].hops = 0, 0
    heap[1], queued, reached = source, 1, 0
    while queued:
        key = pop(heap, queued)
        node, cost, queued = np.uint32(key), key >> 32, queued - 1
        if cost > visits[node].cost:
            continue
        tree.order[reached], reached = node, reached + 1
        for arc in range(network.first_arc[node], network.first_arc[node + 1]):
            head, further = network.arcs[arc].head, cost + arc_cost[arc]
            if further < visits[head].cost:
                visit = visits[head]
                visit.cost, visit.arc, visit.hops = further, arc, visits[node].hops + 1
                push(heap, queued, further << 32 | as_int(head))
                queued += 1
    return reached


@inner
def write_path(network: Network, tree: Tree, demand: int, path: Array) -> bool:
    """Copy the path to a demand's target, which the tree must reach, unless it is too long."""
    request = network.demands[demand]
    hops, node = tree.visits[request.target].hops, request.target
    if hops > request.max_hops or hops >= len(path):
        return False
    path[0] = hops
    for hop in range(hops, 0, -1):
        path[hop] = tree.visits[node].arc
        node = network.arcs[path[hop]].tail
    return True


@inner
def fitting_path(network: Network, state: State, tree: Tree, demand: int, path: Array) -> bool:
    """Like `write_path`, for a path that also fits."""
    if not (write_path(network, tree, demand, path) and fits(network, state, path, demand)):
        path[0] = 0
    return bool(path[0] > 0)
