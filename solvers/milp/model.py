"""The arc-flow model of docs/model.md in PuLP, written once for every back end.

y[l] = 1     link l is formed
z[d] = 1     demand d is carried
x[d][a] = 1  demand d uses arc a
"""

from collections import defaultdict, deque
from collections.abc import Callable, Iterable
from typing import Any

import pulp

from .data import Data
from .reduction import usable_arcs

Routing = dict[int, list[int]]
Terms = Iterable[tuple[Any, float]]

# Solvers cannot tell finer steps apart. Longer numbers are rounded so that the model admits too
# much, never too little, and what it wrongly admits is cut off when it turns up.
_LARGEST_CAPACITY = 10**6
_LARGEST_OBJECTIVE = 10**8
# A smaller share of a link could hide in the integrality tolerance of its y.
_SMALLEST_SHARE = 1e-4


class Model:
    def __init__(self, data: Data, amount: Callable[[int], float] | None = None) -> None:
        """Given ``amount``, the capacity rows are in the unit that it converts to, unrounded."""
        self.data, self.amount = data, amount
        self.problem = pulp.LpProblem("optopo", pulp.LpMinimize)
        links = sorted({arc.link for arc in data.arcs.values()} - data.fixed_links)
        self.y = {link: self._binary(f"y{link}") for link in links}
        self.z = {d: self._binary(f"z{d}") for d in data.demands}
        self.x = {
            d: {a: self._binary(f"x{d}_{a}") for a in usable_arcs(data, demand)}
            for d, demand in data.demands.items()
        }
        offered = sum(demand.bandwidth for demand in data.demands.values())
        self.step = max(1, -(-offered // _LARGEST_OBJECTIVE))
        self.worth = {d: self.steps(demand.bandwidth) for d, demand in data.demands.items()}

        self._conserve_flow()
        self._respect_capacity()
        self._respect_interfaces()
        self._respect_hop_limits()

    def _conserve_flow(self) -> None:
        """A carried demand leaves its source, reaches its target and passes through elsewhere."""
        for d, demand in self.data.demands.items():
            balance: defaultdict[int, list[tuple[Any, float]]] = defaultdict(list)
            balance[demand.source].append((self.z[d], -1))
            balance[demand.target].append((self.z[d], 1))
            for a, uses in self.x[d].items():
                balance[self.data.arcs[a].tail].append((uses, 1))
                balance[self.data.arcs[a].head].append((uses, -1))
            for node, terms in balance.items():
                self.problem.addConstraint(linear(terms) == 0, f"flow{d}_{node}")

    def _respect_capacity(self) -> None:
        """An arc carries nothing unless its link is formed, and then at most its capacity."""
        for a, arc in self.data.arcs.items():
            measure = self.amount or _rounded_for(arc.capacity)
            capacity, formed = measure(arc.capacity), self.y.get(arc.link, 1)
            load = {
                d: measure(demand.bandwidth)
                for d, demand in self.data.demands.items()
                if a in self.x[d]
            }
            if any(load.values()):
                used = linear((self.x[d][a], size) for d, size in load.items() if size)
                room = capacity if self.amount else min(capacity, sum(load.values()))
                self.problem.addConstraint(used <= room * formed, f"capacity{a}")
            for d, size in load.items():
                if size < _SMALLEST_SHARE * capacity and arc.link in self.y:
                    self.problem.addConstraint(self.x[d][a] <= formed, f"formed{d}_{a}")

    def _respect_interfaces(self) -> None:
        """A node forms no more links than it has transmitters, receivers or duplex interfaces."""
        for number, pool in self.data.pools.items():
            formed = [(self.y[link], 1) for link in pool.links if link in self.y]
            if len(formed) > pool.spare:
                self.problem.addConstraint(linear(formed) <= pool.spare, f"interfaces{number}")

    def _respect_hop_limits(self) -> None:
        for d, demand in self.data.demands.items():
            if demand.max_hops < self._longest_path(d):
                hops = linear((uses, 1) for uses in self.x[d].values())
                self.problem.addConstraint(hops <= demand.max_hops * self.z[d], f"hops{d}")

    def steps(self, units: int) -> int:
        """Bandwidth in the objective's steps, rounded up."""
        return -(-units // self.step)

    def throughput(self) -> Any:
        return linear((self.z[d], worth) for d, worth in self.worth.items())

    def require_another_demand(self, routing: Routing) -> bool:
        """Cut off plans that carry only demands of ``routing``. False if that is every plan."""
        others = [(carried, 1) for d, carried in self.z.items() if d not in routing]
        if others:
            self.problem.addConstraint(linear(others) >= 1)
        return bool(others)

    def cut_off_overloads(self, routing: Routing) -> bool:
        """Forbid each set of demands that overloads an arc in exact numbers; say if one does."""
        riders = defaultdict(list)
        for d, path in routing.items():
            for a in path:
                riders[a].append(d)
        overloaded = {
            a: demands
            for a, demands in riders.items()
            if sum(self.data.demands[d].bandwidth for d in demands) > self.data.arcs[a].capacity
        }
        for a, demands in overloaded.items():
            together = linear((self.x[d][a], 1) for d in demands)
            self.problem.addConstraint(together <= len(demands) - 1)
        return bool(overloaded)

    def ones(self, routing: Routing) -> set[str]:
        """The names of the variables that are 1 in a plan."""
        hops = [(d, a) for d, path in routing.items() if d in self.z for a in path]
        links = {self.data.arcs[a].link for _, a in hops} & self.y.keys()
        chosen = [*(self.x[d][a] for d, a in hops), *(self.z[d] for d, _ in hops)]
        return {variable.name for variable in (*chosen, *(self.y[link] for link in links))}

    def routing(self, ones: set[str]) -> Routing:
        """The paths of a solution, given the names of its variables that are 1."""
        paths = {d: self._path(d, ones) for d, carried in self.z.items() if carried.name in ones}
        return {d: path for d, path in paths.items() if path}

    def _path(self, d: int, ones: set[str]) -> list[int]:
        """The shortest path within a demand's flow, which may also hold cycles."""
        demand, leaving = self.data.demands[d], defaultdict(list)
        for a, uses in self.x[d].items():
            if uses.name in ones:
                leaving[self.data.arcs[a].tail].append(a)
        paths: dict[int, list[int]] = {demand.source: []}
        queue = deque([demand.source])
        while queue:
            node = queue.popleft()
            for a in leaving[node]:
                if (head := self.data.arcs[a].head) not in paths:
                    paths[head] = [*paths[node], a]
                    queue.append(head)
        return paths.get(demand.target, [])

    def _longest_path(self, d: int) -> int:
        return len({self.data.arcs[a].head for a in self.x[d]})

    def _binary(self, name: str) -> Any:
        return self.problem.add_variable(name, 0, 1, cat=pulp.LpInteger)


def _rounded_for(capacity: int) -> Callable[[int], float]:
    grain = max(1, -(-capacity // _LARGEST_CAPACITY))
    return lambda units: units // grain


def linear(terms: Terms) -> Any:
    return pulp.lpSum(coefficient * variable for variable, coefficient in terms)
