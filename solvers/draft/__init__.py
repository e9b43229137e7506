"""A plan from the prices of the linear relaxation, for networks too large to anneal from scratch.

The prices already say which links matter and which demands to drop. `topology` rounds the
fractional plan's links, and `routes` its flows.
"""

import numpy as np

from ..bounds.prices import Market
from ..run import Run
from .routes import route_by_price
from .topology import pruned

_SETTLING_WEIGHTS, _SETTLING_ROUNDS = (0.1, 0.02), 50


def draft_plan(market: Market, run: Run, rng: np.random.Generator) -> bool:
    """Offer the record one plan. Returns whether the clock had no part in it."""
    market, on_schedule = pruned(market, run.share(0.6), rng)
    on_schedule &= market.trade(run.share(0.5), _SETTLING_WEIGHTS, _SETTLING_ROUNDS, prove=False)
    market.record.offer_routing(route_by_price(market, run))
    return on_schedule and not run.over
