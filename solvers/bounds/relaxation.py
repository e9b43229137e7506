"""The relaxation in which flows may split, summed over the demands of each source, on HiGHS.

y[l]     link l is formed
z[d]     demand d is carried
f[s, a]  the flow from source s on arc a

What returns to a source is a flow of its own, drawn from the source and loaded on the reverse
arcs, so it may take another way. Hop limits are dropped. Each step only widens the feasible set, so
its optimum is a valid bound.
"""

from collections.abc import Callable, Sequence

import highspy
import numpy as np

from ..highs import look_for_proof
from ..kernel.jit import Array
from ..problem import Problem
from ..provers.rounding import FINEST_IN_FLOATS, Objective, grain
from .program import Program, branching_bound


class Relaxation:
    def __init__(self, problem: Problem, demands: Sequence[int]) -> None:
        self.problem = problem
        self.bandwidth = {demand: problem.bandwidth[demand] for demand in demands}

    def linear_bound(self, seconds: float, stopped: Callable[[], bool]) -> int | None:
        """The bound with every choice fractional; a weaker one if the solver is stopped early."""
        flows = _Flows(self.problem, worth=self.bandwidth, step=1)
        highs = flows.on_highs(seconds)
        highs.setOptionValue("solver", "ipm")
        highs.setOptionValue("run_crossover", "off")
        highs.setOptionValue("presolve", "off")  # without crossover, undoing it loses the duals
        highs.cbIpmInterrupt += lambda event: event.interrupt(stopped())
        highs.run()
        prices = -np.array(highs.getSolution().row_dual)
        bound = flows.bound_from(prices) if len(prices) == len(flows.limit) else None
        return None if bound is None else flows.whole_worth(bound)

    def bound_above(
        self, least: int, seconds: float, stopped: Callable[[], bool]
    ) -> tuple[int | None, bool]:
        """Branch on links and demands, among the solutions that carry at least ``least``.

        Returns a bound, if it learnt one, and whether there is no such solution. Nothing verifies
        the solver here, so it gets only numbers that it can tell apart.
        """
        objective = Objective.around((), self.bandwidth, FINEST_IN_FLOATS)
        step = grain(max(self.problem.capacity), FINEST_IN_FLOATS)
        flows = _Flows(self.problem, objective.worth, step)
        cutoff = (objective.least_worth(least) - 0.5) / flows.unit_of_worth
        # As a row, the cutoff lets presolve see which demands must be carried, and cut deeper.
        flows.add_terms(flows.add_rows(np.array([-cutoff])), flows.z, -flows.gain[flows.z])

        highs = flows.on_highs(seconds, whole=np.append(flows.y, flows.z))
        look_for_proof(highs, -cutoff)
        highs.cbMipInterrupt += lambda event: event.interrupt(stopped())
        highs.run()
        if highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
            return least - 1, True
        if (gain := branching_bound(highs)) is None:
            return None, False
        return max(least - 1, objective.most_value(flows.whole_worth(gain))), False


class _Flows(Program):
    """The program, with bandwidths and capacities rounded down to multiples of ``step``.

    Flows and gains are measured in largest demands, which keeps absolute tolerances meaningful.
    """

    def __init__(self, problem: Problem, worth: dict[int, int], step: int) -> None:
        super().__init__()
        self.problem, self.arcs = problem, problem.network.arcs
        self.unit_of_worth = max(worth.values())
        ways = [problem.ways[demand] for demand in worth]
        self.demand_of, returns = np.nonzero([[there > 0, back > 0] for there, back in ways])
        self.requests = problem.network.demands[list(worth)][self.demand_of]
        sizes = [size // step for both in ways for size in both if size]
        unit_of_flow = max(*sizes, 1)
        self.size = _in_units(sizes, unit_of_flow)
        widths = _in_units([capacity // step for capacity in problem.capacity], unit_of_flow)
        self.capacity = widths[self.arcs["link"]]
        flows, self.source_of = np.unique(
            2 * self.requests["source"] + returns, return_inverse=True
        )
        self.returns = flows % 2 == 1
        sent = np.bincount(self.source_of, self.size)

        gain = _in_units(list(worth.values()), self.unit_of_worth)
        self.y = self.add_columns(top=np.ones(len(problem.capacity)))
        self.z = self.add_columns(top=np.ones(len(worth)), gain=gain)
        self.f = self.add_columns(top=np.minimum.outer(sent, self.capacity))
        self._conserve_flow()
        self._respect_capacity()
        self._respect_interfaces()

    def _conserve_flow(self) -> None:
        """A source's flow out of a node, less that into it, is what its demands send there."""
        balance = self.add_rows(np.zeros((len(self.f), self.problem.nodes)), equations=True)
        self.add_terms(balance[:, self.arcs["tail"]], self.f, 1.0)
        self.add_terms(balance[:, self.arcs["head"]], self.f, -1.0)
        carried = self.z[self.demand_of]
        self.add_terms(balance[self.source_of, self.requests["source"]], carried, -self.size)
        self.add_terms(balance[self.source_of, self.requests["target"]], carried, self.size)

    def _respect_capacity(self) -> None:
        """An arc carries at most its capacity times the share of its link that is formed."""
        load = self.add_rows(np.zeros(len(self.arcs)))
        self.add_terms(
            np.where(self.returns[:, None], load[self.arcs["reverse"]], load), self.f, 1.0
        )
        self.add_terms(load, self.y[self.arcs["link"]], -self.capacity)

    def _respect_interfaces(self) -> None:
        """A link that is not fixed takes a spare interface from the pool at each of its ends."""
        pools, optional = self.add_rows(self.problem.spare_interfaces), ~self.problem.fixed
        for end in ("pool", "far_pool"):
            self.add_terms(pools[self.problem.network.links[end][optional]], self.y[optional], 1.0)

    def whole_worth(self, gain: float) -> int:
        """Rounded down, since every plan's worth is a whole number."""
        top, bottom = float(gain).as_integer_ratio()
        return top * self.unit_of_worth // bottom


def _in_units(numbers: list[int], unit: int) -> Array:
    """Divided one by one, because they may be too long for an array of integers."""
    return np.array([number / unit for number in numbers])
