"""Annealing on the topology: for cost with the same demands carried, or for profit in a budget.

A move's change in the links' prices is known before any routing, which rejects most moves at once.
Otherwise the demands that it displaces are rerouted on the links that are then formed. Overloads
and excess hops are let in at a penalty, whose weight grows for as long as the plan has any.
"""

import math

from ..annealing.acceptance import accepted_loss, adapted
from ..annealing.account import Account, Weights, remember_if_best, rise_in_energy, settle
from ..annealing.chain import Chain, adapt_price, roll_back, unroute
from ..kernel.jit import Array, as_bool, as_int, entry, inlined
from ..kernel.state import NO_BUDGET, NOTHING, Network
from .budget_moves import Prizes, admit, count_terminals, propose_for_prizes, within_reach
from .cost_proposals import Prices, propose
from .neighbourhood import Topology, undo
from .rerouting import Search, accept_without_idle_links, reroute, violation_of

# A hop too many counts as this many usual demands of overload.
_EXCESS_HOP = 0.3
# In a whole pass, the penalty and the price can change by a factor of e to these powers. Within a
# budget, faster changes make the plan swing far above and below it.
_PENALTY_RATE, _PENALTY_RATE_IN_BUDGET, _PRICE_RATE = 150.0, 20.0, 30.0
_PENALTIES = (1e-3, 1e3)


@inlined
def _rise_in_prices(topology: Topology, prices: Prices) -> float:
    rise = 0.0
    for place in range(1, topology.changed[0] + 1):
        link = topology.changed[place]
        rise += prices.by_link[link] if topology.links[link].formed else -prices.by_link[link]
    return rise


@entry
def anneal_topology(
    network: Network,
    topology: Topology,
    chain: Chain,
    account: Account,
    weights: Weights,
    prices: Prices,
    prizes: Prizes | None,
    search: Search,
    temperatures: tuple[float, float],
    moves: int,
    halt: Array,
) -> int:
    """Cool from the first of ``temperatures`` to the second. Returns the number of moves made.

    Without ``prizes`` it is for cost, and Numba leaves the budget's branches out.
    """
    temperature, cooling = temperatures[0], (temperatures[1] / temperatures[0]) ** (1 / moves)
    totals, overload, excess, penalty = chain.totals[0], 0, 0, 1.0
    floor, rate = totals.worth, _PENALTY_RATE
    if prizes is not None:
        floor, rate = as_int(NO_BUDGET), _PENALTY_RATE_IN_BUDGET
    step, price_step = math.exp(rate / moves), math.exp(_PRICE_RATE / moves)

    def violation(overload: int, hops: int) -> float:
        return overload / prices.usual_bandwidth + _EXCESS_HOP * hops

    for done in range(moves):
        if halt[0] or (prizes is not None and totals.best_worth >= prizes.target[0]):
            return done
        temperature *= cooling
        penalty = adapted(penalty, step, violation(overload, excess) > 0, _PENALTIES)
        threshold, before = accepted_loss(temperature, chain.rng), totals.worth
        weight, hoped, gives_up, single = 0.0, 0.0, as_bool(False), as_int(NOTHING)
        if prizes is None:
            proposed = propose(network, topology, chain, prices)
        else:
            adapt_price(network, chain, price_step)
            weight = prizes.weight / totals.price
            proposed, gives_up, single = propose_for_prizes(network, topology, chain, prices)
            hoped = weight * within_reach(network, topology, chain, prizes) if proposed else 0.0
        relief = penalty * violation(overload, excess)
        rise = _rise_in_prices(topology, prices) + weights.cost * (topology.funds[1] - totals.sites)
        if not proposed or rise - hoped - relief > threshold:
            undo(network, topology)
            continue

        accepted, more_overload, more_excess = reroute(network, topology, chain, search, gives_up)
        if prizes is not None:
            if single != NOTHING and chain.paths[single, 0] > 0:
                path = chain.paths[single]
                freed, hops = violation_of(network, chain.state.room, single, path, as_bool(True))
                more_overload, more_excess = -freed, -hops
                unroute(network, chain, single)
            elif single != NOTHING:
                prizes.found[0], prizes.found[1] = 1, single
            for demand in prizes.found[1 : 1 + prizes.found[0] * accepted]:
                added, hops = admit(network, topology, chain, search, demand)
                harm = penalty * violation(added, hops)
                if single == NOTHING and harm > weight * network.demands[demand].worth:
                    unroute(network, chain, demand)
                else:
                    more_overload, more_excess = more_overload + added, more_excess + hops
            threshold += weight * (totals.worth - before)
        if accepted:
            threshold -= penalty * violation(more_overload, more_excess)
            accepted = rise_in_energy(network, chain, account, weights) <= threshold
            if accepted:
                if prizes is not None:
                    count_terminals(network, chain, prices)
                accept_without_idle_links(network, topology, chain)
            settle(network, chain, account, accepted)
        if accepted:
            overload, excess = overload + more_overload, excess + more_excess
            if overload == 0 and excess == 0:
                remember_if_best(network, chain, account, floor)
        else:
            roll_back(network, chain)
            undo(network, topology)
    return moves
