"""Two paths that share no optical link, by augmenting a first one as in Suurballe's algorithm.

The search for the second path may run backwards along the first. Such steps cancel, and what is
left of both is untangled into two paths. So a pair is found even where the first path itself leaves
no second one. `protection` says how the pair is stored.
"""

from typing import NamedTuple

import numpy as np

from .jit import Array, as_int, inlined, inner
from .state import NOTHING, Network, copy_path, has_room

UNSEEN = 2**30
# Of the first path: the arc `entering` the node, and its `first_hops` up to there. Of the second
# search: the node's `cost` and `hops`, and the `arc` that reached it, perhaps `backwards`.
_NODE = np.dtype(
    [
        *((name, "i4") for name in ("entering", "first_hops", "cost", "hops", "arc", "place")),
        ("leaving", "i4", 2),
        ("backwards", "?"),
    ],
    align=True,
)


class Pairs(NamedTuple):
    """One thread's working memory. It is ``None`` where no demand is protected."""

    wired: Array  # by link
    nodes: Array
    queue: Array
    walk: Array


def new_pairs(nodes: int, wired: Array) -> Pairs:
    return Pairs(wired, np.zeros(nodes, _NODE), *np.zeros((2, nodes + 1), np.uint32))


@inner
def start_second(network: Network, pairs: Pairs, demand: int, first: Array) -> None:
    for node in pairs.nodes:
        node.entering = node.leaving[0] = node.leaving[1] = NOTHING
        node.cost = UNSEEN
    for hop in range(1, first[0] + 1):
        arc = network.arcs[first[hop]]
        pairs.nodes[arc.tail].leaving[0] = pairs.nodes[arc.head].entering = first[hop]
        pairs.nodes[arc.head].first_hops = hop
    source = pairs.nodes[network.demands[demand].source]
    source.cost = source.hops = source.first_hops = 0


@inlined
def is_taken(network: Network, pairs: Pairs, arc: int) -> bool:
    """Whether the first path keeps the second off an arc. Against the first, it cancels instead."""
    ends = network.arcs[arc]
    along = pairs.nodes[ends.head].entering == arc and not pairs.wired[ends.link]
    return bool(along or pairs.nodes[ends.tail].entering == ends.reverse)


@inner
def _walk(network: Network, pairs: Pairs, demand: int, side: int) -> None:
    """Take a path out of the arcs that are ``leaving`` the nodes, and cut its loops short."""
    walk, node = pairs.walk, network.demands[demand].source
    walk[0] = 0
    while node != network.demands[demand].target:
        leaving = pairs.nodes[node].leaving
        side = side if leaving[side] != NOTHING else 1 - side
        arc, leaving[side] = leaving[side], NOTHING
        node = network.arcs[arc].head
        place = pairs.nodes[node].place
        if 0 < place <= walk[0] and network.arcs[walk[place]].head == node:
            walk[0] = place
        else:
            pairs.nodes[node].place = walk[0] = walk[0] + 1
            walk[walk[0]] = arc


@inner
def untangle(network: Network, pairs: Pairs, demand: int, path: Array) -> bool:
    """Write both paths, once the second search has reached the target. False if too long."""
    node, walk = network.demands[demand].target, pairs.walk
    while node != network.demands[demand].source:
        step = pairs.nodes[node]
        if step.backwards:
            step.leaving[0], node = NOTHING, network.arcs[step.arc].head
        else:
            node = network.arcs[step.arc].tail
            pairs.nodes[node].leaving[1] = step.arc
    _walk(network, pairs, demand, as_int(0))
    first_hops = as_int(walk[0])
    if first_hops >= len(path):
        return False
    copy_path(walk, path)
    _walk(network, pairs, demand, as_int(1))
    for arc in walk[1 : walk[0] + 1]:
        shared = False
        for hop in range(1, 1 + first_hops * pairs.wired[network.arcs[arc].link]):
            shared |= path[hop] == arc
        if not shared:
            if path[0] + 1 == len(path):
                return False
            path[0] += 1
            path[path[0]] = arc
    return True


@inner
def add_second_path(
    network: Network,
    members: Array,
    pools: Array,
    room: Array,
    needs_room: bool,
    pairs: Pairs,
    demand: int,
    path: Array,
) -> bool:
    """Breadth first, on each pool's ``formed`` first ``members``. It ignores the hop limit."""
    request, nodes, queue = network.demands[demand], pairs.nodes, pairs.queue
    start_second(network, pairs, demand, path)
    queue[0], front, end = request.source, 0, 1
    while front < end and nodes[request.target].cost:
        node, front = queue[front], front + 1
        arc = nodes[node].entering
        if arc != NOTHING and nodes[network.arcs[arc].tail].cost:
            queue[end], end = network.arcs[arc].tail, end + 1
            step = nodes[network.arcs[arc].tail]
            step.cost, step.arc, step.backwards = 0, arc, True
        first = network.first_member[node]
        for member in range(first, first + pools[node].formed):
            ends = network.links[members[member]]
            way = ends.arc if ends.pool == node else ends.reverse_arc
            step = nodes[network.arcs[way].head]
            roomy = not needs_room or has_room(network, room, way, request.forward, request.reverse)
            if step.cost and roomy and not is_taken(network, pairs, way):
                queue[end], end = network.arcs[way].head, end + 1
                step.cost, step.arc, step.backwards = 0, way, False
    return nodes[request.target].cost == 0 and untangle(network, pairs, demand, path)


@inner
def excess_hops(network: Network, demand: int, path: Array) -> int:
    """By how many hops the two paths together exceed their limit."""
    request, first, second = network.demands[demand], 1, 0
    if request.max_hops >= path[0]:
        return 0
    while network.arcs[path[first]].head != request.target:
        first += 1
    node, own = request.source, first + 1
    while node != request.target:
        if own <= path[0] and network.arcs[path[own]].tail == node:
            hop, own = own, own + 1
        else:  # a wired arc of the first path
            hop = 1
            while network.arcs[path[hop]].tail != node:
                hop += 1
        node, second = network.arcs[path[hop]].head, second + 1
    return max(first - as_int(request.max_hops), 0) + max(second - as_int(request.max_hops), 0)
