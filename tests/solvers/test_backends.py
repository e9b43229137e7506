"""Every back end against brute force, on ordinary numbers and on those that strain solvers."""

import os
import pickle
import subprocess
import sys
from dataclasses import replace
from functools import cache, partial
from pathlib import Path

import oracle
import pulp
import pytest
from random_instances import (
    random_instance,
    solvable,
    with_any_numbers,
    with_long_decimals,
    with_protected_demands,
    with_protection,
)

import optopo
from optopo.plan.records import objective_of
from optopo_solvers.incumbent import Incumbent
from optopo_solvers.problem import Problem
from optopo_solvers.provers.data import LinearObjective
from optopo_solvers.provers.portfolio import backend_class
from optopo_solvers.provers.stages import ObjectiveStage

pytestmark = pytest.mark.slow

EXAMPLES = int(os.environ.get("OPTOPO_EXAMPLES", "40"))
INSTALLED = pulp.listSolvers(onlyAvailable=True)
OTHERS = [
    pytest.param(
        name, marks=pytest.mark.skipif(name not in INSTALLED, reason=f"{name} is not installed")
    )
    for name in ("SCIP_PY", "GLPK_CMD")
]


@cache
def solved_by_brute_force():
    # The first one's optimum was lost to CBC's tableau cuts when capacities had six digits.
    instances = [
        with_long_decimals(random_instance(36795)),
        *map(solvable, range(EXAMPLES)),
        *map(with_protected_demands, range(EXAMPLES // 2)),
    ]
    records = (Incumbent(Problem(instance)) for instance in instances)
    return [(r, oracle.optimum(r.problem.instance)) for r in records if r.routable]


def case(incumbent, number, stepwise):
    """The start is none, one or all of the routes of a quick plan."""
    problem = incumbent.problem
    has_rules = problem.required or problem.protected or problem.instance.budget is not None
    method = "search" if has_rules else "heuristic"
    quick = problem.routing(optopo.solve(problem.instance, method, iterations=300, cost_time=0))
    routes = [(d, path) for d, path in quick.items() if d in incumbent.routable]
    start = dict(routes[: (0, 1, 99, 99, 1)[number % 5]]) | {d: quick[d] for d in problem.required}
    stage = ObjectiveStage(incumbent)
    return (stage.data, stage.aim, []), start, stepwise


@cache
def lesser_cases():
    """Each kind of wish under a floor of throughput, from the worst plan, with the best value."""
    cases = []
    for seed in range(EXAMPLES // 2):
        instance = with_any_numbers(seed, nodes=5, demands=4, density=1.6)
        if seed % 5 == 4:
            instance = with_protection(replace(instance, demands=instance.demands[:3]), seed)
        incumbent = Incumbent(Problem(instance))
        problem, stage = incumbent.problem, ObjectiveStage(incumbent)
        plans = (
            optopo.Plan.from_paths(problem.instance, p.paths, protection=p.second)
            for p in oracle.every_plan(problem.instance)
        )
        routings = [r for r in map(problem.routing, plans) if r.keys() <= incumbent.routable]
        data = replace(stage.data, old_paths=routings[len(routings) // 2])
        links = {arc.link for arc in data.arcs.values()} - data.fixed_links
        aim = [
            LinearObjective(
                "unformed",
                {k: incumbent.problem.costs[k] for k in links if incumbent.problem.costs[k]},
            ),
            LinearObjective("unmoved", dict.fromkeys(data.old_paths, 1)),
        ][seed % 3 == 0]
        floor = max(map(problem.profit_of, routings)) * (7 + seed % 4) // 10
        enough = sorted(
            (r for r in routings if problem.profit_of(r) >= floor), key=partial(data.value, aim)
        )
        if aim.values and incumbent.routable:
            cases.append(
                ((data, aim, [(stage.aim, floor)]), enough[0], data.value(aim, enough[-1]))
            )
    return cases


@pytest.mark.parametrize("backend", ["cpsat", "cpsat stepwise", "cbc", "highs", *OTHERS])
def test_each_back_end_equals_brute_force(backend, tmp_path):
    (name, *stepwise), known = backend.split(), solved_by_brute_force()
    cases = [case(incumbent, number, bool(stepwise)) for number, (incumbent, _) in enumerate(known)]
    cases += [(question, start, bool(stepwise)) for question, start, _ in lesser_cases()]
    subprocess.run(
        [sys.executable, Path(__file__).with_name("backend_check.py"), tmp_path / "results"],
        input=pickle.dumps((backend_class(name), name, cases)),
        env=os.environ | {"TMPDIR": str(tmp_path)},
        check=True,
    )
    results = pickle.loads((tmp_path / "results").read_bytes())
    for (incumbent, optimum), (routing, bound) in zip(known, results, strict=False):
        instance, plan = incumbent.problem.instance, incumbent.problem.plan(routing, bound=bound)
        assert optopo.check(instance, plan), instance.name
        assert (plan.status, objective_of(plan)) == ("optimal", optimum), instance.name
    for ((data, aim, _), _, best), found in zip(lesser_cases(), results[len(known) :], strict=True):
        assert (data.value(aim, found[0]), found[1]) == (best, best)


@pytest.mark.parametrize("name", OTHERS)
def test_any_pulp_solver_proves_by_name(name, cli):
    outcome = cli("solve", "duplex-03", "--method", "exact", "--backend", name)
    assert "236.07 of" in outcome.out
    assert f"proof       {name}" in outcome.out


@pytest.mark.skipif("SCIP_PY" not in INSTALLED, reason="SCIP_PY is not installed")
def test_a_solver_object_serves_solve_and_compare_and_its_runs_are_reused(tmp_path):
    def solver():
        return pulp.SCIP_PY(msg=False, gapRel=0.5)  # would call a poor plan optimal

    plan = optopo.solve(optopo.read("duplex-03"), "exact", backend=solver())
    assert (plan.status, plan.throughput) == ("optimal", 236.07)
    assert plan.options["backend"] == plan.proved_by == "SCIP_PY(gapRel=0.5)"
    for reused in (False, True):
        (row,) = optopo.compare("duplex-03", "exact", backend=solver(), out=tmp_path).rows
        assert (row.plan.proved_by, row.reused) == (plan.proved_by, reused)


@pytest.mark.parametrize("name", OTHERS)
def test_pulps_status_after_a_time_limit_is_no_proof(name):
    solver = pulp.getSolver(name, msg=False, timeLimit=1)
    plan = optopo.solve(optopo.read("medium-04"), "exact", backend=solver, time_limit=2.5)
    assert (plan.status, plan.cut_short) == ("feasible", True)
    assert plan.upper_bound > 800.35


def test_a_solver_that_calls_everything_infeasible_proves_nothing(caplog):
    class Unlicensed(pulp.LpSolver):
        def available(self):
            return True

        def solve(self, problem, **_):
            problem.addConstraint(problem.variables()[0] >= 2)
            return pulp.HiGHS(msg=False).solve(problem)

        def actualSolve(self, problem, **_):
            problem.addConstraint(problem.variables()[0] >= 2)
            return pulp.HiGHS(msg=False).actualSolve(problem)

    plan = optopo.solve(optopo.read("tiny-02"), "exact", backend=Unlicensed())
    assert (plan.status, plan.throughput) == ("feasible", 234.13)
    assert "calls a feasible model infeasible" in caplog.text


@pytest.mark.parametrize("command", [["solve", "tiny-01", "--method"], ["compare", "tiny", "-m"]])
@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("gurobi_cmd", "did you mean 'GUROBI_CMD'"),
        ("CBC", "did you mean 'cbc'"),
        ("MIPCL_CMD", "MIPCL_CMD is not installed"),
    ],
)
def test_an_unknown_or_missing_solver_gets_a_list_of_those_available(command, name, cause, cli):
    outcome = cli(*command, "exact", "--backend", name)
    assert outcome.code == 2
    assert cause in outcome.err
    assert f"choose from auto, cbc, highs, cpsat, {', '.join(INSTALLED)}" in outcome.err
