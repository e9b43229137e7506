"""The secondary objectives, which count after profit: changes to an earlier plan, and cost."""

import math
from collections.abc import Collection
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np

from optopo.changes import Predecessor
from optopo.errors import InputError, option
from optopo.places import link_lengths
from optopo.plan import Plan
from optopo.plan.records import paths_of
from optopo.support.decimals import as_decimal
from optopo.support.validation import boolean

from .kernel.jit import Array
from .kernel.protection import joined
from .problem import Problem, Routing

_LENGTH_STEPS = 2**30


class ObjectiveVector(NamedTuple):
    """The links that a plan adds or removes, the demands it reroutes or drops, cost and length."""

    added: int
    rerouted: int
    dropped: int
    cost: int
    length: int
    removed: int


class Objectives:
    """The secondary objectives of a run, with what they need of an earlier plan.

    ``old_paths`` has each demand that was carried, with no arcs if its path is gone.
    ``to_install`` marks the links that a re-plan would have to install, and ``backups`` the earlier
    plan's idle ones. With ``keep_served``, the fewest dropped demands rank above profit.
    """

    def __init__(
        self,
        problem: Problem,
        give_up: float | None = None,
        previous: Plan | None = None,
        keep_served: bool | None = None,
    ) -> None:
        self.keep_served = keep_served is not None and boolean(keep_served, "keep_served")
        if self.keep_served and previous is None:
            raise InputError(
                f"{option('keep_served', True)} needs an earlier plan: "
                f"add {option('previous', ...)}"
            )
        self.problem, self.replanning = problem, previous is not None
        self.kept_share = 1 - Fraction(as_decimal(give_up or 0)) / 100
        self.to_install = np.zeros(len(problem.capacity), np.bool_)
        self.backups = np.zeros_like(self.to_install)
        self.old_paths: Routing = {}
        if previous is not None:
            self._recall(Predecessor(problem.instance, previous))

    @property
    def drops_before_reroutes(self) -> bool:
        """With profit to spare, a customer would otherwise be cut off to save a rerouting."""
        return self.kept_share < 1

    @property
    def kept(self) -> Collection[int]:
        """The demands whose number ranks above profit."""
        return self.old_paths.keys() if self.keep_served else ()

    @cached_property
    def lengths(self) -> Array:
        """By link, in small steps. A link that is always formed, or has no length, counts as 0."""
        instance = self.problem.instance
        known = link_lengths(instance, [k for k in instance.links if not k.always_formed])
        lengths = np.array([known.get(link.id, 0.0) for link in instance.links])
        return np.asarray(
            np.rint(lengths / (lengths.max(initial=0) or 1) * _LENGTH_STEPS), np.int64
        )

    def floor(self, best: int) -> int:
        """The least profit that is good enough."""
        return math.ceil(best * self.kept_share)

    def priority(self, routing: Routing) -> tuple[int, int]:
        """What ranks above the secondary objectives. The greatest is the best."""
        return len(routing.keys() & self.kept), self.problem.profit_of(routing)

    def spent_backups(self, routing: Routing) -> Array:
        """A mask of those that the routing uses, or whose interfaces or budget it takes."""
        problem, spent = self.problem, np.zeros_like(self.backups)
        if self.backups.any():
            formed = problem.links_of(routing) & ~problem.fixed
            free = problem.spare_interfaces - problem.by_pool(formed)
            spent, paid = self.backups & formed, formed.copy()
            for link in np.flatnonzero(self.backups & ~formed):
                paid[link] = True
                spent[link] = free[problem.pools[:, link]].min() < 1 or not problem.affords(paid)
                paid[link] = not spent[link]
                free[problem.pools[:, link]] -= not spent[link]
        return spent

    def values(self, routing: Routing) -> ObjectiveVector:
        formed, old = self.problem.links_of(routing), self.old_paths
        return ObjectiveVector(
            added=int(self.to_install[formed].sum()),
            rerouted=sum(routing.get(demand, path) != path for demand, path in old.items()),
            dropped=len(old.keys() - routing.keys()),
            cost=self.problem.cost_of(formed) if routing else 0,
            length=int(self.lengths[formed].sum()) if routing else 0,
            removed=len(self.problem.removals(routing)),
        )

    def in_order(self, values: ObjectiveVector) -> tuple[int, ...]:
        """For comparing plans lexicographically. Cost is always last. Length only breaks ties."""
        added, rerouted, dropped, cost, _, removed = values
        if self.problem.extends:
            return cost, removed, rerouted, cost
        return (added, dropped, rerouted, cost) if self.drops_before_reroutes else values[:4]

    def _recall(self, earlier: Predecessor) -> None:
        problem, kept = self.problem, set(earlier.links.values())
        self.to_install = ~problem.fixed & np.array(
            [k.id not in kept for k in problem.instance.links], bool
        )
        self.backups = ~problem.fixed & np.array(
            [k.id in earlier.backups for k in problem.instance.links], bool
        )
        # A site may have lost an interface. An extension counts all removals alike.
        self.backups &= ~self.spent_backups({}) & (not problem.extends)
        widest = problem.empty_state().room
        for number, demand in enumerate(problem.instance.demands):
            if demand.id in earlier.routes:
                self.old_paths[number] = self._earlier_arcs(earlier, number, widest)

    def _earlier_arcs(self, earlier: Predecessor, number: int, widest: Array) -> list[int]:
        """The earlier route's arcs, or an empty list if today's demand could not take it alone."""
        problem, demand = self.problem, self.problem.instance.demands[number]
        request, paths = problem.network.demands[number], []
        ways = paths_of(earlier.routes[demand.id])
        for way, links in zip(ways, earlier.paths(demand.id), strict=False):
            path = [problem.arc_at[hop] for hop in zip(links, way.path, strict=False)]
            if (
                (way.path[0], way.path[-1]) == (demand.source, demand.target)
                and len(set(way.path)) == len(way.path) == len(path) + 1
                and len(path) <= request["max_hops"]
                and widest[path].min() >= max(request["forward"], request["reverse"])
            ):
                paths.append(path)
        if not len(ways) == len(paths) == 1 + demand.protected:
            return []
        link_of = problem.network.arcs["link"]
        shared = np.intersect1d(link_of[paths[0]], link_of[paths[-1]])
        is_disjoint = not demand.protected or problem.wired[shared].all()
        return joined(paths[0], paths[-1]) if is_disjoint else []
