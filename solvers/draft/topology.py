"""From all candidate links to those that the interfaces can form, a few links at a time.

Each step closes the emptiest links of pools that have too many. The flows then find their way
round, so that a link which has become the last of its kind is full by the time its turn comes.
"""

import math

import numpy as np

from ..bounds.prices import Market
from ..kernel.jit import Array
from ..run import Run

_SHARE_A_STEP = 0.08
_WEIGHTS, _ROUNDS_A_STEP = (0.1, 0.1), 3
_LEAST_A_STEP = 3
# A link below this share of its capacity counts as empty.
_EMPTY = 0.01
# Each draft sees the links' loads a little differently, so that drafts differ.
_NOISE = 0.05


def pruned(market: Market, run: Run, rng: np.random.Generator) -> Market:
    """A copy of the market, on links that can all be formed."""
    market, candidates = market.copy(), market.links
    noise = np.exp(_NOISE * rng.standard_normal(len(candidates)))
    last_use, steps = np.zeros(len(candidates)), 0
    while market.scarce.any():
        last_use = np.where(market.links, market.link_use() * noise, last_use)
        surplus = np.flatnonzero(market.optional & market.scarce[market.ends].any(axis=0))
        share = _share_in_time(len(surplus), run, steps)
        market.hurried |= share > _SHARE_A_STEP
        emptiest = surplus[np.argsort(last_use[surplus], kind="stable")]
        closing = emptiest[: max(_LEAST_A_STEP, math.ceil(share * len(surplus)))]
        pools = _Pools(market)
        pools.close(closing, last_use, one_at_a_time=not run.over)
        closed = np.flatnonzero(candidates & ~pools.links)
        pools.reopen(closed[np.argsort(-last_use[closed], kind="stable")])
        market.narrow_to(pools.links)
        market.trade(run, _WEIGHTS, _ROUNDS_A_STEP, prove=False)
        steps += 1
    return market


def _share_in_time(surplus: int, run: Run, steps_done: int) -> float:
    """The usual share, or a larger one if that is needed to end within the run."""
    if run.over:
        return 1.0
    steps_left = run.remaining / run.elapsed * steps_done if steps_done else math.inf
    return max(_SHARE_A_STEP, 1 - (1 / surplus) ** (1 / max(steps_left, 1)))


class _Pools:
    """The open links, and how many more of them each pool has than it can form."""

    def __init__(self, market: Market) -> None:
        self.links, self.ends = market.links.copy(), market.ends
        self.excess = market.by_pool(market.optional) - market.problem.spare_interfaces

    def close(self, links: Array, use: Array, *, one_at_a_time: bool) -> None:
        """With ``one_at_a_time``, a pool loses at most one link that is in use."""
        disturbed: set[int] = set()
        for link, (near, far) in zip(links.tolist(), self.ends.T[links].tolist(), strict=True):
            if self.excess[near] <= 0 and self.excess[far] <= 0:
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
            if self.excess[near] < 0 and self.excess[far] < 0:
                self._set(link, near, far, is_open=True)

    def _set(self, link: int, near: int, far: int, *, is_open: bool) -> None:
        self.links[link] = is_open
        self.excess[near] += 1 if is_open else -1
        self.excess[far] += 1 if is_open else -1
