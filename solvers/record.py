"""The best plan and the best bound of a run, which several threads may be improving."""

import logging
import threading
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from optopo.plan import Plan
from optopo.support.progress import Progress

from .cheap_bounds import cheap_bound, fewest_hops
from .kernel.jit import Array
from .problem import Problem, Routing
from .run import Run
from .wishes import Bill, Wishes

_SPARE_HOPS = 16


class _Rank(NamedTuple):
    """Of a plan that carries enough. The least is the best."""

    bill: Bill
    less_carried: int
    hops: int


class Record:
    """``routing`` carries most. ``chosen`` is the answer, which may give some up for the wishes.

    ``enough[0]`` is the bound for compiled code, which stops when a plan reaches it. No plan that
    carries enough costs less than ``cost_bound``.
    """

    def __init__(self, problem: Problem, wishes: Wishes | None = None) -> None:
        self.problem, self.wishes = problem, wishes or Wishes(problem)
        self.routing: Routing = {}
        self.chosen: Routing = {}
        self.cost_bound = 0
        self.carried = 0
        self.stage = "search"
        hops = fewest_hops(problem)
        self.worthwhile = frozenset(demand for demand in hops if problem.bandwidth[demand])
        self._longest_path = max(*hops.values(), *map(len, self.wishes.old_paths.values()), 0, 0)
        self.fewest_hops_in_all = sum(hops.values())
        self.enough = np.zeros(1, np.int64)
        self._bounds = {"offered traffic": problem.carried(self.worthwhile)}
        self._discredited: set[str] = set()
        self._best_rank = self.chosen_rank = _Rank(self.wishes.bill({}), 0, 0)
        self._lock = threading.Lock()
        self.offer_bound(cheap_bound(problem, hops), "cheap bound")

    @property
    def proven(self) -> bool:
        with self._lock:
            return self.carried == self.bound

    @property
    def floor(self) -> int:
        return self.wishes.floor(self.carried)

    def offer_routing(self, routing: Routing) -> None:
        if (carried := self.problem.carried(routing)) < self.floor:
            return
        rank = _Rank(self.wishes.bill(routing), -carried, sum(map(len, routing.values())))
        with self._lock:
            if (-carried, rank) < (-self.carried, self._best_rank):
                self.routing, self._best_rank, self.carried = routing, rank, carried
                self._settle_bound()
            if -self.chosen_rank.less_carried < self.floor:
                self.chosen, self.chosen_rank = self.routing, self._best_rank
            if carried >= self.floor and rank < self.chosen_rank:
                self.chosen, self.chosen_rank = routing, rank

    def offer_bound(self, bound: int, source: str) -> None:
        with self._lock:
            if source not in self._discredited:
                self._bounds[source] = min(bound, self._bounds.get(source, bound))
                self._settle_bound()

    def path_table(self, routing: Routing) -> Array:
        """With room for generous detours, but not as wide as the network is large."""
        longest = max(self._longest_path, *map(len, routing.values()), 0)
        width = min(self.problem.nodes, 2 * longest + _SPARE_HOPS)
        paths = np.zeros((len(self.problem.bandwidth), width), np.uint32)
        for demand, arcs in routing.items():
            paths[demand, : len(arcs) + 1] = len(arcs), *arcs
        return paths

    def status(self, run: Run) -> Progress:
        fraction = min(1.0, run.elapsed / run.time_limit) or None
        amount = self.problem.amount
        return Progress(self.stage, fraction, amount(self.carried), amount(self.bound))

    def plan(self, *, cut_short: bool) -> Plan:
        plan = self.problem.plan(
            self.chosen, bound=self.bound, cut_short=cut_short and not self.proven
        )
        plan = replace(plan, proved_by=self._source)
        cost, amount = self.chosen_rank.bill.cost, self.wishes.cost_amount
        if 0 < self.cost_bound <= cost:
            return replace(plan, cost=amount(cost), cost_bound=amount(self.cost_bound))
        return plan if cost else replace(plan, cost=0.0, cost_bound=0.0)

    def _settle_bound(self) -> None:
        """The least bound counts. A source that a plan contradicts is never believed again."""
        for source in [s for s, bound in self._bounds.items() if bound < self.carried]:
            self._discredited.add(source)
            logging.getLogger("optopo").warning(
                "warning: a plan carries %s, above the bound %s from %s. That bound is wrong and "
                "was dropped; please report this as a bug in optopo",
                *map(self.problem.amount, (self.carried, self._bounds.pop(source))),
                source,
            )
        self._source, self.bound = min(self._bounds.items(), key=lambda item: item[1])
        # Rounded-up bandwidths would reach a bound too soon, unless it is to carry them all.
        bandwidth = self.problem.network.demands["bandwidth"]
        exact = self.problem.coarseness == 1
        self.enough[0] = self.bound if exact else bandwidth[list(self.worthwhile)].sum()
