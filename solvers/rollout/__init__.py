"""The heuristic and the three rollouts of Kashyap, Kalantari, Lee and Shayman, section IV-B.

May import: the shared modules, and no other subpackage.
"""

from optopo.errors import InputError
from optopo.model import Instance
from optopo.plan import Plan
from optopo.support.progress import ProgressCallback, ignore_progress

from ..preparation import prepared_by
from ..problem import Problem
from ..run import Run
from .engine import Rollout

DEFAULT_K = 4
_LARGEST_K = 10_000


def exercise(problem: Problem) -> None:
    Rollout(problem, reorder=True, paths=2).solve(Run(threads=1))


def _exercise_heuristic(problem: Problem) -> None:
    Rollout(problem, reorder=False, paths=1).solve(Run(threads=1))


@prepared_by(_exercise_heuristic)
def heuristic(instance: Instance) -> Plan:
    """Route the demands by decreasing bandwidth, each on its first minimum-hop path."""
    problem = Problem(instance)
    return problem.plan(Rollout(problem, reorder=False, paths=1).solve(Run(threads=1)))


@prepared_by(exercise)
def route(
    instance: Instance,
    *,
    k: int = DEFAULT_K,
    time_limit: float | None = None,
    threads: int | None = None,
    progress: ProgressCallback = ignore_progress,
) -> Plan:
    """Keep the heuristic's order; of each demand's first ``k`` paths, take the best completed."""
    return _roll_out("route", instance, Run(time_limit, threads, progress), reorder=False, paths=k)


@prepared_by(exercise)
def index(
    instance: Instance,
    *,
    time_limit: float | None = None,
    threads: int | None = None,
    progress: ProgressCallback = ignore_progress,
) -> Plan:
    """Keep the heuristic's paths; route next the demand whose completion carries most."""
    return _roll_out("index", instance, Run(time_limit, threads, progress), reorder=True, paths=1)


@prepared_by(exercise)
def integrated(
    instance: Instance,
    *,
    k: int = DEFAULT_K,
    time_limit: float | None = None,
    threads: int | None = None,
    progress: ProgressCallback = ignore_progress,
) -> Plan:
    """Choose the next demand and one of its first ``k`` paths together."""
    run = Run(time_limit, threads, progress)
    return _roll_out("integrated", instance, run, reorder=True, paths=k)


def _roll_out(name: str, instance: Instance, run: Run, *, reorder: bool, paths: int) -> Plan:
    if paths > _LARGEST_K:
        raise InputError(f"k must be at most {_LARGEST_K}, not {paths}")
    problem = Problem(instance)
    rollout = Rollout(problem, reorder=reorder, paths=paths)
    routing = run.watch(lambda: rollout.solve(run), lambda: rollout.status(name))
    return run.conclude(problem.plan(routing, cut_short=not rollout.finished))
