"""What is believed of PuLP's drivers."""

import os
import tempfile
from functools import partial
from types import SimpleNamespace

import pulp
import pytest
from random_instances import network

import optopo
from optopo_solvers.milp import drivers
from optopo_solvers.milp.any_solver import LimitedSolver
from optopo_solvers.provers.cbc_program import cbc_program


def knapsack():
    problem = pulp.LpProblem("knapsack", pulp.LpMaximize)
    x = problem.add_variable("x", 0, 5, cat=pulp.LpInteger)
    problem.setObjective(1 * x)
    problem.addConstraint(2 * x <= 9)
    return problem, x


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="the imitation is a shell script")
def test_a_missing_solution_file_proves_nothing(tmp_path, caplog):
    """It solves the first model, and then acts as if it met its node limit with no solution."""
    script = tmp_path / "cplex"
    script.write_text(
        "#!/bin/sh\nfile=$(sed -n 's/^write //p')\n"
        f'[ -e "{tmp_path}/ran" ] && exit 0\ntouch "{tmp_path}/ran"\n'
        'echo \'<CPLEXSolution><header solutionStatusString="optimal" solutionStatusValue="1"/>'
        '<linearConstraints/><variables/></CPLEXSolution>\' > "$file"\n'
    )
    script.chmod(0o755)
    instance = network("a-b a-b", [("a", "b", 6), ("a", "b", 6), ("a", "b", 7)])
    solver = pulp.CPLEX_CMD(path=str(script), msg=False, maxNodes=1)
    plan = optopo.solve(instance, "exact", backend=solver, cost_time=0, skip="packing bound")
    assert (plan.status, plan.throughput) == ("feasible", 13)
    assert drivers.NO_VERDICT in caplog.text


def test_only_a_solvers_own_verdict_is_a_proof():
    class Mine(pulp.HiGHS):
        pass

    problem, _ = knapsack()
    solvers = [Mine(), pulp.GLPK_CMD(), pulp.CPLEX_CMD(), pulp.MIPCL_CMD(), pulp.LpSolver()]
    proven = [drivers.infeasible_is_proven(solver, problem) for solver in solvers]
    assert proven == [True, True, False, False, False]
    statuses = SimpleNamespace(MIP_time_limit_infeasible=108)
    model = SimpleNamespace(solution=SimpleNamespace(status=statuses))
    for status, proof in ((103, True), (108, False)):
        solved = SimpleNamespace(cplex_status=status, solverModel=model)
        assert drivers.infeasible_is_proven(pulp.CPLEX_PY(), solved) is proof


def test_a_solver_object_is_used_once():
    used = []
    solver = LimitedSolver(lambda: used.append(pulp.HiGHS(msg=False)) or used[-1])
    for _ in range(2):
        solver.solve(knapsack()[0], 5)
    assert len(used) == 2


def test_the_temporary_folder_may_have_a_space(tmp_path, monkeypatch):
    (folder := tmp_path / "my files").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    problem, x = knapsack()
    cbc = partial(pulp.COIN_CMD, path=cbc_program(), msg=False)
    assert LimitedSolver(cbc).solve(problem, 5).finished
    assert x.varValue == 4
