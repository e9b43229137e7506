"""`optopo check --prove`: a second attempt at a bound that a plan claims.

A better plan refutes the claim wherever it comes from, since it is checked. Only the plain PuLP
model can confirm it: no bound and no redundant cut of `search` or `exact` has a part in that.
"""

from dataclasses import replace
from fractions import Fraction
from functools import partial

from optopo.extension import as_extension, bounded_by
from optopo.methods.services import Attempt
from optopo.methods.sizes import LARGEST_MODEL, Size
from optopo.model import Instance
from optopo.plan import Plan
from optopo.solving import described, solve
from optopo.support.progress import Progress, ProgressCallback

from ..incumbent import Incumbent
from ..problem import Limits, Problem
from ..run import Run
from .cbc_program import cbc_runs
from .portfolio import Portfolio
from .stages import ObjectiveStage

# A search finds a better plan far sooner than branching does.
_SEARCH_SHARE, _SEARCH_ROUNDS_A_DEMAND = 0.25, 3_000


def try_claim(
    instance: Instance, plan: Plan, claim: Fraction, seconds: float, progress: ProgressCallback
) -> Attempt:
    """Whether no plan earns more than ``claim``, which the valid ``plan`` does not."""
    too_large = Size.of(instance).path_variables > LARGEST_MODEL
    if plan.extension:  # a search would need the earlier plan
        limits, found = Limits.of(instance, plan.extension), replace(plan, seconds=0)
        limits = limits._replace(least_served=len(limits.served.difference(plan.blocked)))
        problem = Problem(bounded_by(plan, instance), limits)
    else:
        rounds = None if too_large else _SEARCH_ROUNDS_A_DEMAND * len(instance.demands)
        limit, problem = seconds if too_large else _SEARCH_SHARE * seconds, Problem(instance)
        found = solve(
            instance,
            start=plan,
            time_limit=limit,
            iterations=rounds,
            cost_time=0,
            progress=progress,
        )
    routing, most = problem.routing(found), claim // problem.profit_unit
    if problem.profit_of(routing) > most:
        return Attempt("refuted", "search", found)
    if too_large:
        return Attempt("too large", "search")

    backend = "cbc" if plan.proved_by == "highs" else "highs"
    if backend == "cbc" and not cbc_runs():  # HiGHS must not confirm its own proof
        return Attempt("failed", backend)
    run = Run(max(seconds - found.seconds, 0.01), progress=progress)
    incumbent = Incumbent(problem, hops=dict.fromkeys(range(len(instance.demands)), 1))
    incumbent.offer_routing(routing)
    closed = _ask_back_end(incumbent, most, run, backend)
    if incumbent.profit > most:
        better = replace(problem.plan(incumbent.routing), method="milp")
        better = as_extension(better, instance, plan.extension) if plan.extension else better
        return Attempt("refuted", backend, described(better, instance))
    if run.interrupted:
        raise KeyboardInterrupt
    return Attempt("confirmed" if closed else "out of time" if run.over else "failed", backend)


def _ask_back_end(incumbent: Incumbent, claim: int, run: Run, backend: str) -> bool:
    """Whether the claim is decided.

    Rounding may let in a better plan that is still within the claim. The stage's gap is then too
    wide, so the back end stops short and is asked again.
    """
    while True:
        before, stage = incumbent.profit, _Claim(incumbent, claim)
        with Portfolio(stage, run, backend, run.threads) as provers:
            run.watch(
                partial(provers.prove, lambda: run.threads),
                lambda: Progress(backend, min(1.0, run.elapsed / run.time_limit)),
            )
        if stage.closed or run.over or incumbent.profit == before:
            return stage.closed


class _Claim(ObjectiveStage):
    """A stage that models every demand, and has its own bound, which only the back end lowers."""

    def __init__(self, incumbent: Incumbent, claim: int) -> None:
        super().__init__(incumbent)
        self._claim, self._bound = claim, sum(self.aim.values.values())
        # With this gap, the back end looks only for plans that exceed the claim.
        self.max_gap = 1 - Fraction(incumbent.profit, claim) if incumbent.profit else Fraction(0)

    @property
    def closed(self) -> bool:
        return self.incumbent.profit > self._claim or self._bound <= self._claim

    def value_and_bound(self) -> tuple[int, int]:
        return self.incumbent.profit, self._bound

    def offer_bound(self, bound: int, source: str) -> None:
        self._bound = min(self._bound, bound)
