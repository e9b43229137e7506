"""What a plan uses: the load on each link in each direction, and the interfaces at each site."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from math import inf

from optopo.checker import check_use
from optopo.claims.findings import Findings
from optopo.costs import link_costs, opened_by, site_costs
from optopo.errors import InputError, SolverError, either
from optopo.extension import as_planned, budget_left, further_costs
from optopo.model import Demand, Instance, Link
from optopo.model.instance import Interfaces, required_demands
from optopo.places import hop_count, hubs
from optopo.plan import Plan, Protection, Route, with_profit
from optopo.plan.records import arc_loads, paths_of
from optopo.planning.export import profit_columns
from optopo.solving import described, require_plan

INTERFACE_NAMES = {"tx": "transmitter", "rx": "receiver", "interfaces": "interface"}


@dataclass(frozen=True, slots=True)
class Arc:
    """One direction of a link."""

    link: Link
    tail: str
    head: str
    formed: bool
    load: Fraction
    load_back: Fraction

    @property
    def room(self) -> Fraction:
        return exact(self.link.capacity) - self.load

    @property
    def room_back(self) -> Fraction:
        return exact(self.link.capacity) - self.load_back

    def lacks_room_for(self, demand: Demand) -> bool:
        there, back = exact(demand.bandwidth), exact(demand.return_bandwidth or 0)
        return self.room < there or self.room_back < back

    @property
    def utilisation(self) -> float:
        return float(self.load / exact(self.link.capacity)) if self.load else 0.0


class Usage:
    """A valid plan laid over its instance. Without one, it has what is always formed."""

    def __init__(self, instance: Instance, plan: Plan | None = None) -> None:
        if not isinstance(instance, Instance):
            raise InputError(f"expected an Instance, not {type(instance).__name__}")
        if plan is not None:
            require_plan(plan)
            instance = as_planned(instance, plan)
        self.instance = instance
        self.planned = plan is not None
        self.plan = Plan.from_paths(instance, {}) if plan is None else _checked(instance, plan)
        self.routes = {route.demand: route for route in self.plan.routes}
        formed = set(self.plan.links)
        self.formed = [link for link in instance.links if link.id in formed]
        loads, none = (
            {a: Fraction(x) for a, x in arc_loads(instance, self.plan).items()},
            Fraction(),
        )
        self.arcs = {
            (link.id, tail): Arc(
                link,
                tail,
                head,
                link.id in formed,
                loads.get((link.id, tail), none),
                loads.get((link.id, head), none),
            )
            for link in instance.links
            for tail, head in self._directions(link)
        }
        self.interfaces = Interfaces(instance, formed)
        self.hubs = hubs(instance)

    @cached_property
    def findings(self) -> Findings:
        return Findings.of(self.instance, self.plan)

    @cached_property
    def costs(self) -> dict[str, float]:
        return link_costs(self.instance, self.instance.links)

    @cached_property
    def budget_left(self) -> Fraction | None:
        left = budget_left(self.instance, self.plan)
        return None if left is None else Fraction(left)

    @cached_property
    def _further_costs(self) -> tuple[dict[str, float], dict[str, float]]:
        return further_costs(self.instance, self.plan)

    @property
    def prices(self) -> dict[str, float]:
        """What a further link would cost. One that a re-plan removes could stay for nothing."""
        return self._further_costs[0]

    @cached_property
    def opened(self) -> dict[str, float]:
        """The sites that the plan pays for, with their costs."""
        return opened_by(self.formed, site_costs(self.instance))

    @property
    def closed(self) -> dict[str, float]:
        """The sites that a further link would have to pay for."""
        return self._further_costs[1]

    def cost_to_form(self, path: Iterable[Arc]) -> Fraction:
        links = [arc.link for arc in path if not arc.formed]
        costs = [*(self.prices[k.id] for k in links), *opened_by(links, self.closed).values()]
        return sum(map(exact, costs), Fraction())

    @cached_property
    def demands_at(self) -> dict[str, list[Demand]]:
        found = defaultdict(list)
        for demand in self.instance.demands:
            for site in (demand.source, demand.target):
                found[site].append(demand)
        return dict(found)

    @cached_property
    def required_sites(self) -> set[str]:
        return {end for d in required_demands(self.instance) for end in (d.source, d.target)}

    @cached_property
    def protected_sites(self) -> set[str]:
        return {end for d in self.instance.demands if d.protected for end in (d.source, d.target)}

    @cached_property
    def profit_columns(self) -> list[str]:
        return profit_columns(self.instance)

    @cached_property
    def gateways(self) -> set[str]:
        uplinks = ({k.source, k.target} for k in self.formed if {k.source, k.target} & self.hubs)
        return {site for ends in uplinks for site in ends} - self.hubs

    @cached_property
    def service(self) -> dict[str, str]:
        """For each site with demands of its own, whether they are carried: yes, partly or no."""
        outcomes = {
            site: {"yes" if demand.id in self.routes else "no" for demand in demands}
            for site, demands in self.demands_at.items()
        }
        return {site: min(said) if len(said) == 1 else "partly" for site, said in outcomes.items()}

    def interfaces_used(self, site: str) -> dict[str, str]:
        """Such as ``2 of 3``, by the name of each kind."""
        texts = {}
        for pool in self.interfaces.pools_at(site):
            used, limit = self.interfaces.used[pool], self.interfaces.limit(pool)
            texts[INTERFACE_NAMES[pool[1]]] = f"{used} of {limit}" if limit < inf else str(used)
        return texts

    def hops(self, demand: str) -> list[int]:
        """Of its one or two paths."""
        return [hop_count(way.path, self.hubs) for way in paths_of(self.routes[demand])]

    def arcs_of(self, link: Link) -> list[Arc]:
        """The link from source to target and, if it is duplex, back."""
        return [self.arcs[link.id, tail] for tail, _ in self._directions(link)]

    def arcs_on(self, route: Route | Protection) -> tuple[Arc, ...]:
        return tuple(self.arcs[hop] for hop in zip(route.links, route.path, strict=False))

    def _directions(self, link: Link) -> list[tuple[str, str]]:
        ends = (link.source, link.target)
        return [ends, ends[::-1]] if self.instance.duplex else [ends]


def exact(number: float) -> Fraction:
    return Fraction(str(number))


def _checked(instance: Instance, plan: Plan) -> Plan:
    if violations := check_use(instance, plan).violations:
        checker = either("optopo check", "optopo.check")
        more = f" (and {len(violations) - 1} more: see {checker})" if violations[1:] else ""
        raise SolverError(f"the plan is not valid for {instance.name!r}: {violations[0]}{more}")
    plan = with_profit(plan, instance)
    return described(plan, instance)  # costs and places may have changed, and the hash not
