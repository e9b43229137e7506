"""Cheap paths under random arc costs (A*), optionally through arcs that others must vacate."""

from typing import NamedTuple

import numpy as np

from ..kernel.disjoint import Pairs, excess_hops, is_taken, start_second, untangle
from ..kernel.heap import pop, push
from ..kernel.jit import Array, as_int, inlined, inner
from ..kernel.randomness import below
from ..kernel.reach import hop_distances
from ..kernel.state import NOTHING, Network, State, all_fit, has_room, is_new, takes_last_interface
from ..problem import Problem

# What an arc costs a path, before noise.
_HOP, _NEW_LINK, _LACKING_CAPACITY, _LACKING_INTERFACE = 10, 7, 20, 20
# Where cost matters, this is what a new link of usual cost costs a path.
COST_CHARGE = 20
# Noise multiplies a cost by 1 to 2.2, counted in sixteenths. Now and then an arc costs far more
# instead, so that every detour is tried in the end.
_NOISE_UNIT, _NOISE_SPREAD, _SPIKE, _SPIKE_SHARE = 16, 1.2, 8, 0.02
_NOISE_SIZE = 4096
# About what a hop costs on average, not at least: this search need not find the cheapest path.
_HOP_TO_GO = 15 * _NOISE_UNIT
_LARGEST_DISTANCE_TABLE = 64_000_000
_UNSEEN, _SETTLED = 2**30, -1
_VISIT = np.dtype([("cost", "i4"), ("arc", "u4"), ("hops", "u4")], align=True)


class RoutingTables(NamedTuple):
    """What all chains share. ``hops_to[row_of[d], v]`` is a lower bound from v to d's target.

    ``widest`` is what each arc offers in the empty network, and so the most it ever could.
    ``fixed_charges`` is what a path pays, by arc, for a link that it would have to form, and
    ``site_charges`` by node for a site that it would have to open.
    """

    hops_to: Array
    row_of: Array
    widest: Array
    fixed: Array
    noise: Array
    fixed_charges: Array
    site_charges: Array


class Router(NamedTuple):
    """One chain's working memory; ``path`` is the result of the last search."""

    visits: Array
    heap: Array
    path: Array
    degrees: Array  # the chain's
    pairs: Pairs | None


def new_routing_tables(problem: Problem, rng: np.random.Generator) -> RoutingTables:
    network, widest = problem.network, problem.empty_state().room
    targets, row_of = np.unique(network.demands["target"], return_inverse=True)
    usable = network.arcs[widest >= 0]
    if len(targets) * problem.nodes <= _LARGEST_DISTANCE_TABLE:
        hops_to = hop_distances(problem.nodes, usable["head"], usable["tail"], targets)
    else:
        hops_to, row_of = np.zeros((1, problem.nodes), np.uint8), np.zeros_like(row_of)
    noise = 1 + _NOISE_SPREAD * rng.random(_NOISE_SIZE)
    noise[rng.random(_NOISE_SIZE) < _SPIKE_SHARE] = _SPIKE
    fixed_charges = np.full(len(network.arcs), _NEW_LINK, np.uint8)
    site_charges = np.zeros(len(network.site_costs), np.uint8)
    if problem.budget is not None:
        rate = COST_CHARGE / usual_cost(problem, network.links["cost"])
        fixed_charges = as_charges(rate * network.links["cost"])[network.arcs["link"]]
        site_charges = as_charges(rate * network.site_costs)
    return RoutingTables(
        hops_to,
        row_of,
        widest,
        problem.fixed,
        (_NOISE_UNIT * noise).astype(np.uint8),
        fixed_charges,
        site_charges,
    )


def usual_cost(problem: Problem, by_link: Array) -> float:
    """The median cost of a link or, if all are free, of a site."""
    costs = by_link if by_link.any() else problem.network.site_costs
    return float(np.median(costs[costs > 0])) if costs.any() else 1.0


def as_charges(values: Array) -> Array:
    return np.asarray(np.minimum(values, 255).astype(np.uint8))


def new_router(problem: Problem, width: int, degrees: Array) -> Router:
    heap = np.zeros(len(problem.network.arcs) + 2, np.int64)
    visits, path = np.zeros(problem.nodes, _VISIT), np.zeros(width, np.uint32)
    return Router(visits, heap, path, degrees, problem.new_pairs())


@inlined
def _can_enter(network: Network, state: State, target: int, bandwidth: int) -> bool:
    """A quick test that spares most hopeless searches."""
    pool = target if network.duplex else target + len(network.first_arc) - 1
    for member in range(network.first_member[pool], network.first_member[pool + 1]):
        link = network.links[network.members[member]]
        if max(state.room[link.arc], state.room[link.reverse_arc]) >= bandwidth:
            return True
    return False


@inlined
def _base_cost(network: Network, tables: RoutingTables, router: Router, arc: int, new: bool) -> int:
    cost, head = _HOP + new * tables.fixed_charges[arc], network.arcs[arc].head
    if len(router.degrees) and new and router.degrees[head] == 0:
        cost += tables.site_charges[head]
    return as_int(cost)


@inner
def _find_path(
    network: Network,
    state: State,
    tables: RoutingTables,
    router: Router,
    rng: Array,
    demand: int,
    ejecting: bool,
    forbidden: int,
) -> bool:
    """Look for a simple path that avoids the link ``forbidden``. It fits unless ``ejecting``."""
    request, visits = network.demands[demand], router.visits
    forward, reverse, hops_to = (
        request.forward,
        request.reverse,
        tables.hops_to[tables.row_of[demand]],
    )
    if not (ejecting or _can_enter(network, state, request.target, max(forward, reverse))):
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
            roomy, head = (
                has_room(network, state.room, arc, forward, reverse),
                network.arcs[arc].head,
            )
            if not (tables.widest[arc] >= max(forward, reverse) if ejecting else roomy):
                continue
            new = is_new(network, state, arc)
            cost = _base_cost(network, tables, router, arc, new)
            if ejecting:
                link = network.links[network.arcs[arc].link]
                lacking = (state.free[link.pool] == 0) + (state.free[link.far_pool] == 0) + stuck
                cost += new * lacking * _LACKING_INTERFACE
                cost += (not (roomy | new)) * _LACKING_CAPACITY
            elif stuck and new:
                continue
            cost = so_far + cost * tables.noise[(offset + arc) & (_NOISE_SIZE - 1)]
            if (
                cost < visits[head].cost
                and network.arcs[arc].link != forbidden
                and here.hops + hops_to[head] < hop_limit
            ):
                visits[head].cost, visits[head].arc, visits[head].hops = cost, arc, here.hops + 1
                push(router.heap, size, (cost + _HOP_TO_GO * hops_to[head]) << 32 | head)
                size += 1
    return False


@inlined
def _takes_interface(network: Network, state: State, arc: int) -> int:
    return as_int(arc != NOTHING and is_new(network, state, arc))


@inner
def _find_second_path(
    network: Network,
    state: State,
    tables: RoutingTables,
    router: Router,
    pairs: Pairs,
    rng: Array,
    demand: int,
    ejecting: bool,
    forbidden: int,
) -> bool:
    """Like `_find_path`, in what the first path leaves. Running back along that is free."""
    request, nodes, heap = network.demands[demand], pairs.nodes, router.heap
    forward, reverse, duplex = request.forward, request.reverse, as_int(network.duplex)
    hops_to, offset = tables.hops_to[tables.row_of[demand]], below(rng, _NOISE_SIZE)
    start_second(network, pairs, demand, router.path)
    heap[1], size = request.source, 1
    while size:
        node, size = np.uint32(pop(heap, size)), size - 1
        here = nodes[node]
        if node == request.target:
            return untangle(network, pairs, demand, router.path)
        so_far, here.cost = here.cost, _SETTLED
        if so_far == _SETTLED:
            continue
        tail = node if here.entering == NOTHING else network.arcs[here.entering].tail
        step = nodes[tail]
        if so_far < step.cost:
            step.cost, step.hops = so_far, step.first_hops
            step.arc, step.backwards = here.entering, True
            push(heap, size, (so_far + _HOP_TO_GO * hops_to[tail]) << 32 | tail)
            size += 1
        # The interfaces for a new link from here, beside those that both paths take already.
        spare = state.free[node] - duplex * _takes_interface(network, state, here.entering)
        if node == request.source or not here.backwards:
            spare -= _takes_interface(network, state, here.leaving[0])
            spare -= duplex * (node != request.source and is_new(network, state, here.arc))
        for arc in range(network.first_arc[node], network.first_arc[node + 1]):
            roomy = has_room(network, state.room, arc, forward, reverse)
            if not (tables.widest[arc] >= max(forward, reverse) if ejecting else roomy):
                continue
            head = network.arcs[arc].head
            step, new = nodes[head], is_new(network, state, arc)
            # Where the first path enters the head, the second may yet take that link's place.
            beyond = state.free[head + (1 - duplex) * len(nodes)]
            beyond -= (head == request.target) * _takes_interface(network, state, step.entering)
            lacking = new * ((spare <= 0) + (beyond <= 0))
            if (lacking and not ejecting) or is_taken(network, pairs, arc):
                continue
            cost = _base_cost(network, tables, router, arc, new) + lacking * _LACKING_INTERFACE
            cost += (not (roomy | new)) * _LACKING_CAPACITY
            cost = so_far + cost * tables.noise[(offset + arc) & (_NOISE_SIZE - 1)]
            in_reach = here.hops + hops_to[head] < request.max_hops or step.entering != NOTHING
            if cost < step.cost and network.arcs[arc].link != forbidden and in_reach:
                step.cost, step.hops, step.arc, step.backwards = cost, here.hops + 1, arc, False
                push(heap, size, (cost + _HOP_TO_GO * hops_to[head]) << 32 | head)
                size += 1
    return False


@inlined
def find_route(
    network: Network,
    state: State,
    tables: RoutingTables,
    router: Router,
    pairs: Pairs | None,
    rng: Array,
    demand: int,
    ejecting: bool,
    forbidden: int,
) -> bool:
    """One path or, for a protected demand, two. Without ``pairs``, Numba omits the second."""
    found = _find_path(network, state, tables, router, rng, demand, ejecting, forbidden)
    if pairs is not None and found and network.demands[demand].protected:
        return (
            _find_second_path(
                network, state, tables, router, pairs, rng, demand, ejecting, forbidden
            )
            and not excess_hops(network, demand, router.path)
            and (ejecting or all_fit(network, state, router.path, demand))
        )
    return found
