"""Which arcs can lie on a demand's path at all. The models have no variable for the others."""

from collections import defaultdict
from collections.abc import Iterable

from .data import Arc, Data, Request


def usable_arcs(data: Data, demand: Request) -> list[int]:
    source, target = demand.source, demand.target
    arcs = {
        number: arc
        for number, arc in data.arcs.items()
        if arc.capacity >= max(demand.there, demand.back)
        and arc.head != source
        and arc.tail != target
    }
    forward, backward = _neighbours(arcs.values())
    before, after = _hops_from(source, forward), _hops_from(target, backward)
    passed_before, passed_after = _unavoidable(source, forward), _unavoidable(target, backward)
    return [
        number
        for number, (tail, head, *_) in arcs.items()
        if tail in before
        and head in after
        and before[tail] + 1 + after[head] <= demand.max_hops
        # A node that must be passed both before and after the arc would be visited twice.
        and not passed_before[tail] & passed_after[head]
    ]


def _neighbours(arcs: Iterable[Arc]) -> tuple[dict[int, list[int]], dict[int, list[int]]]:
    forward, backward = defaultdict(list), defaultdict(list)
    for arc in arcs:
        forward[arc.tail].append(arc.head)
        backward[arc.head].append(arc.tail)
    return forward, backward


def _hops_from(start: int, neighbours: dict[int, list[int]]) -> dict[int, int]:
    hops, queue = {start: 0}, [start]
    for node in queue:
        for other in neighbours[node]:
            if other not in hops:
                hops[other] = hops[node] + 1
                queue.append(other)
    return hops


def _unavoidable(start: int, neighbours: dict[int, list[int]]) -> dict[int, int]:
    """For each node, the nodes on every path to it (its dominators), as the bits of a number."""
    passed, queue = {start: 1 << start}, [start]
    for node in queue:
        for other in neighbours[node]:
            common = (passed.get(other, -1) & passed[node]) | 1 << other
            if common != passed.get(other):
                passed[other] = common
                queue.append(other)
    return passed
