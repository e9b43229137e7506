"""Rerouting the demands that a move on the topology displaces, at first without any limit."""

from typing import NamedTuple

import numpy as np

from ..annealing.chain import Chain, first_demand_on, put, unroute
from ..kernel.disjoint import Pairs, add_second_path, excess_hops
from ..kernel.jit import Array, as_bool, as_int, inlined, inner
from ..kernel.state import NOTHING, Network, State, has_room, shift_load
from ..problem import Problem
from .neighbourhood import Topology, accept, toggle

_PLENTY = 2**30
_VISIT = np.dtype([("link", "i8"), ("arc", "u4"), ("hops", "u4")], align=True)


class Search(NamedTuple):
    """Two breadth-first trees: on any formed link, and on those that have room."""

    any_link: Array
    with_room: Array
    queue: Array
    path: Array


def new_search(nodes: int, width: int) -> Search:
    trees = np.zeros((2, nodes), _VISIT)
    return Search(trees[0], trees[1], np.zeros(nodes, np.uint32), np.zeros(width, np.uint32))


def unlimited_state(problem: Problem) -> State:
    """Here the topology minds the interfaces, and an arc's room may fall below zero."""
    state = problem.empty_state()
    return state._replace(free=np.full_like(state.free, _PLENTY))


@inner
def breadth_first(
    network: Network,
    topology: Topology,
    room: Array,
    demand: int,
    needs_room: bool,
    visits: Array,
    queue: Array,
) -> bool:
    """From a demand's source. Returns whether some node can be reached in two ways."""
    request = network.demands[demand]
    for visit in visits:
        visit.link = NOTHING
    visits[request.source].link, visits[request.source].hops = len(topology.links), 0
    queue[0], front, end, has_cycle = request.source, 0, 1, False
    while front < end:
        node, front = queue[front], front + 1
        first = network.first_member[node]
        for member in range(first, first + topology.pools[node].formed):
            link = topology.members[member]
            ends = network.links[link]
            arc = ends.arc if ends.pool == node else ends.reverse_arc
            head = network.arcs[arc].head
            if visits[head].link != NOTHING:
                has_cycle |= link != visits[node].link
            elif not needs_room or has_room(network, room, arc, request.forward, request.reverse):
                visit = visits[head]
                visit.link, visit.arc, visit.hops = link, arc, visits[node].hops + 1
                queue[end], end = head, end + 1
    return has_cycle


@inner
def _tree_path(network: Network, visits: Array, demand: int, path: Array) -> bool:
    node = network.demands[demand].target
    if visits[node].link == NOTHING or visits[node].hops >= len(path):
        return False
    path[0] = visits[node].hops
    for hop in range(path[0], 0, -1):
        path[hop] = visits[node].arc
        node = network.arcs[path[hop]].tail
    return True


@inlined
def route_from_tree(
    network: Network,
    topology: Topology,
    room: Array,
    needs_room: bool,
    search: Search,
    pairs: Pairs | None,
    demand: int,
) -> bool:
    """Write a demand's one or two paths. The first is from the tree that ``needs_room`` or not."""
    visits, path = search.with_room if needs_room else search.any_link, search.path
    found = _tree_path(network, visits, demand, path)
    if pairs is not None and found and network.demands[demand].protected:
        members, pools = topology.members, topology.pools
        return add_second_path(network, members, pools, room, needs_room, pairs, demand, path)
    return found


@inner
def violation_of(
    network: Network, room: Array, pairs: Pairs | None, demand: int, path: Array, placed: bool
) -> tuple[int, int]:
    """The overload that a demand causes on a path, and the hops by which that is too long."""
    request, overload = network.demands[demand], 0
    if pairs is not None and request.protected:
        sign = as_int(-1 if placed else 1)
        shift_load(network, room, path, demand, sign)
        return abs(shift_load(network, room, path, demand, -sign)), excess_hops(
            network, demand, path
        )
    for hop in range(1, path[0] + 1):
        overload += min(max(request.forward * (not placed) - room[path[hop]], 0), request.forward)
        if request.reverse:
            lacking = request.reverse * (not placed) - room[network.arcs[path[hop]].reverse]
            overload += min(max(lacking, 0), request.reverse)
    return overload, max(as_int(path[0]) - as_int(request.max_hops), 0)


@inner
def reroute(
    network: Network,
    topology: Topology,
    chain: Chain,
    search: Search,
    pairs: Pairs | None,
    may_block: bool,
) -> tuple[bool, int, int]:
    """Whether all displaced demands have a path, and the change in overload and in excess hops.

    If they ``may_block``, those without a path are left blocked.
    """
    room, (any_link, with_room, queue, path) = chain.state.room, search
    overload = excess = 0
    source, has_cycle, no, yes = NOTHING, False, as_bool(False), as_bool(True)
    for place in range(1, topology.changed[0] + 1):
        ends = network.links[topology.changed[place]]
        for arc in (ends.arc, ends.reverse_arc):
            while chain.first_hop[arc]:
                demand = first_demand_on(chain, as_int(arc))
                request = network.demands[demand]
                # Most moves that fail have cut a tree in two, which the first demand shows.
                if source == NOTHING:
                    source = as_int(request.source)
                    has_cycle = breadth_first(network, topology, room, demand, no, any_link, queue)
                is_cut_off = request.source == source and any_link[request.target].link == NOTHING
                if is_cut_off and not may_block:
                    return False, 0, 0
                relief, hops = violation_of(network, room, pairs, demand, chain.paths[demand], yes)
                overload, excess = overload - relief, excess - hops
                if not unroute(network, chain, demand):
                    return False, 0, 0
    for place in range(chain.totals[0].touched):
        demand = as_int(chain.lists[place].touched)
        if network.demands[demand].source != source:
            source = as_int(network.demands[demand].source)
            has_cycle = breadth_first(network, topology, room, demand, no, any_link, queue)
        if not route_from_tree(network, topology, room, no, search, pairs, demand):
            if may_block:
                continue
            return False, 0, 0
        added, hops = violation_of(network, room, pairs, demand, path, no)
        if added and has_cycle:
            breadth_first(network, topology, room, demand, yes, with_room, queue)
            if route_from_tree(network, topology, room, yes, search, pairs, demand):
                added, hops = violation_of(network, room, pairs, demand, path, no)
            else:
                route_from_tree(network, topology, room, no, search, pairs, demand)
        overload, excess = overload + added, excess + hops
        put(network, chain, demand, path)
    return True, overload, excess


@inner
def _drop_if_idle(network: Network, topology: Topology, chain: Chain, link: int) -> None:
    if topology.links[link].formed and chain.state.users[link] == 0:
        toggle(network, topology, link)


@inner
def accept_without_idle_links(network: Network, topology: Topology, chain: Chain) -> None:
    for place in range(1, topology.changed[0] + 1):
        _drop_if_idle(network, topology, chain, topology.changed[place])
    accept(topology)
    for place in range(chain.totals[0].touched):
        path = chain.saved_paths[place]
        for hop in range(1, path[0] + 1):
            _drop_if_idle(network, topology, chain, as_int(network.arcs[path[hop]].link))
