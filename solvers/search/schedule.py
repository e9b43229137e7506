"""How a search spends its time: on rollouts, on bounds, on annealing and on cost."""

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial
from typing import NamedTuple

import numpy as np

from optopo.plan import Plan

from ..bounds import ladder
from ..draft import draft_plan
from ..provers.portfolio import path_variables
from ..record import Record
from ..rollout import DEFAULT_K
from ..rollout.engine import Rollout
from ..run import Run
from .economy import Economy
from .population import Population

# A rollout's time is about this, times arcs, times demands squared or (if it reorders) cubed.
_ROLLOUT_SECONDS = {(False, DEFAULT_K): 2e-10, (True, 1): 4e-11, (True, DEFAULT_K): 1e-10}
_ROLLOUT_SHARE = 0.25
# Rounds are these factors times the demands squared. More than one chain needs to settle go
# into more chains.
_ROUNDS_TO_SETTLE = 80
_QUICK_ROUNDS = 150
_MOST_CHAINS = 64
# With fewer rounds than this, melting a drafted plan loses more than it finds.
_ROUNDS_TO_RECOVER = 5
_SECONDS_A_ROUND_AND_NODE = 8e-8
# From this size on, the first plan comes from prices.
_PATH_VARIABLES_TO_DRAFT = 60_000
_MOST_DRAFTS = 8
_MOST_TO_PROVE_COST = 5_000
_UNASKED_SECONDS_A_LINK = 0.02
# What it takes to turn a routing into a checked plan, for each hop of the shortest paths.
_SECONDS_TO_FINISH_A_HOP = 2.5e-6


class _Share(NamedTuple):
    """Of the time that is left: for a job beside the others, or one that has to take turns."""

    beside: float
    in_turn: float


_ALL = _Share(1, 1)
_LINEAR_BOUND = _Share(1, 0.4)
_BRANCHING, _BOTTLENECKS = _Share(1, 0.5), _Share(0.4, 0.2)
_BOUND_FROM_PRICES = _Share(0.45, 0.2)
_QUICK_PASS, _REFINING_A_START, _ROUGH_PRICES = 0.1, 0.4, 0.35
# Kept for cost while throughput is unproven: as a rule, where it plainly matters, and where
# throughput is traded for it.
_FOR_COST, _FOR_STATED_COST, _FOR_TRADING = 0.04, 0.25, 0.4
_REPAIRING = 0.15
# For drafting and then for gentle annealing: where that is all, and where melting is to follow.
_DRAFTS_DECIDE, _MELTING_FOLLOWS = (0.65, 1.0), (0.2, 0.2)


def seed_with_rollouts(record: Record, run: Run, start: Plan | None) -> None:
    """Start from the best of a given plan, the heuristic and the rollouts that fit in the time."""
    problem = record.problem
    record.offer_routing(record.wishes.salvaged())
    if start is not None:
        record.offer_routing(problem.routing(start))
    record.offer_routing(Rollout(problem, reorder=False, paths=1).solve(run))
    demands, arcs = len(problem.bandwidth), len(problem.network.arcs)
    part = run.share(2 * _ROLLOUT_SHARE)
    for (reorder, paths), cost in _ROLLOUT_SECONDS.items():
        expected = cost * arcs * demands ** (3 if reorder else 2)
        if expected <= _ROLLOUT_SHARE * run.budget and not (record.proven or part.over):
            record.offer_routing(Rollout(problem, reorder=reorder, paths=paths).solve(part))


def search_for_rounds(
    record: Record,
    run: Run,
    start: Plan | None,
    seed: int,
    rounds: int,
    cost_time: float | None = None,
) -> bool:
    """A search in which nothing depends on the clock. False if time ran out before its end."""
    seed_with_rollouts(record, run, start)
    if not record.worthwhile:
        return True
    finished, market, gentle = True, None, rounds // 2 if start else 0
    if _is_large(record):
        market = ladder.open_market(record, run.share(_ROUGH_PRICES))
        finished = draft_plan(market, run, 0.4, np.random.default_rng(seed))
        gentle = rounds // 4 if _can_recover(record, rounds) else rounds
    ladder.solve_linear_relaxation(record, bounding := run.share(0.5), market)
    finished &= not bounding.over
    population = Population(record, seed, lambda: run.threads)
    economy, main = Economy(population), run.share(1 - cost_share(record, run, cost_time))
    if record.wishes.replanning:
        economy.repair(main, rounds // 4)
    if gentle:
        finished &= population.cool(main.share(gentle / rounds), 2, gentle, melt=False)
    if rest := rounds - gentle:
        finished &= population.cool(main, chains_for(record, rest, 2), rest)
    economy.tidy(run, rounds)
    if cost_time != 0:
        economy.save(saving := run.within(cost_time), rounds * cost_share(record, Run(), None))
        finished &= not saving.over
    return finished and not run.over


def search_until_the_deadline(
    record: Record, run: Run, start: Plan | None, seed: int, cost_time: float | None
) -> None:
    if not record.worthwhile:
        seed_with_rollouts(record, run, start)
        return
    finishing = _SECONDS_TO_FINISH_A_HOP * record.fewest_hops_in_all
    whole = run.share(max(0.5, 1 - finishing / run.budget))
    with _Sideline(whole.share(1)) as side:
        population = Population(record, seed, side.other_threads)
        economy, main = Economy(population), whole.share(1 - cost_share(record, whole, cost_time))
        if record.wishes.replanning:
            record.offer_routing(record.wishes.salvaged())
            economy.repair(main.share(_REPAIRING))
        if _is_large(record):
            side.start(partial(seed_with_rollouts, record, start=start), _ALL, main)
            _draft_and_anneal(population, side, main)
        else:
            seed_with_rollouts(record, run, start)
            refine = start is not None or record.wishes.replanning
            _anneal_and_branch(population, side, main, refine=refine)
        record.stage = "cost"
        saving, wanted = whole.within(cost_time), cost_time or record.wishes.minds_cost
        if wanted and cost_time != 0 and path_variables(record.problem) <= _MOST_TO_PROVE_COST:
            economy.save_and_prove(saving, "auto", effort=0.7, proving=0.6)
        elif not wanted and cost_time is None:
            economy.save(whole.within(unasked_seconds(record)), effort=0.4)
        elif cost_time != 0:
            economy.save(saving)
        economy.tidy(whole)


def cost_share(record: Record, run: Run, cost_time: float | None) -> float:
    """The share of the run that is kept for cost."""
    wishes = record.wishes
    share = _FOR_TRADING if wishes.trades else _FOR_STATED_COST if wishes.minds_cost else _FOR_COST
    if cost_time is None or not run.budget:
        return share
    return min(max(cost_time / run.budget, 0.01), 0.5)


def unasked_seconds(record: Record) -> float:
    """For cost where nothing says that it matters: a small network ends early, however busy."""
    return _UNASKED_SECONDS_A_LINK * len(record.problem.instance.links)


class _Sideline:
    """A thread for the bounds. If the run has only one, they take turns with the plans."""

    def __init__(self, run: Run) -> None:
        self.run, self._thread = run, ThreadPoolExecutor(1)
        self._jobs: list[Future[None]] = []

    def __enter__(self) -> "_Sideline":
        return self

    def __exit__(self, *_: object) -> None:
        self.run.stop()
        self._thread.shutdown()
        for job in self._jobs:
            job.result()

    def start(self, job: Callable[[Run], None], share: _Share, main: Run) -> None:
        if self.run.threads == 1:
            job(main.share(share.in_turn))
        else:
            self._jobs.append(self._thread.submit(lambda: job(self.run.share(share.beside))))

    def other_threads(self) -> int:
        return self.run.threads - any(not job.done() for job in self._jobs)


def _anneal_and_branch(population: Population, side: _Sideline, run: Run, *, refine: bool) -> None:
    """``refine`` says that the record's plan is a user's, and deserves time without melting."""
    record = population.record
    side.start(partial(ladder.solve_linear_relaxation, record), _LINEAR_BOUND, run)
    # A quick pass settles easy instances, and gives branching a plan to prune with.
    quick = _QUICK_ROUNDS * len(record.worthwhile) ** 2
    population.cool(run.share(_QUICK_PASS), chains_for(record, quick, 2), quick, melt=not refine)
    share = _BRANCHING if ladder.worth_branching(record) else _BOTTLENECKS
    side.start(partial(ladder.branch, record), share, run)
    if refine:
        population.cool(run.share(_REFINING_A_START), run.threads, None, melt=False)
    population.cool(run, chains_for(record, _rounds_in(run, population), run.threads), None)


def _draft_and_anneal(population: Population, side: _Sideline, run: Run) -> None:
    """Drafts differ by more than annealing gains, so the best of several is annealed."""
    record = population.record
    market = ladder.open_market(record, run.share(_ROUGH_PRICES))
    side.start(partial(ladder.bound_from_prices, market), _BOUND_FROM_PRICES, run)

    seconds_a_round = _SECONDS_A_ROUND_AND_NODE * record.problem.nodes
    melt = _can_recover(record, run.remaining * run.threads / seconds_a_round)
    drafting, gentle = _MELTING_FOLLOWS if melt else _DRAFTS_DECIDE
    until, to_beat = run.elapsed + drafting * run.remaining, record.carried

    def draft(rng: np.random.Generator) -> None:
        seconds = 0.0
        for _ in range(_MOST_DRAFTS):
            if record.proven or run.over or (began := run.elapsed) + seconds >= until:
                return
            draft_plan(market, run, (until - began) / (run.time_limit - began), rng)
            seconds = run.elapsed - began
            if record.carried == to_beat:  # the start or a rollout is better than drafts get
                return

    own_seed, side_seed = population.rng.spawn(2)
    if run.threads > 1:
        side.start(lambda _: draft(side_seed), _ALL, run)
    draft(own_seed)
    population.cool(run.share(gentle), side.other_threads(), None, melt=False)
    if melt:
        population.cool(run, chains_for(record, _rounds_in(run, population), run.threads), None)


def chains_for(record: Record, rounds: float, least: int) -> int:
    settled = rounds / (_ROUNDS_TO_SETTLE * len(record.worthwhile) ** 2)
    return least * max(1, round(min(settled, _MOST_CHAINS) / least))


def _is_large(record: Record) -> bool:
    return path_variables(record.problem) >= _PATH_VARIABLES_TO_DRAFT


def _can_recover(record: Record, rounds: float) -> bool:
    return rounds >= _ROUNDS_TO_RECOVER * len(record.worthwhile) ** 2


def _rounds_in(run: Run, population: Population) -> float:
    return run.remaining * run.threads / population.seconds_a_round
