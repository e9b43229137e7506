"""How long an instance's links are, and what it costs to form them."""

from collections.abc import Iterable
from statistics import median

from optopo.model import Instance, Link
from optopo.support import geometry

# Default costs are decimals of this length, so that their sums are exact and can be proven least.
_DECIMALS = 9


def is_geographic(instance: Instance) -> bool:
    """Whether to go by latitude and longitude: unless more sites have x and y."""
    places = sum(node.lat is not None for node in instance.nodes)
    return places > 0 and places >= sum(node.x is not None for node in instance.nodes)


def length_unit(instance: Instance) -> str | None:
    return "km" if is_geographic(instance) else instance.length_unit


def link_lengths(instance: Instance, links: Iterable[Link]) -> dict[str, float]:
    """By id, for the optical ones whose ends both have coordinates."""
    geographic = is_geographic(instance)
    places = {node.id: geometry.position(node, geographic=geographic) for node in instance.nodes}
    return {
        link.id: geometry.distance(start, end, geographic=geographic)
        for link in links
        if not link.wired and (start := places[link.source]) and (end := places[link.target])
    }


def has_costs(instance: Instance) -> bool:
    return any(link.cost is not None and not link.always_formed for link in instance.links)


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
