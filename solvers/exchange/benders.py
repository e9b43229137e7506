"""A bound with whole links and split flows, by Benders decomposition.

To show that no topology earns a target, the master problem looks for a topology that satisfies
all cuts so far. Its flow is solved, and the dual gives a cut that it violates. When no topology is
left, the target is refuted. The master is solved by local search, or by HiGHS where that fails.
"""

import math

import highspy
import numpy as np

from ..bounds.program import Program
from ..bounds.relaxation import coarse_shares
from ..kernel.jit import Array
from ..run import Run
from .profit import TopologySearch

_SOURCE = "Benders bound"
_MOST_CUTS = 4_000
# A slight overload raises the multipliers slowly, so some batches of sweeps have a stiff penalty.
_SWEEPS, _STIFFNESS = 4, (1, 1, 1, 3, 10, 30, 30, 10, 3, 1, 1, 1) * 6
_ASCENT_STEPS, _TRIES = 20, 300
# Each target is this share of the way from the bound down to what a topology is known to earn.
_STEP, _STRAIGHT_SHARE = 0.4, 0.5
# As shares of the target: where the steps end, and the slack for rounding in our own sums.
_RESOLUTION, _SLACK = 1e-7, 1e-9
# The last batches do almost without the price on hops, to get the dual right to the last unit.
_BIASED_BATCHES, _LEAST_BIAS = 24, 0.005
# Sums of blocked demands are worked out up to this.
_LARGEST_SUM = 2**16


class Benders:
    """The master problem. By cut k, the links y earn at most ``constants[k] + slopes[k] @ y``."""

    def __init__(self, search: TopologySearch) -> None:
        self.search, self.problem, self.flow = search, search.problem, search.flow
        self.incumbent = search.incumbent
        self._unit = float(self.incumbent.gain_unit)
        self._constants: list[float] = []
        self._slopes: list[Array] = []
        self._reached = 0.0  # by some topology, as far as the cuts can tell

    def tighten(self, run: Run) -> None:
        """First try for the final bound at once. If that takes too long, lower it in steps."""
        if self._constants or not self._descend(run.part(_STRAIGHT_SHARE), step=1):
            self._descend(run, _STEP)

    def _descend(self, run: Run, step: float) -> bool:
        """Returns whether the bound has come as low as it can."""
        incumbent = self.incumbent
        formed = self.search.filled(self.problem.links_of(incumbent.routing))
        while not run.over:
            reached = self._reached = max(self._reached, incumbent.profit)
            least = math.floor(reached * (1 + _RESOLUTION)) + 1
            if least > incumbent.bound:
                return True
            target = max(least, math.floor(incumbent.bound - step * (incumbent.bound - reached)))
            formed, value = self._topology_that_earns(target, formed, run)
            if value is None:
                break
            if value == 0:
                incumbent.offer_bound(self._attainable(target - 1), _SOURCE)
            else:
                self._reached = max(value, target)
                self.search.adopt(formed, run)
        return False

    def _topology_that_earns(
        self, target: int, formed: Array, run: Run
    ) -> tuple[Array, float | None]:
        """With its value, which is 0 if there is no such topology and None if that is not known."""
        seen = set()
        while not run.over and len(self._constants) < _MOST_CUTS:
            if self._constants:
                cuts = self._normalised_cuts(target)
                formed, found = self._ascend(cuts, formed)
                if not found:
                    status, chosen = self._solve_master(cuts, run)
                    if status != highspy.HighsModelStatus.kOptimal:
                        return formed, 0 if status == highspy.HighsModelStatus.kInfeasible else None
                    formed = self.search.filled(chosen)
            if formed.tobytes() in seen:  # it violates its cut by less than HiGHS's tolerance
                return formed, target
            seen.add(formed.tobytes())
            if (value := self._add_cut(formed, target)) >= target * (1 - 4 * _SLACK):
                return formed, value
        return formed, None

    def _attainable(self, bound: int) -> int:
        """Lower the bound until the profit that it forgoes is that of some whole demands."""
        routable, problem = self.incumbent.routable, self.problem
        sizes = [problem.profit[demand] for demand in routable - problem.required]
        blocked, sums = problem.profit_of(routable) - bound, 1
        if not 0 < blocked < _LARGEST_SUM:
            return bound
        mask = (1 << 2 * _LARGEST_SUM) - 1
        for size in (min(size, _LARGEST_SUM) for size in sizes):
            sums = (sums | sums << size) & mask
        enough = sums >> blocked or 1
        return bound - min((enough & -enough).bit_length() - 1, _LARGEST_SUM - blocked)

    def _add_cut(self, formed: Array, target: int) -> float:
        self.flow.use_links(formed)
        for batch, stiffness in enumerate(_STIFFNESS):
            self.flow.sweep(
                _SWEEPS, stiffness=stiffness, bias=1 if batch < _BIASED_BATCHES else _LEAST_BIAS
            )
            dual, slopes = self.flow.dual_value()
            dual, slopes = dual * self._unit, slopes * self._unit
            if batch and dual < target * (1 - 4 * _SLACK):  # the second batch deepens the cut
                break
        self._constants.append(dual - slopes @ formed)
        self._slopes.append(slopes)
        return dual

    def _normalised_cuts(self, target: int) -> Array:
        """Each as ``row @ y >= 1``. As y is binary, no coefficient need exceed 1."""
        needed = target * (1 - _SLACK) - np.array(self._constants)
        slopes: Array = np.array(self._slopes)[needed > 0] / needed[needed > 0, None]
        return slopes.clip(max=1)

    def _ascend(self, cuts: Array, formed: Array) -> tuple[Array, bool]:
        for _ in range(_ASCENT_STEPS):
            if ((levels := cuts @ formed) >= 1).all():
                return formed, True
            formed = self.search.neighbour(formed, cuts, levels, -math.inf, _TRIES)
        return formed, False

    def _solve_master(self, cuts: Array, run: Run) -> tuple[highspy.HighsModelStatus, Array]:
        problem, master = self.problem, Program()
        optional = np.flatnonzero(problem.formable & ~problem.fixed)
        y = master.add_columns(top=np.ones(len(optional)))
        master.add_terms(
            master.add_rows(problem.spare_interfaces)[problem.pools[:, optional]], y, 1.0
        )
        if problem.budget:
            master.add_terms(master.add_rows(np.ones(1)), y, coarse_shares(problem)[optional])
        rows, columns = np.nonzero(weights := cuts[:, optional])
        limits = master.add_rows(cuts @ problem.fixed - 1)
        master.add_terms(limits[rows], y[columns], -weights[rows, columns])
        chosen = problem.fixed.copy()
        if not len(optional):
            return highspy.HighsModelStatus.kInfeasible, chosen
        highs = master.on_highs(run, whole=y)
        highs.run()
        chosen[optional] = np.array(highs.getSolution().col_value) > 0.5
        return highs.getModelStatus(), chosen
