"""One annealing chain: a plan that can be edited, taken back and remembered in constant time.

A round *touches* some demands, saving their paths, and ends in `commit` or `roll_back`.
"""

from typing import NamedTuple

import numpy as np

from ..kernel.jit import Array, as_int, entry, inlined, inner
from ..kernel.randomness import below
from ..kernel.state import Network, State, copy_path, release, reserve

# A round that needs more demands than this is given up: it would be slow and all but hopeless.
MOST_TOUCHED = 256
_LONGEST_WALK = 16

_COUNTS = ("carried", "links", "hops", "best_carried", "best_links", "best_hops")
_LIST_SIZES = ("blocked", "touched", "unsaved")
_TALLY = np.dtype([("load", "f8"), *((name, "i8") for name in _COUNTS + _LIST_SIZES)], align=True)
# The hops on an arc form a ring. Hop h of demand d is seat d * width + h.
_SEAT = np.dtype([("next", "u4"), ("previous", "u4")], align=True)
# Row d holds facts about demand d, and also the d-th entry of each of the three lists.
_LEDGER = np.dtype(
    [
        *((name, "u4") for name in _LIST_SIZES),
        ("place_among_blocked", "u4"),
        ("is_touched", "?"),
        ("is_unsaved", "?"),
    ],
    align=True,
)


class Chain(NamedTuple):
    """``riders`` has one seat of each arc, or 0. The tally's load sums bandwidth times hops.

    ``best_paths`` differs from ``paths`` only in the unsaved demands.
    """

    state: State
    tally: Array
    paths: Array
    best_paths: Array
    saved_paths: Array
    seats: Array
    riders: Array
    ledger: Array
    rng: Array


def new_chain(network: Network, empty: State, paths: Array) -> Chain:
    """A chain at the plan ``paths``, whose width limits all its later paths."""
    demands = len(paths)
    chain = Chain(
        state=empty,
        tally=np.zeros(1, _TALLY),
        paths=np.zeros_like(paths),
        best_paths=paths.copy(),
        saved_paths=np.zeros((MOST_TOUCHED, paths.shape[1]), paths.dtype),
        seats=np.zeros(paths.size, _SEAT),
        riders=np.zeros(len(network.arcs), np.uint32),
        ledger=np.zeros(demands, _LEDGER),
        rng=np.zeros(1, np.uint64),
    )
    chain.ledger["blocked"] = chain.ledger["place_among_blocked"] = np.arange(demands)
    chain.tally["blocked"] = demands
    _adopt_best_paths(network, chain)
    return chain


def overwrite(chain: Chain, model: Chain) -> None:
    """Make ``chain`` a copy of ``model`` in all but its random numbers."""
    for target, source in zip(
        (*chain.state, *chain[1:-1]), (*model.state, *model[1:-1]), strict=True
    ):
        np.copyto(target, source)


def best_score(chain: Chain) -> tuple[int, int, int]:
    """Ranks plans: most throughput, then fewest links, then fewest hops."""
    tally = chain.tally[0]
    return int(tally["best_carried"]), -int(tally["best_links"]), -int(tally["best_hops"])


@entry
def _adopt_best_paths(network: Network, chain: Chain) -> None:
    for demand in range(len(chain.paths)):
        put(network, chain, demand, chain.best_paths[demand])
    remember(chain)


@inner
def put(network: Network, chain: Chain, demand: int, path: Array) -> None:
    """Put a blocked demand on a path that fits, which may be the empty one."""
    if path[0] == 0:
        return
    tally, ledger, seats = chain.tally[0], chain.ledger, chain.seats
    bandwidth = network.demands[demand].bandwidth
    copy_path(path, chain.paths[demand])
    tally.links += reserve(network, chain.state, path, demand)
    tally.carried += bandwidth
    tally.hops += path[0]
    tally.load += float(bandwidth) * path[0]
    for hop in range(1, path[0] + 1):
        seat = np.uint32(demand * chain.paths.shape[1] + hop)
        first = chain.riders[path[hop]]
        last = seats[first].previous if first else seat
        first = first if first else seat
        seats[seat].previous, seats[seat].next = last, first
        seats[last].next = seats[first].previous = seat
        chain.riders[path[hop]] = first
    tally.blocked -= 1
    place, moved = ledger[demand].place_among_blocked, ledger[tally.blocked].blocked
    ledger[place].blocked, ledger[moved].place_among_blocked = moved, place


@inner
def _take_off(network: Network, chain: Chain, demand: int) -> None:
    path = chain.paths[demand]
    if path[0] == 0:
        return
    tally, seats, bandwidth = chain.tally[0], chain.seats, network.demands[demand].bandwidth
    tally.links -= release(network, chain.state, path, demand)
    tally.carried -= bandwidth
    tally.hops -= path[0]
    tally.load -= float(bandwidth) * path[0]
    for hop in range(1, path[0] + 1):
        seat = np.uint32(demand * chain.paths.shape[1] + hop)
        before, after = seats[seat].previous, seats[seat].next
        seats[before].next, seats[after].previous = after, before
        chain.riders[path[hop]] = after if after != seat else np.uint32(0)
    path[0] = 0
    chain.ledger[tally.blocked].blocked = demand
    chain.ledger[demand].place_among_blocked = tally.blocked
    tally.blocked += 1


@inner
def unroute(network: Network, chain: Chain, demand: int) -> bool:
    """Touch a demand and block it. False if the round has touched too many."""
    tally = chain.tally[0]
    if not chain.ledger[demand].is_touched:
        if tally.touched == MOST_TOUCHED:
            return False
        chain.ledger[demand].is_touched = True
        chain.ledger[tally.touched].touched = demand
        copy_path(chain.paths[demand], chain.saved_paths[tally.touched])
        tally.touched += 1
    _take_off(network, chain, demand)
    return True


@inlined
def first_rider(chain: Chain, arc: int) -> int:
    return as_int(chain.riders[arc] // np.uint32(chain.paths.shape[1]))


@inlined
def random_rider(network: Network, chain: Chain, arc: int) -> int:
    """A demand on a used arc. Turning the ring lets short walks reach every demand in time."""
    users = chain.state.users[network.arcs[arc].link]
    for _ in range(below(chain.rng, min(users, _LONGEST_WALK))):
        chain.riders[arc] = chain.seats[chain.riders[arc]].next
    return first_rider(chain, arc)


@inlined
def random_blocked(chain: Chain) -> int:
    return as_int(chain.ledger[below(chain.rng, chain.tally[0].blocked)].blocked)


@inner
def roll_back(network: Network, chain: Chain) -> None:
    tally = chain.tally[0]
    for place in range(tally.touched):
        _take_off(network, chain, as_int(chain.ledger[place].touched))
    for place in range(tally.touched):
        demand = as_int(chain.ledger[place].touched)
        put(network, chain, demand, chain.saved_paths[place])
        chain.ledger[demand].is_touched = False
    tally.touched = 0


@inlined
def commit(chain: Chain) -> None:
    keep(chain)
    tally = chain.tally[0]
    best = (tally.best_carried, -tally.best_links, -tally.best_hops)
    if (tally.carried, -tally.links, -tally.hops) > best:
        remember(chain)


@inlined
def keep(chain: Chain) -> None:
    """End a round with its changes, whether or not the plan is then the best."""
    tally, ledger = chain.tally[0], chain.ledger
    for place in range(tally.touched):
        demand = ledger[place].touched
        ledger[demand].is_touched = False
        if not ledger[demand].is_unsaved:
            ledger[demand].is_unsaved = True
            ledger[tally.unsaved].unsaved = demand
            tally.unsaved += 1
    tally.touched = 0


@inlined
def remember(chain: Chain) -> None:
    tally = chain.tally[0]
    tally.best_carried, tally.best_links, tally.best_hops = tally.carried, tally.links, tally.hops
    for place in range(tally.unsaved):
        demand = chain.ledger[place].unsaved
        copy_path(chain.paths[demand], chain.best_paths[demand])
        chain.ledger[demand].is_unsaved = False
    tally.unsaved = 0
