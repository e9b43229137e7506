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
from .data import Measure, Routing
from .pipes import Send, pipes_to_parent
from .rounding import Objective

# Each step takes this share off the gap, and so is a few times harder than the one before.
_STEP_OF_THE_GAP = 0.2
_LEAST_STEP_OF_THE_BOUND = 0.003


class Proof:
    """Asks a back end for more than the best plan has, until it shows that there is none."""

    def __init__(self, job: Job, send: Send) -> None:
        self.job, self.data, self.send = job, job.data, send
        self.aim = job.aim
        self.routing: Routing = {}
        # Under floors, even the empty plan is none.
        self.value, self.bound = -1 if job.floors else 0, sum(job.aim.values.values())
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
                overtaken = self._adopt(news.routing) and self.value >= self._target
                if overtaken or self.bound < self._target:
                    self._start_afresh()
        self._briefed.set()

    def run(self) -> None:
        backend: Backend = pkgutil.resolve_name(self.job.backend)(self.job)
        for measure, least in self.job.floors:
            rounded = Objective.around((), measure.values, backend.finest)
            backend.model.require(measure.kind, rounded.worth, rounded.least_worth(least))
        self._briefed.wait()
        while self._proven > self.value and time.time() < self.job.deadline:
            with self._lock:
                if self._stopped:
                    return
                self._target, self._began = self._next_target(), time.time()
                self._attempt_over = threading.Event()
                picked = self.data.picked(self.aim.kind, self.routing)
                objective = Objective.around(picked, self.aim.values, backend.finest)
                task = self._task(objective, self._target)
            answer = backend.solve(task)
            interrupted = task.over
            task.stop.set()
            found = self._learn(backend, task, answer)
            if not (found or answer.complete or interrupted):
                return  # the solver has reached a limit of its own

    def _next_target(self) -> int:
        bound = min(self.bound, self._proven)
        step = max(_STEP_OF_THE_GAP * (bound - self.value), _LEAST_STEP_OF_THE_BOUND * bound)
        return max(bound - int(step) if self.job.stepwise else 0, self.value + 1)

    def _task(self, objective: Objective, target: int) -> Task:
        def on_bound(worth: float) -> None:
            if math.isfinite(worth):
                most = objective.most_value(math.floor(worth + 0.5))
                self._prove(max(most, target - 1, self.value))

        just_short = target == self.value + 1 and not self._has_cuts
        return Task(
            self.aim.kind,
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
        routing, worth = answer.routing, -1
        if routing is not None:
            worth = self.data.value(Measure(task.kind, task.worth), routing)
            self._offer(routing)
            self._cut_off(backend, routing, was_wanted=worth >= task.least)
        if answer.complete:
            task.on_bound(max(worth, task.least - 1))
        return worth >= task.least

    def _cut_off(self, backend: Backend, routing: Routing, *, was_wanted: bool) -> None:
        for uses in self.data.overloads(routing):
            backend.model.forbid_together(uses)
        for measure, least in self._missed_floors(routing):
            self._require_beyond(backend, measure, routing, least)
        value = self.data.value(self.aim, routing)
        if was_wanted and value < self._target and value <= self.value:
            self._require_beyond(backend, self.aim, routing, self.value + 1)
            self._has_cuts = True

    def _require_beyond(
        self, backend: Backend, measure: Measure, routing: Routing, least: int
    ) -> None:
        """A plan that reaches ``least`` picks one of the larger things that ``routing`` does not.

        All the others together fall short of it, so no part of them can do.
        """
        picked = self.data.picked(measure.kind, routing)
        spare, needed = least - 1 - self.data.value(measure, routing), []
        for value, item in sorted((v, i) for i, v in measure.values.items() if i not in picked):
            spare -= value
            if spare < 0:
                needed.append(item)
        backend.model.require(measure.kind, dict.fromkeys(needed, 1), 1)

    def _missed_floors(self, routing: Routing) -> list[tuple[Measure, int]]:
        return [floor for floor in self.job.floors if self.data.value(floor[0], routing) < floor[1]]

    def _offer(self, routing: Routing) -> None:
        if not self.data.overloads(routing) and self._adopt(routing):
            self.send("routing", list(routing.items()))

    def _adopt(self, routing: Routing) -> bool:
        with self._lock:
            value = self.data.value(self.aim, routing)
            if better := value > self.value and not self._missed_floors(routing):
                self.routing, self.value = routing, value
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
