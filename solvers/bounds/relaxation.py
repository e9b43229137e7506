"""The relaxation in which flows may split, summed over the demands of each source, on HiGHS.

Columns are y (a link is formed), z (a demand is carried) and f (flow from a source on an arc).
Hop limits are dropped. Each step only widens the feasible set, so its optimum is a valid bound.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any

import highspy
import numpy as np

from ..highs import look_for_proof, new_highs
from ..kernel.jit import Array
from ..problem import Problem

# Slack for the rounding in our own arithmetic, and for the tolerances of branch and bound.
_ARITHMETIC_ERROR = 1e-11
_SOLVER_ERROR = 1e-6
_ENDED_IN_GOOD_ORDER = (
    highspy.HighsModelStatus.kOptimal,
    highspy.HighsModelStatus.kTimeLimit,
    highspy.HighsModelStatus.kInterrupt,
)


class Relaxation:
    """Minimise ``cost . x``, with ``0 <= x <= top`` and ``A x <= limits``, first rows equal."""

    def __init__(self, problem: Problem, demands: Sequence[int]) -> None:
        network, arcs = problem.network, problem.network.arcs
        requests = network.demands[list(demands)]
        # Measuring in largest demands keeps the solver's absolute tolerances meaningful.
        self.scale = max(problem.bandwidth[demand] for demand in demands)
        size = np.array([problem.bandwidth[demand] / self.scale for demand in demands])
        capacity = np.array([units / self.scale for units in problem.capacity])[arcs["link"]]
        sources, source_of = np.unique(requests["source"], return_inverse=True)

        y = np.arange(len(network.links))
        z = len(y) + np.arange(len(demands))
        self.choices = len(y) + len(z)
        f = self.choices + np.arange(len(sources) * len(arcs)).reshape(len(sources), -1)
        balance = np.arange(len(sources) * problem.nodes).reshape(len(sources), -1)
        load = balance.size + np.arange(len(arcs))
        pool = balance.size + len(arcs) + np.arange(len(problem.spare_interfaces))
        optional = ~problem.fixed
        self._assemble(
            (balance[:, arcs["tail"]], f, 1.0),
            (balance[:, arcs["head"]], f, -1.0),
            (balance[source_of, requests["source"]], z, -size),
            (balance[source_of, requests["target"]], z, size),
            (load, f, 1.0),
            (load, y[arcs["link"]], -capacity),
            (pool[network.links["pool"][optional]], y[optional], 1.0),
            (pool[network.links["far_pool"][optional]], y[optional], 1.0),
        )
        self.equations = balance.size
        self.limits = np.concatenate([np.zeros(balance.size + len(arcs)), problem.spare_interfaces])
        self.cost = np.concatenate([np.zeros(len(y)), -size, np.zeros(f.size)])
        sent = np.bincount(source_of, size)
        self.top = np.concatenate([np.ones(self.choices), np.minimum.outer(sent, capacity).ravel()])

    def linear_bound(self, seconds: float, stopped: Callable[[], bool]) -> int | None:
        """The bound with every choice fractional; a weaker one if the solver is stopped early."""
        highs = self._load(seconds)
        highs.setOptionValue("solver", "ipm")
        highs.setOptionValue("run_crossover", "off")
        highs.setOptionValue("presolve", "off")  # without crossover, undoing it loses the duals
        highs.cbIpmInterrupt += lambda event: event.interrupt(stopped())
        highs.run()
        prices = -np.array(highs.getSolution().row_dual)
        return self._certified(prices) if len(prices) == len(self.limits) else None

    def bound_above(
        self, least: int, seconds: float, stopped: Callable[[], bool]
    ) -> tuple[int | None, bool]:
        """Branch on links and demands, among the solutions that carry at least ``least``.

        Returns a bound, if it learnt one, and whether there is no such solution.
        """
        highs = self._load(seconds)
        columns = np.arange(self.choices, dtype=np.int32)
        highs.changeColsIntegrality(self.choices, columns, np.ones(self.choices, np.uint8))
        cutoff = -(least - 0.5) / self.scale
        # As a row, the cutoff lets presolve see which demands must be carried, and cut deeper.
        highs.addRow(-np.inf, cutoff, self.choices, columns, self.cost[: self.choices])
        look_for_proof(highs, cutoff)
        highs.cbMipInterrupt += lambda event: event.interrupt(stopped())
        highs.run()
        if highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
            return self._units(-cutoff * (1 + _SOLVER_ERROR)), True
        value = -highs.getInfo().mip_dual_bound
        if highs.getModelStatus() not in _ENDED_IN_GOOD_ORDER or not math.isfinite(value):
            return None, False
        return self._units(max(value, -cutoff) * (1 + _SOLVER_ERROR)), False

    def _certified(self, prices: Array) -> int | None:
        """Weak duality, which holds for any row prices, however well the solver did."""
        prices[self.equations :] = np.maximum(prices[self.equations :], 0)
        terms = self.values * prices[self.rows]
        profit = -self.cost - np.bincount(self.columns, terms, len(self.cost))
        bound = prices @ self.limits + np.maximum(profit, 0) @ self.top
        bound += _ARITHMETIC_ERROR * (bound + np.abs(terms) @ self.top[self.columns])
        return self._units(bound) if math.isfinite(bound) else None

    def _units(self, value: float) -> int:
        """Rounded down, since every throughput is a whole number of units."""
        top, bottom = float(value).as_integer_ratio()
        return top * self.scale // bottom

    def _assemble(self, *blocks: tuple[Array, Array, Array | float]) -> None:
        parts = [[part.ravel() for part in np.broadcast_arrays(*block)] for block in blocks]
        rows, columns, values = (np.concatenate(part) for part in zip(*parts, strict=True))
        order = np.argsort(columns, kind="stable")
        self.rows, self.columns, self.values = rows[order], columns[order], values[order]

    def _load(self, seconds: float) -> Any:
        model = highspy.HighsLp()
        model.num_col_, model.num_row_ = len(self.cost), len(self.limits)
        model.col_cost_, model.col_upper_ = self.cost, self.top
        model.col_lower_ = np.zeros(len(self.cost))
        model.row_upper_ = self.limits
        model.row_lower_ = np.where(np.arange(len(self.limits)) < self.equations, 0, -np.inf)
        model.a_matrix_.start_ = np.searchsorted(self.columns, np.arange(len(self.cost) + 1))
        model.a_matrix_.index_, model.a_matrix_.value_ = self.rows, self.values
        highs = new_highs(seconds)
        highs.passModel(model)
        return highs
