"""SNDlib's XML format, for networks and for demand matrices."""

from collections.abc import Collection
from xml.etree.ElementTree import Element

from optopo.errors import InputError, did_you_mean
from optopo.formats.benchmarks import sndlib
from optopo.formats.network import Edge, Network
from optopo.formats.text.xmltext import at

_COORDINATES = {"geographical": "geographic", "pixel": "planar"}
# The elements whose misspelt child would otherwise be lost without a word.
_CHILDREN = {
    "network": ("meta", "networkstructure", "demands"),
    "networkstructure": ("nodes", "links"),
    "nodes": ("node",),
    "node": ("coordinates",),
    "links": ("link",),
    "link": (
        *("source", "target", "routingcost", "setupcost"),
        *("preinstalledmodule", "additionalmodules"),
    ),
    "additionalmodules": ("addmodule",),
    "demands": ("demand",),
    "demand": (
        *("source", "target", "routingunit", "demandvalue"),
        *("maxpathlength", "admissiblepaths"),
    ),
}


def read(root: Element, network: Network, *, demands_only: bool = False) -> None:
    for element in root.iter():
        element.tag = element.tag.lower()
    sndlib.check_kind(root.tag, root.get("version", "1.0"))
    for element in root.iter():
        if element.tag in _CHILDREN:
            _check_children(element, _CHILDREN[element.tag])
    network.units["bandwidth"] = _text(root, "meta/unit", default="")
    if not demands_only:
        _read_structure(root, network)
    for demand in root.iterfind("demands/demand"):
        with at(demand):
            hops = _text(demand, "maxPathLength", default="UNLIMITED")
            unit = _text(demand, "routingUnit", default="1")
            sndlib.add_demand(network, _ends(demand), unit, _text(demand, "demandValue"), hops)


def _read_structure(root: Element, network: Network) -> None:
    network.kind, network.units["capacity"] = "SNDlib network", network.units["bandwidth"]
    for nodes in root.iterfind("networkstructure/nodes"):
        network.coordinates = _COORDINATES.get(nodes.get("coordinatesType", "").lower(), "")
        for node in nodes:
            with at(node):
                x, y = (_text(node, f"coordinates/{axis}", default="") for axis in "xy")
                sndlib.add_node(network, node.get("id", "").strip(), x, y)
    for link in root.iterfind("networkstructure/links/link"):
        with at(link):
            modules = [_text(module, "capacity") for module in link.iter("addmodule")]
            installed = [_text(module, "capacity") for module in link.iter("preinstalledmodule")]
            sndlib.add_link(network, _ends(link), installed[0] if installed else "0", modules)
    sndlib.finish_links(network, has_paths=root.find(".//admissiblepath") is not None)


def _check_children(element: Element, known: Collection[str]) -> None:
    seen = set()
    for child in element:
        if child.tag not in known:
            with at(child):
                raise InputError(f"unknown element <{child.tag}>{did_you_mean(child.tag, known)}")
        if child.tag in seen and len(known) > 1:
            with at(child):
                raise InputError(f"a second <{child.tag}> in one <{element.tag}>")
        seen.add(child.tag)


def _ends(element: Element) -> Edge:
    source, target = _text(element, "source"), _text(element, "target")
    return Edge(source, target, id=element.get("id", "").strip())


def _text(element: Element, path: str, default: str | None = None) -> str:
    text = element.findtext(path.lower(), "").strip() or default
    if text is None:
        raise InputError(f"<{element.tag}> has no <{path}>")
    return text
