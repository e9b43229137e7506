"""A plan with some links down: what is kept, what is restored, and the checker's word on it."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from typing import NamedTuple

from optopo.checker import check, check_use
from optopo.errors import InputError, SolverError
from optopo.extension import as_planned
from optopo.methods.services import services
from optopo.model import Demand, Instance
from optopo.model.instance import has_profits
from optopo.model.items import exact_profit, exact_total
from optopo.plan import Plan, Route, with_budget_of, with_profit
from optopo.plan.records import demands_by_link, paths_of
from optopo.planning.measures import Scenario
from optopo.solving import require_instance, require_plan
from optopo.support.decimals import EXACT, exact_sum
from optopo.support.progress import ProgressCallback
from optopo.support.stopwatch import prepared


class Loss(NamedTuple):
    """What a failure cuts off, ordered by required demands and then by profit or bandwidth."""

    required: int = 0
    profit: Decimal = Decimal()

    @classmethod
    def total(cls, losses: Collection["Loss"]) -> "Loss":
        return cls(sum(loss.required for loss in losses), exact_sum(loss.profit for loss in losses))

    def __sub__(self, other: "Loss") -> "Loss":
        return Loss(self.required - other.required, EXACT.subtract(self.profit, other.profit))

    def __neg__(self) -> "Loss":
        return Loss() - self

    def __bool__(self) -> bool:
        return any(self)


def surviving(routes: Iterable[Route], down: Iterable[str]) -> list[Route]:
    """The routes that are not hit, each with those of its paths that are up."""
    kept, failed = [], set(down)
    for route in routes:
        if up := [way for way in paths_of(route) if failed.isdisjoint(way.links)]:
            whole = len(up) == len(paths_of(route))
            kept.append(route if whole else Route(route.demand, up[0].path, up[0].links))
    return kept


def on_paths(demand: Demand, *, two: bool) -> Demand:
    """In a damaged network, a demand with one path left counts as unprotected."""
    return demand if demand.protected == two else replace(demand, protected=two)


class Damage:
    def __init__(self, instance: Instance, plan: Plan, progress: ProgressCallback) -> None:
        require_instance(instance)
        require_plan(plan)
        instance, plan = as_planned(instance, plan), with_budget_of(plan, instance)
        if not (verdict := check_use(instance, plan)):
            raise SolverError(
                f"the plan is not valid for {instance.name!r}: {verdict.violations[0]}"
            )
        self.instance, self.plan = instance, with_profit(plan, instance)
        self.restorer = prepared(services().restorer, progress)(instance, plan)
        self._nodes = {node.id: node for node in instance.nodes}
        self._links = {link.id: link for link in instance.links}
        self._demands = {demand.id: demand for demand in instance.demands}
        self._routes = {route.demand: route for route in plan.routes}
        self._has_profits = has_profits(instance)
        self._formed = set(plan.links)
        self._carried = self._exact_sum(self._routes)
        self._demands_on = demands_by_link(plan)
        self.links_at: defaultdict[str, list[str]] = defaultdict(list)
        for link in plan.links:
            for end in (self._links[link].source, self._links[link].target):
                self.links_at[end].append(link)

    def scenario(
        self, name: str, down: Sequence[str], barred: Collection[str] | None, site: str = ""
    ) -> Scenario:
        """With ``barred``, other links than those may be re-aimed. ``site`` is one that failed."""
        hit, paths = self.restorer.hit(down), self.restorer.reroute(down)
        lost = tuple(demand for demand in hit if demand not in paths)
        ends = ((self._demands[demand].source, self._demands[demand].target) for demand in lost)
        scenario = Scenario(
            name=name,
            down=tuple(down),
            kept=self._without(hit),
            restored=self._without(lost),
            lost=lost,
            required_lost=self.required_among(lost),
            protected_hit=tuple(demand for demand in hit if self._demands[demand].protected),
            profit_lost=float(self._loss_of(lost).profit) if self._has_profits else None,
            single_point=any(site not in both for both in ends),
            rerouted=self._checked(down, hit, paths),
        )
        if barred is None:
            return scenario
        paths = self.restorer.reaim(down, barred) if lost else paths
        formed = dict.fromkeys(link for path in paths.values() for link in path)
        return replace(
            scenario,
            reaimed=self._without(demand for demand in hit if demand not in paths),
            new_links=tuple(link for link in formed if link not in self._formed),
            reaimed_routes=self._checked(down, hit, paths) if lost else scenario.rerouted,
        )

    def loss(self, link: str, spares: Collection[str]) -> tuple[Loss, list[str]]:
        """The amount and the demands that stay lost if it fails, were ``spares`` formed too."""
        paths = self.restorer.reroute([link], spares)
        lost = [demand for demand in self.restorer.hit([link]) if demand not in paths]
        return self._loss_of(lost), lost

    def required_among(self, demands: Iterable[str]) -> tuple[str, ...]:
        return tuple(demand for demand in demands if self._demands[demand].required)

    def _loss_of(self, demands: Sequence[str]) -> Loss:
        profit = exact_profit(map(self._demands.__getitem__, demands))
        return Loss(len(self.required_among(demands)), profit)

    def _without(self, demands: Iterable[str]) -> float:
        return float(EXACT.subtract(self._carried, self._exact_sum(demands)))

    def _exact_sum(self, demands: Iterable[str]) -> Decimal:
        return exact_total(map(self._demands.__getitem__, demands))

    def _checked(
        self, down: Sequence[str], hit: Sequence[str], paths: Mapping[str, Sequence[str]]
    ) -> tuple[Route, ...]:
        """The new routes, checked on the part of the damaged network that they touch.

        Elsewhere, links only lose traffic. The whole network each time would take too long.
        The part has no budget, since re-aiming buys nothing.
        """
        if not paths:
            return ()
        touched = {link for path in paths.values() for link in path}
        staying = {demand for link in touched for demand in self._demands_on.get(link, ())} - {*hit}
        kept = surviving((self._routes[demand] for demand in sorted(staying)), down)
        routing = {**paths, **{route.demand: route.links for route in kept}}
        second = {route.demand: route.protection.links for route in kept if route.protection}
        links = {link for path in (*routing.values(), *second.values()) for link in path}
        for link in map(self._links.__getitem__, touched - self._formed):
            links.update(self.links_at[link.source], self.links_at[link.target])
        up = [self._links[link] for link in sorted(links.difference(down))]
        sites = sorted({end for link in up for end in (link.source, link.target)})
        try:
            part = Instance(
                [self._nodes[site] for site in sites],
                up,
                [on_paths(self._demands[demand], two=demand in second) for demand in routing],
                link_model=self.instance.link_model,
            )
            plan = Plan.from_paths(part, routing, protection=second)
            plan = replace(plan, links=tuple(link.id for link in up))
        except InputError as error:
            raise SolverError(f"a restored routing uses what is down: {error}") from error
        if not (verdict := check(part, plan)):
            raise SolverError(f"a restored routing is invalid: {verdict.violations[0]}")
        return plan.routes[: len(paths)]
