"""Annealing on the secondary objectives, at no less than a floor of profit.

The rounds are those of `moves`, and two more: take a link down and block the demands that find no
other way, or force a demand back onto its earlier path. Unlike link exchange, they change which
demands are carried. Where the floor is tight, no single round keeps it. So a chain may fall below
it, at a penalty whose weight grows for as long as it stays there.
"""

import math
from typing import NamedTuple

from ..kernel.jit import Array, as_int, entry, inlined, inner
from ..kernel.randomness import below, uniform
from ..kernel.state import NOTHING, Network, all_fit, is_new
from .acceptance import accepted_loss, adapted
from .account import Account, Weights, is_old_path, remember_if_best, rise_in_energy, settle
from .chain import Chain, put, roll_back, unroute
from .moves import (
    Worker,
    fitting_route,
    insert_ejecting,
    insert_onto,
    ruin,
    sort_removed,
    take_down,
)
from .routing import RoutingTables

_TAKE_DOWN_SHARE, _RESTORE_SHARE, _NO_NEW_LINK_SHARE = 0.4, 0.2, 0.2
_OLD_PATH_SHARE = 0.9
_PENALTY_STEP, _PENALTIES = 1.0005, (0.1, 1000.0)


class Floor(NamedTuple):
    """The least worth that a plan must keep."""

    worth: int
    usual: float
    penalty: float  # the first weight of a usual shortfall; if infinite, none is let in


@inlined
def _forms_a_link(network: Network, chain: Chain, path: Array) -> bool:
    forms = False
    for hop in range(1, path[0] + 1):
        forms |= is_new(network, chain.state, path[hop])
    return forms


@inner
def _ruin(network: Network, tables: RoutingTables, account: Account, worker: Worker) -> int:
    """Begin a round. Returns the link that the demands are to do without, if there is one."""
    chain, draw = worker.chain, uniform(worker.chain.rng)
    demand = below(chain.rng, len(chain.paths))
    path = chain.paths[demand]
    if draw < _TAKE_DOWN_SHARE and path[0]:
        link = as_int(network.arcs[path[1 + below(chain.rng, path[0])]].link)
        if not tables.fixed[link]:
            if take_down(network, chain, link) and uniform(chain.rng) < 0.5:
                insert_ejecting(network, tables, worker, demand, link)
            return link
    has_old_path = account.was_carried[demand] and account.old_paths[demand, 0] > 0
    if draw > 1 - _RESTORE_SHARE and has_old_path and not is_old_path(account, demand, path):
        unroute(network, chain, demand)
        insert_onto(network, tables, chain, demand, account.old_paths[demand])
    else:
        ruin(network, tables, worker)
    return NOTHING


@inner
def _recreate(
    network: Network, tables: RoutingTables, account: Account, worker: Worker, forbidden: int
) -> None:
    chain, path = worker.chain, worker.router.path
    no_new_links = uniform(chain.rng) < _NO_NEW_LINK_SHARE
    for place in range(sort_removed(network, worker)[0]):
        demand = worker.waiting[place].demand
        if (
            account.was_carried[demand]
            and forbidden == NOTHING
            and uniform(chain.rng) < _OLD_PATH_SHARE
        ):
            old = account.old_paths[demand]
            if old[0] and all_fit(network, chain.state, old, demand):
                put(network, chain, demand, old)
                continue
        found = fitting_route(network, tables, worker, demand, forbidden)
        if found and not (no_new_links and _forms_a_link(network, chain, path)):
            put(network, chain, demand, path)


@inlined
def _shortfall(worth: int, floor: Floor) -> float:
    """A root, so that the last small step up to the floor is worth taking too."""
    return math.sqrt(max(floor.worth - worth, 0) / floor.usual)


@entry
def minimise(
    network: Network,
    tables: RoutingTables,
    worker: Worker,
    account: Account,
    weights: Weights,
    floor: Floor,
    temperatures: tuple[float, float],
    rounds: int,
    halt: Array,
) -> int:
    """Cool from the first of ``temperatures`` to the second. Returns the number of rounds done."""
    chain, totals, penalty = worker.chain, worker.chain.totals[0], floor.penalty
    temperature, cooling = temperatures[0], (temperatures[1] / temperatures[0]) ** (1 / rounds)
    for done in range(rounds):
        if halt[0]:
            return done
        shortfall = _shortfall(totals.worth, floor)
        _recreate(network, tables, account, worker, _ruin(network, tables, account, worker))
        rise = rise_in_energy(network, chain, account, weights)
        deeper = _shortfall(totals.worth, floor) - shortfall
        if deeper:
            rise += penalty * deeper
        accepted = rise <= accepted_loss(temperature, chain.rng)
        settle(network, chain, account, accepted)
        if accepted:
            remember_if_best(network, chain, account, floor.worth)
        else:
            roll_back(network, chain)
        temperature *= cooling
        if penalty < math.inf:
            penalty = adapted(penalty, _PENALTY_STEP, totals.worth < floor.worth, _PENALTIES)
    return rounds
