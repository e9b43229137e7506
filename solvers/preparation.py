"""Compiling, or loading from the cache, before a method's clock starts."""

from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar

from optopo.model import Demand, Instance, Link, Node
from optopo.support.progress import ProgressCallback

from .kernel.jit import warm_up
from .problem import Problem

_Solver = TypeVar("_Solver", bound=Callable[..., Any])


def prepared_by(*exercises: Callable[[Problem], object]) -> Callable[[_Solver], _Solver]:
    """Give a solver the ``prepare`` hook, which runs its kernels once on a toy problem."""

    def prepare(progress: ProgressCallback) -> None:
        warm_up(lambda: [_once(exercise) for exercise in exercises], progress)

    def attach(solver: _Solver) -> _Solver:
        solver.prepare = prepare  # type: ignore[attr-defined]
        return solver

    return attach


@cache
def _once(exercise: Callable[[Problem], object]) -> None:
    # The heuristic is wrong here, so that improving steps are exercised too.
    demands = [Demand("a", "b", size) for size in (3, 2, 2)]
    exercise(Problem(Instance([Node("a"), Node("b")], [Link("a", "b", 4)], demands)))
