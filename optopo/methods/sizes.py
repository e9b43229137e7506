"""The size of an instance, and the measured sizes up to which each kind of model is of use.

The solvers' schedule and the harness both decide by these.
"""

from typing import NamedTuple

from optopo.model import Instance

# The default time limits.
SEARCH_SECONDS, EXACT_SECONDS = 10.0, 60.0

# Sizes in path variables.
# `exact` needs about a second, so `compare` runs it by default.
QUICK_PROOF = 1_500
# It needs about a minute. `compare` tries it for a reference, and `search` tries to prove cost.
LIKELY_PROOF = 5_000
# Beyond this, the provers did not move the bound within a minute.
POSSIBLE_PROOF = 10_000
# PuLP needs about a gigabyte, and many seconds, for the model. `exact` refuses more.
LARGEST_MODEL = 500_000


class Size(NamedTuple):
    """The counts of an instance from which the size of its models follows."""

    nodes: int
    links: int
    arcs: int
    demands: int
    commodities: int  # each is all that one source sends, or all that is returned to it

    @classmethod
    def of(cls, instance: Instance) -> "Size":
        demands, links = instance.demands, len(instance.links)
        sending = {demand.source for demand in demands if demand.bandwidth}
        receiving = {demand.source for demand in demands if demand.return_bandwidth}
        arcs = 2 * links if instance.duplex else links
        return cls(len(instance.nodes), links, arcs, len(demands), len(sending) + len(receiving))

    @property
    def path_variables(self) -> int:
        """Of the exact models, which have one for each demand and arc."""
        return self.demands * self.arcs

    @property
    def flow_variables(self) -> int:
        """Of the relaxation, which has one for each commodity and arc."""
        return self.commodities * self.arcs

    def rollout_seconds(self, rollout: str) -> float:
        factor, power = _ROLLOUT_TIMES[rollout]
        return float(factor * self.arcs * self.demands**power)


# Measured: a rollout takes about this factor, times the arcs, times this power of the demands.
_ROLLOUT_TIMES = {"route": (2e-10, 2), "index": (3e-9, 2.3), "integrated": (4.3e-9, 2.3)}
ROLLOUTS = tuple(_ROLLOUT_TIMES)
