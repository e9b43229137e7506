"""One annealing chain: a plan that can be edited, taken back and remembered in constant time.

A round *touches* some demands, saving their paths, and ends in `commit` or `roll_back`.
"""

from typing import NamedTuple

import numpy as np

from ..kernel.jit import Array, as_int, entry, inlined, inner
from ..kernel.randomness import below
from ..kernel.state import Network, State, all_fit, copy_path, count_at_sites, release, reserve
from ..problem import Problem
from .acceptance import adapted

# A round that needs more demands than this is given up: it would be slow and all but hopeless.
MOST_TOUCHED = 256
_LONGEST_WALK = 16
_PRICES = (1e-12, 1e12)

_COUNTS = (
    "worth",
    "links",
    "hops",
    "spent",
    "sites",
    "kept_sites",
    "best_worth",
    "best_links",
    "best_hops",
)
_LIST_SIZES = ("blocked", "touched", "unsaved")
_TOTALS = np.dtype(
    [("load", "f8"), ("price", "f8"), *((name, "i8") for name in _COUNTS + _LIST_SIZES)], align=True
)
# The hops on an arc form a circular list, in which hop h of demand d is entry d * width + h.
_HOP_LINKS = np.dtype([("next", "u4"), ("previous", "u4")], align=True)
# Row d holds facts about demand d, and also the d-th entry of each of the three lists.
_LISTS = np.dtype(
    [
        *((name, "u4") for name in _LIST_SIZES),
        ("place_among_blocked", "u4"),
        ("is_touched", "?"),
        ("is_unsaved", "?"),
    ],
    align=True,
)


class Chain(NamedTuple):
    """A plan under annealing, and the best one so far. Its load is bandwidth times hops.

    ``best_paths`` differs from ``paths`` only in the unsaved demands. Under a budget, the totals
    have what is ``spent``, and the ``price`` at which the annealer now sets that against worth.
    ``sites`` is the cost of the open sites, and ``kept_sites`` what it was before the round.
    """

    state: State
    totals: Array
    paths: Array
    best_paths: Array
    saved_paths: Array
    ring: Array
    first_hop: Array  # each arc's entry into the ring, or 0
    lists: Array
    degrees: Array  # where sites have costs, the new links at each
    rng: Array


def new_chain(problem: Problem, paths: Array, empty: State | None = None) -> Chain:
    """A chain at the plan ``paths``, whose width limits all its later paths.

    The demands of most worth go in first. Any whose path does not fit, or is too dear, is blocked.
    """
    network, demands = problem.network, len(paths)
    chain = Chain(
        state=empty or problem.empty_state(),
        totals=np.zeros(1, _TOTALS),
        paths=np.zeros_like(paths),
        best_paths=paths.copy(),
        saved_paths=np.zeros((MOST_TOUCHED, paths.shape[1]), paths.dtype),
        ring=np.zeros(paths.size, _HOP_LINKS),
        first_hop=np.zeros(len(network.arcs), np.uint32),
        lists=np.zeros(demands, _LISTS),
        degrees=np.zeros(len(network.site_costs), np.int32),
        rng=np.zeros(1, np.uint64),
    )
    chain.lists["blocked"] = chain.lists["place_among_blocked"] = np.arange(demands)
    chain.totals["blocked"], chain.totals["price"] = demands, 1
    _adopt_best_paths(network, chain, np.argsort(-network.demands["worth"], kind="stable"))
    return chain


def overwrite(chain: Chain, model: Chain) -> None:
    """Make ``chain`` a copy of ``model`` in all but its random numbers."""
    for target, source in zip(
        (*chain.state, *chain[1:-1]), (*model.state, *model[1:-1]), strict=True
    ):
        np.copyto(target, source)


def best_score(chain: Chain) -> tuple[int, int, int]:
    """Ranks plans: most worth, then fewest links, then fewest hops."""
    totals = chain.totals[0]
    return int(totals["best_worth"]), -int(totals["best_links"]), -int(totals["best_hops"])


@entry
def _adopt_best_paths(network: Network, chain: Chain, order: Array) -> None:
    for demand in order:
        path = chain.best_paths[demand]
        if all_fit(network, chain.state, path, demand):
            put(network, chain, demand, path)
        if chain.totals[0].spent > network.budget:
            _take_off(network, chain, demand)
        path[0] = chain.paths[demand, 0]
    keep(chain)
    remember(chain)


@inner
def _count_sites(network: Network, chain: Chain, path: Array, step: int) -> None:
    """For the links that a path has just formed (1) or left unused (-1)."""
    totals = chain.totals[0]
    for hop in range(1, path[0] + 1):
        link = as_int(network.arcs[path[hop]].link)
        if chain.state.users[link] == (step > 0):
            rise = count_at_sites(network, chain.degrees, link, step)
            totals.sites, totals.spent = totals.sites + rise, totals.spent + rise


@inner
def put(network: Network, chain: Chain, demand: int, path: Array) -> None:
    """Put a blocked demand on a path that fits, which may be the empty one."""
    if path[0] == 0:
        return
    totals, lists, ring = chain.totals[0], chain.lists, chain.ring
    bandwidth = network.demands[demand].bandwidth
    copy_path(path, chain.paths[demand])
    formed, cost = reserve(network, chain.state, path, demand)
    totals.links, totals.spent = totals.links + formed, totals.spent + cost
    if formed and len(chain.degrees):
        _count_sites(network, chain, path, as_int(1))
    totals.worth += network.demands[demand].worth
    totals.hops += path[0]
    totals.load += float(bandwidth) * path[0]
    for hop in range(1, path[0] + 1):
        here = np.uint32(demand * chain.paths.shape[1] + hop)
        first = chain.first_hop[path[hop]]
        last = ring[first].previous if first else here
        first = first if first else here
        ring[here].previous, ring[here].next = last, first
        ring[last].next = ring[first].previous = here
        chain.first_hop[path[hop]] = first
    totals.blocked -= 1
    place, moved = lists[demand].place_among_blocked, lists[totals.blocked].blocked
    lists[place].blocked, lists[moved].place_among_blocked = moved, place


@inner
def _take_off(network: Network, chain: Chain, demand: int) -> None:
    path = chain.paths[demand]
    if path[0] == 0:
        return
    totals, ring, bandwidth = chain.totals[0], chain.ring, network.demands[demand].bandwidth
    dropped, cost = release(network, chain.state, path, demand)
    totals.links, totals.spent = totals.links - dropped, totals.spent - cost
    if dropped and len(chain.degrees):
        _count_sites(network, chain, path, as_int(-1))
    totals.worth -= network.demands[demand].worth
    totals.hops -= path[0]
    totals.load -= float(bandwidth) * path[0]
    for hop in range(1, path[0] + 1):
        here = np.uint32(demand * chain.paths.shape[1] + hop)
        before, after = ring[here].previous, ring[here].next
        ring[before].next, ring[after].previous = after, before
        chain.first_hop[path[hop]] = after if after != here else np.uint32(0)
    path[0] = 0
    chain.lists[totals.blocked].blocked = demand
    chain.lists[demand].place_among_blocked = totals.blocked
    totals.blocked += 1


@inner
def unroute(network: Network, chain: Chain, demand: int) -> bool:
    """Touch a demand and block it. False if the round has touched too many."""
    totals = chain.totals[0]
    if not chain.lists[demand].is_touched:
        if totals.touched == MOST_TOUCHED:
            return False
        chain.lists[demand].is_touched = True
        chain.lists[totals.touched].touched = demand
        copy_path(chain.paths[demand], chain.saved_paths[totals.touched])
        totals.touched += 1
    _take_off(network, chain, demand)
    return True


@inlined
def first_demand_on(chain: Chain, arc: int) -> int:
    return as_int(chain.first_hop[arc] // np.uint32(chain.paths.shape[1]))


@inlined
def random_demand_on(network: Network, chain: Chain, arc: int) -> int:
    """A demand on a used arc. Turning the ring lets short walks reach every demand in time."""
    users = chain.state.users[network.arcs[arc].link]
    for _ in range(below(chain.rng, min(users, _LONGEST_WALK))):
        chain.first_hop[arc] = chain.ring[chain.first_hop[arc]].next
    return first_demand_on(chain, arc)


@inlined
def random_blocked(chain: Chain) -> int:
    return as_int(chain.lists[below(chain.rng, chain.totals[0].blocked)].blocked)


@inlined
def adapt_price(network: Network, chain: Chain, step: float) -> None:
    totals = chain.totals[0]
    totals.price = adapted(totals.price, step, totals.spent > network.budget, _PRICES)


@inner
def roll_back(network: Network, chain: Chain) -> None:
    totals = chain.totals[0]
    for place in range(totals.touched):
        _take_off(network, chain, as_int(chain.lists[place].touched))
    for place in range(totals.touched):
        demand = as_int(chain.lists[place].touched)
        put(network, chain, demand, chain.saved_paths[place])
        chain.lists[demand].is_touched = False
    totals.touched = 0


@inlined
def commit(network: Network, chain: Chain) -> None:
    keep(chain)
    totals = chain.totals[0]
    best = (totals.best_worth, -totals.best_links, -totals.best_hops)
    if (totals.worth, -totals.links, -totals.hops) > best and totals.spent <= network.budget:
        remember(chain)


@inlined
def keep(chain: Chain) -> None:
    """End a round with its changes, whether or not the plan is then the best."""
    totals, lists = chain.totals[0], chain.lists
    for place in range(totals.touched):
        demand = lists[place].touched
        lists[demand].is_touched = False
        if not lists[demand].is_unsaved:
            lists[demand].is_unsaved = True
            lists[totals.unsaved].unsaved = demand
            totals.unsaved += 1
    totals.touched, totals.kept_sites = 0, totals.sites


@inlined
def remember(chain: Chain) -> None:
    totals = chain.totals[0]
    totals.best_worth, totals.best_links, totals.best_hops = (
        totals.worth,
        totals.links,
        totals.hops,
    )
    for place in range(totals.unsaved):
        demand = chain.lists[place].unsaved
        copy_path(chain.paths[demand], chain.best_paths[demand])
        chain.lists[demand].is_unsaved = False
    totals.unsaved = 0
