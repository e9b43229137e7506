from dataclasses import replace
from xml.etree import ElementTree

import protected_plans
import pytest
from report import samples
from report.samples import NAMES

import optopo
from optopo import InputError, SolverError, plot
from optopo.harness import Comparison
from optopo.report import write_report
from optopo.report.comparison import charts

pytestmark = pytest.mark.slow

Figure = pytest.importorskip("matplotlib.figure").Figure


@pytest.fixture
def ax():
    return Figure().add_subplot()


def svg_texts(path):
    return {text.text for text in ElementTree.parse(path).iterfind(".//{*}text")}


def points(ax):
    return {(x, round(y)) for line in ax.lines for x, y in line.get_xydata().round(6)}


def test_the_network_is_drawn_in_the_sites_own_coordinates(ax):
    assert plot.network(*samples.triangle(), ax=ax) is ax
    assert {text.get_text(): tuple(text.xy) for text in ax.texts[1:]} == {
        "a": pytest.approx((0, 0)),
        "b": pytest.approx((3, 4)),
        "c": pytest.approx((6, 0)),
    }
    assert ax.get_ylim()[0] < 0 and ax.get_ylim()[1] > 4
    assert ax.get_title() == "triangle: custom carries 9.5 of 12.5"


def test_without_axes_a_pyplot_figure_is_made():
    pyplot = pytest.importorskip("matplotlib.pyplot")
    pyplot.switch_backend("agg")
    made = [plot.network(samples.triangle()[0]), plot.gaps(samples.comparison())]
    assert [pyplot.figure(number) for number in pyplot.get_fignums()[-2:]] == [
        a.figure for a in made
    ]
    assert made[0].get_title() == "triangle"
    pyplot.close("all")


@pytest.mark.parametrize(
    ("demand", "title", "bold"),
    [
        ("d0", "and its path", "abc"),
        ("d3", "capacity or interfaces", "abc"),
        ("d2", "no connectivity", "ca"),
    ],
)
def test_a_demand_can_be_picked_out(ax, demand, title, bold):
    plot.network(*samples.triangle(), demand=demand, ax=ax)
    assert ax.get_title().endswith(title)
    assert "".join(text.get_text() for text in ax.texts if text.get_weight() == "bold") == bold


def test_bad_arguments_are_refused(ax):
    instance, plan = samples.triangle()
    with pytest.raises(InputError, match="no demand 'd9'"):
        plot.network(instance, plan, demand="d9", ax=ax)
    with pytest.raises(SolverError, match="throughput"):
        plot.network(instance, replace(plan, throughput=12), ax=ax)
    with pytest.raises(InputError, match="expected an Instance"):
        plot.network(plan, instance, ax=ax)
    with pytest.raises(InputError, match="expected a Comparison"):
        plot.gaps(plan, ax=ax)


def test_gaps_are_filled_hollow_or_crosses(ax):
    plot.gaps(samples.comparison(), ax=ax)
    assert {(20, 0), (0, 0), (10, 0), (28, 1), (10, 1)} < points(ax)
    hollow = [line.get_xdata()[0] for line in ax.lines if line.get_mfc() == "#ffffff"]
    assert hollow == pytest.approx([28, 10])
    (cross,) = (line for line in ax.lines if line.get_marker() == "x")
    assert (cross.get_xdata()[0], "failed") == (
        ax.get_xticks()[-1],
        ax.get_xticklabels()[-1].get_text(),
    )


def test_time_is_logarithmic_and_has_a_place_for_zero(ax):
    plot.gap_against_time(samples.comparison(), ax=ax)
    assert ax.get_xscale() == "log"
    means = {(0.001, 24), (2, 5)}
    assert points(ax) == {(0.001, 20), (0.001, 28), (2, 0), (2, 10), (1e-5, 10), *means}


def test_the_profile_counts_instances_near_the_best_plan(ax):
    plot.performance_profile(samples.comparison(), ax=ax)
    quick, good, shaky = (line.get_xydata().round(6).tolist() for line in ax.lines[:3])
    assert quick[:-1] == [[0, 0], [20, 0], [20, 100]]
    assert good[:-1] == [[0, 100]]
    assert shaky[:-1] == [[0, 0], [10, 0], [10, 50]]


def test_seeds_share_their_instances_weight_in_the_profile():
    whole = samples.comparison()
    rows = (*whole.rows, replace(whole.rows[0], seed=1, throughput=100))
    line = charts.profile(replace(whole, rows=rows)).series[0].line
    assert (line[0][1], line[-1][1]) == (25, 100)


def test_methods_differ_in_shape_as_well_as_colour():
    series = charts.gaps(samples.comparison()).series
    assert len({each.shape for each in series}) == len({each.colour for each in series}) == 3


@pytest.mark.parametrize(
    ("suffix", "start"), [("png", b"\x89PNG"), ("PDF", b"%PDF"), ("svg", b"<?xml")]
)
def test_pictures_are_of_their_format_and_reproducible(tmp_path, suffix, start):
    instance, plan = samples.awkward()
    paths = [tmp_path / f"{name}.{suffix}" for name in "ab"]
    for path in paths:
        write_report(plan, path, instance=instance)
    assert paths[0].read_bytes().startswith(start)
    assert paths[0].read_bytes() == paths[1].read_bytes()
    assert b"/Type3" not in paths[0].read_bytes()


def test_names_stay_text(tmp_path):
    instance, plan = samples.awkward()
    write_report(plan, tmp_path / "plan.svg", instance=instance)
    assert set(NAMES) <= svg_texts(tmp_path / "plan.svg")
    write_report(samples.comparison([NAMES[0], "$a$"], NAMES[4:]), tmp_path / "all.svg")
    titles = {"Gap by instance", "Gap against time", "Performance profile"}
    assert {NAMES[0], "$a$", *NAMES[4:], *titles} <= svg_texts(tmp_path / "all.svg")


def test_one_chart_can_be_saved_alone(tmp_path):
    write_report(samples.comparison(), tmp_path / "profile.svg")
    texts = svg_texts(tmp_path / "profile.svg")
    assert "Performance profile" in texts and "Gap by instance" not in texts


def test_nothing_and_failures_alone_can_be_drawn(tmp_path):
    empty, whole = optopo.Instance([], name="void"), samples.comparison()
    for result, title in [
        (optopo.Plan.from_paths(empty, {}), "void: custom carries 0 of 0"),
        (Comparison(rows=(), references=()), "Gap by instance"),
        (replace(whole, rows=whole.rows[-1:]), "failed"),
    ]:
        write_report(result, tmp_path / "x.svg", instance=empty)
        assert title in svg_texts(tmp_path / "x.svg")


def test_the_key_to_kinds_of_gap_does_not_read_as_more_methods(tmp_path):
    write_report(samples.comparison(), tmp_path / "gaps.svg")
    keys = {
        "filled: gap to a proven optimum",
        "hollow: gap to a bound, with a bar from the gap to the best plan",
        "failed run",
    }
    assert keys <= svg_texts(tmp_path / "gaps.svg")


def with_history(plan, *entries, **changes):
    history = tuple(optopo.HistoryEntry(*entry, "search") for entry in entries)
    return replace(plan, history=history, seconds=10, **changes)


def test_a_plan_converges_in_steps_with_its_bound_dashed(ax):
    old = samples.triangle()[1]
    plan = with_history(old, (0.1, 0, 12), (1, 6, 12), (2, 9.5, 10), upper_bound=10)
    assert plot.convergence([plan, old], ax=ax) is ax
    incumbent, bound, without_history = ax.lines[:3]
    assert incumbent.get_xydata().tolist() == [[1, 6], [2, 6], [2, 9.5], [12.5, 9.5]]
    assert (bound.get_linestyle(), list(bound.get_ydata())) == ("--", [12, 12, 12, 12, 10, 10])
    assert set(without_history.get_ydata()) == {9.5}
    labels = [text.get_text() for text in ax.get_legend().get_texts()]
    assert {"custom", "custom-2", "dashed: upper bound"} <= set(labels)


def test_a_comparison_converges_from_when_every_run_has_a_plan():
    plan, result = samples.triangle()[1], samples.comparison()
    courses = {1: [(1, 50, None), (4, 100, None)], 4: [(0.5, 100, None), (3, 180, None)]}
    rows = [
        replace(row, plan=with_history(plan, *courses[at])) if at in courses else row
        for at, row in enumerate(result.rows)
    ]
    quick, good, shaky = charts.convergence(replace(result, rows=tuple(rows))).series
    assert good.line[::2] == [(1, 50), (3, pytest.approx(30)), (4, pytest.approx(5))]
    assert quick.line[0] == (0.001, pytest.approx(24))
    assert (shaky.dots[0].sign, good.dots[0].sign) == ("†", "")


@pytest.mark.parametrize("given", [[], "plan.json", None, {"a": 1}])
def test_only_plans_and_comparisons_converge(given):
    with pytest.raises(InputError, match="expected a Plan, several or a Comparison"):
        plot.convergence(given)


def test_a_protected_demand_is_drawn_with_both_paths(ax):
    plot.network(protected_plans.TOWN, protected_plans.PLAN, demand="care", ax=ax)
    assert ax.get_title() == "town: protected demand care and its two paths"
    bold = {text.get_text() for text in ax.texts if text.get_weight() == "bold"}
    assert bold == {"gate", "north", "south", "clinic"}
