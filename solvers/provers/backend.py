"""What a back end is asked, and what it answers."""

import threading
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple, Protocol

from ..clock import Deadline
from .data import Data, Kind, LinearObjective, Routing, Use

# How long a solver that was asked to stop gets to hand over its best solution.
GRACE_SECONDS = 0.8


@dataclass(frozen=True)
class Job:
    """A child's first message. ``backend`` is ``module:class``.

    It seeks the most of ``aim``, among the plans that reach all the ``floors``.
    ``pulp_solver`` is the name of a PuLP solver or a pickled one. A ``stepwise`` prover refutes a
    little less than the bound, again and again, instead of going straight for the optimum. One that
    is ``racing`` others hands over each better plan at once, even if it must then start again.
    """

    data: Data
    aim: LinearObjective
    floors: list[tuple[LinearObjective, int]]
    backend: str
    pulp_solver: str | bytes
    stepwise: bool
    racing: bool
    threads: int
    deadline: Deadline
    max_gap: Fraction = Fraction(0)
    seed: int = 0
    verbose: bool = False


class Update(NamedTuple):
    """The best plan and bound that anyone has, which each later message to a child holds."""

    routing: Routing
    bound: int


@dataclass(frozen=True)
class Task:
    """A request for the best solution that is worth at least ``least``, by its picks.

    ``start``, if not empty, is a solution that is worth one less. ``on_bound`` may be called with a
    worth that no wanted solution exceeds, ``on_routing`` with a solution, and
    ``on_withheld_solution`` when the solver has one that it will hand over only if it is stopped.
    """

    kind: Kind
    worth: dict[int, int]
    least: int
    start: Routing
    deadline: Deadline
    stop: threading.Event
    on_bound: Callable[[float], None]
    on_routing: Callable[[Routing], object]
    on_withheld_solution: Callable[[], None]

    @property
    def seconds(self) -> float:
        return max(0.01, self.deadline.remaining)

    @property
    def over(self) -> bool:
        return self.stop.is_set() or self.deadline.expired

    def on_stop(self, action: Callable[[], object]) -> None:
        def wait() -> None:
            self.stop.wait()
            action()

        threading.Thread(target=wait, daemon=True).start()


class Answer(NamedTuple):
    """The best solution, if one was found. ``complete`` says that no wanted one is better."""

    complete: bool
    routing: Routing | None = None


class Constraints(Protocol):
    """What can be added to either model."""

    def forbid_together(self, uses: list[Use]) -> None: ...

    def require(self, kind: Kind, worth: Mapping[int, int], least: int) -> None: ...


class Backend(Protocol):
    """A model and its solver, made from a `Job`."""

    max_coefficient: int
    model: Constraints

    def solve(self, task: Task) -> Answer: ...


def solve_and_cut(
    data: Data, model: Constraints, solve: Callable[[], Answer], stopped: Callable[[], bool]
) -> Iterator[tuple[Answer, bool]]:
    """Solve a rounded model again and again, cutting off each solution that breaks a limit.

    Each answer comes with whether it was cut off. The caller says when it has what it wants.
    """
    while not stopped():
        answer = solve()
        overloads = data.overloads(answer.routing or {})
        for uses in overloads:
            model.forbid_together(uses)
        if too_dear := data.too_dear(answer.routing or {}):
            model.require("unformed", dict.fromkeys(too_dear, 1), 1)
        yield answer, bool(overloads or too_dear)
