"""The most that a fixed topology earns if demands may split, and a way to round that to a plan.

It is solved by the method of multipliers. An arc's price is its multiplier plus a penalty in
proportion to its overload. A sweep shifts each demand towards its cheapest path at those prices by
a Newton step, as gradient projection does in traffic assignment, and then updates the multipliers.
After an exchange of links, a few sweeps come within about 0.1% of the new optimum, long before
the dual simplex method would. Values are in the incumbent's `gain_unit`.
"""

from typing import NamedTuple

import numpy as np

from ..bounds.subproblem import cost_limit
from ..incumbent import Incumbent
from ..kernel.jit import Array, Record, as_int, entry, inlined, inner
from ..kernel.randomness import uniform
from ..kernel.state import Network, copy_path, has_room
from ..kernel.trees import WHOLE, Tree, grow, new_tree, write_path
from ..problem import Routing, routing_of
from ..run import Run

# A demand's traffic is spread over this many paths. The first is empty, and stands for blocking.
_PATHS = 4
# An arc that carries twice its capacity costs this much more than its multiplier.
_PENALTY = 1.5
# On each arc, so that traffic takes short paths where they are free.
# It biases the multipliers by as much, and a tenth of it is a gain that is not worth a shift.
_HOP_PRICE = 2e-5
# To block a required demand costs this much more for each unit.
_REQUIRED_RATE = 8
_DIVE_STEPS, _SWEEPS_A_STEP = 50, 3
SWEEPS_A_DIVE = _DIVE_STEPS * _SWEEPS_A_STEP

_ARC = np.dtype(
    [
        (name, "f8")
        for name in ("load", "capacity", "multiplier", "slope", "hop_price", "price", "mark")
    ]
)
# ``returned`` is the share of the source's traffic that flows back to it.
_DEMAND = np.dtype(
    [("number", "i8"), *((n, "f8") for n in ("size", "gain", "forward", "reverse", "returned"))]
)


class Flow(NamedTuple):
    """A split flow, in which ``shares[d, k]`` of demand d takes ``paths[d, k]``."""

    paths: Array
    shares: Array
    arcs: Array


class _Scratch(NamedTuple):
    """The network of the ``formed`` links alone, in which paths are found several times sooner.

    By arc of that network: its ``number`` in the whole one, and its ``cost`` for the source of the
    ``tree``. The tree ends at the cost ``limit``.
    """

    formed: Network
    number: Array
    cost: Array
    tree: Tree
    limit: int


class SplitFlow:
    """The best split flow on given links. Its ``sweeps`` are charged to the rounds of ``run``."""

    def __init__(self, incumbent: Incumbent) -> None:
        self.network = network = incumbent.problem.network
        numbers = np.array(sorted(incumbent.routable))
        given = network.demands[numbers]
        order = np.lexsort((-given["bandwidth"], given["source"]))
        given, self._demands = given[order], np.zeros(len(numbers), _DEMAND)
        self._demands["number"], self._demands["size"] = numbers[order], given["bandwidth"]
        self._demands["forward"], self._demands["reverse"] = given["forward"], given["reverse"]
        returned, sent = (np.bincount(given["source"], given[f]) for f in ("reverse", "bandwidth"))
        self._demands["returned"] = returned[given["source"]] / np.maximum(sent, 1)[given["source"]]
        gains, sizes = incumbent.gains[numbers[order]], np.maximum(given["bandwidth"], 1)
        required = np.isin(numbers[order], list(incumbent.problem.required))
        bonuses = _REQUIRED_RATE * required * np.maximum(gains, sizes)
        self._demands["gain"], self._bonuses = gains + bonuses, float(bonuses.sum())
        self.offered, rates = float(gains.sum()), self._demands["gain"] / sizes
        self._ways = [("forward", np.arange(len(network.arcs)))]
        self._ways += [("reverse", network.arcs["reverse"])] * bool(returned.any())
        self._limit = cost_limit(rates, two_way=bool(returned.any()))

        rows, width = incumbent.path_table({}).shape
        arcs, shares = np.zeros(len(network.arcs), _ARC), np.zeros((rows, _PATHS))
        arcs["capacity"], shares[:, 0] = np.maximum(network.arcs["capacity"], 0.5), 1
        self.flow = Flow(np.zeros((rows, _PATHS, width), np.uint32), shares, arcs)
        self._saved = Flow(*(part.copy() for part in self.flow))
        self._open = np.zeros(len(arcs), np.bool_)
        number, cost = np.zeros((2, len(arcs)), np.int64)
        limit = cost_limit(rates, two_way=False) * WHOLE
        self._scratch = _Scratch(network, number, cost, new_tree(network), limit)
        self.sweeps, self.run = 0, Run()
        # A sweep moves each demand and grows a tree from each source.
        self._rounds_a_sweep = max(10, len(numbers) / 50, np.count_nonzero(sent) / 4)

    def count_sweeps(self, sweeps: int) -> None:
        self.sweeps += sweeps
        self.run.spend(sweeps * self._rounds_a_sweep)

    def save(self) -> None:
        for target, source in zip(self._saved, self.flow, strict=True):
            np.copyto(target, source)

    def restore(self) -> None:
        for target, source in zip(self.flow, self._saved, strict=True):
            np.copyto(target, source)

    def use_links(self, formed: Array) -> None:
        """Whatever was on other links is blocked."""
        network, self._open = self.network, formed[self.network.arcs["link"]]
        number = np.flatnonzero(self._open)
        first_arc = np.searchsorted(number, network.first_arc).astype(network.first_arc.dtype)
        narrowed = network._replace(first_arc=first_arc, arcs=network.arcs[number])
        self._scratch = self._scratch._replace(formed=narrowed, number=number)
        self.flow.arcs["multiplier"] *= self._open
        _block_closed_paths(network, self.flow, self._demands, self._open)

    def sweep(
        self, times: int, demands: Array | None = None, stiffness: float = 1, bias: float = 1
    ) -> float:
        """Returns an estimate of the optimum. The last two scale the penalty and the hop price."""
        self.count_sweeps(times)
        self.flow.arcs["hop_price"] = bias * _HOP_PRICE
        self.flow.arcs["slope"] = stiffness * _PENALTY / self.flow.arcs["capacity"]
        chosen = self._demands if demands is None else self._demands[demands]
        return _sweep(self.network, self.flow, chosen, self._scratch, times) - self._bonuses

    def dual_value(self) -> tuple[float, Array]:
        """The dual function at the multipliers, and what each link's presence adds to it.

        A link that is not formed gets the least multipliers at which it would shorten no path. By
        weak duality, no topology earns more than this value, corrected for the links that differ.
        """
        self.count_sweeps(1)
        network, demands, is_open = self.network, self._demands, self._open
        given, needed, gain = self.flow.arcs["multiplier"], np.zeros(len(is_open)), demands["gain"]
        # What returns is priced on a path of its own, which can only raise the value.
        for way, arcs in self._ways:
            cost = (np.minimum(given[arcs][is_open], self._limit) * WHOLE).astype(np.int64)
            scratch = self._scratch._replace(cost=cost, limit=self._limit * WHOLE)
            distances, savings = np.zeros(len(demands)), np.zeros(len(is_open))
            _measure(network, scratch, demands, distances, savings)
            gain, needed = gain - demands[way] * distances, np.maximum(needed, savings[arcs])
        worth = needed * self.flow.arcs["capacity"]
        by_link = np.bincount(network.arcs["link"], worth, len(network.links))
        return float(np.maximum(gain, 0).sum() + worth @ is_open) - self._bonuses, by_link

    def dive(self, rng: Array) -> Routing:
        """Fix the demands to single paths, largest first, and let the others flow around them.

        It leaves out as many sweeps as it must, to end with the run.
        """
        sizes, self.flow.arcs["capacity"] = (
            self._demands["size"],
            np.maximum(self.network.arcs["capacity"], 0.5),
        )
        largest_first, unfixed = np.argsort(-sizes, kind="stable"), np.ones(len(sizes), np.bool_)
        # Large demands are few but disturb most, so they get half of the steps.
        squares = np.cumsum(sizes[largest_first] ** 2)
        progress = (squares / max(squares[-1], 1) + np.linspace(0, 1, len(sizes))) / 2
        borders = np.unique(np.searchsorted(progress, np.linspace(0, 1, _DIVE_STEPS)[1:-1]))
        room, paths = self.network.arcs["capacity"].copy(), self.flow.paths[:, 0].copy()
        began = self.run.fraction_done
        for step, batch in enumerate(np.split(largest_first, borders), 1):
            _fix_paths(self.network, self.flow, self._demands[batch], room, paths, rng)
            unfixed[batch] = False
            due = began + (1 - began) * step / (len(borders) + 1)
            for _ in range(_SWEEPS_A_STEP):
                if self.run.fraction_done < due:
                    self.sweep(1, unfixed)
        return routing_of(paths)


@inlined
def _raw_price(arc: Record, added: float) -> float:
    return float(arc.multiplier + arc.slope * (arc.load + added - arc.capacity))


@inlined
def _add_load(arc: Record, load: float) -> None:
    arc.load += load
    arc.price = max(0.0, _raw_price(arc, 0.0))


@inner
def _add_share(network: Network, arcs: Array, path: Array, demand: Record, share: float) -> None:
    for hop in range(1, path[0] + 1):
        _add_load(arcs[path[hop]], share * demand.forward)
        if demand.reverse:
            _add_load(arcs[network.arcs[path[hop]].reverse], share * demand.reverse)


@inner
def _path_cost(network: Network, arcs: Array, path: Array, demand: Record) -> float:
    """Blocking a demand costs its gain."""
    cost = arcs[0].hop_price * path[0] * demand.size if path[0] else demand.gain
    for hop in range(1, path[0] + 1):
        cost += arcs[path[hop]].price * demand.forward
        if demand.reverse:
            cost += arcs[network.arcs[path[hop]].reverse].price * demand.reverse
    return float(cost)


@inlined
def _arc_curvature(network: Network, arcs: Array, arc: int, demand: Record, share: float) -> float:
    curvature = 0.0
    for way, size in ((arc, demand.forward), (network.arcs[arc].reverse, demand.reverse)):
        if size and _raw_price(arcs[way], share * size) > 0:
            curvature += arcs[way].slope * size * size
    return curvature


@inner
def _curvature(
    network: Network, arcs: Array, old: Array, new: Array, demand: Record, share: float
) -> float:
    """Of the cost of moving a share between two paths. Arcs that both have do not count."""
    for hop in range(1, old[0] + 1):
        arcs[old[hop]].mark = 1
    curvature = 0.0
    for hop in range(1, new[0] + 1):
        if not arcs[new[hop]].mark:
            curvature += _arc_curvature(network, arcs, new[hop], demand, share)
        arcs[new[hop]].mark = 0
    for hop in range(1, old[0] + 1):
        if arcs[old[hop]].mark:
            curvature += _arc_curvature(network, arcs, old[hop], demand, 0.0)
        arcs[old[hop]].mark = 0
    return curvature


@inlined
def _grow_tree(network: Network, arcs: Array, demand: Record, scratch: _Scratch) -> None:
    for place, arc in enumerate(scratch.number):
        price = arcs[arc].price + arcs[arc].hop_price
        if demand.returned:
            price += demand.returned * (arcs[network.arcs[arc].reverse].price - arcs[arc].price)
        scratch.cost[place] = min(price * WHOLE, scratch.limit)
    source = as_int(network.demands[demand.number].source)
    grow(scratch.formed, scratch.cost, source, scratch.limit, scratch.tree)


@inlined
def _equilibrate(network: Network, flow: Flow, demand: Record, scratch: _Scratch) -> None:
    """Shift a demand towards the cheapest of its paths and the tree's."""
    arcs, paths, shares = flow.arcs, flow.paths[demand.number], flow.shares[demand.number]
    best, least, most, spare = 0, demand.gain, 0.0, 0
    for k in range(_PATHS):
        if shares[k] > 0:
            cost = _path_cost(network, arcs, paths[k], demand)
            most = max(most, cost)
            if cost < least:
                best, least = k, cost
        else:
            spare = k
    request, margin = network.demands[demand.number], 0.1 * arcs[0].hop_price * demand.size
    tree = scratch.tree
    distance = tree.visits[request.target].cost
    promising = distance < scratch.limit and distance * demand.size < (least - margin) * WHOLE
    if spare and promising and write_path(scratch.formed, tree, demand.number, paths[spare]):
        for hop in range(1, paths[spare, 0] + 1):
            paths[spare, hop] = scratch.number[paths[spare, hop]]
        cost = _path_cost(network, arcs, paths[spare], demand)
        if cost < least - margin:
            best, least = spare, cost
    for k in range(_PATHS if most > least + margin else 0):
        if k != best and shares[k] > 0:
            gain = _path_cost(network, arcs, paths[k], demand)
            gain -= _path_cost(network, arcs, paths[best], demand)
            if gain > 0:
                curvature = _curvature(network, arcs, paths[k], paths[best], demand, shares[k])
                share = gain / curvature if gain < curvature * shares[k] else shares[k]
                shares[k], shares[best] = shares[k] - share, shares[best] + share
                _add_share(network, arcs, paths[k], demand, -share)
                _add_share(network, arcs, paths[best], demand, share)


@entry
def _sweep(network: Network, flow: Flow, demands: Array, scratch: _Scratch, times: int) -> float:
    value = 0.0
    for _ in range(times):
        for arc in flow.arcs:
            _add_load(arc, 0.0)
        source, value = -1, 0.0
        for demand in demands:
            if network.demands[demand.number].source != source:
                source = as_int(network.demands[demand.number].source)
                _grow_tree(network, flow.arcs, demand, scratch)
            _equilibrate(network, flow, demand, scratch)
            value += (1 - flow.shares[demand.number, 0]) * demand.gain
        for arc in flow.arcs:
            value -= arc.price * (arc.load - arc.capacity)
            arc.multiplier = arc.price
    return value


@entry
def _measure(
    network: Network, scratch: _Scratch, demands: Array, distances: Array, savings: Array
) -> None:
    """Each demand's distance, and the most that each arc would save on the way to its head."""
    source, visits = -1, scratch.tree.visits
    for place in range(len(demands)):
        request = network.demands[demands[place].number]
        if request.source != source:
            source = as_int(request.source)
            grow(scratch.formed, scratch.cost, source, scratch.limit, scratch.tree)
            for arc in range(len(savings)):
                saved = visits[network.arcs[arc].head].cost - visits[network.arcs[arc].tail].cost
                savings[arc] = max(savings[arc], saved / WHOLE)
        distances[place] = visits[request.target].cost / WHOLE


@entry
def _block_closed_paths(network: Network, flow: Flow, demands: Array, is_open: Array) -> None:
    for demand in demands:
        shares = flow.shares[demand.number]
        for k in range(1, _PATHS):
            path, usable = flow.paths[demand.number, k], True
            for hop in range(1, path[0] + 1 if shares[k] > 0 else 0):
                usable &= is_open[path[hop]]
            if not usable:
                _add_share(network, flow.arcs, path, demand, -shares[k])
                shares[0], shares[k] = shares[0] + shares[k], 0


@entry
def _fix_paths(
    network: Network, flow: Flow, demands: Array, room: Array, chosen: Array, rng: Array
) -> None:
    """Each demand takes one of its paths that fit, or is blocked, at random by their shares."""
    for demand in demands:
        request, paths = network.demands[demand.number], flow.paths[demand.number]
        best, highest = 0, 0.0
        for k in range(_PATHS):
            share, path = flow.shares[demand.number, k], paths[k]
            _add_share(network, flow.arcs, path, demand, -share)
            weight = share * share * uniform(rng)
            for hop in range(1, path[0] + 1):
                weight *= has_room(network, room, path[hop], request.forward, request.reverse)
            if weight > highest:
                best, highest = k, weight
        path = paths[best]
        copy_path(path, chosen[demand.number])
        _add_share(network, flow.arcs, path, demand, 1.0)
        for hop in range(1, path[0] + 1):
            room[path[hop]] -= request.forward
            room[network.arcs[path[hop]].reverse] -= request.reverse
