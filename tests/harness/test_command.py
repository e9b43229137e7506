import csv
import io
import json
from dataclasses import replace
from pathlib import Path

import pytest
from harness.support import toy

import optopo
from optopo import Demand, Instance, Link, Node
from optopo.formats.suites import read_all
from optopo.harness.sizing import default_methods

pytestmark = pytest.mark.slow

PAPER = ["heuristic", "route", "index", "integrated"]


def test_the_demo_proves_each_optimum_and_fits_a_terminal(cli):
    demo = ("compare", "tiny-01", "tiny-02", "--recompute", "--out", "results")
    table = cli(*demo)
    assert table.code == 0
    assert max(map(len, table.out.splitlines())) <= 80
    assert "Optima: 2 proven by exact." in table.out and "43.6%" in table.out

    document = json.loads(cli(*demo, "--json").out)
    assert [entry["method"] for entry in document["summary"]] == [*PAPER, "exact"]
    assert document["summary"][-1]["optimal"] == 2
    last = {row["method"]: row for row in document["rows"]}
    assert [row["throughput"] for row in last.values()] == [132.1, 208.66, 209.95, 208.66, 234.13]
    assert (last["index"]["reference"], last["index"]["reference_kind"]) == (234.13, "optimum")
    assert last["index"]["gap"] == pytest.approx((234.13 - 209.95) / 234.13)


def test_a_stored_proof_is_used_and_named(cli):
    assert "1 stored (--recompute" in cli("compare", "tiny-01", "-m", toy("direct")).out
    text = cli("compare", "tiny-01", "-m", toy("direct"), "--csv").out
    (row,) = csv.DictReader(io.StringIO(text))
    assert (row["reference"], row["reference_source"]) == ("256.91", "stored")


def test_default_methods_suit_the_size():
    assert default_methods(read_all(["tiny-01", "duplex-01"]), None) == [*PAPER, "exact"]
    assert default_methods(read_all(["tiny-01", "paper-01"]), None) == PAPER
    large = read_all("large-01")
    assert default_methods(large, None) == ["heuristic", "route"]
    assert default_methods(large, 5) == PAPER


def test_seeds_repeat_only_randomised_methods(cli, calls):
    arguments = ("compare", "tiny-01", "--methods", toy("nothing", "lucky"), "--json")
    document = json.loads(cli(*arguments, "--seeds", 3, "--seed", 5).out)
    assert [row["seed"] for row in document["rows"]] == [None, 5, 6, 7]
    assert document["differences"][0]["share"]["count"] == 3
    cli(*arguments, "--seeds", "9,2")
    assert [call["seed"] for call in calls()] == [5, 6, 7, 9, 2]


def test_import_options_apply(cli):
    outcome = cli("compare", "tiny-01", "--interfaces", 0, "-m", toy("nothing"), "--json")
    (row,) = json.loads(outcome.out)["rows"]
    assert (row["reference"], row["reference_kind"], row["gap"]) == (0, "optimum", 0)


def test_nothing_to_carry_is_no_division_by_zero():
    result = optopo.compare(Instance([Node("a")]), toy("nothing"))
    assert (result.rows[0].gap, result.rows[0].status) == (0, "optimal")
    assert "100.0%" in str(result)


def test_instances_that_share_a_name_stay_apart():
    first = Instance(
        [Node("a"), Node("b")], [Link("a", "b", 9)], [Demand("a", "b", 4)], name="../X"
    )
    second = replace(first, demands=[Demand("a", "b", 5)])
    result = optopo.compare(
        [first, second, first, replace(first, name="../x")], toy("direct"), out="results"
    )
    assert [(row.instance, row.throughput) for row in result.rows] == [
        ("../X", 4),
        ("../X-2", 5),
        ("../x", 4),
    ]
    assert len({path.name.lower() for path in Path("results/instances").iterdir()}) == 3


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--methods", "heuristc"], "did you mean 'heuristic'"),
        (["--methods", "absent:f"], "No module named 'absent'"),
        (["--methods", ","], "no methods"),
        (["--time-limit", "0"], "above 0"),
        (["--reference-time", "0"], "--reference-time must be above 0"),
        (["--jobs", "0"], "jobs must be"),
        (["--seeds", "0"], "seeds must be"),
        (["--seeds", "many"], "--seeds takes"),
        (["--seeds", "1,2", "--seed", "3"], "either a list"),
        (["--backend", "gurobi"], "cbc, highs, cpsat"),
        (["--json", "--csv"], "not both"),
        (["--out", "calls.log", "-m", toy("direct")], "cannot write"),
    ],
)
def test_bad_usage_is_one_line(cli, arguments, cause):
    outcome = cli("compare", "tiny-01", *arguments)
    assert (outcome.code, outcome.out) == (2, "")
    assert cause in outcome.err.splitlines()[-1]
