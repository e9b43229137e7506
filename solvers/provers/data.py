"""What the models are built from, as plain values that can be sent to a child process."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

# The arcs of each carried demand, by the demand's position in the instance.
Routing = dict[int, list[int]]


class Arc(NamedTuple):
    tail: int
    head: int
    link: int
    capacity: int


class Request(NamedTuple):
    source: int
    target: int
    bandwidth: int
    max_hops: int


class Pool(NamedTuple):
    """The interfaces of one kind that fixed links leave at a node, and the links that want one."""

    spare: int
    links: list[int]


@dataclass(frozen=True)
class Data:
    """Arcs and demands go by their positions in the problem, leaving out those of no use.

    Node ``v`` sends on the links of ``pools[v]``, and receives on those of ``receiving_pool(v)``.
    """

    nodes: int
    arcs: dict[int, Arc]
    demands: dict[int, Request]
    pools: list[Pool]
    fixed_links: frozenset[int]

    def receiving_pool(self, node: int) -> Pool:
        return self.pools[len(self.pools) - self.nodes + node]

    def widest_links(self, pool: Pool) -> list[int]:
        """The capacities of a pool's fixed links, and of the widest others that it could form."""
        links = [link for link in pool.links if link in self._capacities]
        optional = sorted(self._capacities[k] for k in links if k not in self.fixed_links)[::-1]
        return [self._capacities[k] for k in links if k in self.fixed_links] + optional[
            : pool.spare
        ]

    @cached_property
    def _capacities(self) -> dict[int, int]:
        return {arc.link: arc.capacity for arc in self.arcs.values()}

    def carried(self, demands: Iterable[int]) -> int:
        return sum(self.demands[demand].bandwidth for demand in demands)

    def overloads(self, routing: Routing) -> dict[int, list[int]]:
        """For each arc that carries too much, its fewest demands that do not fit together."""
        riders: defaultdict[int, list[int]] = defaultdict(list)
        for demand in sorted(routing, key=lambda demand: -self.demands[demand].bandwidth):
            for arc in routing[demand]:
                if self.carried(riders[arc]) <= self.arcs[arc].capacity:
                    riders[arc].append(demand)
        return {a: on for a, on in riders.items() if self.carried(on) > self.arcs[a].capacity}

    def path_within(self, demand: int, arcs: Iterable[int]) -> list[int]:
        """The shortest path within a demand's flow, which may also hold cycles."""
        request, leaving = self.demands[demand], defaultdict(list)
        for arc in arcs:
            leaving[self.arcs[arc].tail].append(arc)
        paths: dict[int, list[int]] = {request.source: []}
        queue = [request.source]
        for node in queue:
            for arc in leaving[node]:
                if (head := self.arcs[arc].head) not in paths:
                    paths[head] = [*paths[node], arc]
                    queue.append(head)
        return paths.get(request.target, [])
