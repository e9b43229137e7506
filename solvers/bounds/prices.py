"""The linear relaxation of a large network, approached by prices on capacity and interfaces.

Put any prices on the arcs' capacity and on the pools' interfaces. A plan then carries no more than
all of those are worth, plus what each demand would gain on its cheapest path. Raising the prices
where the mean of such paths overloads the network, and lowering them elsewhere, finds its cuts.
"""

from copy import copy
from typing import NamedTuple, Self

import numpy as np

from ..kernel.jit import Array
from ..record import Record
from ..run import Run
from .traffic import Traffic

_FIRST_PRICE, _DEAREST = 0.01, 2.0
# Prices move in proportion to themselves plus this, so that they can reach zero and leave it.
_FOOTING = 0.005
# On each arc, so that traffic takes short paths where they are free.
_TOLL = 2e-5
_LEAST_SPLIT, _LEAST_USE = 0.01, 0.2
# An overload of x multiplies a price by exp(_SURCHARGE * x) for the time being, which damps swings.
# With each round, _SETTLING times the round's weight of that surcharge becomes permanent.
_SURCHARGE, _SETTLING = 2.0, 2.0
_MEMORY_OF_PRICES = 0.85
_ROUNDS_BETWEEN_BOUNDS = 10
_ARITHMETIC_ERROR = 1e-9


class Prices(NamedTuple):
    """By ``arc``, for a unit of flow; by ``pool``, for a unit of flow on its widest link.

    A duplex link is formed for both its arcs, so they ``split`` the price of its interfaces.
    """

    arc: Array
    pool: Array
    split: Array


class Market:
    """Prices, and running means of the traffic that they draw: a nearly best fractional plan.

    ``load`` is each arc's flow, and ``admitted`` the share of each demand that is carried.
    Masks say which ``links`` are open, which of those are ``optional`` (not fixed), and which pools
    are ``scarce``, having more of them than they can form. ``ends`` and ``ways`` hold each link's
    two pools and two arcs. ``hurried`` says that the clock has had a part in all this.
    """

    def __init__(self, record: Record) -> None:
        self.record, self.problem = record, record.problem
        problem, network = record.problem, record.problem.network
        self.traffic = Traffic(problem, record.worthwhile)
        self.link_of = network.arcs["link"].astype(np.intp)
        self.ends = np.stack([network.links["pool"], network.links["far_pool"]]).astype(np.intp)
        self.ways = np.stack([network.links["arc"], network.links["back_arc"]]).astype(np.intp)
        self.width = np.array([max(units / problem.coarseness, 1.0) for units in problem.capacity])
        self.capacity = self.width[self.link_of]
        self.widest = np.ones(len(problem.spare_interfaces))
        np.maximum.at(self.widest, self.ends.ravel(), np.tile(self.width, 2))

        self.flows = np.zeros((len(self.traffic.batches), len(self.capacity)))
        self.load, self.admitted = np.zeros(len(self.capacity)), np.zeros(len(problem.bandwidth))
        self.rounds, self.hurried = 0, False
        self._open(problem.empty_state().room[self.ways[0]] >= 0)
        self.prices = self.mean_prices = Prices(
            arc=np.full(len(self.capacity), _FIRST_PRICE),
            pool=_FIRST_PRICE * self.scarce,
            split=np.full(len(self.capacity), 0.5 if network.duplex else 1.0),
        )

    def copy(self) -> Self:
        twin = copy(self)
        twin.flows, twin.load, twin.admitted = map(np.copy, (self.flows, self.load, self.admitted))
        return twin

    def narrow_to(self, links: Array) -> None:
        """Go on with these links alone. Pools that stop being scarce pass their price to them."""
        self._open(links)
        arc, pool, split = self.prices
        freed = self.arc_prices(Prices(arc, pool * ~self.scarce, split))
        self.prices = Prices(np.where(np.isinf(freed), arc, freed), pool * self.scarce, split)

    def _open(self, links: Array) -> None:
        self.links, self.optional = links, links & ~self.problem.fixed
        self.scarce = self.by_pool(self.optional) > self.problem.spare_interfaces

    def trade(self, run: Run, weights: tuple[float, float], rounds: int, *, prove: bool) -> None:
        """Do rounds whose weight in the means falls from the first of ``weights`` to the second.

        With ``prove``, the record gets bounds.
        """
        first, last = weights
        for done in range(rounds):
            if run.over or self.record.proven:
                break
            # In the second half of its time, a run that is behind hurries to the last weight.
            by_the_clock = 2 * run.elapsed / run.time_limit - 1
            self.hurried |= by_the_clock > done / rounds
            self._round(run, first * (last / first) ** max(done / rounds, by_the_clock))
            if prove and (rounds - 1 - done) % _ROUNDS_BETWEEN_BOUNDS == 0:
                self._offer_bound(run)
        self.hurried |= run.over

    def _round(self, run: Run, weight: float) -> None:
        """Each batch in turn answers to the prices, as raised by the load of all."""
        self.rounds += 1
        weight = max(weight, 1 / self.rounds)
        for batch, mean_flow in zip(self.traffic.batches, self.flows, strict=True):
            if run.over:
                return
            prices = self._raised_by_load(_SURCHARGE if self.rounds > 1 else 0)
            paid, flow = self.traffic.route(batch, self.arc_prices(prices) + _TOLL)
            change = weight * (flow - mean_flow)
            mean_flow += change
            self.load += change
            demands = batch["demand"]
            self.admitted[demands] += weight * ((paid < 1) - self.admitted[demands])
        self.mean_prices = _blend(self.mean_prices, self._raised_by_load(_SURCHARGE))
        self.prices = self._raised_by_load(_SURCHARGE * _SETTLING * weight)

    def arc_prices(self, prices: Prices) -> Array:
        """What a unit of flow pays on each arc: for its capacity, and towards two interfaces."""
        interfaces = (prices.pool * self.widest)[self.ends].sum(axis=0) * self.optional / self.width
        price = prices.arc + prices.split * interfaces[self.link_of]
        return np.where(self.links[self.link_of], price, np.inf)

    def carried(self) -> int:
        """By the fractional plan, which may overload a little: about the relaxation's optimum."""
        total = sum(b["size"] @ self.admitted[b["demand"]] for b in self.traffic.batches)
        return int(total) * self.problem.coarseness

    def link_use(self) -> Array:
        """The share of each link that its fuller way takes."""
        return np.asarray((self.load / self.capacity)[self.ways].max(axis=0))

    def _raised_by_load(self, rate: float) -> Prices:
        dearest = _DEAREST * self.traffic.dearest

        def raised(price: Array, use: Array) -> Array:
            factor = np.exp(rate * np.minimum(use - 1, 1))
            return np.asarray(np.clip((price + _FOOTING) * factor - _FOOTING, 0, dearest))

        arc_use = self.load / self.capacity
        split = self._split_towards_the_fuller_way(arc_use, rate)
        link_use = np.bincount(self.link_of, split * arc_use, len(self.width))
        spare = np.maximum(self.problem.spare_interfaces, 1)
        pool_use = self.by_pool(link_use * self.optional) / spare
        pool = raised(self.prices.pool, pool_use) * self.scarce
        return Prices(raised(self.prices.arc, arc_use), pool, split)

    def _split_towards_the_fuller_way(self, arc_use: Array, rate: float) -> Array:
        if not self.problem.network.duplex:
            return self.prices.split
        there, back = arc_use[self.ways]
        lead = (there - back) / np.maximum(np.maximum(there, back), _LEAST_USE)
        share = self.prices.split[self.ways[0]]
        odds = share / (1 - share) * np.exp(rate * lead)
        share = np.clip(odds / (1 + odds), _LEAST_SPLIT, 1 - _LEAST_SPLIT)
        split = np.empty(len(arc_use))
        split[self.ways[0]], split[self.ways[1]] = share, 1 - share
        return split

    def _offer_bound(self, run: Run) -> None:
        """Weak duality: capacity and interfaces at their prices, plus each size * (1 - paid)."""
        arc, pool, split = self.mean_prices
        bound = (arc * self.links[self.link_of]) @ self.capacity
        bound += (pool * self.widest) @ self.problem.spare_interfaces
        arc_prices = self.arc_prices(Prices(arc, pool, split))
        for batch in self.traffic.batches:
            if run.over:
                return
            paid, _ = self.traffic.route(batch, arc_prices)
            bound += batch["size"] @ (1 - paid)
        whole_steps = int(bound * (1 + _ARITHMETIC_ERROR) + _ARITHMETIC_ERROR)
        self.record.offer_bound((whole_steps + 1) * self.problem.coarseness - 1, "priced bound")

    def by_pool(self, by_link: Array) -> Array:
        return np.bincount(self.ends.ravel(), np.tile(by_link, 2), len(self.widest))


def _blend(mean: Prices, latest: Prices) -> Prices:
    pairs = zip(mean, latest, strict=True)
    return Prices(*(old + (1 - _MEMORY_OF_PRICES) * (new - old) for old, new in pairs))
