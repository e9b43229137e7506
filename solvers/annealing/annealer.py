"""What the annealers share: making chains, and advancing them on several threads."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from optopo.methods.tuning import Tuning

from ..clock import now
from ..incumbent import Incumbent
from ..kernel.jit import Array
from ..kernel.state import State
from ..problem import Routing, routing_of
from ..run import Run
from ..threads import in_parallel
from .built import new_built
from .chain import MOST_TOUCHED, new_chain
from .moves import WAITING, Worker
from .routing import RoutingTables, new_router

# A small profit is this many times the one that this share of the demands do not exceed.
_SMALL_FACTOR, _SMALL = 4, 0.2


class Annealer:
    """A maker of chains, each with its own random numbers, so that threads change no result.

    Temperatures fall from the scale of the ``mean_profit`` to that of a ``small_profit``, so that
    demands of any profit are decided in turn.
    """

    def __init__(
        self, incumbent: Incumbent, tables: RoutingTables, rng: np.random.Generator, tuning: Tuning
    ) -> None:
        self.incumbent, self.tables, self.rng, self.tuning = incumbent, tables, rng, tuning
        self.demands = len(incumbent.routable)
        problem, routable = (
            incumbent.problem,
            incumbent.problem.network.demands[list(incumbent.routable)],
        )
        self.mean_bandwidth = max(float(routable["bandwidth"].mean()), 1.0)
        profits = routable["worth"] % problem.bonus
        profits = profits[profits > 0] if profits.any() else np.ones(1)
        self.mean_profit = self.small_profit = float(profits.mean())
        if problem.has_profits:
            self.small_profit = min(self.mean_profit, _SMALL_FACTOR * np.quantile(profits, _SMALL))
        self.seconds_a_round = 1e-3  # until measured

    def new_worker(self, paths: Array, empty: State | None = None) -> Worker:
        problem = self.incumbent.problem
        chain = new_chain(problem, paths, empty)
        chain.rng[0] = self.rng.integers(2**63)
        router = new_router(problem, paths.shape[1], chain.degrees)
        return Worker(
            chain, router, np.zeros(MOST_TOUCHED, WAITING), new_built(problem, chain.state)
        )

    def advance(
        self, team: ThreadPoolExecutor, run: Run, jobs: Sequence[Callable[[], int]]
    ) -> None:
        """Share the jobs out among the free threads. Each returns the rounds that it has done."""
        queue, done = iter(jobs), []
        threads, began = min(run.free_threads, len(jobs)), now()
        in_parallel(team, [lambda: done.extend([job() for job in queue])] * threads)
        if sum(done):
            self.seconds_a_round = (now() - began) * threads / sum(done)


def what_still_fits(incumbent: Incumbent) -> Routing:
    """As much of the earlier plan as today's network holds, those of most worth first."""
    old_paths = incumbent.path_table(incumbent.objectives.old_paths)
    return routing_of(new_chain(incumbent.problem, old_paths).paths)
