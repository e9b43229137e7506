"""A plan as data for other tools: CSV, GraphML and GeoJSON."""

import io
import json
import math
from collections import defaultdict
from dataclasses import asdict
from typing import Any

from optopo.costs import cost_currency
from optopo.errors import InputError
from optopo.formats.text.safe_csv import csv_text
from optopo.model import Node
from optopo.model.items import profit_of
from optopo.places import is_geographic, link_aims
from optopo.plan.records import demands_by_link, paths_of
from optopo.planning.work_order import work_sheet
from optopo.report.plan.blocking import obstacles
from optopo.report.plan.usage import Usage
from optopo.report.style import Point, visible
from optopo.support import geometry
from optopo.support.frames import Sheet

Record = dict[str, Any]

_PATH_COLUMNS = ("hops", "path", "links")
_ROUTE_COLUMNS = ("demand", "source", "target", "bandwidth", "status", *_PATH_COLUMNS)


def links_sheet(usage: Usage) -> Sheet:
    return Sheet(*link_records(usage))


def routes_sheet(usage: Usage) -> Sheet:
    stopped, records = obstacles(usage), []
    for demand in usage.instance.demands:
        record = asdict(demand) | {"demand": demand.id, "status": "blocked"}
        record["profit"] = profit_of([demand])
        if route := usage.routes.get(demand.id):
            record["status"] = "carried"
            for prefix, way in zip(("", "protection_"), paths_of(route), strict=False):
                cells = (len(way.links), " > ".join(way.path), " > ".join(way.links))
                record |= zip((prefix + name for name in _PATH_COLUMNS), cells, strict=True)
        else:
            obstacle = stopped[demand.id]
            record |= {"stopped_by": obstacle.cause, "explanation": obstacle.explanation}
        records.append(record)
    returns = ["return_bandwidth"] * any(d.return_bandwidth for d in usage.instance.demands)
    second = [f"protection_{name}" for name in _PATH_COLUMNS if usage.protected_sites]
    later = ["stopped_by", "explanation", *returns, *usage.profit_columns, *second]
    return Sheet([*_ROUTE_COLUMNS, *later], records)


def sites_sheet(usage: Usage) -> Sheet:
    records = [site_record(usage, n) for n in usage.instance.nodes if n.id not in usage.hubs]
    return Sheet(list(dict.fromkeys(["id", *(key for r in records for key in r)])), records)


def work_order_sheet(usage: Usage) -> Sheet:
    return work_sheet(usage.instance, usage.plan)


SHEETS = {
    "links": links_sheet,
    "routes": routes_sheet,
    "sites": sites_sheet,
    "work-order": work_order_sheet,
}


def csv(usage: Usage, part: str) -> str:
    sheet = SHEETS[part](usage)
    rows = sheet.rows()
    if part == "sites":  # in the same words as `served`
        rows = [[("no", "yes")[c] if isinstance(c, bool) else c for c in row] for row in rows]
    return csv_text(sheet.columns, rows)


def profit_facts(usage: Usage) -> Record:
    """The plan's profit, budget and cost in money, if its instance has them."""
    keys = ["profit", "offered_profit"] * ("profit" in usage.profit_columns)
    budgeted, currency = usage.instance.budget is not None, usage.instance.currency
    priced = (
        cost_currency(usage.instance)
        or usage.opened
        or any(link.equipment for link in usage.formed)
    )
    keys += ["cost"] * bool(budgeted or priced) + ["budget"] * budgeted
    keys += ["currency"] * bool(currency)
    return {key: getattr(usage.plan, key) for key in keys}


def graphml(usage: Usage) -> str:
    import networkx as nx

    plan = usage.plan
    graph = nx.MultiGraph() if usage.instance.duplex else nx.MultiDiGraph()
    facts = {key: getattr(plan, key) for key in ("method", "status", "throughput", "upper_bound")}
    graph.graph.update(_for_xml({"name": usage.instance.name, **facts, **profit_facts(usage)}))
    for node in usage.instance.nodes:
        site = _for_xml(site_record(usage, node))
        graph.add_node(site.pop("id"), label=visible(node.id), **site)
    for link in map(_for_xml, link_records(usage)[1]):
        # An undirected edge forgets which end came first, and the loads and azimuths depend on it.
        ends = link.pop("source"), link.pop("target")
        graph.add_edge(*ends, key=link.pop("link"), start=ends[0], end=ends[1], **link)
    document = io.BytesIO()
    nx.write_graphml_xml(graph, document, infer_numeric_types=True)
    return document.getvalue().decode()


def geojson(usage: Usage) -> str:
    nodes, places = usage.instance.nodes, places_on_earth(usage, "GeoJSON")
    features = []
    for node in nodes:
        point = {"type": "Point", "coordinates": places[node.id]} if node.id in places else None
        features.append(_feature(point, {"kind": "site", **site_record(usage, node)}))
    for link in map_link_records(usage):
        start, end = places.get(link["source"]), places.get(link["target"])
        features.append(
            _feature(_line(start, end) if start and end else None, {"kind": "link", **link})
        )
    plan = f'"plan": {json.dumps(facts)}, ' if (facts := profit_facts(usage)) else ""
    start_text = f'{{"type": "FeatureCollection", {plan}"features": [\n'
    return start_text + ",\n".join(features) + "\n]}\n"


def map_link_records(usage: Usage) -> list[Record]:
    """A line is read back as two-way unless it says otherwise."""
    return [link | {"one_way": not usage.instance.duplex} for link in link_records(usage)[1]]


def places_on_earth(usage: Usage, wanted_for: str) -> dict[str, Point]:
    """Longitude first, as maps have it."""
    places = {
        node.id: (node.lon if abs(node.lon) <= 180 else (node.lon + 180) % 360 - 180, node.lat)
        for node in usage.instance.nodes
        if node.lon is not None and node.lat is not None
    }
    if not places:
        raise InputError(
            f"{wanted_for} needs latitudes and longitudes, and no site of {usage.instance.name!r} "
            "has them: write .graphml or .csv instead"
        )
    return places


def site_record(usage: Usage, node: Node) -> Record:
    given = {key: value for key, value in asdict(node).items() if value is not None}
    given.pop("masts_needed", None)  # no format of sites has a place for a list
    given |= {f"{p[1]}_used": usage.interfaces.used[p] for p in usage.interfaces.pools_at(node.id)}
    given |= {"opened": node.id in usage.opened} if usage.opened or usage.closed else {}
    given |= {"gateway": node.id in usage.gateways} if usage.gateways else {}
    if demands := usage.demands_at.get(node.id):
        given["served"] = usage.service[node.id]
        if usage.profit_columns and node.id not in usage.hubs:
            own = {"profit": profit_of(demands), "required": node.id in usage.required_sites}
            own["protected"] = node.id in usage.protected_sites
            given |= {column: own[column] for column in usage.profit_columns}
    return given


def link_records(usage: Usage) -> tuple[list[str], list[Record]]:
    """The columns that this instance has, and a record of each formed link."""
    nodes = {node.id: node for node in usage.instance.nodes}
    geographic = is_geographic(usage.instance)
    places = {site: geometry.position(node, geographic=geographic) for site, node in nodes.items()}
    length = "length_km" if geographic else "length"
    sides = ("", "reverse_") if usage.instance.duplex else ("",)
    columns = ["link", "source", "target", "fixed", "capacity"]
    columns += [side + name for side in sides for name in ("load", "utilisation")] + ["demands"]
    columns += [length, "azimuth", "reverse_azimuth"] if any(places.values()) else []
    costs, changes = usage.costs, usage.plan.changes
    added, reaimed = (set(changes.added), set(changes.reaimed)) if changes else (set(), set())
    later = ["cost"] + ["wired"] * any(k.wired for k in usage.formed) + ["added"] * bool(changes)
    later += ["reaimed"] * bool(reaimed) + ["equipment"] * any(k.equipment for k in usage.formed)
    later += ["clearance_m"] * any(link.clearance is not None for link in usage.formed)

    users, protected = demands_by_link(usage.plan), _protected_paths(usage)
    later += protected
    records, aims = [], link_aims(usage.instance, usage.formed)
    for link in usage.formed:
        values: list[object] = [link.id, link.source, link.target, link.fixed, link.capacity]
        for arc in usage.arcs_of(link):
            values += [float(arc.load), round(arc.utilisation, 6)]
        values.append(len(users[link.id]))
        values += aims.get(link.id, [])
        more: Record = {"cost": costs[link.id], "wired": link.wired, "added": link.id in added}
        more |= {"reaimed": link.id in reaimed, "equipment": link.equipment}
        more |= {"clearance_m": link.clearance}
        more |= {column: "; ".join(by_link[link.id]) for column, by_link in protected.items()}
        records.append(dict(zip(columns, values, strict=False)) | {key: more[key] for key in later})
    return columns + later, records


def _protected_paths(usage: Usage) -> dict[str, defaultdict[str, list[str]]]:
    """By column and link, the protected demands whose first or second path uses it."""
    found: dict[str, defaultdict[str, list[str]]] = {}
    for route in (route for route in usage.plan.routes if route.protection):
        for column, way in zip(("first_path_of", "second_path_of"), paths_of(route), strict=True):
            for link in way.links:
                found.setdefault(column, defaultdict(list))[link].append(route.demand)
    return found


def _for_xml(record: Record) -> Record:
    return {
        key: visible(value) if isinstance(value, str) else value
        for key, value in record.items()
        if value is not None
    }


def _feature(shape: Record | None, properties: Record) -> str:
    feature = {"type": "Feature", "geometry": shape, "properties": properties}
    return json.dumps(feature, ensure_ascii=False)


def _line(start: Point, end: Point) -> Record:
    """A line that crosses the antimeridian is cut there, as RFC 7946 asks."""
    if abs(end[0] - start[0]) <= 180:
        return {"type": "LineString", "coordinates": [start, end]}
    edge = math.copysign(180, start[0])
    share = (edge - start[0]) / ((end[0] + 2 * edge - start[0]) or 1)
    lat = start[1] + share * (end[1] - start[1])
    return {"type": "MultiLineString", "coordinates": [[start, (edge, lat)], [(-edge, lat), end]]}
