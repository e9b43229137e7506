"""The schedule that users run, on a clock that moves only when work is done."""

import logging
from dataclasses import replace

import pytest
from random_instances import with_any_numbers
from reference import REFERENCE, suite

import optopo
from optopo.methods.tuning import PHASES, Tuning
from optopo_solvers import clock
from optopo_solvers.annealing import cost, population
from optopo_solvers.control import bounders, improvers, solve
from optopo_solvers.control.driver import Driver
from optopo_solvers.control.options import Options
from optopo_solvers.control.schedule import Scheduler
from optopo_solvers.control.state import SolverState
from optopo_solvers.control.steps import Phase, Schedule, Stage, Step
from optopo_solvers.exchange import cost as exchange
from optopo_solvers.exchange.split_flow import SplitFlow
from optopo_solvers.incumbent import Incumbent
from optopo_solvers.problem import Problem
from optopo_solvers.provers.portfolio import Portfolio
from optopo_solvers.run import Run

SECONDS_A_ROUND, SECONDS_A_SWEEP = 1e-5, 2e-4


class FakeClock:
    now = 0.0

    def advance(self, seconds):
        self.now += seconds


@pytest.fixture
def fake_clock(monkeypatch):
    """Rounds and sweeps take time, and a prover takes all that it gets and proves nothing."""
    optopo.solve(optopo.read("tiny-07"), iterations=10)
    fake = FakeClock()

    def on_the_clock(kernel):
        def timed(*arguments):
            fake.advance(SECONDS_A_ROUND * max(rounds := kernel(*arguments), 1))
            return rounds

        return timed

    def sweeps_on_the_clock(flow, sweeps, count=SplitFlow.count_sweeps):
        fake.advance(SECONDS_A_SWEEP * sweeps)
        count(flow, sweeps)

    monkeypatch.setattr(clock, "perf_counter", lambda: fake.now)
    monkeypatch.setattr(population, "anneal", on_the_clock(population.anneal))
    monkeypatch.setattr(cost, "minimise", on_the_clock(cost.minimise))
    monkeypatch.setattr(exchange, "anneal_topology", on_the_clock(exchange.anneal_topology))
    monkeypatch.setattr(SplitFlow, "count_sweeps", sweeps_on_the_clock)
    monkeypatch.setattr(Portfolio, "prove", lambda self, *_, **__: fake.advance(self.run.remaining))
    return fake


def names(instance, method="search", **options):
    instance = optopo.read(instance) if isinstance(instance, str) else instance
    stages, _ = Scheduler(Problem(instance), Options(method, **options)).schedule()
    return [phase.name for stage in stages for step in stage.steps for phase in step.phases]


def test_every_improver_that_applies_is_tried_at_any_size():
    directed = {"annealing", "link exchange", "rounding"}
    race = {phase.name for phase in improvers.RACE}
    for name in ("tiny-01", "paper-01", "large-01"):
        assert race & set(names(name)) == race & set(names(name, "exact")) == directed
    for nodes in (8, 300):
        mesh = optopo.generate(nodes=nodes, duplex=True)
        assert race - set(names(mesh)) == {"budget exchange", "connectivity exchange"}
        assert race - set(names(replace(mesh, budget=5))) == {"connectivity exchange"}


def test_a_run_in_rounds_has_no_bound_that_works_until_a_deadline():
    timed_only = set(names("small-01")) - set(names("small-01", iterations=100))
    assert timed_only == {"branching bound", "provers", "cut bound"}


def test_the_phases_that_can_be_skipped_are_those_of_the_schedule():
    town = optopo.read("rooftops-01")
    cases = [*map(optopo.read, ("small-01", "large-01")), town, replace(town, budget=100)]
    cases.append(optopo.generate(nodes=8, demands=50))
    cases.append(replace(town, demands=[replace(d, protected=True) for d in town.demands]))
    found = {name for instance in cases for name in names(instance)}
    found |= set(names(town, previous=optopo.solve(town, "heuristic")))
    assert found - {"warm start"} == set(PHASES)
    for method in ("search", "exact"):
        assert not any(names(instance, method, skip=PHASES) for instance in cases)


@pytest.mark.parametrize("method", ["search", "exact"])
def test_with_every_phase_skipped_the_plan_is_empty_and_valid(method):
    plan = optopo.solve(optopo.read("tiny-01"), method, skip=PHASES)
    assert (plan.throughput, plan.status, plan.upper_bound > 0) == (0, "feasible", True)


def test_skip_takes_the_names_of_the_log_and_lists_them_for_any_other(cli):
    arguments = ("solve", "tiny-01", "--iterations", 100, "-v")
    log = cli(*arguments, "--skip", "Link-Exchange", "--skip", "route, index").err
    assert "No link exchange: it is skipped on request." in log
    assert [name for name in ("route", "link exchange", "integrated") if f"-- {name}" in log] == [
        "integrated"
    ]
    refused = cli(*arguments, "--skip", "polish")
    assert refused.code == 2
    assert all(name in " ".join(refused.err.split()) for name in ("--skip", "'polish'", *PHASES))


def test_the_tuning_is_that_of_one_run():
    def routing(**changes):
        options = Options(iterations=3000, tuning=replace(Tuning(), **changes))
        return solve(optopo.read("paper-01"), options, lambda _: None)[0].routing

    assert routing() != routing(initial_temperature=0.1) != routing() == routing()


@pytest.mark.parametrize("seed", [83, 213, 227, 1, 2])
def test_a_budget_that_cannot_bind_changes_nothing(seed):
    instance = with_any_numbers(seed, nodes=12, demands=40)
    free, capped = (
        optopo.solve(each, iterations=1500) for each in (instance, replace(instance, budget=1e9))
    )
    assert (free.routes, free.upper_bound) == (capped.routes, capped.upper_bound)
    assert [entry.source for entry in free.history] == [entry.source for entry in capped.history]


def test_a_routing_without_a_required_demand_wins_no_turn():
    mesh = optopo.read("shapes-mesh-36")
    plan = optopo.solve(mesh, "heuristic")
    needed = {route.demand for route in plan.routes[::2]}
    demands = [replace(demand, required=demand.id in needed) for demand in mesh.demands]
    incumbent = Incumbent(Problem(replace(mesh, demands=demands, budget=0.8 * plan.cost)))
    for phase in improvers.RACE[2:]:
        assert phase.action(SolverState(incumbent), Run(rounds=1000)) <= incumbent.profit


def drive(stages, run, threads=1):
    state = SolverState(Incumbent(Problem(optopo.read("tiny-01"))), Options(threads=threads))
    Driver(state, run).follow(Schedule(stages))


def alone(name, action, share=1.0, **more):
    return Step([Phase(name, action)], "for the test", share, **more)


@pytest.mark.parametrize(
    ("results", "later_turns"),
    [
        ({"a": [90], "b": [100, 0], "c": [50]}, "b"),
        ({"a": [99, 102, 0], "b": [100, 101], "c": [50]}, "baa"),
    ],
)
def test_close_improvers_have_a_runoff_and_the_best_has_the_final(results, later_turns):
    turns, results = [], {name: iter(profits) for name, profits in results.items()}

    def action(state, run):
        turns.append(run.name)
        return next(results[run.name])

    race = [Phase(name, action) for name in results]
    steps = [Step(race, "", 0.1, among=among) for among in ("all", "close", "best")]
    drive([Stage("search", steps)], Run(rounds=1000))
    assert "".join(turns) == f"abc{later_turns}"


def test_a_leader_that_works_from_scratch_has_no_runoff():
    turns = []

    def action(state, run):
        turns.append(run.name)
        return 100 - len(turns)

    race = [Phase("a", action, from_scratch=True), Phase("b", action)]
    steps = [Step(race, "", 0.1, among=among) for among in ("all", "close", "best")]
    drive([Stage("search", steps)], Run(rounds=1000))
    assert turns == ["a", "b", "a"]


def test_the_phases_of_a_step_start_from_the_same_plan():
    starts = []
    phases = [improvers.HEURISTIC, Phase("second", lambda state, _: starts.append(state.start))]
    drive([Stage("search", [Step(phases, ""), Step(phases[1:], "")])], Run())
    assert [bool(start) for start in starts] == [False, True]


def test_each_phase_gets_its_share_of_the_seconds_and_the_rounds(fake_clock):
    budgets = {}

    def using(share):
        def action(state, run):
            budgets[run.name] = pytest.approx((run.remaining, run.rounds), abs=1e-3)
            run.spend(share * run.rounds)
            fake_clock.advance(share * run.remaining)

        return action

    throughput = [
        alone("ends early", using(0.5), 0.5),
        alone("beside", using(1), 0.5, background=True),
        alone("beside until the end", using(0), 1, background=True),
        alone("overruns", using(1.1), rounds=10),
        alone("too late", using(0)),
        alone("required", using(0), required=True),
    ]
    cost_stage = Stage("cost", [alone("cost", using(0))], seconds=12)
    drive([Stage("search", throughput, 0.8), cost_stage], run := Run(100, rounds=1000))
    assert budgets == {
        "ends early": (40, 400),
        "beside": (15, 150),
        "beside until the end": (22.5, 225),
        "overruns": (45, 10),
        "required": (0, 439),
        "cost": (12, 639),
    }
    assert run.hurried


def test_a_failure_in_the_background_is_not_lost():
    stage = Stage("search", [alone("faulty", lambda *_: 1 / 0, background=True, required=True)])
    with pytest.raises(ZeroDivisionError):
        drive([stage], Run(threads=2), threads=2)


@pytest.mark.parametrize("name", [*suite("tiny")[:2], *suite("duplex")[:2], "small-02"])
def test_a_timed_search_finds_small_optima(name, fake_clock):
    plan = optopo.solve(optopo.read(name), time_limit=3 if "small" in name else 0.6, threads=1)
    assert plan.throughput == REFERENCE[name]["optimum"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "limit", "most_gap"), [("paper-02", 1.5, 0.04), (None, 0.1, 0.05)]
)
def test_a_timed_search_uses_its_time_and_certifies_a_small_gap(name, limit, most_gap, fake_clock):
    instance = optopo.read(name) if name else optopo.generate(seed=1, nodes=90)  # a large one
    plan = optopo.solve(instance, time_limit=limit, threads=1)
    assert 0.95 * limit < fake_clock.now < limit + 0.03
    assert (plan.gap < most_gap, plan.cut_short) == (True, False)


@pytest.mark.parametrize("method", ["search", "exact"])
def test_cost_keeps_its_share_of_a_run_that_proves_nothing(method, fake_clock, monkeypatch):
    began = []
    bound = bounders.COST_BOUND._replace(action=lambda *_: began.append(fake_clock.now))
    monkeypatch.setattr(bounders, "COST_BOUND", bound)
    monkeypatch.setattr(Portfolio, "warm_up", lambda _: None)
    options = {"time_limit": 0.5, "cost_time": 0.2, "threads": 1, "backend": "cbc"}
    plan = optopo.solve(optopo.read("tiny-02"), method, **options)
    assert began == [pytest.approx(0.3 if method == "search" else 0.4, abs=0.01)]
    assert (plan.status, plan.cut_short) == ("feasible", method == "exact")


@pytest.mark.parametrize("options", [{"time_limit": 1e6}, {"iterations": 10**9, "threads": 1}])
def test_max_gap_ends_a_search(options):
    plan = optopo.solve(optopo.read("paper-02"), max_gap=0.08, **options)
    assert (0 < plan.gap <= 0.08, plan.status, plan.cut_short) == (True, "feasible", False)


@pytest.mark.slow
def test_max_gap_ends_a_proof_that_is_out_of_reach():
    plan = optopo.solve(optopo.read("medium-04"), "exact", max_gap=0.08, time_limit=1e6)
    assert (0 < plan.gap <= 0.08, plan.status, plan.cut_short) == (True, "feasible", False)


def test_exact_honours_its_seed():
    instance = optopo.read("paper-02")
    one, again, other = (
        optopo.solve(instance, "exact", max_gap=0.11, seed=seed, threads=1) for seed in (1, 1, 2)
    )
    assert one.routes == again.routes != other.routes


def test_the_log_lists_the_phases_and_every_improvement_is_reported(caplog):
    reports = []
    with caplog.at_level(logging.INFO, "optopo"):
        plan = optopo.solve(optopo.read("paper-02"), iterations=20_000, progress=reports.append)
    assert caplog.text.index("annealing, link exchange, rounding") < caplog.text.index("-- heur")
    assert "No electrical exchange: it needs duplex links." in caplog.text
    assert "-- results: annealing " in caplog.text
    assert "-- no polishing: the gap is too large for it yet" in caplog.text
    assert "rounds, for the final, since its plan of" in caplog.text
    gains = [report for report in reports if report.source]
    assert {"heuristic", "index", "linear bound"} <= {report.source for report in gains}
    assert [r.throughput for r in gains] == sorted(r.throughput for r in gains)
    assert (gains[-1].throughput, gains[-1].upper_bound) == (plan.throughput, plan.upper_bound)
    assert "[highs]" not in caplog.text


@pytest.mark.parametrize("backend", ["cpsat", "cbc", "highs"])
def test_each_back_end_proves_an_optimum_and_its_own_log_can_be_had(backend, caplog):
    with caplog.at_level(logging.DEBUG, "optopo"):
        plan = optopo.solve(
            optopo.read("tiny-02"), "exact", backend=backend, cost_time=0, seed=2**40
        )
    assert (plan.status, plan.throughput, plan.proved_by) == ("optimal", 234.13, backend)
    banner = {"cpsat": "Starting CP-SAT", "cbc": "Welcome to the CBC", "highs": "MIP"}[backend]
    assert f"[{backend}] {banner}" in caplog.text
