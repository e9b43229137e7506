"""Where an instance's sites are, and how long its links."""

from collections.abc import Collection, Iterable, Sequence
from itertools import pairwise
from typing import Any

from optopo.errors import InputError, option
from optopo.model import Demand, Instance, Link
from optopo.support import geometry

INTERNET = "Internet"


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


def link_aims(instance: Instance, links: Iterable[Link]) -> dict[str, list[float]]:
    """As `link_lengths`, with the azimuth at each end. Sites in one place have no azimuth."""
    geographic, aims = is_geographic(instance), {}
    places = {node.id: geometry.position(node, geographic=geographic) for node in instance.nodes}
    for link in (link for link in links if not link.wired):
        if (start := places[link.source]) and (end := places[link.target]):
            length = geometry.distance(start, end, geographic=geographic)
            ways = ((start, end), (end, start)) if start != end else ()
            azimuths = (geometry.azimuth(*ends, geographic=geographic) for ends in ways)
            aims[link.id] = [float(f"{length:.7g}"), *(round(a, 3) % 360 for a in azimuths)]
    return aims


def hubs(instance: Instance) -> set[str]:
    """The nodes that are no sites, such as Internet: they have no place, and only fibre."""
    unplaced = {node.id for node in instance.nodes if node.x is None and node.lat is None}
    if len(unplaced) == len(instance.nodes):
        unplaced &= {INTERNET}
    return unplaced & wired_only(instance.links)


def hop_count(path: Sequence[str], hubs: set[str]) -> int:
    """The links between these nodes, without the uplinks: those with an end at one of ``hubs``."""
    return sum(map(hubs.isdisjoint, pairwise(path)))


def wired_only(links: Collection[Any]) -> set[str]:
    """The ends that have no optical link among these links or edges."""
    wired, optical = (
        {end for k in links if k.wired is kind for end in (k.source, k.target)}
        for kind in (True, False)
    )
    return wired - optical


def kilometres(instance: Instance, links: Iterable[Link]) -> dict[str, float]:
    """The length of each of these that is optical, by id. Fog cannot do without any of them."""
    optical = [link for link in links if not link.wired]
    lengths, unit = link_lengths(instance, optical), length_unit(instance)
    if unknown := [link for link in optical if link.id not in lengths]:
        raise InputError(
            f"fog needs lengths in km, but the link from {unknown[0].source!r} to "
            f"{unknown[0].target!r} has an end with no coordinates: give lat and lon, or x and y"
        )
    if lengths and unit is None:
        raise InputError(
            "fog needs lengths in km, but x and y have no unit: "
            f"add {option('length_unit', 'm', of='read')} (or km, ft, mi), "
            "or state it in a heading such as 'x (m)'"
        )
    return {link: length * geometry.KILOMETRES[str(unit)] for link, length in lengths.items()}


def sites_with_demands(instance: Instance) -> list[str]:
    ends = {end for demand in instance.demands for end in (demand.source, demand.target)}
    ends -= hubs(instance)
    return [node.id for node in instance.nodes if node.id in ends]


def needed_link_text(instance: Instance, demand: Demand, link: Link) -> str:
    """Of an optical link that is on every path of the demand, so that it cannot be protected."""
    ends = (link.source, link.target)
    for site, side in ((demand.target, "target"), (demand.source, "source")):
        sides = ("source", "target") if instance.duplex else (side,)
        if [k for k in instance.links if any(getattr(k, s) == site for s in sides)] == [link]:
            return f"{site} sees only one neighbour, {ends[ends[0] == site]}"
    return f"every path needs the link {link.id} ({link.source} to {link.target})"
