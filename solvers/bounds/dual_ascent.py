"""Wong's dual ascent for Steiner trees, which credits demands with the cost of connecting them.

A set of nodes that holds a demand's target but not its source needs a link into it. Such sets are
given values, so that no link costs less than the values of the sets that it enters, and each value
is credited to one group of demands. A plan then costs at least the credits of the groups that it
carries any demand of. Where all nodes must be joined, that gives the spanning tree's cost.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..kernel.jit import Array, entry, inlined
from ..kernel.state import NOTHING, Network
from ..problem import Problem

_NO_ARC = 2**62
# The arcs that are looked at. Stopping early only weakens the bound.
_MOST_WORK = 10_000_000
# A pair that is not `rising` is connected, is `capped`, or waits for one `within` its set.
_PAIR = np.dtype(
    [
        *((name, "i8") for name in ("root", "terminal", "credit", "cap", "within")),
        *((name, "?") for name in ("rising", "capped")),
    ],
    align=True,
)


class Connections(NamedTuple):
    """Pairs of nodes: to carry any demand of ``groups[k]``, a plan must join ``ends[k]``.

    The path leads from the first to the second, unless it is ``undirected``.
    """

    ends: list[tuple[int, int]]
    groups: list[list[int]]
    undirected: bool = False


def connections(
    problem: Problem, demands: Sequence[int], certain: Collection[int]
) -> Iterator[Connections]:
    """One or two ways to see what plans need that carry the ``certain`` ones among ``demands``."""
    requests = problem.network.demands[list(demands)]
    sources, targets = requests["source"].astype(np.int64), requests["target"].astype(np.int64)
    if not problem.network.duplex:
        yield _grouped(demands, sources, targets)
        return

    # Links that join nodes to one root can all be directed away from it. Each way of a link may
    # then be charged in full, since only one of them is needed.
    root = int(np.bincount(np.append(sources, targets)).argmax())
    joined, is_certain = np.arange(problem.nodes) == root, np.isin(demands, list(certain))
    terminals = np.full(len(demands), root)
    while (growing := is_certain & (joined[sources] != joined[targets])).any():
        terminals[growing] = np.where(joined[sources], targets, sources)[growing]
        joined[terminals] = True
    at_root = joined[sources] | joined[targets]
    terminals = np.where(terminals != root, terminals, np.where(joined[sources], targets, sources))
    rooted = np.array(demands)[at_root].tolist()
    yield _grouped(rooted, np.full(len(rooted), root), terminals[at_root])
    if not at_root.all():
        pairs = np.minimum(sources, targets), np.maximum(sources, targets)
        yield _grouped(demands, *pairs)._replace(undirected=True)


def _grouped(demands: Sequence[int], roots: Array, terminals: Array) -> Connections:
    groups = defaultdict(list)
    for demand, root, terminal in zip(demands, roots.tolist(), terminals.tolist(), strict=True):
        groups[root, terminal].append(demand)
    return Connections(list(groups), list(groups.values()))


class DualAscent:
    def __init__(self, problem: Problem) -> None:
        self._network, arcs = problem.network, problem.network.arcs
        self._step = problem.cost_step
        costs = np.array([cost // self._step for cost in problem.costs], np.int64)
        self._costs = np.where(problem.formable, costs, _NO_ARC)[arcs["link"]]
        sites = np.array([cost // self._step for cost in problem.site_costs], np.int64)
        self._opening = np.where(problem.fixed[arcs["link"]], 0, sites[arcs["head"]])
        self._entering = np.argsort(arcs["head"], kind="stable")
        self._first = np.searchsorted(arcs["head"][self._entering], np.arange(problem.nodes + 1))

    def credits(
        self,
        needs: Connections,
        caps: Sequence[int | None] | None = None,
        rng: np.random.Generator | None = None,
    ) -> list[int]:
        """By group. Where one stops at its cap, the costs are left for the others to take.

        With ``rng``, the groups take their turns in a random order.
        """
        ways, count = 1 + needs.undirected, len(needs.ends)
        ends = needs.ends + [(b, a) for a, b in needs.ends] * needs.undirected
        pairs = np.zeros(len(ends), _PAIR)
        pairs["root"], pairs["terminal"] = np.array(ends, np.int64).reshape(-1, 2).T
        pairs["cap"] = [
            _NO_ARC if cap is None else min(cap // (ways * self._step), _NO_ARC)
            for cap in caps or [None] * count
        ] * ways
        pairs["rising"], pairs["within"] = True, NOTHING
        marks, queue, waiting = np.zeros((3, len(self._first) - 1), np.int64)
        waiting[:] = NOTHING
        # A tree from one root enters each site once, so that arc can pay for the site.
        is_a_tree = not needs.undirected and len({root for root, _ in ends}) == 1
        slack = self._costs + self._opening * is_a_tree
        graph = (self._network, self._first, self._entering, slack)
        order = rng.permutation(len(pairs)) if rng else np.arange(len(pairs))
        _ascend(*graph, needs.undirected, pairs := pairs[order], marks, queue, waiting)
        by_way = pairs["credit"][np.argsort(order)].reshape(ways, count).tolist()
        return [sum(credits) * self._step for credits in zip(*by_way, strict=True)]


@inlined
def _reach(
    network: Network,
    first: Array,
    entering: Array,
    slack: Array,
    terminal: int,
    mark: int,
    marks: Array,
    queue: Array,
) -> int:
    """Mark and list the nodes that reach the terminal with no slack. Returns their number."""
    queue[0], marks[terminal], front, end = terminal, mark, 0, 1
    while front < end:
        for arc in entering[first[queue[front]] : first[queue[front] + 1]]:
            tail = network.arcs[arc].tail
            if slack[arc] == 0 and marks[tail] != mark:
                queue[end], marks[tail] = tail, mark
                end += 1
        front += 1
    return end


@entry
def _ascend(
    network: Network,
    first: Array,
    entering: Array,
    slack: Array,
    undirected: bool,
    pairs: Array,
    marks: Array,
    queue: Array,
    waiting: Array,
) -> None:
    """Each pair in turn raises its set. ``waiting`` has one pair of each terminal."""
    work, mark, rising = 0, 0, True
    for number in range(len(pairs)):
        waiting[pairs[number].terminal] = number
    while rising:
        rising = False
        for number in range(len(pairs)):
            pair = pairs[number]
            if pair.within != NOTHING and pairs[pair.within].capped:
                pair.rising, pair.within = True, NOTHING
            if not pair.rising or work > _MOST_WORK:
                continue
            mark, rising = mark + 1, True
            size = _reach(network, first, entering, slack, pair.terminal, mark, marks, queue)
            least, pair.rising = _NO_ARC, marks[pair.root] != mark
            for node in queue[:size]:
                # A smaller set within this one, for the same root, is the better one to raise.
                other = waiting[node]
                if pair.rising and other != NOTHING and other != number:  # noqa: SIM102
                    if pairs[other].rising and pairs[other].root == pair.root:
                        pair.rising, pair.within = False, other
                work += first[node + 1] - first[node] + 1
                for arc in entering[first[node] : first[node + 1]]:
                    if marks[network.arcs[arc].tail] != mark:
                        least = min(least, slack[arc])
            pair.rising &= least < _NO_ARC // 2
            if pair.rising:
                least = min(least, pair.cap - pair.credit)
                pair.credit += least
                pair.capped = pair.credit == pair.cap
                pair.rising = not pair.capped
                for node in queue[:size]:
                    for arc in entering[first[node] : first[node + 1]]:
                        if marks[network.arcs[arc].tail] != mark:
                            slack[arc] -= least
                            slack[network.arcs[arc].reverse] -= least * undirected
