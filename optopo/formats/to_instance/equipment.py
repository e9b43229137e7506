"""Candidate links from a price list: a pair gets one for each model that is worth considering."""

from dataclasses import replace
from functools import cache

from optopo.errors import InputError, PlacedError, option
from optopo.formats.network import Edge, Network, PriceList, Tier
from optopo.formats.text import units
from optopo.formats.to_instance.candidates import Distances
from optopo.support import limits
from optopo.support.decimals import decimal_product, format_amount

_IMPLAUSIBLE_KM = 100  # as the shortest range of equipment on the ground


def reach(network: Network, prices: PriceList) -> float:
    """The longest range, in the unit of ``--range``."""
    return max(tier.range for tier in _in_range_unit(prices, Distances.of(network)))


def apply(network: Network, prices: PriceList) -> None:
    """An installed link that names its model has that model's capacity, unless it states one."""
    distances, unit = Distances.of(network), network.units.get("capacity") or prices.capacity_unit
    scale, network.units["capacity"] = units.factor(prices.capacity_unit, unit), unit
    tiers = [
        tier if scale == 1 else tier._replace(capacity=decimal_product(tier.capacity, scale))
        for tier in _in_range_unit(prices, distances)
    ]
    longest, edges, pairs = max(tier.range for tier in tiers), [], 0
    shortest = min(tier.range for tier in tiers)
    if distances.unit == "km" and not prices.range_unit and shortest >= _IMPLAUSIBLE_KM:
        network.warn("the price list's ranges are taken in km: for metres, head them 'range (m)'")
    for edge in network.edges:
        length = longest if (known := distances.length(edge)) is None else known
        reaching = tuple(tier for tier in tiers if length <= tier.range * (1 + 1e-9))
        if edge.always_formed:
            edges.append(_installed(edge, reaching) if edge.capacity is None else edge)
        elif reaching:
            pairs += 1
            edges += _equipped(edge, _undominated(reaching))
            limits.check_count("links", len(edges))
        else:
            network.count("link", "out of range dropped")
    if not pairs and not any(edge.fixed for edge in edges):
        raise InputError(
            "no equipment reaches any pair of sites: the longest range in the price list is "
            f"{format_amount(longest)} {distances.unit}".rstrip()
        )
    if any(
        e.cost is not None or e.capacity is not None for e in network.edges if not e.always_formed
    ):
        network.note("the price list replaces the candidate links' own capacities and costs")
    network.count("pair", "priced by the equipment that reaches them", pairs)
    network.edges = edges


def _installed(edge: Edge, reaching: tuple[Tier, ...]) -> Edge:
    own = [tier.capacity for tier in reaching if tier.model == edge.equipment]
    if edge.equipment and not own:
        raise PlacedError(
            f"{edge.place}: the price list has no model {edge.equipment!r} that reaches from "
            f"{edge.source!r} to {edge.target!r}: correct the name, or give the link a capacity"
        )
    return replace(edge, capacity=max(own, default=None))


def _in_range_unit(prices: PriceList, distances: Distances) -> list[Tier]:
    if prices.range_unit and not distances.unit:
        raise InputError(
            f"the price list's ranges are in {prices.range_unit}, but x and y have no unit: "
            f"add {option('length_unit', ...)}"
        )
    scale = units.factor(prices.range_unit, distances.unit)
    return [tier._replace(range=decimal_product(tier.range, scale)) for tier in prices.tiers]


@cache
def _undominated(tiers: tuple[Tier, ...]) -> list[Tier]:
    """Those that carry more than every one that is no dearer, the cheapest first."""
    kept: list[Tier] = []
    for tier in sorted(tiers, key=lambda tier: (tier.price, -tier.capacity)):
        if not kept or tier.capacity > kept[-1].capacity:
            kept.append(tier)
    return kept


def _equipped(edge: Edge, tiers: list[Tier]) -> list[Edge]:
    """The cheapest keeps the pair's own id, if it has one."""
    return [
        replace(
            edge,
            id=f"{edge.id}#{number + 1}" if edge.id and number else edge.id,
            capacity=tier.capacity,
            cost=tier.price,
            equipment=tier.model,
        )
        for number, tier in enumerate(tiers)
    ]
