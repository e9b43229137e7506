"""What the phases of one run share."""

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from ..annealing.cost import CostAnnealer
from ..annealing.insertion import Inserter
from ..annealing.population import Population
from ..annealing.routing import RoutingTables, new_routing_tables
from ..bounds.lagrangian import LagrangianRelaxation
from ..exchange.cost import BudgetExchange, ConnectivityExchange, CostExchange
from ..incumbent import BOTTLENECK_BOUND, Incumbent
from ..problem import Routing
from .options import Options

if TYPE_CHECKING:  # it loads HiGHS
    from ..exchange.benders import Benders


class SolverState:
    """What a run's phases share. The annealers are made on first use: many runs need none.

    The phases on the two threads share only the ``incumbent``, which has a lock, and
    ``lagrangian``, which the background thread replaces and nobody changes. ``benders`` is the
    background thread's, and all else is the main thread's.
    """

    def __init__(self, incumbent: Incumbent, options: Options | None = None) -> None:
        self.incumbent, self.options = incumbent, options or Options()
        self.tuning, self.rng = self.options.tuning, np.random.default_rng(self.options.seed)
        self.start: Routing = {}  # the incumbent as the present step began
        self.lagrangian: LagrangianRelaxation | None = None
        self.benders: Benders | None = None
        self.changes_are_proven = False
        if incumbent.problem.protected & incumbent.routable:
            incumbent.protect = self.inserter.protected

    @cached_property
    def inserter(self) -> Inserter:
        return Inserter(self.incumbent)

    @cached_property
    def population(self) -> Population:
        return Population(self.incumbent, self._tables, self.rng, self.tuning)

    @cached_property
    def cost_annealer(self) -> CostAnnealer:
        return CostAnnealer(self.incumbent, self._tables, self.rng, self.tuning)

    @cached_property
    def cost_exchange(self) -> CostExchange:
        return CostExchange(self.cost_annealer)

    @cached_property
    def budget_exchange(self) -> BudgetExchange:
        return BudgetExchange(self.cost_annealer)

    @cached_property
    def connectivity_exchange(self) -> ConnectivityExchange:
        return ConnectivityExchange(self.cost_annealer, self.inserter)

    @cached_property
    def _tables(self) -> RoutingTables:
        return new_routing_tables(self.incumbent.problem, self.rng)

    def has_routable_demands(self) -> bool:
        return bool(self.incumbent.routable)

    def numbers_are_exact(self) -> bool:
        problem = self.incumbent.problem
        return self.has_routable_demands() and problem.kernel_scale == problem.profit_scale == 1

    def gap_is_tiny(self) -> bool:
        """Whether the gap is so far below a demand's profit that only polishing can close it."""
        incumbent = self.incumbent
        gap = (incumbent.bound - incumbent.profit) / incumbent.problem.profit_scale
        return (
            self.has_routable_demands()
            and gap <= self.tuning.lowest_temperature * self.population.small_profit
        )

    def relaxation_can_gain(self) -> bool:
        """The linear relaxation gives no bound below what its fractional plan earns."""
        if self.lagrangian and self.incumbent.bound_source == BOTTLENECK_BOUND:
            return self.incumbent.bound >= self.lagrangian.profit()
        return self.has_routable_demands()

    def cost_is_unproven(self) -> bool:
        """Under ``give_up`` a proven cost is not the end: an equal one may carry more."""
        settled = self.incumbent.cost_is_proven and self.incumbent.objectives.kept_share == 1
        return self.has_routable_demands() and not (settled or self.changes_are_proven)

    def cost_can_be_proven(self) -> bool:
        """The least cost is defined only once the profit is proven."""
        return self.cost_is_unproven() and self.incumbent.proven
