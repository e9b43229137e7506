"""The secondary objectives of a chain's plan, kept up to date from round to round."""

from typing import NamedTuple

import numpy as np

from ..kernel.jit import Array, Record, as_int, inlined, inner
from ..kernel.state import Network
from .built import Built, count_removals
from .chain import Chain, keep, remember

LINK_VALUES = np.dtype([(name, "i8") for name in ("cost", "length", "to_install")])
VALUES = np.dtype(
    [(name, "i8") for name in ("added", "rerouted", "dropped", "cost", "length", "removed")]
)
NOW, BEST, CHANGE = range(3)


class Account(NamedTuple):
    """The secondary objectives of the plan `NOW`, of the `BEST` one, and a round's `CHANGE`.

    By link: its values, whether it is ``paid`` for, and whether the round has ``toggled`` it.
    By demand: whether it ``was_carried`` in the earlier plan, and on which of the ``old_paths``.
    """

    values: Array
    links: Array
    paid: Array
    toggled: Array
    old_paths: Array
    was_carried: Array
    drops_before_reroutes: bool
    keep_served: bool
    extends: bool
    built: Built


class Weights(NamedTuple):
    """What one unit of each objective adds to a plan's energy, and one of cost over the budget."""

    added: float
    rerouted: float
    dropped: float
    cost: float
    length: float
    hop: float
    overspent: float
    removed: float = 0.0


@inlined
def is_old_path(account: Account, demand: int, path: Array) -> bool:
    old = account.old_paths[demand]
    hop = 0
    while hop <= path[0] and path[hop] == old[hop]:
        hop += 1
    return bool(hop > path[0])


@inner
def rise_in_energy(network: Network, chain: Chain, account: Account, weights: Weights) -> float:
    """Of the round so far, which must then end in `settle`."""
    change, hops = account.values[CHANGE], 0
    change.added = change.rerouted = change.dropped = change.length = 0
    change.cost = chain.totals[0].sites - chain.totals[0].kept_sites
    for place in range(chain.totals[0].touched):
        demand = as_int(chain.lists[place].touched)
        for sign, path in ((-1, chain.saved_paths[place]), (1, chain.paths[demand])):
            hops += sign * path[0]
            if account.was_carried[demand]:
                change.dropped += sign * (path[0] == 0)
                change.rerouted += sign * (path[0] > 0 and not is_old_path(account, demand, path))
            for hop in range(1, path[0] + 1):
                link = network.arcs[path[hop]].link
                step = as_int(chain.state.users[link] > 0) - as_int(account.paid[link])
                if step and not account.toggled[link]:
                    account.toggled[link] = True
                    change.added += step * account.links[link].to_install
                    change.cost += step * account.links[link].cost
                    change.length += step * account.links[link].length
    change.removed = 0
    if len(account.built.links):
        removed = count_removals(network, chain.state, account.built)
        change.removed = removed - account.values[NOW].removed
        if change.removed > 0 and removed > account.built.most:
            return np.inf
    rise = (
        weights.removed * change.removed
        + weights.added * change.added
        + weights.rerouted * change.rerouted
    )
    rise += weights.dropped * change.dropped + weights.cost * change.cost
    excess = chain.totals[0].spent - network.budget
    rise += weights.overspent * (max(excess, 0) - max(excess - change.cost, 0))
    return float(rise + weights.length * change.length + weights.hop * hops)


@inner
def settle(network: Network, chain: Chain, account: Account, accepted: bool) -> None:
    """Keep an accepted round. The caller rolls any other back."""
    for place in range(chain.totals[0].touched):
        for path in (chain.saved_paths[place], chain.paths[chain.lists[place].touched]):
            for hop in range(1, path[0] + 1):
                link = network.arcs[path[hop]].link
                account.paid[link] ^= account.toggled[link] & accepted
                account.toggled[link] = False
    if accepted:
        keep(chain)
        now, change = account.values[NOW], account.values[CHANGE]
        now.added, now.rerouted = now.added + change.added, now.rerouted + change.rerouted
        now.dropped, now.cost = now.dropped + change.dropped, now.cost + change.cost
        now.length, now.removed = now.length + change.length, now.removed + change.removed


@inlined
def _rank(account: Account, values: Record, worth: int, hops: int, floor: int) -> tuple[int, ...]:
    changes = values.added, values.rerouted, values.dropped
    if account.extends:
        changes = values.cost, values.removed, values.rerouted
    elif account.drops_before_reroutes:
        changes = values.added, values.dropped, values.rerouted
    first = values.dropped * account.keep_served, -min(worth, floor)
    return (*first, *changes, values.cost, -worth, values.length, hops)


@inner
def remember_if_best(network: Network, chain: Chain, account: Account, floor: int) -> None:
    values, totals = account.values, chain.totals[0]
    affordable = totals.spent <= network.budget
    best = _rank(account, values[BEST], totals.best_worth, totals.best_hops, floor)
    if _rank(account, values[NOW], totals.worth, totals.hops, floor) < best and affordable:
        values[BEST] = values[NOW]
        remember(chain)
