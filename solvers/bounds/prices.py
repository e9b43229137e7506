"""A bound from prices on capacity, for networks too large for the linear relaxation.

Put any price on each unit of flow over an arc, out of a node and into a node. A plan then carries
no more than all capacity is worth, plus what each demand would gain on its cheapest path. Raising
the prices where those paths overload the network, and lowering them elsewhere, finds its cuts.
"""

import numpy as np

from ..kernel.heap import pop, push
from ..kernel.jit import Array, as_int, entry
from ..kernel.state import Network
from ..record import Record
from ..run import Run
from .cheap import most_through_each_node

_FIRST_PRICE = 0.01
_FIRST_STEP, _LAST_STEP = 0.45, 0.02
# Cheapest paths jump about, so prices follow a running mean of the load.
_MEMORY = 0.75
# Prices are rounded down to multiples of 1 / _WHOLE, so that path costs are whole numbers.
_WHOLE = 2**24
_ARITHMETIC_ERROR = 1e-9
_VISIT = np.dtype([("cost", "i8"), ("arc", "u4"), ("order", "u4"), ("flow", "f8")], align=True)


def price_capacity(record: Record, run: Run, rounds: int) -> None:
    problem, arcs = record.problem, record.problem.network.arcs
    demands = np.array(sorted(record.worthwhile))
    demands = demands[np.argsort(problem.network.demands["source"][demands], kind="stable")]
    size = np.array([float(problem.bandwidth[demand]) for demand in demands])
    widths = [problem.capacity[link] for link in arcs["link"].tolist()]
    sent, received = (most_through_each_node(problem, side) for side in ("pool", "far_pool"))
    capacity = np.array([float(units) for units in (*widths, *sent, *received)])
    # The three capacities that each arc draws on.
    draws = np.stack(
        [np.arange(len(arcs)), len(arcs) + arcs["tail"], len(arcs) + problem.nodes + arcs["head"]]
    )

    prices, mean_load = np.full(len(capacity), _FIRST_PRICE), capacity.copy()
    visits, heap = np.zeros(problem.nodes, _VISIT), np.zeros(len(arcs) + 2, np.int64)
    cost, flow = np.zeros(len(demands)), np.zeros(len(arcs))
    for done in range(rounds):
        if run.over or record.proven:
            return
        arc_cost = np.minimum(prices[draws].sum(axis=0) * _WHOLE, _WHOLE).astype(np.int64)
        _route_all(problem.network, arc_cost, demands, size, visits, heap, cost, flow)
        bound = prices @ capacity + size @ (1 - cost)
        record.offer_bound(int(bound * (1 + _ARITHMETIC_ERROR)), "priced bound")

        load = np.bincount(draws.ravel(), np.tile(flow, 3), len(capacity))
        mean_load += (1 - _MEMORY) * (load - mean_load)
        fraction = max(done / rounds, run.elapsed / run.time_limit)
        step = _FIRST_STEP * (_LAST_STEP / _FIRST_STEP) ** fraction
        excess = np.minimum(mean_load / np.maximum(capacity, 1) - 1, 1)
        prices = np.clip(prices * np.exp(step * excess), 1 / _WHOLE, 1)


@entry
def _route_all(
    network: Network,
    arc_cost: Array,
    demands: Array,
    size: Array,
    visits: Array,
    heap: Array,
    cost: Array,
    flow: Array,
) -> None:
    """Each demand's least cost, up to 1, and each arc's flow from the demands that cost less."""
    for arc in range(len(flow)):
        flow[arc] = 0
    place = 0
    while place < len(demands):
        source = network.demands[demands[place]].source
        for visit in visits:
            visit.cost, visit.flow = _WHOLE, 0
        visits[source].cost, heap[1], queued, settled = 0, source, 1, 0
        while queued:
            key = pop(heap, queued)
            node, queued = key & 0xFFFFFFFF, queued - 1
            if key >> 32 > visits[node].cost:
                continue
            visits[settled].order, settled = node, settled + 1
            for arc in range(network.first_arc[node], network.first_arc[node + 1]):
                head, reached_at = network.arcs[arc].head, visits[node].cost + arc_cost[arc]
                if reached_at < visits[head].cost:
                    visits[head].cost, visits[head].arc = reached_at, arc
                    push(heap, queued, reached_at << 32 | as_int(head))
                    queued += 1
        while place < len(demands) and network.demands[demands[place]].source == source:
            target = visits[network.demands[demands[place]].target]
            cost[place] = target.cost / _WHOLE
            target.flow += size[place]
            place += 1
        for turn in range(settled - 1, 0, -1):
            visit = visits[visits[turn].order]
            flow[visit.arc] += visit.flow
            visits[network.arcs[visit.arc].tail].flow += visit.flow
