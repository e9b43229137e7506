"""The child process that solves a model with a user's edits. It reads one pickled `Edits`.

As `exact` does, it rounds the capacities for the solver and cuts off what that lets in. It writes
each solution, and at last how it ended, as lines of JSON.
"""

import math
import os
import pickle
import signal
import tempfile
import threading
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pulp

from ..provers.data import Data, Routing
from ..provers.pipes import Send, pipes_to_parent
from . import pulp_versions
from .any_solver import pulp_solver, whole_seconds
from .model import Model
from .rows import Domain, Row, solution

OUT_OF_TIME = "no solution was found in the time limit; the model may be infeasible"
_FAILURES = {
    pulp_versions.INFEASIBLE: "the model is infeasible: no plan satisfies the added rows",
    pulp_versions.UNBOUNDED: "the model is unbounded: give the added variables bounds",
}
_REPAIR_SHARE = 0.3


@dataclass(frozen=True)
class Edits:
    """``acyclic`` are the demands whose flow must be a path. ``guess`` ignores the edits."""

    data: Data
    acyclic: list[int]
    variables: dict[str, Domain]
    rows: list[Row]
    objective: Row
    guess: Routing
    backend: str | bytes
    threads: int
    deadline: float


class _Copy:
    def __init__(self, edits: Edits, send: Send, interrupted: threading.Event) -> None:
        self.edits, self.send, self.interrupted = edits, send, interrupted
        self.model = Model(edits.data)
        self.problem, self.solver = self.model.problem, _solver(edits)
        self._own_limit = self.solver.timeLimit or math.inf
        for demand in edits.acyclic:
            self.model.forbid_cycles(demand)
        variables = {v.name: v for v in (*self.model.y.values(), *self.problem.variables())}
        for name, domain in edits.variables.items():
            if name not in variables:
                variables[name] = self.problem.add_variable(name)
            variables[name].cat, variables[name].lowBound, variables[name].upBound = domain
        for row in edits.rows:
            row.add_to(self.problem, variables)
        self.problem.setObjective(edits.objective.sense * edits.objective.well_scaled(variables))

    @contextmanager
    def near_the_guess(self) -> Iterator[None]:
        """Each demand keeps its guessed path or is blocked, unless the user's rows name it."""
        named = {name for row in self.edits.rows for name, _ in row.terms}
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
        deadline = time.time() + share * (self.edits.deadline - time.time())
        while (seconds := deadline - time.time()) > 0 and not self.interrupted.is_set():
            fractional = self.edits.backend in ("cbc", "highs")
            seconds = min(self._own_limit, seconds if fractional else whole_seconds(seconds))
            self.solver.timeLimit, limit = seconds, time.time() + 0.95 * seconds
            status, finished = pulp_versions.solve(self.problem, self.solver)
            undisturbed = time.time() < limit and not self.interrupted.is_set()
            if status in _FAILURES and undisturbed:
                return _FAILURES[status]
            values = solution(self.problem)
            routing = None if values is None else self.model.routing(values)
            if values is None or routing is None:
                return _no_plan(status) if undisturbed else OUT_OF_TIME
            if not (overloads := self.edits.data.overloads(routing)):
                self.send("solution", values)
                self.solver.optionsDict["warmStart"] = self.edits.backend == "cbc"
                return None if finished and undisturbed else OUT_OF_TIME
            for uses in overloads:
                self.model.forbid_together(uses)
        return OUT_OF_TIME


def _no_plan(status: int) -> str:
    return (
        f"the solver ended with PuLP's status {status} and no plan: its values are missing or "
        "fractional, or meet a row only within its tolerance"
    )


def _solver(edits: Edits) -> Any:
    folder = Path(tempfile.gettempdir())
    if edits.backend == "highs":
        return pulp.HiGHS(msg=False, gapRel=0, threads=edits.threads)
    if edits.backend != "cbc":
        return pulp_solver(edits.backend, edits.threads, folder)
    threads = edits.threads if edits.threads > 1 else None
    solver = pulp.COIN_CMD(path=pulp_versions.cbc_program(), msg=False, threads=threads)
    solver.tmpDir = str(folder)
    return solver


def main() -> None:
    requests, send = pipes_to_parent()
    # The parent passes Ctrl-C on to the whole group. A solver program then writes what it has.
    interrupted = threading.Event()
    signal.signal(signal.SIGINT, lambda *_: interrupted.set())
    try:
        with warnings.catch_warnings(action="ignore"):
            copy = _Copy(pickle.load(requests), send, interrupted)
            # From nothing, a solver may find no plan at all on 16 nodes.
            with copy.near_the_guess():
                copy.solve(_REPAIR_SHARE)
            send("end", copy.solve(1))
    except Exception as error:
        send("end", f"the solver failed: {type(error).__name__}: {error}")
    finally:
        os._exit(0)
