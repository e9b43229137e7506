"""The best plan and the best bound of a run, which several threads may be improving."""

import logging
import threading
from dataclasses import replace
from itertools import chain

import numpy as np

from optopo.plan import Plan
from optopo.support.progress import Progress

from .cheap_bounds import cheap_bound, fewest_hops
from .kernel.jit import Array
from .problem import Problem, Routing
from .run import Run

_SPARE_HOPS = 16


class Record:
    """``enough[0]`` is the bound for compiled code, which stops when a plan reaches it."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.routing: Routing = {}
        self.carried = 0
        self.stage = "search"
        hops = fewest_hops(problem)
        self.worthwhile = frozenset(demand for demand in hops if problem.bandwidth[demand])
        self._longest_shortest_path = max(hops.values(), default=0)
        self.fewest_hops_in_all = sum(hops.values())
        self.enough = np.zeros(1, np.int64)
        self._bounds = {"offered traffic": problem.carried(self.worthwhile)}
        self._discredited: set[str] = set()
        self._rank = self._rank_of(self.routing)
        self._lock = threading.Lock()
        self.offer_bound(cheap_bound(problem, hops), "cheap bound")

    @property
    def proven(self) -> bool:
        with self._lock:
            return self.carried == self.bound

    def offer_routing(self, routing: Routing) -> None:
        """Keep the plan with most throughput, then with fewest links, then with fewest hops."""
        if self.problem.carried(routing) < self.carried:
            return
        rank = self._rank_of(routing)
        with self._lock:
            if rank > self._rank:
                self.routing, self._rank, self.carried = routing, rank, rank[0]
                self._settle_bound()

    def offer_bound(self, bound: int, source: str) -> None:
        with self._lock:
            if source not in self._discredited:
                self._bounds[source] = min(bound, self._bounds.get(source, bound))
                self._settle_bound()

    def path_table(self, routing: Routing) -> Array:
        """With room for generous detours, but not as wide as the network is large."""
        longest = max(self._longest_shortest_path, *map(len, routing.values()), 0)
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
        plan = self.problem.plan(self.routing, bound=self.bound, cut_short=cut_short)
        return replace(plan, proved_by=self._source)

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

    def _rank_of(self, routing: Routing) -> tuple[int, int, int]:
        arcs = np.fromiter(chain.from_iterable(routing.values()), np.intp)
        formed = self.problem.fixed.copy()
        formed[self.problem.network.arcs["link"][arcs]] = True
        return self.problem.carried(routing), -int(formed.sum()), -len(arcs)
