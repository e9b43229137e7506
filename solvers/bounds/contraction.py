"""A bound from the bottlenecks alone, with whole links there.

The linear bound lets a hub give one and a half links to each side. The prices show where such
hubs are: merging all nodes that reach each other for free leaves a network small enough to branch
on. Traffic inside a merged region costs nothing, so no plan carries more than that network can.

y[b]     how many links of bundle b are formed
z[s, r]  the traffic carried from region s to region r
f[s, a]  the flow from region s on direction a of a bundle
"""

import math
from collections import Counter
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from ..kernel.jit import Array
from ..provers.rounding import FINEST_IN_FLOATS, grain
from ..record import Record
from ..run import Run
from .prices import Market
from .program import Program, branching_bound

# Ever lower prices count as a bottleneck, which gives ever more regions.
_FREE_BELOW = (0.2, 0.05, 0.01, 0.002)
_MOST_REGIONS, _MOST_FLOW_COLUMNS = 150, 5_000
# In larger regions interfaces are taken to be plentiful, so that their links are all alike.
_LARGEST_REGION_WITH_INTERFACES = 3
_NO_POOL = -1
_CLOSE_ENOUGH = 5e-5


class _Bundle(NamedTuple):
    """Links that are interchangeable once the regions are merged."""

    tail: int
    head: int
    pool: int
    far_pool: int
    capacity: int


def bound_bottlenecks(market: Market, run: Run) -> None:
    record, price, regions_before = market.record, market.arc_prices(market.mean_prices), 1
    for threshold in _FREE_BELOW:
        region = _regions(record, free=price < threshold)
        regions = int(region.max()) + 1
        if run.over or record.proven or regions > _MOST_REGIONS:
            return
        if regions > regions_before:
            regions_before, merged = regions, _Merged(market, region)
            if merged.f.size > _MOST_FLOW_COLUMNS:
                return
            if (bound := merged.bound(run)) is not None:
                record.offer_bound(bound, "bottleneck bound")


def _regions(record: Record, free: Array) -> Array:
    arcs, nodes = record.problem.network.arcs[free], record.problem.nodes
    graph = coo_array((np.ones(len(arcs)), (arcs["tail"], arcs["head"])), shape=(nodes, nodes))
    return np.asarray(connected_components(graph, connection="strong")[1])


class _Merged(Program):
    """Amounts are rounded up to steps that the solver can tell apart. The widest link is 1."""

    def __init__(self, market: Market, region: Array) -> None:
        super().__init__()
        self.record, self.problem = market.record, market.problem
        self.regions = int(region.max()) + 1
        counts = _bundles(market, region)
        self.bundles = list(counts)
        self.step = grain(max((b.capacity for b in counts), default=1), FINEST_IN_FLOATS)
        self.widest = max((self._steps(b.capacity) for b in counts), default=1) or 1
        self.inside, wanted = self._traffic(region)
        self.sources = np.flatnonzero(wanted.any(axis=1))
        both_ways = 2 if self.problem.network.duplex else 1
        self.bundle_of = np.tile(np.arange(len(counts)), both_ways)

        self.y = self.add_columns(top=np.array(list(counts.values()), float))
        self.z = self.add_columns(top=wanted[self.sources], gain=1.0)
        self.f = self.add_columns(top=np.tile(self.top[self.y][self.bundle_of], (len(self.z), 1)))
        self._conserve_flow()
        self._respect_capacity()
        self._respect_interfaces()

    def bound(self, run: Run) -> int | None:
        if not self.f.size:
            return None
        highs = self.on_highs(run.remaining, whole=self.y)
        highs.setOptionValue("mip_rel_gap", _CLOSE_ENOUGH)
        highs.cbMipInterrupt += lambda event: event.interrupt(run.over or self.record.proven)
        highs.run()
        crossing = branching_bound(highs)
        return (
            None
            if crossing is None
            else self.inside + math.ceil(crossing * self.widest) * self.step
        )

    def _traffic(self, region: Array) -> tuple[int, Array]:
        """All that stays inside regions, in exact units, and what each sends to each other."""
        region_of = region.tolist()
        between: Counter[tuple[int, int]] = Counter()
        for _, start, end, size in self.problem.legs(self.record.worthwhile):
            between[region_of[start], region_of[end]] += size
        inside = sum(between.pop((r, r), 0) for r in range(self.regions))
        all_links = self.widest * len(self.problem.capacity)
        wanted = np.zeros((self.regions, self.regions))
        for pair, units in between.items():
            wanted[pair] = min(self._steps(units), all_links) / self.widest
        return inside, wanted

    def _conserve_flow(self) -> None:
        """A region's flow out of another, less that into it, is what it sends there."""
        tails, heads = self._field("tail"), self._field("head")
        if self.problem.network.duplex:
            tails, heads = np.append(tails, heads), np.append(heads, tails)
        balance = self.add_rows(np.zeros(self.z.shape), equations=True)
        self.add_terms(balance[:, tails], self.f, 1.0)
        self.add_terms(balance[:, heads], self.f, -1.0)
        source, target = np.nonzero(self.top[self.z])
        self.add_terms(balance[source, self.sources[source]], self.z[source, target], -1.0)
        self.add_terms(balance[source, target], self.z[source, target], 1.0)

    def _respect_capacity(self) -> None:
        capacity = np.array([self._steps(bundle.capacity) / self.widest for bundle in self.bundles])
        load = self.add_rows(np.zeros(len(self.bundle_of)))
        self.add_terms(load, self.f, 1.0)
        self.add_terms(load, self.y[self.bundle_of], -capacity[self.bundle_of])

    def _respect_interfaces(self) -> None:
        ends = np.append(self._field("pool"), self._field("far_pool"))
        counted = ends != _NO_POOL
        pools, pool_of = np.unique(ends[counted], return_inverse=True)
        rows = self.add_rows(self.problem.spare_interfaces[pools])
        self.add_terms(rows[pool_of], np.tile(self.y, 2)[counted], 1.0)

    def _field(self, name: str) -> Array:
        return np.array([getattr(bundle, name) for bundle in self.bundles], np.intp)

    def _steps(self, units: int) -> int:
        return -(-units // self.step)


def _bundles(market: Market, region: Array) -> Counter[_Bundle]:
    """The links between regions, counted by kind."""
    arcs = market.problem.network.arcs[market.ways[0]]
    sides = region[np.stack([arcs["tail"], arcs["head"]])]
    is_small = np.bincount(region) <= _LARGEST_REGION_WITH_INTERFACES
    counted = is_small[sides] & market.scarce[market.ends] & market.optional
    pools = np.where(counted, market.ends, _NO_POOL)
    return Counter(
        _Bundle._make([*sides[:, k].tolist(), *pools[:, k].tolist(), market.problem.capacity[k]])
        for k in np.flatnonzero(market.links & (sides[0] != sides[1]))
    )
