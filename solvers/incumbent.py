"""The best plan and the best bound of a run, which several threads may be improving."""

import math
import sys
import threading
from bisect import bisect_left
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np

from optopo.plan import Plan
from optopo.support.decimals import as_decimal

from .cheap_bounds import by_decreasing_rate, cheap_bound, cheap_duals, fewest_hops
from .duals import Duals, certificate_of
from .kernel.jit import Array
from .log import logger
from .objectives import Objectives
from .problem import Problem, Routing

_SPARE_HOPS = 16
# A table lets a plan's longest path double, as far as this many more entries allow.
_SPARE_ENTRIES = 250_000
LAGRANGIAN_BOUND, BOTTLENECK_BOUND = "Lagrangian bound", "bottleneck bound"
# Plans have always given this bound another name in ``proved_by``.
_PROVED_BY = {LAGRANGIAN_BOUND: "priced bound"}


class _Rank(NamedTuple):
    """The order among plans that earn enough. The least is the best."""

    secondary: tuple[int, ...]  # the spent backups, then `Objectives.in_order`
    less_profit: int
    length: int
    hops: int


_NO_PLAN = _Rank((sys.maxsize,), 0, 0, 0)


class Incumbent:
    """A run's best bound and plans: ``routing`` for profit, and ``chosen`` as the answer.

    The answer may trade some of the profit of ``leader`` for cost. That is ``routing``, unless
    served demands are to be kept.
    ``target[0]`` is the worth at which compiled code stops, since it closes the gap. No plan
    that earns enough costs less than ``cost_bound``. ``on_improvement`` is called with the source
    of each better profit or bound. ``hops`` is the result of `fewest_hops`, if that is known.

    Every method's routings pass through `offer_routing`, which ignores those that break a rule.
    It first has ``protect`` give a second path to each protected demand that lacks one.
    Where demands are required, the empty routing is no plan, so one must be offered first.
    """

    def __init__(
        self,
        problem: Problem,
        objectives: Objectives | None = None,
        max_gap: float | None = None,
        hops: dict[int, int] | None = None,
    ) -> None:
        self.problem, self.objectives = problem, objectives or Objectives(problem)
        self.max_gap = Fraction(as_decimal(max_gap or 0))
        self.on_improvement: Callable[[str], None] = lambda source: None
        self.protect: Callable[[Routing], Routing] = lambda routing: routing
        self.routing: Routing = {}
        self.leader: Routing = {}
        self.chosen: Routing = {}
        self._priority = (0, 0)
        self.profit = self.cost_bound = 0
        hops = hops or fewest_hops(problem)
        wanted = problem.required.union(self.objectives.kept)
        self.routable = frozenset(d for d in hops if problem.profit[d] or d in wanted)
        old_paths = self.objectives.old_paths.values()
        self._longest_path = max(*hops.values(), *map(len, old_paths), 0, 0)
        self.fewest_hops_in_all = sum(hops.values())
        self.target = np.zeros(1, np.int64)
        offered = problem.profit_of(self.routable)
        self._bounds = {"offered traffic": offered, "cheap bound": cheap_bound(problem, hops)}
        self._hops, self._cheap_bound = hops, self._bounds["cheap bound"]
        self._duals: Duals | None = None
        self._refuted: set[str] = set()
        self._best_rank = self._lead_rank = self.chosen_rank = (
            self._rank({}) if problem.admits({}) else _NO_PLAN
        )
        self._lock = threading.RLock()
        self._settle_bound()

    @property
    def proven(self) -> bool:
        with self._lock:
            return self.profit == self.bound

    @property
    def gap_is_closed(self) -> bool:
        """Whether the gap is as small as the user has asked for."""
        with self._lock:
            return self.profit >= self.bound * (1 - self.max_gap)

    @property
    def cost_is_proven(self) -> bool:
        return not self.objectives.replanning and self.chosen_rank.secondary[-1] <= self.cost_bound

    @property
    def floor(self) -> int:
        return self.objectives.floor(self._priority[1])

    @cached_property
    def gain_unit(self) -> Fraction:
        """The profit that counts as 1 in a relaxation: what a unit of the kernel's flow earns.

        That rate is the median by profit, so multipliers are near 1 whatever the user's units.
        """
        problem = self.problem
        if not (problem.has_profits and problem.profit_of(self.routable)):
            return Fraction(problem.kernel_scale)
        items = [(problem.profit[d], max(problem.bandwidth[d], 1)) for d in self.routable]
        return _median_rate(items) * problem.kernel_scale

    @cached_property
    def gains(self) -> Array:
        """By demand, its profit in the `gain_unit`, or 0 if it has no path."""
        (top, bottom), profits = self.gain_unit.as_integer_ratio(), enumerate(self.problem.profit)
        return np.array(
            [profit * bottom / top if d in self.routable else 0 for d, profit in profits]
        )

    def offer_routing(self, routing: Routing, source: str = "") -> None:
        routing = self.protect(routing)
        served, profit = priority = self.objectives.priority(routing)
        if priority < (self._priority[0], self.floor) and profit <= self.profit:
            return
        if not self.problem.admits(routing):
            return
        rank = self._rank(routing)
        with self._lock:
            improved = profit > self.profit
            if (-profit, rank) < (-self.profit, self._best_rank):
                self.routing, self._best_rank, self.profit = routing, rank, profit
                self._settle_bound()
            if priority > self._priority or (priority == self._priority and rank < self._lead_rank):
                serves_more = served > self._priority[0]
                self.leader, self._lead_rank, self._priority = routing, rank, priority
                if serves_more or -self.chosen_rank.less_profit < self.floor:
                    self.chosen, self.chosen_rank = routing, rank
            if priority >= (self._priority[0], self.floor) and rank < self.chosen_rank:
                self.chosen, self.chosen_rank = routing, rank
            if improved:
                self.on_improvement(source)

    def offer_bound(self, bound: int, source: str) -> None:
        with self._lock:
            if source not in self._refuted:
                before, self._bounds[source] = (
                    self.bound,
                    min(bound, self._bounds.get(source, bound)),
                )
                self._settle_bound()
                if self.bound < before:
                    self.on_improvement(source)

    def offer_cost_bound(self, bound: int) -> None:
        with self._lock:
            self.cost_bound = max(self.cost_bound, bound)

    def offer_duals(self, duals: Duals) -> None:
        """The best are kept, also if another kind of bound is tighter."""
        with self._lock:
            if self._duals is None or duals.value < self._duals.value:
                self._duals = duals

    def certificate(self) -> dict[str, Any]:
        """It is empty if no multipliers prove less than the traffic that has a path."""
        problem, offered = self.problem, self.problem.profit_of(self.routable)
        best = Fraction(self._duals.value) * self.gain_unit // 1 if self._duals else offered
        if self._cheap_bound < min(best, offered):
            self.offer_duals(cheap_duals(problem, self._hops, self.gain_unit))
        if self._duals is None or self._duals.value >= offered / self.gain_unit:
            return {}
        return certificate_of(problem, self._duals, self.gain_unit)

    def path_table(self, routing: Routing) -> Array:
        """With room for generous detours, but not as wide as the network is large."""
        longest = max(self._longest_path, *map(len, routing.values()), 0)
        demands = len(self.problem.bandwidth)
        grown = longest + min(longest, _SPARE_ENTRIES // max(demands, 1))
        width = min(max(self.problem.nodes, 1), max(2 * self._longest_path, grown) + _SPARE_HOPS)
        if self.problem.protected:  # a ring can be far longer than any shortest path
            width = 2 * max(width, min(self.problem.nodes, _SPARE_ENTRIES // demands))
        paths = np.zeros((demands, width), np.uint32)
        for demand, arcs in routing.items():
            paths[demand, : len(arcs) + 1] = len(arcs), *arcs
        return paths

    def figures(self) -> dict[str, Any]:
        """In the user's units, by the names that `Progress` has for them."""
        with self._lock:
            routing, profit, bound = self.routing, self.profit, self.bound
        return self.problem.figures(routing, profit) | {
            "upper_bound": self.problem.profit_amount(bound)
        }

    def plan(self, *, cut_short: bool) -> Plan:
        cut_short = cut_short and not self.gap_is_closed
        plan = self.problem.plan(self.chosen, bound=self.bound, cut_short=cut_short)
        proved_by = _PROVED_BY.get(self.bound_source, self.bound_source)
        plan = replace(plan, proved_by=proved_by, certificate=self.certificate())
        cost, amount = self.chosen_rank.secondary[-1], self.problem.cost_amount
        if self.objectives.replanning and cost:
            return plan
        if self.cost_bound > cost:
            _warn_of_a_wrong_bound(
                f"costs {amount(cost)}, below the bound {amount(self.cost_bound)}"
            )
            self.cost_bound = 0
        return replace(plan, cost=amount(cost), cost_bound=amount(self.cost_bound))

    def _rank(self, routing: Routing) -> _Rank:
        values, hops = self.objectives.values(routing), sum(map(len, routing.values()))
        spent = int(self.objectives.spent_backups(routing).sum())
        secondary = (spent, *self.objectives.in_order(values))
        return _Rank(secondary, -self.problem.profit_of(routing), values.length, hops)

    def _settle_bound(self) -> None:
        """The least bound counts. A source that a plan contradicts is never believed again."""
        for source in [s for s, bound in self._bounds.items() if bound < self.profit]:
            self._refuted.add(source)
            profit, bound = map(self.problem.profit_amount, (self.profit, self._bounds.pop(source)))
            _warn_of_a_wrong_bound(f"reaches {profit}, above the bound {bound} from {source}")
        self.bound_source, self.bound = min(self._bounds.items(), key=lambda item: item[1])
        problem = self.problem
        if problem.profit_scale == 1:
            least = math.ceil(self.bound * (1 - self.max_gap))
            self.target[0] = least + problem.bonuses
        else:  # rounded-up profits would reach a bound too soon, unless it is to carry them all
            self.target[0] = problem.network.demands["worth"][list(self.routable)].sum()


def _median_rate(items: list[tuple[int, int]]) -> Fraction:
    """Of (profit, size) items, weighted by profit."""
    ascending = by_decreasing_rate(items)[::-1]
    totals = list(accumulate(profit for profit, _ in ascending))
    return Fraction(*ascending[bisect_left(totals, Fraction(totals[-1], 2))])


def _warn_of_a_wrong_bound(what: str) -> None:
    advice = "That bound is wrong and was dropped; please report this as a bug in optopo"
    logger.warning("warning: a plan %s. %s", what, advice)
