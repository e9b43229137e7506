"""From a fractional plan on formable links to one path for each demand.

The required demands go first and then those that it mostly admits, largest first, each on its
cheapest path with room.
Costs rise where arcs fill sooner than in the fractional plan, which spreads the paths as it does.
"""

from typing import NamedTuple

import numpy as np

from ..bounds.lagrangian import LagrangianRelaxation
from ..kernel.jit import Array, as_bool, as_int, entry, inner
from ..kernel.state import Network, State, has_room, reserve
from ..kernel.trees import WHOLE, Tree, fitting_path, grow, new_tree
from ..problem import Routing, routing_of
from ..run import Run

# Costs are brought up to date this many times.
_SLICES = 40
_STEEPNESS = 1.5
_MIN_ARC_COST, _MAX_ARC_COST = 0.01, 4
_UNREACHABLE = 100 * WHOLE


class _Router(NamedTuple):
    """Working memory for routing the demands one at a time."""

    cost: Array  # by arc
    usable: Array  # the same, less the arcs that are too full for a demand
    tree: Tree


def round_routes(lagrangian: LagrangianRelaxation, run: Run) -> Routing:
    problem, network, incumbent = (
        lagrangian.problem,
        lagrangian.problem.network,
        lagrangian.incumbent,
    )
    size, demands = network.demands["bandwidth"].astype(float), np.array(sorted(incumbent.routable))
    optional = ~np.isin(demands, list(problem.required))
    in_order = demands[np.lexsort((-size[demands], lagrangian.admitted[demands] <= 0.5, optional))]
    base_cost = lagrangian.arc_costs(lagrangian.mean_multipliers) + _MIN_ARC_COST
    planned_use = np.minimum(lagrangian.load / lagrangian.capacity, 1)
    planned, offered = max(size @ lagrangian.admitted, 1), 0.0

    state, tree, paths = problem.empty_state(), new_tree(network), incumbent.path_table({})
    for part in np.array_split(in_order, min(_SLICES, len(in_order))):
        if run.over:
            break
        use = 1 - state.room / np.maximum(network.arcs["capacity"], 1)
        final_use = use + planned_use * max(1 - offered / planned, 0)
        raised = np.minimum(base_cost * np.exp(_STEEPNESS * (final_use - 1)), _MAX_ARC_COST)
        cost = np.where(np.isinf(base_cost), _UNREACHABLE, raised * WHOLE).astype(np.int64)
        by_source = part[np.argsort(network.demands["source"][part], kind="stable")]
        _place(network, state, _Router(cost, cost.copy(), tree), by_source, paths)
        offered += size[part].sum()
    return routing_of(paths)


@entry
def _place(network: Network, state: State, router: _Router, demands: Array, paths: Array) -> None:
    """A source's tree serves one demand after another, until it fails one."""
    source, forward, reverse = -1, 0, 0
    for demand in demands:
        request, path = network.demands[demand], paths[demand]
        if request.source == source:
            if _take_path(network, state, router.tree, demand, path):
                continue
            unreachable = router.tree.visits[request.target].cost == _UNREACHABLE
            if unreachable and request.forward >= forward and request.reverse >= reverse:
                continue
        source, forward, reverse = as_int(request.source), request.forward, request.reverse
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
    forward, reverse = request.forward, request.reverse
    for arc in range(len(router.cost)):
        cost = router.cost[arc]
        if cost == _UNREACHABLE or not has_room(network, state.room, arc, forward, reverse):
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
