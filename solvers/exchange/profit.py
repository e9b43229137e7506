"""Annealing on the topology alone, valued by what it earns if demands may split.

Every valuation leaves a Benders cut: a linear function of the links that no topology's value
exceeds. Of many random moves, only the one that the cuts rate highest is valued. Now and then a
topology's flow is rounded to a plan.
"""

import math

import numpy as np

from optopo.methods.tuning import Tuning

from ..incumbent import Incumbent
from ..kernel.jit import Array, as_int, entry, inlined
from ..kernel.randomness import below
from ..kernel.state import Network, copy_path
from ..problem import Routing
from ..run import Run
from .electrical import ElectricalModel
from .neighbourhood import (
    Topology,
    accept,
    change,
    exchange,
    fill,
    new_topology,
    random_formed,
    undo,
)
from .split_flow import SWEEPS_A_DIVE, SplitFlow

_CUTS = 300
_MOST_EXCHANGES, _MOST_TRIES_TO_SAVE = 3, 8
_SWEEPS, _MOST_BATCHES, _FIRST_BATCHES = 4, 5, 30
_TOLERANCE = 3e-4
# Where everything fits, capacity is taken away, so that the search goes on to gain slack.
_SHRINKING = 0.98
# The shares of a run for the first valuation and for the last dives. Where sweeps are slow, the
# dives get up to the greater share, so that they can make this many.
_FIRST_SHARE, _LAST_SHARES, _LAST_SWEEPS = 0.1, (0.1, 0.4), 100
_ELECTRICAL_BATCHES, _ELECTRICAL_MOVES_A_ROUND = 2, 20


class TopologySearch:
    def __init__(self, incumbent: Incumbent, rng: np.random.Generator, tuning: Tuning) -> None:
        self.incumbent, self.problem = incumbent, incumbent.problem
        self.rng, self.tuning = rng, tuning
        self.flow, links = SplitFlow(incumbent), len(self.problem.fixed)
        self._bits = rng.integers(2**63, size=1).astype(np.uint64)
        self._free_prices = np.zeros(links)
        # A cut's ``level`` is its value at the present topology.
        self._cuts, self._levels, self._made = np.zeros((_CUTS, links)), np.full(_CUTS, np.inf), 0
        self._capacity_share, self._dive_sweeps = 1.0, 0

    def search(self, run: Run, start: Routing) -> Routing:
        """From the links of ``start``, for the run's rounds or else for its time.

        Returns the best plan that it has found.
        """
        flow, incumbent, self.flow.run = self.flow, self.incumbent, run
        formed = self.filled(self.problem.links_of(start))
        best, best_value = formed, (value := self._start_from(formed, _FIRST_SHARE))
        least, most = _LAST_SHARES
        last_share = min(max(_LAST_SWEEPS * run.fraction_done / max(flow.sweeps, 1), least), most)
        progress, routing = 0.0, Routing()
        while progress < 1:
            if found := self._move(formed, value, progress):
                formed, value = found
                if value >= best_value:
                    best, best_value = found
            may_gain = value / self._capacity_share > incumbent.profit / incumbent.gain_unit
            is_due = self._dive_sweeps + SWEEPS_A_DIVE <= self.tuning.dive_share * flow.sweeps
            if may_gain and is_due:
                routing = max(routing, self._dive(formed), key=self.problem.rank)
            if value > (1 - _TOLERANCE) * flow.offered and self._capacity_share > 0.5:
                self._capacity_share *= _SHRINKING
                flow.flow.arcs["capacity"] *= _SHRINKING
                best, best_value = formed, (value := self._start_from(formed, _FIRST_SHARE))
            progress = run.fraction_done / (1 - last_share)
        self._start_from(best, last_share / 3)
        routing = max(routing, self._dive(best), key=self.problem.rank)
        while run.fraction_done < 1:
            routing = max(routing, self._dive(best), key=self.problem.rank)
        return routing

    def adopt(self, formed: Array, run: Run) -> None:
        """Offer the incumbent some plans on a topology that was found elsewhere."""
        self.flow.run = run
        self._start_from(formed, 1)
        for _ in range(self.tuning.dives_on_a_given_topology):
            if not run.over:
                self._dive(formed)

    def filled(self, formed: Array) -> Array:
        topology = new_topology(self.problem, formed, self.problem.network.budget)
        _fill_all(self.problem.network, topology, self._free_prices, self._bits)
        return topology.links["formed"].copy()

    def _start_from(self, formed: Array, share: float) -> float:
        """Its value, as well as that share of the run can tell."""
        self._levels[:], until = np.inf, min(self.flow.run.fraction_done + share, 1)
        value = self._value(formed, formed, -math.inf, _FIRST_BATCHES, until)
        self.flow.save()
        return value

    def _move(self, formed: Array, value: float, progress: float) -> tuple[Array, float] | None:
        """The new topology and its value, if the move is accepted."""
        first, last = self.tuning.exchange_temperatures
        temperature = abs(value) * first * (last / first) ** progress
        threshold = value + temperature * math.log(1 - self.rng.random())
        fewest, most = self.tuning.exchange_tries
        tries = int(fewest * (most / fewest) ** self.rng.random())
        neighbour = self.neighbour(formed, self._cuts, self._levels, threshold, tries)
        if neighbour is formed:
            return None
        if (value := self._value(neighbour, formed, threshold, _MOST_BATCHES)) < threshold:
            self.flow.restore()
            return None
        self._levels += self._cuts[:, neighbour > formed].sum(axis=1)
        self._levels -= self._cuts[:, neighbour < formed].sum(axis=1)
        self.flow.save()
        return neighbour, value

    def neighbour(
        self, formed: Array, cuts: Array, levels: Array, threshold: float, tries: int
    ) -> Array:
        """The neighbour whose least cut is highest, or ``formed`` if none beats the threshold."""
        topology = new_topology(self.problem, formed, self.problem.network.budget)
        candidates, changed = (
            np.flatnonzero(~formed & self.problem.formable),
            topology.changed.copy(),
        )
        given = (topology, candidates, self._free_prices, cuts, levels, threshold, tries)
        _propose(self.problem.network, *given, self._bits, changed)
        self.flow.count_sweeps(1)
        if changed[0]:
            formed = formed.copy()
            formed[changed[1 : changed[0] + 1]] ^= True
        return formed

    def _value(
        self, formed: Array, present: Array, threshold: float, batches: int, until: float = 1
    ) -> float:
        """Sweep until the value is known, or known to be too low. It leaves a cut."""
        self.flow.use_links(formed)
        for _ in range(batches):
            estimate, (dual, cut) = self.flow.sweep(_SWEEPS), self.flow.dual_value()
            value = dual if dual < threshold else min(estimate, dual)
            if dual < threshold or abs(dual - estimate) < _TOLERANCE * dual:
                break
            if self.flow.run.fraction_done >= until:
                break
        slot, self._made = self._made % _CUTS, self._made + 1
        self._cuts[slot], self._levels[slot] = cut, value + cut @ present - cut @ formed
        return value

    def _dive(self, formed: Array) -> Routing:
        before = self.flow.sweeps
        self.flow.use_links(formed)
        self.incumbent.offer_routing(routing := self.flow.dive(self._bits), self.flow.run.name)
        self.flow.restore()
        self._dive_sweeps += self.flow.sweeps - before
        return routing


class ElectricalSearch(TopologySearch):
    """A search whose every move is a whole annealing of the electrical model, and is accepted.

    The valuation picks the best topology, and its multipliers tell the model which links are full.
    """

    def __init__(self, incumbent: Incumbent, rng: np.random.Generator, tuning: Tuning) -> None:
        super().__init__(incumbent, rng, tuning)
        self._model, self._best_value = ElectricalModel(incumbent, rng), -math.inf

    def _move(self, formed: Array, value: float, progress: float) -> tuple[Array, float]:
        (first, last), run = self.tuning.electrical_temperatures, self.flow.run
        moves = self.tuning.electrical_moves_per_link * len(formed)
        prices = np.bincount(self.problem.network.arcs["link"], self.flow.flow.arcs["multiplier"])
        formed = self._model.anneal(
            formed, prices, first * (last / first) ** progress, moves, run.halt
        )
        run.spend(moves / _ELECTRICAL_MOVES_A_ROUND)
        self._best_value = max(self._best_value, value)
        value = self._value(
            formed, formed, self._best_value * self._capacity_share, _ELECTRICAL_BATCHES
        )
        self.flow.save()
        return formed, value


@entry
def _fill_all(network: Network, topology: Topology, prices: Array, rng: Array) -> None:
    for pool in range(len(topology.pools)):
        while fill(network, topology, pool, prices, 1.0, rng):
            accept(topology)


@inlined
def _least_cut(topology: Topology, cuts: Array, levels: Array, hopeless: float) -> float:
    """What the cuts allow the changed topology, or no more than ``hopeless``."""
    least = np.inf
    for cut in range(len(cuts)):
        level = levels[cut]
        for place in range(1, topology.changed[0] + 1):
            link = topology.changed[place]
            level += cuts[cut, link] if topology.links[link].formed else -cuts[cut, link]
        least = min(least, level)
        if least <= hopeless:
            break
    return float(least)


@entry
def _propose(
    network: Network,
    topology: Topology,
    candidates: Array,
    prices: Array,
    cuts: Array,
    levels: Array,
    threshold: float,
    tries: int,
    rng: Array,
    best: Array,
) -> None:
    """``best`` gets the links that the most promising move changes, if it beats the threshold."""
    highest = threshold
    for _ in range(tries if len(candidates) else 0):
        possible = True
        for _ in range(1 + below(rng, _MOST_EXCHANGES)):
            link = as_int(candidates[below(rng, len(candidates))])
            possible = possible and exchange(network, topology, link, rng)
        for _ in range(_MOST_TRIES_TO_SAVE):
            if topology.funds[0] >= 0 or not possible:
                break
            pool = below(rng, len(topology.pools))
            change(network, topology, random_formed(network, topology, pool, rng))
        if possible and topology.funds[0] >= 0:
            for place in range(1, topology.changed[0] + 1):
                ends = network.links[topology.changed[place]]
                fill(network, topology, as_int(ends.pool), prices, 1.0, rng)
                fill(network, topology, as_int(ends.far_pool), prices, 1.0, rng)
            promise = _least_cut(topology, cuts, levels, highest)
            if promise > highest:
                highest = promise
                copy_path(topology.changed, best)
        undo(network, topology)
