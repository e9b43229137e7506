"""The parts of a schedule: stages, their steps, and the phases that share a step."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Literal, NamedTuple

from ..preparation import WarmUp
from ..run import Run
from .state import SolverState

# Without a thread of their own, background steps run in turn, and get this part of their share.
IN_TURN_SHARE = 0.5


class Phase(NamedTuple):
    """One way to improve the plan or a bound. ``kernels`` is the compiled code that it calls.

    The ``action`` of an improver returns the profit of the plan that it ended with. One that works
    ``from_scratch`` would lose any runoff to those that go on from its plan.
    """

    name: str
    action: Callable[[SolverState, Run], int | None]
    kernels: tuple[WarmUp, ...] = ()
    from_scratch: bool = False


class Condition(NamedTuple):
    """A test of whether a step is worth its time."""

    holds: Callable[[SolverState], bool]
    otherwise: str  # what the log says if it does not hold


class Step(NamedTuple):
    """Phases that divide ``share`` of what is left of a stage, each for at most ``rounds``.

    ``among`` says which have a turn: all; the one whose last plan was best; those whose plans were
    close to it, if any were; or the one that has the best bound, if its time ran out. A step is
    left out if ``when`` does not hold as it comes up, or if time is up and it is not ``required``.
    ``purpose`` is the reason that the log gives for it.
    """

    phases: Sequence[Phase]
    purpose: str
    share: float = 1.0
    rounds: float = math.inf
    among: Literal["all", "best", "close", "unfinished"] = "all"
    background: bool = False
    when: Condition = Condition(SolverState.has_routable_demands, "no demand has a path")
    required: bool = False


class Stage(NamedTuple):
    """The steps for one objective. They get ``share`` of the run's rest, up to ``seconds``.

    ``name`` is what `Progress` calls it. A stage ``for_profit`` ends when the gap is closed.
    """

    name: str
    steps: list[Step]
    share: float = 1.0
    seconds: float = math.inf
    for_profit: bool = False


class Schedule(NamedTuple):
    """The stages of a run."""

    stages: list[Stage]
    left_out: Mapping[str, str] = {}  # the reason for each phase that does not apply
