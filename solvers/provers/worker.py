"""A prover's process. It gets a `Job` and then each `Update`, and sends plans and bounds.

``None`` in place of an update asks it to hand over what it has and stop.
"""

import math
import os
import pkgutil
import threading
from collections.abc import Callable, Iterable

from optopo.support.processes import Parent

from ..log import print_backend_logs
from .backend import Answer, Backend, Job, Task, Update, solve_and_cut
from .data import LinearObjective, Routing
from .scaling import ScaledObjective

# Each step takes this share off the gap, and so is a few times harder than the one before.
_STEP_OF_THE_GAP = 0.2
_LEAST_STEP_OF_THE_BOUND = 0.003


class ProofSearch:
    """Asks a back end for more than the best plan has, until it shows that there is none."""

    def __init__(self, job: Job, send: Callable[[str, object], None]) -> None:
        self.job, self.data, self.send = job, job.data, send
        self.aim = job.aim
        self.routing: Routing = {}
        # Under floors, even the empty plan is none.
        self.value, self.bound = -1 if job.floors else 0, sum(job.aim.values.values())
        self._proven = self.bound
        self._has_cuts = False
        self._target, self._began, self._attempt_over = 0, 0.0, threading.Event()
        self._has_update, self._stopped = threading.Event(), False
        self._lock = threading.RLock()

    def receive(self, update: Update | None) -> None:
        with self._lock:
            if update is None:
                self._stopped = True
                self._attempt_over.set()
            else:
                # A bound only tells where to aim. It is never a premise, so a wrong one cannot
                # spoil this prover's proof.
                self.bound = update.bound
                overtaken = self._adopt(update.routing) and self.value >= self._target
                if overtaken or self.bound < self._target:
                    self._restart()
        self._has_update.set()

    def run(self) -> None:
        backend: Backend = pkgutil.resolve_name(self.job.backend)(self.job)
        for objective, least in (*self.data.floors, *self.job.floors):
            rounded = ScaledObjective.around((), objective.values, backend.max_coefficient)
            backend.model.require(objective.kind, rounded.worth, rounded.least_worth(least))
        self.send("ready", None)
        self._has_update.wait()
        tasks: list[Task] = []

        def attempt() -> Answer:
            tasks[:] = [self._next_task(backend)]
            return Answer(complete=False) if self._stopped else backend.solve(tasks[0])

        for answer, _ in solve_and_cut(self.data, backend.model, attempt, self._is_done):
            interrupted = tasks[0].over
            tasks[0].stop.set()
            if not (self._learn(backend, tasks[0], answer) or answer.complete or interrupted):
                return  # the solver has reached a limit of its own

    def _is_done(self) -> bool:
        return self._stopped or self._proven < self._least_wanted() or self.job.deadline.expired

    def _least_wanted(self) -> int:
        """If no plan has this much, the gap is closed."""
        return math.floor(self.value / (1 - self.job.max_gap)) + 1

    def _next_task(self, backend: Backend) -> Task:
        with self._lock:
            bound = min(self.bound, self._proven)
            step = max(_STEP_OF_THE_GAP * (bound - self.value), _LEAST_STEP_OF_THE_BOUND * bound)
            self._target = max(bound - int(step) if self.job.stepwise else 0, self._least_wanted())
            self._began, self._attempt_over = self.job.deadline.elapsed, threading.Event()
            picked = self.data.picked(self.aim.kind, self.routing)
            objective = ScaledObjective.around(picked, self.aim.values, backend.max_coefficient)
            return self._task(objective, self._target)

    def _task(self, objective: ScaledObjective, target: int) -> Task:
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
            on_withheld_solution=self._restart if self.job.racing else lambda: None,
        )

    def _learn(self, backend: Backend, task: Task, answer: Answer) -> bool:
        """Pass on a solution and what it proves, or cut it off if only rounding let it in.

        Says whether the answer held a solution that the task asked for.
        """
        routing, worth = answer.routing, -1
        if routing is not None:
            worth = self.data.value(LinearObjective(task.kind, task.worth), routing)
            self._offer(routing)
            self._cut_off(backend, routing, was_wanted=worth >= task.least)
        if answer.complete:
            task.on_bound(max(worth, task.least - 1))
        return worth >= task.least

    def _cut_off(self, backend: Backend, routing: Routing, *, was_wanted: bool) -> None:
        for objective, least in self._missed_floors(routing):
            self._require_beyond(backend, objective, routing, least)
        value = self.data.value(self.aim, routing)
        if was_wanted and value < self._target and value <= self.value:
            self._require_beyond(backend, self.aim, routing, self.value + 1)
            self._has_cuts = True

    def _require_beyond(
        self, backend: Backend, objective: LinearObjective, routing: Routing, least: int
    ) -> None:
        """A plan that reaches ``least`` picks one of the larger things that ``routing`` does not.

        All the others together fall short of it, so no part of them can do.
        """
        picked = self.data.picked(objective.kind, routing)
        spare, needed = least - 1 - self.data.value(objective, routing), []
        for value, item in sorted((v, i) for i, v in objective.values.items() if i not in picked):
            spare -= value
            if spare < 0:
                needed.append(item)
        backend.model.require(objective.kind, dict.fromkeys(needed, 1), 1)
        self._cut_on_small_values(backend, objective, picked, least)

    def _cut_on_small_values(
        self, backend: Backend, objective: LinearObjective, picked: set[int], least: int
    ) -> None:
        """Unless a plan picks another large thing, the small ones must make up what is missing.

        Rounding hides them beside the large ones, but on their own they can be stated exactly.
        """
        small, total = {}, 0
        for value, item in sorted((v, i) for i, v in objective.values.items()):
            if total + value < backend.max_coefficient:
                small[item], total = value, total + value
        large = objective.values.keys() - small.keys()
        missing = min(least - sum(objective.values[item] for item in large & picked), total + 1)
        if total and missing > 0:
            worth = small | dict.fromkeys(sorted(large - picked), missing)
            backend.model.require(objective.kind, worth, missing)

    def _missed_floors(self, routing: Routing) -> list[tuple[LinearObjective, int]]:
        return [floor for floor in self.job.floors if self.data.value(floor[0], routing) < floor[1]]

    def _offer(self, routing: Routing) -> None:
        valid = not (self.data.overloads(routing) or self.data.too_dear(routing))
        if valid and self._adopt(routing):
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

    def _restart(self) -> None:
        """Solvers take no updates while they run. Late in a run, their work is worth more."""
        if self.job.deadline.elapsed - self._began < self.job.deadline.remaining / 2:
            self._attempt_over.set()


def _listen(updates: Iterable[Update | None], proof: ProofSearch) -> None:
    for update in updates:
        proof.receive(update)


def main() -> None:
    parent = Parent()
    try:
        proof = ProofSearch(next(messages := parent.messages()), parent.send)
        print_backend_logs(proof.job.verbose)
        threading.Thread(target=_listen, args=(messages, proof), daemon=True).start()
        proof.run()
        parent.send("done")
    except Exception as error:
        parent.send("error", f"{type(error).__name__}: {error}")
    finally:
        os._exit(0)
