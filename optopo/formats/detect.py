"""Tell a text file's format from its content."""

import re
from typing import Any

from optopo.formats.text.decoding import numbered_lines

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


def text_format(text: str) -> str:
    """One of the keys of ``_FIRST_LINES``, or "gml", "suite" or, for want of better, "table"."""
    head = "\n".join(line for _, line in numbered_lines(text.lstrip()[:_HEAD]))
    first = head.partition("\n")[0]
    for kind, pattern in _FIRST_LINES.items():
        if re.match(pattern, first, re.IGNORECASE):
            return kind
    if _GML.match(head):
        return "gml"
    return "suite" if _SUITE.search(head) else "table"


def json_format(document: Any) -> str | None:
    """Either "native" or "node-link", or ``None`` for JSON that is about something else."""
    if not isinstance(document, dict):
        return None
    if "format" in document:
        kind = str(document["format"])
        other = not kind.lower().startswith(("optopo-i", "optopo_i")) and "nodes" not in document
        return None if other else "native"
    if "nodes" not in document:
        return "native" if "link_model" in document else None
    if document.keys() & {"directed", "multigraph", "graph", "edges"}:
        return "node-link"
    return "native" if document.keys() - {"nodes", "links"} else "node-link"
