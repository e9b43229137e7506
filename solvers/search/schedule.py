"""How a search spends its time: on rollouts, on bounds, on annealing and on tidying up."""

import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait

from optopo.plan import Plan

from ..bounds.ladder import branch, solve_linear_relaxation
from ..provers.portfolio import Portfolio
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
_TIDY_ROUNDS_A_DEMAND = 100
# Starting from the optimum makes a proof several times shorter, for branching most of all.
_GLANCE_ROUNDS, _ROUNDS_BEFORE_BRANCHING = 15, 1_200
_MOST_GLANCE_ROUNDS = 20_000
_MOST_ROUNDS_BEFORE_BRANCHING = 4_000_000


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


def search_for_rounds(record: Record, run: Run, seed: int, rounds: int) -> bool:
    """A search in which nothing depends on the clock. False if time ran out before its end."""
    if not record.worthwhile:
        return True
    solve_linear_relaxation(record, run.share(0.5))
    population = Population(record, seed, lambda: run.threads)
    finished = population.cool(run.share(0.97), _chains(record, rounds, 2), rounds)
    population.tidy(run, min(rounds, _TIDY_ROUNDS_A_DEMAND * len(record.worthwhile)))
    return finished and not run.over


def search_until_the_deadline(record: Record, run: Run, seed: int) -> None:
    if not record.worthwhile:
        return
    main, demands = run.share(0.99), len(record.worthwhile)
    # With one thread, bounds take turns with the annealing; with more, they get one to themselves.
    alone = run.threads == 1
    with ThreadPoolExecutor(1) as side:
        proofs = [side.submit(solve_linear_relaxation, record, main.share(0.4 if alone else 1))]

        def annealing_threads() -> int:
            if alone:
                proofs[-1].result()
            return run.threads - (not proofs[-1].done())

        try:
            population = Population(record, seed, annealing_threads)
            annealing_threads()
            # A quick pass settles easy instances, and gives branching a plan to prune with.
            quick = _QUICK_ROUNDS * demands**2
            population.cool(main.share(0.1), _chains(record, quick, 2), quick)
            proofs.append(side.submit(branch, record, main.share(0.5 if alone else 1)))
            annealing_threads()
            rounds = main.remaining * run.threads / population.seconds_a_round
            population.cool(main, _chains(record, rounds, run.threads), None)
            population.tidy(run, _TIDY_ROUNDS_A_DEMAND * demands)
        finally:
            main.stop()
    for proof in proofs:
        proof.result()


def search_and_prove(record: Record, run: Run, backend: str) -> None:
    """A glance settles easy instances. A prover then loads while a longer search finds its plan."""
    if not record.worthwhile:
        return
    solve_linear_relaxation(record, run.share(0.25))
    population, square = Population(record, 0, lambda: run.threads), len(record.worthwhile) ** 2

    def anneal(rounds: int) -> None:
        population.cool(run.share(0.25), _chains(record, rounds, 2), rounds)

    glance = min(_GLANCE_ROUNDS * square, _MOST_GLANCE_ROUNDS)
    anneal(glance)
    if not (record.proven or run.over):
        with Portfolio(record, run, backend, run.threads) as provers:
            provers.warm_up()
            if backend == "auto":
                population.threads = lambda: max(1, run.threads - 1)
                anneal(8 * glance)
                population.threads = lambda: 1
                _anneal_between_turns(provers, anneal, 32 * glance)
            else:
                anneal(min(_ROUNDS_BEFORE_BRANCHING * square, _MOST_ROUNDS_BEFORE_BRANCHING))
                provers.prove(lambda: run.threads)
    population.tidy(run, _TIDY_ROUNDS_A_DEMAND * len(record.worthwhile))


def _anneal_between_turns(provers: Portfolio, anneal: Callable[[int], None], rounds: int) -> None:
    """Take a thread from the provers for ever longer searches, and give it back for as long."""
    record, run, annealing = provers.record, provers.run, False
    with ThreadPoolExecutor(1) as side:
        proof = side.submit(provers.prove, lambda: run.threads - annealing)
        try:
            rest = 1.0 if run.threads == 1 else 0.0
            while not wait([proof], rest).done and not (record.proven or run.over):
                began, annealing = time.perf_counter(), True
                anneal(rounds)
                rounds, annealing = 4 * rounds, False
                rest = (time.perf_counter() - began) * (4 if run.threads == 1 else 2)
        except BaseException:
            run.stop()
            raise
    proof.result()


def _chains(record: Record, rounds: float, least: int) -> int:
    settled = rounds / (_ROUNDS_TO_SETTLE * len(record.worthwhile) ** 2)
    return least * max(1, round(min(settled, _MOST_CHAINS) / least))
