import networkx as nx
import pytest

import optopo
from optopo import Demand, Instance, Link, Node, Plan


@pytest.mark.parametrize("link_model", ["directed", "duplex"])
def test_a_round_trip_keeps_link_order_and_direction(link_model):
    links = [Link("c", "a", 1), Link("a", "b", 2, fixed=True), Link("b", "a", 3), Link("a", "c", 4)]
    nodes = [Node("a", x=1, y=2, interfaces=3), Node("b", lat=3, lon=4), Node("c"), Node("alone")]
    instance = Instance(nodes, links, [Demand("c", "b", 1, max_hops=2)], link_model=link_model)
    assert Instance.from_networkx(instance.to_networkx()) == instance


def test_a_plain_graph_takes_capacity_interfaces_and_demands():
    graph = nx.path_graph(3)
    graph.edges[0, 1]["capacity"], graph.nodes[2]["interfaces"] = 7, 1
    instance = Instance.from_networkx(graph, [(0, 2, 4)], capacity=5, interfaces=2, name="path")
    assert (instance.name, instance.duplex) == ("path", True)
    assert [link.capacity for link in instance.links] == [7, 5]
    assert [node.interfaces for node in instance.nodes] == [2, 2, 1]
    assert instance.demands == (Demand("0", "2", 4, id="d0"),)
    with pytest.raises(optopo.InputError, match="pass capacity="):
        Instance.from_networkx(graph)


def test_a_duplex_graph_made_directed_has_a_link_each_way():
    graph = optopo.read("duplex-01").to_networkx()
    assert len(Instance.from_networkx(graph.to_directed()).links) == 2 * graph.number_of_edges()


def test_a_plan_as_a_graph_has_the_load_in_each_direction():
    demands = [Demand("a", "b", 0.1), Demand("a", "b", 0.2), Demand("b", "a", 5)]
    links = [Link("a", "b", 9), Link("b", "c", 9)]
    instance = Instance(list(map(Node, "abc")), links, demands, link_model="duplex")
    plan = Plan.from_paths(instance, {"d0": ["l0"], "d1": ["l0"], "d2": ["l0"]})
    graph = plan.to_networkx(instance)
    assert (len(graph), graph.number_of_edges()) == (3, 1)
    data = graph.edges["a", "b", "l0"]
    assert (data["load"], data["reverse_load"], data["demands"]) == (0.3, 5, ["d0", "d1", "d2"])
    assert list(plan.to_networkx().edges(data="demands")) == [
        ("a", "b", ["d0", "d1"]),
        ("b", "a", ["d2"]),
    ]
