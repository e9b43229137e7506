"""The verifier. It shares with the solvers only the definitions of a link's length and cost."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from decimal import Context, Decimal, Inexact, localcontext
from fractions import Fraction
from functools import cache

from optopo.claims.bound import verified_bound
from optopo.costs import cost_currency, cost_hash, has_costs, link_costs
from optopo.extension import as_planned, bounded_by
from optopo.model import Demand, Instance, Link
from optopo.places import hop_count, hubs, length_unit, link_lengths
from optopo.plan import Plan, Protection, Route
from optopo.support.wording import money_text

# Totals are stored as doubles, so they get this much slack. Capacities get none.
_TOTAL_TOLERANCE = 1e-9
# Lengths are stored to seven digits.
_LENGTH_TOLERANCE = 1e-6
# Wide enough for any sum of doubles, so that none is rounded.
_UNROUNDED = Context(prec=2000, traps=[Inexact])


@dataclass(frozen=True, slots=True)
class Violation:
    """One broken rule: its name, and what breaks it."""

    rule: str
    message: str

    def __str__(self) -> str:
        return f"{self.rule}: {self.message}"


class _WithBound:
    """A slot for working out a bound. It is no field, so copies and pickles go without it."""

    __slots__ = ("_bound",)


@dataclass(frozen=True, slots=True)
class CheckResult(_WithBound):
    """The checker's verdict. It is true when the plan breaks no rule."""

    violations: tuple[Violation, ...]

    @property
    def ok(self) -> bool:
        return not self.violations

    @property
    def verified_bound(self) -> float | None:
        """No plan carries (or earns) more. It is computed from the certificate on first use."""
        bound: Callable[[], Fraction] | None = getattr(self, "_bound", None)
        return None if bound is None else float(bound())

    def __bool__(self) -> bool:
        return self.ok

    def __str__(self) -> str:
        return "; ".join(map(str, self.violations)) or "valid"


def check(instance: Instance, plan: Plan) -> CheckResult:
    """Verify a plan against every rule of the problem, in exact arithmetic.

    A valid plan may still claim a false ``upper_bound`` or ``status``. Only the result's
    ``verified_bound`` is established here, and only when it is asked for.

    >>> import optopo
    >>> instance = optopo.read("tiny-01")
    >>> optopo.check(instance, optopo.solve(instance, "heuristic")).ok
    True
    """
    formed = set(plan.links)
    links = [link for link in instance.links if link.id in formed]
    violations = check_use(instance, plan).violations
    with localcontext(_UNROUNDED):
        violations += (*_cost(instance, plan, links), *_lengths(instance, plan, links))
    result = CheckResult(violations)
    bound = cache(lambda: verified_bound(bounded_by(plan, instance), plan.certificate))
    object.__setattr__(result, "_bound", bound)
    return result


def check_use(instance: Instance, plan: Plan) -> CheckResult:
    """For a plan that is put to use: it is as good as it was, if prices or places have changed."""
    instance = as_planned(instance, plan)
    links = {link.id: link for link in instance.links}
    demands = {demand.id: demand for demand in instance.demands}
    routed = [(demands[route.demand], route) for route in plan.routes if route.demand in demands]
    formed = set(plan.links)
    violations = [*_formed_links(plan, links), *_interfaces(instance, formed)]
    violations += _each_demand_once(plan, demands)
    for demand, route in routed:
        for way in _paths(route):
            violations += _path_shape(demand, way)
            violations += _path_links(demand, way, links, formed, instance.link_model == "duplex")
        violations += _protection(demand, route, links)
    with localcontext(_UNROUNDED):
        violations += _capacities(routed, links)
        violations += _budget(instance, formed)
        violations += _extension(instance, plan, formed)
        violations += _claims(instance, plan, [demand for demand, _ in routed])
    return CheckResult(tuple(violations))


def _formed_links(plan: Plan, links: dict[str, Link]) -> Iterator[Violation]:
    listed = Counter(plan.links)
    for link_id, times in listed.items():
        if link_id not in links:
            yield Violation("unknown-link", f"the instance has no link {link_id!r}")
        if times > 1:
            yield Violation("duplicate-link", f"link {link_id!r} is listed {times} times")
    for link in links.values():
        if (link.fixed or link.wired) and link.id not in listed:
            kind = "wired" if link.wired else "fixed"
            yield Violation(f"{kind}-link", f"{kind} link {link.id!r} is not in the plan")


def _interfaces(instance: Instance, formed: set[str]) -> Iterator[Violation]:
    for node, kind, used, limit in _overfull(instance, formed):
        yield Violation("interfaces", f"node {node!r} uses {used} {kind} of {limit}")


def _overfull(instance: Instance, formed: set[str]) -> Iterator[tuple[str, str, int, int]]:
    optical = [link for link in instance.links if link.id in formed and not link.wired]
    sent = Counter(link.source for link in optical)
    received = Counter(link.target for link in optical)
    for node in instance.nodes:
        for kind, used, limit in (
            ("transmitters", sent[node.id], node.tx),
            ("receivers", received[node.id], node.rx),
            ("interfaces", sent[node.id] + received[node.id], node.interfaces),
        ):
            if limit is not None and used > limit:
                yield node.id, kind, used, limit


def _each_demand_once(plan: Plan, demands: dict[str, Demand]) -> Iterator[Violation]:
    listed = Counter([route.demand for route in plan.routes] + list(plan.blocked))
    for demand_id, times in listed.items():
        if demand_id not in demands:
            yield Violation("unknown-demand", f"the instance has no demand {demand_id!r}")
        elif times > 1:
            yield Violation(
                "duplicate-demand", f"demand {demand_id!r} is routed or blocked {times} times"
            )
    for demand_id in demands:
        if demand_id not in listed:
            yield Violation("missing-demand", f"demand {demand_id!r} is neither routed nor blocked")
    for demand_id in dict.fromkeys(plan.blocked):
        if demand_id in demands and demands[demand_id].required:
            yield Violation("required", f"demand {demand_id!r} is required, but is blocked")


def _paths(route: Route) -> list[Route | Protection]:
    return [route] if route.protection is None else [route, route.protection]


def _protection(demand: Demand, route: Route, links: dict[str, Link]) -> Iterator[Violation]:
    subject = f"demand {demand.id!r}"
    if route.protection is None:
        if demand.protected:
            yield Violation("protection", f"{subject} is protected, but has only one path")
        return
    if not demand.protected:
        yield Violation("protection", f"{subject} has a second path, but is not protected")
    for link_id in sorted(set(route.links) & set(route.protection.links) & links.keys()):
        if not links[link_id].wired:
            yield Violation("disjoint", f"both paths of {subject} use the optical link {link_id!r}")


def _path_shape(demand: Demand, route: Route | Protection) -> Iterator[Violation]:
    subject = f"the {'second ' * isinstance(route, Protection)}path of demand {demand.id!r}"
    if not route.path or (route.path[0], route.path[-1]) != (demand.source, demand.target):
        yield Violation(
            "endpoints", f"{subject} does not lead from {demand.source!r} to {demand.target!r}"
        )
    if len(route.links) != len(route.path) - 1:
        yield Violation(
            "continuity", f"{subject} has {len(route.path)} nodes but {len(route.links)} links"
        )
    if len(set(route.path)) < len(route.path):
        repeated = Counter(route.path).most_common(1)[0][0]
        yield Violation("simple-path", f"{subject} visits node {repeated!r} more than once")
    if demand.max_hops is not None and len(route.links) > demand.max_hops:
        yield Violation(
            "hop-limit", f"{subject} has {len(route.links)} hops; its limit is {demand.max_hops}"
        )


def _hops(route: Route | Protection) -> Iterator[tuple[str, str, str]]:
    return zip(route.links, route.path, route.path[1:], strict=False)


def _path_links(
    demand: Demand,
    route: Route | Protection,
    links: dict[str, Link],
    formed: set[str],
    two_way: bool,
) -> Iterator[Violation]:
    def fault(rule: str, link_id: str, cause: str) -> Violation:
        return Violation(rule, f"demand {demand.id!r} uses link {link_id!r}, which {cause}")

    for link_id, here, there in _hops(route):
        link = links.get(link_id)
        if link is None:
            yield fault("unknown-link", link_id, "the instance does not have")
            continue
        if link_id not in formed:
            yield fault("unformed-link", link_id, "is not formed")
        ends = (link.source, link.target)
        if ends != (here, there) and not (two_way and ends == (there, here)):
            yield fault("continuity", link_id, f"does not lead from {here!r} to {there!r}")


def _capacities(routed: list[tuple[Demand, Route]], links: dict[str, Link]) -> Iterator[Violation]:
    loads: defaultdict[tuple[str, str], Decimal] = defaultdict(Decimal)
    for demand, route in routed:
        bandwidth, hops = _typed(demand.bandwidth), list(_hops(route))
        if route.protection is not None:  # an arc that both paths use is charged once
            first = set(hops)
            hops += [hop for hop in _hops(route.protection) if hop not in first]
        for link_id, here, _ in hops:
            loads[link_id, here] += bandwidth
        if demand.return_bandwidth:
            for link_id, _, there in hops:
                loads[link_id, there] += _typed(demand.return_bandwidth)
    for (link_id, here), load in loads.items():
        if link_id in links and load > _typed(links[link_id].capacity):
            yield Violation(
                "capacity",
                f"link {link_id!r} carries {float(load)} from {here!r}; "
                f"its capacity is {links[link_id].capacity}",
            )


def _budget(instance: Instance, formed: set[str]) -> Iterator[Violation]:
    if instance.budget is not None:
        cost = _cost_of(instance, [link for link in instance.links if link.id in formed])
        if cost > _typed(instance.budget):
            what = "the links" + " and sites" * any(node.cost for node in instance.nodes)
            spent, most = (
                money_text(str(float(each)).removesuffix(".0"), cost_currency(instance))
                for each in (cost, instance.budget)
            )
            yield Violation("budget", f"{what} cost {spent}; the budget is {most}")


def _extension(instance: Instance, plan: Plan, formed: set[str]) -> Iterator[Violation]:
    if (rules := plan.extension) is None:
        return
    built = set(rules.built)
    for kind, named, known in (
        ("link", built, instance.links),
        ("site", set(rules.open_sites), instance.nodes),
        ("demand", set(rules.served), instance.demands),
    ):
        for name in sorted(named - {item.id for item in known}):
            yield Violation("extension", f"its rules name an unknown {kind}, {name!r}")
    forced = _forced_removals(instance, built)
    if (removed := len(built - formed)) > rules.max_removals + forced:
        yield Violation(
            "removals",
            f"it removes {removed - forced} built links; its limit is {rules.max_removals}",
        )
    if rules.budget is not None:
        new = [link for link in instance.links if link.id in formed and link.id not in built]
        if (cost := _cost_of(instance, new, rules.open_sites)) > _typed(rules.budget):
            yield Violation(
                "budget", f"the new work costs {float(cost)}; its budget is {rules.budget}"
            )


def _forced_removals(instance: Instance, built: set[str]) -> int:
    """The fewest built links that must go, because their sites have lost interfaces."""
    standing = built | {link.id for link in instance.links if link.fixed}
    excess = {(node, kind): n - limit for node, kind, n, limit in _overfull(instance, standing)}
    kinds = ["interfaces"] * 2 if instance.duplex else ["transmitters", "receivers"]
    links = (k for k in instance.links if k.id in built and not (k.fixed or k.wired))
    ends = ({(link.source, kinds[0]), (link.target, kinds[1])} for link in links)
    # Each of these that goes makes room at both its ends.
    if not (double := [both for both in ends if both <= excess.keys()]):
        return sum(excess.values())
    from scipy.optimize import LinearConstraint, milp

    rows = [[pool in both for both in double] for pool in excess]
    limits, ones = LinearConstraint(rows, ub=list(excess.values())), [1] * len(double)
    most = milp([-1] * len(double), constraints=limits, integrality=ones, bounds=(0, 1)).x.sum()
    return sum(excess.values()) - round(float(most))


def _claims(instance: Instance, plan: Plan, carried: list[Demand]) -> Iterator[Violation]:
    throughput = _total(carried)
    profits = any(demand.profit is not None for demand in instance.demands)
    profit = _profit(carried) if profits else throughput
    offered = _total(instance.demands)
    for rule, claimed, actual in (
        ("throughput", plan.throughput, throughput),
        ("offered", plan.offered, offered),
        ("profit", plan.profit, profit),
        ("profit", plan.offered_profit, _profit(instance.demands) if profits else offered),
    ):
        if claimed is not None and not _agrees(claimed, actual):
            yield Violation(rule, f"the plan says {claimed}, but the sum is {float(actual)}")

    bound = plan.upper_bound
    meets_bound = bound is not None and _agrees(bound, profit)
    if bound is not None and not meets_bound and not bound > profit:
        verb = "earns" if profits else "carries"
        yield Violation("bound", f"the upper bound {bound} is below what the plan {verb}")
    if bound is not None and profits and plan.profit is None:
        yield Violation("profit", "the plan has an upper bound, but does not state its profit")
    if bound is not None and plan.instance_hash not in (None, instance.hash):
        yield Violation("bound", "the upper bound was proven for a different instance")
    if plan.status not in ("optimal", "feasible"):
        yield Violation("status", f"the status {plan.status!r} is neither optimal nor feasible")
    if plan.status == "optimal" and not meets_bound:
        yield Violation("status", "the plan says optimal, but has no upper bound that it meets")


def _cost(instance: Instance, plan: Plan, formed: list[Link]) -> Iterator[Violation]:
    if plan.cost is not None:
        cost = _cost_of(instance, formed)
        if not _agrees(plan.cost, cost):
            yield Violation("cost", f"the plan says {plan.cost}, but the sum is {float(cost)}")
    if plan.cost_hash and has_costs(instance) and plan.cost_hash != cost_hash(instance):
        yield Violation("cost", "the cost bound was proven for other costs")
    if plan.cost_bound is not None and (plan.cost is None or plan.cost_bound > plan.cost):
        yield Violation("cost", f"the plan has no cost of at least its bound, {plan.cost_bound}")


def _lengths(instance: Instance, plan: Plan, formed: list[Link]) -> Iterator[Violation]:
    def fault(key: str, actual: object) -> Violation:
        return Violation("length", f"{key} is {getattr(plan, key)!r}, but should be {actual!r}")

    if plan.total_length is not None or plan.longest_link is not None:
        lengths = link_lengths(instance, formed).values()
        actual = {"total_length": sum(lengths), "longest_link": max(lengths, default=0)}
        for key, length in actual.items():
            claimed = getattr(plan, key)
            if claimed is not None and not abs(claimed - length) <= length * _LENGTH_TOLERANCE:
                yield fault(key, float(f"{length:.7g}"))
    if plan.length_unit and (unit := length_unit(instance)) not in (None, plan.length_unit):
        yield fault("length_unit", unit)
    if plan.longest_route is not None:
        uplinked = hubs(instance)
        paths = (way.path for route in plan.routes for way in _paths(route))
        hops = max((hop_count(path, uplinked) for path in paths), default=0)
        if plan.longest_route != hops:
            yield fault("longest_route", hops)


def _typed(number: float) -> Decimal:
    return Decimal(str(number))


def _total(demands: Iterable[Demand]) -> Decimal:
    ways = (way for d in demands for way in (d.bandwidth, d.return_bandwidth) if way)
    return sum(map(_typed, ways), Decimal(0))


def _profit(demands: Iterable[Demand]) -> Decimal:
    return sum((_total([d]) if d.profit is None else _typed(d.profit) for d in demands), Decimal(0))


def _cost_of(instance: Instance, links: list[Link], open_sites: Iterable[str] = ()) -> Decimal:
    new = {end for k in links if not (k.fixed or k.wired) for end in (k.source, k.target)}
    new -= {end for k in instance.links if k.fixed for end in (k.source, k.target)}
    new -= set(open_sites)
    sites = (node.cost or 0 for node in instance.nodes if node.id in new)
    return sum(map(_typed, [*link_costs(instance, links).values(), *sites]), Decimal(0))


def _agrees(claimed: float, actual: Decimal) -> bool:
    return abs(claimed - float(actual)) <= float(actual) * _TOTAL_TOLERANCE
