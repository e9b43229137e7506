"""Running one method on one instance: options in, a timed and checked plan out."""

import math
import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from optopo.changes import Predecessor, purchases
from optopo.checker import check, check_use
from optopo.claims.bottlenecks import with_bottlenecks
from optopo.costs import cost_currency, cost_hash, materials, total_cost
from optopo.errors import InputError, Interrupted, SolverError, option
from optopo.extension import bounded_by
from optopo.history import Recorder, log
from optopo.methods.registry import BUILT_IN, CommonOptions, Method, Solver, find_method
from optopo.methods.required import require_paths
from optopo.methods.services import services
from optopo.model import Instance
from optopo.model.instance import origin_of
from optopo.places import hop_count, hubs, length_unit, link_lengths
from optopo.plan import Plan, with_instance, with_profit
from optopo.plan.records import Placed, is_replan, links_of, paths_of
from optopo.support.decimals import decimal_sum
from optopo.support.files import StrPath
from optopo.support.progress import ProgressCallback
from optopo.support.stopwatch import start_up, timed
from optopo.support.validation import positive
from optopo.version import __version__

_MOST_LINKS_TO_FAIL = 1000


def solve(
    instance: Instance,
    method: str | Solver | Method = "search",
    *,
    time_limit: float | None = None,
    k: int | None = None,
    seed: int | None = None,
    threads: int | None = None,
    iterations: int | None = None,
    max_gap: float | None = None,
    backend: Any = None,
    start: Plan | None = None,
    previous: Plan | None = None,
    keep_served: bool | None = None,
    give_up: float | None = None,
    cost_time: float | None = None,
    skip: str | Iterable[str] | None = None,
    write_model: StrPath | None = None,
    progress: ProgressCallback | None = None,
    **options: Any,
) -> Plan:
    """Choose links and routes for ``instance``. The plan has passed `check`.

    Each option goes to the methods that use it, and one that is ``None`` is not given. The run is
    logged to the logger ``optopo``, with a warning for each option that the method ignores. The
    plan has its ``history``.

    Parameters
    ----------
    method
        ``heuristic``, ``route``, ``index``, ``integrated``, ``search``, ``exact``, a plug-in's
        name, ``module:function`` or a callable.
    time_limit, iterations, max_gap
        Stop after that many seconds or rounds, or once the plan's ``gap`` is at most that fraction.
    k, seed, threads
        The paths that a rollout tries for a demand, the random seed and the number of threads.
    backend
        ``auto``, ``cpsat``, ``cbc``, ``highs``, or a PuLP solver or its name.
    start
        A valid plan to improve on.
    previous
        The plan of an earlier instance. Among plans that carry as much, ``search`` and ``exact``
        keep the most backups, add the fewest links and reroute the fewest demands, and the plan
        has its ``changes``.
    keep_served
        Drop as few as possible of the demands that ``previous`` carries, before anything else.
    give_up, cost_time
        The percentage of throughput (or profit) and the most seconds to spend on less cost or
        fewer changes.
    skip
        Phases that ``search`` and ``exact`` are to leave out, by their names in the log.
    write_model
        For ``exact``, the path of an .lp or .mps file.
    progress
        Called with `Progress`.
    options
        A plug-in's own.

    Raises `InputError` for a bad option, `NoPlanError` if no plan is found that carries the
    required demands, `SolverError` for a plan that fails its check, and `Interrupted`, which holds
    the best plan so far, on Ctrl-C.

    >>> import optopo
    >>> optopo.solve(optopo.read("tiny-01"), "integrated")
    Plan('tiny-01', integrated, feasible, carries 256.91 of 311.47)
    """
    common = CommonOptions(
        time_limit=time_limit, k=k, seed=seed, threads=threads, iterations=iterations,
        max_gap=max_gap, backend=backend, cost_time=cost_time, give_up=give_up, skip=skip,
    )  # fmt: skip
    given = {**common, "start": start, "previous": previous, "keep_served": keep_served}
    given |= {"write_model": write_model, **options}
    require_instance(instance)
    with start_up():
        found = find_method(method)
    options = found.effective_options(given)
    found.warn_of_ignored(given)
    require_paths(instance)
    recorded = {name: _recordable(value) for name, value in options.items()}
    if found.name in BUILT_IN and options.get("start") is not None:
        _require_valid_start(instance, options["start"])
    previous = options.get("previous")
    replanning = previous is not None and (found.name in BUILT_IN or isinstance(previous, Plan))
    predecessor = Predecessor(instance, options["previous"]) if replanning else None
    if predecessor and predecessor.exceeds_budget:
        log.warning(
            "warning: the earlier plan's links alone cost more than the budget, which is for the "
            "whole network. To budget for new links only, give the built ones as installed"
        )
    recorder = Recorder(found.name, instance, progress)
    if "progress" in found.parameters():
        options["progress"] = recorder

    def finished(answer: object, **more: Any) -> Plan:
        seconds = round(stopwatch.seconds(), 6)
        plan = _checked_plan(instance, found.name, answer)
        plan = predecessor.succeeded_by(plan) if predecessor else plan
        traded = bool(recorded.get("give_up") or recorded.get("keep_served"))
        history = recorder.finish(seconds, plan, plan.upper_bound, traded=traded)
        plan = replace(plan, seconds=seconds, options=recorded, history=history, **more)
        return described(plan, instance)

    with timed(found.solver, recorder) as stopwatch:
        recorder.stopwatch = stopwatch
        try:
            answer = found.solver(instance, **options)
        except Interrupted as stop:
            raise Interrupted(finished(stop.plan, cut_short=True)) from None
        plan = None
        try:
            plan = finished(answer)
            return _with_single_points(plan, predecessor) if predecessor else plan
        except KeyboardInterrupt:
            raise Interrupted(plan or finished(answer)) from None


def _with_single_points(plan: Plan, predecessor: Predecessor) -> Plan:
    """As `optopo.stress` counts them. That takes time, so it is for plans that had backups."""
    assert plan.changes
    earlier, instance = predecessor.earlier, predecessor.instance
    wanted = (predecessor.backups or plan.changes.spent) and len(plan.links) <= _MOST_LINKS_TO_FAIL
    if not (wanted and earlier and check_use(earlier, predecessor.plan)):
        return plan

    def count(instance: Instance, plan: Plan) -> int:
        restorer = services().restorer(instance, plan)
        return sum(len(restorer.reroute([k])) < len(restorer.hit([k])) for k in plan.links)

    counts = count(earlier, predecessor.plan), count(instance, plan)
    return replace(plan, changes=replace(plan.changes, single_points=counts))


def upper_bound(
    instance: Instance, *, time_limit: float = 10.0, progress: ProgressCallback | None = None
) -> float:
    """A throughput that no plan can exceed, tightened for at most ``time_limit`` seconds.

    Where demands have profits, it is a bound on the profit instead.

    >>> import optopo
    >>> optopo.upper_bound(optopo.read("tiny-01"), time_limit=1) >= 256.91
    True
    """
    require_instance(instance)
    time_limit = positive(time_limit, "time_limit")
    require_paths(instance)
    prove = services().upper_bound
    recorder = Recorder("upper_bound", instance, progress)
    with timed(prove, recorder) as stopwatch:
        recorder.stopwatch = stopwatch
        bound = float(prove(instance, time_limit, recorder))
        recorder.finish(stopwatch.seconds(), None, bound, traded=True)
    return bound


def described(plan: Plan, instance: Instance) -> Plan:
    """A valid plan with the cost, lengths, hops, bottlenecks and source of its instance."""
    formed, in_use = set(plan.links), {link for route in plan.routes for link in links_of(route)}
    links = [link for link in instance.links if link.id in formed]
    lengths = [float(f"{length:.7g}") for length in link_lengths(instance, links).values()]
    idle = (k for k in links if k.id not in in_use and not k.wired)
    cost = float(total_cost(instance, links))
    cost_bound, digest = _cost_bound(plan, instance, cost)
    bought, paid = purchases(plan, instance) if is_replan(plan) else (links, set())
    uplinked = hubs(instance)
    hops = {r.demand: max(hop_count(p.path, uplinked) for p in paths_of(r)) for r in plan.routes}
    longest = max(hops.values(), default=None)
    limits = [d.max_hops for d in instance.demands if hops.get(d.id, -1) == longest]
    plan = replace(
        with_profit(plan, instance),
        cost_bound=cost_bound,
        cost_hash=digest,
        unit=instance.unit,
        cost=cost,
        currency=instance.currency,
        default_costs=cost_currency(instance) != instance.currency,
        materials=materials(instance, bought, paid),
        total_length=decimal_sum(lengths) if lengths else None,
        longest_link=max(lengths, default=None),
        length_unit=length_unit(instance) if lengths else None,
        longest_route=longest,
        hop_limited=bool(limits) and None not in limits,
        wired_links=sum(link.wired for link in links),
        idle_links=tuple(Placed(link.id, link.source, link.target) for link in idle),
        source=origin_of(instance).source,
    )
    return with_instance(with_bottlenecks(plan, bounded_by(plan, instance)), instance)


def _cost_bound(plan: Plan, instance: Instance, cost: float) -> tuple[float | None, str | None]:
    """The plan's bound and the digest of the costs, if it holds for this instance and its costs."""
    if not plan.cost_bound:
        return plan.cost_bound, None
    digest = cost_hash(instance)
    # A solver that sums the costs as floats may be off in the last digits.
    bound = cost if math.isclose(plan.cost_bound, cost, rel_tol=1e-14) else plan.cost_bound
    same = plan.cost_hash in (None, digest) and plan.instance_hash in (None, instance.hash)
    return (bound, digest) if same and bound <= cost else (None, None)


def require_plan(plan: object) -> None:
    if not isinstance(plan, Plan):
        raise InputError(f"expected a Plan, not {type(plan).__name__}: see optopo.read_plan")


def require_instance(instance: object) -> None:
    if not isinstance(instance, Instance):
        raise InputError(f"expected an Instance, not {type(instance).__name__}: see optopo.read")


def _require_valid_start(instance: Instance, start: object) -> None:
    if not isinstance(start, Plan):
        raise InputError(f"start must be a Plan, not {type(start).__name__}: see optopo.read_plan")
    # Only its routes are used, so a bound that was proven before the instance changed is no matter.
    routes = replace(start, status="feasible", upper_bound=None, extension=None)
    if not (verdict := check_use(instance, routes)):
        stale = start.instance_hash not in (None, instance.hash)
        cause = (
            f"it was made for another instance ({verdict.violations[0]})"
            if stale
            else verdict.violations[0]
        )
        raise InputError(
            f"the starting plan is not valid here: {cause}. "
            f"If the instance has changed, re-plan with {option('previous', ...)}"
        )


def _checked_plan(instance: Instance, method: str, answer: object) -> Plan:
    if isinstance(answer, Mapping):
        try:
            answer = Plan.from_paths(instance, answer)
        except (InputError, TypeError) as error:
            raise SolverError(f"{method} returned an invalid plan: {error}") from error
    if not isinstance(answer, Plan):
        raise SolverError(
            f"{method} returned {type(answer).__name__}, not a Plan or link ids by demand id"
        )
    if method not in BUILT_IN:  # it cannot set its own rules
        answer = replace(answer, extension=None)
    # A plug-in may edit another plan and leave its cost and lengths, which are worked out anew.
    if violations := (check if method in BUILT_IN else check_use)(instance, answer).violations:
        more = f" (and {len(violations) - 1} more)" if len(violations) > 1 else ""
        raise SolverError(f"{method} returned an invalid plan: {violations[0]}{more}")
    return replace(
        with_profit(answer, instance),
        instance=instance.name,
        method=method,
        instance_hash=instance.hash,
        optopo_version=__version__,
    )


def _recordable(value: object) -> object:
    """An option as a plan's JSON can hold it."""
    if isinstance(value, str):
        return str(value)
    if value is None or isinstance(value, bool | int):
        return value
    if isinstance(value, float) and abs(value) < float("inf"):
        return value
    return os.fspath(value) if isinstance(value, os.PathLike) else repr(value)
