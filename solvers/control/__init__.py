"""What steers `search`, `exact` and `upper_bound`.

`schedule` lists the steps of a run. `improvers` and `bounders` have the phases that those consist
of, and `driver` runs any such list. Their parameters are in `optopo.methods.tuning`.

May import: the shared modules, and the subpackages of the algorithms.
"""

from dataclasses import replace

from optopo.changes import Predecessor
from optopo.errors import NoPlanError
from optopo.extension import with_required
from optopo.methods.required import no_plan_error
from optopo.model import Instance
from optopo.model.instance import required_demands
from optopo.plan import Plan
from optopo.support.decimals import format_lower_bound
from optopo.support.progress import Progress, ProgressCallback
from optopo.support.stopwatch import start_up

from ..bounds.cost import cost_bound
from ..clock import Deadline
from ..incumbent import Incumbent
from ..log import logger
from ..objectives import Objectives
from ..problem import Problem
from ..run import Run
from .driver import Driver
from .kernels import compile_for
from .options import Options
from .schedule import Scheduler
from .state import SolverState
from .steps import Schedule

_REQUIRED, _SERVED = "required demands", "served demands"
# What is left to a run whose preparation took all its time.
_LEAST_SECONDS = 0.01
# The required demands first get this share of the time, so that a proof of no plan comes early.
# `upper_bound` gives them no more than that, since a bound is valid without them too.
_FIRST_SHARE = 0.2
# The most that the served demands get, where they are to be kept.
_SERVED_SHARE = 0.5


def solve(
    instance: Instance,
    options: Options,
    progress: ProgressCallback,
    schedule: Schedule | None = None,
) -> tuple[Incumbent, Run]:
    """A given ``schedule`` takes the place of the usual one."""
    first, limits, taken = options.start, options.limits, 0.0
    if options.keep_served and options.previous:
        first, served, taken = _keep_most_served(instance, options, progress)
        limits = limits and limits._replace(least_served=served)
        if limits and served == len(limits.served):  # which the bounds can make use of
            instance = with_required(instance, limits.served)
    setting_up, problem = Deadline(), Problem(instance, limits)
    schedule = schedule or Scheduler(problem, options).schedule()
    taken += setting_up.elapsed
    phases = [phase for stage in schedule.stages for step in stage.steps for phase in step.phases]
    with start_up() as tell_everyone:
        kernels = (kernel for phase in phases for kernel in phase.kernels)
        compile_for(
            kernels,
            tell_everyone,
            budget=problem.budget is not None,
            protection=bool(problem.protected),
        )
    if first is None and problem.required:
        try:
            first, seconds = _carry_required(instance, options, progress)
        except NoPlanError:
            if options.method != "bound":
                raise
            demands = [replace(demand, required=False) for demand in instance.demands]
            problem = Problem(replace(instance, demands=demands))
            seconds = _FIRST_SHARE * options.seconds
        taken += seconds
    limit = options.time_limit and max(options.time_limit - taken, _LEAST_SECONDS)
    run = Run(limit, options.threads, progress, options.iterations)
    objectives = Objectives(problem, options.give_up, options.previous, options.keep_served)
    incumbent = Incumbent(problem, objectives, options.max_gap)
    if first and (problem.required or options.keep_served):
        incumbent.offer_routing(
            problem.routing(first), _SERVED if options.keep_served else _REQUIRED
        )
    Driver(SolverState(incumbent, options), run).follow(schedule)
    return incumbent, run


def _keep_most_served(
    instance: Instance, options: Options, progress: ProgressCallback
) -> tuple[Plan, int, float]:
    """A valid plan that drops the fewest served demands, how many it keeps, and its seconds.

    It comes from the instance that has only those, with a profit of 1 each, and the required ones.
    """
    assert options.previous
    setting_up, served = Deadline(), Predecessor(instance, options.previous).routes
    wanted = (d for d in instance.demands if d.required or d.id in served)
    alone = replace(instance, demands=[replace(d, profit=int(d.id in served)) for d in wanted])
    seconds = options.time_limit and _SERVED_SHARE * options.time_limit
    limits = options.limits and options.limits._replace(served=frozenset())
    attempt = replace(options, time_limit=seconds, start=None, limits=limits)
    logger.info("First for the served demands alone:")
    taken = setting_up.elapsed
    incumbent, run = _for_profit_alone(alone, attempt, lambda _: progress(Progress(_SERVED)))
    if run.interrupted:
        raise KeyboardInterrupt
    logger.info("Then for all demands. The phases' times count from here.")
    plan = incumbent.problem.plan(incumbent.routing)
    return plan, sum(route.demand in served for route in plan.routes), taken + run.elapsed


def _for_profit_alone(
    instance: Instance, options: Options, progress: ProgressCallback
) -> tuple[Incumbent, Run]:
    options = replace(options, max_gap=None, give_up=None, keep_served=None, cost_time=0)
    stages, left_out = Scheduler(Problem(instance, options.limits), options).schedule()
    return solve(instance, options, progress, Schedule([stages[0]._replace(share=1)], left_out))


def _carry_required(
    instance: Instance, options: Options, progress: ProgressCallback
) -> tuple[Plan, float]:
    """A first valid plan, and the seconds that it took.

    It comes from the instance that has only the required demands, with a profit of 1 each. A bound
    below their number proves that there is no plan.
    """
    demands = [replace(d, required=False, profit=1) for d in required_demands(instance)]
    alone, plan, taken = replace(instance, demands=demands), None, 0.0
    shares = [_FIRST_SHARE, 1] if options.time_limit else [1]
    if options.method == "bound":
        options, shares = replace(options, method="search"), shares[:1]
    logger.info("First for the required demands alone:")
    for share in shares:
        seconds = options.time_limit and max(share * options.time_limit - taken, _LEAST_SECONDS)
        attempt = replace(options, time_limit=seconds, start=plan)
        incumbent, run = _for_profit_alone(alone, attempt, lambda _: progress(Progress(_REQUIRED)))
        plan, taken = incumbent.problem.plan(incumbent.routing), taken + run.elapsed
        if proven := incumbent.bound < len(demands):
            break
        if run.interrupted:
            raise KeyboardInterrupt
        if not plan.blocked:
            logger.info("Then for all demands. The phases' times count from here.")
            return plan, taken
    assert plan
    raise no_plan_error(instance, plan.blocked, proven=proven, remark=_remark(incumbent))


def _remark(incumbent: Incumbent) -> str:
    problem, everything = incumbent.problem, len(incumbent.problem.profit)
    has_paths = len(incumbent.routable) == everything
    if (
        has_paths
        and problem.budget
        and (least := cost_bound(incumbent, everything)) > problem.budget
    ):
        cost = format_lower_bound(problem.cost_amount(least))
        return f". The links that are needed cost at least {cost}"
    return "" if incumbent.bound < everything else ". A longer time limit may settle it"
