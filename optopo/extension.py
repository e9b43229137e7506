"""The rules of `optopo.replan` as an instance, for the solvers and for verifying their bound."""

from dataclasses import replace
from decimal import Decimal
from functools import lru_cache

from optopo.costs import closed_sites, link_costs, total_cost
from optopo.model import Instance, Link
from optopo.model.instance import Interfaces, origin_of, with_origin
from optopo.model.removals import fewest_removals
from optopo.plan import Plan, with_profit
from optopo.plan.records import Extension
from optopo.support.decimals import EXACT, as_decimal


def without_budget(instance: Instance) -> Instance:
    """A re-plan has a budget for new work in place of the instance's, which is for all links."""
    if instance.budget is None:
        return instance
    return with_origin(replace(instance, budget=None), origin_of(instance)._replace(stored=False))


def as_planned(instance: Instance, plan: Plan) -> Instance:
    return without_budget(instance) if plan.extension else instance


def budget_of(instance: Instance, plan: Plan) -> float | None:
    return plan.extension.budget if plan.extension else instance.budget


def budget_left(instance: Instance, plan: Plan) -> Decimal | None:
    if (budget := budget_of(instance, plan)) is None:
        return None
    rules = plan.extension or Extension()
    bought = set(plan.links).difference(rules.built)
    spent = total_cost(instance, [k for k in instance.links if k.id in bought], rules.open_sites)
    return EXACT.subtract(as_decimal(budget), spent)


def further_costs(instance: Instance, plan: Plan) -> tuple[dict[str, float], dict[str, float]]:
    """What each link beside the plan's would add, and each site that is yet to be paid for."""
    rules, formed = plan.extension or Extension(), set(plan.links)
    closed = closed_sites(instance, (link for link in instance.links if link.id in formed))
    return (
        link_costs(instance, instance.links) | dict.fromkeys(rules.built, 0),
        {site: cost for site, cost in closed.items() if site not in rules.open_sites},
    )


def allowed_removals(instance: Instance, extension: Extension) -> int:
    """The limit, and the fewest built links that must go because sites have lost interfaces."""
    built = set(extension.built)
    interfaces = Interfaces(instance, built.union(k.id for k in instance.links if k.fixed))
    number = {pool: place for place, pool in enumerate(interfaces.used)}
    lacking = {number[p]: int(-free) for p in number if (free := interfaces.free(p)) < 0}
    pools = (interfaces.pools(k) for k in instance.links if k.id in built and not k.always_formed)
    links = [(place, number[near], number[far]) for place, (near, far) in enumerate(pools)]
    return extension.max_removals + len(fewest_removals(lacking, links))


def removals_left(instance: Instance, plan: Plan) -> int:
    assert plan.extension
    removed = set(plan.extension.built).difference(plan.links)
    return max(allowed_removals(instance, plan.extension) - len(removed), 0)


@lru_cache(maxsize=1)  # a re-plan, its check and its report all ask for the same
def under_rules(instance: Instance, extension: Extension) -> Instance:
    """What is built costs nothing, and is fixed if none of it may come down."""
    built, costs = set(extension.built), link_costs(instance, instance.links)
    stays, paid = not allowed_removals(instance, extension), set(extension.open_sites)

    def priced(link: Link) -> Link:
        if link.id in built:
            return replace(link, fixed=stays or link.fixed, cost=0)
        return link if link.cost is not None else replace(link, cost=costs[link.id])

    nodes = [replace(node, cost=None) if node.id in paid else node for node in instance.nodes]
    links = list(map(priced, instance.links))
    return replace(instance, nodes=nodes, links=links, budget=extension.budget)


def with_required(instance: Instance, ids: frozenset[str]) -> Instance:
    demands = [replace(d, required=True) if d.id in ids else d for d in instance.demands]
    return replace(instance, demands=demands)


def bounded_by(plan: Plan, instance: Instance) -> Instance:
    """The instance whose plans a plan's bound is about.

    A re-plan competes only with those that drop no more, so with none that drop if it drops none.
    """
    if plan.extension is None:
        return instance
    instance, served = under_rules(instance, plan.extension), frozenset(plan.extension.served)
    return with_required(instance, served) if served.isdisjoint(plan.blocked) else instance


def as_extension(plan: Plan, instance: Instance, extension: Extension) -> Plan:
    """A plan of the instance under the rules, as a plan of the instance itself."""
    plan = replace(plan, instance_hash=instance.hash, cost=None, cost_bound=None)
    return with_profit(replace(plan, extension=extension), instance)
