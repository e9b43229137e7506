"""What steers `search`, `exact` and `upper_bound`.

`schedule` lists the steps of a run. `improvers` and `bounders` have the phases that those consist
of, and `driver` runs any such list. Their parameters are in `optopo.methods.tuning`.

May import: the shared modules, and the subpackages of the algorithms.
"""

from dataclasses import replace

from optopo.errors import NoPlanError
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

_REQUIRED = "required demands"
# What is left to a run whose preparation took all its time.
_LEAST_SECONDS = 0.01
# The required demands first get this share of the time, so that a proof of no plan comes early.
# `upper_bound` gives them no more than that, since a bound is valid without them too.
_FIRST_SHARE = 0.2


def solve(
    instance: Instance,
    options: Options,
    progress: ProgressCallback,
    schedule: Schedule | None = None,
) -> tuple[Incumbent, Run]:
    """A given ``schedule`` takes the place of the usual one."""
    setting_up, problem = Deadline(), Problem(instance)
    schedule, taken = schedule or Scheduler(problem, options).schedule(), setting_up.elapsed
    phases = [phase for stage in schedule.stages for step in stage.steps for phase in step.phases]
    with start_up() as tell_everyone:
        kernels = (kernel for phase in phases for kernel in phase.kernels)
        compile_for(
            kernels,
            tell_everyone,
            budget=problem.budget is not None,
            protection=bool(problem.protected),
        )
    first = options.start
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
    if problem.required:
        assert first
        incumbent.offer_routing(problem.routing(first), _REQUIRED)
    Driver(SolverState(incumbent, options), run).follow(schedule)
    return incumbent, run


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
    options = replace(options, max_gap=None, give_up=None, keep_served=None, cost_time=0)
    logger.info("First for the required demands alone:")
    for share in shares:
        seconds = options.time_limit and max(share * options.time_limit - taken, _LEAST_SECONDS)
        attempt = replace(options, time_limit=seconds, start=plan)
        stages, left_out = Scheduler(Problem(alone), attempt).schedule()
        schedule = Schedule([stages[0]._replace(share=1)], left_out)
        incumbent, run = solve(alone, attempt, lambda _: progress(Progress(_REQUIRED)), schedule)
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
