"""Node-link JSON, as NetworkX, D3, NetJSON and Meshviewer have it. Other keys are passed over."""

from collections.abc import Mapping
from typing import Any

from optopo.errors import InputError, located
from optopo.formats.benchmarks.graph import Attributes, Graph
from optopo.formats.tables.columns import OBSCURED, SITES, keys_by_field
from optopo.support.validation import array

# NetJSON and others keep attributes one level down.
_NESTED = ("properties", "location", "metadata", "attributes", "nodeinfo")
_MESH_WIRES = ("vpn", "tunnel", "other", "cable")


def parse(document: Mapping[str, Any]) -> Graph:
    if "edges" in document and "links" in document:
        raise InputError("the file has both 'edges' and 'links'")
    if document.get("directed") not in (True, False, None):
        raise InputError("directed must be true or false")
    if "adjacency" in document:
        raise InputError("this is NetworkX's adjacency JSON: save the graph with node_link_data")
    edge_key = "links" if "links" in document else "edges"
    own = document["graph"] if isinstance(document.get("graph"), dict) else {}
    graph = Graph(demands=document.get("demands", own.get("demands", ())))
    graph.budget = document.get("budget", own.get("budget"))

    by_name, edges = {}, array(document.get(edge_key) or [], edge_key)
    # D3's links give their ends' positions, whatever else the nodes are called.
    by_node_id = any(isinstance(e, dict) and isinstance(e.get("source"), str) for e in edges)
    # Ends such as node_a_id are named as in a table, and then so are the nodes' ids.
    first = edges[0] if edges and isinstance(edges[0], dict) else {}
    end_keys = {} if {"source", "from"} & first.keys() else keys_by_field([*first], OBSCURED)
    for position, node in enumerate(array(document["nodes"], "nodes")):
        with located(f"nodes[{position}]"):
            data = _flattened(node)
            if "id" not in node and {"node_id", "hostname"} <= data.keys():
                graph.is_mesh, data["label"] = True, data["hostname"]
            key = data.get("node_id", position) if graph.is_mesh or by_node_id else position
            if end_keys:
                key = data.get(keys_by_field([*data], SITES).get("id", ""), key)
            graph.add_node(node.get("id", key), data)
            if "id" not in node and isinstance(data.get("name"), str):
                by_name[data["name"]] = key
    for position, edge in enumerate(edges):
        with located(f"{edge_key}[{position}]"):
            data = _flattened(edge)
            ends = edge.get("source", edge.get("from")), edge.get("target", edge.get("to"))
            if len(end_keys) == 2:
                ends = edge.get(end_keys["source"]), edge.get(end_keys["target"])
            source, target = (
                by_name.get(end, end) if isinstance(end, str) else end for end in ends
            )
            if graph.is_mesh:  # its map hides some nodes, but not their links
                if not {str(source), str(target)} <= graph.nodes.keys():
                    graph.loose_lines += 1
                    continue
                data.setdefault("wired", data.get("type") in _MESH_WIRES)
            graph.add_line(source, target, bool(document.get("directed")), data)
    return graph


def _flattened(item: Any) -> Attributes:
    if not isinstance(item, dict):
        raise InputError("expected an object")
    nested = [item[key] for key in _NESTED if isinstance(item.get(key), dict)]
    return {key: value for part in (*map(_flattened, nested), item) for key, value in part.items()}
