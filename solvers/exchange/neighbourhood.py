"""A set of formed links that obeys the interface limits, and the exchanges that lead to another.

A move forms a link, takes down one at each end that has no free interface, and may fill the
interfaces which that frees. It ends in `accept` or `undo`.
"""

from typing import NamedTuple

import numpy as np

from ..kernel.jit import Array, as_int, inlined, inner
from ..kernel.randomness import below, uniform
from ..kernel.state import NO_BUDGET, NOTHING, Network, count_at_sites
from ..problem import Problem

MOST_CHANGES = 62
# ``place`` is the link's position among the members of its two pools.
_LINK = np.dtype([("formed", "?"), ("locked", "?"), ("place", "u4", 2)], align=True)
_POOL = np.dtype([("free", "i4"), ("formed", "u4")], align=True)


class Topology(NamedTuple):
    """The formed links, with the changes of one move, which can be undone.

    ``changed`` is a count, and then the links that the move has formed or taken down. Those are
    ``locked`` until it ends, and so are the links that are fixed or can never be formed.
    ``funds`` has what the links and their sites leave of the budget, and then the sites' cost.
    """

    links: Array
    pools: Array
    members: Array  # the network's, with each pool's formed links first
    changed: Array
    funds: Array
    degrees: Array  # where sites have costs, the new links at each


def new_topology(problem: Problem, formed: Array, budget: int = NO_BUDGET) -> Topology:
    network, formed = problem.network, formed | problem.fixed
    links, pools = np.zeros(len(formed), _LINK), np.zeros(len(problem.spare_interfaces), _POOL)
    links["formed"], links["locked"] = formed, problem.fixed | ~problem.formable
    pools["formed"] = problem.by_pool(formed)
    pools["free"] = problem.spare_interfaces - problem.by_pool(formed & ~problem.fixed)
    order = np.lexsort((np.tile(~formed, 2), problem.pools.ravel()))
    links["place"] = np.argsort(order).reshape(2, -1).T
    members = (order % max(len(formed), 1)).astype(network.members.dtype)
    degrees = problem.sites_of(formed)[: len(network.site_costs)].astype(np.int32)
    sites = network.site_costs[degrees > 0].sum()
    funds = np.array([budget - network.links["cost"][formed].sum() - sites, sites], np.int64)
    return Topology(links, pools, members, np.zeros(MOST_CHANGES + 2, np.int64), funds, degrees)


@inner
def toggle(network: Network, topology: Topology, link: int) -> None:
    record = topology.links[link]
    record.formed = not record.formed
    topology.funds[0] -= network.links[link].cost * (1 if record.formed else -1)
    if len(topology.degrees):
        rise = count_at_sites(network, topology.degrees, link, 1 if record.formed else -1)
        topology.funds[0], topology.funds[1] = topology.funds[0] - rise, topology.funds[1] + rise
    for end in range(2):
        pool = network.links[link].far_pool if end else network.links[link].pool
        counts = topology.pools[pool]
        border = network.first_member[pool] + counts.formed - (not record.formed)
        other, place = topology.members[border], record.place[end]
        topology.links[other].place[as_int(network.links[other].pool != pool)] = place
        topology.members[place], topology.members[border], record.place[end] = other, link, border
        counts.formed += 1 if record.formed else -1
        counts.free -= 1 if record.formed else -1


@inner
def change(network: Network, topology: Topology, link: int) -> bool:
    """Form a link or take it down, unless it is locked or the move has changed too many."""
    if link == NOTHING or topology.links[link].locked or topology.changed[0] == MOST_CHANGES:
        return False
    toggle(network, topology, link)
    topology.links[link].locked = True
    topology.changed[0] += 1
    topology.changed[topology.changed[0]] = link
    return True


@inner
def undo(network: Network, topology: Topology) -> None:
    for place in range(topology.changed[0], 0, -1):
        toggle(network, topology, topology.changed[place])
    accept(topology)


@inlined
def accept(topology: Topology) -> None:
    for place in range(1, topology.changed[0] + 1):
        topology.links[topology.changed[place]].locked = False
    topology.changed[0] = 0


@inlined
def other_pool(network: Network, link: int, pool: int) -> int:
    return as_int(network.links[link].pool) + as_int(network.links[link].far_pool) - pool


@inner
def random_formed(network: Network, topology: Topology, pool: int, rng: Array) -> int:
    """One of the pool's formed links that may be taken down, if it has one."""
    first, count = as_int(network.first_member[pool]), as_int(topology.pools[pool].formed)
    start = below(rng, count)
    for step in range(count):
        link = as_int(topology.members[first + (start + step) % count])
        if not topology.links[link].locked:
            return link
    return NOTHING


@inner
def exchange(network: Network, topology: Topology, link: int, rng: Array) -> bool:
    """Form a link, and take one down at each end that lacks an interface for it."""
    if topology.links[link].formed or not change(network, topology, link):
        return False
    for pool in (as_int(network.links[link].pool), as_int(network.links[link].far_pool)):
        lacking = topology.pools[pool].free < 0
        if lacking and not change(network, topology, random_formed(network, topology, pool, rng)):
            return False
    return True


@inlined
def _is_affordable(network: Network, topology: Topology, link: int) -> bool:
    cost, arc = network.links[link].cost, network.arcs[network.links[link].arc]
    if len(topology.degrees):
        for site in (arc.tail, arc.head):
            cost += network.site_costs[site] * (topology.degrees[site] == 0)
    return bool(cost <= topology.funds[0])


@inner
def fill(
    network: Network, topology: Topology, pool: int, prices: Array, noise: float, rng: Array
) -> bool:
    """Give a free interface a link that needs no other taken down: the cheapest, under noise."""
    chosen, least = NOTHING, np.inf
    if topology.pools[pool].free > 0:
        first = network.first_member[pool] + topology.pools[pool].formed
        for member in range(first, network.first_member[pool + 1]):
            link = as_int(topology.members[member])
            if prices[link] < least and not topology.links[link].locked:
                price = prices[link] + noise * uniform(rng)
                has_interface = topology.pools[other_pool(network, link, pool)].free > 0
                if price < least and has_interface and _is_affordable(network, topology, link):
                    chosen, least = link, price
    return change(network, topology, chosen)
