"""Annealing on the topology: for cost with the same demands carried, or for profit in a budget.

A move's change in the links' prices is known before any routing, which rejects most moves at once.
Otherwise the demands that it displaces are rerouted on the links that are then formed. Overloads
and excess hops are let in at a penalty, whose weight grows for as long as the plan has any.
"""

import math

from ..annealing.acceptance import accepted_loss, adapted
from ..annealing.account import Account, Weights, remember_if_best, rise_in_energy, settle
from ..annealing.chain import Chain, adapt_price, roll_back, unroute
from ..kernel.disjoint import Pairs
from ..kernel.jit import Array, as_bool, as_int, entry
from ..kernel.randomness import below, uniform
from ..kernel.state import NO_BUDGET, NOTHING, Network
from .budget_moves import Prizes, admit, count_terminals, propose_for_prizes, within_reach
from .cost_proposals import Prices, pool_near_overload, propose, rise_in_prices
from .ejection_chains import propose_chain
from .neighbourhood import Topology, undo
from .rerouting import Search, accept_without_idle_links, reroute, violation_of
from .tiers import Tiers, choose_tiers, swap_tiers

# A hop too many counts as this many usual demands of overload.
_EXCESS_HOP = 0.3
# In a whole pass, the penalty and the price can change by a factor of e to these powers. Faster
# changes make the plan swing far above and below its limits.
_PENALTY_RATE, _PRICE_RATE = 20.0, 30.0
# While there is overload, this share of the moves start near it.
_RELIEF_SHARE = 0.6
_PENALTIES = (1e-3, 1e3)
# Where demands are protected, this share of the moves are ejection chains.
_CHAIN_SHARE = 0.6


@entry
def anneal_topology(
    network: Network,
    topology: Topology,
    chain: Chain,
    account: Account,
    weights: Weights,
    prices: Prices,
    region: Array,
    prizes: Prizes | None,
    search: Search,
    tiers: Tiers,
    pairs: Pairs | None,
    temperatures: tuple[float, float],
    moves: int,
    halt: Array,
) -> int:
    """Cool from the first of ``temperatures`` to the second. Returns the number of moves made.

    Without ``prizes`` it is for cost, and Numba leaves the budget's branches out. Likewise for
    ``pairs`` and protection.
    """
    temperature, cooling = temperatures[0], (temperatures[1] / temperatures[0]) ** (1 / moves)
    totals, overload, excess, penalty = chain.totals[0], 0, 0, 1.0
    floor = totals.worth if prizes is None else as_int(NO_BUDGET)
    step, price_step = math.exp(_PENALTY_RATE / moves), math.exp(_PRICE_RATE / moves)

    def violation(overload: int, hops: int) -> float:
        return overload / prices.usual_bandwidth + _EXCESS_HOP * hops

    for done in range(moves):
        if halt[0] or (prizes is not None and totals.best_worth >= prizes.target[0]):
            return done
        temperature *= cooling
        penalty = adapted(penalty, step, violation(overload, excess) > 0, _PENALTIES)
        threshold, before = accepted_loss(temperature, chain.rng), totals.worth
        weight, hoped, gives_up, single = 0.0, 0.0, as_bool(False), as_int(NOTHING)
        relief = penalty * violation(overload, excess)
        pool = region[below(chain.rng, len(region))]
        if prizes is None and overload and uniform(chain.rng) < _RELIEF_SHARE:
            pool = pool_near_overload(network, topology, chain)
        if pairs is not None and network.duplex and uniform(chain.rng) < _CHAIN_SHARE:
            slack = math.inf if prizes is not None and done % 2 else threshold + relief
            proposed = propose_chain(network, topology, prices, pool, slack, chain.rng)
        elif prizes is None:
            proposed = propose(network, topology, chain, prices, pool)
        else:
            proposed, gives_up, single = propose_for_prizes(network, topology, chain, prices)
        if prizes is not None:
            adapt_price(network, chain, price_step)
            weight = prizes.weight / totals.price
            hoped = weight * within_reach(network, topology, chain, prizes) if proposed else 0.0
        rise = rise_in_prices(topology, prices) + weights.cost * (topology.funds[1] - totals.sites)
        if not proposed or rise - hoped - relief > threshold:
            undo(network, topology)
            continue

        accepted, more_overload, more_excess = reroute(
            network, topology, chain, search, pairs, gives_up
        )
        if prizes is not None:
            if single != NOTHING and chain.paths[single, 0] > 0:
                path = chain.paths[single]
                freed, hops = violation_of(
                    network, chain.state.room, pairs, single, path, as_bool(True)
                )
                more_overload, more_excess = -freed, -hops
                unroute(network, chain, single)
            elif single != NOTHING:
                prizes.found[0], prizes.found[1] = 1, single
            for demand in prizes.found[1 : 1 + prizes.found[0] * accepted]:
                added, hops = admit(network, topology, chain, search, pairs, demand)
                harm = penalty * violation(added, hops)
                if single == NOTHING and harm > weight * network.demands[demand].worth:
                    unroute(network, chain, demand)
                else:
                    more_overload, more_excess = more_overload + added, more_excess + hops
            threshold += weight * (totals.worth - before)
        if accepted and len(tiers.following):
            per_unit = penalty / prices.usual_bandwidth
            count, rise, more = choose_tiers(
                network, topology, chain, tiers, prices.by_link, per_unit, done
            )
            if count:  # to move a link's demands takes long, so the outcome is estimated first
                more_overload += more
                rise += rise_in_energy(network, chain, account, weights)
                settle(network, chain, account, as_bool(False))
                accepted = rise + penalty * violation(more_overload, more_excess) <= threshold
                swaps = tiers.swaps[:count]
                accepted = accepted and swap_tiers(network, topology, chain, swaps, search.path)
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
