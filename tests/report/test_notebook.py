import csv
import sys
from dataclasses import asdict, replace

import pytest
from report import samples

import optopo


@pytest.mark.parametrize(
    ("kind", "part"),
    [("plan", "links"), ("plan", "routes"), ("comparison", "runs"), ("comparison", "summary")],
)
def test_a_frame_has_every_column_and_row_of_the_csv(kind, part, tmp_path):
    pytest.importorskip("pandas")
    result = samples.triangle()[1] if kind == "plan" else samples.comparison()
    optopo.write_report(result, tmp_path / "out.csv", part=part)
    header, *rows = csv.reader((tmp_path / "out.csv").read_text("utf-8").splitlines())
    frame = result.to_frame(part)
    assert list(frame.columns) == header
    assert frame.iloc[:, 0].tolist() == [row[0] for row in rows]


def test_frames_hold_numbers_and_names_as_they_are():
    pytest.importorskip("pandas")
    instance, plan = samples.awkward()
    links = plan.to_frame()
    assert "=1+1" in links.source.tolist() and links.load.sum() == 24
    simulation = optopo.simulate(instance, plan, duration=1)
    assert simulation.to_frame("links").to_dict("records") == list(map(asdict, simulation.links))
    assert simulation.to_frame().flows.sum() == simulation.flows
    with pytest.raises(optopo.InputError, match="one of links, routes"):
        plan.to_frame("nodes")


def test_without_pandas_the_error_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(optopo.InputError, match="extra 'pandas'"):
        samples.comparison().to_frame()


def test_printing_a_plan_gives_the_terminals_summary(cli):
    printed = cli("solve", "tiny-01", "--method", "route", "-o", "plan.json").out
    assert printed == f"{optopo.read_plan('plan.json')}\n" and "throughput  154.4 of" in printed


def test_names_stay_text_and_a_plan_without_its_instance_still_shows():
    _, plan = samples.awkward()
    assert "<svg" in plan._repr_html_() and "<b>x</b>" not in plan._repr_html_()
    alone = replace(plan, _made_for=None)._repr_html_()
    assert "<svg" not in alone and "24 of 25" in alone
    assert "<b>boom" not in samples.comparison()._repr_html_()


@pytest.mark.slow
def test_results_show_as_a_picture_and_a_table_in_a_real_kernel(tmp_path):
    manager = pytest.importorskip("jupyter_client.manager")
    cells = [
        "import optopo; optopo.solve(optopo.generate(nodes=8), 'heuristic')",
        "optopo.compare('tiny-01', {'own': lambda instance: {}})",
        "optopo.sweep({'k': [1, 2]}, 'tiny-01', {'own': lambda instance: {}})",
    ]
    shown = []
    with manager.run_kernel(cwd=tmp_path) as kernel:
        for cell in cells:
            reply = kernel.execute_interactive(
                cell, timeout=120, output_hook=lambda message: shown.append(message["content"])
            )
            assert reply["content"]["status"] == "ok", reply["content"]
    pages = [content["data"]["text/html"] for content in shown if "data" in content]
    assert [('role="img"' in page, "<table>" in page) for page in pages] == [(True, True)] * 3
