"""What counts after throughput: few changes to an earlier plan, low cost, and few hops."""

import math
from fractions import Fraction
from functools import cached_property
from itertools import chain
from typing import NamedTuple

import numpy as np

from optopo.changes import Predecessor
from optopo.costs import has_costs, link_costs
from optopo.errors import InputError
from optopo.plan import Plan
from optopo.support.decimals import as_decimal
from optopo.support.validation import amount

from .problem import Problem, Routing, whole_multiples


class Bill(NamedTuple):
    """The less the better, in this order. Of rerouted and dropped demands, one is the graver."""

    added: int
    graver: int
    lighter: int
    cost: int


class Wishes:
    """``old_paths`` has each demand that was carried, with no arcs if its path is gone.

    ``novel`` marks the links that a re-plan would have to install.
    """

    def __init__(
        self, problem: Problem, give_up: float | None = None, previous: Plan | None = None
    ) -> None:
        self.problem, self.replanning = problem, previous is not None
        if (percentage := amount(give_up or 0, "give_up")) > 100:
            raise InputError(f"give_up is a percentage, from 0 to 100, not {give_up}")
        self.kept_share = 1 - Fraction(as_decimal(percentage)) / 100
        self.novel = np.zeros(len(problem.capacity), np.bool_)
        self.old_paths: Routing = {}
        if previous is not None:
            self._recall(Predecessor(problem.instance, previous))

    @property
    def trades(self) -> bool:
        """Whether the plan with most throughput may be far from the one that is wanted."""
        return self.replanning or self.kept_share < 1

    @property
    def drops_are_graver(self) -> bool:
        """With throughput to spare, a customer would else be cut off to save a rerouting."""
        return self.kept_share < 1

    @property
    def minds_cost(self) -> bool:
        """Whether there is any sign that cost matters to the user."""
        instance = self.problem.instance
        return self.trades or has_costs(instance) or any(link.wired for link in instance.links)

    @property
    def costs(self) -> list[int]:
        """By link, as whole numbers."""
        return self._costs[1]

    def cost_amount(self, units: int) -> float:
        return float(units * self._costs[0])

    def floor(self, best: int) -> int:
        """The least throughput that is good enough."""
        return math.ceil(best * self.kept_share)

    def bill(self, routing: Routing) -> Bill:
        arcs = np.fromiter(chain.from_iterable(routing.values()), np.intp)
        formed = np.unique(self.problem.network.arcs["link"][arcs])
        costs, old = self.costs if routing else [], self.old_paths
        rerouted = sum(routing.get(demand, path) != path for demand, path in old.items())
        dropped = len(old.keys() - routing.keys())
        upset = (dropped, rerouted) if self.drops_are_graver else (rerouted, dropped)
        return Bill(int(self.novel[formed].sum()), *upset, sum(costs[k] for k in formed.tolist()))

    def salvaged(self) -> Routing:
        """As much of the earlier plan as still fits, the largest demands first."""
        problem, routing = self.problem, {}
        arcs, links = problem.network.arcs.tolist(), problem.network.links.tolist()
        room = problem.network.arcs["capacity"].tolist()
        formed, free = problem.fixed.tolist(), problem.spare_interfaces.tolist()
        for demand in problem.by_decreasing_bandwidth():
            path, (*_, there, back) = (
                self.old_paths.get(demand),
                problem.network.demands[demand].item(),
            )
            if not path or any(room[a] < there or room[arcs[a][3]] < back for a in path):
                continue
            pools = [pool for a in path if not formed[arcs[a][2]] for pool in links[arcs[a][2]][2:]]
            if all(free[pool] >= pools.count(pool) for pool in pools):
                routing[demand] = path
                for pool in pools:
                    free[pool] -= 1
                for arc in path:
                    _, _, link, reverse, _ = arcs[arc]
                    room[arc] -= there
                    room[reverse] -= back
                    formed[link] = True
        return routing

    @cached_property
    def _costs(self) -> tuple[Fraction, list[int]]:
        instance = self.problem.instance
        given = link_costs(instance, instance.links).values()
        scale, whole = whole_multiples(given)
        divisor = math.gcd(*whole.values()) or 1
        return Fraction(divisor, scale), [whole[cost] // divisor for cost in given]

    def _recall(self, earlier: Predecessor) -> None:
        problem, kept = self.problem, set(earlier.links.values())
        self.novel = ~problem.fixed & np.array(
            [k.id not in kept for k in problem.instance.links], bool
        )
        widest, requests = problem.empty_state().room, problem.network.demands
        for number, demand in enumerate(problem.instance.demands):
            if route := earlier.routes.get(demand.id):
                hops = zip(earlier.path(demand.id) or (), route.path, strict=False)
                path, request = [problem.arc_at[hop] for hop in hops], requests[number]
                usable = (
                    (route.path[0], route.path[-1]) == (demand.source, demand.target)
                    and len(set(route.path)) == len(route.path) == len(path) + 1
                    and len(path) <= request["max_hops"]
                    and widest[path].min() >= max(request["there"], request["back"])
                )
                self.old_paths[number] = path if usable else []
