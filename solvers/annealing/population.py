"""Annealing on profit. Several chains cool together, and good ones replace the worst."""

import math
from functools import cached_property, partial
from typing import Literal

import numpy as np

from ..clock import now
from ..problem import Routing, routing_of
from ..run import MOST_LAG, Run
from ..threads import new_team
from .annealer import Annealer
from .chain import Chain, best_score, overwrite
from .moves import Worker, anneal

# To start anew; to keep what is good in a plan; to do so and then fill its bottlenecks too.
Heat = Literal["reheat", "refine", "polish"]

_REPLACEMENTS_PER_CHAIN = 2
# The temperature is constant for a step. There are about this many, none longer than this.
_STEPS, _STEP_SECONDS = 200, 0.02
# Handing a large plan to the incumbent takes long, so it may use only this share of the time.
# Where the clock must not decide, it happens this many times instead.
_REPORTING_SHARE, _REPORTS = 0.02, 20


class Population(Annealer):
    _best_score, _next_report = (-1, 0, 0), 0.0

    def anneal(self, run: Run, heat: Heat, start: Routing | None = None) -> int:
        """Cool from ``start`` or the incumbent, for the run's rounds or else for its time.

        If the rounds fall behind the clock, the clock takes over, so that the chains end cold.
        Returns the best profit if that is a gain, and otherwise that of the best chain's last plan.
        """
        by_rounds = math.isfinite(run.rounds)
        rounds, chains = int(run.rounds) if by_rounds else 0, self._chains(run, heat == "reheat")
        if by_rounds and not rounds:
            return 0
        first, last = self._temperatures(heat)
        paths = self.incumbent.path_table(self.incumbent.routing if start is None else start)
        workers = [self.new_worker(paths) for _ in range(chains)]
        network, target = self.incumbent.problem.network, self.incumbent.target
        run, done, replaced, first_score = run.part(), 0, 0, best_score(workers[0].chain)
        with new_team(run.threads) as team:
            while not (run.over or (by_rounds and done == rounds)):
                fraction = run.elapsed / run.time_limit
                if by_rounds and fraction < done / rounds + MOST_LAG:
                    fraction = done / rounds
                    each = min(max(rounds // _STEPS // chains, 200), 1000)
                    step = min(each * chains, rounds - done)
                    due = (done + step) * _REPORTS % rounds < step * _REPORTS
                else:
                    by_rounds, run.root.hurried = False, True
                    if len(workers) < run.free_threads:  # the bounds have left a thread
                        workers.append(self.new_worker(workers[0].chain.paths))
                    seconds = min(_STEP_SECONDS, run.time_limit / _STEPS) * run.free_threads
                    step = max(chains, int(seconds / self.seconds_a_round))
                    due = now() >= self._next_report
                temperature = first * (last / first) ** fraction
                jobs = []
                for number, worker in enumerate(workers):
                    load_penalty = self._load_penalty(heat, temperature, worker.chain)
                    given = (self.tables, worker, temperature, load_penalty, self._cost_worth)
                    if share := (step + number) // chains:
                        jobs.append(partial(anneal, network, *given, share, target, run.halt))
                self.advance(team, run, jobs)
                self._report(workers, run, due=due)
                done += step
                if replaced + 1 < fraction * _REPLACEMENTS_PER_CHAIN * len(workers):
                    replaced += 1
                    self._replace_worst(workers)
        self._report(workers, run, due=True)
        run.spend(done)
        return self._result([worker.chain for worker in workers], first_score[0])

    def _result(self, chains: list[Chain], first_worth: int) -> int:
        best, last = max(chains, key=best_score), max(chains, key=lambda c: c.totals[0]["worth"])
        best_profit, last_profit = (
            self.incumbent.problem.profit_of(np.flatnonzero(paths[:, 0]).tolist())
            for paths in (best.best_paths, last.paths)
        )
        return best_profit if best_score(best)[0] > first_worth else min(last_profit, best_profit)

    def _temperatures(self, heat: Heat) -> tuple[float, float]:
        hot = self.tuning.initial_temperature
        cold = max(
            self.tuning.final_temperature_factor / self.demands**2, self.tuning.lowest_temperature
        )
        cold, hot = min(cold, hot / 3) * self.small_profit, hot * self.mean_profit
        warm = (
            self.tuning.refining_temperature_factor * cold * (self.mean_profit / self.small_profit)
        )
        first = hot if heat == "reheat" else min(warm, hot / 2)
        return first, min(cold, self.tuning.polishing_temperature) if heat == "polish" else cold

    def _load_penalty(self, heat: Heat, temperature: float, chain: Chain) -> float:
        """Load is set against the profits that are being decided at this temperature.

        Where all links are full, load is what limits the plan, and costs more while it is warm.
        """
        profit = max(temperature / self.tuning.lowest_temperature, self.small_profit)
        scale = min(profit, self.mean_profit) / self.mean_bandwidth
        totals = chain.totals[0]
        utilisation = min(totals["load"] / max(totals["links"] * self._mean_capacity, 1), 1)
        crowding = utilisation**self.tuning.crowding_power * temperature / self.mean_profit
        return 0.0 if heat == "polish" else float(max(self.tuning.load_penalty, crowding) * scale)

    @cached_property
    def _mean_capacity(self) -> float:
        """Of a link, with both ways added up."""
        network = self.incumbent.problem.network
        return float(network.arcs["capacity"].sum(dtype=float) / len(network.links))

    @cached_property
    def _cost_worth(self) -> float | None:
        """At first, a budget is taken to buy half of all profit."""
        problem, half = self.incumbent.problem, self.mean_profit * self.demands / 2
        return None if problem.budget is None else half / max(problem.network.budget, 1)

    def _chains(self, run: Run, reheat: bool) -> int:
        """A count of rounds must give the same chains on any number of threads."""
        if math.isfinite(run.rounds):
            least, rounds = 2, run.rounds
        else:
            least = run.free_threads
            rounds = run.remaining * least / self.seconds_a_round
        chains = rounds / self.tuning.convergence.at(self.demands) if reheat else 1
        return least * max(1, round(min(chains, self.tuning.most_chains) / least))

    def _replace_worst(self, workers: list[Worker]) -> None:
        worst, *others = sorted((worker.chain for worker in workers), key=best_score)
        if others:
            overwrite(worst, others[-1 - self.rng.integers(len(workers) // 2)])

    def _report(self, workers: list[Worker], run: Run, *, due: bool) -> None:
        began, best = now(), max((worker.chain for worker in workers), key=best_score)
        due |= bool(best_score(best)[0] >= self.incumbent.target[0])
        if due and best_score(best) > self._best_score:
            self._best_score = best_score(best)
            self.incumbent.offer_routing(routing_of(best.best_paths), run.name)
            self._next_report = began + (now() - began) / _REPORTING_SHARE
