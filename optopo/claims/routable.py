"""The links that can be formed at all, and the demands that could be carried if they were alone."""

import math
from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Iterator
from fractions import Fraction
from functools import lru_cache

from optopo.costs import link_costs
from optopo.model import Demand, Instance, Link
from optopo.model.instance import Interfaces, Pool


def routable(instance: Instance) -> list[Demand]:
    """It leaves out only demands that no plan carries, and optional ones that earn nothing."""
    network, found = _Network(instance), []
    wanted: defaultdict[str, list[tuple[float, int, Demand]]] = defaultdict(list)
    for d in instance.demands:
        if d.required or (d.bandwidth or d.return_bandwidth if d.profit is None else d.profit):
            wanted[d.source].append((d.max_hops or math.inf, network.width_for(d), d))
    for source, needs in wanted.items():
        # The paths that were found for one demand often serve the smaller ones that follow.
        width, hops = -1, dict[str, int]()
        for limit, least, demand in sorted(needs, key=lambda need: need[:2], reverse=True):
            served = width >= least and demand.target in hops and hops[demand.target] <= limit
            if not served and width != least:
                width, hops = least, network.hops_from(source, least, limit)
            if demand.target in hops and hops[demand.target] <= limit:
                found.append(demand)
    pairs = _Pairs(instance) if any(demand.protected for demand in found) else None
    return [d for d in found if not (pairs and d.protected) or pairs.may_exist(d)]


class _Pairs:
    """What rules out two disjoint paths: too few links at an end, or a link on every path."""

    def __init__(self, instance: Instance) -> None:
        self._links, interfaces = formable(instance), installed(instance)
        self._duplex, self._interfaces = instance.duplex, interfaces
        self._capacities = sorted({link.capacity for link in self._links})
        self._always = Counter(p for k in self._links if k.always_formed for p in self._pools(k))
        self._wired = {pool for link in self._links if link.wired for pool in self._pools(link)}
        self._needed: dict[tuple[str, int], dict[str, int]] = {}

    def may_exist(self, demand: Demand) -> bool:
        if not all(pool in self._wired or self._has_two(pool) for pool in self._pools(demand)):
            return False
        size = max(demand.bandwidth, demand.return_bandwidth or 0)
        if (key := (demand.source, bisect_left(self._capacities, size))) not in self._needed:
            self._needed[key] = self._links_on_every_path(demand.source, size)
        return self._needed[key].get(demand.target) == 0

    def _pools(self, ends: Link | Demand) -> Iterator[Pool]:
        return zip((ends.source, ends.target), self._interfaces.kinds, strict=True)

    def _has_two(self, pool: Pool) -> bool:
        return self._interfaces.free(pool) + self._always[pool] >= 2

    def _links_on_every_path(self, source: str, size: float) -> dict[str, int]:
        """By node, the optical ones as the bits of a number. Menger's theorem does the rest."""
        leaving = defaultdict(list)
        for number, link in enumerate(self._links):
            dead_end = self._duplex and not all(map(self._has_two, self._pools(link)))
            if link.capacity >= size and (link.wired or not dead_end):
                for tail, head in directions(link, duplex=self._duplex):
                    leaving[tail].append((head, 0 if link.wired else 1 << number))
        needed, queue = {source: 0}, [source]
        for node in queue:
            for head, bit in leaving[node]:
                if (common := needed.get(head, -1) & (needed[node] | bit)) != needed.get(head):
                    needed[head] = common
                    queue.append(head)
        return needed


class _Network:
    """The arcs, by width (a capacity's rank). A ``last`` one takes its head's last interface."""

    def __init__(self, instance: Instance) -> None:
        links, interfaces = formable(instance), installed(instance)
        self._capacities = sorted({exact(link.capacity) for link in links})
        self._arcs: defaultdict[str, list[tuple[str, int, bool, bool]]] = defaultdict(list)
        self._arrivals = 1
        for link in links:
            width, new = bisect_left(self._capacities, exact(link.capacity)), not link.always_formed
            for tail, head in directions(link, duplex=instance.duplex):
                last = new and instance.duplex and interfaces.free((head, "interfaces")) == 1
                self._arcs[tail].append((head, width, new, last))
                self._arrivals = max(self._arrivals, 1 + last)

    def width_for(self, demand: Demand) -> int:
        size = max(exact(demand.bandwidth), exact(demand.return_bandwidth or 0))
        return bisect_left(self._capacities, size)

    def hops_from(self, source: str, least_width: int, most_hops: float) -> dict[str, int]:
        """Breadth-first search. After a node's last interface, a path goes on by no new link.

        It must not evade that by going out and back, so a node is entered from two neighbours,
        where that can matter, and is never left for the one that it was entered from.
        """
        hops, done, queue = {source: 0}, {source}, [(source, source, False, 0)]
        entered: tuple[defaultdict[str, list[str]], ...] = defaultdict(list), defaultdict(list)
        for node, previous, full, count in queue:
            for head, width, new, last in self._arcs[node] if count < most_hops else ():
                if head in done or width < least_width or (full and new) or head == previous:
                    continue
                if len(tails := entered[last][head]) < self._arrivals and node not in tails:
                    tails.append(node)
                    if not last and len(tails) == self._arrivals:
                        done.add(head)
                    hops.setdefault(head, count + 1)
                    queue.append((head, node, last, count + 1))
        return hops


@lru_cache(maxsize=2**16, typed=True)
def exact(number: float) -> Fraction:
    return Fraction(str(number))


def installed(instance: Instance) -> Interfaces:
    return Interfaces(instance, (link.id for link in instance.links if link.fixed))


def formable(instance: Instance) -> list[Link]:
    interfaces, costs = installed(instance), budgeted_costs(instance)
    return [
        link
        for link in instance.links
        if link.always_formed
        or (
            all(interfaces.free(pool) for pool in interfaces.pools(link))
            and not (costs and costs[link.id] > exact(instance.budget))
        )
    ]


def budgeted_costs(instance: Instance) -> dict[str, Fraction]:
    """By link. It is empty if there is no budget."""
    costs = {} if instance.budget is None else link_costs(instance, instance.links)
    return {link: exact(cost) for link, cost in costs.items()}


def directions(link: Link, *, duplex: bool) -> list[tuple[str, str]]:
    return [(link.source, link.target), (link.target, link.source)][: 1 + duplex]
