"""The rules of `optopo.replan` as an instance, for the solvers and for verifying their bound."""

from dataclasses import replace

from optopo.costs import link_costs
from optopo.model import Instance, Link
from optopo.model.instance import Interfaces
from optopo.plan import Plan, with_profit
from optopo.plan.records import Extension


def allowed_removals(instance: Instance, extension: Extension) -> int:
    """The limit, and one more for each built link that a site has no interface for any more."""
    fixed = (link.id for link in instance.links if link.fixed)
    interfaces = Interfaces(instance, {*extension.built, *fixed})
    lacking = sum(max(-interfaces.free(pool), 0) for pool in interfaces.used)
    return extension.max_removals + int(lacking)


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
