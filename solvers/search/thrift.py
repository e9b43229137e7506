"""Annealing on the wishes: few changes and low cost, at no less than a floor of throughput.

The rounds are those of `moves`, and two more: take a link down and find its demands other ways,
or force a demand back onto its earlier path. Where the floor is tight, no single round keeps it.
So a chain may sink below, under a pressure that grows for as long as it stays there.
"""

import math
from typing import NamedTuple

import numpy as np

from ..kernel.jit import Array, as_int, entry, inlined, inner
from ..kernel.randomness import below, uniform
from ..kernel.state import Network, fits, is_new
from .chain import Chain, keep, put, remember, roll_back, unroute
from .moves import NOTHING, Worker, fitting_route, force, force_onto, line_up, ruin, take_down
from .routing import Guide

_TAKE_DOWN_SHARE, _RESTORE_SHARE, _STINGY_SHARE = 0.4, 0.2, 0.2
_LOYALTY = 0.9
_PRESSURE_STEP, _LEAST_PRESSURE, _MOST_PRESSURE = 1.0005, 0.1, 1000.0

TAG = np.dtype([("cost", "i8"), ("novel", "i8")], align=True)
_ITEMS = ("added", "graver", "lighter", "cost")
BILL = np.dtype([(name, "i8") for name in (*_ITEMS, *(f"best_{item}" for item in _ITEMS))])


class Tariff(NamedTuple):
    """``tags`` are by link. ``old_paths`` has a row for each demand, if it ``was_carried``."""

    tags: Array
    old_paths: Array
    was_carried: Array
    drops_are_graver: bool


class Weights(NamedTuple):
    """What one of each adds to a plan's energy. ``pressure`` is that of a ``usual`` shortfall.

    An infinite pressure never yields.
    """

    added: float
    graver: float
    lighter: float
    cost: float
    hop: float
    usual: float
    pressure: float


class Account(NamedTuple):
    """A chain's ``bill``, and the links that it paid for. ``seen`` is all false between rounds."""

    bill: Array
    paid: Array
    seen: Array


@inlined
def _is_old_path(tariff: Tariff, demand: int, path: Array) -> bool:
    old = tariff.old_paths[demand]
    hop = 0
    while hop <= path[0] and path[hop] == old[hop]:
        hop += 1
    return bool(hop > path[0])


@inlined
def _upset(tariff: Tariff, demand: int, path: Array) -> tuple[int, int]:
    """Whether it is rerouted and whether it is dropped, with the graver first."""
    if not tariff.was_carried[demand]:
        return 0, 0
    moved, gone = (
        as_int(path[0] > 0 and not _is_old_path(tariff, demand, path)),
        as_int(path[0] == 0),
    )
    return (gone, moved) if tariff.drops_are_graver else (moved, gone)


@inner
def _changes(
    network: Network, tariff: Tariff, chain: Chain, account: Account
) -> tuple[int, int, int, int]:
    """What the round adds to each item of the bill. It marks the links whose state has changed."""
    added = graver = lighter = cost = 0
    for place in range(chain.tally[0].touched):
        demand = as_int(chain.ledger[place].touched)
        for sign, path in ((-1, chain.saved_paths[place]), (1, chain.paths[demand])):
            is_graver, is_lighter = _upset(tariff, demand, path)
            graver, lighter = graver + sign * is_graver, lighter + sign * is_lighter
            for hop in range(1, path[0] + 1):
                link = network.arcs[path[hop]].link
                step = as_int(chain.state.users[link] > 0) - as_int(account.paid[link])
                if step and not account.seen[link]:
                    account.seen[link] = True
                    added += step * tariff.tags[link].novel
                    cost += step * tariff.tags[link].cost
    return added, graver, lighter, cost


@inner
def _unmark(network: Network, chain: Chain, account: Account, pay: bool) -> None:
    for place in range(chain.tally[0].touched):
        for path in (chain.saved_paths[place], chain.paths[chain.ledger[place].touched]):
            for hop in range(1, path[0] + 1):
                link = network.arcs[path[hop]].link
                account.paid[link] ^= account.seen[link] & pay
                account.seen[link] = False


@inlined
def _forms_a_link(network: Network, chain: Chain, path: Array) -> bool:
    forms = False
    for hop in range(1, path[0] + 1):
        forms |= is_new(network, chain.state, path[hop])
    return forms


@inner
def _disturb(network: Network, guide: Guide, tariff: Tariff, worker: Worker) -> int:
    """Begin a round. Returns the link that the demands are to do without, if there is one."""
    chain, luck = worker.chain, uniform(worker.chain.rng)
    demand = below(chain.rng, len(chain.paths))
    path = chain.paths[demand]
    if luck < _TAKE_DOWN_SHARE and path[0]:
        link = as_int(network.arcs[path[1 + below(chain.rng, path[0])]].link)
        if not guide.fixed[link]:
            if take_down(network, chain, link) and uniform(chain.rng) < 0.5:
                force(network, guide, worker, demand, link)
            return link
    has_old_path = tariff.was_carried[demand] and tariff.old_paths[demand, 0] > 0
    if luck > 1 - _RESTORE_SHARE and has_old_path and not _is_old_path(tariff, demand, path):
        unroute(network, chain, demand)
        force_onto(network, guide, chain, demand, tariff.old_paths[demand])
    else:
        ruin(network, guide, worker)
    return NOTHING


@inner
def _reinsert(network: Network, guide: Guide, tariff: Tariff, worker: Worker, shunned: int) -> None:
    chain, path = worker.chain, worker.router.path
    stingy = uniform(chain.rng) < _STINGY_SHARE
    for place in range(line_up(network, worker)[0]):
        demand = worker.waiting[place].demand
        if tariff.was_carried[demand] and shunned == NOTHING and uniform(chain.rng) < _LOYALTY:
            old = tariff.old_paths[demand]
            if old[0] and fits(network, chain.state, old, demand):
                put(network, chain, demand, old)
                continue
        found = fitting_route(network, guide, worker, demand, shunned)
        if found and not (stingy and _forms_a_link(network, chain, path)):
            put(network, chain, demand, path)


@inlined
def _shortfall(carried: int, floor: int, usual: float) -> float:
    """A root, so that the last small step up to the floor is worth taking too."""
    return math.sqrt(max(floor - carried, 0) / usual)


@entry
def economise(
    network: Network,
    guide: Guide,
    tariff: Tariff,
    worker: Worker,
    account: Account,
    weights: Weights,
    floor: int,
    heat: tuple[float, float],
    rounds: int,
    halt: Array,
) -> int:
    """Cool from the first of ``heat`` to the second. Returns the number of rounds done."""
    chain, bill, tally = worker.chain, account.bill[0], worker.chain.tally[0]
    temperature, cooling, pressure = heat[0], (heat[1] / heat[0]) ** (1 / rounds), weights.pressure
    for done in range(rounds):
        if halt[0]:
            return done
        carried, hops = tally.carried, tally.hops
        _reinsert(network, guide, tariff, worker, _disturb(network, guide, tariff, worker))
        added, graver, lighter, cost = _changes(network, tariff, chain, account)
        rise = weights.added * added + weights.graver * graver + weights.lighter * lighter
        rise += weights.cost * cost + weights.hop * (tally.hops - hops)
        sinking = _shortfall(tally.carried, floor, weights.usual)
        if sinking := sinking - _shortfall(carried, floor, weights.usual):
            rise += pressure * sinking
        accepted = rise <= -temperature * math.log(uniform(chain.rng))
        _unmark(network, chain, account, accepted)
        if accepted:
            keep(chain)
            bill.added, bill.graver = bill.added + added, bill.graver + graver
            bill.lighter, bill.cost = bill.lighter + lighter, bill.cost + cost
            _remember_if_best(chain, account, floor)
        else:
            roll_back(network, chain)
        temperature *= cooling
        if pressure < math.inf:
            pressure *= _PRESSURE_STEP if tally.carried < floor else 1 / _PRESSURE_STEP
            pressure = min(max(pressure, _LEAST_PRESSURE), _MOST_PRESSURE)
    return rounds


@inlined
def _remember_if_best(chain: Chain, account: Account, floor: int) -> None:
    bill, tally = account.bill[0], chain.tally[0]
    now = (bill.added, bill.graver, bill.lighter, bill.cost, -tally.carried, tally.hops)
    best = (bill.best_added, bill.best_graver, bill.best_lighter, bill.best_cost)
    enough, best_enough = min(tally.carried, floor), min(tally.best_carried, floor)
    if enough > best_enough or (
        enough == best_enough
        and now < (best[0], best[1], best[2], best[3], -tally.best_carried, tally.best_hops)
    ):
        bill.best_added, bill.best_graver = bill.added, bill.graver
        bill.best_lighter, bill.best_cost = bill.lighter, bill.cost
        remember(chain)
