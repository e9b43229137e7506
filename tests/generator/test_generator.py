import json
import math
from itertools import permutations

import networkx as nx
import pytest

import optopo
from optopo import InputError
from optopo.generator import generate


def pairs(items):
    return [(item.source, item.target) for item in items]


def terminals(instance):
    return {end for pair in pairs(instance.demands) for end in pair}


def lengths(instance):
    place = {node.id: (node.x, node.y) for node in instance.nodes}
    return {(a, b): math.dist(place[a], place[b]) for a, b in permutations(place, 2)}


@pytest.mark.parametrize("seed", range(8))
def test_defaults_are_the_papers_recipe(seed):
    instance = generate(seed=seed)
    assert len(instance.nodes) == 50
    assert len(instance.links) / 50 == pytest.approx(7.5, abs=0.07)
    assert {(node.tx, node.rx) for node in instance.nodes} == {(3, 3)}
    assert {link.capacity for link in instance.links} == {100}
    assert len(set(pairs(instance.demands))) == len(instance.demands) == 100
    assert len(terminals(instance)) == 12
    for demand in instance.demands:
        assert 10 <= demand.arrival_rate <= 20
        assert 1 <= demand.holding_time <= 2
        assert demand.bit_rate == 1
        assert demand.bandwidth == pytest.approx(demand.arrival_rate * demand.holding_time)
    length = lengths(instance)
    reach = max(length[pair] for pair in pairs(instance.links))
    assert set(pairs(instance.links)) == {pair for pair in length if length[pair] <= reach}
    graph = nx.DiGraph(pairs(instance.links))
    assert len(graph) == 50
    assert nx.is_strongly_connected(graph)


def test_a_seed_gives_one_instance_on_every_machine_and_version():
    assert generate(seed=1).hash.startswith("a7f51ed0b730e12b")
    assert generate(seed=1) == generate(seed=1)
    assert generate(seed=2).hash != generate(seed=1).hash


def test_a_given_range_links_exactly_the_pairs_within_it():
    instance = generate(range=300)
    assert pairs(instance.links) == [pair for pair, x in lengths(instance).items() if x <= 300]


def test_each_node_has_its_own_range_within_the_spread():
    instance = generate(range=300, range_spread=0.3)
    linked, length = set(pairs(instance.links)), lengths(instance)
    assert any((b, a) not in linked for a, b in linked)
    for node in instance.nodes:
        own = [pair for pair in length if pair[0] == node.id]
        farthest_in = max(length[pair] for pair in own if pair in linked)
        nearest_out = min(length[pair] for pair in own if pair not in linked)
        assert farthest_in < nearest_out
        assert farthest_in <= 390
        assert nearest_out >= 210


@pytest.mark.parametrize("duplex", [False, True])
@pytest.mark.parametrize("spread", [0, 0.5])
def test_the_mean_neighbour_count_is_met(duplex, spread):
    instance = generate(neighbours=13, range_spread=spread, duplex=duplex)
    assert len(instance.links) * (2 if duplex else 1) / 50 == pytest.approx(13, abs=0.05)


def test_obscuring_removes_both_directions_and_changes_nothing_else():
    clear, hazy = generate(), generate(obscured=0.25)
    left = set(pairs(hazy.links))
    assert left < set(pairs(clear.links))
    assert len(left) / len(clear.links) == pytest.approx(0.75, abs=0.01)
    assert all((b, a) in left for a, b in left)
    assert (hazy.nodes, hazy.demands) == (clear.nodes, clear.demands)


def test_duplex_lists_each_pair_once():
    one_way, two_way = generate(), generate(duplex=True, interfaces=2)
    assert {node.interfaces for node in two_way.nodes} == {2}
    assert len(two_way.links) * 2 == len(one_way.links)
    assert set(map(frozenset, pairs(two_way.links))) == set(map(frozenset, pairs(one_way.links)))


def test_spans_are_drawn_at_any_scale():
    instance = generate(capacity=(1e9, 4e9), bit_rate=(0.001, 0.002), holding_time=3)
    capacities = {link.capacity for link in instance.links}
    rates = {demand.bit_rate for demand in instance.demands}
    assert len(capacities) > 50
    assert len(rates) > 30
    assert all(1e9 <= capacity <= 4e9 for capacity in capacities)
    assert all(0.001 <= rate <= 0.002 for rate in rates)
    assert {demand.holding_time for demand in instance.demands} == {3}


@pytest.mark.parametrize("nodes", range(2, 14))
def test_the_node_count_alone_is_enough(nodes):
    instance = generate(nodes=nodes)
    graph = nx.DiGraph(pairs(instance.links))
    assert instance.demands
    assert all(nx.has_path(graph, *pair) for pair in pairs(instance.demands))


def test_a_large_instance_gets_enough_terminals_that_reach_each_other():
    instance = generate(nodes=1000, demands=10_000)
    assert len(set(pairs(instance.demands))) == 10_000
    assert len(terminals(instance)) == 101
    parts = nx.strongly_connected_components(nx.DiGraph(pairs(instance.links)))
    assert terminals(instance) <= max(parts, key=len)


def test_a_range_too_short_for_any_link_still_gives_an_instance():
    instance = generate(nodes=5, range=0.001, interfaces=None)
    assert (len(instance.links), len(terminals(instance))) == (0, 5)
    assert instance.nodes[0].tx is None


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"nodes": 1}, "nodes must be a whole number of at least 2"),
        ({"nodes": 10**7}, "nodes must be at most"),
        ({"nodes": 8, "neighbours": 7.5}, "at most 7"),
        ({"nodes": 5000, "neighbours": 4000}, "nodes times neighbours"),
        ({"nodes": 1500, "range": 2000}, "shorter range"),
        ({"neighbours": 5, "range": 100}, "not both"),
        ({"nodes": 8, "terminals": 12}, "at most the 8 nodes"),
        ({"terminals": 3, "demands": 7}, "only 6 ordered pairs.*more terminals"),
        ({"nodes": 3, "demands": 7}, "more nodes"),
        ({"obscured": 20}, "share from 0 to 1"),
        ({"range_spread": 1}, "share from 0 to 0.9"),
        ({"capacity": (9, 3)}, "low to high"),
        ({"capacity": (1, 2, 3)}, "a number or"),
        ({"bit_rate": math.nan}, "finite"),
        ({"seed": -1}, "seed"),
    ],
)
def test_bad_options_are_named(options, words):
    with pytest.raises(InputError, match=words):
        generate(**options)


def test_the_command_writes_what_the_function_returns(cli):
    flags = (
        "--seed 3 --nodes 20 --neighbours 6 --range-spread 0.1 --obscured 0.1 --interfaces 2 "
        "--capacity 40:80 --duplex --terminals 5 --demands 9 --arrival-rate 5 "
        "--holding-time 2:3 --bit-rate 0.5 --name mine"
    )
    outcome = cli("generate", *flags.split(), "-o", "mine.json")
    assert (outcome.code, outcome.out) == (0, "")
    assert optopo.read("mine.json") == generate(
        seed=3,
        nodes=20,
        neighbours=6,
        range_spread=0.1,
        obscured=0.1,
        interfaces=2,
        capacity=(40, 80),
        duplex=True,
        terminals=5,
        demands=9,
        arrival_rate=5,
        holding_time=(2, 3),
        bit_rate=0.5,
        name="mine",
    )


def test_the_command_prints_json_without_a_file(cli):
    printed = json.loads(cli("generate", "--nodes", 8, "--range", 2000).out)
    assert (len(printed["nodes"]), len(printed["links"])) == (8, 56)


def test_the_command_refuses_a_bad_span(cli):
    outcome = cli("generate", "--capacity", "10-20")
    assert outcome.code == 2
    assert outcome.err == "error: --capacity must be a number or LOW:HIGH, not '10-20'\n"
