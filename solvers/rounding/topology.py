"""From all candidate links to those that the interfaces and the budget allow, a few at a time.

Each step closes the emptiest links of pools that have too many. The flows then find their way
round, so that a link which has become the last of its kind is full by the time its turn comes.
"""

import math

import numpy as np

from optopo.methods.tuning import StepSizes

from ..bounds.lagrangian import LagrangianRelaxation
from ..kernel.jit import Array
from ..run import Run

_SHARE_A_STEP = 0.08
_LEAST_A_STEP = 3
# A link below this share of its capacity counts as empty.
_EMPTY = 0.01
# Each rounding sees the links' loads a little differently, so that they differ.
_NOISE = 0.05


def round_topology(
    lagrangian: LagrangianRelaxation, run: Run, rng: np.random.Generator, updates: StepSizes
) -> LagrangianRelaxation:
    """A copy of the relaxation, on links that can all be formed."""
    lagrangian, candidates = lagrangian.copy(), lagrangian.links
    noise = np.exp(_NOISE * rng.standard_normal(len(candidates)))
    problem = lagrangian.problem
    has_cost = (problem.network.links["cost"] > 0) | problem.has_site_costs
    last_use, steps = np.zeros(len(candidates)), 0
    while lagrangian.scarce.any() or lagrangian.over_budget:
        last_use = np.where(lagrangian.links, lagrangian.link_use() * noise, last_use)
        crowded = lagrangian.scarce[problem.pools].any(axis=0)
        too_dear = lagrangian.over_budget & has_cost
        surplus = np.flatnonzero(lagrangian.optional & (crowded | too_dear))
        share = _share_in_time(len(surplus), run, steps)
        emptiest = surplus[np.argsort(last_use[surplus], kind="stable")]
        closing = emptiest[: max(_LEAST_A_STEP, math.ceil(share * len(surplus)))]
        pools = _Pools(lagrangian)
        pools.close(closing, last_use, one_at_a_time=share < 1)
        closed = np.flatnonzero(candidates & ~pools.links)
        pools.reopen(closed[np.argsort(-last_use[closed], kind="stable")])
        lagrangian.narrow_to(pools.links)
        lagrangian.update_multipliers(run, updates)
        steps += 1
    return lagrangian


def _share_in_time(surplus: int, run: Run, steps_done: int) -> float:
    """The usual share, or a larger one if that is needed to end within the run."""
    if (done := run.fraction_done) >= 1:
        return 1.0
    steps_left = (1 - done) / done * steps_done if steps_done * done else math.inf
    return max(_SHARE_A_STEP, 1 - (1 / surplus) ** (1 / max(steps_left, 1)))


class _Pools:
    """The open links, and how many more of them each pool has than it can form.

    ``funds`` is what they leave of the budget, and is below zero if they exceed it.
    """

    def __init__(self, lagrangian: LagrangianRelaxation) -> None:
        self.links, self.ends = lagrangian.links.copy(), lagrangian.problem.pools
        self.excess = (
            lagrangian.problem.by_pool(lagrangian.optional) - lagrangian.problem.spare_interfaces
        )
        problem, network = lagrangian.problem, lagrangian.problem.network
        self.costs, self._degrees = network.links["cost"], problem.sites_of(self.links)
        self._site_costs = network.site_costs if problem.has_site_costs else 0 * self._degrees
        sites = self._site_costs[self._degrees > 0].sum()
        self.funds = network.budget - int(self.costs[self.links].sum() + sites)

    def close(self, links: Array, use: Array, *, one_at_a_time: bool) -> None:
        """With ``one_at_a_time``, a pool loses at most one link that is in use."""
        disturbed: set[int] = set()
        for link, (near, far) in zip(links.tolist(), self.ends.T[links].tolist(), strict=True):
            if self.excess[near] <= 0 and self.excess[far] <= 0 and self.funds >= 0:
                continue
            if one_at_a_time and use[link] > _EMPTY:
                if near in disturbed or far in disturbed:
                    continue
                disturbed |= {near, far}
            self._set(link, near, far, is_open=False)

    def reopen(self, links: Array) -> None:
        """Closing a link for the sake of one end frees an interface at the other."""
        links = links[(self.excess[self.ends[:, links]] < 0).all(axis=0)]
        for link, (near, far) in zip(links.tolist(), self.ends.T[links].tolist(), strict=True):
            if self.excess[near] < 0 and self.excess[far] < 0 and self.costs[link] <= self.funds:
                self._set(link, near, far, is_open=True)
                if self.funds < 0:  # because of its sites
                    self._set(link, near, far, is_open=False)

    def _set(self, link: int, near: int, far: int, *, is_open: bool) -> None:
        self.links[link] = is_open
        step = 1 if is_open else -1
        self.funds -= step * self.costs[link]
        for pool in (near, far):
            self.excess[pool] += step
            self._degrees[site := pool % len(self._degrees)] += step
            if self._degrees[site] == is_open:
                self.funds -= step * self._site_costs[site]
