"""Moves for topologies with rings: links are taken down and formed in turn, along a chain.

As in Lin and Kernighan's search, each new link starts where the last was taken down, and may cost
only what the chain has saved so far. A chain that returns to its start changes no site's number of
links, and so can rearrange a ring. Others move a branch, or open or close a ring.
"""

from ..kernel.jit import Array, as_int, inlined, inner
from ..kernel.randomness import below, uniform
from ..kernel.state import NOTHING, Network
from .cost_proposals import Prices, drop_dead_ends, is_dead_end
from .neighbourhood import Topology, change, other_pool, random_formed

_LONGEST_CHAIN = 8
_NEAREST, _FAR_SHARE = 12, 0.05
# The chances to link the two loose ends, and to leave them loose, where that is possible.
_CLOSING, _STOPPING = 0.8, 0.4
# The chances to go on from a neighbour, and to use a spare interface instead of freeing one.
_SHIFTING, _USING_SPARE = 0.3, 0.4
_PRUNING = 0.7


@inlined
def _is_short(topology: Topology, prices: Prices, pool: int) -> bool:
    too_few = topology.pools[pool].formed < prices.fewest_links[pool] * (prices.terminal[pool] > 0)
    return bool(too_few or is_dead_end(topology, prices, pool))


@inlined
def _can_form(topology: Topology, link: int) -> bool:
    return not (topology.links[link].formed or topology.links[link].locked)


@inner
def _link_within(
    network: Network, topology: Topology, prices: Prices, pool: int, most: float, rng: Array
) -> int:
    """A random one of the pool's cheapest new links, at a price of at most ``most``."""
    first, end = as_int(network.first_member[pool]), as_int(network.first_member[pool + 1])
    end = end if uniform(rng) < _FAR_SHARE else min(end, first + _NEAREST)
    chosen, seen = NOTHING, 0
    for link in prices.members[first:end]:
        if prices.by_link[link] > most:
            break
        if _can_form(topology, link):
            seen += 1
            chosen = as_int(link) if below(rng, seen) == 0 else chosen
    return chosen


@inner
def _link_between(
    network: Network, topology: Topology, prices: Prices, pool: int, other: int, most: float
) -> int:
    if topology.pools[other].free > 0:
        for link in prices.members[network.first_member[pool] : network.first_member[pool + 1]]:
            if prices.by_link[link] > most:
                break
            if other_pool(network, link, pool) == other and _can_form(topology, link):
                return as_int(link)
    return NOTHING


@inner
def propose_chain(
    network: Network, topology: Topology, prices: Prices, start: int, slack: float, rng: Array
) -> bool:
    """Change the topology from a pool on, so that its prices rise by about ``slack`` at most."""
    loose, takes_down = start, not _is_short(topology, prices, start)
    for _ in range(_LONGEST_CHAIN):
        while takes_down:
            link = random_formed(network, topology, loose, rng)
            if not change(network, topology, link):
                return False
            loose, slack = other_pool(network, link, loose), slack + prices.by_link[link]
            takes_down = is_dead_end(topology, prices, loose) and uniform(rng) < _PRUNING
        if topology.pools[loose].free > 0 and uniform(rng) < _CLOSING:
            link = _link_between(network, topology, prices, loose, start, slack)
            if change(network, topology, link):
                break
        if not _is_short(topology, prices, loose):
            if _is_short(topology, prices, start) or uniform(rng) < 0.5:
                start, loose = loose, start
            if not _is_short(topology, prices, loose) and uniform(rng) < _STOPPING:
                break
        while not _is_short(topology, prices, loose) and uniform(rng) < _SHIFTING:
            link = random_formed(network, topology, loose, rng)
            loose = loose if link == NOTHING else other_pool(network, link, loose)
        link = _link_within(network, topology, prices, loose, slack, rng)
        if topology.pools[loose].free <= 0 or not change(network, topology, link):
            return False
        loose, slack = other_pool(network, link, loose), slack - prices.by_link[link]
        takes_down = topology.pools[loose].free < 0 or (
            topology.pools[loose].formed > 1 and uniform(rng) > _USING_SPARE
        )
        if not (takes_down or _is_short(topology, prices, loose)):
            if not _is_short(topology, prices, start):
                break
            start, loose = loose, start
    else:
        return False
    return drop_dead_ends(network, topology, prices, rng)
