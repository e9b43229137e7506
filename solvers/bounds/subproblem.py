"""The Lagrangian subproblem: each demand takes its cheapest path, if that costs less than it earns.

What a two-way demand returns may take another path here, and the demand pays the mean of the two.
A protected demand pays twice on optical arcs, which is no more than any two disjoint paths cost.
"""

import math
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from ..kernel.jit import Array, as_int, entry, inlined
from ..kernel.state import Network
from ..kernel.trees import WHOLE, Tree, grow, new_tree
from ..problem import Problem

_MOST_BATCHES = 24
# One way of a two-way demand can cost this many times its rate, and the demand still gain.
_DEAREST_WAY = 8
# A tree cannot hold higher costs.
_HIGHEST_COST = 2**31 // WHOLE - 1
_ORDER = np.dtype(
    [("demand", "i8"), ("size", "f8"), ("rate", "f8"), ("shares", "f8", 2)], align=True
)


def cost_limit(rates: Array, *, two_way: bool) -> int:
    """Paths are searched up to this cost. Charging dearer ones only that keeps bounds valid."""
    return math.ceil(min(rates.max(initial=1) * (_DEAREST_WAY if two_way else 1), _HIGHEST_COST))


class Subproblem:
    """The demands in batches of whole sources, since one tree serves all of a source's demands.

    Sizes are in the kernel's unit, but not rounded. A demand's rate is the most that it pays for a
    unit: its gain, or anything if it is required. Without ``gains``, every rate is 1.
    """

    def __init__(
        self, problem: Problem, demands: Collection[int], gains: Array | None = None
    ) -> None:
        self.network, self._protects = problem.network, bool(problem.protected)
        self._paths_on = 2 - problem.wired[problem.network.arcs["link"]]
        chosen = np.array([d for d in sorted(demands) if problem.bandwidth[d]], np.intp)
        _, source = np.unique(self.network.demands["source"][chosen], return_inverse=True)
        by_source = np.argsort(source, kind="stable")
        orders = np.zeros(len(chosen), _ORDER)
        orders["demand"] = chosen[by_source]
        totals = [(problem.bandwidth[d], problem.ways[d]) for d in orders["demand"].tolist()]
        orders["size"] = [total / problem.kernel_scale for total, _ in totals]
        for way in range(2):
            orders["shares"][:, way] = [ways[way] / total for total, ways in totals]
        orders["rate"] = 1
        if gains is not None:
            with np.errstate(all="ignore"):  # a size can be too small for a double
                rates = np.nan_to_num(
                    gains[orders["demand"]] / orders["size"], nan=1, posinf=np.inf
                )
            orders["rate"] = np.where(
                np.isin(chosen[by_source], list(problem.required)), np.inf, rates
            )
        self.max_cost = cost_limit(orders["rate"], two_way=bool(orders["shares"][:, 1].any()))
        count = min(int(source.max(initial=-1)) + 1, _MOST_BATCHES)
        self.batches = [orders[source[by_source] % count == batch] for batch in range(count)]

    def route(self, batch: Array, arc_cost: Array) -> tuple[Array, Array]:
        """What a unit of each demand pays, up to its rate, and the flows of those that pay less."""
        if not self._protects:
            return self._route(batch, arc_cost)
        paid, twice = np.zeros(len(batch)), self.network.demands["protected"][batch["demand"]]
        paid[~twice], flow = self._route(batch[~twice], arc_cost)
        paid[twice], doubled = self._route(batch[twice], arc_cost * self._paths_on)
        return paid, flow + doubled * self._paths_on

    def _route(self, batch: Array, arc_cost: Array) -> tuple[Array, Array]:
        network, limit = self.network, self.max_cost * WHOLE
        costs = [(np.minimum(arc_cost, self.max_cost) * WHOLE).astype(np.int64)]
        if returning := batch["shares"][:, 1].any():
            costs.append(costs[0][network.arcs["reverse"]])
        paid, flows = np.zeros(len(batch)), np.zeros((2, len(arc_cost)))
        trees = (new_tree(network), new_tree(network))
        sums = _Sums(paid, flows, np.zeros((2, len(trees[0].order))))
        _route(network, np.stack(costs), limit, batch, trees, sums)
        return paid, flows[0] + flows[1][network.arcs["reverse"]] if returning else flows[0]


class _Sums(NamedTuple):
    """Totals over the demands, with a row for each way: ``flows`` by arc, ``arriving`` by node."""

    paid: Array
    flows: Array
    arriving: Array


@entry
def _route(
    network: Network, costs: Array, limit: int, batch: Array, trees: tuple[Tree, Tree], sums: _Sums
) -> None:
    place, ways = 0, len(costs)
    while place < len(batch):
        source = as_int(network.demands[batch[place].demand].source)
        reached = grow(network, costs[0], source, limit, trees[0])
        reached_back = grow(network, costs[1], source, limit, trees[1]) if ways == 2 else 0
        while place < len(batch) and network.demands[batch[place].demand].source == source:
            order, target, cost = batch[place], network.demands[batch[place].demand].target, 0.0
            for way in range(ways):
                cost += order.shares[way] * trees[way].visits[target].cost / WHOLE
            sums.paid[place] = min(cost, order.rate)
            for way in range(ways if cost < order.rate else 0):
                if trees[way].visits[target].cost < limit:
                    sums.arriving[way, target] += order.shares[way] * order.size
            place += 1
        for way in range(ways):
            count = reached_back if way else reached
            _load_tree(network, trees[way], count, sums.arriving[way], sums.flows[way])


@inlined
def _load_tree(network: Network, tree: Tree, reached: int, arriving: Array, flow: Array) -> None:
    """From the leaves to the root, each node's arc carries all that arrives at or beyond it."""
    for rank in range(reached - 1, 0, -1):
        node = tree.order[rank]
        arc = tree.visits[node].arc
        flow[arc] += arriving[node]
        arriving[network.arcs[arc].tail] += arriving[node]
        arriving[node] = 0
    arriving[tree.order[0]] = 0
