"""How a search spends its time: on rollouts, on bounds, on annealing and on tidying up."""

import math
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial

import numpy as np

from optopo.plan import Plan

from ..bounds import ladder
from ..bounds.prices import Market
from ..draft import draft_plan
from ..provers.portfolio import path_variables
from ..record import Record
from ..rollout import DEFAULT_K
from ..rollout.engine import Rollout
from ..run import Run
from .population import Population

# A rollout's time is about this, times arcs, times demands squared or (if it reorders) cubed.
_ROLLOUT_SECONDS = {(False, DEFAULT_K): 2e-10, (True, 1): 4e-11, (True, DEFAULT_K): 1e-10}
_ROLLOUT_SHARE = 0.25
# Rounds are these factors times the demands squared. More than one chain needs to settle go
# into more chains.
_ROUNDS_TO_SETTLE = 80
_QUICK_ROUNDS = 150
_MOST_CHAINS = 64
# Melting a drafted plan may pay from the first number on, and often does from the second.
_ROUNDS_TO_RECOVER, _ROUNDS_TO_RIVAL_DRAFTS = 5, 30
_SECONDS_A_ROUND_AND_NODE = 8e-8
_TIDY_ROUNDS_A_DEMAND = 100
# From this size on, the first plan comes from prices.
_PATH_VARIABLES_TO_DRAFT = 60_000
_MOST_DRAFTS = 8
# What it takes to turn a routing into a checked plan, for each hop of the shortest paths.
_SECONDS_TO_FINISH_A_HOP = 2.5e-6


def seed_with_rollouts(record: Record, run: Run, start: Plan | None) -> None:
    """Start from the best of a given plan, the heuristic and the rollouts that fit in the time."""
    problem = record.problem
    if start is not None:
        record.offer_routing(problem.routing(start))
    record.offer_routing(Rollout(problem, reorder=False, paths=1).solve(run))
    demands, arcs = len(problem.bandwidth), len(problem.network.arcs)
    part = run.share(2 * _ROLLOUT_SHARE)
    for (reorder, paths), cost in _ROLLOUT_SECONDS.items():
        expected = cost * arcs * demands ** (3 if reorder else 2)
        if expected <= _ROLLOUT_SHARE * run.budget and not (record.proven or part.over):
            record.offer_routing(Rollout(problem, reorder=reorder, paths=paths).solve(part))


def search_for_rounds(record: Record, run: Run, start: Plan | None, seed: int, rounds: int) -> bool:
    """A search in which nothing depends on the clock. False if time ran out before its end."""
    seed_with_rollouts(record, run, start)
    if not record.worthwhile:
        return True
    finished, market, gentle = True, None, rounds // 2 if start else 0
    if _is_large(record):
        market, finished = ladder.open_market(record, run.share(0.15))
        finished &= draft_plan(market, run, 0.4, np.random.default_rng(seed))
        gentle = rounds // 4 if _can_recover(record, rounds) else rounds
    ladder.solve_linear_relaxation(record, run.share(0.5), market)
    population, main = Population(record, seed, lambda: run.threads), run.share(0.97)
    if gentle:
        finished &= population.cool(main.share(gentle / rounds), 2, gentle, melt=False)
    if rest := rounds - gentle:
        finished &= population.cool(main, chains_for(record, rest, 2), rest)
    tidy(population, run, rounds)
    return finished and not run.over


def search_until_the_deadline(record: Record, run: Run, start: Plan | None, seed: int) -> None:
    if not record.worthwhile:
        seed_with_rollouts(record, run, start)
        return
    finishing = _SECONDS_TO_FINISH_A_HOP * record.fewest_hops_in_all
    whole = run.share(max(0.5, 1 - finishing / run.budget))
    with _Sideline(whole.share(0.99)) as side:
        population = Population(record, seed, side.other_threads)
        if _is_large(record):
            side.start(partial(seed_with_rollouts, record, start=start), 1, share_if_alone=1)
            _draft_and_anneal(population, side)
        else:
            seed_with_rollouts(record, run, start)
            _anneal_and_branch(population, side, refine=start is not None)
        tidy(population, whole)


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

    def start(self, job: Callable[[Run], None], share: float, share_if_alone: float) -> None:
        """The job gets that share of the time that is left when its turn comes."""
        if self.run.threads == 1:
            job(self.run.share(share_if_alone))
        else:
            self._jobs.append(self._thread.submit(lambda: job(self.run.share(share))))

    def other_threads(self) -> int:
        return self.run.threads - any(not job.done() for job in self._jobs)


def _anneal_and_branch(population: Population, side: _Sideline, *, refine: bool) -> None:
    """``refine`` says that the record's plan is a user's, and deserves time without melting."""
    record, run = population.record, side.run
    side.start(partial(ladder.solve_linear_relaxation, record), 1, share_if_alone=0.4)
    # A quick pass settles easy instances, and gives branching a plan to prune with.
    quick = _QUICK_ROUNDS * len(record.worthwhile) ** 2
    population.cool(run.share(0.1), chains_for(record, quick, 2), quick, melt=not refine)
    shares = (1, 0.5) if ladder.worth_branching(record) else (0.4, 0.2)
    side.start(partial(ladder.branch, record), *shares)
    if refine:
        population.cool(run.share(0.4), run.threads, None, melt=False)
    population.cool(run, chains_for(record, _rounds_in(run, population), run.threads), None)


def _draft_and_anneal(population: Population, side: _Sideline) -> None:
    """Drafts differ by more than annealing gains, so the best of several is annealed."""
    record, run = population.record, side.run
    market, _ = ladder.open_market(record, run.share(0.2))
    side.start(partial(ladder.branch_at_bottlenecks, record, market=market), 0.2, 0.1)
    side.start(partial(ladder.solve_linear_relaxation, record, market=market), 0.3, 0.1)

    expected = run.remaining * run.threads / (_SECONDS_A_ROUND_AND_NODE * record.problem.nodes)
    from_scratch = expected >= _ROUNDS_TO_RIVAL_DRAFTS * len(record.worthwhile) ** 2
    drafting, gentle = (0.15, 0.1) if from_scratch else (0.65, 0.3)
    draft = partial(_draft_repeatedly, market, run, until=run.elapsed + drafting * run.remaining)
    own_seed, side_seed = population.rng.spawn(2)
    if run.threads > 1:
        side.start(lambda _: draft(side_seed), 1, 0)
    draft(own_seed)

    population.cool(run.share(gentle), side.other_threads(), None, melt=False)
    rounds = _rounds_in(run, population)
    chains = chains_for(record, rounds, run.threads)
    population.cool(run, chains, None, melt=_can_recover(record, rounds))


def _draft_repeatedly(market: Market, run: Run, rng: np.random.Generator, *, until: float) -> None:
    seconds = 0.0
    for _ in range(_MOST_DRAFTS):
        if market.record.proven or run.over or (began := run.elapsed) + seconds >= until:
            return
        draft_plan(market, run, (until - began) / (run.time_limit - began), rng)
        seconds = run.elapsed - began


def tidy(population: Population, run: Run, most_rounds: float = math.inf) -> None:
    rounds = _TIDY_ROUNDS_A_DEMAND * len(population.record.worthwhile)
    population.tidy(run, int(min(rounds, most_rounds)))


def chains_for(record: Record, rounds: float, least: int) -> int:
    settled = rounds / (_ROUNDS_TO_SETTLE * len(record.worthwhile) ** 2)
    return least * max(1, round(min(settled, _MOST_CHAINS) / least))


def _is_large(record: Record) -> bool:
    return path_variables(record.problem) >= _PATH_VARIABLES_TO_DRAFT


def _can_recover(record: Record, rounds: float) -> bool:
    return rounds >= _ROUNDS_TO_RECOVER * len(record.worthwhile) ** 2


def _rounds_in(run: Run, population: Population) -> float:
    return run.remaining * run.threads / population.seconds_a_round
