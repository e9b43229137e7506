"""A prover's process. It reads a pickled `Job`, then `News`, and writes lines of JSON.

``None`` in place of news asks it to hand over what it has and stop.
"""

import math
import os
import pickle
import pkgutil
import threading
import time
from contextlib import suppress
from typing import IO

from .backend import Answer, Backend, Job, News, Task
from .data import Routing
from .pipes import Send, pipes_to_parent
from .rounding import Objective

# Each step takes this share off the gap, and so is a few times harder than the one before.
_STEP_OF_THE_GAP = 0.2
_LEAST_STEP_OF_THE_BOUND = 0.003


class Proof:
    """Asks a back end for more than the best plan carries, until it shows that there is none."""

    def __init__(self, job: Job, send: Send) -> None:
        self.job, self.data, self.send = job, job.data, send
        self.bandwidth = {d: demand.bandwidth for d, demand in job.data.demands.items()}
        self.routing: Routing = {}
        self.carried, self.bound = 0, sum(self.bandwidth.values())
        self._proven = self.bound
        self._has_cuts = False
        self._target, self._began, self._attempt_over = 0, 0.0, threading.Event()
        self._briefed, self._stopped = threading.Event(), False
        self._lock = threading.RLock()

    def hear(self, news: News | None) -> None:
        with self._lock:
            if news is None:
                self._stopped = True
                self._attempt_over.set()
            else:
                # A bound only tells where to aim. It is never a premise, so a wrong one cannot
                # spoil this prover's proof.
                self.bound = news.bound
                overtaken = self._adopt(news.routing) and self.carried >= self._target
                if overtaken or self.bound < self._target:
                    self._start_afresh()
        self._briefed.set()

    def run(self) -> None:
        backend: Backend = pkgutil.resolve_name(self.job.backend)(self.job)
        self._briefed.wait()
        while self._proven > self.carried and time.time() < self.job.deadline:
            with self._lock:
                if self._stopped:
                    return
                self._target, self._began = self._next_target(), time.time()
                self._attempt_over = threading.Event()
                objective = Objective.around(self.routing, self.bandwidth, backend.finest)
                task = self._task(objective, self._target)
            answer = backend.solve(task)
            interrupted = task.over
            task.stop.set()
            found = self._learn(backend, task, answer)
            if not (found or answer.complete or interrupted):
                return  # the solver has reached a limit of its own

    def _next_target(self) -> int:
        bound = min(self.bound, self._proven)
        step = max(_STEP_OF_THE_GAP * (bound - self.carried), _LEAST_STEP_OF_THE_BOUND * bound)
        return max(bound - int(step) if self.job.stepwise else 0, self.carried + 1)

    def _task(self, objective: Objective, target: int) -> Task:
        def on_bound(worth: float) -> None:
            if math.isfinite(worth):
                most = objective.most_throughput(math.floor(worth + 0.5))
                self._prove(max(most, target - 1, self.carried))

        just_short = target == self.carried + 1 and not self._has_cuts
        return Task(
            objective.worth,
            objective.least_worth(target),
            self.routing if just_short else {},
            self.job.deadline,
            self._attempt_over,
            on_bound,
            on_routing=self._offer,
            on_rumour=self._start_afresh if self.job.racing else lambda: None,
        )

    def _learn(self, backend: Backend, task: Task, answer: Answer) -> bool:
        """Pass on a solution and what it proves, or cut it off if only rounding let it in.

        Says whether the answer held a solution that the task asked for.
        """
        routing = answer.routing or {}
        worth, carried = sum(task.worth[demand] for demand in routing), self.data.carried(routing)
        self._offer(routing)
        if answer.complete:
            task.on_bound(max(worth, task.least - 1))
        for arc, demands in self.data.overloads(routing).items():
            backend.forbid_together(arc, demands)
        if worth >= task.least and carried < self._target and carried <= self.carried:
            backend.require_one_of(self._beyond(routing))
            self._has_cuts = True
        return worth >= task.least

    def _beyond(self, routing: Routing) -> list[int]:
        """Demands outside ``routing``, one of which any plan needs to beat the best.

        All the others together carry no more than the best plan, so no part of them can.
        """
        spare, needed = self.carried - self.data.carried(routing), []
        for size, demand in sorted((b, d) for d, b in self.bandwidth.items() if d not in routing):
            spare -= size
            if spare < 0:
                needed.append(demand)
        return needed

    def _offer(self, routing: Routing) -> None:
        if not self.data.overloads(routing) and self._adopt(routing):
            self.send("routing", list(routing.items()))

    def _adopt(self, routing: Routing) -> bool:
        with self._lock:
            better = self.data.carried(routing) > self.carried
            if better:
                self.routing, self.carried = routing, self.data.carried(routing)
            return better

    def _prove(self, bound: int) -> None:
        with self._lock:
            if bound < self._proven:
                self._proven = bound
                self.send("bound", bound)

    def _start_afresh(self) -> None:
        """Solvers take no news while they run. Late in a run, their work is worth more."""
        if time.time() - self._began < (self.job.deadline - time.time()) / 2:
            self._attempt_over.set()


def _listen(messages: IO[bytes], proof: Proof) -> None:
    with suppress(EOFError, OSError, pickle.UnpicklingError):  # the parent has gone
        while True:
            proof.hear(pickle.load(messages))


def main() -> None:
    requests, send = pipes_to_parent()
    try:
        proof = Proof(pickle.load(requests), send)
        threading.Thread(target=_listen, args=(requests, proof), daemon=True).start()
        proof.run()
        send("done", None)
    except Exception as error:
        send("error", f"{type(error).__name__}: {error}")
    finally:
        os._exit(0)
