"""What a back end is asked, and what it answers."""

import threading
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from .data import Data, Kind, Measure, Routing, Use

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
    aim: Measure
    floors: list[tuple[Measure, int]]
    backend: str
    pulp_solver: str | bytes
    stepwise: bool
    racing: bool
    threads: int
    deadline: float  # as time.time(), which means the same in both processes


class News(NamedTuple):
    """Each later message: the best plan and bound that anyone has."""

    routing: Routing
    bound: int


@dataclass(frozen=True)
class Task:
    """Find the best solution among those that are worth at least ``least``, by their picks.

    ``start``, if not empty, is a solution that is worth one less. ``on_bound`` may be called with a
    worth that no wanted solution exceeds, ``on_routing`` with a solution, and ``on_rumour`` when
    the solver has a solution that it will only hand over if it is stopped.
    """

    kind: Kind
    worth: dict[int, int]
    least: int
    start: Routing
    deadline: float
    stop: threading.Event
    on_bound: Callable[[float], None]
    on_routing: Callable[[Routing], object]
    on_rumour: Callable[[], None]

    @property
    def seconds(self) -> float:
        return max(0.01, self.deadline - time.time())

    @property
    def over(self) -> bool:
        return self.stop.is_set() or time.time() >= self.deadline

    def on_stop(self, action: Callable[[], object]) -> None:
        def wait() -> None:
            self.stop.wait()
            action()

        threading.Thread(target=wait, daemon=True).start()


class Answer(NamedTuple):
    """The best solution, if one was found. ``complete`` says that no wanted one is better."""

    complete: bool
    routing: Routing | None = None


class Rows(Protocol):
    """What can be added to either model."""

    def forbid_together(self, uses: list[Use]) -> None: ...

    def require(self, kind: Kind, worth: Mapping[int, int], least: int) -> None: ...


class Backend(Protocol):
    """A model and its solver, made from a `Job`. ``finest`` is the largest coefficient it takes."""

    finest: int
    model: Rows

    def solve(self, task: Task) -> Answer: ...
