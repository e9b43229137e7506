"""The child process that solves a model with a user's edits. It gets one `Edits`.

As `exact` does, it rounds the limits for the solver and cuts off what that lets in. It sends
each solution, and at last how it ended.
"""

import os
import signal
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial

import pulp

from optopo.support.processes import Parent

from ..clock import Deadline
from ..log import print_backend_logs
from ..provers.backend import Answer, solve_and_cut
from ..provers.cbc_program import cbc_program
from ..provers.data import Data, Routing
from . import drivers, pulp_versions
from .any_solver import LimitedSolver
from .constraints import Constraint, Domain, solution
from .model import Model

OUT_OF_TIME = "no solution was found in the time limit; the model may be infeasible"
_FAILURES = {
    pulp_versions.INFEASIBLE: "the model is infeasible: no plan satisfies the added constraints",
    pulp_versions.UNBOUNDED: "the model is unbounded: give the added variables bounds",
}
_REPAIR_SHARE = 0.3


@dataclass(frozen=True)
class Edits:
    """A user's changes to the model, in the form in which a child process gets them."""

    data: Data
    acyclic: list[int]  # the demands whose flow must be a path
    variables: dict[str, Domain]
    constraints: list[Constraint]
    objective: Constraint
    guess: Routing  # it ignores the edits
    backend: str | bytes
    threads: int
    deadline: Deadline
    verbose: bool


class _Copy:
    def __init__(self, edits: Edits, parent: Parent, interrupted: threading.Event) -> None:
        self.edits, self.parent, self.interrupted = edits, parent, interrupted
        self.model = Model(edits.data)
        self.problem, self.solver = self.model.problem, _solver(edits)
        if edits.data.costs:
            self.model.tie_paths_to_links()
        for demand in edits.acyclic:
            self.model.forbid_cycles(demand)
        variables = {v.name: v for v in (*self.model.y.values(), *self.problem.variables())}
        for name, domain in edits.variables.items():
            if name not in variables:
                variables[name] = self.problem.add_variable(name)
            variables[name].cat, variables[name].lowBound, variables[name].upBound = domain
        for constraint in edits.constraints:
            constraint.add_to(self.problem, variables)
        self.problem.setObjective(edits.objective.sense * edits.objective.well_scaled(variables))

    @contextmanager
    def near_the_guess(self) -> Iterator[None]:
        """Each demand keeps its guessed path or is blocked, unless a user's constraint names it."""
        named = {name for constraint in self.edits.constraints for name, _ in constraint.terms}
        closed = [
            (x, x.upBound)
            for d, arcs in self.model.x.items()
            if named.isdisjoint(variable.name for variable in (self.model.z[d], *arcs.values()))
            for a, x in arcs.items()
            if a not in self.edits.guess.get(d, ()) and not x.lowBound
        ]
        for x, _ in closed:
            x.upBound = 0
        yield
        for x, top in closed:
            x.upBound = top

    def solve(self, share: float) -> str | None:
        """Send what that share of the time finds. Returns why it may not be the best."""
        deadline = Deadline(share * self.edits.deadline.remaining)

        def attempt() -> Answer:
            self._verdict = self.solver.solve(self.problem, deadline.remaining)
            self._values = solution(self.problem)
            routing = None if self._values is None else self.model.routing(self._values)
            return Answer(self._verdict.finished, routing)

        def stopped() -> bool:
            return deadline.expired or self.interrupted.is_set()

        for answer, cut_off in solve_and_cut(self.edits.data, self.model, attempt, stopped):
            status = self._verdict.status
            undisturbed = self._verdict.in_time and not self.interrupted.is_set()
            if self._verdict.doubtful and undisturbed:
                return f"the solver found no plan, but {drivers.NO_VERDICT}"
            if status in _FAILURES and undisturbed:
                return _FAILURES[status]
            if answer.routing is None:
                return _no_plan(status) if undisturbed else OUT_OF_TIME
            if not cut_off:
                self.parent.send("solution", self._values)
                self.solver.warm_start = self.edits.backend == "cbc"
                return None if answer.complete and undisturbed else OUT_OF_TIME
        return OUT_OF_TIME


def _no_plan(status: int) -> str:
    return (
        f"the solver ended with PuLP's status {status} and no plan: its values are missing or "
        "fractional, or meet a constraint only within its tolerance"
    )


def _solver(edits: Edits) -> LimitedSolver:
    if edits.backend == "highs":
        make = partial(pulp.HiGHS, msg=False, gapRel=0, threads=edits.threads)
    elif edits.backend == "cbc":
        threads = edits.threads if edits.threads > 1 else None
        make = partial(pulp.COIN_CMD, path=cbc_program(), msg=False, threads=threads)
    else:
        return LimitedSolver.of(edits.backend, edits.threads)
    return LimitedSolver(make, whole_seconds=False)


def main() -> None:
    parent = Parent()
    # The parent passes Ctrl-C on to the whole group. A solver program then writes what it has.
    interrupted = threading.Event()
    signal.signal(signal.SIGINT, lambda *_: interrupted.set())
    try:
        with warnings.catch_warnings(action="ignore"):
            print_backend_logs((edits := next(parent.messages())).verbose)
            copy = _Copy(edits, parent, interrupted)
            # From nothing, a solver may find no plan at all on 16 nodes.
            with copy.near_the_guess():
                copy.solve(_REPAIR_SHARE)
            parent.send("end", copy.solve(1))
    except Exception as error:
        parent.send("end", f"the solver failed: {type(error).__name__}: {error}")
    finally:
        os._exit(0)
