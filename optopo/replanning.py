"""`optopo.replan`: extending a network that is built."""

import math
from collections.abc import Collection
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

from optopo.changes import Predecessor
from optopo.checker import check_use
from optopo.costs import cost_currency, has_link_costs
from optopo.errors import InputError, Interrupted, NoPathError, NoPlanError, either, option
from optopo.extension import without_budget
from optopo.formats.read import logged
from optopo.formats.to_instance import budget as typed_budget
from optopo.formats.to_instance.options import OPTIONS
from optopo.history import log
from optopo.methods.registry import Method
from optopo.methods.services import services
from optopo.methods.sizes import EXACT_SECONDS, SEARCH_SECONDS
from optopo.model import Instance
from optopo.model.instance import origin_of
from optopo.plan import Plan, instance_of
from optopo.plan.records import Extension
from optopo.plan.summary import cost_text, rules_text
from optopo.report.plan.own_instance import read_again, with_own_instance
from optopo.solving import require_instance, require_plan, solve
from optopo.support.decimals import decimal_sum
from optopo.support.progress import ProgressCallback
from optopo.support.validation import count
from optopo.support.wording import money_text

# Of `search`, for each demand that is new or has lost its route.
_SECONDS_A_CHANGE = 0.8
# The share of the search's time or rounds for which one more removal is tried.
_TRIAL_SHARE = 0.25
_NO_LIMIT = ("none", "unlimited", "inf")


def replan(
    plan: Plan,
    instance: Instance | None = None,
    *,
    max_removals: int = 0,
    budget: float | str | None = None,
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
    The result has its ``changes``, with ``reasons`` for the demands that it refuses or drops, and
    its rules as ``extension``. Its gap is under those rules.

    Parameters
    ----------
    instance
        By default the plan's own. If that came from a file, the file is read again.
    max_removals
        The most built links that may come down. Those that can no longer exist do not count.
    budget
        For new links and newly opened sites, as 2600 or ``"$2,600"``. A removal refunds nothing. By
        default it is what is left of the earlier plan's budget, if that had one. ``"none"`` or
        ``math.inf`` sets no limit. The instance's own budget, for a whole network, does not apply.
    method
        ``search`` or ``exact``.
    time_limit
        For ``search`` by default 0.8 s for each demand that is new or has lost its route, but at
        least 0.8 and at most 10. For ``exact`` it is 60.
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
    plan = with_own_instance(plan)
    if instance is None:
        instance = logged(read_again(None, plan, {}, _log_line, budget=False))
    require_instance(instance)
    if budget is None:
        limit, remark = default_budget(plan, instance)
        log.info("%s", remark)
    else:
        limit = read_budget(budget, instance)
    earlier = Predecessor(instance := without_budget(instance), plan)
    rules = earlier.rules(count(max_removals, option("max_removals")), limit)
    if time_limit is None and method == "exact":
        time_limit = EXACT_SECONDS
    elif time_limit is None and iterations is None:
        time_limit = min(_SECONDS_A_CHANGE * max(earlier.changed_demands(), 1), SEARCH_SECONDS)
    run: dict[str, Any] = {"time_limit": time_limit, "iterations": iterations, "threads": threads}
    solver = Method(method, services().extending(method, rules))
    try:
        found = solve(
            instance, solver, previous=plan, seed=seed, backend=backend, progress=progress, **run
        )
    except NoPathError:
        raise
    except NoPlanError as error:
        money = partial(money_text, currency=cost_currency(instance))
        text = f"{error}. The rules are that {rules_text(rules, money)}"
        raise NoPlanError(text, error.demands, error.proven) from None
    assert found.changes
    waiting = filter(earlier.waiting.__contains__, found.blocked)
    if not (left_out := (*found.changes.dropped, *found.changes.refused, *waiting)):
        return found
    try:
        from optopo.refusals import with_reasons  # SciPy loads slowly

        trial = partial(_with_one_more_removal, earlier, rules, seed=seed or 0, **run)
        return with_reasons(found, instance, left_out, trial)
    except KeyboardInterrupt:
        raise Interrupted(found) from None


def default_budget(plan: Plan, instance: Instance) -> tuple[float | None, str]:
    """What the plan has left for new work, and a sentence that says so."""
    whole, spent = plan.budget, plan.cost
    if plan.extension and plan.changes:
        whole, spent = plan.extension.budget, plan.changes.cost
    money = partial(cost_text, plan=plan)
    if whole is None:
        left, remark = None, "New work has no budget, since the earlier plan had none."
    else:
        left = max(decimal_sum([whole, -(spent or 0)]), 0)
        if left and (change := _change_of_unit(instance_of(plan), instance)):
            raise InputError(
                f"the earlier plan left {money(left)} of its budget, but {change}: give "
                f"{option('budget', ...)}, or {either('--budget none', 'math.inf')} for no limit"
            )
        remark = (
            f"The budget for new work is {money(left)}, which the earlier plan left of "
            f"{money(whole)}. {option('budget', ...)} sets another, and "
            f"{either('--budget none', 'math.inf')} lifts it."
        )
    if instance.budget not in (None, plan.budget):
        remark += f" The instance's budget of {money(instance.budget or 0)} does not apply."
    return left, remark


def _change_of_unit(earlier: Instance | None, today: Instance) -> str:
    """Why a sum of the earlier costs means nothing today, if that is so."""
    if earlier is None:
        return ""
    if has_link_costs(earlier) != has_link_costs(today):
        return f"the links {'have prices now' if has_link_costs(today) else 'have no prices now'}"
    was, now = cost_currency(earlier), cost_currency(today)
    return f"the costs are in {now} now" if was and now and was != now else ""


def read_budget(typed: float | str, instance: Instance) -> float | None:
    """A budget for new work, in the instance's currency and with its tables' decimal mark."""
    if typed == math.inf or str(typed).strip().lower() in _NO_LIMIT:
        return None
    given: Any = OPTIONS["budget"].check(typed, option("budget"))
    currencies = dict.fromkeys(filter(None, [instance.currency]))
    budget = typed_budget.read(given, origin_of(instance).options.get("decimal"), currencies)
    if isinstance(typed, str) and budget and not has_link_costs(instance):
        log.warning("warning: %s, and the budget counts that", typed_budget.DEFAULT_COSTS)
    return budget


def _with_one_more_removal(
    earlier: Predecessor,
    rules: Extension,
    *,
    time_limit: float | None,
    iterations: int | None,
    **options: Any,
) -> Collection[str]:
    """The demands that a short search then carries."""
    if rules.max_removals >= len(rules.built):
        return ()
    search = services().extending("search", replace(rules, max_removals=rules.max_removals + 1))
    with suppress(NoPlanError):
        plan = search(
            earlier.instance,
            previous=earlier.plan,
            time_limit=time_limit and _TRIAL_SHARE * min(time_limit, SEARCH_SECONDS),
            iterations=iterations and math.ceil(_TRIAL_SHARE * iterations),
            **options,
        )
        if check_use(earlier.instance, plan):
            return [route.demand for route in plan.routes]
    return ()


def _log_line(line: str) -> None:
    (log.warning if line.startswith("warning") else log.info)("%s", line)
