"""A plan from the prices of the linear relaxation, for networks too large to anneal from scratch.

The prices already say which links matter and which demands to drop. `topology` rounds the
fractional plan's links, and `routes` its flows.

May import: the shared modules, and `bounds`.
"""

import numpy as np

from ..bounds.prices import Market
from ..run import Run
from .routes import route_by_price
from .topology import pruned

_PRICING_SHARE, _PRUNING_SHARE = 0.85, 0.72
_SETTLING_WEIGHTS, _SETTLING_ROUNDS = (0.1, 0.02), 50


def draft_plan(market: Market, run: Run, share: float, rng: np.random.Generator) -> bool:
    """Offer the record one plan, in about that share of the run.

    Half a routing is of no use, so that step may take the rest. Returns whether the clock had no
    part in the plan.
    """
    pricing = run.share(_PRICING_SHARE * share)
    market = pruned(market, pricing.share(_PRUNING_SHARE), rng)
    market.trade(pricing, _SETTLING_WEIGHTS, _SETTLING_ROUNDS, prove=False)
    market.record.offer_routing(route_by_price(market, run))
    return not (market.hurried or run.over)
