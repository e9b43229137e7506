"""GML, GraphML and node-link JSON, parsed by NetworkX.

Each is first checked or mended where NetworkX would refuse a real file or misread one in silence.
"""

import re
import warnings
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any
from xml.etree.ElementTree import Element, tostring

import networkx as nx

from optopo.errors import InputError, located
from optopo.formats.text.xmltext import at
from optopo.support import limits
from optopo.support.validation import array

_GML_TOKEN = re.compile(r'"[^"]*+"|#.*|[\[\]]|[^\s"#\[\]]++')
_GML_KEYWORDS = {"graph", "node", "edge", "id", "label", "source", "target", "directed"}
_BARE_EXPONENT = re.compile(r"([+-]?\d++)([eE][+-]?\d++)")


def parse_gml(text: str) -> nx.MultiGraph:
    depth, previous = 0, ""
    blocks: Counter[str] = Counter()

    def mend(match: re.Match[str]) -> str:
        nonlocal depth, previous
        token = match[0]
        if token.startswith("#"):
            return ""
        key, previous = previous, token.lower()
        if token == "[":
            depth += 1
            blocks[key] += 1
            limits.check_nesting(depth)
            limits.check_count("nodes", blocks["node"])
            limits.check_count("links", blocks["edge"])
            # The Topology Zoo has parallel edges without declaring them.
            return "[ multigraph 1 " if depth == 1 and key == "graph" else token
        depth -= token == "]"
        if token.startswith('"'):
            return token.replace("\n", " ") + "\n" * token.count("\n")
        if exponent := _BARE_EXPONENT.fullmatch(token):  # NetworkX reads 1e9 as 1
            return f"{exponent[1]}.0{exponent[2]}"
        if token == "key":  # repeated keys would make parallel edges an error
            return "edge_key"
        is_keyword = previous in _GML_KEYWORDS and key not in _GML_KEYWORDS
        return previous if is_keyword else token

    mended = _GML_TOKEN.sub(mend, text)
    with _refusing("GML"):
        return nx.parse_gml(mended.split("\n"), label=None)


def parse_graphml(root: Element) -> nx.MultiGraph:
    graphs = list(root.iter("graph"))
    if len(graphs) != 1:
        raise InputError(f"the file must hold one graph, but has {len(graphs)}")
    known: set[str] = set()
    for node in graphs[0].iterfind("node"):
        with at(node):
            _add_new(known, node.get("id"))
    link_ids = []
    for position, edge in enumerate(graphs[0].iterfind("edge")):
        with at(edge):
            _require_ends(known, edge.attrib)
        link_ids.append(edge.get("id"))
        edge.set("id", str(position))  # parallel edges with one id or key would be merged
    for value in (*root.iter("data"), *root.iter("default")):
        value.text = (value.text or "").strip() or None
    root.set("xmlns", "http://graphml.graphdrawing.org/xmlns")
    with _refusing("GraphML"):
        graph = nx.parse_graphml(tostring(root, encoding="unicode"), force_multigraph=True)
        for _, data in graph.nodes(data=True):
            data.update(graph.graph["node_default"] | data)
        for _, _, position, data in graph.edges(keys=True, data=True):
            data.update(graph.graph["edge_default"] | {"id": link_ids[position]} | data)
    return graph


def parse_node_link(document: Mapping[str, Any]) -> nx.MultiGraph:
    if "edges" in document and "links" in document:
        raise InputError("the file has both 'edges' and 'links'")
    edge_key = "links" if "links" in document else "edges"
    nodes, edges = array(document["nodes"], "nodes"), array(document.get(edge_key, []), edge_key)
    limits.check_count("nodes", len(nodes))
    limits.check_count("links", len(edges))
    if document.get("directed") not in (True, False, None):
        raise InputError("directed must be true or false")
    known: set[str] = set()
    for position, node in enumerate(nodes):
        with located(f"nodes[{position}]"):
            nodes[position] = _with_text(node, {"id": position})
            _add_new(known, nodes[position]["id"])
    for position, edge in enumerate(edges):
        with located(f"{edge_key}[{position}]"):
            edges[position] = _with_text(edge, {"source": None, "target": None}) | {"key": position}
            _require_ends(known, edges[position])
    mended = {**document, "nodes": nodes, edge_key: edges, "multigraph": True}
    with _refusing("node-link JSON"):
        graph = nx.node_link_graph(mended, edges=edge_key)
        graph.graph = dict(graph.graph)
    if "demands" in document:
        graph.graph["demands"] = document["demands"]
    return graph


PARSERS: dict[str, Callable[[Any], nx.MultiGraph]] = {
    "GML": parse_gml,
    "GraphML": parse_graphml,
    "node-link": parse_node_link,
}


def _with_text(item: Any, defaults: Mapping[str, object]) -> dict[str, Any]:
    if not isinstance(item, dict):
        raise InputError("expected an object")
    values = {key: item.get(key, default) for key, default in defaults.items()}
    return item | {key: None if value is None else str(value) for key, value in values.items()}


def _add_new(known: set[str], node: str | None) -> None:
    if node is None or node in known:
        raise InputError(f"duplicate node {node!r}" if node else "the node has no id")
    known.add(node)


def _require_ends(known: set[str], edge: Mapping[str, Any]) -> None:
    for end in ("source", "target"):
        if edge.get(end) not in known:
            raise InputError(f"unknown node {edge[end]!r}" if edge.get(end) else f"no {end}")


@contextmanager
def _refusing(kind: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except Exception as error:  # NetworkX raises all kinds on a damaged file
        cause = re.sub(r" at \((\d+), \d+\)$", r" at line \1", " ".join(str(error).split()))
        cause = cause if len(cause) < 200 else f"{cause[:100]} ... {cause[-60:]}"
        raise InputError(f"not valid {kind}: {cause}") from None
