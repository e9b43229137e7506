"""The Lagrangian relaxation of capacities, interfaces and the budget, which scales to any network.

Put any non-negative multipliers on the arcs' capacity, the pools' interfaces and the budget. A plan
earns no more than all of those are worth, plus what each demand would gain on its cheapest path.
Raising the multipliers where the running mean of such paths overloads the network, and lowering
them elsewhere, approaches the linear bound.
"""

import math
from collections.abc import Callable
from copy import copy
from fractions import Fraction
from typing import NamedTuple, Self

import numpy as np

from optopo.methods.tuning import StepSizes

from ..duals import Duals
from ..incumbent import LAGRANGIAN_BOUND, Incumbent
from ..kernel.jit import Array
from ..run import Run
from .subproblem import Subproblem

_FIRST_MULTIPLIER, _MAX_MULTIPLIER = 0.01, 2.0
# A multiplier moves in proportion to itself plus this, so that it can reach zero and leave it.
_OFFSET = 0.005
# On each arc, so that traffic takes short paths where they are free.
_HOP_COST = 2e-5
_LEAST_SPLIT, _LEAST_USE = 0.01, 0.2
# An overload of x scales a multiplier by exp(_PENALTY * x) for the time being, which damps swings.
# With each update, _PERMANENCE times the step size of that penalty becomes permanent.
_PENALTY, _PERMANENCE = 2.0, 2.0
_SMOOTHING = 0.85
# An update counts as at least so many rounds of annealing. On a small network, where rounds are
# quick and its overhead is not, it counts as the second number divided by the nodes.
_ROUNDS_AN_UPDATE, _OVERHEAD = 6, 4_000
_ARITHMETIC_ERROR, _NEGLIGIBLE = 1e-9, 1e-6


class Multipliers(NamedTuple):
    """The prices of the relaxed constraints, for a unit of flow.

    A duplex link is formed for both its arcs, so they ``split`` the multiplier of its interfaces.
    That of the ``budget`` is for a unit of flow on a link of usual cost.
    """

    arc: Array
    pool: Array  # for a unit of flow on the pool's widest link
    split: Array
    budget: Array


class LagrangianRelaxation:
    """Multipliers, and running means of the flows that they induce: a nearly best fractional plan.

    ``load`` is each arc's flow, and ``admitted`` the share of each demand that is carried.
    Masks say which ``links`` are open, which of those are ``optional`` (not fixed), and which pools
    are ``scarce``, having more of them than they can form. ``ways`` holds each link's two arcs.
    ``over_budget`` says that the open links cannot all be paid for.
    """

    def __init__(self, incumbent: Incumbent) -> None:
        self.incumbent, self.problem = incumbent, incumbent.problem
        problem, network = incumbent.problem, incumbent.problem.network
        self.subproblem = Subproblem(problem, incumbent.routable, incumbent.gains)
        self.link_of = network.arcs["link"].astype(np.intp)
        self.ways = np.stack([network.links["arc"], network.links["reverse_arc"]]).astype(np.intp)
        self.width = np.array(
            [max(units / problem.kernel_scale, 1.0) for units in problem.capacity]
        )
        self.capacity = self.width[self.link_of]
        self.widest = np.ones(len(problem.spare_interfaces))
        np.maximum.at(self.widest, self.problem.pools.ravel(), np.tile(self.width, 2))
        per_flow = (problem.budget_shares / self.width)[problem.formable]
        self.budget_in_flow = 1 / per_flow.mean() if per_flow.any() else 0.0

        self.flows = np.zeros((len(self.subproblem.batches), len(self.capacity)))
        self.load, self.admitted = np.zeros(len(self.capacity)), np.zeros(len(problem.bandwidth))
        self._sizeless = [d for d in incumbent.routable if not problem.bandwidth[d]]
        self.admitted[self._sizeless] = 1
        self.updates = 0
        self._open(problem.formable)
        self.multipliers = self.mean_multipliers = Multipliers(
            arc=np.full(len(self.capacity), _FIRST_MULTIPLIER),
            pool=_FIRST_MULTIPLIER * self.scarce,
            split=np.full(len(self.capacity), 0.5 if network.duplex else 1.0),
            budget=np.array(_FIRST_MULTIPLIER * self.over_budget),
        )

    def copy(self) -> Self:
        twin = copy(self)
        twin.flows, twin.load, twin.admitted = map(np.copy, (self.flows, self.load, self.admitted))
        return twin

    def narrow_to(self, links: Array) -> None:
        """Go on with these links alone. A limit that they cannot reach passes its multiplier on."""
        self._open(links)
        arc, pool, split, budget = self.multipliers
        kept = Multipliers(arc, pool * self.scarce, split, budget * self.over_budget)
        freed = self.arc_costs(Multipliers(arc, pool - kept.pool, split, budget - kept.budget))
        self.multipliers = kept._replace(arc=np.where(np.isinf(freed), arc, freed))

    def _open(self, links: Array) -> None:
        self.links, self.optional = links, links & ~self.problem.fixed
        self.scarce = self.problem.by_pool(self.optional) > self.problem.spare_interfaces
        self.over_budget = not self.problem.affords(links)

    def update_multipliers(
        self, run: Run, steps: StepSizes, report: Callable[[int], None] = lambda _: None
    ) -> None:
        """A step size is the weight of an update in the means. ``report`` hears how many remain."""
        first, last, updates = steps
        for done in range(updates):
            # In the second half of its time, a run that is behind hurries to the last step size.
            if (hurry := 2 * run.fraction_done - 1) >= 1:
                break
            if math.isinf(run.rounds) and hurry > done / updates:
                run.root.hurried = True
            self._update(run, first * (last / first) ** max(done / updates, hurry))
            run.spend(max(_ROUNDS_AN_UPDATE, _OVERHEAD / self.problem.nodes))
            report(updates - 1 - done)

    def _update(self, run: Run, step: float) -> None:
        """Each batch in turn is routed at the multipliers, as raised by the load of all."""
        self.updates += 1
        step = max(step, 1 / self.updates)
        for batch, mean_flow in zip(self.subproblem.batches, self.flows, strict=True):
            if run.over:
                return
            multipliers = self._raised_by_load(_PENALTY if self.updates > 1 else 0)
            paid, flow = self.subproblem.route(batch, self.arc_costs(multipliers) + _HOP_COST)
            change = step * (flow - mean_flow)
            mean_flow += change
            self.load += change
            demands = batch["demand"]
            self.admitted[demands] += step * ((paid < batch["rate"]) - self.admitted[demands])
        self.mean_multipliers = _blend(self.mean_multipliers, self._raised_by_load(_PENALTY))
        self.multipliers = self._raised_by_load(_PENALTY * _PERMANENCE * step)

    def arc_costs(self, multipliers: Multipliers) -> Array:
        """What a unit of flow pays on each arc: for its capacity, and towards forming its link."""
        forming = (multipliers.pool * self.widest)[self.problem.pools].sum(axis=0)
        if multipliers.budget:
            forming += multipliers.budget * self.budget_in_flow * self.problem.budget_shares
        forming = forming * self.optional / self.width
        cost = multipliers.arc + multipliers.split * forming[self.link_of]
        return np.where(self.links[self.link_of], cost, np.inf)

    def profit(self) -> int:
        """Of the fractional plan, which may overload a little: about the relaxation's optimum."""
        return int(Fraction(float(self.incumbent.gains @ self.admitted)) * self.incumbent.gain_unit)

    def link_use(self) -> Array:
        """The share of each link that its fuller way takes."""
        return np.asarray((self.load / self.capacity)[self.ways].max(axis=0))

    def _raised_by_load(self, rate: float) -> Multipliers:
        max_cost = _MAX_MULTIPLIER * self.subproblem.max_cost

        def raised(multiplier: Array, use: Array) -> Array:
            factor = np.exp(rate * np.minimum(use - 1, 1))
            return np.asarray(np.clip((multiplier + _OFFSET) * factor - _OFFSET, 0, max_cost))

        arc_use = self.load / self.capacity
        split = self._split_towards_the_fuller_way(arc_use, rate)
        link_use = np.bincount(self.link_of, split * arc_use, len(self.width))
        spare = np.maximum(self.problem.spare_interfaces, 1)
        pool_use = self.problem.by_pool(link_use * self.optional) / spare
        pool = raised(self.multipliers.pool, pool_use) * self.scarce
        budget = self.multipliers.budget
        if self.over_budget:
            budget = raised(budget, self.problem.budget_shares @ link_use)
        return Multipliers(raised(self.multipliers.arc, arc_use), pool, split, budget)

    def _split_towards_the_fuller_way(self, arc_use: Array, rate: float) -> Array:
        if not self.problem.network.duplex:
            return self.multipliers.split
        forward, reverse = arc_use[self.ways]
        lead = (forward - reverse) / np.maximum(np.maximum(forward, reverse), _LEAST_USE)
        share = self.multipliers.split[self.ways[0]]
        odds = share / (1 - share) * np.exp(rate * lead)
        share = np.clip(odds / (1 + odds), _LEAST_SPLIT, 1 - _LEAST_SPLIT)
        split = np.empty(len(arc_use))
        split[self.ways[0]], split[self.ways[1]] = share, 1 - share
        return split

    def offer_bound(self, run: Run) -> None:
        """Weak duality: the multipliers times their limits, plus the gains less what they pay."""
        problem, (arc, pool, split, budget) = self.problem, self.mean_multipliers
        # A mean never quite returns to zero, and a certificate need not list what is zero.
        arc, pool, budget = (each * (each > _NEGLIGIBLE) for each in (arc, pool, budget))
        arc_costs = self.arc_costs(Multipliers(arc, pool, split, budget))
        pool, whole_budget = pool * self.widest, float(budget * self.budget_in_flow)
        earned = (arc * self.links[self.link_of]) @ self.capacity + pool @ problem.spare_interfaces
        earned += whole_budget + self.incumbent.gains[self._sizeless].sum()
        owed = 0.0
        for batch in self.subproblem.batches:
            if run.over:
                return
            paid, _ = self.subproblem.route(batch, arc_costs)
            carried = paid < batch["rate"]
            earned += self.incumbent.gains[batch["demand"]] @ carried
            owed += batch["size"] @ (paid * carried)
        bound = float(earned - owed + _ARITHMETIC_ERROR * (earned + 1))
        self.incumbent.offer_duals(Duals(bound, arc_costs, pool, whole_budget))
        self.incumbent.offer_bound(
            int(Fraction(bound) * self.incumbent.gain_unit), LAGRANGIAN_BOUND
        )


def _blend(mean: Multipliers, latest: Multipliers) -> Multipliers:
    pairs = zip(mean, latest, strict=True)
    return Multipliers(*(old + (1 - _SMOOTHING) * (new - old) for old, new in pairs))
