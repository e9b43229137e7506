"""One round of the search, and annealing over many.

A round forces one demand onto a new path, evicts whatever is in its way, and then reinserts the
evicted demands and a few blocked ones wherever they fit. Evicting every demand from a link frees
its interfaces, so the same move also reshapes the topology.
"""

import math
from typing import NamedTuple

import numpy as np

from ..kernel.jit import Array, as_bool, as_int, entry, inlined, inner
from ..kernel.randomness import below, uniform
from ..kernel.state import Network, is_new, takes_last_interface
from .chain import Chain, commit, first_rider, put, random_blocked, random_rider, roll_back, unroute
from .routing import Guide, Router, find_route

# This share of the rounds forces a blocked demand in; the others pick any demand.
_ADMISSION_SHARE = 0.4
# Up to this many more blocked demands try for the room that a round frees.
_MOST_RETRIED = 3
_ORDER_NOISE = 0.5
# A link's chance to be taken down is this plus its unused share, so a full one has some too.
_FULL_LINK_MERIT = 0.2
# What a unit of bandwidth costs on each hop: short paths leave room for more.
_LOAD_PRICE = 0.008
NOTHING = -1
WAITING = np.dtype([("demand", "i8"), ("rank", "f8")], align=True)


class Worker(NamedTuple):
    chain: Chain
    router: Router
    waiting: Array


@inlined
def _worth(chain: Chain, reference: int) -> float:
    tally = chain.tally[0]
    return float((tally.carried - reference) - _LOAD_PRICE * tally.load)


@inlined
def _lies_on(network: Network, link: int, path: Array) -> bool:
    on_path = False
    for hop in range(1, path[0] + 1):
        on_path |= network.arcs[path[hop]].link == link
    return on_path


@inner
def _free_an_interface(
    network: Network, fixed: Array, chain: Chain, pool: int, path: Array
) -> bool:
    """Take down one of a pool's links, preferring those that carry little."""
    state, victim, highest = chain.state, NOTHING, -1.0
    for member in range(network.first_member[pool], network.first_member[pool + 1]):
        link = network.members[member]
        if state.users[link] == 0 or fixed[link] or _lies_on(network, link, path):
            continue
        ends = network.links[link]
        room = state.room[ends.arc] + state.room[ends.back_arc]
        merit = (room / (2.0 * network.arcs[ends.arc].capacity + 1) + _FULL_LINK_MERIT) * uniform(
            chain.rng
        )
        if merit > highest:
            victim, highest = link, merit
    if victim == NOTHING:
        return False
    return take_down(network, chain, as_int(victim))


@inner
def take_down(network: Network, chain: Chain, link: int) -> bool:
    """Evict every demand from a link."""
    for arc in (network.links[link].arc, network.links[link].back_arc):
        while chain.riders[arc]:
            if not unroute(network, chain, first_rider(chain, arc)):
                return False
    return True


@inlined
def _make_room(network: Network, chain: Chain, arc: int, needed: int) -> bool:
    """An arc's load is what its riders send, and what those of its reverse return."""
    state, reverse = chain.state, network.arcs[arc].reverse
    while state.users[network.arcs[arc].link] and state.room[arc] < needed:
        victim, relief = NOTHING, 0
        for _ in range(2):  # a second pick, if the first is not enough
            if state.room[arc] + relief >= needed:
                break
            returning = chain.riders[arc] == 0
            if chain.riders[arc] and chain.riders[reverse] and reverse != arc:
                returns = network.demands[first_rider(chain, reverse)].back > 0
                returning = returns and uniform(chain.rng) < 0.5
            victim = random_rider(network, chain, reverse if returning else arc)
            relief = network.demands[victim].back if returning else network.demands[victim].there
        if not unroute(network, chain, victim):
            return False
    return True


@inlined
def _lacking_pool(network: Network, chain: Chain, path: Array) -> int:
    state = chain.state
    for hop in range(1, path[0] + 1):
        if is_new(network, state, path[hop]):
            link = network.links[network.arcs[path[hop]].link]
            for pool in (link.pool, link.far_pool):
                if state.free[pool] == 0:
                    return as_int(pool)
            if hop > 1 and takes_last_interface(network, state, path[hop - 1]):
                return as_int(network.arcs[path[hop]].tail)
    return NOTHING


@inner
def force(network: Network, guide: Guide, worker: Worker, demand: int, shunned: int) -> bool:
    """Route a blocked demand at the expense of others; false if that cannot be done."""
    chain, router = worker.chain, worker.router
    return find_route(
        network, chain.state, guide, router, chain.rng, demand, as_bool(True), shunned
    ) and force_onto(network, guide, chain, demand, router.path)


@inner
def force_onto(network: Network, guide: Guide, chain: Chain, demand: int, path: Array) -> bool:
    """The path must be wide enough for the demand."""
    there, back = network.demands[demand].there, network.demands[demand].back
    for hop in range(1, path[0] + 1):
        for arc, needed in ((path[hop], there), (network.arcs[path[hop]].reverse, back)):
            if not _make_room(network, chain, arc, needed):
                return False
    while True:
        pool = _lacking_pool(network, chain, path)
        if pool == NOTHING:
            put(network, chain, demand, path)
            return True
        if not _free_an_interface(network, guide.fixed, chain, pool, path):
            return False


@inner
def ruin(network: Network, guide: Guide, worker: Worker) -> None:
    chain = worker.chain
    tally, rng = chain.tally[0], chain.rng
    admit = tally.blocked > 0 and uniform(rng) < _ADMISSION_SHARE
    demand = random_blocked(chain) if admit else below(rng, len(chain.paths))
    path = chain.paths[demand]
    shunned = as_int(network.arcs[path[1 + below(rng, path[0])]].link) if path[0] else NOTHING
    unroute(network, chain, demand)
    force(network, guide, worker, demand, shunned)
    for _ in range(below(rng, _MOST_RETRIED + 1) if tally.blocked else 0):
        unroute(network, chain, random_blocked(chain))


@inner
def line_up(network: Network, worker: Worker) -> tuple[int, float]:
    """Sort the touched demands that are blocked, roughly by size. Returns their number and sum."""
    chain, waiting = worker.chain, worker.waiting
    count, total = 0, 0.0
    for place in range(chain.tally[0].touched):
        demand = chain.ledger[place].touched
        if chain.paths[demand, 0] == 0:
            bandwidth = network.demands[demand].bandwidth
            rank, slot = bandwidth * (1 + _ORDER_NOISE * uniform(chain.rng)), count
            while slot > 0 and waiting[slot - 1].rank < rank:
                waiting[slot].demand, waiting[slot].rank = (
                    waiting[slot - 1].demand,
                    waiting[slot - 1].rank,
                )
                slot -= 1
            waiting[slot].demand, waiting[slot].rank = demand, rank
            count, total = count + 1, total + bandwidth
    return count, total


@inlined
def fitting_route(
    network: Network, guide: Guide, worker: Worker, demand: int, shunned: int
) -> bool:
    chain = worker.chain
    return find_route(
        network, chain.state, guide, worker.router, chain.rng, demand, as_bool(False), shunned
    )


@entry
def anneal(
    network: Network,
    guide: Guide,
    worker: Worker,
    temperature: float,
    rounds: int,
    enough: Array,
    halt: Array,
) -> int:
    """Do up to ``rounds`` rounds, stopping once the best plan carries ``enough[0]``."""
    chain, router = worker.chain, worker.router
    tally = chain.tally[0]
    for done in range(rounds):
        if halt[0] or tally.best_carried >= enough[0]:
            return done
        # Drawing the threshold first lets a hopeless round end early.
        before = tally.carried
        threshold = _worth(chain, before) + temperature * math.log(uniform(chain.rng))
        ruin(network, guide, worker)
        count, hope = line_up(network, worker)
        for place in range(count):
            if _worth(chain, before) + hope < threshold:
                break
            demand = worker.waiting[place].demand
            hope -= network.demands[demand].bandwidth
            if fitting_route(network, guide, worker, demand, as_int(NOTHING)):
                put(network, chain, demand, router.path)
        if _worth(chain, before) >= threshold:
            commit(chain)
        else:
            roll_back(network, chain)
    return rounds
