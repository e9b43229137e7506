"""Random sites in a square, and the pairs of them that are in range."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from random import Random

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from optopo.support.geometry import Point, pairs_within
from optopo.support.limits import ITEMS

Pair = tuple[int, int]

SIDE = 1000.0

# A large sparse network is hardly ever connected, so redrawing has a budget.
_MOST_DRAWS = 100
_MOST_WORK = 60_000  # nodes and pairs, over all draws


@dataclass(frozen=True)
class Layout:
    """The places of a generated network's sites, and the pairs that are in range."""

    points: list[Point]
    pairs: list[Pair]
    core: list[int]  # the largest set of sites that can all reach one another


@dataclass(frozen=True)
class Placement:
    """How to place sites. Without ``radius``, the range is the least that gives ``neighbours``."""

    nodes: int
    neighbours: float
    radius: float | None
    spread: float
    duplex: bool

    def draw(self, random: Random) -> Layout:
        """The first connected layout, or else the best connected one within the budget."""
        best = self._draw_once(random)
        draws = min(_MOST_DRAWS, _MOST_WORK // (self.nodes + len(best.pairs)))
        for _ in range(1, draws):
            if len(best.core) == self.nodes:
                break
            best = max(best, self._draw_once(random), key=lambda layout: len(layout.core))
        return best

    def _draw_once(self, random: Random) -> Layout:
        def coordinate() -> float:
            return round(random.uniform(0, SIDE), 1)

        points = [(coordinate(), coordinate()) for _ in range(self.nodes)]
        powers = [random.uniform(1 - self.spread, 1 + self.spread) for _ in points]
        if self.radius is None:
            pairs = self._nearest_pairs(points, powers)
        else:
            pairs = self._in_range(points, powers, self.radius, ITEMS["links"])
        return Layout(points, pairs, self._core(pairs))

    def _in_range(
        self, points: Sequence[Point], powers: Sequence[float], radius: float, limit: int | None
    ) -> list[Pair]:
        ranges = [radius * power for power in powers]
        return pairs_within(points, ranges, geographic=False, mutual=self.duplex, limit=limit)

    def _nearest_pairs(self, points: Sequence[Point], powers: Sequence[float]) -> list[Pair]:
        def radius_needed(i: int, j: int) -> float:
            power = min(powers[i], powers[j]) if self.duplex else powers[i]
            return math.dist(points[i], points[j]) / power

        one_way_links = max(1, round(self.neighbours * self.nodes))
        wanted = math.ceil(one_way_links / 2) if self.duplex else one_way_links
        radius = SIDE * math.sqrt(one_way_links / math.pi) / self.nodes  # right but for the edges
        pairs: list[Pair] = []
        while len(pairs) < wanted:
            radius *= 1.2
            pairs = self._in_range(points, powers, radius, None)
        needs = [radius_needed(*pair) for pair in pairs]
        least = sorted(needs)[wanted - 1]
        return [pair for pair, need in zip(pairs, needs, strict=True) if need <= least]

    def _core(self, pairs: Sequence[Pair]) -> list[int]:
        sources, targets = np.array(pairs, dtype=np.int32).reshape(-1, 2).T
        graph = coo_array((np.ones(len(pairs)), (sources, targets)), shape=(self.nodes,) * 2)
        _, part_of = connected_components(graph, directed=not self.duplex, connection="strong")
        part_sizes = np.bincount(part_of)[part_of]
        return np.flatnonzero(part_of == part_of[part_sizes.argmax()]).tolist()
