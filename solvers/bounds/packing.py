"""A bound from the bin packing at one node, whose links must each hold whole demands.

Of the demands that are at least as large as some size, a link holds no more than its capacity
divided by that size, rounded down. So all but the most profitable of those are blocked.
"""

from collections import defaultdict

from ..incumbent import Incumbent

# Smaller demands leave too little of a link unused.
_MOST_SIZES = 8


def packing_bound(incumbent: Incumbent) -> int:
    """The lesser of two: from what the nodes send, and from what they receive."""
    problem, demands = incumbent.problem, incumbent.problem.network.demands
    widths, losses = list(problem.greatest_by_pool(problem.capacity)), []
    for end, pools in (("source", widths[: problem.nodes]), ("target", widths[-problem.nodes :])):
        by_node, nodes = defaultdict(list), demands[end].tolist()
        for demand in incumbent.routable:
            by_node[nodes[demand]].append((problem.profit[demand], problem.ways[demand][0]))
        losses.append(sum(_least_loss(items, pools[node]) for node, items in by_node.items()))
    return problem.profit_of(incumbent.routable) - max(losses)


def _least_loss(items: list[tuple[int, int]], widths: list[int]) -> int:
    """The profit of the (profit, size) items that links of these widths cannot hold."""
    loss = 0
    for least in sorted({size for _, size in items if size}, reverse=True)[:_MOST_SIZES]:
        large = sorted((profit for profit, size in items if size >= least), reverse=True)
        loss = max(loss, sum(large[sum(width // least for width in widths) :]))
    return loss
