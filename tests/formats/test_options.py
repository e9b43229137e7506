import json
import math

import pytest

import optopo
from optopo import Instance, Link, Node
from optopo.cli.options.importing import FLAGS
from optopo.formats.to_instance.options import OPTIONS, Options

LINE = "name,x,y,range\nA,0,0,10\nB,3,4,1\nC,6,8,\n"


def pairs(instance):
    return [link.source + link.target for link in instance.links]


def test_flags_and_the_description_of_read_follow_from_the_declaration():
    assert [flag.name for flag in FLAGS] == list(OPTIONS) == list(Options.__annotations__)
    assert all(f"    {name}\n" in optopo.read.__doc__ for name in OPTIONS)
    assert all(each.text in optopo.read.__doc__ for each in OPTIONS.values())


def test_options_apply_to_bundled_instances(notes):
    plain, changed = optopo.read("tiny-01"), optopo.read("tiny-01", capacity=7, interfaces=1)
    assert {link.capacity for link in changed.links} == {7}
    assert {(node.tx, node.rx) for node in changed.nodes} == {(1, 1)}
    assert (pairs(changed), changed.demands) == (pairs(plain), plain.demands)
    assert "in place of the file's" in notes()
    duplex = optopo.read("tiny-01", duplex=True)
    assert (2 * len(duplex.links), duplex.nodes[0].interfaces) == (len(plain.links), 2)
    assert optopo.read("duplex-01", duplex=True) == optopo.read("duplex-01")


def test_duplex_says_when_the_two_directions_differ(samples, notes):
    instance = optopo.read(samples / "bay.graph", duplex=True)
    assert [link.capacity for link in instance.links] == [25, 40]
    assert "1 duplex link with the smaller of two capacities" in notes()
    assert "1 duplex link made of a link with no opposite" in notes()


def test_each_site_reaches_as_far_as_its_own_range(save, refusal):
    sites = save("s.csv", LINE)
    assert pairs(optopo.read(sites, range=5, capacity=1)) == ["AB", "AC", "CB"]
    assert pairs(optopo.read(sites, range=10, capacity=1, duplex=True)) == ["AC"]
    assert "site 'C' has no range: add range=" in refusal(sites, capacity=1)


def test_range_is_great_circle_km(save):
    sites = save("s.csv", "name,lat,lon\nA,60,179.5\nB,60,-179.5\nC,61,179.5\n")
    assert pairs(optopo.read(sites, range=55, capacity=1)) == []
    assert pairs(optopo.read(sites, range=56, capacity=1)) == ["AB", "BA"]
    in_metres = save("m.csv", "name,lat,lon,range (m)\nA,0,0,1200\nB,0,0.01,1100\n")
    assert pairs(optopo.read(in_metres, capacity=1)) == ["AB"]


def test_range_thins_listed_lines_of_sight(save):
    links = save("l.csv", "from,to,capacity\nB,A,1\nB,C,1\n")
    assert pairs(optopo.read(save("s.csv", LINE), links=links, range=2)) == ["AB"]


def test_range_replaces_a_networks_links_but_not_the_fixed_ones(tmp_path, samples, refusal):
    nodes = [Node("A", x=0, y=0), Node("B", x=1, y=0), Node("C", x=9, y=0)]
    links = [Link("A", "C", 1, fixed=True), Link("A", "B", 1, fixed=True), Link("B", "C", 1)]
    optopo.write(Instance(nodes, links), tmp_path / "i.json")
    assert pairs(optopo.read(tmp_path / "i.json", range=2, capacity=1)) == ["AC", "AB", "BA"]
    assert "3 nodes, such as 'Fort', have none" in refusal(samples / "bay.gml", range=9, capacity=1)


def test_obscured_pairs_go_in_both_directions(save, notes, refusal):
    obscured = save("o.csv", "from,to\nB,A\n")
    instance = optopo.read(save("s.csv", LINE), range=5, capacity=1, obscured=obscured)
    assert pairs(instance) == ["AC", "CB"]
    assert "1 obscured pair removed" in notes()
    installed = save("f.csv", "from,to\nLibrary,Data centre\n")
    assert "fixed, yet obscured" in refusal("example", obscured=installed)


def test_interfaces_fill_the_blanks_of_a_table(save):
    sites = save("s.csv", "name,x,y,interfaces\nhub,0,0,6\nleaf,1,1,\n")
    instance = optopo.read(sites, range=9, capacity=1, interfaces=2)
    assert [node.tx for node in instance.nodes] == [6, 2]


@pytest.mark.parametrize("model", ["gravity", "uniform"])
def test_traffic_is_seeded_and_adds_up(model):
    def draw(**options):
        return optopo.read("tiny-01", traffic=model, **options)

    assert draw() == draw(traffic_seed=0) != draw(traffic_seed=1)
    assert len({(d.source, d.target) for d in draw().demands}) == 8 * 7
    assert draw().offered == 8 * 50 / 2
    few = draw(traffic_pairs=9, traffic_total=0.3)
    assert (len({(d.source, d.target) for d in few.demands}), few.offered) == (9, 0.3)


def test_gravity_traffic_is_a_product_of_masses_and_uniform_traffic_is_even():
    gravity = optopo.read("tiny-01", traffic="gravity").demands
    flow = {(d.source, d.target): d.bandwidth for d in gravity}
    ratios = [flow["n0", end] / flow["n1", end] for end in ("n2", "n4", "n5", "n6")]
    assert math.isclose(min(ratios), max(ratios), rel_tol=0.05)
    even = [demand.bandwidth for demand in optopo.read("tiny-01", traffic="uniform").demands]
    assert max(even) < 3.1 * min(even)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"capacity": -1}, "capacity must not be negative"),
        ({"capacity": math.nan}, "capacity must be a finite"),
        ({"interfaces": 1.5}, "interfaces must be a whole number"),
        ({"range": 0}, "range must be above 0"),
        ({"traffic": "heavy"}, "gravity or uniform"),
        ({"traffic_seed": 1}, "needs traffic="),
        ({"traffic": "uniform", "demands": "d.csv"}, "not both"),
        ({"traffic": "uniform", "traffic_pairs": 57}, "only 56 pairs"),
        ({"capasity": 1}, "did you mean 'capacity'"),
        ({"encoding": "runes"}, "unknown"),
        ({"demands": "absent.csv"}, "absent.csv: no such file"),
    ],
)
def test_a_bad_option_is_refused(refusal, options, message):
    assert message in refusal("tiny-01", **options)


def test_convert_prints_one_line_and_loses_nothing(cli, samples):
    outcome = cli("convert", samples / "bay.txt", "--interfaces", 2, "--duplex", "-o", "out.json")
    assert (outcome.code, outcome.out, outcome.err.count("\n")) == (0, "", 1)
    assert "SNDlib network, 3 nodes, 3 duplex links, 2 demands" in outcome.err
    assert optopo.read("out.json") == optopo.read(samples / "bay.txt", interfaces=2, duplex=True)
    assert json.loads(cli("convert", "out.json").out)["name"] == "bay"


def test_convert_does_not_overwrite_what_it_cannot_give_back(cli, samples, save):
    graph = save("graph.json", (samples / "bay.json").read_bytes())
    assert cli("convert", graph, "-o", "graph.json").code == 2
    assert cli("convert", graph, "-o", "sites.csv").code == 2
    assert graph.read_bytes() == (samples / "bay.json").read_bytes()


def test_only_an_imported_file_needs_demands_to_be_solved(cli, samples):
    source = (samples / "bay.gml", "--capacity", 5)
    for command in ("solve", "compare"):
        refused = cli(command, *source)
        assert refused.code == 2
        assert "nothing to route: add --demands FILE, or --traffic" in refused.err
    solved = cli("solve", *source, "--traffic", "gravity", "--method", "heuristic", "--json")
    assert json.loads(solved.out)["throughput"] > 0
    assert cli("convert", *source, "-o", "idle.json").code == 0
    idle = cli("solve", "idle.json", "--method", "heuristic", "--json")
    assert json.loads(idle.out)["throughput"] == 0
