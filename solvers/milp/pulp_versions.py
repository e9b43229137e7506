"""What differs between the models and solvers of PuLP 3 and PuLP 4."""

from typing import Any

import pulp

# The same number in both.
INFEASIBLE, UNBOUNDED = -1, -2


def solve(problem: Any, solver: Any) -> tuple[int, bool]:
    """Returns PuLP's status, and whether the solver claims to have run to its end."""
    if not solver.optionsDict.get("warmStart"):
        for variable in problem.variables():
            variable.varValue = None
    outcome = problem.solve(solver)
    if isinstance(outcome, int):
        return outcome, problem.sol_status == pulp.LpSolutionOptimal
    return int(outcome.status), outcome.status.name in ("Optimal", "GapLimit")


def cplex_timed_out(problem: Any) -> bool:
    """With no solution yet, which PuLP 3's CPLEX_PY calls infeasible."""
    if (status := getattr(problem, "cplex_status", None)) is None:
        return False
    return bool(status == problem.solverModel.solution.status.MIP_time_limit_infeasible)


def has_ordered_sets(problem: Any) -> bool:
    return bool(problem.has_sos() if hasattr(problem, "has_sos") else problem.sos1 or problem.sos2)
