import math
from itertools import combinations, pairwise

import pytest
from report.samples import triangle, without_coordinates

import optopo
from optopo import Instance, Link, Node, Plan
from optopo.report import style
from optopo.report.plan.layout import lay_out
from optopo.report.plan.shapes import Drawing
from optopo.report.plan.usage import Usage


def draw(instance, plan=None):
    return Drawing(Usage(instance, plan), 900, 720)


def ring(size):
    nodes = [Node(f"n{at}") for at in range(size)]
    return Instance(nodes, [Link(a.id, b.id, 1) for a, b in pairwise([*nodes, nodes[0]])])


@pytest.mark.parametrize(
    "instance",
    [
        optopo.read("large-01"),
        without_coordinates(optopo.read("large-01"), every=3),
        without_coordinates(optopo.read("medium-01")),
        ring(400),
        Instance([Node(name) for name in "abcdefg"]),
        Instance([Node(name, x=1, y=1) for name in "abc"]),
        Instance([Node(name, x=0, y=at * 1e-9) for at, name in enumerate("abc")]),
        Instance([Node("a", lat=90, lon=0), Node("b", lat=90, lon=90), Node("c", x=1, y=1)]),
        Instance([Node("a", lat=0, lon=0), Node("b", lat=0, lon=360)]),
        Instance([Node("alone")]),
    ],
    ids=repr,
)
def test_every_site_gets_a_spot_of_its_own_on_the_canvas(instance):
    layout = lay_out(instance, 900, 720)
    spots = [layout.positions[node.id] for node in instance.nodes]
    assert all(0 < x < layout.width < 1100 and 0 < y < layout.height < 900 for x, y in spots)
    assert all(math.dist(*pair) > 2 * layout.radius for pair in combinations(spots, 2))


def test_sites_without_coordinates_lie_near_their_neighbours():
    instance = without_coordinates(optopo.read("medium-01"))
    spots = lay_out(instance, 900, 720).positions
    linked = [math.dist(spots[link.source], spots[link.target]) for link in instance.links]
    any_two = [math.dist(*pair) for pair in combinations(spots.values(), 2)]
    assert sum(linked) / len(linked) < 0.6 * sum(any_two) / len(any_two)


def test_only_the_sites_without_coordinates_are_marked_so():
    drawing = draw(without_coordinates(triangle()[0], every=3))
    assert [site.estimated for site in drawing.sites] == [True, False, False]


def test_a_map_keeps_its_shape_across_the_date_line():
    places = {"west": (60, 179), "east": (60, -179), "north": (61, 179)}
    instance = Instance([Node(name, lat=lat, lon=lon) for name, (lat, lon) in places.items()])
    west, east, north = lay_out(instance, 900, 720).positions.values()
    assert east[0] - west[0] == pytest.approx(west[1] - north[1], rel=0.03)
    assert east[0] > west[0]


def test_lanes_show_direction_and_load():
    drawing = draw(*triangle())
    spots = drawing.layout.positions
    shown = [(lane.line.start, lane.line.end, lane.load.label) for lane in drawing.lanes]
    assert shown == [
        (spots["b"], spots["c"], "load up to 50%"),
        (spots["a"], spots["b"], "over 90%"),
    ]
    assert (len(drawing.candidates), [layer.label for layer in drawing.layers]) == (1, ["fixed"])
    assert [site.state for site in drawing.sites][:2] == ["tx or rx used up", "interfaces free"]


def test_a_duplex_link_is_one_whole_line_with_the_load_of_its_fuller_way():
    drawing = draw(*triangle(link_model="duplex"))
    _, lane = drawing.lanes
    assert lane.line.corners == [drawing.layout.positions[site] for site in "ab"]
    assert (lane.load.label, lane.arrow_size) == ("over 90%", 0)


def test_parallel_links_do_not_cover_each_other():
    nodes = [Node(name, x=at, y=0) for at, name in enumerate("ab")]
    instance = Instance(nodes, [Link(*ends, 1, fixed=True) for ends in ("ab", "ab", "ba")])
    drawing = draw(instance, Plan.from_paths(instance, {}))
    middles = [lane.line.at(0.5) for lane in drawing.lanes]
    assert all(math.dist(*pair) > drawing.radius for pair in combinations(middles, 2))


def test_load_is_ordered_by_darkness_and_width_and_not_by_hue_alone():
    def luminance(colour):
        channels = (int(colour[at : at + 2], 16) / 255 for at in (1, 3, 5))
        return sum(w * c**2.2 for w, c in zip((0.2126, 0.7152, 0.0722), channels, strict=True))

    for lighter, darker in pairwise(style.LOAD_CLASSES[1:]):
        assert luminance(lighter.colour) > 1.4 * luminance(darker.colour)
        assert lighter.weight < darker.weight
