"""A lower bound on cost from the directed cut relaxation, with rows for interfaces and sites.

Any plan's traffic from one root can be made acyclic, which directs its links. So each arc has a
variable x, and a link's two arcs share one unit. Every set of nodes without the root that holds a
served customer is then entered by an arc, and by enough capacity for the traffic into it. There are
too many such rows to list, so `separation` finds those that a solution violates.

With protection, duplex links are directed so that each protected customer also reaches the root
(Chimani, Kandyba, Ljubić and Mutzel, 2010), and a wired link may serve both ways. Traffic need not
follow those directions, so capacity then counts the links of a cut whichever way they point.
"""

import math
from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from ..incumbent import Incumbent
from ..kernel.jit import Array
from ..run import Run
from .cost import certain_demands
from .dual_ascent import Connections, connections
from .program import Program
from .separation import Cut, Separator

# The search ends when this many rounds together have raised the bound by less than this share.
_PATIENCE, _LEAST_GAIN = 20, Fraction(1, 4000)
# A row that has had no dual value for this many rounds is dropped.
_MOST_IDLE_ROUNDS = 4


def cut_bounds(incumbent: Incumbent, floor: int, run: Run) -> Iterator[int]:
    """Rising bounds on the cost of every plan that has at least that profit."""
    certain = certain_demands(incumbent, floor)
    needs = next(connections(incumbent.problem, sorted(incumbent.routable), certain))
    if len({root for root, _ in needs.ends}) != 1:
        return
    relaxation, values = _Relaxation(incumbent, needs, certain, floor, run), []
    while not run.over and (value := relaxation.solve(run)) is not None:
        yield math.ceil(value)
        values.append(value)
        if values[_PATIENCE:] and value - values[-_PATIENCE - 1] < _LEAST_GAIN * value:
            return
        if not relaxation.add_violated_cuts(run):
            return


class _Relaxation:
    """Its columns are the arcs, whether each group of demands is served, and the open sites."""

    def __init__(
        self, incumbent: Incumbent, needs: Connections, certain: set[int], floor: int, run: Run
    ) -> None:
        self.problem = problem = incumbent.problem
        self._unit = max(1, *problem.costs, *problem.site_costs)
        self._program, links = Program(), problem.network.arcs["link"]
        costs = np.array([cost / self._unit for cost in problem.costs])
        self._x = self._program.add_columns(problem.formable[links].astype(float), -costs[links])
        self._served = self._program.add_columns(np.ones(len(needs.groups)))
        self._separator = Separator(problem, needs, certain)
        self._earn_the_floor(needs, certain, problem.profit_of(incumbent.routable) - floor)
        self._respect_interfaces()
        self._open_sites()
        self._highs = self._program.on_highs(run)
        self._highs.setOptionValue("presolve", "off")
        self._highs.cbSimplexInterrupt.subscribe(lambda event: event.interrupt(run.over))
        self._cuts: list[Cut] = []
        self._idle = np.zeros(0, np.int64)
        self._add(self._separator.single_nodes())

    def _earn_the_floor(self, needs: Connections, certain: set[int], spare: int) -> None:
        """The groups that are not served have no more than the ``spare`` profit."""
        program, profits = self._program, list(map(self.problem.profit_of, needs.groups))
        is_certain = np.array([not certain.isdisjoint(group) for group in needs.groups])
        program.add_terms(
            program.add_rows(-np.ones(is_certain.sum())), self._served[is_certain], -1
        )
        if (total := sum(profits)) > spare:
            row = program.add_rows(np.array([(spare - total) / total]))
            program.add_terms(row, self._served, [-profit / total for profit in profits])

    def _respect_interfaces(self) -> None:
        problem, program = self.problem, self._program
        links = problem.network.arcs["link"]
        ways = 1.0 + problem.wired * self._separator.has_rings
        program.add_terms(program.add_rows(ways)[links], self._x, 1)
        rows, is_new = (
            program.add_rows(problem.spare_interfaces.astype(float)),
            ~problem.fixed[links],
        )
        program.add_terms(rows[problem.pools[:, links[is_new]]], self._x[is_new], 1)

    def _open_sites(self) -> None:
        """Where capacity is ample a tree will do, and that enters a site only once."""
        problem, program, arcs = self.problem, self._program, self.problem.network.arcs
        costs = np.array([cost / self._unit for cost in problem.site_costs])
        opened = program.add_columns((costs > 0).astype(float), -costs)
        for end, once in (("head", self._separator.tree_will_do), ("tail", False)):
            paying = ~problem.fixed[arcs["link"]] & (costs[arcs[end]] > 0)
            sites, row_of = arcs[end][paying], np.arange(paying.sum())
            if once:
                sites, row_of = np.unique(sites, return_inverse=True)
            rows = program.add_rows(np.zeros(len(sites)))
            program.add_terms(rows[row_of], self._x[paying], 1)
            program.add_terms(rows, opened[sites], -1)

    def solve(self, run: Run) -> Fraction | None:
        """The bound, in the unit of costs. It rests on weak duality, and not on the solver."""
        self._highs.setOptionValue("time_limit", self._highs.getRunTime() + run.remaining)
        self._highs.run()
        solution = self._highs.getSolution()
        if not solution.dual_valid:
            return None
        duals, self._values = -np.array(solution.row_dual), np.array(solution.col_value)
        own = len(self._program.limit)
        self._idle = np.where(duals[own:] > 0, 0, self._idle + 1)
        program = self._program.copy()
        active = np.flatnonzero(duals[own:] > 0)
        rows = program.add_rows(np.array([-self._cuts[cut].least for cut in active], float))
        for row, cut in zip(rows, active, strict=True):
            program.add_terms(row, *self._terms(self._cuts[cut]))
        gain = program.bound_from(np.append(duals[:own], duals[own + active]))
        return None if gain is None else Fraction(-gain) * self._unit

    def add_violated_cuts(self, run: Run) -> bool:
        cuts = self._separator.violated(self._values[self._x], self._values[self._served], run)
        stale = self._idle > _MOST_IDLE_ROUNDS
        rows = (len(self._program.limit) + np.flatnonzero(stale)).astype(np.int32)
        self._highs.deleteRows(len(rows), rows)
        self._cuts = [cut for cut, gone in zip(self._cuts, stale, strict=True) if not gone]
        self._idle = self._idle[~stale]
        self._add(cuts)
        return bool(cuts)

    def _add(self, cuts: list[Cut]) -> None:
        if not cuts:
            return
        columns, values = zip(*map(self._terms, cuts), strict=True)
        *starts, terms = np.cumsum([0, *map(len, columns)]).tolist()
        limits = np.full(len(cuts), -np.inf), np.array([-cut.least for cut in cuts], float)
        matrix = np.array(starts, np.int32), np.concatenate(columns).astype(np.int32)
        self._highs.addRows(len(cuts), *limits, terms, *matrix, np.concatenate(values))
        self._cuts += cuts
        self._idle = np.append(self._idle, np.zeros(len(cuts), np.int64))

    def _terms(self, cut: Cut) -> tuple[Array, Array]:
        """As a row that is at most its limit."""
        served = self._served[[] if cut.group is None else [cut.group]]
        return np.append(self._x[cut.arcs], served), np.append(-cut.weights, np.ones(len(served)))
