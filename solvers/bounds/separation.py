"""Finding the sets of nodes that a solution of the cut relaxation does not enter enough."""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, maximum_flow

from ..kernel.jit import Array
from ..problem import Problem
from ..run import Run
from .dual_ascent import Connections

_TOLERANCE = 1e-4
# Maximum flow needs whole capacities. One more unit on each arc favours cuts of few arcs.
_FLOW_UNIT = 10**6
# Capacity cuts are rounded by each of the commonest capacities, and grown from so many nodes.
_MOST_DIVISORS, _MOST_SEEDS = 3, 250
# The terms of the capacity cuts of one round. Dense rows slow the simplex method.
_MOST_TERMS = 100_000
# Growing a set takes a table of the nodes squared.
_MOST_NODES = 1500


class Cut(NamedTuple):
    """The weighted arcs add up to ``least`` or more, plus 1 if the ``group`` is served."""

    arcs: Array
    weights: Array
    least: int
    group: int | None = None


class Separator:
    """A finder of violated cuts. It ``has_rings`` if some customers must also reach the root."""

    def __init__(self, problem: Problem, needs: Connections, certain: set[int]) -> None:
        arcs, self._nodes = problem.network.arcs, problem.nodes
        self._tails, self._heads = arcs["tail"].astype(np.intp), arcs["head"].astype(np.intp)
        self._usable, self._capacity = problem.formable[arcs["link"]], arcs["capacity"]
        self._root, self._terminals = needs.ends[0][0], np.array([end for _, end in needs.ends])
        self._duplex, self._wired = problem.network.duplex, problem.wired[arcs["link"]]
        self._reverse = arcs["reverse"].astype(np.intp)
        self._protected = _protected_groups(problem, needs, certain)
        self.has_rings = self._duplex and any(self._protected)
        self._traffic = _traffic_by_node(problem, self._root, certain)
        if not problem.protected.isdisjoint(certain):  # its traffic counts twice, so fibre must too
            self._capacity = self._capacity * (1 + self._wired)
        narrow = self._usable & (self._capacity > 0) & (self._capacity < self._traffic.sum())
        common = Counter(self._capacity[narrow].tolist()).most_common(_MOST_DIVISORS)
        self._divisors = [size for size, _ in common] if self._nodes <= _MOST_NODES else []
        self.tree_will_do = not (self._divisors or problem.protected)
        self._rng = np.random.default_rng(0)

    def single_nodes(self) -> list[Cut]:
        return [
            self._connecting(np.arange(self._nodes) == end, group, outward)
            for group, end in enumerate(self._terminals)
            for outward in (False, True)[: 1 + (self.has_rings and self._protected[group])]
            if end != self._root
        ]

    def violated(self, x: Array, served: Array, run: Run) -> list[Cut]:
        cuts = {
            (cut.arcs.tobytes(), cut.least): cut
            for divisor in self._divisors
            if not run.over
            for cut in self._capacity_cuts(x, divisor)
        }
        sparsest = sorted(cuts.values(), key=lambda cut: len(cut.arcs))
        affordable = np.searchsorted(np.cumsum([len(cut.arcs) for cut in sparsest]), _MOST_TERMS)
        ways = (False, True)[: 1 + self.has_rings]
        connecting = (cut for way in ways for cut in self._connection_cuts(x, served, way, run))
        return [*sparsest[: affordable + 1], *connecting]

    def _entering(self, inside: Array) -> Array:
        return np.flatnonzero(inside[self._heads] & ~inside[self._tails] & self._usable)

    def _connecting(self, inside: Array, group: int, outward: bool) -> Cut:
        """On directed links, a protected customer needs two optical arcs in, or a wired one."""
        arcs = self._entering(~inside if outward else inside)
        halved = self._protected[group] and not self._duplex
        return Cut(arcs, np.where(halved & ~self._wired[arcs], 0.5, 1.0), 0, group)

    def _connection_cuts(self, x: Array, served: Array, outward: bool, run: Run) -> Iterator[Cut]:
        """The minimum cuts nearest to a customer and to the root. Those inside one share it."""
        used, shape = x > 1 / _FLOW_UNIT, (self._nodes, self._nodes)
        room = (x[used] * _FLOW_UNIT).astype(np.int32) + 1
        if not self._duplex and any(self._protected):
            room *= 1 + self._wired[used]
        ends = self._tails[used], self._heads[used]
        graph = csr_array((room, ends[::-1] if outward else ends), shape)
        done = np.arange(self._nodes) == self._root
        for group in self._rng.permutation(len(self._terminals)).tolist():
            if done[terminal := self._terminals[group]] or served[group] < _TOLERANCE or run.over:
                continue
            if outward and not self._protected[group]:
                continue
            flow = maximum_flow(graph, self._root, int(terminal))
            paths = 1 + (self._protected[group] and not self._duplex)
            if flow.flow_value < (paths * served[group] - _TOLERANCE) * _FLOW_UNIT:
                (residual := graph - flow.flow).eliminate_zeros()
                near, beyond = (
                    self._reached(residual.T, terminal),
                    self._reached(residual, self._root),
                )
                done |= near
                yield self._connecting(near, group, outward)
                if not (near | beyond).all() and flow.flow_value:
                    yield self._connecting(~beyond, group, outward)

    def _reached(self, graph: csr_array, start: int) -> Array:
        reached = np.zeros(self._nodes, np.bool_)
        reached[breadth_first_order(graph, start, return_predecessors=False)] = True
        return reached

    def _capacity_cuts(self, x: Array, divisor: int) -> Iterator[Cut]:
        """A set needs its traffic over the divisor, rounded up, in links of that capacity.

        Other capacities count by mixed-integer rounding.
        """
        whole, part = np.divmod(self._capacity, divisor)
        links = (x + x[self._reverse] * self.has_rings) * np.minimum(whole + (part > 0), 10**6)
        for inside in self._congested_sets(links, divisor):
            arcs, traffic = self._entering(inside), int(self._traffic[inside].sum())
            arcs = np.append(arcs, self._reverse[arcs]) if self.has_rings else arcs
            least = -(-traffic // divisor)
            rest = traffic - (least - 1) * divisor
            weights = np.minimum(whole[arcs] + np.minimum(part[arcs] / rest, 1), least)
            if weights @ x[arcs] < least - _TOLERANCE:
                yield Cut(arcs, weights, least)

    def _congested_sets(self, links: Array, divisor: int) -> Iterator[Array]:
        """Sets grow from many nodes at once, each by the node that adds least to what enters it."""
        nodes, need = self._nodes, self._traffic / divisor
        between = np.zeros((nodes, nodes), np.float32)
        np.add.at(between, (self._tails, self._heads), links)
        into, between = between.sum(axis=0), between + between.T
        seeds = self._rng.permutation(np.flatnonzero(need))[:_MOST_SEEDS]
        rows, added = np.arange(len(seeds)), seeds
        noise = self._rng.random((len(seeds), nodes), np.float32)
        # Half of the sets also prefer nodes with much traffic.
        bias = 0.05 * noise - need.astype(np.float32) * (rows[:, None] % 2)
        rise = into + bias
        rise[:, self._root] = np.inf
        joined = np.full(rise.shape, nodes)
        entering, needed, shortfalls = np.zeros(len(seeds)), np.zeros(len(seeds)), []
        for step in range(nodes - 1):
            entering += rise[rows, added] - bias[rows, added]
            needed += need[added]
            joined[rows, added], rise[rows, added] = step, np.inf
            rise -= between[added]
            shortfalls.append(np.ceil(needed - 1e-9) - entering)
            added = rise.argmin(axis=1)
        # Of sets that lack about as much, the smaller makes the sparser row.
        by_step = np.array(shortfalls) - 1e-3 * np.arange(nodes - 1)[:, None]
        for row, step in enumerate(by_step.argmax(axis=0).tolist()):
            if shortfalls[step][row] > _TOLERANCE:
                yield joined[row] <= step


def _protected_groups(problem: Problem, needs: Connections, certain: set[int]) -> list[bool]:
    """By group, whether to serve it takes two disjoint paths between its own two ends."""
    ends = problem.network.demands[["source", "target"]].tolist()

    def is_protected(group: list[int], pair: tuple[int, int]) -> bool:
        own = {d for d in group if d in problem.protected and {*ends[d]} == {*pair}}
        return len(own) == len(group) or not own.isdisjoint(certain)

    return list(map(is_protected, needs.groups, needs.ends))


def _traffic_by_node(problem: Problem, root: int, demands: set[int]) -> Array:
    """What the root sends to each node or, if that is more, what it receives from each.

    Protected traffic counts twice.
    """
    requests = problem.network.demands[sorted(demands)]
    sent, received = np.zeros((2, problem.nodes), np.int64)
    if problem.kernel_scale == 1:  # or else sizes are rounded up
        for near, far, ways in (("source", "target", 1), ("target", "source", -1)):
            own = requests[requests[near] == root]
            for totals, way in zip((sent, received)[::ways], ("forward", "reverse"), strict=True):
                np.add.at(totals, own[far], own[way] * (1 + own["protected"]))
    return received if problem.network.duplex and received.sum() > sent.sum() else sent
