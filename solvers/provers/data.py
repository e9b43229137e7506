"""What the models are built from, as plain values that can be sent to a child process."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, NamedTuple

from optopo.model.removals import fewest_removals

from ..kernel.protection import joined, split

# The arcs of each carried demand, by the demand's position in the instance.
Routing = dict[int, list[int]]


class Arc(NamedTuple):
    tail: int
    head: int
    link: int
    capacity: int
    reverse: int
    wired: bool = False


class Request(NamedTuple):
    source: int
    target: int
    forward: int
    reverse: int
    max_hops: int
    protected: bool = False


# A plan picks the demands that it carries, the links that it does without, the demands that it
# does not move to another path than their earlier one, and the built links that it leaves standing.
Kind = Literal["carried", "unformed", "unmoved", "standing"]
# A demand, and an arc of its path.
Use = tuple[int, int]


class LinearObjective(NamedTuple):
    """Something to have the most of: the sum of the ``values`` of what a plan picks."""

    kind: Kind
    values: dict[int, int]


class Pool(NamedTuple):
    """The interfaces of one kind that fixed links leave at a node, and the links that want one."""

    spare: int
    links: list[int]


@dataclass(frozen=True)
class Data:
    """What the exact models are built from: the arcs and demands of use, by their positions.

    ``sends`` and ``receives`` are the most capacity that each node can form in one direction.
    The ``required`` demands must be carried, and the ``costs`` of the formed links must fit in the
    ``budget``. Without a budget there are no costs.

    A site that has a cost counts as one more link, with a number beyond those of the real ones. It
    is formed if any of its new links is. ``sites`` has its node by that number.

    ``built`` links may stay formed while nothing uses them. Every plan reaches the ``floors``.
    """

    nodes: int
    arcs: dict[int, Arc]
    demands: dict[int, Request]
    pools: list[Pool]
    sends: list[int]
    receives: list[int]
    fixed_links: frozenset[int]
    profits: dict[int, int]
    required: frozenset[int]
    costs: dict[int, int]
    budget: int
    old_paths: Routing = field(default_factory=dict)
    sites: dict[int, int] = field(default_factory=dict)
    built: Sequence[int] = ()
    floors: Sequence[tuple[LinearObjective, int]] = ()

    @cached_property
    def links(self) -> frozenset[int]:
        return frozenset([*(arc.link for arc in self.arcs.values()), *self.sites])

    @cached_property
    def links_at(self) -> dict[int, list[int]]:
        """By the number of a site, its candidate links."""
        by_node = defaultdict(set)
        for tail, head, link, *_ in self.arcs.values() if self.sites else ():
            for node in () if link in self.fixed_links else (tail, head):
                by_node[node].add(link)
        return {site: sorted(by_node[node]) for site, node in self.sites.items()}

    def formed(self, routing: Routing) -> set[int]:
        links = {self.arcs[arc].link for path in routing.values() for arc in path}
        return links | {site for site, own in self.links_at.items() if not links.isdisjoint(own)}

    def picked(self, kind: Kind, routing: Routing) -> set[int]:
        if kind == "unformed":
            return set(self.links - self.formed(routing))
        if kind == "standing":
            return set(self.built).difference(self.built and self._removals(self.formed(routing)))
        if kind == "unmoved":
            return {d for d, path in self.old_paths.items() if routing.get(d, path) == path}
        return set(routing)

    def _removals(self, used: set[int]) -> list[int]:
        formed, lacking, ends = (used - self.fixed_links).union(self.built), {}, defaultdict(list)
        for number, pool in enumerate(self.pools):
            for link in (links := formed.intersection(pool.links)):
                ends[link].append(number)
            lacking[number] = len(links) - pool.spare
        unused = [(k, ends[k][0], ends[k][1]) for k in self.built if k not in used]
        return fewest_removals(lacking, unused)

    def value(self, objective: LinearObjective, routing: Routing) -> int:
        return sum(objective.values.get(item, 0) for item in self.picked(objective.kind, routing))

    def loads(self, arcs: Mapping[int, Iterable[int]]) -> Iterator[tuple[int, Use, int]]:
        """Each arc that demands on these arcs put traffic on, with the use and its size."""
        for demand, arc in ((d, a) for d, path in arcs.items() for a in path):
            request = self.demands[demand]
            yield arc, (demand, arc), request.forward
            if request.reverse:
                yield self.arcs[arc].reverse, (demand, arc), request.reverse

    def overloads(self, routing: Routing) -> list[list[Use]]:
        """For each arc that carries too much, the fewest uses that do not fit together."""
        uses_of: defaultdict[int, list[Use]] = defaultdict(list)
        room = {number: arc.capacity for number, arc in self.arcs.items()}
        for arc, use, size in sorted(self.loads(routing), key=lambda load: -load[2]):
            if room[arc] >= 0:
                uses_of[arc].append(use)
                room[arc] -= size
        return [uses for arc, uses in uses_of.items() if room[arc] < 0]

    def too_dear(self, routing: Routing) -> list[int]:
        """The fewest of its links that exceed the budget together, or none."""
        formed = self.costs.keys() - self.picked("unformed", routing) if self.costs else ()
        left, links = self.budget, sorted(formed, key=self.costs.__getitem__, reverse=True)
        for count, link in enumerate(links, 1):
            if (left := left - self.costs[link]) < 0:
                return links[:count]
        return []

    def paths(self, demand: int, arcs: list[int]) -> Sequence[list[int]]:
        """The one or two paths of a demand's route."""
        request = self.demands[demand]
        return split(arcs, request.target, self.arcs.__getitem__) if request.protected else [arcs]

    def route_within(self, demand: int, used: list[int], flows: list[list[int]]) -> list[int]:
        """The earlier route if it is ``used``, or else the shortest path within each flow.

        A flow may also hold cycles.
        """
        source, target, *_ = self.demands[demand]
        if (old := self.old_paths.get(demand)) and set(old) <= set(used):
            return old
        steps = ([(number, *self.arcs[number][:2]) for number in flow] for flow in flows)
        paths = [shortest_paths(source, each).get(target, []) for each in steps]
        return joined(paths[0], paths[-1]) if all(paths) else []


def shortest_paths(start: int, arcs: Iterable[tuple[int, int, int]]) -> dict[int, list[int]]:
    """Breadth-first search on (number, tail, head): the numbers of a path to each node in reach."""
    leaving = defaultdict(list)
    for number, tail, head in arcs:
        leaving[tail].append((number, head))
    paths: dict[int, list[int]] = {start: []}
    queue = [start]
    for node in queue:
        for number, head in leaving[node]:
            if head not in paths:
                paths[head] = [*paths[node], number]
                queue.append(head)
    return paths
