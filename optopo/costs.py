"""What it costs to form an instance's links, and to open its sites."""

import hashlib
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from decimal import Decimal
from statistics import median

from optopo.model import Instance, Link
from optopo.places import link_lengths
from optopo.support.decimals import as_decimal, exact_sum

# Default costs are decimals of this length, so that their sums are exact and can be proven least.
_DECIMALS = 9


def has_costs(instance: Instance) -> bool:
    return has_link_costs(instance) or any(node.cost for node in instance.nodes)


def has_link_costs(instance: Instance) -> bool:
    return any(link.cost is not None and not link.always_formed for link in instance.links)


def cost_currency(instance: Instance) -> str | None:
    """Default costs are no money, although the profits may be."""
    return None if instance.profits_are_money and not has_costs(instance) else instance.currency


def link_costs(instance: Instance, links: Iterable[Link]) -> dict[str, float]:
    """By id. A candidate with no cost of its own costs 1, plus its length over the median one's."""
    lengths = link_lengths(instance, (k for k in instance.links if not k.always_formed))
    usual = median(lengths.values()) if lengths else 0

    def cost(link: Link) -> float:
        if link.always_formed:
            return 0
        if link.cost is not None:
            return link.cost
        return round(1 + lengths.get(link.id, 0) / usual, _DECIMALS) if usual else 1

    return {link.id: cost(link) for link in links}


def site_costs(instance: Instance, already_open: Collection[str] = ()) -> dict[str, float]:
    """By id, for the sites that have a cost and no fixed link."""
    paid = {end for link in instance.links if link.fixed for end in (link.source, link.target)}
    return {
        node.id: node.cost
        for node in instance.nodes
        if node.cost and node.id not in paid and node.id not in already_open
    }


def opened_by(links: Iterable[Link], sites: Mapping[str, float]) -> dict[str, float]:
    """Those of the ``sites`` at which a new one of these links ends."""
    ends = (end for link in links if not link.always_formed for end in (link.source, link.target))
    return {end: sites[end] for end in ends if end in sites}


def closed_sites(instance: Instance, formed: Iterable[Link]) -> dict[str, float]:
    """The sites that a link beside the ``formed`` ones would have to pay for, with their costs."""
    return site_costs(instance, opened_by(formed, site_costs(instance)))


def total_cost(
    instance: Instance, links: Collection[Link], already_open: Collection[str] = ()
) -> Decimal:
    sites = opened_by(links, site_costs(instance, already_open))
    return exact_sum([*link_costs(instance, links).values(), *sites.values()])


def materials(
    instance: Instance, links: Collection[Link], already_open: Collection[str] = ()
) -> tuple[tuple[str, int, float], ...]:
    """What must be bought for these links: each kind, its count and its cost. The dearest is first.

    It is empty if they are all links of no particular model.
    """
    new, by_model = [link for link in links if not link.always_formed], defaultdict(list)
    sites, costs = opened_by(new, site_costs(instance, already_open)), link_costs(instance, new)
    if not (sites or any(link.equipment for link in new)):
        return ()
    for link in new:
        by_model[link.equipment or "links"].append(costs[link.id])
    kinds = sorted(by_model.items(), key=lambda kind: -exact_sum(kind[1]))
    kinds += [("sites", list(sites.values()))] * bool(sites)
    return tuple((name, len(each), float(exact_sum(each))) for name, each in kinds)


def within_budget(instance: Instance, formed: Collection[str]) -> bool:
    if instance.budget is None:
        return True
    links = [link for link in instance.links if link.id in formed]
    return total_cost(instance, links) <= as_decimal(instance.budget)


def cost_hash(instance: Instance) -> str:
    """An instance's hash may leave the costs out, and a bound on cost holds only for these."""
    costs: list[object] = list(map(float, link_costs(instance, instance.links).values()))
    costs += [(site, float(cost)) for site, cost in site_costs(instance).items()]
    return hashlib.sha256(repr(costs).encode()).hexdigest()[:16]
