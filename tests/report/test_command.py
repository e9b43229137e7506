import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest
from report import samples

import optopo
from optopo import Demand, InputError, Node, Plan
from optopo.report import write_report


@pytest.fixture
def files(cli):
    instance, plan = samples.triangle()
    optopo.write(instance, "network.json")
    optopo.write(plan, "plan.json")
    return instance, plan


def page(path):
    return Path(path).read_text(encoding="utf-8")


def test_the_default_is_a_page_beside_the_plan(cli, files):
    outcome = cli("report", "network.json", "plan.json")
    assert (outcome.code, outcome.out, outcome.err) == (0, "wrote plan.html\n", "")
    assert "<h1>Plan for triangle</h1>" in page("plan.html")


def test_the_instance_is_found_beside_the_plan_by_its_hash(cli, files):
    optopo.write(replace(files[1], _made_for=None), "plan.json")  # this one holds no instance
    optopo.write(replace(files[0], demands=[Demand("a", "b", 1)]), "triangle.json")
    Path("broken.json").write_text("{")
    assert (
        cli("report", "plan.json", "-o", "out/routes.csv").out == "wrote out/routes.csv (routes)\n"
    )
    assert "a > b > c" in page("out/routes.csv")

    Path("network.json").unlink()
    outcome = cli("report", "plan.json")
    assert outcome.code == 2 and "differs from the one that the plan was made for" in outcome.err
    Path("triangle.json").unlink()
    assert "neither bundled nor beside it" in cli("report", "plan.json").err


@pytest.mark.parametrize("claims", [{}, {"instance_hash": None}])
def test_a_bundled_instance_is_found_by_its_name(cli, claims):
    optopo.write(replace(Plan.from_paths(optopo.read("tiny-01"), {}), **claims), "plan.json")
    assert cli("report", "plan.json").code == 0
    assert "Nothing stops it" in page("plan.html")


def test_python_asks_for_an_instance_that_is_not_bundled(tmp_path):
    optopo.write(replace(samples.triangle()[1], _made_for=None), tmp_path / "plan.json")
    with pytest.raises(InputError, match="pass it as instance="):
        write_report(optopo.read_plan(tmp_path / "plan.json"), tmp_path / "plan.html")


def test_import_options_rebuild_the_instance_and_its_tables_are_safe(cli):
    Path("net").mkdir()
    Path("net/sites.csv").write_text("name,lat,lon\na,0,0\nb,0,0.01\n")
    Path("net/demands.csv").write_text(demands := "from,to,bandwidth\na,b,4\n")
    optopo.write(optopo.solve(optopo.read("net", range=2, capacity=5), "heuristic"), "plan.json")
    report = ("report", "net", "plan.json", "--range", 2, "--capacity", 5, "-o")
    assert cli(*report, "plan.geojson").code == 0
    assert '"utilisation": 0.8' in page("plan.geojson")
    outcome = cli(*report, "net/demands.csv")
    assert outcome.code == 2 and "would be overwritten" in outcome.err
    assert page("net/demands.csv") == demands


def test_an_invalid_plan_is_not_reported(cli, files):
    optopo.write(replace(files[1], links=("l0",)), "plan.json")
    outcome = cli("report", "network.json", "plan.json")
    assert outcome.code == 1 and "unformed-link" in outcome.err
    assert not Path("plan.html").exists()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["plan.json", "-o", "plan.docx"], "cannot write a plan as .docx: use .html"),
        (["plan.json", "-o", "plan.csv", "--part", "gaps"], "choose from links, routes"),
        (["plan.json", "--part", "links"], "it is written whole"),
        (["plan.json", "--demand", "d0"], "only in a plan's .png"),
        (["plan.json", "--capacity", "0"], "import options need an instance"),
        (["plan.json", "-o", "."], "it is a folder"),
        (["network.json"], "give PLAN, or INSTANCE PLAN"),
        (["missing.json"], "missing.json"),
        ([".", "-o", "x.geojson"], "cannot write a comparison as .geojson"),
        (["."], "not a folder that optopo compare --out has written"),
    ],
)
def test_bad_usage_gets_one_line(cli, files, arguments, message):
    outcome = cli("report", *arguments)
    assert (outcome.code, outcome.out, outcome.err.count("\n")) == (2, "", 1)
    assert message in outcome.err


def test_letters_that_the_font_lacks_get_one_warning(cli, files):
    pytest.importorskip("matplotlib")
    instance = optopo.Instance([Node("東京")])
    optopo.write(instance, "network.json")
    optopo.write(Plan.from_paths(instance, {}), "plan.json")
    outcome = cli("report", "plan.json", "-o", "plan.png")
    assert (outcome.code, outcome.err.count("\n")) == (0, 1)
    assert "font lacks" in outcome.err


def test_a_compare_folder_and_its_plans_can_be_reported(cli, files):
    optopo.write(replace(files[0], demands=files[0].demands[:2]), "network.json")
    assert cli("compare", "network.json", "--methods", "heuristic", "--out", "results").code == 0
    written_by_compare = page("results/report.html")
    Path("results/report.html").unlink()
    assert cli("report", "results").code == 0
    assert page("results/report.html") == written_by_compare
    assert cli("report", "results", "-o", "summary.md").code == 0
    assert "| heuristic | 0.0% |" in page("summary.md")
    assert cli("report", "results/plans/triangle/heuristic.json", "-o", "one.html").code == 0


def test_only_figures_need_matplotlib(files):
    script = """
import sys
sys.modules["matplotlib"] = None
sys.path.insert(0, sys.argv[1])
import optopo.cli, optopo.plot, optopo.report, samples
instance, plan = samples.triangle()
optopo.report.write_report(plan, "plan.html", instance=instance)
optopo.report.write_comparison_page(samples.comparison(), "comparison.html")
optopo.cli.main(["report", "plan.json", "-o", "plan.png"])
"""
    here = Path(__file__).parent
    done = subprocess.run([sys.executable, "-c", script, here], capture_output=True, text=True)
    assert done.returncode == 2 and "needs the optional extra 'plot'" in done.stderr
    assert "<svg" in page("plan.html") and "<svg" in page("comparison.html")
