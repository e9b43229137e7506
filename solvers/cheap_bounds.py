"""Bounds that cost one path search a demand, for networks of any size. All arithmetic is exact."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from .duals import Duals
from .kernel.disjoint import Pairs, add_second_path, new_pairs
from .kernel.jit import Array, as_bool, as_int, entry
from .kernel.paths import Finder, first_path, new_finder
from .kernel.state import CLOSED, Network, State
from .kernel.trees import Tree, fitting_path, grow, new_tree
from .problem import Problem

_TOO_FAR = 2**30
# A demand, its profit, and what it takes of some capacity.
_Use = tuple[int, int, int]


@entry
def _count_hops(
    network: Network,
    state: State,
    by_source: Array,
    steps: Array,
    tree: Tree,
    finder: Finder,
    hops: Array,
) -> None:
    """One tree serves a source's demands. Those that cannot take its paths get their own search."""
    source, path = -1, finder.found[0]
    for demand in by_source:
        request = network.demands[demand]
        if request.source != source:
            source = as_int(request.source)
            grow(network, steps, source, as_int(_TOO_FAR), tree)
        if tree.visits[request.target].cost < _TOO_FAR:
            if not fitting_path(network, state, tree, demand, path):
                first_path(network, state, demand, finder)
            hops[demand] = path[0]


@entry
def _require_pairs(
    network: Network, state: State, pools: Array, pairs: Pairs, finder: Finder, hops: Array
) -> None:
    path, yes = finder.found[0], as_bool(True)
    for demand in range(len(hops)):
        if hops[demand] and network.demands[demand].protected:
            hops[demand] *= first_path(network, state, demand, finder) and add_second_path(
                network, network.members, pools, state.room, yes, pairs, demand, path
            )


def _without_unprotectable(problem: Problem, network: Network, state: State, hops: Array) -> None:
    """Those go that lack two links at an end, or two paths even of any length."""
    links = problem.spare_interfaces + problem.by_pool(problem.fixed)
    protected = sorted(problem.protected)
    hops[protected] *= (links >= problem.fewest_links)[problem.end_pools(protected)].all(axis=0)
    dead_end = network.duplex & (links < 2)[problem.pools].any(axis=0) & ~problem.wired
    state = state._replace(room=np.where(dead_end[network.arcs["link"]], CLOSED, state.room))
    pools = np.diff(network.first_member).view([("formed", "u4")])
    finder = new_finder(problem.nodes, 2 * problem.nodes + 1)
    _require_pairs(network, state, pools, new_pairs(problem.nodes, problem.wired), finder, hops)


def fewest_hops(problem: Problem) -> dict[int, int]:
    """The demands that have a route in the empty network, with the length of the shortest path."""
    network, state = problem.network, problem.empty_state()
    if problem.kernel_scale > 1:
        # A bound must not inherit the kernel's rounding. Ranks compare exactly like the numbers.
        sizes = {0, *problem.capacity, *(size for both in problem.ways for size in both)}
        rank = {size: r for r, size in enumerate(sorted(sizes))}
        network = network._replace(demands=network.demands.copy())
        for side, way in enumerate(("forward", "reverse")):
            network.demands[way] = [rank[both[side]] for both in problem.ways]
        ranks = np.array([rank[size] for size in problem.capacity], np.int64)
        state = state._replace(room=np.where(state.room < 0, -1, ranks[network.arcs["link"]]))
    hops = np.zeros(len(problem.bandwidth), np.int64)
    by_source = np.argsort(network.demands["source"], kind="stable")
    steps, finder = (
        np.where(state.room < 0, _TOO_FAR, 1),
        new_finder(problem.nodes, problem.nodes + 1),
    )
    _count_hops(network, state, by_source, steps, new_tree(network), finder, hops)
    if problem.protected:
        _without_unprotectable(problem, network, state, hops)
    return {demand: count for demand, count in enumerate(hops.tolist()) if count}


class _Bound(NamedTuple):
    """A bound, with multipliers by node on the arcs that leave (``end`` 0) or enter (1) it."""

    value: Fraction
    end: int
    multipliers: list[Fraction]


def by_decreasing_rate(items: Sequence[tuple[int, int]]) -> list[tuple[int, int]]:
    """Of (value, size) items. The rates are scaled so that no quotient overflows a float."""
    largest = max((value for value, _ in items), default=0) or 1
    return sorted(items, key=lambda item: -item[0] / (largest * item[1]))


def fractional_knapsack(items: Sequence[tuple[int, int]], room: int) -> tuple[Fraction, Fraction]:
    """The most value that (value, size) items have within ``room``, and a unit of room's worth."""
    left, (top, bottom) = room, (0, 1)
    for value, size in by_decreasing_rate([item for item in items if item[1]]):
        if (left := left - size) < 0:
            top, bottom = value, size
            break
    # By duality this holds for any rate, so a near tie in the order above does no harm.
    most = top * room + sum(max(value * bottom - top * size, 0) for value, size in items)
    return Fraction(most, bottom), Fraction(top, bottom)


def cheap_bound(problem: Problem, hops: dict[int, int]) -> int:
    """The least of four bounds, from what nodes can send and what they can receive."""
    return int(min(_bounds(problem, hops, total_load=True)).value)


def cheap_duals(problem: Problem, hops: dict[int, int], gain_unit: Fraction) -> Duals:
    """The multipliers that prove it. They know of no detour that a single demand must make."""
    largest = max((max(problem.ways[demand]) for demand in hops), default=0)
    narrow = any(0 < capacity < largest for capacity in problem.capacity)
    dead_ends = problem.network.duplex and 1 in problem.spare_interfaces
    value, end, rates = min(_bounds(problem, hops, total_load=not (narrow or dead_ends)))
    network, scale = problem.network, problem.kernel_scale
    by_node = [float(rate * scale / gain_unit) if rate else 0.0 for rate in rates]
    first, members = network.first_member.tolist(), network.members.tolist()
    optional, spare = problem.formable & ~problem.fixed, problem.spare_interfaces.tolist()
    pools = np.zeros(len(spare))
    for node, multiplier in enumerate(by_node):
        # One more interface would form the widest link that is left over.
        pool = node if network.duplex else node + end * problem.nodes
        links = (link for link in members[first[pool] : first[pool + 1]] if optional[link])
        left_over = sorted((problem.capacity[link] for link in links), reverse=True)[spare[pool] :]
        pools[pool] = multiplier * (max(left_over, default=0) / scale)
    return Duals(
        float(value / gain_unit), np.array(by_node)[network.arcs[("tail", "head")[end]]], pools
    )


def _bounds(problem: Problem, hops: dict[int, int], *, total_load: bool) -> Iterator[_Bound]:
    for end, reach in enumerate(problem.node_capacities):
        yield _node_cut_bound(problem, hops, end, reach)
        if total_load:
            value, multiplier = _total_load_bound(problem, hops, sum(reach))
            yield _Bound(value, end, [multiplier] * problem.nodes)


def _node_cut_bound(problem: Problem, hops: dict[int, int], end: int, reach: list[int]) -> _Bound:
    uses: defaultdict[int, list[_Use]] = defaultdict(list)
    for demand, *nodes, size, profit in problem.legs(hops):
        if demand in problem.protected:
            size *= int(problem.fewest_links[nodes[end] - end * problem.nodes])
        uses[nodes[end]].append((demand, profit, size))
    value, multipliers = Fraction(problem.profit_of(hops)), [Fraction(0)] * problem.nodes
    for node, here in uses.items():
        if sum(size for _, _, size in here) > reach[node]:
            lost, multipliers[node] = _least_loss(problem, here, reach[node])
            value -= lost
    return _Bound(value, end, multipliers)


def _total_load_bound(
    problem: Problem, hops: dict[int, int], room: int
) -> tuple[Fraction, Fraction]:
    """Each hop uses up capacity, so at best the demands that earn most by the hop fill it all."""
    uses = [(d, problem.profit[d], problem.bandwidth[d] * count) for d, count in hops.items()]
    lost, multiplier = _least_loss(problem, uses, room)
    return problem.profit_of(hops) - lost, multiplier


def _least_loss(problem: Problem, uses: list[_Use], room: int) -> tuple[Fraction, Fraction]:
    """The profit that does not fit beside the required demands, and the multiplier on the room."""
    optional = [(profit, size) for d, profit, size in uses if d not in problem.required]
    room -= sum(size for d, _, size in uses if d in problem.required)
    most, multiplier = fractional_knapsack(optional, max(room, 0))
    return sum(profit for profit, _ in optional) - most, multiplier
