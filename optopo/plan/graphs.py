"""A plan as a NetworkX graph."""

import networkx as nx

from optopo.errors import InputError
from optopo.model.graphs import graph_of
from optopo.model.instance import Instance, settings_of
from optopo.plan.records import PlanRecord, arc_loads, demands_by_link, hops_of


def plan_to_graph(plan: PlanRecord, instance: Instance | None) -> nx.MultiGraph:
    if instance is None:
        return _graph_of_routes(plan)
    links = {link.id: link for link in instance.links}
    demands = {demand.id for demand in instance.demands}
    if set(plan.links) - links.keys() or {r.demand for r in plan.routes} - demands:
        raise InputError(f"the plan is not one for instance {instance.name!r}")

    loads, carried = arc_loads(instance, plan), demands_by_link(plan)
    formed, about = (links[link_id] for link_id in plan.links), settings_of(instance)
    graph = graph_of(instance.nodes, formed, duplex=instance.duplex, name=instance.name, **about)
    for _, _, link_id, data in graph.edges(keys=True, data=True):
        link = links[link_id]
        data.update(demands=carried[link_id], load=float(loads[link_id, link.source]))
        if instance.duplex:
            data["reverse_load"] = float(loads[link_id, link.target])
    return graph


def _graph_of_routes(plan: PlanRecord) -> nx.MultiDiGraph:
    graph = nx.MultiDiGraph(name=plan.instance)
    for route in plan.routes:
        for link_id, here, there in hops_of(route):
            if not graph.has_edge(here, there, link_id):
                graph.add_edge(here, there, link_id, id=link_id, demands=[])
            graph.edges[here, there, link_id]["demands"].append(route.demand)
    return graph
