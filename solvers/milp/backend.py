"""What a back end is asked, and what it answers."""

import threading
import time
from collections.abc import Callable
from dataclasses import dataclass

from .model import Model

# Every plan is worth a whole number of steps, so closer values need not be told apart.
INDIFFERENCE = 0.5
# A relative name: the working folder is private, and its path may hold spaces.
MODEL_FILE = "model.mps"


@dataclass(frozen=True)
class Task:
    """Find the best solution that is worth at least ``least`` steps of the objective.

    ``start``, if given, names the variables that are 1 in a solution worth one step less.
    ``on_bound`` may be called at any time with a value that no such solution exceeds.
    """

    model: Model
    least: int
    start: set[str] | None
    threads: int
    deadline: float
    stop: threading.Event
    on_bound: Callable[[float], None]

    @property
    def seconds(self) -> float:
        return max(0.01, self.deadline - time.time())

    @property
    def cutoff(self) -> float:
        """For solvers that minimise the negated throughput."""
        return INDIFFERENCE - self.least

    def write_model(self) -> None:
        self.model.problem.setObjective(-self.model.throughput())
        self.model.problem.writeMPS(MODEL_FILE)


@dataclass(frozen=True)
class Answer:
    """``ones`` names the variables that are 1 in the best solution, if one was found.

    ``complete`` says that the search ran to its end: nothing better exists.
    """

    complete: bool
    ones: set[str] | None


def whole_solution(values: dict[str, float]) -> set[str] | None:
    """A stopped solver may hand back fractions, which are no solution."""
    if any(abs(value - round(value)) > 1e-4 for value in values.values()):
        return None
    return {name for name, value in values.items() if value > 0.5}
