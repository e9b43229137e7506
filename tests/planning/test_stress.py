import csv
import json
import random
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import pytest
from hypothesis import given
from random_instances import instances, network

import optopo
from optopo import Demand, Instance, Link, Node, Plan


def ring(**options):
    """a-b-c-d-a, and a tail d-e. Each link has room for 10, and d-a carries nothing."""
    demands = [("a", "b", 6), ("b", "c", 3), ("c", "d", 5), ("a", "e", 1)]
    instance = network("a-b b-c c-d d-a d-e c-e", demands, **{"interfaces": 3} | options)
    paths = {"d0": ["l0"], "d1": ["l1"], "d2": ["l2"], "d3": ["l3", "l4"]}
    return instance, Plan.from_paths(instance, paths)


def oblong():
    """A ring with two sides of 1 km and two of 0.1 km, and fibre beside one long side."""
    places = {"a": (0, 0), "b": (1000, 0), "c": (1000, 100), "d": (0, 100)}
    instance = Instance(
        [Node(name, x=x, y=y) for name, (x, y) in places.items()],
        [Link(*pair, 10, fixed=True) for pair in ("ab", "bc", "cd", "da")]
        + [Link("a", "b", 5, wired=True)],
        [Demand("d", "c", 4), Demand("a", "b", 6), Demand("b", "c", 1), Demand("a", "c", 11)],
        link_model="duplex",
        length_unit="m",
    )
    return instance, Plan.from_paths(instance, {"d0": ["l2"], "d1": ["l0"], "d2": ["l1"]})


def figures(result):
    return {s.name: (s.kept, s.restored, s.reaimed) for s in result.scenarios}


def test_each_link_of_a_ring():
    # Going round, a demand meets no traffic, since a duplex link has its capacity each way.
    result = optopo.stress(*ring(), reaim=True)
    assert figures(result) == {
        "l0": (9, 15, 15),
        "l1": (12, 15, 15),
        "l2": (10, 15, 15),
        "l3": (14, 15, 15),
        "l4": (14, 14, 15),
    }
    assert [s.name for s in result.scenarios if s.single_point] == ["l4"]
    assert result.scenarios[0].rerouted[0].path == ("a", "d", "c", "b")
    assert (result.scenarios[4].lost, result.scenarios[4].new_links) == (("d3",), ("l5",))
    assert str(result).startswith("1 of 5 links is a single point of failure.")


def test_rerouting_uses_only_the_room_that_is_left_and_reaiming_only_idle_interfaces():
    assert figures(optopo.stress(*ring(capacity=6)))["l0"] == (9, 9, None)  # a-d has 1 on it
    assert figures(optopo.stress(*ring(interfaces={"c": 2}), reaim=True))["l4"] == (14, 14, 14)
    assert figures(optopo.stress(*ring(interfaces={"e": 1}), reaim=True))["l4"] == (14, 14, 15)


def test_each_site_of_a_ring():
    result = optopo.stress(*ring(), fail="sites", reaim=True)
    assert figures(result) == {
        "a": (8, 8, 8),
        "b": (6, 6, 6),
        "c": (7, 7, 7),
        "d": (9, 9, 10),
        "e": (14, 14, 14),
    }
    assert [s.name for s in result.scenarios if s.single_point] == ["d"]


def test_availability_of_a_ring():
    # 1 km needs a visibility of 0.54 km, and 100 m one of 0.034 km.
    record = [10] * 90 + [0.6] * 4 + [0.5, 0.3, 0.1] + [0.03, 0, 0] + [None, float("nan")]
    result = optopo.stress(*oblong(), weather=record, weather_unit="km")
    assert (result.hours, result.missing) == (100, 2)
    assert [(s.down, s.share, s.kept, s.restored) for s in result.scenarios] == [
        ((), 0.94, 11, 11),
        (("l0", "l2"), 0.03, 1, 5),
        (("l0", "l1", "l2", "l3"), 0.03, 0, 0),
    ]
    assert result.availability == {"d0": 0.97, "d1": 0.94, "d2": 0.97, "d3": 0}
    assert result.site_availability == {"a": 0.94, "b": 0.94, "c": 0.97, "d": 0.97}
    assert result.mean() == pytest.approx(0.94 * 11 + 0.03 * 5)
    assert result.to_dict()["hours_down"]["d1"] == pytest.approx(0.06 * 8760)
    assert result.lowest_visibility["l0"] == pytest.approx(0.542, abs=0.001)
    assert "rain, snow, turbulence" in str(result) and "not a proven best" in str(result)


def placed(instance):
    rng = random.Random(instance.name)
    nodes = [replace(node, x=rng.random(), y=rng.random()) for node in instance.nodes]
    return replace(instance, nodes=nodes, length_unit="km")


@given(instances(nodes=8, demands=12).map(placed))
def test_every_restoration_is_valid_on_the_whole_damaged_network_and_none_loses(instance):
    plan = optopo.solve(instance, "heuristic")
    fog = {"weather": [0, 0.05, 0.1, 0.2, 0.3, 0.5, 5], "weather_unit": "km"}
    for options in ({}, {"fail": "sites"}, fog):
        result = optopo.stress(instance, plan, reaim=True, **options)
        for scenario in result.scenarios:
            assert scenario.kept <= scenario.restored <= scenario.reaimed <= plan.throughput
            for reaimed, carried in ((False, scenario.restored), (True, scenario.reaimed)):
                damaged, restored = result.after(scenario, reaimed=reaimed)
                assert optopo.check(damaged, restored) and restored.throughput == carried
                assert reaimed or set(restored.links) <= set(plan.links)
    downs = [set(scenario.down) for scenario in result.scenarios]
    assert all(clearer < thicker for clearer, thicker in pairwise(downs))
    assert downs[-1] == {k.id for k in instance.links if k.id in plan.links and not k.wired}
    for scenario in result.scenarios:
        working = optopo.read_all(instance, visibility=scenario.visibility[0])[0].links
        assert set(scenario.new_links) <= {link.id for link in working}


def test_a_wrong_restoration_is_caught(monkeypatch):
    from optopo_solvers.rollout.restoring import Restorer

    for capacity, path in ((6, ["l3", "l2", "l1"]), (10, ["l0"])):
        monkeypatch.setattr(Restorer, "reroute", lambda *_, path=path: {"d0": path})
        with pytest.raises(optopo.SolverError, match="restored routing"):
            optopo.stress(*ring(capacity=capacity))


@pytest.fixture
def saved(cli):
    instance, plan = oblong()
    optopo.write(replace(instance, length_unit=None), "instance.json")
    optopo.write(replace(plan, _made_for=None), "plan.json")  # without the instance that has a unit
    Path("weather.csv").write_text("hour,visibility\n1,400\n2,9000\n3,9000\n4,M\n5,9000\n")


def test_the_command_writes_json_and_every_format(cli, saved):
    document = json.loads(cli("stress", "plan.json", "--json").out)
    assert document["scenarios"][0].items() >= {"name": "l0", "down": ["l0"], "kept": 5}.items()
    fog = (
        "stress",
        "plan.json",
        "--length-unit",
        "m",
        "--weather",
        "weather.csv",
        "--weather-unit",
        "m",
    )
    document = json.loads(cli(*fog, "--reaim", "--json", "-o", "sites.csv").out)
    assert [scenario["share"] for scenario in document["scenarios"]] == [0.75, 0.25]
    assert (document["availability"]["d1"], document["missing"]) == (0.75, 1)
    first, *_ = csv.DictReader(Path("sites.csv").read_text().splitlines())
    assert first == {"site": "a", "carried": "True", "availability": "0.75", "hours_down": "2190.0"}
    for name, shown in (("out.html", "Availability by site"), ("out.md", "| a | 75.00% | 2190 |")):
        assert cli(*fog, "-o", name).code == 0 and shown in Path(name).read_text("utf-8")


def test_frames_and_figures():
    pytest.importorskip("pandas")
    axes = pytest.importorskip("matplotlib.figure").Figure().subplots(2)
    failures = optopo.stress(*ring(), reaim=True)
    assert failures.to_frame().restored.tolist() == [15, 15, 15, 15, 14]
    assert failures.to_frame("links").traffic_lost.tolist() == [0, 0, 0, 0, 1]
    assert optopo.plot.stress(failures, ax=axes[0]).get_yticklabels()[0].get_text() == "d - e"
    weather = optopo.stress(*oblong(), weather=failures.to_frame().assign(vsby=[0, 9, 9, 9, None]))
    assert weather.to_frame("demands").availability.tolist() == [0.75, 0.75, 0.75, 0]
    assert [bar.get_width() for bar in optopo.plot.stress(weather, ax=axes[1]).patches] == [
        2190
    ] * 4


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("--visibility 1", "add --length-unit"),
        ("--fail nodes", "links or sites"),
        ("--fail sites --visibility 1", "give one of"),
        ("--margin 20", "need --visibility or --weather"),
        ("--weather weather.csv", "has no unit"),
        ("--weather absent.csv", "absent.csv"),
        ("--weather weather.csv --weather-unit m -o weather.csv", "would be overwritten"),
        ("-o out.kml", "cannot write a stress test as .kml"),
    ],
)
def test_bad_usage_is_one_line(cli, saved, arguments, cause):
    outcome = cli("stress", "plan.json", *arguments.split())
    assert (outcome.code, outcome.out) == (2, "") and cause in outcome.err.splitlines()[-1]
