"""Several chains cooled together. Now and then the worst is replaced by a copy of the best."""

import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from ..problem import Routing, routing_of
from ..record import Record
from ..run import Run
from ..threads import in_parallel, new_team
from .chain import MOST_TOUCHED, best_score, new_chain, overwrite
from .moves import WAITING, Worker, anneal
from .routing import new_guide, new_router

# Temperatures are in mean bandwidths. A small plan passes through its best state while still warm,
# so the last temperature falls with the square of the demands, down to the coldest.
_HOT, _COLDEST, _COOL_FOR_ONE_DEMAND = 0.55, 0.015, 100.0
# A good plan survives this many times the last temperature.
_WARM = 4.0
_CULLS_PER_CHAIN = 2
_STAGE_SECONDS = 0.02
_STAGES = 200
_MOST_LAG = 0.25
# Handing a large plan to the record takes long, so it may use only this share of the time.
# Where the clock must not decide, it happens this many times instead.
_REPORTING_SHARE, _REPORTS = 0.02, 20


class Population:
    """Each chain has its own random numbers, so the result does not depend on the threads."""

    def __init__(self, record: Record, seed: int, threads: Callable[[], int]) -> None:
        self.record, self.threads = record, threads
        self.rng = np.random.default_rng(seed)
        self.guide = new_guide(record.problem, self.rng)
        sizes = record.problem.network.demands["bandwidth"][list(record.worthwhile)]
        self.mean_bandwidth = float(sizes.mean())
        self.cold = min(max(_COOL_FOR_ONE_DEMAND / len(sizes) ** 2, _COLDEST), _HOT / 3)
        self.seconds_a_round = 1e-3  # until measured
        self._best_score, self._next_report = (-1, 0, 0), 0.0

    def cool(self, run: Run, chains: int, rounds: int | None, *, melt: bool = True) -> bool:
        """Anneal from the record for ``rounds`` rounds in all, or else until the run is over.

        Without ``melt`` the chains start cool enough to keep what is good in the record's plan.
        If the rounds fall behind the clock, the clock takes over, so that the chains always end
        cold. Returns whether the rounds alone decided the result.
        """
        if run.over or self.record.proven:
            return not run.over
        first = _HOT if melt else min(_WARM * self.cold, _HOT / 2)
        workers = self.workers(chains, self.record.routing)
        began, span, done, culls = time.perf_counter(), run.remaining, 0, 0
        with new_team(run.threads) as pool:
            while not (run.over or self.record.proven or done == rounds):
                fraction = (time.perf_counter() - began) / span
                if rounds is not None and fraction < done / rounds + _MOST_LAG:
                    fraction = done / rounds
                    each = min(max(rounds // _STAGES // chains, 200), 1000)
                    stage = min(each * chains, rounds - done)
                else:
                    rounds, seconds = None, min(_STAGE_SECONDS, span / _STAGES) * self.threads()
                    stage = max(chains, int(seconds / self.seconds_a_round))
                temperature = self.mean_bandwidth * first * (self.cold / first) ** fraction
                self._advance(pool, run, workers, temperature, stage)
                if rounds is None:
                    self._report(workers, due=time.perf_counter() >= self._next_report)
                else:
                    self._report(workers, due=(done + stage) * _REPORTS % rounds < stage * _REPORTS)
                done += stage
                if culls + 1 < fraction * _CULLS_PER_CHAIN * chains:
                    culls += 1
                    self._cull(workers)
        self._report(workers, due=True)
        return rounds is not None and not run.over

    def _cull(self, workers: list[Worker]) -> None:
        worst, *others = sorted((worker.chain for worker in workers), key=best_score)
        if others:
            overwrite(worst, others[-1 - self.rng.integers(len(workers) // 2)])

    def _advance(
        self,
        pool: ThreadPoolExecutor,
        run: Run,
        workers: list[Worker],
        temperature: float,
        rounds: int,
    ) -> None:
        network, enough = self.record.problem.network, self.record.enough
        queue, done = iter(list(enumerate(workers))), []

        def work() -> None:
            for number, worker in queue:
                share = (rounds + number) // len(workers)
                done.append(
                    anneal(network, self.guide, worker, temperature, share, enough, run.halt)
                )

        threads, began = min(self.threads(), len(workers)), time.perf_counter()
        in_parallel(pool, [work] * threads)
        if sum(done):
            self.seconds_a_round = (time.perf_counter() - began) * threads / sum(done)

    def _report(self, workers: list[Worker], *, due: bool) -> None:
        began, best = time.perf_counter(), max((w.chain for w in workers), key=best_score)
        due |= bool(best_score(best)[0] >= self.record.enough[0])
        if due and best_score(best) > self._best_score:
            self._best_score = best_score(best)
            self.record.offer_routing(routing_of(best.best_paths))
            self._next_report = began + (time.perf_counter() - began) / _REPORTING_SHARE

    def workers(self, chains: int, start: Routing) -> list[Worker]:
        problem, paths = self.record.problem, self.record.path_table(start)
        workers = []
        for _ in range(chains):
            chain = new_chain(problem.network, problem.empty_state(), paths)
            chain.rng[0] = self.rng.integers(2**63)
            router = new_router(problem, paths.shape[1])
            workers.append(Worker(chain, router, np.zeros(MOST_TOUCHED, WAITING)))
        return workers
