"""Inserting demands one by one, which gives protection to the plans of phases that lack it.

The heuristic, the split flows and the rounding give every demand one path. Their protected demands
are taken off and put back on two paths, if need be at the expense of others.
"""

import numpy as np

from optopo.methods.tuning import Tuning

from ..incumbent import Incumbent
from ..kernel.jit import Array, as_int, entry
from ..kernel.state import NOTHING, Network, State
from ..problem import Routing, routing_of
from .annealer import Annealer
from .chain import commit, put, roll_back, unroute
from .moves import Worker, fitting_route, insert_ejecting, sort_removed
from .routing import RoutingTables, new_routing_tables

_TRIES = 8
# Where many demands are protected, ejecting for each would take longer than annealing does.
_MOST_EJECTED = 2_000


class Inserter:
    """Its result depends on the arguments alone, so any thread may ask at any time."""

    def __init__(self, incumbent: Incumbent) -> None:
        rng, self._problem = np.random.default_rng(0), incumbent.problem
        self._maker = Annealer(incumbent, new_routing_tables(self._problem, rng), rng, Tuning())

    def protected(self, routing: Routing) -> Routing:
        if not (single := self._problem.lacking_protection(routing)):
            return routing
        kept = {demand: path for demand, path in routing.items() if demand not in single}
        return self._inserted(kept, single, self._problem.empty_state(), _MOST_EJECTED)

    def routed_on(self, links: Array, demands: set[int]) -> Routing:
        return self._inserted({}, demands, self._problem.empty_state(links), 0)

    def _inserted(self, start: Routing, demands: set[int], empty: State, ejected: int) -> Routing:
        worker = self._maker.new_worker(self._maker.incumbent.path_table(start), empty)
        worker.chain.rng[0] = 1
        order = np.array([d for d in self._problem.routing_order() if d in demands], np.int64)
        _insert_each(self._problem.network, self._maker.tables, worker, order, ejected)
        return routing_of(worker.chain.paths)


@entry
def _insert_each(
    network: Network, tables: RoutingTables, worker: Worker, demands: Array, may_eject: int
) -> None:
    chain, totals, none = worker.chain, worker.chain.totals[0], as_int(NOTHING)
    for demand in demands:
        for attempt in range(_TRIES):
            before = totals.worth
            unroute(network, chain, demand)
            if may_eject > 0 and attempt % 2:
                insert_ejecting(network, tables, worker, demand, none)
                may_eject -= totals.touched
            for waiting in worker.waiting[: sort_removed(network, worker)[0]]:
                if fitting_route(network, tables, worker, waiting.demand, none):
                    put(network, chain, waiting.demand, worker.router.path)
            if totals.worth > before and totals.spent <= network.budget:
                commit(network, chain)
                break
            roll_back(network, chain)
