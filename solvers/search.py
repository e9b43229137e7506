"""The anytime search, which returns a plan together with an upper bound."""

from collections.abc import Iterable

from optopo.methods.sizes import SEARCH_SECONDS
from optopo.methods.tuning import skipped_phases
from optopo.model import Instance
from optopo.plan import Plan
from optopo.support.progress import ProgressCallback, ignore_progress

from .control import solve
from .control.options import Options


def search(
    instance: Instance,
    *,
    time_limit: float | None = None,
    iterations: int | None = None,
    max_gap: float | None = None,
    seed: int = 0,
    threads: int | None = None,
    start: Plan | None = None,
    previous: Plan | None = None,
    keep_served: bool | None = None,
    give_up: float | None = None,
    cost_time: float | None = None,
    skip: str | Iterable[str] | None = None,
    progress: ProgressCallback = ignore_progress,
) -> Plan:
    """Improve on the rollouts, or on ``start``, until the gap is closed or time is up.

    Then lower the plan's cost, or its changes to ``previous``, until that gains no more.

    Given ``iterations``, it does that many rounds and has no time limit unless one is set. The
    same options then give the same plan. Otherwise the limit is 10 seconds by default.
    """
    if time_limit is None and iterations is None:
        time_limit = SEARCH_SECONDS
    options = Options(
        "search", time_limit, iterations=iterations, max_gap=max_gap, seed=seed, threads=threads,
        start=start, previous=previous, keep_served=keep_served, give_up=give_up,
        cost_time=cost_time, skip=skipped_phases(skip or ()),
    )  # fmt: skip
    incumbent, run = solve(instance, options, progress)
    return run.conclude(incumbent.plan(cut_short=run.hurried and not options.timed))
