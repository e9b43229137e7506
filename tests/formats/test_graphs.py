import json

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


def test_gml_and_graphml_keep_parallel_edges_and_repeated_labels(samples, notes):
    instance = optopo.read(samples / "bay.gml", default_capacity=7, duplex=True)
    assert [n.id for n in instance.nodes] == ["Quay", "Fort", "Tour d'Écluse#2", "Tour d'Écluse#3"]
    assert (instance.nodes[0].lat, instance.nodes[1].lat) == (53.5, None)
    assert [link.capacity for link in instance.links] == [1e9, 7, 500]
    assert "1 link from a node to itself dropped" in notes()
    assert optopo.read(samples / "bay.graphml", default_capacity=7, duplex=True) == instance


def test_a_missing_speed_names_the_options(refusal, samples):
    message = refusal(samples / "bay.gml")
    assert "no capacity for 1 of 3 links" in message
    assert "--capacity" in message
    assert "--default-capacity" in message


def test_graphml_defaults_apply(edited):
    key = 'attr.name="LinkSpeedRaw" attr.type="double"'
    path = edited("bay.graphml", f"{key}/>", f"{key}><default>8</default></key>")
    assert [link.capacity for link in optopo.read(path, duplex=True).links] == [1e9, 8, 500]


def test_node_link_json(samples):
    instance = optopo.read(samples / "bay.json")
    assert instance.nodes[0] == Node("Quay", lon=10.25, lat=53.5)
    assert [link.capacity for link in instance.links] == [5, 6]
    assert instance.demands == (Demand("Quay", "Fort", 4, id="d0"),)


@pytest.mark.parametrize("edges", ["edges", "links"])
def test_what_networkx_saves_comes_back(save, edges):
    instance = optopo.read("tiny-01")
    graph = instance.to_networkx()
    as_json = json.dumps(nx.node_link_data(graph, edges=edges))
    assert optopo.read(save("tiny-01.json", as_json)) == instance
    assert optopo.read(save("tiny-01.gml", "\n".join(nx.generate_gml(graph)))) == instance


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("bay.graphml", 'target="3"', 'target="9"', "line 13: unknown node '9'"),
        ("bay.graphml", 'node id="1"', 'node id="0"', "line 10: duplicate node '0'"),
        ("bay.graphml", ">500<", ">fast<", "must be a number, not 'fast'"),
        ("bay.gml", "target 1", "target 9", "undefined target 9"),
        ("bay.gml", "500.0", "-5", "must not be negative"),
        ("bay.gml", "500.0", "1,234", "not valid GML"),
        ("bay.json", '"target": 1', '"target": 9', "edges[0]: unknown node '9'"),
        ("bay.json", '"id": 1', '"id": 0', "nodes[1]: duplicate node '0'"),
        ("bay.json", '"directed": false', '"directed": "no"', "true or false"),
    ],
)
def test_faults_that_networkx_lets_through_are_refused(refusal, edited, name, old, new, message):
    assert message in refusal(edited(name, old, new), capacity=1)
