"""Passes of `thrift`, each from a good plan, until they find nothing more or time is up."""

import math
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import NamedTuple

import numpy as np

from ..problem import Routing, routing_of
from ..provers.contests import lesser_contests
from ..provers.portfolio import Portfolio
from ..run import Run
from ..threads import in_parallel, new_team
from .moves import Worker
from .population import Population
from .thrift import BILL, TAG, Account, Tariff, Weights, economise

# A pass has this many rounds, times the demands squared. One that is a tenth as long cannot
# be trusted to climb back to the floor.
_ROUNDS_A_PASS, _SHORT = 150, 0.1
_TIDYING_ROUNDS_A_DEMAND = 100
# The work ends when this many passes, for each demand, have gained nothing.
_PATIENCE_A_DEMAND, _LEAST_PATIENCE = 1.0, 4
_BEFORE_PROVING = 0.5
_DEAREST = 2**40
# What a path pays to form a link: one of usual cost; in a re-plan, an old one and a new one.
_TOLL, _OLD_TOLL, _NOVEL_TOLL = 20, 3, 40
_HOP = 0.004


class _Kind(NamedTuple):
    """Temperatures are in links: of usual cost or, in a re-plan, added."""

    hot: float
    cold: float
    pressure: float


_TIDYING, _POLISHING = _Kind(0.03, 0.002, math.inf), _Kind(0.12, 0.002, math.inf)
_MELTING, _WARMING = _Kind(0.5, 0.03, 2.0), _Kind(0.2, 0.01, 4.0)


class Economy:
    """Each pass has its own random numbers, so the result does not depend on the threads."""

    def __init__(self, population: Population) -> None:
        self.population, self.record = population, population.record
        problem, wishes = self.record.problem, self.record.wishes
        step = max(wishes.costs, default=0) // _DEAREST + 1
        tags = np.zeros(len(wishes.costs), TAG)
        tags["cost"], tags["novel"] = [cost // step for cost in wishes.costs], wishes.novel
        was_carried = np.isin(np.arange(len(problem.bandwidth)), list(wishes.old_paths))
        old_paths = self.record.path_table(wishes.old_paths)
        self._tariff = Tariff(tags, old_paths, was_carried, wishes.drops_are_graver)
        priced = tags["cost"][tags["cost"] > 0]
        self._usual_cost = float(np.median(priced)) if len(priced) else 1.0
        tolls = _TOLL * tags["cost"] / self._usual_cost
        if wishes.replanning:
            tolls = np.where(wishes.novel, _NOVEL_TOLL + tolls / 4, _OLD_TOLL)
        by_arc = np.minimum(tolls, 255).astype(np.uint8)[problem.network.arcs["link"]]
        self._guide = population.guide._replace(tolls=by_arc)
        self._demands = len(self.record.worthwhile)
        self._seconds_a_round: float | None = None
        self._repaired = wishes.salvaged()

    def repair(self, run: Run, most_rounds: float = math.inf) -> None:
        """Win back what the earlier plan no longer carries, before any search forgets that plan."""
        floor = int(self.record.enough[0])
        if self.record.problem.carried(self._repaired) >= self.record.bound:
            return
        rounds = self._affordable(run, min(_ROUNDS_A_PASS * self._demands**2, most_rounds / 2))
        passes = [(self._repaired, kind) for kind in (_TIDYING, _WARMING)]
        with new_team(run.threads) as team:
            found = self._passes(team, run, passes, rounds, floor)
        self._repaired = max(found, key=self.record.problem.carried)

    def tidy(self, run: Run, most_rounds: float = math.inf) -> None:
        """One short pass, which drops the links that are plainly not needed."""
        rounds = min(_TIDYING_ROUNDS_A_DEMAND * self._demands, most_rounds)
        with ThreadPoolExecutor(1) as team:
            self._passes(team, run, [(self.record.chosen, _TIDYING)], rounds, None)

    def save(self, run: Run, most_rounds: float = math.inf, effort: float = 1.0) -> None:
        """With ``most_rounds``, the clock decides nothing unless the run ends first.

        ``effort`` scales both the length of a pass and the patience.
        """
        record, full = self.record, effort * _ROUNDS_A_PASS * self._demands**2
        allowed = max(effort * _PATIENCE_A_DEMAND * self._demands, _LEAST_PATIENCE)
        by_clock, fruitless = math.isinf(most_rounds), 0
        with new_team(run.threads) as team:
            while fruitless < allowed and most_rounds >= 2 and not (run.over or self._is_perfect):
                before, count = record.chosen_rank, max(2, self.population.threads() * by_clock)
                rounds = self._affordable(run, full) if by_clock else min(full, most_rounds // 2)
                passes = [self._next_pass(short=rounds < _SHORT * full) for _ in range(count)]
                self._passes(team, run, passes, rounds, None)
                most_rounds -= count * rounds
                fruitless = fruitless + count if record.chosen_rank[:2] == before[:2] else 0

    def save_and_prove(self, run: Run, backend: str, effort: float, proving: float) -> None:
        """Once throughput is proven, provers get that share of what annealing leaves."""
        if self.record.proven:
            self.save(run.share(_BEFORE_PROVING), effort=effort)
            if self._is_perfect or self._prove(run.share(proving), backend):
                return
        self.save(run, effort=1.0 if proving < 1 else effort)

    def _prove(self, run: Run, backend: str) -> bool:
        for contest in lesser_contests(self.record):
            with Portfolio(contest, run, backend, run.threads) as provers:
                provers.prove(lambda: run.threads)
            if not contest.proven:
                return False
        return True

    @property
    def _is_perfect(self) -> bool:
        """Nothing changes in a re-plan, so all that could be gained is a cheaper way to add."""
        wishes, rank = self.record.wishes, self.record.chosen_rank
        unchanged = not any(rank.bill[:3]) and self.record.chosen.keys() == wishes.old_paths.keys()
        return wishes.replanning and unchanged and -rank.less_carried == self.record.carried

    def _next_pass(self, *, short: bool) -> tuple[Routing, _Kind]:
        record, luck = self.record, self.population.rng.random()
        if record.wishes.replanning and luck < 0.4:
            return self._repaired, _WARMING
        if short:
            return record.chosen, _TIDYING if luck < 0.6 else _POLISHING
        return record.chosen, _POLISHING if luck > 0.9 else _WARMING if luck > 0.6 else _MELTING

    def _affordable(self, run: Run, rounds: float) -> float:
        """No more than lets a pass end cold within half of what is left."""
        if self._seconds_a_round is None:
            with ThreadPoolExecutor(1) as team:
                self._passes(team, run, [(self.record.chosen, _TIDYING)], 200, None)
        if math.isinf(run.remaining) or not self._seconds_a_round:
            return rounds
        seconds = run.remaining / 2 * min(1, self.population.threads() / 2)
        return min(rounds, max(seconds, 0.02) / self._seconds_a_round)

    def _passes(
        self,
        team: ThreadPoolExecutor,
        run: Run,
        passes: list[tuple[Routing, _Kind]],
        rounds: float,
        floor: int | None,
    ) -> list[Routing]:
        """The record is offered each pass's best plan. The floor is the record's, unless given."""
        if run.over:
            return [start for start, _ in passes]
        network, workers, jobs = self.record.problem.network, [], []
        floor = self._kernel_floor() if floor is None else floor
        for start, kind in passes:
            (worker,) = self.population.workers(1, start)
            given = (network, self._guide, self._tariff, worker, self._account(start, worker))
            plan = (self._weights(kind), floor, (kind.hot, kind.cold), max(int(rounds), 1))
            jobs.append(partial(economise, *given, *plan, run.halt))
            workers.append(worker)
        queue, done = iter(jobs), []
        threads, began = max(1, min(self.population.threads(), len(jobs))), time.perf_counter()
        in_parallel(team, [lambda: done.extend([job() for job in queue])] * threads)
        self._seconds_a_round = (time.perf_counter() - began) * threads / max(sum(done), 1)
        found = [routing_of(worker.chain.best_paths) for worker in workers]
        for routing in found:
            self.record.offer_routing(routing)
        return found

    def _kernel_floor(self) -> int:
        record = self.record
        sizes = record.problem.network.demands["bandwidth"][list(record.routing)]
        return record.wishes.floor(int(sizes.sum()))

    def _account(self, start: Routing, worker: Worker) -> Account:
        paid, bill = worker.chain.state.users > 0, np.zeros(1, BILL)
        items = (*self.record.wishes.bill(start)[:3], int(self._tariff.tags["cost"][paid].sum()))
        bill[0] = (*items, *items)
        return Account(bill, paid, np.zeros_like(paid))

    def _weights(self, kind: _Kind) -> Weights:
        usual, cost = self.population.mean_bandwidth, 1 / self._usual_cost
        if not self.record.wishes.replanning:
            return Weights(0.0, 0.0, 0.0, cost, _HOP, usual, kind.pressure)
        # No one weight keeps the order of the wishes and also lets the lesser ones count.
        upset = 10 ** self.population.rng.uniform(-1.8, -0.5)
        return Weights(1.0, upset, upset / 2, cost * upset / 4, _HOP * upset, usual, kind.pressure)
