"""The multicommodity flow program that the relaxation and the contracted network both pose.

y[l]     how many links of kind l are formed
z[d]     how much of demand d is carried
f[k, a]  the flow of commodity k on arc a
"""

from typing import NamedTuple

import numpy as np

from ..kernel.jit import Array
from .program import Program

NO_POOL = -1


class FlowNetwork(NamedTuple):
    """The network of a flow program. The fields from ``tail`` to ``capacity`` are by arc.

    By link: the ``copies`` that may be formed, and the two ``pools`` that each takes an interface
    from. By pool: its ``spare`` interfaces. ``budget_shares`` is by link too, if there is a budget.
    ``wired`` is by arc, and matters only to protected shipments.
    """

    nodes: int
    tail: Array
    head: Array
    reverse: Array
    link: Array
    capacity: Array
    copies: Array
    pools: Array
    spare: Array
    budget_shares: Array | None = None
    wired: Array | bool = False


class Shipments(NamedTuple):
    """What the demands send: each ``size`` between its ends, for a unit of its ``demand``.

    One that ``returns`` is routed from the source like the others, and loads the reverse arcs.
    One that is ``protected`` stands for two paths, and loads each arc twice unless that is wired.
    """

    demand: Array
    source: Array
    target: Array
    size: Array
    returns: Array
    protected: Array | bool = False


class FlowProgram(Program):
    """The linear relaxation. Each of up to ``most`` units of a demand earns its ``gain``."""

    def __init__(
        self, network: FlowNetwork, shipments: Shipments, most: Array, gain: Array
    ) -> None:
        super().__init__()
        self.network, self.shipments = network, shipments
        keys = 4 * shipments.source + 2 * shipments.protected + shipments.returns
        commodities, self._commodity = np.unique(keys, return_inverse=True)
        self._returns = commodities % 2 == 1
        self._twice = (commodities % 4 >= 2)[:, None] & ~np.asarray(network.wired)
        sent = np.bincount(self._commodity, shipments.size * most[shipments.demand])

        self.y = self.add_columns(top=network.copies)
        self.z = self.add_columns(top=most, gain=gain)
        room = network.capacity * network.copies[network.link]
        self.f = self.add_columns(top=np.minimum.outer(sent, room))
        self._held_by_room = sent[:, None] > room
        self._conserve_flow()
        self._respect_capacity()
        self._respect_interfaces()
        self._respect_budget()

    def require(self, demands: Array) -> None:
        """These are carried in full."""
        self.add_terms(self.add_rows(-self.top[self.z[demands]]), self.z[demands], -1.0)

    def multipliers(self, duals: Array) -> tuple[Array, Array, float]:
        """By arc, by pool and of the budget. Their Lagrangian bound is no weaker than this one."""
        duals = self.signed(duals)
        # A flow's upper bound may repeat its arc's capacity, and then holds some of that dual.
        held = self.reduced_gains(duals)[self.f] * self._held_by_room
        by_row = duals + np.bincount(self._loaded.ravel(), held.ravel(), len(duals))
        by_pool = np.zeros(len(self.network.spare))
        by_pool[self._pools] = duals[self._limits]
        return by_row[self._load], by_pool, float(duals[self._budget].sum())

    def _conserve_flow(self) -> None:
        """A commodity's flow out of a node, less that into it, is what it ships from there."""
        network, shipments = self.network, self.shipments
        balance = self.add_rows(np.zeros((len(self.f), network.nodes)), equations=True)
        self.add_terms(balance[:, network.tail], self.f, 1.0)
        self.add_terms(balance[:, network.head], self.f, -1.0)
        carried = self.z[shipments.demand]
        self.add_terms(balance[self._commodity, shipments.source], carried, -shipments.size)
        self.add_terms(balance[self._commodity, shipments.target], carried, shipments.size)

    def _respect_capacity(self) -> None:
        """An arc carries at most its capacity times what is formed of its link."""
        self._load = load = self.add_rows(np.zeros(len(self.network.tail)))
        self._loaded = np.where(self._returns[:, None], load[self.network.reverse], load)
        self.add_terms(self._loaded, self.f, 1.0 + self._twice)
        self.add_terms(load, self.y[self.network.link], -self.network.capacity)

    def _respect_interfaces(self) -> None:
        counted = self.network.pools != NO_POOL
        self._pools, pool_of = np.unique(self.network.pools[counted], return_inverse=True)
        self._limits = self.add_rows(self.network.spare[self._pools])
        self.add_terms(self._limits[pool_of], np.stack([self.y, self.y])[counted], 1.0)

    def _respect_budget(self) -> None:
        shares = self.network.budget_shares
        self._budget = self.add_rows(np.ones(0 if shares is None else 1))
        if shares is not None:
            self.add_terms(self._budget, self.y, shares)
