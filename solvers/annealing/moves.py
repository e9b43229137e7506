"""One round of the search, and annealing over many.

A round forces one demand onto a new path, evicts whatever is in its way, and then reinserts the
evicted demands and a few blocked ones wherever they fit. Evicting every demand from a link frees
its interfaces, so the same move also reshapes the topology.

Within a budget, cost is set against worth at a price, which rises while the chain exceeds the
budget. Some rounds then begin by taking a link down, and a demand that is too dear stays blocked.
"""

from typing import NamedTuple

import numpy as np

from ..kernel.jit import Array, as_bool, as_int, entry, inlined, inner
from ..kernel.randomness import below, uniform
from ..kernel.state import NOTHING, Network, all_fit, lacking_pool
from .acceptance import accepted_loss
from .built import Built, count_removals
from .chain import (
    Chain,
    adapt_price,
    commit,
    first_demand_on,
    put,
    random_blocked,
    random_demand_on,
    roll_back,
    unroute,
)
from .routing import Router, RoutingTables, find_route

# This share of the rounds forces a blocked demand in; the others pick any demand.
_ADMISSION_SHARE = 0.4
# Up to this many more blocked demands try for the room that a round frees.
_MOST_RETRIED = 3
_ORDER_NOISE = 0.5
# A link's chance to be taken down is this plus its unused share, so a full one has some too.
_FULL_LINK_WEIGHT = 0.2
_SAVING_SHARE = 0.2
# The price's change in a round, and the share of it that holds within the budget.
_PRICE_STEP, _WITHIN_BUDGET = 1.001, 0.4
WAITING = np.dtype([("demand", "i8"), ("rank", "f8")], align=True)


class Worker(NamedTuple):
    chain: Chain
    router: Router
    waiting: Array
    built: Built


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
        room = state.room[ends.arc] + state.room[ends.reverse_arc]
        weight = (room / (2.0 * network.arcs[ends.arc].capacity + 1) + _FULL_LINK_WEIGHT) * uniform(
            chain.rng
        )
        if weight > highest:
            victim, highest = link, weight
    if victim == NOTHING:
        return False
    return take_down(network, chain, as_int(victim))


@inner
def take_down(network: Network, chain: Chain, link: int) -> bool:
    """Evict every demand from a link."""
    for arc in (network.links[link].arc, network.links[link].reverse_arc):
        while chain.first_hop[arc]:
            if not unroute(network, chain, first_demand_on(chain, arc)):
                return False
    return True


@inlined
def _make_room(network: Network, chain: Chain, arc: int, needed: int) -> bool:
    """An arc's load is what the demands on it send, and what those on its reverse return."""
    state, reverse = chain.state, network.arcs[arc].reverse
    while state.users[network.arcs[arc].link] and state.room[arc] < needed:
        victim, relief = NOTHING, 0
        for _ in range(2):  # a second pick, if the first is not enough
            if state.room[arc] + relief >= needed:
                break
            returning = chain.first_hop[arc] == 0
            if chain.first_hop[arc] and chain.first_hop[reverse] and reverse != arc:
                returns = network.demands[first_demand_on(chain, reverse)].reverse > 0
                returning = returns and uniform(chain.rng) < 0.5
            victim = random_demand_on(network, chain, reverse if returning else arc)
            relief = (
                network.demands[victim].reverse if returning else network.demands[victim].forward
            )
        if not unroute(network, chain, victim):
            return False
    return True


@inlined
def _route(
    network: Network,
    tables: RoutingTables,
    worker: Worker,
    demand: int,
    ejecting: bool,
    forbidden: int,
) -> bool:
    chain, router = worker.chain, worker.router
    return find_route(
        network, chain.state, tables, router, router.pairs, chain.rng, demand, ejecting, forbidden
    )


@inner
def insert_ejecting(
    network: Network, tables: RoutingTables, worker: Worker, demand: int, forbidden: int
) -> bool:
    """Route a blocked demand at the expense of others; false if that cannot be done."""
    found = _route(network, tables, worker, demand, as_bool(True), forbidden)
    return found and insert_onto(network, tables, worker.chain, demand, worker.router.path)


@inner
def insert_onto(
    network: Network, tables: RoutingTables, chain: Chain, demand: int, path: Array
) -> bool:
    """The path must be wide enough for the demand."""
    forward, reverse = network.demands[demand].forward, network.demands[demand].reverse
    for hop in range(1, path[0] + 1):
        for arc, needed in ((path[hop], forward), (network.arcs[path[hop]].reverse, reverse)):
            if not _make_room(network, chain, arc, needed):
                return False
    while True:
        pool = lacking_pool(network, chain.state, path)
        if pool == NOTHING:
            break
        if not _free_an_interface(network, tables.fixed, chain, pool, path):
            return False
    if network.demands[demand].protected and not all_fit(network, chain.state, path, demand):
        return False
    put(network, chain, demand, path)
    return True


@inner
def ruin(network: Network, tables: RoutingTables, worker: Worker) -> None:
    chain = worker.chain
    totals, rng = chain.totals[0], chain.rng
    admit = totals.blocked > 0 and uniform(rng) < _ADMISSION_SHARE
    demand = random_blocked(chain) if admit else below(rng, len(chain.paths))
    path = chain.paths[demand]
    forbidden = as_int(network.arcs[path[1 + below(rng, path[0])]].link) if path[0] else NOTHING
    unroute(network, chain, demand)
    insert_ejecting(network, tables, worker, demand, forbidden)
    _retry_blocked(network, chain)


@inlined
def _retry_blocked(network: Network, chain: Chain) -> None:
    for _ in range(below(chain.rng, _MOST_RETRIED + 1) if chain.totals[0].blocked else 0):
        unroute(network, chain, random_blocked(chain))


@inner
def sort_removed(network: Network, worker: Worker) -> tuple[int, int]:
    """Sort the touched demands that are blocked. Returns their number and their worth.

    The order is roughly by worth times the rate of worth, which without profits is the size.
    """
    chain, waiting = worker.chain, worker.waiting
    count, total = 0, 0
    for place in range(chain.totals[0].touched):
        demand = chain.lists[place].touched
        if chain.paths[demand, 0] == 0:
            worth = network.demands[demand].worth
            rate = worth / max(network.demands[demand].bandwidth, 1)
            rank, slot = worth * rate * (1 + _ORDER_NOISE * uniform(chain.rng)), count
            while slot > 0 and waiting[slot - 1].rank < rank:
                waiting[slot].demand, waiting[slot].rank = (
                    waiting[slot - 1].demand,
                    waiting[slot - 1].rank,
                )
                slot -= 1
            waiting[slot].demand, waiting[slot].rank = demand, rank
            count, total = count + 1, total + worth
    return count, total


@inlined
def fitting_route(
    network: Network, tables: RoutingTables, worker: Worker, demand: int, forbidden: int
) -> bool:
    return _route(network, tables, worker, demand, as_bool(False), forbidden)


@inlined
def _save_a_link(network: Network, tables: RoutingTables, chain: Chain) -> int:
    """Begin a round by taking a link down. Returns it, if there was one."""
    path = chain.paths[below(chain.rng, len(chain.paths))]
    link = as_int(network.arcs[path[1 + below(chain.rng, path[0])]].link) if path[0] else NOTHING
    if link != NOTHING and not tables.fixed[link]:
        take_down(network, chain, link)
    _retry_blocked(network, chain)
    return link


@inlined
def _objective(
    network: Network, chain: Chain, reference: int, load_penalty: float, cost_worth: float | None
) -> float:
    """The ``reference`` is taken off the worth in whole numbers, where no digit is lost."""
    totals = chain.totals[0]
    value = float((totals.worth - reference) - load_penalty * totals.load)
    if cost_worth is not None:
        excess = totals.spent - network.budget
        value -= cost_worth * totals.price * excess * (1.0 if excess > 0 else _WITHIN_BUDGET)
    return value


@entry
def anneal(
    network: Network,
    tables: RoutingTables,
    worker: Worker,
    temperature: float,
    load_penalty: float,
    cost_worth: float | None,
    rounds: int,
    target: Array,
    halt: Array,
) -> int:
    """Do up to ``rounds`` rounds, stopping once the best plan is worth ``target[0]``.

    ``cost_worth`` is the worth of a unit of cost at a price of 1. Without a budget it is ``None``,
    and Numba leaves the budget's branches out.
    """
    chain, rng, built = worker.chain, worker.chain.rng, worker.built

    def value(reference: int) -> float:
        return _objective(network, chain, reference, load_penalty, cost_worth)

    for done in range(rounds):
        if halt[0] or chain.totals[0].best_worth >= target[0]:
            return done
        before, forbidden = chain.totals[0].worth, as_int(NOTHING)
        threshold = value(before) - accepted_loss(temperature, rng)
        if cost_worth is not None and uniform(rng) < _SAVING_SHARE:
            forbidden = _save_a_link(network, tables, chain)
        else:
            ruin(network, tables, worker)
        count, potential = sort_removed(network, worker)
        for place in range(count):
            if value(before - potential) < threshold:
                break
            demand, without = worker.waiting[place].demand, value(before)
            potential -= network.demands[demand].worth
            if fitting_route(network, tables, worker, demand, forbidden):
                put(network, chain, demand, worker.router.path)
                if cost_worth is not None:
                    # Those that follow may share the new links, so a loss is allowed for them.
                    hoped = as_int(potential * uniform(rng) ** 2)
                    if value(before - hoped) < without:
                        unroute(network, chain, demand)
        if value(before) >= threshold and not (
            len(built.links) and count_removals(network, chain.state, built) > built.most
        ):
            commit(network, chain)
        else:
            roll_back(network, chain)
        if cost_worth is not None:
            adapt_price(network, chain, _PRICE_STEP)
    return rounds
