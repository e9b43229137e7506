"""Comparisons of instances that have profits, required demands or a budget."""

from dataclasses import replace
from pathlib import Path

import pytest

import optopo
import optopo.plot
from optopo import Demand, Instance, Link, Node
from optopo.harness.references import Evidence
from optopo.harness.tasks import INFEASIBLE

# The school's small demand is worth more than its large one, and they do not both fit.
VILLAGE = Instance(
    [Node(name) for name in ("mast", "clinic", "school")],
    [Link("mast", "clinic", 10, cost=4), Link("mast", "school", 10, cost=2)],
    [
        Demand("mast", "clinic", 1, profit=1, required=True),
        Demand("mast", "school", 9, profit=2),
        Demand("mast", "school", 3, profit=7),
    ],
    name="village",
)


def test_gaps_are_of_profit_and_a_label_outlasts_the_folder(cli):
    optopo.write(VILLAGE, "village.json")
    methods = ["greedy=heuristic", "search"]
    result = optopo.compare(VILLAGE, methods, time_limit=600, out="results")
    greedy, best = result.rows
    assert (greedy.method, greedy.throughput, greedy.profit) == ("greedy", 10, 3)
    assert (greedy.reference, greedy.gap, greedy.share) == (8, 5 / 8, 0.3)
    assert (best.status, best.throughput, result.differences[0].share.mean) == ("optimal", 4, 0.5)
    assert optopo.read_comparison("results") == result
    assert optopo.plot.convergence(result).get_ylabel() == "mean gap in profit"
    assert optopo.plot.convergence(best.plan).get_ylabel() == "profit"

    again = cli(
        "compare", "village.json", "-m", ",".join(methods), "--time-limit=600", "--output=results"
    )
    assert "Reused 2 of 2" in again.err and "are of profit" in again.out
    assert (
        "profit of 8 of 10" in cli("check", "village.json", "results/plans/village/search.json").out
    )
    assert "profit" in cli("list", "village.json").out
    cli("report", "results", "-o", "first.tex")
    assert r"\label{tab:first:summary}" in Path("first.tex").read_text()


def test_a_sweep_shows_what_each_budget_buys(cli):
    optopo.write(VILLAGE, "village.json")
    command = ("sweep", "village.json", "--vary", "budget=3,4,20", "-o", "sums")
    done = cli(*command)
    assert done.code == 0, done.err
    header, _, *rows = (" ".join(line.split()) for line in done.out.splitlines()[1:6])
    assert header == "budget Method Profit Throughput Share Served Cost Bound Gap"
    assert rows == [
        "3 search - - - - - - infeasible",
        "4 search 1 1 10.0% 1 of 3 4 1 0.0%",
        "20 search 8 4 80.0% 2 of 3 6 8 0.0%",
    ]
    assert "stroke-dasharray" in Path("sums/report.html").read_text()  # the bound
    assert "Reused 3 of 3" in cli(*command).err
    result = optopo.read_comparison("sums")
    assert result.rows[1].plan.options["time_limit"] < 10
    assert [row.status for row in result.rows] == ["infeasible", "optimal", "optimal"]
    labels = [ax.get_ylabel() for ax in optopo.plot.sweep(result).axes]
    assert labels[:3] == ["profit", "demands served", "cost"]


def test_a_method_that_misses_a_required_demand_has_no_plan_but_has_not_failed():
    def gives_up(instance):
        raise optopo.NoPlanError("nothing fits", proven=True)

    result = optopo.compare(VILLAGE, [gives_up, "search"], time_limit=600)
    assert [row.status for row in result.rows] == ["no plan", "optimal"]
    assert result.ok and result.summary[0].no_plan == 1 and "nothing fits" in str(result)


@pytest.mark.drops_a_bound
def test_a_plan_refutes_a_proof_that_there_is_none():
    evidence = Evidence(VILLAGE)
    evidence.add_bound(INFEASIBLE, "exact")
    assert evidence.reference.kind == "infeasible"
    evidence.add_plan(optopo.Plan.from_paths(VILLAGE, {"d0": ["l0"]}))
    assert evidence.reference.kind == "upper_bound" and evidence.warnings


@pytest.mark.parametrize(
    ("methods", "message"),
    [
        ("search,mine=route", "village has a budget, which mine cannot keep to"),
        ("a=search,a=exact", "2 methods are called 'a'"),
        ("search=exact", "cannot be the name of another"),
        ("mine=", "a label and a method"),
    ],
)
def test_unsuitable_methods_are_refused_before_any_run(methods, message):
    with pytest.raises(optopo.InputError, match=message):
        optopo.compare(VILLAGE, methods, budget=5)


def test_solve_without_a_plan_prints_no_json(cli):
    optopo.write(replace(VILLAGE, budget=3), "poor.json")
    done = cli("solve", "poor.json", "--json", "--time-limit", 600)
    assert (done.code, done.out) == (1, "") and "no plan can carry" in done.err
