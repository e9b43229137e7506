"""From a fractional plan on formable links to one path for each demand.

The demands that it mostly admits go first, largest first, each on its cheapest path with room.
Prices rise where arcs fill sooner than in the fractional plan, which spreads the paths as it does.
"""

from typing import NamedTuple

import numpy as np

from ..bounds.prices import Market
from ..bounds.traffic import WHOLE
from ..kernel.jit import Array, as_bool, as_int, entry, inner
from ..kernel.state import Network, State, has_room, reserve
from ..kernel.trees import Tree, fitting_path, grow, new_tree
from ..problem import Routing, routing_of
from ..run import Run

# Prices are brought up to date this many times.
_SLICES = 40
_STEEPNESS = 1.5
_LEAST_PRICE, _DEAREST_ARC = 0.01, 4
_UNREACHABLE = 100 * WHOLE


class _Router(NamedTuple):
    """``cost`` is by arc. ``usable`` is the same, less the arcs that are too full for a demand."""

    cost: Array
    usable: Array
    tree: Tree


def route_by_price(market: Market, run: Run) -> Routing:
    problem, network, record = market.problem, market.problem.network, market.record
    size, demands = network.demands["bandwidth"].astype(float), np.array(sorted(record.worthwhile))
    in_order = demands[np.lexsort((-size[demands], market.admitted[demands] <= 0.5))]
    price = market.arc_prices(market.mean_prices) + _LEAST_PRICE
    planned_use = np.minimum(market.load / market.capacity, 1)
    planned, offered = max(size @ market.admitted, 1), 0.0

    state, tree, paths = problem.empty_state(), new_tree(network), record.path_table({})
    for part in np.array_split(in_order, min(_SLICES, len(in_order))):
        if run.over:
            break
        use = 1 - state.room / np.maximum(network.arcs["capacity"], 1)
        final_use = use + planned_use * max(1 - offered / planned, 0)
        raised = np.minimum(price * np.exp(_STEEPNESS * (final_use - 1)), _DEAREST_ARC)
        cost = np.where(np.isinf(price), _UNREACHABLE, raised * WHOLE).astype(np.int64)
        by_source = part[np.argsort(network.demands["source"][part], kind="stable")]
        _place(network, state, _Router(cost, cost.copy(), tree), by_source, paths)
        offered += size[part].sum()
    return routing_of(paths)


@entry
def _place(network: Network, state: State, router: _Router, demands: Array, paths: Array) -> None:
    """A source's tree serves one demand after another, until it fails one."""
    source, there, back = -1, 0, 0
    for demand in demands:
        request, path = network.demands[demand], paths[demand]
        if request.source == source:
            if _take_path(network, state, router.tree, demand, path):
                continue
            unreachable = router.tree.visits[request.target].cost == _UNREACHABLE
            if unreachable and request.there >= there and request.back >= back:
                continue
        source, there, back = as_int(request.source), request.there, request.back
        _grow_with_room(network, state, router, demand, as_bool(False))
        placed = _take_path(network, state, router.tree, demand, path)
        if not placed and router.tree.visits[request.target].cost < _UNREACHABLE:
            # The cheapest path has too many hops.
            _grow_with_room(network, state, router, demand, as_bool(True))
            _take_path(network, state, router.tree, demand, path)
            source = -1


@inner
def _grow_with_room(
    network: Network, state: State, router: _Router, demand: int, by_hops: bool
) -> None:
    request = network.demands[demand]
    there, back = request.there, request.back
    for arc in range(len(router.cost)):
        cost = router.cost[arc]
        if cost == _UNREACHABLE or not has_room(network, state.room, arc, there, back):
            router.usable[arc] = _UNREACHABLE
        else:
            router.usable[arc] = 1 if by_hops else cost
    grow(network, router.usable, as_int(request.source), as_int(_UNREACHABLE), router.tree)


@inner
def _take_path(network: Network, state: State, tree: Tree, demand: int, path: Array) -> bool:
    """Put the demand on its path in the tree, if it has one that is short enough and fits."""
    request = network.demands[demand]
    reached = tree.visits[request.target].cost < _UNREACHABLE
    if not (reached and fitting_path(network, state, tree, demand, path)):
        return False
    reserve(network, state, path, demand)
    return True
