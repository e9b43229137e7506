import csv
import io
import json
import re
from pathlib import Path
from statistics import fmean

import pytest
from harness.support import toy

import optopo
from optopo.support.stats import mean_interval

pytestmark = pytest.mark.slow

SMALL = ("--networks", 3, "--demands", 12, "--capacity", 30, "-m", "heuristic,index")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    out = tmp_path_factory.mktemp("sweep")
    grid = {"nodes": [5, 6], "interfaces": [1, 2]}
    optopo.sweep(grid, methods="heuristic,index", networks=3, demands=12, capacity=30, out=out)
    return out


def test_network_i_has_seed_i_at_every_point(folder):
    result = optopo.read_comparison(folder)
    assert result.parameters == ("nodes", "interfaces") and len(result.rows) == 24
    for place, (row, instance) in enumerate(zip(result.rows[::2], result.instances, strict=True)):
        made = optopo.generate(seed=place % 3, demands=12, capacity=30, **row.parameters)
        assert (instance.hash, row.plan.instance) == (made.hash, row.instance)
        assert row.throughput == optopo.solve(made, "heuristic").throughput
        assert (row.nodes, row.demands, row.reference_kind) == (len(made.nodes), 12, "optimum")


def test_the_table_and_the_csv_give_intervals_over_networks(cli, folder):
    grid = ("--vary", "nodes=5,6", "--vary", "interfaces=1,2")
    outcome = cli("sweep", *grid, *SMALL, "--out", folder)
    assert "Reused 24 of 24" in outcome.err and max(map(len, outcome.out.splitlines())) <= 80
    rows = optopo.read_comparison(folder).rows
    gap = mean_interval(row.gap for row in rows[:6:2])
    assert gap.half_width > 0
    assert re.search(rf"5 +1 +heuristic +{gap.mean:.1%} ±{100 * gap.half_width:.1f}", outcome.out)

    assert cli("report", folder, "-o", "means.csv").code == 0
    first, *others = csv.DictReader(io.StringIO(Path("means.csv").read_text()))
    assert (first["nodes"], first["networks"], len(others)) == ("5", "3", 7)
    assert (float(first["gap"]), float(first["gap_half_width"])) == (gap.mean, gap.half_width)


def test_the_page_and_the_figures_have_a_panel_for_each_second_value(cli, folder):
    page = (folder / "report.html").read_text("utf-8")
    assert page.count("<h3>interfaces = 2</h3>") == 3 and "Share carried against nodes" in page
    assert cli("report", folder, "-o", "sweep.tex").code == 0
    assert "nodes & interfaces & Method & Gap" in Path("sweep.tex").read_text("utf-8")
    pytest.importorskip("matplotlib")
    assert cli("report", folder, "-o", "time.pdf").code == 0
    assert cli("report", folder, "-o", "figure.svg").code == 0
    assert Path("figure.svg").read_text("utf-8").count("interfaces = 1") == 3
    result = optopo.read_comparison(folder)
    left, right, _ = optopo.plot.sweep(result, "share").axes
    assert left.get_ylim() == right.get_ylim()
    shares = [100 * fmean(row.share for row in result.rows[at : at + 6 : 2]) for at in (0, 12)]
    assert list(left.lines[0].get_ydata()) == pytest.approx(shares)


def test_a_finer_grid_runs_only_what_is_new(cli, calls):
    own = ("--networks", 2, "--demands", 10, "-m", toy("lucky"), "--seeds", 2, "--out", "results")
    cli("sweep", "--vary", "nodes=4,6", "--interfaces", 2, *own)
    assert len(calls()) == 8
    outcome = cli(
        "sweep", "--vary", "interfaces=2.0", "--vary", "nodes=4,5,6", *own, "-j", 2, "--json"
    )
    assert len(calls()) == 12
    assert json.loads(outcome.out)["rows"][0]["parameters"] == {"interfaces": 2, "nodes": 4}


def test_own_networks_take_import_options_and_a_load(cli):
    grid = ("--vary", "interfaces=0,3", "--vary", "load=0.1,1")
    text = cli("sweep", "tiny-01", *grid, "-m", "heuristic", "--csv").out
    rows = csv.DictReader(io.StringIO(text))
    assert [(r["interfaces"], r["load"], r["offered"], r["share"] == "0.0") for r in rows] == [
        ("0", "0.1", "31.147", True),
        ("0", "1", "311.47", True),
        ("3", "0.1", "31.147", False),
        ("3", "1", "311.47", False),
    ]


def test_k_goes_to_the_methods_that_take_it():
    result = optopo.sweep({"k": [1, 4]}, "tiny-02", "heuristic,route", out="results")
    assert [row.plan.options.get("k") for row in result.rows] == [None, 1, None, 4]
    assert result.rows[1].throughput < result.rows[3].throughput
    assert len(list(Path("results/runs").iterdir())) == 3
    assert optopo.read_comparison("results") == result


def test_limits_and_a_plug_ins_own_parameters_key_its_runs(cli):
    methods = toy("tunable", "direct")
    grid = {"depth": [1, 2], "time_limit": [5, 6]}
    result = optopo.sweep(grid, "tiny-01", methods, runs="many", max_gap=0.01, out="results")
    assert [row.plan.options["depth"] for row in result.rows[::2]] == [1, 1, 2, 2]
    assert {(r.plan.options["runs"], r.plan.options["max_gap"]) for r in result.rows[::2]} == {
        ("many", 0.01)
    }
    assert len(list(Path("results/runs").iterdir())) == 4 + 2
    # Its bounds cannot be verified, so its history has the incumbents alone.
    (entry,) = optopo.read_comparison("results").rows[0].plan.history
    assert (entry.throughput, entry.upper_bound) == (result.rows[0].throughput, None)
    assert entry.source == "routing"

    again = ("--vary", "runs=many,few", "--vary", "depth=2", "--time-limit", 5, "--max-gap", "1%")
    assert "Reused 3 of 4" in cli("sweep", "tiny-01", *again, "-m", methods, "-o", "results").err
    assert cli("report", "results", "-o", "summary.csv").code == 0
    assert Path("summary.csv").read_text("utf-8").startswith("runs_parameter,depth,method")
    with pytest.raises(optopo.InputError, match="runs takes numbers, text or lists here, not set"):
        optopo.sweep(grid, "tiny-01", methods, runs={1})


def test_values_need_not_be_numbers():
    grid = {"capacity": [100, (40, 80)], "duplex": [False, True]}
    result = optopo.sweep(grid, methods="heuristic", nodes=4, demands=2, networks=1, out="results")
    assert result.rows[-1].parameters == {"capacity": "40:80", "duplex": True}
    assert result.instances[-1].duplex and optopo.read_comparison("results") == result
    assert ">40:80</text>" in Path("results/report.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("--vary node=8", "did you mean 'nodes'"),
        ("--vary nodes=20,3 --demands 16", "at nodes=3: 3 terminals have only 6"),
        ("--vary nodes=8,many", "must be a number, not 'many'"),
        ("--vary nodes=8,9 --networks 5001", "the limit is 10,000"),
        ("--vary nodes=200 --networks 9000", "5,000,000 links and demands"),
        ("--vary nodes", "as in nodes=8,10,12"),
        ("--vary nodes=,", "at least one value"),
        ("--vary nodes=8 --vary nodes=9", "varied twice"),
        ("--vary nodes=8 --nodes 9", "keep one"),
        ("--vary k=1 -k 2", "keep one"),
        ("--vary k=0", "k must be"),
        ("--vary time-limit=1,0", "--time-limit must be above 0"),
        ("--vary iterations=1 --iterations 2", "keep one"),
        ("--vary max_gap=1%,5", "for 5%, give 0.05"),
        ("--vary seed=1,2", "--seeds runs several"),
        ("--vary dept=1 -m harness.toys:tunable", "did you mean 'depth'"),
        ("--vary depth=1 -m heuristic", "unknown parameter 'depth'"),
        ("--vary load=0", "above 0"),
        ("--vary nodes=8 --vary k=1 --vary load=1", "one or two"),
        ("tiny-01 --vary nodes=8", "the networks are your own"),
        ("tiny-01 --vary k=1 --networks 2", "yours are given"),
    ],
)
def test_a_bad_grid_is_refused_before_anything_runs(cli, arguments, cause):
    outcome = cli("sweep", *arguments.split(), "--out", "results")
    assert (outcome.code, outcome.out) == (2, "")
    assert cause in outcome.err.splitlines()[-1]
    assert not Path("results").exists()
