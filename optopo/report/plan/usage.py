"""What a plan uses: the load on each link in each direction, and the interfaces at each site."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from fractions import Fraction

from optopo.checker import check
from optopo.errors import InputError, SolverError
from optopo.model import Instance, Link
from optopo.plan import Plan, Route


@dataclass(frozen=True, slots=True)
class Arc:
    """One direction of a link."""

    link: Link
    tail: str
    head: str
    formed: bool
    load: Fraction

    @property
    def room(self) -> Fraction:
        return exact(self.link.capacity) - self.load

    @property
    def utilisation(self) -> float:
        return float(self.load / exact(self.link.capacity)) if self.load else 0.0


@dataclass(frozen=True, slots=True)
class Pool:
    """A site's interfaces of one kind. A ``limit`` of None is unlimited."""

    used: int
    limit: int | None

    @property
    def free(self) -> float:
        return float("inf") if self.limit is None else self.limit - self.used

    def __str__(self) -> str:
        return str(self.used) if self.limit is None else f"{self.used} of {self.limit}"


class Usage:
    """A valid plan laid over its instance. Without a plan, only the fixed links are formed."""

    def __init__(self, instance: Instance, plan: Plan | None = None) -> None:
        if not isinstance(instance, Instance):
            raise InputError(f"expected an Instance, not {type(instance).__name__}")
        self.instance = instance
        self.planned = plan is not None
        self.plan = Plan.from_paths(instance, {}) if plan is None else _checked(instance, plan)
        self.routes = {route.demand: route for route in self.plan.routes}
        self.leaving, self.entering = (
            ("interface", "interface") if instance.duplex else ("transmitter", "receiver")
        )
        formed = set(self.plan.links)
        self.formed = [link for link in instance.links if link.id in formed]
        loads = self._loads()
        self.arcs = {
            (link.id, tail): Arc(link, tail, head, link.id in formed, loads[link.id, tail])
            for link in instance.links
            for tail, head in self._directions(link)
        }
        self.pools = self._pools()

    def arcs_of(self, link: Link) -> list[Arc]:
        """The link from source to target and, if it is duplex, back."""
        return [self.arcs[link.id, tail] for tail, _ in self._directions(link)]

    def arcs_on(self, route: Route) -> tuple[Arc, ...]:
        return tuple(self.arcs[hop] for hop in zip(route.links, route.path, strict=False))

    def _directions(self, link: Link) -> list[tuple[str, str]]:
        ends = (link.source, link.target)
        return [ends, ends[::-1]] if self.instance.duplex else [ends]

    def _loads(self) -> defaultdict[tuple[str, str], Fraction]:
        loads: defaultdict[tuple[str, str], Fraction] = defaultdict(Fraction)
        for demand in self.instance.demands:
            if route := self.routes.get(demand.id):
                bandwidth = exact(demand.bandwidth)
                for hop in zip(route.links, route.path, strict=False):
                    loads[hop] += bandwidth
        return loads

    def _pools(self) -> dict[str, dict[str, Pool]]:
        used = Counter((link.source, self.leaving) for link in self.formed)
        used.update((link.target, self.entering) for link in self.formed)
        pools = {}
        for node in self.instance.nodes:
            limits = {"transmitter": node.tx, "receiver": node.rx, "interface": node.interfaces}
            kinds = (self.leaving, self.entering)
            pools[node.id] = {kind: Pool(used[node.id, kind], limits[kind]) for kind in kinds}
        return pools


def exact(number: float) -> Fraction:
    return Fraction(str(number))


def _checked(instance: Instance, plan: Plan) -> Plan:
    if not isinstance(plan, Plan):
        raise InputError(f"expected a Plan, not {type(plan).__name__}: see optopo.read_plan")
    if violations := check(instance, plan).violations:
        more = f" (and {len(violations) - 1} more: see optopo check)" if violations[1:] else ""
        raise SolverError(f"the plan is not valid for {instance.name!r}: {violations[0]}{more}")
    return plan
