"""The relaxation in which flows may split, summed over the demands of each source, on HiGHS.

What returns to a source is a commodity of its own, so it may take another way. Hop limits are
dropped. Each step only widens the feasible set, so its optimum is a valid bound.
"""

import highspy
import numpy as np

from ..duals import Duals
from ..highs import look_for_proof
from ..incumbent import Incumbent
from ..kernel.jit import Array
from ..problem import Problem
from ..provers.scaling import MAX_FLOAT_COEFFICIENT, ScaledObjective, scale_for
from ..run import Run
from .flows import NO_POOL, FlowNetwork, FlowProgram, Shipments
from .program import branching_bound


class Relaxation:
    def __init__(self, incumbent: Incumbent) -> None:
        self.incumbent, self.problem = incumbent, incumbent.problem
        self.profits = {d: self.problem.profit[d] for d in sorted(incumbent.routable)}

    def linear_bound(self, run: Run) -> int | None:
        """The bound with every choice fractional; a weaker one if the solver is stopped early.

        The incumbent is given its multipliers.
        """
        flows = self._program(self.profits, rounded=False)
        highs = flows.on_highs(run)
        highs.setOptionValue("solver", "ipm")
        highs.setOptionValue("run_crossover", "off")
        highs.setOptionValue("presolve", "off")  # without crossover, undoing it loses the duals
        highs.run()
        duals = -np.array(highs.getSolution().row_dual)
        bound = flows.bound_from(duals) if len(duals) == len(flows.limit) else None
        if bound is None:
            return None
        problem, (arc, pool, budget) = self.problem, flows.multipliers(duals)
        most = max(self.profits.values())
        flow_unit = max(max(problem.ways[demand]) for demand in self.profits) or 1
        gain = float(most / self.incumbent.gain_unit)
        rate = float(most * problem.kernel_scale / (self.incumbent.gain_unit * flow_unit))
        self.incumbent.offer_duals(Duals(bound * gain, arc * rate, pool * gain, budget * gain))
        return _whole(bound, most)

    def bound_above(self, least: int, run: Run) -> tuple[int | None, bool]:
        """Branch on links and demands, among the solutions that earn at least ``least``.

        Returns a bound, if it learnt one, and whether there is no such solution. Nothing verifies
        the solver here, so it gets only numbers that it can tell apart.
        """
        objective = ScaledObjective.around((), self.profits, MAX_FLOAT_COEFFICIENT)
        flows, unit = self._program(objective.worth, rounded=True), max(objective.worth.values())
        cutoff = (objective.least_worth(least) - 0.5) / unit
        # As a constraint, the cutoff lets presolve see which demands must be carried.
        flows.add_terms(flows.add_rows(np.array([-cutoff])), flows.z, -flows.gain[flows.z])

        highs = flows.on_highs(run, whole=np.append(flows.y, flows.z))
        look_for_proof(highs, -cutoff)
        highs.run()
        if highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
            return least - 1, True
        if (gain := branching_bound(highs)) is None:
            return None, False
        return max(least - 1, objective.most_value(_whole(gain, unit))), False

    def _program(self, worth: dict[int, int], *, rounded: bool) -> FlowProgram:
        """If ``rounded``, bandwidths, capacities and costs are rounded down to coarse steps.

        Flows and gains are measured in largest demands, which keeps absolute tolerances meaningful.
        """
        problem, arcs = self.problem, self.problem.network.arcs
        scale = scale_for(max(problem.capacity), MAX_FLOAT_COEFFICIENT) if rounded else 1
        shares = coarse_shares(problem) if rounded and problem.budget else problem.budget_shares
        ways = [problem.ways[demand] for demand in worth]
        demand, returns = np.nonzero([[forward > 0, reverse > 0] for forward, reverse in ways])
        requests = problem.network.demands[list(worth)][demand]
        sizes = [size // scale for both in ways for size in both if size]
        unit = max([*sizes, 1])
        network = FlowNetwork(
            problem.nodes,
            tail=arcs["tail"],
            head=arcs["head"],
            reverse=arcs["reverse"],
            link=arcs["link"],
            capacity=_in_units([size // scale for size in problem.capacity], unit)[arcs["link"]],
            copies=problem.formable.astype(float),
            pools=np.where(problem.fixed, NO_POOL, problem.pools),
            spare=problem.spare_interfaces,
            budget_shares=shares if problem.budget else None,
            wired=problem.wired[arcs["link"]],
        )
        ends = requests["source"], requests["target"]
        shipments = Shipments(demand, *ends, _in_units(sizes, unit), returns, requests["protected"])
        gain = _in_units(list(worth.values()), max(worth.values()))
        program = FlowProgram(network, shipments, np.ones(len(worth)), gain)
        program.require(np.flatnonzero([demand in problem.required for demand in worth]))
        return program


def coarse_shares(problem: Problem) -> Array:
    """The links' shares of the budget, rounded down to steps that a solver can tell apart."""
    budget = problem.budget or 1
    step = scale_for(budget, MAX_FLOAT_COEFFICIENT)
    return _in_units([min(cost, budget) // step for cost in problem.costs], budget // step)


def _whole(gain: float, unit: int) -> int:
    """Rounded down, since every plan's worth is a whole number."""
    top, bottom = float(gain).as_integer_ratio()
    return top * unit // bottom


def _in_units(numbers: list[int], unit: int) -> Array:
    """Divided one by one, because they may be too long for an array of integers."""
    return np.array([number / unit for number in numbers])
