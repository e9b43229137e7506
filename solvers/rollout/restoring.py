"""Rerouting the demands that a failure hits, while all others stay where they are."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import replace

import numpy as np

from optopo.methods.services import Paths
from optopo.model import Instance
from optopo.model.instance import has_protection
from optopo.plan import Plan
from optopo.plan.records import hops_of

from ..kernel.jit import Array
from ..kernel.reach import FAR, hop_distances
from ..kernel.state import CLOSED, State
from ..preparation import prepared_by
from ..problem import Problem, Routing
from ..run import Run
from . import warm_up_rollouts
from .engine import Rollout

# A rollout's work grows fast with the demands, and a stress test needs hundreds of them.
_MOST_TO_REORDER, _MOST_TO_LOOK_AHEAD = 16, 60


def _warm_up_reach(problem: Problem) -> None:
    _reached(problem.nodes, problem.network.arcs["tail"], problem.network.arcs["head"], 0)


@prepared_by(warm_up_rollouts, _warm_up_reach)
def restorer(instance: Instance, plan: Plan) -> "Restorer":
    return Restorer(instance, plan)


class Restorer:
    """A valid plan, ready to have some of its links fail. Links and demands go by id.

    A protected demand is hit only if both of its paths are down, and then gets one new path.
    Until then it keeps all that it has reserved.
    """

    def __init__(self, instance: Instance, plan: Plan) -> None:
        if has_protection(instance):
            single = [replace(demand, protected=False) for demand in instance.demands]
            instance = replace(instance, demands=single)
        self._problem = problem = Problem(instance)
        arcs = problem.network.arcs
        self._link_at = {link.id: number for number, link in enumerate(instance.links)}
        self._formed = self._mask(plan.links)
        self._optical = np.array([not link.wired for link in instance.links], np.bool_)
        self._rank = {demand: rank for rank, demand in enumerate(problem.routing_order())}
        self._demands_on: defaultdict[str, list[int]] = defaultdict(list)
        self._loads: dict[int, tuple[Array, Array]] = {}
        self._room = arcs["capacity"].copy()
        self._second_links: dict[int, frozenset[str]] = {}
        demand_at = {demand.id: number for number, demand in enumerate(instance.demands)}
        for route in plan.routes:
            demand = demand_at[route.demand]
            used = [problem.arc_at[hop.link, hop.source] for hop in hops_of(route)]
            self._loads[demand] = self._load_of(demand, used)
            np.subtract.at(self._room, *self._loads[demand])
            for link in route.links:
                self._demands_on[link].append(demand)
            if route.protection:
                self._second_links[demand] = frozenset(route.protection.links)
        self._interfaces = problem.spare_interfaces + self._in_pools(problem.fixed)

    def hit(self, down: Collection[str]) -> list[str]:
        return [self._problem.instance.demands[d].id for d in sorted(self._hit(down))]

    def reroute(self, down: Collection[str], spares: Collection[str] = ()) -> Paths:
        """New paths on the links that are left, and on ``spares`` as if the plan had them."""
        hit, up, room = self._after(down, spares)
        return self._paths(self._route(self._state(up, room), hit))

    def reaim(self, down: Collection[str], barred: Collection[str]) -> Paths:
        """Likewise, but idle interfaces may form any link that is neither down nor ``barred``."""
        hit, up, room = self._after(down, ())
        formable = ~(self._formed | self._mask(barred))
        at_once = self._route(self._state(up, room, formable), hit)
        # New links for only those that need them: this is never worse than rerouting alone.
        in_turn = self._route(self._state(up, room), hit)
        for demand, path in in_turn.items():
            np.subtract.at(room, *self._load_of(demand, path))
        rest = [demand for demand in hit if demand not in in_turn]
        in_turn |= self._route(self._state(up, room, formable), rest)
        return self._paths(max(in_turn, at_once, key=self._problem.rank))

    def bridged(self, down: Collection[str], lost: Collection[str]) -> Array:
        """By link, the worth of the lost demands that it would give a path, each on its own.

        That is a quick guess at which spare links help: the demands may be in each other's way.
        """
        problem, (hit, up, room) = self._problem, self._after(down, ())
        arcs, gains = problem.network.arcs, np.zeros(len(up))
        for demand in (d for d in hit if problem.instance.demands[d].id in lost):
            request = problem.network.demands[demand]
            fits = room >= request["forward"]
            if request["reverse"]:
                fits &= room[arcs["reverse"]] >= request["reverse"]
            usable = fits & up[arcs["link"]]
            tails, heads = arcs["tail"][usable], arcs["head"][usable]
            fits &= _reached(problem.nodes, tails, heads, request["source"])[arcs["tail"]]
            fits &= _reached(problem.nodes, heads, tails, request["target"])[arcs["head"]]
            gains[arcs["link"][fits]] += request["worth"]
        return gains

    def _hit(self, down: Collection[str]) -> set[int]:
        first_down = {demand for link in down for demand in self._demands_on.get(link, ())}
        second = self._second_links
        return {d for d in first_down if d not in second or not second[d].isdisjoint(down)}

    def _after(
        self, down: Collection[str], spares: Collection[str]
    ) -> tuple[list[int], Array, Array]:
        """The demands that are hit, largest first; the links that are up; each arc's room."""
        hit, room = sorted(self._hit(down), key=self._rank.__getitem__), self._room.copy()
        for demand in hit:
            np.add.at(room, *self._loads[demand])
        return hit, (self._formed | self._mask(spares)) & ~self._mask(down), room

    def _state(self, up: Array, room: Array, formable: Array | None = None) -> State:
        free, usable = np.zeros_like(self._interfaces), up
        if formable is not None:
            free = self._interfaces - self._in_pools(up)
            usable = up | (formable & (free[self._problem.pools] > 0).all(axis=0))
        link_of = self._problem.network.arcs["link"]
        return State(np.where(usable[link_of], room, CLOSED), up.astype(np.int32), free)

    def _route(self, state: State, demands: list[int]) -> Routing:
        def rolled_out(name: str) -> Routing:
            return Rollout(self._problem, name, task=(state, demands)).solve(Run(threads=1))

        routing = rolled_out("heuristic") if demands else {}
        # If none has a path, or all do, then no other order or choice can do better.
        if 0 < len(routing) < len(demands) <= _MOST_TO_LOOK_AHEAD:
            return rolled_out("integrated" if len(demands) <= _MOST_TO_REORDER else "route")
        return routing

    def _load_of(self, demand: int, path: list[int]) -> tuple[Array, Array]:
        """Arcs, and what the demand puts on each."""
        network = self._problem.network
        forward, reverse = (network.demands[way][demand] for way in ("forward", "reverse"))
        arcs = np.append(path, network.arcs["reverse"][path]) if reverse else np.array(path)
        return arcs, np.repeat([forward, reverse], [len(path), len(arcs) - len(path)])

    def _in_pools(self, links: Array) -> Array:
        return self._problem.by_pool(links & self._optical).astype(np.int32)

    def _mask(self, links: Iterable[str]) -> Array:
        mask = np.zeros(len(self._link_at), np.bool_)
        mask[[self._link_at[link] for link in links]] = True
        return mask

    def _paths(self, routing: Routing) -> Paths:
        instance, link_of = self._problem.instance, self._problem.network.arcs["link"]
        return {
            instance.demands[demand].id: [instance.links[k].id for k in link_of[path].tolist()]
            for demand, path in routing.items()
        }


def _reached(nodes: int, tails: Array, heads: Array, start: int) -> Array:
    return np.asarray(hop_distances(nodes, tails, heads, np.array([start]))[0] < FAR)
