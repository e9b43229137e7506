"""An anytime large-neighbourhood search that returns a plan together with an upper bound.

May import: the shared modules, and `rollout`, `draft`, `bounds` and `provers`.
"""

from optopo.model import Instance
from optopo.plan import Plan
from optopo.support.progress import ProgressCallback, ignore_progress

from .. import rollout
from ..bounds.ladder import branch, open_market, solve_linear_relaxation, worth_branching
from ..bounds.prices import Market
from ..draft.routes import route_by_price
from ..preparation import prepared_by
from ..problem import Problem
from ..record import Record
from ..run import DEFAULT_SECONDS, Run
from ..wishes import Wishes
from .economy import Economy
from .population import Population
from .schedule import search_for_rounds, search_until_the_deadline

# The plan only helps branching to prune, so it gets a small part of the time.
_ROUNDS_BEFORE_BRANCHING = 100


def exercise(problem: Problem) -> None:
    market = Market(Record(problem))
    market.trade(Run(), (1, 1), rounds=1, prove=False)
    route_by_price(market, Run())
    population = Population(Record(problem), 0, lambda: 1)
    population.cool(Run(threads=1), chains=1, rounds=10)
    Economy(population).tidy(Run(threads=1), most_rounds=10)


@prepared_by(rollout.exercise, exercise)
def search(
    instance: Instance,
    *,
    time_limit: float | None = None,
    iterations: int | None = None,
    seed: int = 0,
    threads: int | None = None,
    start: Plan | None = None,
    previous: Plan | None = None,
    give_up: float | None = None,
    cost_time: float | None = None,
    progress: ProgressCallback = ignore_progress,
) -> Plan:
    """Improve on the rollouts, or on ``start``, until the plan meets the bound or time is up.

    Then lower its cost, or its changes to ``previous``, until that gains no more.

    Given ``iterations``, it does that many rounds and has no time limit unless one is set. The
    same options then give the same plan. Otherwise the limit is 10 seconds by default.
    """
    if time_limit is None and iterations is None:
        time_limit = DEFAULT_SECONDS
    run = Run(time_limit, threads, progress)
    problem = Problem(instance)
    record = Record(problem, Wishes(problem, give_up, previous))

    def work() -> bool:
        if iterations is not None:
            return search_for_rounds(record, run, start, seed, iterations, cost_time)
        search_until_the_deadline(record, run, start, seed, cost_time)
        return True

    finished = run.watch(work, lambda: record.status(run))
    return run.conclude(record.plan(cut_short=not finished))


@prepared_by(rollout.exercise, exercise)
def interface_prices(instance: Instance, time_limit: float) -> dict[str, float]:
    """By site, about what one more interface would add to the linear bound."""
    run, record = Run(time_limit, 1), Record(Problem(instance))
    if not record.worthwhile:
        return {}
    market = open_market(record, run)
    by_node = (market.mean_prices.pool * market.widest).reshape(-1, len(instance.nodes)).sum(axis=0)
    unit = record.problem.amount(record.problem.coarseness)
    return {
        node.id: unit * price for node, price in zip(instance.nodes, by_node.tolist(), strict=True)
    }


@prepared_by(rollout.exercise, exercise)
def upper_bound(instance: Instance, time_limit: float, progress: ProgressCallback) -> float:
    """The bound alone, with nearly all the time spent on it."""
    run = Run(time_limit, 1, progress)
    record = Record(Problem(instance))
    record.stage = "bound"

    def work() -> None:
        solve_linear_relaxation(record, run.share(0.7))
        if worth_branching(record):
            rounds = _ROUNDS_BEFORE_BRANCHING * len(record.worthwhile) ** 2
            search_for_rounds(record, run.share(0.1), None, 0, rounds, cost_time=0)
        branch(record, run)

    run.watch(work, lambda: record.status(run))
    if run.interrupted:
        raise KeyboardInterrupt
    return record.problem.amount(record.bound)
