from itertools import pairwise

import oracle
import pytest
from hypothesis import given
from hypothesis import strategies as st
from random_instances import instances, network, rescaled
from reference import REFERENCE

import optopo
from optopo import Demand, Instance, Link, Node
from optopo_solvers import problem

ROLLOUTS = ("route", "index", "integrated")
METHODS = ("heuristic", *ROLLOUTS)


def links_by_demand(plan):
    return {route.demand: list(route.links) for route in plan.routes}


def throughputs(instance):
    return [optopo.solve(instance, method).throughput for method in METHODS]


@pytest.mark.parametrize("name", [name for name in REFERENCE if "heuristic" in REFERENCE[name]])
def test_reference_values(name):
    instance = optopo.read(name)
    expected = {method: value for method, value in REFERENCE[name].items() if method in METHODS}
    assert {method: optopo.solve(instance, method).throughput for method in expected} == expected


@pytest.mark.parametrize("method", METHODS)
@given(instances(nodes=10, demands=12), st.integers(1, 5))
def test_kernel_equals_oracle(method, instance, k):
    assert links_by_demand(optopo.solve(instance, method, k=k)) == oracle.solve(instance, method, k)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", ["duplex-01", "duplex-05", "small-02"])
def test_kernel_equals_oracle_on_bundled_instances(name, method):
    instance = optopo.read(name)
    assert links_by_demand(optopo.solve(instance, method)) == oracle.solve(instance, method)


@given(instances())
def test_rollouts_lie_between_heuristic_and_optimum(instance):
    heuristic, *rollouts = throughputs(instance)
    assert heuristic <= min(rollouts) <= max(rollouts) <= oracle.optimum(instance)


@given(instances(nodes=10, demands=12), st.sampled_from([-9, -3, 1, 9]), st.sampled_from(METHODS))
def test_the_unit_changes_no_route(instance, exponent, method):
    other = rescaled(instance, exponent)
    assert optopo.solve(instance, method).routes == optopo.solve(other, method).routes


@pytest.mark.parametrize("method", ROLLOUTS)
@pytest.mark.parametrize("name", ["paper-02", "paper-07", "medium-04"])
def test_threads_change_no_route(name, method):
    plans = [optopo.solve(optopo.read(name), method, threads=threads) for threads in (1, 2, 5)]
    assert plans[0].routes == plans[1].routes == plans[2].routes


def test_figure_1_of_the_paper():
    instance = network(
        "1-2 2-4 3-4 3-5 4-5 5-8 1-6 6-7 7-8",
        [("3", "8", 6), ("1", "8", 5), ("4", "5", 3), ("3", "7", 2)],
    )
    paths = ["-".join(route.path) for route in optopo.solve(instance, "heuristic").routes]
    assert paths == ["3-5-8", "1-6-7-8", "4-3-5", "3-4-2-1-6-7"]


def test_only_reordering_helps_when_the_first_demand_takes_every_interface():
    # The point of the paper's Fig. 2: the only path from 1 to 2 uses up a, b and c.
    instance = network(
        "1-a a-b b-c c-2 3-a a-4 5-b b-6 7-c c-8",
        [("1", "2", 5), ("3", "4", 5), ("5", "6", 5), ("7", "8", 5)],
    )
    assert throughputs(instance) == [5, 5, 15, 15]


def test_only_path_choice_helps_when_the_first_path_shuts_out_the_other_demand():
    # The point of Fig. 3. Each demand has two paths, and its first crosses both of the other's.
    instance = network(
        "1-a a-p p-b b-2 1-c c-q q-r r-2 3-a a-u u-c c-4 3-b b-v v-w w-4",
        [("1", "2", 5), ("3", "4", 5)],
        interfaces=1,
        link_model="directed",
    )
    assert throughputs(instance) == [5, 10, 5, 10]


def test_a_duplex_walk_through_a_node_twice_is_no_path():
    # v has one free interface, so s-v and v-t cannot both be formed, however one goes round.
    edges, demands = "s-v v-t v-a a-b b-v", [("s", "t", 1)]
    shut = network(edges, demands, interfaces={"v": 3}, fixed="v-a a-b b-v")
    assert throughputs(shut) == [0, 0, 0, 0]

    detour = " s-p p-q q-r r-u u-w w-t"
    plan = optopo.solve(
        network(edges + detour, demands, interfaces={"v": 3}, fixed="v-a a-b b-v"), "heuristic"
    )
    assert "".join(plan.routes[0].path) == "spqruwt"


def test_decimals_add_up_as_typed():
    instance = network("a-b", [("a", "b", 0.1), ("a", "b", 0.2)], capacity=0.3)
    assert throughputs(instance) == [0.3] * 4


def test_numbers_too_fine_for_64_bits_round_towards_feasible():
    sizes = [1e6 / 3, 1e6 / 3, 1e6 / 3 + 1e-9, 1e-7 / 3]
    instance = network("a-b", [("a", "b", size) for size in sizes], capacity=1e6)
    plan = optopo.solve(instance, "integrated")
    assert plan.blocked == ("d1",)


def test_paths_longer_than_the_table_is_wide(monkeypatch):
    monkeypatch.setattr(problem, "_PATH_TABLE_CELLS", 1)
    names = [str(number) for number in range(200)]
    links = [Link(*pair, 1) for pair in pairwise(names)]
    instance = Instance([Node(name) for name in names], links, [Demand("0", "199", 1)])
    assert throughputs(instance) == [1] * 4


@pytest.mark.parametrize("method", ROLLOUTS)
def test_a_time_limit_finishes_with_the_heuristic(method):
    plan = optopo.solve(optopo.read("large-01"), method, time_limit=0.001)
    assert plan.cut_short
    assert plan.throughput >= REFERENCE["large-01"]["heuristic"]
    assert not optopo.solve(optopo.read("tiny-01"), method, time_limit=60).cut_short


def test_long_runs_report_progress_and_ctrl_c_keeps_the_plan():
    reports = []

    def interrupt(progress):
        reports.append(progress)
        if progress.throughput:
            raise KeyboardInterrupt

    with pytest.raises(optopo.Interrupted) as stop:
        optopo.solve(optopo.read("large-01"), "integrated", progress=interrupt)
    assert reports[-1].stage == "integrated"
    assert stop.value.plan.cut_short
    assert stop.value.plan.throughput >= REFERENCE["large-01"]["heuristic"]
