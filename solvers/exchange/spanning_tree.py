"""A cheap forest of duplex links that joins the ends of a plan's demands, within the interfaces.

Where capacity is ample, no plan needs more. Exchanging links while the demands stay routed cannot
find it in a mesh, where one link of a tree carries a large part of all demands.
"""

import numpy as np

from ..kernel.jit import Array
from ..kernel.state import NOTHING
from ..problem import Problem, Routing
from ..run import Run


def spanning_forest(problem: Problem, routing: Routing, run: Run) -> Array:
    """A mask of links: the cheapest forest among the routing's, improved by single exchanges."""
    forest = _Forest(problem, problem.links_of(routing) | problem.fixed)
    candidates = sorted(np.flatnonzero(problem.formable).tolist(), key=problem.costs.__getitem__)
    while not run.over:
        dearest = max((problem.costs[link] for link in forest.up if link != NOTHING), default=0)
        cheaper = (link for link in candidates if problem.costs[link] < dearest and not run.over)
        if not sum(map(forest.exchange, cheaper)):
            break
    formed = problem.fixed.copy()
    formed[[link for link in forest.up if link != NOTHING]] = True
    return formed


class _Forest:
    """Rooted trees. ``up`` has each node's link to its ``parent``, and has nothing at a root."""

    def __init__(self, problem: Problem, formed: Array) -> None:
        self.costs, self.ends = problem.costs, problem.pools.T.tolist()
        self.fixed, self.free = problem.fixed.tolist(), problem.spare_interfaces.tolist()
        self.parent, self.up = list(range(problem.nodes)), [NOTHING] * problem.nodes
        for link in sorted(np.flatnonzero(formed).tolist(), key=self.costs.__getitem__):
            near, far = self.ends[link]
            if self._to_root(near)[-1] != self._to_root(far)[-1]:
                self._join(link, near, far)

    def exchange(self, link: int) -> bool:
        """Form a link in place of a dearer one on the cycle that it closes, if there is one."""
        near, far = self.ends[link]
        full = [end for end in (near, far) if not self.free[end] and not self.fixed[link]]
        if link in (self.up[near], self.up[far]) or len(full) == 2:
            return False
        ours, theirs = self._to_root(near), self._to_root(far)
        if ours[-1] != theirs[-1]:
            return False
        shared = set(ours) & set(theirs)
        cycle = [(self.up[node], node) for node in ours + theirs if node not in shared]
        removable = [
            (self.costs[old], node)
            for old, node in cycle
            if not self.fixed[old] and all(end in self.ends[old] for end in full)
        ]
        cost, child = max(removable, default=(0, near))
        if cost <= self.costs[link]:
            return False
        self._count(self.up[child], +1)
        self.parent[child], self.up[child] = child, NOTHING
        self._join(link, near, far)
        return True

    def _to_root(self, node: int) -> list[int]:
        path = [node]
        while self.parent[node] != node:
            path.append(node := self.parent[node])
        return path

    def _join(self, link: int, near: int, far: int) -> None:
        """Make ``near`` the root of its tree, and hang that on ``far``."""
        self._count(link, -1)
        for node in self._to_root(near):
            self.parent[node], self.up[node], far, link = far, link, node, self.up[node]

    def _count(self, link: int, step: int) -> None:
        for end in self.ends[link]:
            self.free[end] += step * (not self.fixed[link])
