import csv
import html
import io
import json
import re
import shutil
import subprocess
from dataclasses import replace

import networkx as nx
import pytest
from markdown_it import MarkdownIt
from report import samples
from report.samples import NAMES

from optopo import Demand, InputError, Instance, Link, Node, Plan
from optopo.report import write_report


@pytest.fixture
def written(tmp_path):
    def write(name, instance, result, **options):
        write_report(result, tmp_path / name, instance=instance, **options)
        return (tmp_path / name).read_text(encoding="utf-8")

    return write


def records(text):
    return list(csv.DictReader(io.StringIO(text)))


def pair(start, end):
    nodes = [
        Node(name, lat=lat, lon=lon) for name, (lat, lon) in zip("ab", (start, end), strict=True)
    ]
    instance = Instance([*nodes, Node("c")], [Link(*ends, 1, fixed=True) for ends in ("ab", "bc")])
    return instance, Plan.from_paths(instance, {})


def test_links_have_load_length_and_azimuth(written):
    assert written("plan.csv", *samples.triangle()).splitlines() == [
        "link,source,target,fixed,capacity,load,utilisation,demands,length,azimuth,reverse_azimuth"
        ",cost",
        "l0,a,b,True,10,9.5,0.95,2,5.0,36.87,216.87,0",
        "l1,b,c,False,20,6.0,0.3,1,5.0,143.13,323.13,1.909090909",
    ]


def test_geographic_links_are_measured_in_km_where_both_ends_are_known(written):
    known, unknown = records(written("plan.csv", *pair((0, 10), (0, 11))))
    assert float(known["length_km"]) == pytest.approx(111.195, abs=0.001)
    assert (known["azimuth"], known["reverse_azimuth"]) == ("90.0", "270.0")
    assert (unknown["length_km"], unknown["azimuth"]) == ("", "")


def test_duplex_links_have_both_loads_and_no_geometry_without_coordinates(written):
    instance = Instance(
        [Node("a"), Node("b")],
        [Link("a", "b", 1)],
        [Demand("b", "a", 0.1), Demand("b", "a", 0.2)],
        link_model="duplex",
    )
    plan = Plan.from_paths(instance, {"d0": ["l0"], "d1": ["l0"]})
    (link,) = records(written("plan.csv", instance, plan))
    assert (link["load"], link["reverse_load"]) == ("0.0", "0.3")
    assert "azimuth" not in link


def test_routes_are_chosen_by_option_or_by_the_name_of_the_file(written):
    text = written("plan.csv", *samples.triangle(), part="routes")
    assert text == written("my-routes.csv", *samples.triangle())
    carried, _, blocked, _ = records(text)
    assert (carried["path"], carried["links"], carried["hops"]) == ("a > b > c", "l0 > l1", "2")
    assert (blocked["status"], blocked["stopped_by"]) == ("blocked", "no connectivity")


@pytest.mark.parametrize("name", ["links.csv", "routes.csv"])
def test_no_cell_becomes_a_formula(written, name):
    cells = [cell for row in records(written(name, *samples.awkward())) for cell in row.values()]
    assert {"'=1+1", "<b>x</b>", "a_b$", "a|b"} <= set(cells)
    assert not any(cell.startswith("=") for cell in cells)


@pytest.mark.parametrize("model", ["directed", "duplex"])
def test_graphml_reads_back(written, model):
    graph = nx.parse_graphml(written("plan.graphml", *samples.triangle(link_model=model)))
    assert graph.is_directed() == (model == "directed")
    link = graph.edges["a", "b"]
    assert (link["id"], link["start"], link["load"], link["fixed"]) == ("l0", "a", 9.5, True)
    assert graph.nodes["a"]["tx_used" if model == "directed" else "interfaces_used"] == 1
    assert (graph.number_of_edges(), graph.graph["throughput"]) == (2, 9.5)


def test_graphml_keeps_names_and_parallel_links(written):
    assert list(nx.parse_graphml(written("plan.graphml", *samples.awkward()))) == NAMES
    instance = Instance([Node("a\0"), Node("b")], [Link("a\0", "b", 1, fixed=True)] * 2)
    graph = nx.parse_graphml(written("plan.graphml", instance, Plan.from_paths(instance, {})))
    assert list(graph.edges) == [(r"a\x00", "b", "l0"), (r"a\x00", "b", "l1")]


def test_geojson_has_longitude_first_and_keeps_names(written):
    features = json.loads(written("plan.geojson", *samples.awkward()))["features"]
    assert [feature["properties"]["id"] for feature in features[:7]] == NAMES
    assert features[7]["geometry"] == {"type": "LineString", "coordinates": [[0, 50], [1, 51]]}
    assert features[7]["properties"]["load"] == 4


def test_geojson_cuts_a_link_at_the_antimeridian(written):
    features = json.loads(written("plan.geojson", *pair((0, 179), (2, 181))))["features"]
    _, east, unplaced, link, dangling = (feature["geometry"] for feature in features)
    assert east["coordinates"] == [-179, 2]
    assert link["coordinates"] == [[[179, 0], [180, 1]], [[-180, 1], [-179, 2]]]
    assert unplaced is dangling is None


def test_geojson_needs_latitudes(written):
    with pytest.raises(InputError, match="GeoJSON needs latitudes"):
        written("plan.geojson", *samples.triangle())


def markdown_cells(text):
    page = MarkdownIt("commonmark").enable(["table", "strikethrough"]).render(text)
    cells = re.findall(r"<(?:td|th|h2)\b[^>]*>(.*?)</(?:td|th|h2)>", page)
    assert not any("<" in cell for cell in cells)
    return [html.unescape(cell) for cell in cells]


def test_markdown_renders_as_the_names_and_figures(written):
    names = [*NAMES[:5], "`a`~~b~~\\|[c](d)"]
    for start in (0, 1):
        chosen = names[start : start + 5]
        cells = markdown_cells(written("x.md", None, samples.comparison(chosen[:2], chosen[2:])))
        assert {*chosen, "20.0%", "20.0 to 28.0%", "failed", "crashed: <b>boom</b>"} <= set(cells)
    instance, plan = samples.awkward()
    cells = markdown_cells(written("plan.md", instance, plan))
    assert {f"Plan for {instance.name}", NAMES[5], "24", "no connectivity"} <= set(cells)


def test_the_summary_gives_the_mean_range_and_how_many_are_proven(written):
    lines = written("summary.md", None, samples.comparison()).splitlines()
    assert lines[4].startswith("| quick | 20.0 to 24.0% | 20.0 to 28.0% | 0 of 1 |")
    assert lines[6].startswith("| shaky | 10.0% | 10.0% |") and lines[6].endswith("| 1 of 2 |")
    assert lines[8].startswith("Means over 2 instances, 1 with a proven optimum.") and not lines[9:]


def test_seeds_are_averaged_and_failures_and_stops_are_marked(written):
    whole = samples.comparison()
    first = whole.rows[0]
    seeds = (replace(first, throughput=60, cut_short=True), replace(first, throughput=None))
    text = written("gaps.md", None, replace(whole, rows=whole.rows + seeds))
    assert "30.0%* (1 failed)" in markdown_cells(text)


def test_latex_escapes_names(written):
    text = written("x.tex", None, samples.comparison(NAMES[:2], NAMES[3:6]))
    assert r"a\_b\$ & 20.0 to 24.0\% & 20.0 to 28.0\% & 0 of 1" in text
    assert r"\textless{}b\textgreater{}x" in text and r"a\textbar{}b" in text


@pytest.mark.skipif(
    not (shutil.which("pdflatex") and shutil.which("pdftotext")), reason="no LaTeX or Poppler"
)
@pytest.mark.parametrize("packages", ["", r"\usepackage{booktabs,graphicx}"])
def test_latex_compiles(written, tmp_path, packages):
    methods = ["[a]--b", r"\input{x}#~", '"*`']
    text = written("a.tex", None, samples.comparison(NAMES[:2], methods))
    text += written("b.tex", *samples.awkward())
    start = r"\documentclass{article}" + packages + r"\begin{document}"
    (tmp_path / "main.tex").write_text(f"{start}\n{text}\\end{{document}}", encoding="utf-8")
    run = {"cwd": tmp_path, "check": True, "capture_output": True, "text": True}
    subprocess.run(["pdflatex", "-interaction=nonstopmode", "main"], **run)
    shown = subprocess.run(["pdftotext", "main.pdf", "-"], **run).stdout
    assert all(name in shown for name in ("<b>x</b>", "=1+1", "a|b", "[a]--b", r"\input{x}#"))
