"""How `exact` shares its time between the annealer and the provers."""

import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait

from ..bounds.ladder import solve_linear_relaxation
from ..provers.portfolio import Portfolio
from ..record import Record
from ..run import Run
from .population import Population
from .schedule import chains_for, tidy

# Times demands squared, and at most. Starting from the optimum makes a proof several times shorter,
# for branching most of all.
_GLANCE = 15, 20_000
_WHILE_CPSAT_LOADS = 120, 160_000
_FIRST_BETWEEN_TURNS = 480, 640_000
_BEFORE_A_LONE_BACKEND = 1_200, 4_000_000
_GROWTH = 4
# The provers then have the thread back for this many times as long as the search took.
_REST, _REST_ON_ONE_THREAD = 2, 4
_FIRST_REST_ON_ONE_THREAD_SECONDS = 1.0


def search_and_prove(record: Record, run: Run, backend: str) -> None:
    """A glance settles easy instances. A prover then loads while a longer search finds its plan."""
    if not record.worthwhile:
        return
    solve_linear_relaxation(record, run.share(0.25))
    population = Population(record, 0, lambda: run.threads)

    def anneal(length: tuple[int, int], times: int = 1) -> None:
        rounds = times * min(length[0] * len(record.worthwhile) ** 2, length[1])
        population.cool(run.share(0.25), chains_for(record, rounds, 2), rounds)

    anneal(_GLANCE)
    if not (record.proven or run.over):
        with Portfolio(record, run, backend, run.threads) as provers:
            provers.warm_up()
            if backend == "auto":
                population.threads = lambda: max(1, run.threads - 1)
                anneal(_WHILE_CPSAT_LOADS)
                population.threads = lambda: 1
                _anneal_between_turns(provers, lambda times: anneal(_FIRST_BETWEEN_TURNS, times))
            else:
                anneal(_BEFORE_A_LONE_BACKEND)
                provers.prove(lambda: run.threads)
    tidy(population, run)


def _anneal_between_turns(provers: Portfolio, anneal: Callable[[int], None]) -> None:
    """Take a thread from the provers now and then, for ever longer searches."""
    record, run, annealing, times = provers.record, provers.run, False, 1
    alone = run.threads == 1
    with ThreadPoolExecutor(1) as side:
        proof = side.submit(provers.prove, lambda: run.threads - annealing)
        try:
            rest = _FIRST_REST_ON_ONE_THREAD_SECONDS if alone else 0.0
            while not wait([proof], rest).done and not (record.proven or run.over):
                began, annealing = time.perf_counter(), True
                anneal(times)
                times, annealing = _GROWTH * times, False
                rest = (time.perf_counter() - began) * (_REST_ON_ONE_THREAD if alone else _REST)
        except BaseException:
            run.stop()
            raise
    proof.result()
