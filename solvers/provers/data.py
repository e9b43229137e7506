"""What the models are built from, as plain values that can be sent to a child process."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, NamedTuple

# The arcs of each carried demand, by the demand's position in the instance.
Routing = dict[int, list[int]]


class Arc(NamedTuple):
    tail: int
    head: int
    link: int
    capacity: int
    reverse: int


class Request(NamedTuple):
    source: int
    target: int
    there: int
    back: int
    max_hops: int

    @property
    def bandwidth(self) -> int:
        return self.there + self.back


# A plan picks the demands that it carries, the links that it does without, and the demands that
# it does not move to another path than their earlier one.
Kind = Literal["carried", "unformed", "steady"]
# A demand, and an arc of its path.
Use = tuple[int, int]


class Measure(NamedTuple):
    """Something to have the most of: the sum of the ``values`` of what a plan picks."""

    kind: Kind
    values: dict[int, int]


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
    old_paths: Routing = field(default_factory=dict)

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

    def picked(self, kind: Kind, routing: Routing) -> set[int]:
        if kind == "unformed":
            formed = {self.arcs[arc].link for path in routing.values() for arc in path}
            return self._capacities.keys() - formed
        if kind == "steady":
            return {d for d, path in self.old_paths.items() if routing.get(d, path) == path}
        return set(routing)

    def value(self, measure: Measure, routing: Routing) -> int:
        return sum(measure.values.get(item, 0) for item in self.picked(measure.kind, routing))

    def loads(self, arcs: Mapping[int, Iterable[int]]) -> Iterator[tuple[int, Use, int]]:
        """Each arc that demands on these arcs put traffic on, with the use and its size."""
        for demand, arc in ((d, a) for d, path in arcs.items() for a in path):
            request = self.demands[demand]
            yield arc, (demand, arc), request.there
            if request.back:
                yield self.arcs[arc].reverse, (demand, arc), request.back

    def overloads(self, routing: Routing) -> list[list[Use]]:
        """For each arc that carries too much, the fewest uses that do not fit together."""
        riders: defaultdict[int, list[Use]] = defaultdict(list)
        room = {number: arc.capacity for number, arc in self.arcs.items()}
        for arc, use, size in sorted(self.loads(routing), key=lambda load: -load[2]):
            if room[arc] >= 0:
                riders[arc].append(use)
                room[arc] -= size
        return [uses for arc, uses in riders.items() if room[arc] < 0]

    def path_within(self, demand: int, arcs: Iterable[int]) -> list[int]:
        """The earlier path, or else the shortest, within a flow that may also hold cycles."""
        request, leaving, arcs = self.demands[demand], defaultdict(list), list(arcs)
        if (old := self.old_paths.get(demand)) and set(old) <= set(arcs):
            return old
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
