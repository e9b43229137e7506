"""A run's history and its log, which `solve` makes of the progress reports."""

import json
import logging
import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import astuple, replace
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
from random_instances import network

import optopo
from optopo import InputError, Plan, Progress
from optopo.support.stopwatch import start_up

# The plan of the solvers below carries 100 of these 300.
INSTANCE = network("a-b", [("a", "b", 100), ("a", "b", 200)], capacity=150)
PLAN = Plan.from_paths(INSTANCE, {"d0": ["l0"]})


@pytest.fixture(autouse=True)
def clock(monkeypatch):
    now = [0.0]
    monkeypatch.setattr("optopo.support.stopwatch.perf_counter", lambda: now[0])
    return now


@pytest.fixture
def reporting(clock):
    """Make a solver that sends (throughput, bound, source) at each tick, and ends a tick later."""

    def make(reports, bound=None, tick=1.0):
        def mine(instance, progress, give_up=None):
            for throughput, upper_bound, source in reports:
                clock[0] += tick
                progress(Progress("stage", None, throughput, upper_bound, 99.0, source))
            clock[0] += tick
            return replace(PLAN, upper_bound=bound)

        return mine

    return make


def history(solver, **options):
    return [astuple(entry)[:4] for entry in optopo.solve(INSTANCE, solver, **options).history]


def test_each_improvement_is_an_entry_and_each_report_is_stamped(reporting):
    reports = [(None, 200, "lp"), (40, 200, None), (30, 250, "worse"), (100, None, "annealing")]
    heard = []
    assert history(reporting(reports, bound=150), progress=heard.append) == [
        (1, 0, 200, "lp"),
        (2, 40, 200, "stage"),
        (4, 100, 200, "annealing"),
        (5, 100, 150, "mine"),
    ]
    assert [report.seconds for report in heard] == [1, 2, 3, 4]


def test_a_silent_method_has_one_entry():
    assert history(lambda instance: PLAN) == [(0, 100, None, "<lambda>")]
    assert history(lambda instance: {}) == [(0, 0, None, "<lambda>")]


def test_nonsense_is_left_out_and_hides_nothing(reporting):
    nonsense = [math.nan, math.inf, -1, "many", 10**400, 290, True]
    reports = [(figure, figure, "wrong") for figure in nonsense]
    reports += [(np.float32(60.1), None, "\x1b[2J"), (np.int64(70), 5, 7), (100 + 1e-14, 90, "")]
    entries = history(reporting(reports))
    assert entries == [(8, 60.1, None, "\\x1b[2J"), (9, 70, None, "7"), (10, 100, None, "stage")]
    assert {type(entry[1]) for entry in entries} <= {float, int}


def test_a_bound_that_proves_wrong_is_dropped(reporting):
    reports = [(50, 200, "lp"), (50, 80, "wrong"), (100, 200, "annealing"), (100, 180, "lp")]
    assert history(reporting(reports, bound=180)) == [
        (1, 50, 200, "lp"),
        (3, 100, 200, "annealing"),
        (4, 100, 180, "lp"),
    ]


def test_throughput_that_is_given_up_stays_in_the_history(reporting):
    assert history(reporting([(110, 150, "best")], 150), give_up=10) == [(1, 110, 150, "best")]


def test_time_never_runs_back_and_a_warm_up_does_not_count(clock):
    def mine(instance, progress):
        with start_up():
            clock[0] += 30
            progress(Progress("early", throughput=10))
        clock[0] += 1
        return PLAN

    mine.prepare = lambda progress: progress(Progress("warm-up", throughput=50))
    assert history(mine) == [(1, 10, None, "early"), (1, 100, None, "mine")]


@pytest.mark.parametrize("run_length", [1, 100])
def test_a_long_history_is_thinned(reporting, run_length):
    reports = [(step / 30, None, "ab"[step // run_length % 2]) for step in range(1, 3001)]
    entries = history(reporting(reports))
    assert 50 < len(entries) <= 451
    assert (entries[0][0], entries[-1][:2]) == (1, (3000, 100))
    assert run_length == 1 or {*range(100, 3000, 100)} <= {entry[0] for entry in entries}


def test_threads_may_report_at_once():
    def mine(instance, progress):
        with ThreadPoolExecutor(4) as pool:
            list(pool.map(progress, (Progress("s", None, n / 4) for n in range(401))))
        return PLAN

    entries = history(mine)
    assert entries[-1][1:] == (100, None, "s")
    assert all(before[1] < after[1] for before, after in pairwise(entries))


def test_the_log_has_each_source_a_line_now_and_then_and_the_end(reporting, caplog):
    reports = [(10 * step, 200, "a") for step in range(1, 8)] + [(80, 200, "b"), (100, 200, "b")]
    inner = reporting(reports, bound=200, tick=0.03125)
    with caplog.at_level(logging.INFO, "optopo"):
        optopo.solve(INSTANCE, lambda i, progress: optopo.solve(i, inner, progress=progress))
    assert caplog.messages == [
        "      Time      Incumbent          Bound      Gap  Source",
        "   0.031 s          10.00         200.00   95.00%  a",
        "   0.156 s          50.00         200.00   75.00%  a",
        "   0.250 s          80.00         200.00   60.00%  b",
        "   0.281 s         100.00         200.00   50.00%  b",
    ]


def test_a_bound_alone_is_stamped_and_logged(monkeypatch, caplog):
    def prove(instance, time_limit, progress):
        progress(Progress("lp", upper_bound=200))
        return 150

    monkeypatch.setattr("optopo_solvers.services.upper_bound", prove)
    heard = []
    with caplog.at_level(logging.INFO, "optopo"):
        assert optopo.upper_bound(INSTANCE, progress=heard.append) == 150
    assert [line.split()[3] for line in caplog.messages[1:]] == ["200.00", "150.00"]
    assert heard[0].seconds == 0


def chatty(instance):
    log = logging.getLogger("optopo")
    log.debug("back end\n\x1b[2J")
    log.warning("warning: careful")
    return {}


@pytest.mark.parametrize(("flag", "lines"), [("--verbose", 3), ("-vv", 5)])
def test_verbose_prints_the_log_beside_the_json(cli, monkeypatch, flag, lines):
    monkeypatch.setattr("pkgutil.resolve_name", lambda name: chatty)
    outcome = cli("solve", "tiny-01", "--method", "some:chatty", flag, "--json")
    assert json.loads(outcome.out)["history"][0]["source"] == "some:chatty"
    assert len(outcome.err.splitlines()) == lines and "\x1b" not in outcome.err
    assert (outcome.err.count("careful"), outcome.err.count("Incumbent")) == (1, 1)
    assert logging.getLogger("optopo").handlers == []


def test_a_history_is_saved_but_is_no_part_of_equality(reporting, tmp_path):
    plan = optopo.solve(INSTANCE, reporting([(40, 200, "a")], bound=150))
    optopo.write(plan, tmp_path / "plan.json")
    assert optopo.read_plan(tmp_path / "plan.json").history == plan.history != ()
    assert replace(plan, history=()) == plan


GOOD = {"seconds": 1, "throughput": 5, "source": "a"}


@pytest.mark.parametrize(
    ("entries", "cause"),
    [
        ("soon", "history must be a list"),
        ([3], r"history\[0\]: expected an object"),
        ([GOOD | {"source": None}], "'source' is missing"),
        ([GOOD | {"upper_bound": "9"}], "upper_bound must be a number"),
        ([GOOD | {"seconds": -1}], "seconds must not be negative"),
        ([GOOD, GOOD | {"seconds": 0}], "in the order of its seconds"),
    ],
)
def test_a_damaged_history_is_refused(entries, cause, tmp_path):
    optopo.write(PLAN, file := Path(tmp_path, "plan.json"))
    file.write_text(json.dumps(json.loads(file.read_text()) | {"history": entries}))
    with pytest.raises(InputError, match=cause):
        optopo.read_plan(file)
