"""Any solver that PuLP can drive.

PuLP calls a solution optimal also when its solver stopped at a time limit or within a tolerance.
So the model demands more than the best plan carries, and only "infeasible" counts as a proof.
"""

import inspect
import math
import pickle
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

import pulp

from ..provers.backend import Answer, Job, Task
from . import pulp_versions
from .backend import PulpBackend
from .rows import solution


class AnySolver(PulpBackend):
    def __init__(self, job: Job) -> None:
        super().__init__(job)
        self.solver = pulp_solver(job.pulp_solver, job.threads, self.folder)
        self._own_limit = self.solver.timeLimit or math.inf
        self._try_carrying_nothing()

    def solve(self, task: Task) -> Answer:
        problem, worth = self.model.problem, self.model.worth(task.kind, task.worth)
        problem.setObjective(-worth)
        problem.addConstraint(worth >= task.least)
        self.solver.timeLimit = min(self._own_limit, whole_seconds(task.seconds))
        limit = time.time() + 0.95 * self.solver.timeLimit
        status, _ = pulp_versions.solve(problem, self.solver)
        if status == pulp_versions.INFEASIBLE:
            # Some say so too when time runs out before they have a solution.
            return Answer(complete=time.time() < limit)
        values = solution(problem)
        return Answer(False, None if values is None else self.model.routing(values))

    def _try_carrying_nothing(self) -> None:
        """Some drivers also say "infeasible" when their solver fails, as for lack of a licence."""
        problem = self.model.problem
        problem.setObjective(self.model.worth("carried", dict.fromkeys(self.model.z, 1)))
        with suppress(pulp.PulpSolverError):  # an open failure is no risk, and may not recur
            if pulp_versions.solve(problem, self.solver)[0] == pulp_versions.INFEASIBLE:
                raise RuntimeError("it calls a feasible model infeasible; check its licence")


def pulp_solver(given: str | bytes, threads: int, folder: Path) -> Any:
    """The solver of that name, or the pickled one, with its files in ``folder``."""
    if isinstance(given, bytes):
        solver = pickle.loads(given)
    else:
        solver = pulp.getSolver(given, msg=False)
        if "threads" in inspect.signature(type(solver)).parameters:
            solver = pulp.getSolver(given, msg=False, threads=threads)
    solver.tmpDir = str(folder)
    return solver


def whole_seconds(seconds: float) -> int:
    """As GLPK and others need them."""
    return min(max(1, int(seconds)), 10**6)
