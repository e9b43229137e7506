"""Sets of nodes that send more traffic than the links that can be formed out of them may carry.

There are too many sets to list. Each size's most congested sets are grown by one neighbour to give
the next size's, from single nodes up to half the network; then the same with all arrows reversed.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..provers.data import Arc, Data

Array = NDArray[Any]

_SETS_A_SIZE = 100
_LARGEST_SET = 25
# Between sets that can form as many links, the one with fewer to choose from is tighter.
_WEIGHT_OF_CANDIDATES = 0.1


class Cut(NamedTuple):
    """A set of nodes, what each demand sends from it to the others, and the arcs out of it."""

    inside: frozenset[int]
    leaving: dict[int, int]
    exits: list[Arc]


class _Matrices(NamedTuple):
    """Traffic and capacity by tail and head, and the most that each node sends and receives."""

    traffic: Array
    capacity: Array
    sends: Array
    receives: Array

    def reversed(self) -> "_Matrices":
        return _Matrices(self.traffic.T, self.capacity.T, self.receives, self.sends)


def congested_cuts(data: Data, most: int) -> list[Cut]:
    """Up to ``most`` cuts, those with the most outgoing traffic for their capacity first."""
    network = _matrices(data)
    sets = np.concatenate([_grown(network), ~_grown(network.reversed())])
    sets, congestion = _most_congested(network, sets, most)
    return [
        cut_around(data, frozenset(members.nonzero()[0].tolist()))
        for members in sets[congestion > 0]
    ]


def cut_around(data: Data, inside: frozenset[int]) -> Cut:
    """A protected demand crosses it twice, unless both its paths can take one wired arc."""
    crossing = [arc for arc in data.arcs.values() if (arc.tail in inside) != (arc.head in inside)]
    optical = not any(arc.wired for arc in crossing)
    return Cut(
        inside,
        {
            d: (q.forward if q.source in inside else q.reverse) * (1 + (q.protected and optical))
            for d, q in data.demands.items()
            if (q.source in inside) != (q.target in inside)
        },
        [arc for arc in crossing if arc.tail in inside],
    )


def _matrices(data: Data) -> _Matrices:
    traffic, capacity = np.zeros((2, data.nodes, data.nodes))
    unit = max(arc.capacity for arc in data.arcs.values()) or 1
    for demand in data.demands.values():
        traffic[demand.source, demand.target] += demand.forward / unit
        traffic[demand.target, demand.source] += demand.reverse / unit
    for arc in data.arcs.values():
        capacity[arc.tail, arc.head] += arc.capacity / unit
    sends, receives = ([most / unit for most in side] for side in (data.sends, data.receives))
    return _Matrices(traffic, capacity, np.array(sends), np.array(receives))


def _grown(network: _Matrices) -> Array:
    nodes, adjacent = len(network.traffic), network.capacity + network.capacity.T
    sizes = [np.eye(nodes, dtype=np.bool_)]
    for _ in range(1, min(nodes // 2, _LARGEST_SET)):
        parents, newcomers = ((sizes[-1] @ adjacent > 0) & ~sizes[-1]).nonzero()
        larger = sizes[-1][parents]
        larger[np.arange(len(larger)), newcomers] = True
        sizes.append(_most_congested(network, larger, _SETS_A_SIZE)[0])
    return np.concatenate(sizes)


def _most_congested(network: _Matrices, sets: Array, most: int) -> tuple[Array, Array]:
    sets = sets[list({members.tobytes(): row for row, members in enumerate(sets)}.values())]
    traffic = (sets @ network.traffic * ~sets).sum(axis=1)
    by_tail, by_head = ~sets @ network.capacity.T * sets, sets @ network.capacity * ~sets
    formable = np.minimum(
        np.minimum(by_tail, network.sends).sum(axis=1),
        np.minimum(by_head, network.receives).sum(axis=1),
    )
    room = formable + _WEIGHT_OF_CANDIDATES * by_tail.sum(axis=1)
    congestion = np.divide(traffic, room, out=np.zeros_like(room), where=room > 0)
    best = np.argsort(-congestion, kind="stable")[:most]
    return sets[best], congestion[best]
