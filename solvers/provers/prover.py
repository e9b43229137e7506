"""One prover, seen from its parent. Only a process can be stopped whatever it is doing."""

import pickle
import queue
import subprocess
import threading
from contextlib import suppress

from optopo.checker import check
from optopo.support.processes import Child

from .backend import Job, News
from .contests import Contest
from .data import Routing
from .pipes import messages

# NumPy would start a thread for each core, which only slows the start.
_ENVIRONMENT = {"OPENBLAS_NUM_THREADS": "1"}


class Prover:
    """Passes a contest's plan and bound to a child, and the child's back.

    ``failure`` says why the child ended, unless it ended in good order.
    """

    def __init__(self, name: str, job: Job, contest: Contest) -> None:
        self.name, self.job, self.contest = name, job, contest
        self.failure: str | None = None
        self.ended = threading.Event()
        self._child: Child | None = None
        self._outbox: queue.SimpleQueue[Job | News | None] = queue.SimpleQueue()
        self._told: tuple[int, int] | None = None
        self._paused = self._dismissed = False

    def start(self) -> None:
        """Have the child build its model. It solves nothing until it is given a turn."""
        if self._child or self.ended.is_set():
            return
        try:
            self._child = Child(f"{__package__}.worker", _ENVIRONMENT, subprocess.DEVNULL)
        except OSError as error:
            self.failure = f"cannot start its process: {error.strerror or error}"
            self.ended.set()
            return
        self._outbox.put(self.job)
        for talk in (self._speak, self._listen):
            threading.Thread(target=talk, args=(self._child,), daemon=True).start()

    def take_turn(self) -> None:
        self.start()
        self._set_paused(False)
        if (standing := self.contest.standing()) != self._told:
            self._told = standing
            self._outbox.put(News(self.contest.routing(), standing[1]))

    def wait_for_turn(self) -> None:
        self._set_paused(True)

    def ask_to_stop(self) -> None:
        """It hands over what it has, and then `ended` is set."""
        self._dismissed = True
        self._outbox.put(None)
        if self._told is None:  # it never had a turn
            self.ended.set()
        else:
            self._set_paused(False)

    def end(self) -> None:
        self._dismissed = True
        self._outbox.put(None)
        if self._child:
            self._child.end()

    def _set_paused(self, paused: bool) -> None:
        if self._child and paused != self._paused:
            self._paused = paused
            self._child.pause() if paused else self._child.resume()

    def _speak(self, child: Child) -> None:
        """On a thread of its own, because a busy child may leave the pipe full."""
        with suppress(OSError, ValueError):  # it has ended
            while True:
                pickle.dump(message := self._outbox.get(), child.requests)
                child.requests.flush()
                if message is None:
                    return

    def _listen(self, child: Child) -> None:
        try:
            failure = self._follow(child)
            self.failure = None if self._dismissed else failure
        finally:
            self.ended.set()

    def _follow(self, child: Child) -> str | None:
        for kind, value in messages(child.replies):
            if kind == "bound":
                self.contest.offer_bound(value, self.name)
            elif kind != "routing":
                return str(value) if kind == "error" else None
            elif fault := self._offer(dict(value)):
                return fault
        return child.cause_of_death()

    def _offer(self, routing: Routing) -> str | None:
        problem = self.contest.record.problem
        if not (verdict := check(problem.instance, problem.plan(routing))):
            return f"it returned an invalid plan: {verdict.violations[0]}"
        self.contest.record.offer_routing(routing)
        return None
