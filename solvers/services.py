"""What optopo asks of the solvers besides their methods: see `optopo.methods.services`."""

from collections.abc import Callable
from types import ModuleType
from typing import TYPE_CHECKING, Literal

from optopo.extension import as_extension, under_rules
from optopo.methods.backends import require_installed
from optopo.methods.services import Services
from optopo.methods.tuning import Tuning
from optopo.model import Instance
from optopo.plan import Plan
from optopo.plan.records import Extension
from optopo.support.progress import ProgressCallback, ignore_progress

from .bounds.lagrangian import LagrangianRelaxation
from .control import improvers, kernels, solve
from .control.options import Options
from .control.steps import Schedule, Stage, Step
from .exact import require_small_enough
from .incumbent import Incumbent
from .preparation import prepared_by
from .problem import Limits, Problem
from .provers.second_proof import try_claim as try_claim
from .rollout.restoring import restorer as restorer
from .run import Run


def refine(
    instance: Instance,
    *,
    start: Plan,
    time_limit: float,
    seed: int = 0,
    threads: int | None = None,
    progress: ProgressCallback = ignore_progress,
) -> Plan:
    """Spend all of a short time on annealing from ``start``, and none on bounds or cost."""
    options = Options("search", time_limit, seed=seed, threads=threads, start=start)
    steps = [
        Step([improvers.WARM_START], "to adopt the given plan", required=True),
        Step([improvers.REFINING], "to improve it"),
    ]
    schedule = Schedule([Stage("search", steps, for_profit=True)])
    incumbent, run = solve(instance, options, progress, schedule)
    return run.conclude(incumbent.problem.plan(incumbent.routing))


def extending(method: Literal["search", "exact"], extension: Extension) -> Callable[..., Plan]:
    """The method under the rules of `optopo.replan`."""

    def solver(
        instance: Instance,
        *,
        previous: Plan,
        keep_served: bool = True,
        time_limit: float | None = None,
        iterations: int | None = None,
        seed: int = 0,
        threads: int | None = None,
        backend: str = "auto",
        progress: ProgressCallback = ignore_progress,
    ) -> Plan:
        if method == "exact":
            require_installed(backend)
            require_small_enough(instance)
        options = Options(
            method, time_limit, iterations if method == "search" else None, seed=seed,
            threads=threads, previous=previous, keep_served=keep_served, backend=backend,
            limits=Limits.of(instance, extension),
        )  # fmt: skip
        incumbent, run = solve(under_rules(instance, extension), options, progress)
        plan = incumbent.plan(cut_short=method == "exact" or (run.hurried and not options.timed))
        return run.conclude(as_extension(plan, instance, extension))

    return solver


def upper_bound(instance: Instance, time_limit: float, progress: ProgressCallback) -> float:
    """The bound alone, with nearly all the time spent on it."""
    incumbent, run = solve(instance, Options("bound", time_limit, threads=1), progress)
    if run.interrupted:
        raise KeyboardInterrupt
    return incumbent.problem.profit_amount(incumbent.bound)


@prepared_by(kernels.cheap_bound, kernels.lagrangian)
def interface_values(instance: Instance, time_limit: float) -> dict[str, float]:
    """By site, about what one more interface would add to the linear bound."""
    run, incumbent = Run(time_limit, 1), Incumbent(Problem(instance))
    if not incumbent.routable:
        return {}
    lagrangian = LagrangianRelaxation(incumbent)
    lagrangian.update_multipliers(run, Tuning().coarse_multipliers)
    by_pool = lagrangian.mean_multipliers.pool * lagrangian.widest
    by_node = by_pool.reshape(-1, len(instance.nodes)).sum(axis=0).tolist()
    unit = float(incumbent.gain_unit * incumbent.problem.profit_unit)
    return {node.id: unit * value for node, value in zip(instance.nodes, by_node, strict=True)}


def editable_module() -> ModuleType:
    """The module of `optopo.milp`. It loads PuLP, which few runs need."""
    from . import editable

    return editable


if TYPE_CHECKING:
    from . import services

    _: Services = services
