"""Tell a text file's format from its content."""

import re
from typing import Any
from xml.etree.ElementTree import Element

from optopo.formats.text.decoding import NotANetwork, numbered_lines

_HEAD = 100_000
_FIRST_LINES = {
    "json": r'\{|//|/\*|\[\s*([{\[\]"\d]|$)',
    "xml": r"<[?!\w]",
    "sndlib": r"\?\s*SNDlib|(META|NODES|LINKS|DEMANDS)\s*\(\s*(#|$)",
    "repetita": r"NODES\s+\d+$",
    "repetita demands": r"DEMANDS\s+\d+$",
}
_GML = re.compile(r'\s*+(?:\w++\s++(?:"[^"]*+"|[\d.]++)\s*+)*+graph\s*+\[', re.IGNORECASE)
_SUITE = re.compile(r"^(\[\[ *instances? *\]\]|instances *=|format *= *.optopo-suite)", re.M)
_NATIVE_KEYS = {"format", "version", "name", "nodes", "links", "demands"}
_OTHER_XML = {
    "gexf": "GEXF, which optopo does not read: export GraphML",
    "gpx": "GPX, which optopo does not read: export KML or GeoJSON",
    "Workbook": "an Excel 2003 XML workbook: save it as .xlsx or CSV",
}


def text_format(text: str) -> str:
    """One of the keys of ``_FIRST_LINES``, or "GML", "suite" or, for want of better, "table"."""
    head = "\n".join(line for _, line in numbered_lines(text.lstrip()[:_HEAD]))
    first = head.partition("\n")[0]
    for kind, pattern in _FIRST_LINES.items():
        if re.match(pattern, first, re.IGNORECASE):
            return kind
    if _GML.match(head):
        return "GML"
    return "suite" if _SUITE.search(head) else "table"


def json_format(document: Any) -> str | None:
    """One of "native", "node-link" and "geojson", or ``None`` for JSON about something else."""
    if not isinstance(document, dict):
        return None
    if document.get("type") in ("FeatureCollection", "Feature"):
        return "geojson"
    stated = str(document.get("format", "")).lower()
    if stated.startswith(("optopo-i", "optopo_i")) or ("link_model" in document and not stated):
        return "native"
    if "nodes" not in document:
        return None
    # One of ours with a damaged header must not pass for an undirected graph.
    ours = stated.startswith("opt") or "link_model" in document
    ours |= document.get("version") == 1 and document.keys() <= _NATIVE_KEYS
    return "native" if ours else "node-link"


def refuse_known_json(document: Any) -> None:
    kind = document.get("type") if isinstance(document, dict) else None
    if kind == "Topology":
        raise NotANetwork("this is TopoJSON, which optopo does not read: export GeoJSON")
    if kind == "NetworkCollection":
        raise NotANetwork("this NetJSON is a collection: save one NetworkGraph of it to a file")


def refuse_known_xml(root: Element) -> None:
    if root.tag == "network" and any(node.get("xCoord") for node in root.iterfind("node")):
        raise NotANetwork(
            "this is a Net2Plan design, which optopo does not read: export its tables"
        )
    if root.tag in _OTHER_XML:
        raise NotANetwork(f"this is {_OTHER_XML[root.tag]}")
