"""Why no more is carried: the budget, or the links and sites with the highest multipliers."""

from collections import defaultdict
from dataclasses import replace
from fractions import Fraction
from statistics import median_low

from optopo.claims.bound import ONE, Dual, profit_rates
from optopo.claims.routable import budgeted_costs, exact
from optopo.costs import closed_sites, opened_by, total_cost
from optopo.model import Instance
from optopo.model.instance import Interfaces, Pool, has_profits
from optopo.model.items import profit_of
from optopo.plan import Plan
from optopo.plan.records import Placed

# A bottleneck is worth at least this for a unit of its capacity, and this share of the dearest.
_LEAST_MULTIPLIER, _LEAST_SHARE = 0.01, 0.2


def with_bottlenecks(plan: Plan, instance: Instance) -> Plan:
    """Among the plan's links, and its sites with no interface left; the most valuable first."""
    if instance.budget is not None:
        plan = replace(plan, budget_binds=_budget_binds(plan, instance))
    if plan.budget_binds or not (plan.certificate and plan.throughput < plan.offered):
        return replace(plan, bottleneck_links=(), bottleneck_sites=())
    dual, formed = Dual(instance, plan.certificate, instance.demands), set(plan.links)
    interfaces, links = Interfaces(instance, formed), [k for k in dual.links if k.id in formed]
    blocked = set(plan.blocked) if has_profits(instance) else set()
    rates = list(profit_rates(demand for demand in instance.demands if demand.id in blocked))
    usual = max(median_low(rates) * ONE // dual.rate, 1) if rates else ONE
    by_link = {link: _per_unit(dual.of_link(link), dual.capacity(link), usual) for link in links}
    widest: defaultdict[Pool, int] = defaultdict(int)
    for link in links:
        for pool in interfaces.pools(link):
            widest[pool] = max(widest[pool], dual.capacity(link))
    by_site: defaultdict[str, float] = defaultdict(float)
    for pool, capacity in widest.items():
        if pool in dual.pools and not interfaces.free(pool):
            by_site[pool[0]] = max(by_site[pool[0]], _per_unit(dual.pools[pool], capacity, usual))
    least = max(_LEAST_MULTIPLIER, _LEAST_SHARE * max([0, *by_link.values(), *by_site.values()]))
    links = sorted((k for k in links if by_link[k] >= least), key=lambda k: -by_link[k])
    sites = sorted((s for s in by_site if by_site[s] >= least), key=lambda s: -by_site[s])
    return replace(
        plan,
        bottleneck_links=tuple(Placed(link.id, link.source, link.target) for link in links),
        bottleneck_sites=tuple(sites),
    )


def _budget_binds(plan: Plan, instance: Instance) -> bool:
    """Whether a demand is blocked, and what is left buys no link at all, or none for its site.

    The multipliers cannot tell, since the relaxation pays for a mere sliver of each link.
    """
    formed, costs = set(plan.links), budgeted_costs(instance)
    links = [link for link in instance.links if link.id in formed]
    left = exact(instance.budget) - Fraction(total_cost(instance, links))
    closed = closed_sites(instance, links)
    costs |= {
        k.id: costs[k.id] + sum(map(exact, opened_by([k], closed).values())) for k in instance.links
    }
    cheapest: dict[str, Fraction] = {}
    for link in instance.links:
        cost = Fraction(0) if link.id in formed else costs[link.id]
        for site in (link.source, link.target):
            cheapest[site] = min(cost, cheapest.get(site, cost))
    any_link = min((costs[link] for link in costs if link not in formed), default=0)
    blocked = set(plan.blocked)
    wanted = (d for d in instance.demands if d.id in blocked and profit_of([d]))
    sites = (site for demand in wanted for site in (demand.source, demand.target))
    return any(left < max(any_link, cheapest.get(site, 0)) for site in sites)


def _per_unit(worth: int, capacity: int, usual: int) -> float:
    """Up to 1, at which a ``usual`` demand is turned away, and without the solvers' noise."""
    return round(min(worth // capacity, usual) / usual, 4)
