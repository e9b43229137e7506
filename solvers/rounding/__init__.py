"""A Lagrangian heuristic, for networks that are too large to anneal from scratch.

The relaxation's fractional plan already says which links matter and which demands to drop.
`topology` rounds its links, and `routes` its flows.

May import: the shared modules, and `bounds`.
"""

import numpy as np

from optopo.methods.tuning import Tuning

from ..bounds.lagrangian import LagrangianRelaxation
from ..problem import Routing
from ..run import Run
from .routes import round_routes
from .topology import round_topology

_TOPOLOGY_SHARE, _MULTIPLIER_SHARE = 0.6, 0.6


def round_relaxation(
    lagrangian: LagrangianRelaxation, run: Run, rng: np.random.Generator, tuning: Tuning
) -> Routing:
    """Offer the incumbent one plan. Half a routing is of no use, so that step may overrun."""
    narrowed = round_topology(lagrangian, run.part(_TOPOLOGY_SHARE), rng, tuning.while_rounding)
    narrowed.update_multipliers(run.part(_MULTIPLIER_SHARE), tuning.after_rounding)
    lagrangian.incumbent.offer_routing(routing := round_routes(narrowed, run.root), run.name)
    return routing
