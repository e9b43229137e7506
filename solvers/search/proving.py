"""How `exact` shares its time between the annealer and the provers."""

import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait

from ..bounds.ladder import solve_linear_relaxation
from ..provers.contests import Contest
from ..provers.portfolio import Portfolio, path_variables
from ..record import Record
from ..run import Run
from .economy import Economy
from .population import Population
from .schedule import chains_for, cost_share, unasked_seconds

# Times demands squared, and at most. Starting from the optimum makes a proof several times shorter,
# for branching most of all.
_GLANCE = 15, 20_000
_WHILE_CPSAT_LOADS = 120, 160_000
_FIRST_BETWEEN_TURNS = 480, 640_000
_BEFORE_A_LONE_BACKEND = 1_200, 4_000_000
_GROWTH = 4
# Where nothing says that cost matters, its proof is tried only up to this size, and for this long.
_QUICK_COST_PROOF, _QUICK_SECONDS = 1_000, 2.0
# The provers then have the thread back for this many times as long as the search took.
_REST, _REST_ON_ONE_THREAD = 2, 4
_FIRST_REST_ON_ONE_THREAD_SECONDS = 1.0


def search_and_prove(record: Record, run: Run, backend: str, cost_time: float | None) -> None:
    if not record.worthwhile:
        return
    population = Population(record, 0, lambda: run.threads)
    economy, main = Economy(population), run.share(1 - cost_share(record, run, cost_time) / 2)
    if record.wishes.replanning:
        economy.repair(main.share(0.1))
    _prove_throughput(population, main, backend)
    population.threads, record.stage = lambda: run.threads, "cost"
    if cost_time != 0:
        saving = run.within(cost_time)
        if cost_time or record.wishes.minds_cost:
            economy.save_and_prove(saving, backend, effort=0.5, proving=0.85)
        elif path_variables(record.problem) <= _QUICK_COST_PROOF:
            economy.save_and_prove(saving.within(_QUICK_SECONDS), backend, effort=0.2, proving=1)
        else:
            economy.save(run.within(unasked_seconds(record)), effort=0.15)
    economy.tidy(run)


def _prove_throughput(population: Population, run: Run, backend: str) -> None:
    """A glance settles easy instances. A prover then loads while a longer search finds its plan."""
    record = population.record
    solve_linear_relaxation(record, run.share(0.25))

    def anneal(length: tuple[int, int], times: int = 1) -> None:
        rounds = times * min(length[0] * len(record.worthwhile) ** 2, length[1])
        population.cool(run.share(0.25), chains_for(record, rounds, 2), rounds)

    anneal(_GLANCE)
    if not (record.proven or run.over):
        with Portfolio(Contest(record), run, backend, run.threads) as provers:
            provers.warm_up()
            if backend == "auto":
                population.threads = lambda: max(1, run.threads - 1)
                anneal(_WHILE_CPSAT_LOADS)
                population.threads = lambda: 1
                _anneal_between_turns(provers, lambda times: anneal(_FIRST_BETWEEN_TURNS, times))
            else:
                anneal(_BEFORE_A_LONE_BACKEND)
                provers.prove(lambda: run.threads)


def _anneal_between_turns(provers: Portfolio, anneal: Callable[[int], None]) -> None:
    """Take a thread from the provers now and then, for ever longer searches."""
    record, run, annealing, times = provers.contest.record, provers.run, False, 1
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
