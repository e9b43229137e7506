"""The moves of link exchange that serve a budget, as in a prize-collecting tree search.

They connect a site, give one up, or change one demand. Every move also admits the blocked demands
at the ends of its new links. Cost is set against profit at a price, as in the annealing of demands.
"""

from typing import NamedTuple

import numpy as np

from ..annealing.chain import Chain, put, random_blocked, unroute
from ..kernel.disjoint import Pairs
from ..kernel.jit import Array, as_bool, as_int, inlined, inner
from ..kernel.randomness import below, uniform
from ..kernel.state import NOTHING, Network
from ..problem import Problem
from .cost_proposals import Prices, cheap_link, propose
from .neighbourhood import Topology, change, fill, other_pool, random_formed
from .rerouting import Search, breadth_first, route_from_tree, violation_of

# The shares of moves that change one demand, connect a site, and give one up.
_DEMAND_SHARE, _CONNECT_SHARE, _GIVE_UP_SHARE = 0.05, 0.2, 0.12
_CHAINING = 0.3
# A branch with this many demands is cut off now and then, and a larger one more rarely still.
_SMALL_BRANCH = 2
# A node with more demands than this is a hub, whose links say little about which to admit.
_MOST_AT_A_SITE, _MOST_ADMITTED = 4, 16


class Prizes(NamedTuple):
    """What connecting each site earns. A unit of worth weighs ``weight`` over the chain's price.

    ``found`` is working memory. A pass ends once its plan is worth ``target[0]``.
    """

    at_site: Array  # by node, a count and then the demands there
    found: Array
    weight: float
    target: Array


def new_prizes(problem: Problem, demands: list[int], weight: float, target: Array) -> Prizes:
    ends = problem.network.demands[["source", "target"]][demands].tolist()
    by_node: list[list[int]] = [[] for _ in range(problem.nodes)]
    for demand, both in zip(demands, ends, strict=True):
        for node in both:
            by_node[node].append(demand)
    at_site = np.zeros((problem.nodes, _MOST_AT_A_SITE + 1), np.int64)
    for node, here in enumerate(by_node):
        if len(here) <= _MOST_AT_A_SITE:
            at_site[node, : len(here) + 1] = len(here), *here
    return Prizes(at_site, np.zeros(_MOST_ADMITTED + 1, np.int64), weight, target)


@inner
def _connect(network: Network, topology: Topology, prices: Prices, rng: Array) -> bool:
    """Extend the network to a site that has no link, and perhaps on from there."""
    pool = below(rng, len(topology.pools))
    while topology.pools[pool].formed > 0 and topology.pools[pool].free > 0:
        link = cheap_link(network, prices, pool, rng)
        pool = other_pool(network, link, pool)
        if topology.pools[pool].formed > 0 or not change(network, topology, link):
            break
        if uniform(rng) > _CHAINING:
            break
    return bool(topology.changed[0] > 0)


@inner
def _give_up(network: Network, topology: Topology, chain: Chain, prices: Prices) -> bool:
    """Cut off a small branch, or take a site out of a line and join its neighbours."""
    rng, pool = chain.rng, below(chain.rng, len(topology.pools))
    link = random_formed(network, topology, pool, rng)
    if link == NOTHING:
        return False
    if topology.pools[pool].formed != 2 or uniform(rng) < 0.3:
        is_small = chain.state.users[link] * uniform(rng) ** 0.5 < _SMALL_BRANCH
        return bool(is_small and change(network, topology, link))
    change(network, topology, link)
    if not change(network, topology, random_formed(network, topology, pool, rng)):
        return False
    return fill(network, topology, other_pool(network, link, pool), prices.by_link, 1.0, rng)


@inlined
def within_reach(network: Network, topology: Topology, chain: Chain, prizes: Prizes) -> int:
    """List in ``found`` the blocked demands at the ends of the new links. Returns their worth."""
    found = prizes.found
    worth = found[0] = 0
    for place in range(1, topology.changed[0] + 1):
        link = topology.changed[place]
        for node in (network.links[link].pool, network.links[link].far_pool):
            here = prizes.at_site[node]
            for demand in here[1 : 1 + here[0] * topology.links[link].formed]:
                is_new = chain.paths[demand, 0] == 0 and found[0] + 1 < len(found)
                for earlier in found[1 : 1 + found[0]]:
                    is_new &= earlier != demand
                if is_new:
                    found[0] += 1
                    found[found[0]] = demand
                    worth += network.demands[demand].worth
    return worth


@inner
def admit(
    network: Network,
    topology: Topology,
    chain: Chain,
    search: Search,
    pairs: Pairs | None,
    demand: int,
) -> tuple[int, int]:
    """Put a demand on the formed links, if they reach it. Returns the overload and excess hops."""
    room, no = chain.state.room, as_bool(False)
    breadth_first(network, topology, room, demand, no, search.any_link, search.queue)
    if not route_from_tree(network, topology, room, no, search, pairs, demand):
        return 0, 0
    if not unroute(network, chain, demand):
        return 0, 0
    overload, excess = violation_of(network, room, pairs, demand, search.path, no)
    put(network, chain, demand, search.path)
    return overload, excess


@inlined
def count_terminals(network: Network, chain: Chain, prices: Prices) -> None:
    for place in range(chain.totals[0].touched):
        demand = chain.lists[place].touched
        step = as_int(chain.paths[demand, 0] > 0) - as_int(chain.saved_paths[place, 0] > 0)
        prices.terminal[network.demands[demand].source] += step
        prices.terminal[network.demands[demand].target] += step


@inlined
def propose_for_prizes(
    network: Network, topology: Topology, chain: Chain, prices: Prices
) -> tuple[bool, bool, int]:
    """Whether there is a move, whether it gives a site up, and the one demand that it changes."""
    rng, draw = chain.rng, uniform(chain.rng)
    if draw < _DEMAND_SHARE:
        admits = chain.totals[0].blocked > 0 and uniform(rng) < 0.5
        return True, False, random_blocked(chain) if admits else below(rng, len(chain.paths))
    if draw < _DEMAND_SHARE + _GIVE_UP_SHARE:
        return _give_up(network, topology, chain, prices), True, NOTHING
    if draw > 1 - _CONNECT_SHARE:
        return _connect(network, topology, prices, rng), False, NOTHING
    return (
        propose(network, topology, chain, prices, below(rng, len(topology.pools))),
        False,
        NOTHING,
    )
