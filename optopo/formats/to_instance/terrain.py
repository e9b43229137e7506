"""Drop the candidate links that a surface model blocks, and say what would clear them."""

import math
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import compress
from pathlib import Path
from typing import TypeAlias, cast

import networkx as nx
import numpy as np

from optopo.errors import InputError, option
from optopo.formats.network import Edge, Network
from optopo.formats.remarks import listed
from optopo.formats.text import units
from optopo.formats.to_instance.options import CLEARANCE, MAST_HEIGHT, Options
from optopo.model import Node
from optopo.places import INTERNET, wired_only
from optopo.support.decimals import format_amount
from optopo.support.fog import Optics
from optopo.support.wording import counted, some_of
from optopo.terrain.geotiff import WGS84
from optopo.terrain.sight import Beams, Masts, Survey
from optopo.terrain.surface import Points, Surface

Pair: TypeAlias = tuple[str, str]

_MAY_BE_A_MAST = re.compile(r"height|mast|agl", re.IGNORECASE)
_MOST_NAMED = 8
_NOTABLE_GAP = 0.05  # metres of a beam without data; less is the seam between two tiles


def remove_blocked(network: Network, options: Options) -> None:
    """Installed links stay. Those left get their clearance, and sites their ``masts_needed``."""
    pairs = list(dict.fromkeys(_pair(edge) for edge in network.edges if not edge.wired))
    linked, exempt = {end for pair in pairs for end in pair}, wired_only(network.edges)
    sites = [
        name
        for name, node in network.nodes.items()
        if name in linked or (name not in exempt and (node.x, node.lat) != (None, None))
    ]
    survey = Survey(beams(network, sites, pairs, options))
    blocked = {pair: beam for beam, pair in enumerate(pairs) if survey.blocked[beam]}
    clearances = {pair: survey.clearance(beam) for beam, pair in enumerate(pairs)}
    installed = {_pair(edge) for edge in network.edges if edge.fixed and not edge.wired}
    network.edges = [
        edge if edge.wired else replace(edge, clearance=clearances[_pair(edge)])
        for edge in network.edges
        if edge.always_formed or _pair(edge) not in blocked
    ]
    dropped = len(blocked.keys() - installed)
    network.note(f"{dropped:,} of {counted(len(pairs), 'pair')} blocked by the terrain")
    if doubtful := [pair for pair in blocked if pair in installed]:
        named = [f"{a!r} to {b!r} (clearance {clearances[a, b]} m)" for a, b in doubtful]
        network.warn(
            f"kept {counted(len(named), 'installed link')} that the terrain seems to block: "
            f"{some_of(named, _MOST_NAMED)}"
        )
    if unsure := np.flatnonzero((survey.unknown > _NOTABLE_GAP) & ~survey.blocked).tolist():
        named = ["{!r} to {!r}".format(*pairs[beam]) for beam in unsure]
        network.warn(
            f"kept {counted(len(named), 'pair')} whose beam crosses cells without data, "
            f"which may hide an obstacle: {some_of(named, _MOST_NAMED)}"
        )
    _note_masts(network, survey, {p: b for p, b in blocked.items() if p not in installed}, options)


def _note_masts(
    network: Network, survey: Survey, dropped: dict[Pair, int], options: Options
) -> None:
    """No mast helps a link that the fog rules out."""
    optics = Optics.of(options.get("margin"), options.get("wavelength"))
    loss = optics.loss(options["visibility"] or 0) if "visibility" in options else -math.inf
    needed = defaultdict(list)
    for pair, beam in dropped.items():
        km = survey.beams.paths.lengths[beam] / 1000
        if loss <= optics.tolerance(km):
            for end, (site, other) in enumerate((pair, pair[::-1])):
                needed[site].append((other, survey.mast_needed(beam, end)))
    for name, node in network.nodes.items():
        network.nodes[name] = replace(node, masts_needed=tuple(needed[name]) or None)


def beams(network: Network, sites: Sequence[str], pairs: Sequence[Pair], options: Options) -> Beams:
    """Those between the pairs. Each of the sites must stand on the surface."""
    files = cast(list[str], options["terrain"])
    surface = Surface(files)
    clearance = cast(float, options.get("clearance", CLEARANCE))
    source = Path(files[0]).name if len(files) == 1 else counted(len(surface.tiles), "file")
    network.note(f"terrain from {source}, with a clearance of {format_amount(clearance)} m")
    for doubt, path in surface.doubts.items():
        network.warn_at(path, doubt)
    places = _places(network, [network.nodes[name] for name in sites], surface)
    feet, covered = surface.heights_at(places)
    if problem := _off_the_surface(sites, places, feet, covered, source):
        # The warnings are not shown after an error, and one of them may be its cause.
        raise InputError(". Note that ".join([problem, *surface.doubts]))
    masts = Masts(places, feet, np.array(_mast_heights(network, sites, options), float))
    position = {name: at for at, name in enumerate(sites)}
    ends = np.array([position[end] for pair in pairs for end in pair], np.intp).reshape(-1, 2)
    return Beams(surface, masts, ends, clearance)


def warn_of_cut_off(network: Network) -> None:
    """Name each site that the terrain cuts off, with its best blocked link towards the rest.

    The rest is the part of the network that has the gateways, or else the largest part.
    """
    graph = nx.Graph((edge.source, edge.target) for edge in network.edges)
    graph.add_nodes_from(network.nodes)
    parts = sorted(nx.connected_components(graph), key=lambda p: (INTERNET not in p, -len(p)))
    part_of = {site: number for number, part in enumerate(parts) for site in part}
    hidden = [
        (n.id, other, height)
        for n in network.nodes.values()
        for other, height in n.masts_needed or ()
    ]
    between = nx.Graph((part_of[site], part_of[other]) for site, other, _ in hidden)
    steps: dict[int, int] = {}  # how many blocked pairs part each from the rest
    for region in nx.connected_components(between):
        steps |= nx.single_source_shortest_path_length(between, min(region))
    choices = defaultdict(list)
    for site, other, height in hidden:
        if steps[part_of[other]] < steps[part_of[site]]:
            choices[site].append((height, other))
    advice = {
        site: " (a mast of {:g} m would see {!r})".format(*min(own))
        for site, own in choices.items()
    }
    named = [
        repr(name) + advice.get(name, "") for name in network.nodes if steps.get(part_of[name])
    ]
    if named:
        cut_off = counted(len(named), "site")
        network.warn(
            f"{cut_off} cut off for want of a line of sight: {some_of(named, _MOST_NAMED)}"
        )


def _pair(edge: Edge) -> Pair:
    return min(edge.source, edge.target), max(edge.source, edge.target)


def _places(network: Network, nodes: list[Node], surface: Surface) -> Points:
    """Without latitudes, x and y are on the surface model's own grid."""
    geographic = not nodes or any(node.lat is not None for node in nodes)
    places = [(node.lon, node.lat) if geographic else (node.x, node.y) for node in nodes]
    if unplaced := [n.id for n, place in zip(nodes, places, strict=True) if None in place]:
        raise InputError(
            f"{option('terrain', ...)} needs coordinates, but there are none for {listed(unplaced)}"
        )
    x, y = np.array(places, float).reshape(-1, 2).T
    if geographic:
        return Points(x, y, WGS84)
    tile = surface.tiles[0]
    if not tile.crs.is_projected or any(other.crs != tile.crs for other in surface.tiles):
        raise InputError(
            "the sites have x and y, but the terrain is not on one projected grid: give lat and "
            f"lon, or for degrees add {option('coordinates', 'geographic')}"
        )
    network.note(f"x and y taken to be in the terrain's coordinate system, {tile.crs.name}")
    unit = units.length_symbol(network.units.get("x", ""))
    scale = units.factor(unit, "m") / tile.unit if unit else 1
    scale = 1 if math.isclose(scale, 1, rel_tol=1e-4) else scale  # "ft" may be the survey foot
    return Points(scale * x, scale * y, tile.crs)


def _off_the_surface(
    sites: Sequence[str], places: Points, feet: np.ndarray, covered: np.ndarray, source: str
) -> str:
    outside, void = (list(compress(sites, no)) for no in (~covered, np.isnan(feet)))
    if outside and not covered.any():
        advice = (
            "check the area, and that lat and lon are not swapped"
            if places.crs.is_geographic
            else f"their x and y must be in its coordinate system, {places.crs.name}"
        )
        return f"all sites, such as {outside[0]!r}, are outside the terrain in {source}: {advice}"
    if outside:
        return (
            f"{counted(len(outside), 'site')} outside the terrain in {source}: {listed(outside)}. "
            f"Check the coordinates, or add a tile with {option('terrain', ...)}"
        )
    if void:
        return (
            f"{counted(len(void), 'site')} on a cell without data in {source}: {listed(void)}. "
            "Check the coordinates, or fill the gap in the surface model"
        )
    return ""


def _mast_heights(network: Network, sites: Sequence[str], options: Options) -> list[float]:
    nodes, common = network.nodes, cast(float, options.get("mast_height", MAST_HEIGHT))
    for name, height in network.mast_heights().items() if network.mast_heights else ():
        if name in nodes:
            nodes[name] = replace(nodes[name], mast_height=height)
    own = [nodes[name].mast_height for name in sites]
    parts = ["each site's own"] * (own.count(None) < len(own))
    parts += [f"{format_amount(common)} m"] * (None in own)
    network.note(f"mast height {', else '.join(parts)}")
    suspects = list(filter(_MAY_BE_A_MAST.search, network.unused_numbers))
    if suspects and not network.mast_heights:
        network.warn(
            f"ignored {listed(suspects)}: if that is the beam's height above the roof or ground "
            "that the mast stands on, call the column 'mast height'"
        )
    return [common if height is None else height for height in own]
