"""Giving each link the tier that suits its load, once a move has rerouted its demands.

Parallel links are the tiers of one connection. A move that shifts a branch often pays only if a
link upstream becomes wider and another narrower, which is too much to hit upon by chance.
"""

from typing import NamedTuple

import numpy as np

from ..annealing.chain import Chain, first_demand_on, put, unroute
from ..kernel.jit import Array, as_int, inlined, inner
from ..kernel.state import Network, copy_path
from ..problem import Problem
from .neighbourhood import Topology, change, toggle

_MOST_SWAPS = 16


class Tiers(NamedTuple):
    """By link, the ``following`` one in a ring of those with the same ends, and working memory.

    ``following`` is empty if no links are parallel. ``seen`` has the last move that looked at a
    link, and each row of ``swaps`` a link and the tier that is to replace it.
    """

    following: Array
    seen: Array
    swaps: Array


def new_tiers(problem: Problem) -> Tiers:
    ends = np.sort(problem.pools, axis=0)
    keys = ends[0] * len(problem.spare_interfaces) + ends[1]
    order = np.argsort(keys, kind="stable")
    first = np.searchsorted(keys[order], keys[order])
    is_last = np.append(first[1:] != first[:-1], True)
    following = np.empty_like(order)
    following[order] = order[np.where(is_last, first, np.arange(len(order)) + 1)]
    following = following[: 0 if is_last.all() else None]
    return Tiers(following, np.full_like(following, -1), np.zeros((_MOST_SWAPS, 2), np.int64))


@inlined
def _place_in_move(topology: Topology, link: int) -> int:
    """Or 0, if the move has not changed it."""
    place = topology.changed[0]
    while place and topology.changed[place] != link:
        place -= 1
    return as_int(place)


@inlined
def _overload(network: Network, room: Array, link: int, tier: int) -> int:
    """If the tier took the link's place."""
    ends = network.links[link]
    wider = network.arcs[network.links[tier].arc].capacity - network.arcs[ends.arc].capacity
    back = network.duplex * min(room[ends.reverse_arc] + wider, 0)
    return as_int(-min(room[ends.arc] + wider, 0) - back)


@inner
def choose_tiers(
    network: Network,
    topology: Topology,
    chain: Chain,
    tiers: Tiers,
    prices: Array,
    overload_price: float,
    move: int,
) -> tuple[int, float, int]:
    """Fill ``swaps``. Returns their number, and how much they raise prices and overload."""
    room, count, rise, overload = chain.state.room, 0, 0.0, 0
    for place in range(chain.totals[0].touched):
        for path in (chain.saved_paths[place], chain.paths[chain.lists[place].touched]):
            for arc in path[1 : path[0] + 1]:
                link = as_int(network.arcs[arc].link)
                if tiers.seen[link] == move or not chain.state.users[link] or count == _MOST_SWAPS:
                    continue
                tiers.seen[link], now = move, _overload(network, room, link, link)
                best, least, tier = link, prices[link] + overload_price * now, tiers.following[link]
                while tier != link:
                    energy = prices[tier] + overload_price * _overload(network, room, link, tier)
                    is_free = not (topology.links[tier].formed or topology.links[tier].locked)
                    if energy < least and is_free:
                        best, least = tier, energy
                    tier = tiers.following[tier]
                is_fixed = topology.links[link].locked and not _place_in_move(topology, link)
                for earlier in range(count):
                    is_fixed |= tiers.swaps[earlier, 1] == best
                if best != link and not is_fixed:
                    tiers.swaps[count, 0], tiers.swaps[count, 1], count = link, best, count + 1
                    rise += prices[best] - prices[link]
                    overload += _overload(network, room, link, best) - now
    return count, rise, overload


@inner
def swap_tiers(
    network: Network, topology: Topology, chain: Chain, swaps: Array, path: Array
) -> bool:
    """False if that changes more links or demands than one move may."""
    for row in range(len(swaps)):
        old, new = swaps[row, 0], swaps[row, 1]
        place = _place_in_move(topology, old)
        if place:  # the move has only just formed it
            toggle(network, topology, old)
            topology.links[old].locked = False
            topology.changed[place] = topology.changed[topology.changed[0]]
            topology.changed[0] -= 1
        if not ((place or change(network, topology, old)) and change(network, topology, new)):
            return False
        ends = network.links[new]
        for arc in (network.links[old].arc, network.links[old].reverse_arc):
            same_way = network.arcs[ends.arc].tail == network.arcs[arc].tail
            while chain.first_hop[arc]:
                demand = first_demand_on(chain, as_int(arc))
                copy_path(chain.paths[demand], path)
                path[chain.first_hop[arc] % len(path)] = ends.arc if same_way else ends.reverse_arc
                if not unroute(network, chain, demand):
                    return False
                put(network, chain, demand, path)
    return True
