"""`optopo.replan`: extending a network that is built."""

from dataclasses import replace
from typing import Any

from optopo.changes import Predecessor
from optopo.errors import InputError, option
from optopo.history import log
from optopo.methods.registry import Method
from optopo.methods.services import services
from optopo.methods.sizes import EXACT_SECONDS, SEARCH_SECONDS
from optopo.model import Instance
from optopo.plan import Plan, instance_of
from optopo.plan.records import Extension
from optopo.plan.summary import cost_text
from optopo.solving import require_instance, require_plan, solve
from optopo.support.decimals import decimal_sum
from optopo.support.progress import ProgressCallback
from optopo.support.validation import amount, count

# Of `search`, for each demand that is new or has lost its route.
_SECONDS_A_CHANGE = 1.0


def replan(
    plan: Plan,
    instance: Instance | None = None,
    *,
    max_removals: int = 0,
    budget: float | None = None,
    method: str = "search",
    time_limit: float | None = None,
    iterations: int | None = None,
    seed: int | None = None,
    threads: int | None = None,
    backend: Any = None,
    progress: ProgressCallback | None = None,
) -> Plan:
    """Extend the network of ``plan``, all of whose links are built, to serve today's ``instance``.

    Within the limits, it drops the fewest demands that ``plan`` serves. After that it seeks the
    most profit, the least cost of new work, the fewest removals and the fewest rerouted demands.
    The result has its ``changes``, and its rules as ``extension``. Its gap is under those rules.

    Parameters
    ----------
    instance
        By default the plan's own.
    max_removals
        The most built links that may come down. Those that can no longer exist do not count.
    budget
        For new links and newly opened sites; a removal refunds nothing. By default it is what is
        left of the earlier plan's budget, if that had one. ``math.inf`` sets no limit. The
        instance's own budget, which is for a whole network, does not apply.
    method
        ``search`` or ``exact``.
    time_limit
        For ``search`` by default a second for each demand that is new or has lost its route, but
        at least 1 and at most 10. For ``exact`` it is 60.
    iterations, seed, threads, backend, progress
        As for `solve`.

    >>> import optopo
    >>> plan = optopo.solve(optopo.read("rooftops-03"), "integrated")
    >>> later = optopo.replan(plan, optopo.read("rooftops-03-later"), iterations=2000)
    >>> later.changes.removed
    ()
    """
    require_plan(plan)
    if method not in ("search", "exact"):
        raise InputError(f"{option('method')} must be search or exact in a re-plan, not {method!r}")
    if instance is None and (instance := instance_of(plan)) is None:
        raise InputError("the plan does not hold its instance: give today's instance as well")
    require_instance(instance)
    instance = instance if instance.budget is None else replace(instance, budget=None)
    earlier = Predecessor(instance, plan)
    extension = Extension(
        built=earlier.built(),
        open_sites=earlier.open_sites(),
        served=tuple(demand.id for demand in instance.demands if demand.id in earlier.routes),
        max_removals=count(max_removals, option("max_removals")),
        budget=_budget(budget, plan),
    )
    if time_limit is None and method == "exact":
        time_limit = EXACT_SECONDS
    elif time_limit is None and iterations is None:
        time_limit = min(_SECONDS_A_CHANGE * max(earlier.changed_demands(), 1), SEARCH_SECONDS)
    return solve(
        instance, Method(method, services().extending(method, extension)), previous=plan,
        time_limit=time_limit, iterations=iterations, seed=seed, threads=threads, backend=backend,
        progress=progress,
    )  # fmt: skip


def _budget(given: float | None, plan: Plan) -> float | None:
    if given is not None:
        return None if given == float("inf") else amount(given, option("budget"))
    whole, spent = plan.budget, plan.cost
    if plan.extension and plan.changes:
        whole, spent = plan.extension.budget, plan.changes.cost
    if whole is None:
        return None
    left = max(decimal_sum([whole, -(spent or 0)]), 0)
    amounts = cost_text(left, plan), cost_text(whole, plan)
    log.info("The budget for new work is %s, which is what the earlier plan left of %s.", *amounts)
    return left
