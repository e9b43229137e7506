"""CP-SAT, given the PuLP model row by row. Every coefficient is a whole number."""

import threading
from typing import Any

import pulp
from ortools.sat.python import cp_model

from .backend import Answer, Task


def solve(task: Task) -> Answer:
    problem, program = task.model.problem, cp_model.CpModel()
    booleans = {v.name: program.new_bool_var(v.name) for v in problem.variables()}

    def translated(expression: Any) -> Any:
        terms = list(expression.items())
        variables = [booleans[variable.name] for variable, _ in terms]
        return cp_model.LinearExpr.weighted_sum(variables, [round(weight) for _, weight in terms])

    for row in problem.constraints():
        limit = -round(row.constant)
        low = cp_model.INT_MIN if row.sense == pulp.LpConstraintLE else limit
        high = cp_model.INT_MAX if row.sense == pulp.LpConstraintGE else limit
        program.add_linear_constraint(translated(row), low, high)
    throughput = translated(task.model.throughput())
    program.add(throughput >= task.least)
    program.maximize(throughput)

    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds = task.seconds
    solver.parameters.num_workers = task.threads
    solver.parameters.absolute_gap_limit = 0
    solver.parameters.catch_sigint_signal = False
    solver.best_bound_callback = task.on_bound
    threading.Thread(target=lambda: task.stop.wait() and solver.stop_search(), daemon=True).start()
    status = solver.solve(program)
    if status == cp_model.MODEL_INVALID:
        raise RuntimeError(f"CP-SAT refused the model: {program.validate()}")
    complete = status in (cp_model.OPTIMAL, cp_model.INFEASIBLE)
    if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return Answer(complete, ones=None)
    return Answer(complete, {name for name, boolean in booleans.items() if solver.value(boolean)})
