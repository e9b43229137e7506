"""The heuristic and the three rollouts of Kashyap, Kalantari, Lee and Shayman, section IV-B.

May import: the shared modules, and no other subpackage.
"""

from dataclasses import replace

from optopo.errors import InputError, option
from optopo.methods.required import no_plan_error
from optopo.model import Instance
from optopo.model.instance import has_protection
from optopo.plan import Plan
from optopo.support.progress import Progress, ProgressCallback, ignore_progress

from ..preparation import prepared_by
from ..problem import Problem, Routing
from ..run import Run
from .engine import DEFAULT_K, Rollout

_LARGEST_K = 10_000


def warm_up_heuristic(problem: Problem) -> None:
    Rollout(problem, "heuristic").solve(Run(threads=1))


def warm_up_rollouts(problem: Problem) -> None:
    Rollout(problem, "integrated").solve(Run(threads=1))


@prepared_by(warm_up_heuristic)
def heuristic(instance: Instance) -> Plan:
    """Route the demands by decreasing bandwidth, each on its first minimum-hop path."""
    problem, run = _supported("heuristic", instance), Run(threads=1)
    return _plan(problem, Rollout(problem, "heuristic").solve(run), run, cut_short=False)


@prepared_by(warm_up_rollouts)
def route(
    instance: Instance,
    *,
    k: int = DEFAULT_K,
    time_limit: float | None = None,
    threads: int | None = None,
    progress: ProgressCallback = ignore_progress,
) -> Plan:
    """Keep the heuristic's order; of each demand's first ``k`` paths, take the best completed."""
    return _roll_out("route", instance, Run(time_limit, threads, progress), k)


@prepared_by(warm_up_rollouts)
def index(
    instance: Instance,
    *,
    time_limit: float | None = None,
    threads: int | None = None,
    progress: ProgressCallback = ignore_progress,
) -> Plan:
    """Keep the heuristic's paths; route next the demand whose completion carries most."""
    return _roll_out("index", instance, Run(time_limit, threads, progress))


@prepared_by(warm_up_rollouts)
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
    return _roll_out("integrated", instance, run, k)


def _roll_out(name: str, instance: Instance, run: Run, k: int = DEFAULT_K) -> Plan:
    if k > _LARGEST_K:
        raise InputError(f"{option('k')} must be at most {_LARGEST_K}, not {k}")
    problem = _supported(name, instance)
    rollout, reports = Rollout(problem, name, k), [Progress(name)]

    def report() -> None:
        reports.append(rollout.status())
        run.report(replace(reports[-1], source=name if len(reports) > 2 else "heuristic"))

    rollout.on_improvement = report
    routing = run.watch(lambda: rollout.solve(run), lambda: reports[-1])
    return _plan(problem, routing, run, cut_short=not rollout.finished)


def _supported(name: str, instance: Instance) -> Problem:
    if instance.budget is not None:
        raise InputError(f"method {name!r} cannot keep to a budget: use search or exact")
    if has_protection(instance):
        raise InputError(f"method {name!r} cannot protect demands: use search or exact")
    return Problem(instance)


def _plan(problem: Problem, routing: Routing, run: Run, *, cut_short: bool) -> Plan:
    if left_out := sorted(problem.required - routing.keys()):
        if run.interrupted:
            raise KeyboardInterrupt
        ids = [problem.instance.demands[demand].id for demand in left_out]
        raise no_plan_error(problem.instance, ids, proven=False, remark=". Try search or exact")
    return run.conclude(problem.plan(routing, cut_short=cut_short))
