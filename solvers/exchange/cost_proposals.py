"""Which exchanges to try for cost: cheap links, in place of links on the cycles that they close."""

from typing import NamedTuple

import numpy as np

from ..annealing.chain import Chain, random_demand_on
from ..kernel.jit import Array, as_int, inlined, inner
from ..kernel.randomness import below, uniform
from ..kernel.state import NOTHING, Network
from ..problem import Problem
from .neighbourhood import Topology, change, exchange, fill, other_pool, random_formed

# A new link is mostly one of a pool's cheapest.
_NEAREST, _FAR_SHARE = 20, 0.05
# The shares of moves that only take a link down, and that go on to another exchange nearby.
_TAKE_DOWN_SHARE, _CHAINING = 0.02, 0.3
# The link that gave up its interface may not be on the new cycle, so sometimes another goes too.
_EXTRA_SHARE = 0.15
# The most links in a row through sites that have no demand.
_LONGEST_DETOUR = 6
# The share of moves at a relay that close it, where sites have costs.
_CLOSING_SHARE = 0.3
_FILL_NOISE, _DETOUR_NOISE = 0.3, 3.0
# In energy, so that a link to a closed site comes last.
_CLOSED_SITE = 1e6


class Prices(NamedTuple):
    """The links' prices, in units of energy, and what else guides the choice of a move.

    A pool can use a single link if it is ``terminal``. That counts the carried demands that end
    there, and is never 0 where links are directed.
    """

    by_link: Array
    members: Array  # the network's, with each pool's cheapest first
    terminal: Array
    usual_bandwidth: float
    fewest_links: Array  # by pool, what it needs if it is terminal


def new_prices(problem: Problem, by_link: Array, carried: list[int]) -> Prices:
    order = np.lexsort((np.tile(by_link, 2), problem.pools.ravel()))
    demands = problem.network.demands[carried]
    terminal = np.full(len(problem.spare_interfaces), not problem.network.duplex, np.int32)
    np.add.at(terminal, np.append(demands["source"], demands["target"]), 1)
    usual_bandwidth = max(float(demands["bandwidth"].sum() / max(len(demands), 1)), 1.0)
    fewest, protected = np.ones_like(terminal), problem.end_pools(problem.protected & {*carried})
    fewest[protected] = problem.fewest_links[protected]
    return Prices(by_link, order % len(by_link), terminal, usual_bandwidth, fewest)


def random_region(
    problem: Problem, prices: Prices, size: int | None, rng: np.random.Generator
) -> Array:
    """Up to ``size`` pools that cheap links join, or else all pools."""
    pools, first = len(problem.spare_interfaces), problem.network.first_member
    if size is None:
        return np.arange(pools)
    found = [int(rng.integers(pools))]
    for pool in found:
        if len(found) < size:
            links = prices.members[first[pool] : first[pool + 1]][:_NEAREST]
            ends = dict.fromkeys(problem.pools[:, links].T.ravel().tolist())
            found += [end for end in ends if end not in found]
    return np.array(found[:size])


@inlined
def rise_in_prices(topology: Topology, prices: Prices) -> float:
    rise = 0.0
    for place in range(1, topology.changed[0] + 1):
        link = topology.changed[place]
        rise += prices.by_link[link] if topology.links[link].formed else -prices.by_link[link]
    return rise


@inlined
def cheap_link(network: Network, prices: Prices, pool: int, rng: Array) -> int:
    first = as_int(network.first_member[pool])
    count = as_int(network.first_member[pool + 1]) - first
    count = count if uniform(rng) < _FAR_SHARE else min(count, _NEAREST)
    return as_int(prices.members[first + min(below(rng, count), below(rng, count))])


@inner
def _link_upstream(network: Network, topology: Topology, chain: Chain, pool: int) -> int:
    """A link that traffic passes on its way to the pool, and so likely one on a new cycle."""
    link = random_formed(network, topology, pool, chain.rng)
    if link == NOTHING or uniform(chain.rng) < 0.5:
        return link
    ends = network.links[link]
    arc = as_int(ends.arc if chain.first_hop[ends.arc] else ends.reverse_arc)
    demand = random_demand_on(network, chain, arc)
    hop = as_int(chain.first_hop[arc]) % chain.paths.shape[1]
    hop -= as_int(hop * uniform(chain.rng) ** 2)
    return as_int(network.arcs[chain.paths[demand, hop]].link)


@inner
def pool_near_overload(network: Network, topology: Topology, chain: Chain) -> int:
    """One on the path of a demand that crosses an overloaded arc."""
    start = below(chain.rng, len(topology.pools))
    for step in range(len(topology.pools)):
        pool = (start + step) % len(topology.pools)
        first = network.first_member[pool]
        for link in topology.members[first : first + topology.pools[pool].formed]:
            ends = network.links[link]
            if min(chain.state.room[ends.arc], chain.state.room[ends.reverse_arc]) < 0:
                arc = as_int(ends.arc if chain.first_hop[ends.arc] else ends.reverse_arc)
                path = chain.paths[random_demand_on(network, chain, arc)]
                near = network.links[network.arcs[path[1 + below(chain.rng, path[0])]].link]
                return as_int(near.pool if uniform(chain.rng) < 0.5 else near.far_pool)
    return start


@inlined
def is_dead_end(topology: Topology, prices: Prices, pool: int) -> bool:
    return bool(topology.pools[pool].formed == 1 and not prices.terminal[pool])


@inner
def _one_exchange(
    network: Network, topology: Topology, chain: Chain, prices: Prices, pool: int
) -> bool:
    """Form a link at a pool, and take down as many as keeps the number of cycles the same."""
    rng, changed = chain.rng, topology.changed
    link, before = cheap_link(network, prices, pool, rng), changed[0]
    if not exchange(network, topology, link, rng):
        return False
    taken_down, far = changed[0] - before - 1, other_pool(network, link, pool)
    for _ in range(_LONGEST_DETOUR):
        if not is_dead_end(topology, prices, far):
            break
        if not fill(network, topology, far, prices.by_link, _DETOUR_NOISE, rng):
            return False
        far = other_pool(network, changed[changed[0]], far)
    if taken_down == 0 or (taken_down == 1 and uniform(rng) < _EXTRA_SHARE):
        near = _link_upstream(network, topology, chain, far if uniform(rng) < 0.5 else pool)
        if not change(network, topology, near):
            return False
        taken_down += 1
    if taken_down == 2:
        freed = changed[before + 2 + below(rng, changed[0] - before - 1)]
        end = as_int(network.links[freed].pool)
        other = other_pool(network, freed, end)
        if end in (pool, far) or (other not in (pool, far) and uniform(rng) < 0.5):
            end = other
        fill(network, topology, end, prices.by_link, _FILL_NOISE, rng)
    return True


@inlined
def _is_open(topology: Topology, pool: int) -> bool:
    return bool(topology.pools[pool].formed > 0)


@inner
def _reattach(
    network: Network, topology: Topology, prices: Prices, pool: int, closed: int, rng: Array
) -> int:
    """Give a pool a cheap link, to an open site if it can. Returns the pool at the other end."""
    chosen, least = NOTHING, np.inf
    if topology.pools[pool].free <= 0:
        return NOTHING
    first = network.first_member[pool] + topology.pools[pool].formed
    for member in range(first, network.first_member[pool + 1]):
        link = as_int(topology.members[member])
        far = other_pool(network, link, pool)
        if far != closed and topology.pools[far].free > 0 and not topology.links[link].locked:
            price = prices.by_link[link] + _FILL_NOISE * uniform(rng)
            if (price := price + _CLOSED_SITE * (not _is_open(topology, far))) < least:
                chosen, least = link, price
    return other_pool(network, chosen, pool) if change(network, topology, chosen) else NOTHING


@inner
def _close_site(
    network: Network, topology: Topology, chain: Chain, prices: Prices, site: int
) -> bool:
    """Take a site's links down, and attach its neighbours elsewhere, but for the busiest link's.

    A neighbour with no open site in reach opens one, which is then attached in its turn.
    """
    changed, rng, users = topology.changed, chain.rng, chain.state.users
    while _is_open(topology, site):
        if not change(network, topology, random_formed(network, topology, site, rng)):
            return False
    upstream = changed[1]
    for place in range(2, changed[0] + 1):
        upstream = changed[place] if users[changed[place]] > users[upstream] else upstream
    for place in range(1, changed[0] + 1):
        if changed[place] != upstream:
            pool = other_pool(network, changed[place], site)
            # An earlier neighbour may have taken its interface, and so have joined it.
            for _ in range(_LONGEST_DETOUR if topology.pools[pool].free > 0 else 0):
                pool = _reattach(network, topology, prices, pool, site, rng)
                if pool == NOTHING:
                    return False
                if not is_dead_end(topology, prices, pool):
                    break
    return True


@inner
def propose(network: Network, topology: Topology, chain: Chain, prices: Prices, pool: int) -> bool:
    """Change the topology near a pool. The chain must use each of its links that is not fixed."""
    rng, changed = chain.rng, topology.changed
    if topology.pools[pool].formed == 0:
        return False
    is_relay = len(network.site_costs) and not prices.terminal[pool]
    if is_relay and uniform(rng) < _CLOSING_SHARE:
        if not _close_site(network, topology, chain, prices, pool):
            return False
    elif uniform(rng) < _TAKE_DOWN_SHARE:
        change(network, topology, random_formed(network, topology, pool, rng))
    else:
        while changed[0] == 0 or uniform(rng) < _CHAINING:
            if not _one_exchange(network, topology, chain, prices, pool):
                return False
            ends = network.links[changed[1 + below(rng, changed[0])]]
            pool = as_int(ends.pool if uniform(rng) < 0.5 else ends.far_pool)
    return drop_dead_ends(network, topology, prices, rng)


@inner
def drop_dead_ends(network: Network, topology: Topology, prices: Prices, rng: Array) -> bool:
    """End a move. Returns whether it has changed anything."""
    place, changed = 0, topology.changed
    while place < changed[0]:
        place += 1
        ends = network.links[changed[place]]
        for pool in (as_int(ends.pool), as_int(ends.far_pool)):
            if is_dead_end(topology, prices, pool):
                change(network, topology, random_formed(network, topology, pool, rng))
    return bool(changed[0] > 0)
