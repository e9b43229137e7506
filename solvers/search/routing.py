"""Cheap paths under random arc costs (A*), optionally through arcs that others must vacate."""

from typing import NamedTuple

import numpy as np

from ..kernel.heap import pop, push
from ..kernel.jit import Array, as_int, entry, inlined, inner
from ..kernel.randomness import below
from ..kernel.state import Network, State, has_room, is_new, takes_last_interface
from ..problem import Problem

# What an arc costs a path, before noise.
_HOP, _NEW_LINK, _LACKING_CAPACITY, _LACKING_INTERFACE = 10, 7, 20, 20
# Noise multiplies a cost by 1 to 2.2, counted in sixteenths. Now and then an arc is very dear
# instead, so that every detour is tried in the end.
_NOISE_UNIT, _NOISE_SPREAD, _DEAR, _DEAR_SHARE = 16, 1.2, 8, 0.02
_NOISE_SIZE = 4096
# About what a hop costs on average, not at least: this search need not find the cheapest path.
_HOP_TO_GO = 15 * _NOISE_UNIT
_LARGEST_DISTANCE_TABLE = 64_000_000
_FAR = 255
_UNSEEN, _SETTLED = 2**30, -1
_VISIT = np.dtype([("cost", "i4"), ("arc", "u4"), ("hops", "u4")], align=True)


class Guide(NamedTuple):
    """What all chains share. ``hops_to[row_of[d], v]`` is a lower bound from v to d's target.

    ``widest`` is what each arc offers in the empty network, and so the most it ever could.
    ``tolls`` is what a path pays, by arc, for a link that it would have to form.
    """

    hops_to: Array
    row_of: Array
    widest: Array
    fixed: Array
    noise: Array
    tolls: Array


class Router(NamedTuple):
    """One chain's working memory; ``path`` is the result of the last search."""

    visits: Array
    heap: Array
    path: Array


def new_guide(problem: Problem, rng: np.random.Generator) -> Guide:
    network, widest = problem.network, problem.empty_state().room
    targets, row_of = np.unique(network.demands["target"], return_inverse=True)
    if len(targets) * problem.nodes > _LARGEST_DISTANCE_TABLE:
        targets, row_of = targets[:0], np.zeros_like(row_of)
    hops_to = np.zeros((max(len(targets), 1), problem.nodes), np.uint8)
    usable = network.arcs[widest >= 0]
    by_head = usable[np.argsort(usable["head"], kind="stable")]
    first_in = np.searchsorted(by_head["head"], np.arange(problem.nodes + 1))
    _measure_hops(first_in, by_head, targets, hops_to, np.zeros(problem.nodes, np.uint32))
    noise = 1 + _NOISE_SPREAD * rng.random(_NOISE_SIZE)
    noise[rng.random(_NOISE_SIZE) < _DEAR_SHARE] = _DEAR
    tolls = np.full(len(network.arcs), _NEW_LINK, np.uint8)
    return Guide(
        hops_to, row_of, widest, problem.fixed, (_NOISE_UNIT * noise).astype(np.uint8), tolls
    )


def new_router(problem: Problem, width: int) -> Router:
    heap = np.zeros(len(problem.network.arcs) + 2, np.int64)
    return Router(np.zeros(problem.nodes, _VISIT), heap, np.zeros(width, np.uint32))


@entry
def _measure_hops(first_in: Array, arcs: Array, targets: Array, table: Array, queue: Array) -> None:
    for row in range(len(targets)):
        hops = table[row]
        for node in range(len(hops)):
            hops[node] = _FAR
        queue[0], hops[targets[row]] = targets[row], 0
        front, back = 0, 1
        while front < back:
            node = queue[front]
            for arc in range(first_in[node], first_in[node + 1]):
                if hops[arcs[arc].tail] == _FAR:
                    hops[arcs[arc].tail] = min(hops[node] + 1, _FAR - 1)
                    queue[back] = arcs[arc].tail
                    back += 1
            front += 1


@inlined
def _can_enter(network: Network, state: State, target: int, bandwidth: int) -> bool:
    """A quick test that spares most hopeless searches."""
    pool = target if network.duplex else target + len(network.first_arc) - 1
    for member in range(network.first_member[pool], network.first_member[pool + 1]):
        link = network.links[network.members[member]]
        if max(state.room[link.arc], state.room[link.back_arc]) >= bandwidth:
            return True
    return False


@inner
def find_route(
    network: Network,
    state: State,
    guide: Guide,
    router: Router,
    rng: Array,
    demand: int,
    pushy: bool,
    shunned: int,
) -> bool:
    """Look for a simple path that avoids the link ``shunned``. It fits unless ``pushy`` is set."""
    request, visits = network.demands[demand], router.visits
    there, back, hops_to = request.there, request.back, guide.hops_to[guide.row_of[demand]]
    if not (pushy or _can_enter(network, state, request.target, max(there, back))):
        return False
    hop_limit = min(as_int(request.max_hops), len(router.path) - 1)
    for visit in visits:
        visit.cost = _UNSEEN
    visits[request.source].cost = visits[request.source].hops = 0
    offset = below(rng, _NOISE_SIZE)
    router.heap[1], size = request.source, 1
    while size:
        node = np.uint32(pop(router.heap, size))
        size -= 1
        here = visits[node]
        if node == request.target:
            router.path[0] = here.hops
            for hop in range(here.hops, 0, -1):
                router.path[hop] = visits[node].arc
                node = network.arcs[visits[node].arc].tail
            return True
        so_far, here.cost = here.cost, _SETTLED
        if so_far == _SETTLED:
            continue
        stuck = here.hops > 0 and takes_last_interface(network, state, here.arc)
        for arc in range(network.first_arc[node], network.first_arc[node + 1]):
            roomy, head = has_room(network, state.room, arc, there, back), network.arcs[arc].head
            if not (guide.widest[arc] >= max(there, back) if pushy else roomy):
                continue
            new = is_new(network, state, arc)
            cost = _HOP + new * guide.tolls[arc]
            if pushy:
                link = network.links[network.arcs[arc].link]
                lacking = (state.free[link.pool] == 0) + (state.free[link.far_pool] == 0) + stuck
                cost += new * lacking * _LACKING_INTERFACE
                cost += (not (roomy | new)) * _LACKING_CAPACITY
            elif stuck and new:
                continue
            cost = so_far + cost * guide.noise[(offset + arc) & (_NOISE_SIZE - 1)]
            if (
                cost < visits[head].cost
                and network.arcs[arc].link != shunned
                and here.hops + hops_to[head] < hop_limit
            ):
                visits[head].cost, visits[head].arc, visits[head].hops = cost, arc, here.hops + 1
                push(router.heap, size, (cost + _HOP_TO_GO * hops_to[head]) << 32 | head)
                size += 1
    return False
