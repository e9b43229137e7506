"""How the demands answer to prices: each takes its cheapest path, if that costs less than 1."""

from collections.abc import Collection

import numpy as np

from ..kernel.jit import Array, as_int, entry
from ..kernel.state import Network
from ..kernel.trees import Tree, grow, new_tree
from ..problem import Problem

# Prices are rounded down to multiples of 1 / WHOLE, so that path costs are whole numbers.
WHOLE = 2**24
_MOST_BATCHES = 24
_ORDER = np.dtype([("demand", "i8"), ("size", "f8")], align=True)


class Traffic:
    """The demands in batches of whole sources, since one tree serves all of a source's demands.

    Sizes are in the kernel's unit, but not rounded.
    """

    def __init__(self, problem: Problem, demands: Collection[int]) -> None:
        self.network = problem.network
        chosen = np.array(sorted(demands))
        _, source = np.unique(self.network.demands["source"][chosen], return_inverse=True)
        by_source = np.argsort(source, kind="stable")
        orders = np.zeros(len(chosen), _ORDER)
        orders["demand"] = chosen[by_source]
        orders["size"] = [
            problem.bandwidth[d] / problem.coarseness for d in orders["demand"].tolist()
        ]
        count = min(int(source.max()) + 1, _MOST_BATCHES)
        self.batches = [orders[source[by_source] % count == batch] for batch in range(count)]

    def route(self, batch: Array, arc_price: Array) -> tuple[Array, Array]:
        """What a unit of each demand pays, up to 1, and the arcs' flows of those that pay less."""
        arc_cost = (np.minimum(arc_price, 1) * WHOLE).astype(np.int64)
        paid, flow = np.zeros(len(batch)), np.zeros(len(arc_price))
        tree = new_tree(self.network)
        _route(self.network, arc_cost, batch, tree, np.zeros(len(tree.order)), paid, flow)
        return paid, flow


@entry
def _route(
    network: Network,
    arc_cost: Array,
    batch: Array,
    tree: Tree,
    arriving: Array,
    paid: Array,
    flow: Array,
) -> None:
    place = 0
    while place < len(batch):
        source = as_int(network.demands[batch[place].demand].source)
        reached = grow(network, arc_cost, source, as_int(WHOLE), tree)
        while place < len(batch) and network.demands[batch[place].demand].source == source:
            target = network.demands[batch[place].demand].target
            paid[place] = tree.visits[target].cost / WHOLE
            arriving[target] += batch[place].size if paid[place] < 1 else 0
            place += 1
        # From the leaves to the root, each node's arc carries all that arrives at or beyond it.
        for rank in range(reached - 1, 0, -1):
            node = tree.order[rank]
            arc = tree.visits[node].arc
            flow[arc] += arriving[node]
            arriving[network.arcs[arc].tail] += arriving[node]
            arriving[node] = 0
        arriving[source] = 0
