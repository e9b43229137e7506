"""Provers that race for a proof. Where they outnumber the threads, they take turns."""

import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Self

from optopo.methods.backends import PulpSolver
from optopo.support.cores import available_cores

from ..clock import Deadline
from ..log import logger, wants_backend_logs
from ..run import Run
from .backend import GRACE_SECONDS, Job
from .cbc_program import cbc_or_highs
from .prover import Prover
from .stages import ObjectiveStage

_POLL_SECONDS = 0.005
_TURN_SECONDS = 0.25
# CBC reads a hundred threads or more as a change of mode.
_MOST_THREADS = 64
_CBC_NAMES = ("cbc", "COIN_CMD", "PULP_CBC_CMD")
# The solvers take neither an infinite limit nor a seed beyond 32 bits.
_LONGEST_SECONDS, _SEEDS = 1e8, 2**31 - 1
_CLASSES = {
    "cpsat": "optopo_solvers.sat.cpsat:CpSat",
    "cbc": "optopo_solvers.milp.cbc:Cbc",
    "highs": "optopo_solvers.milp.highs:Highs",
}


def usable_threads(backend: str, wanted: int) -> int:
    if sys.platform == "win32" and backend in _CBC_NAMES:
        return 1  # its threads deadlock there: coin-or/pulp#330, coin-or/Cbc#640
    return min(wanted, available_cores(), _MOST_THREADS)


def backend_class(backend: str) -> str:
    """Where a child finds it."""
    return _CLASSES.get(backend, "optopo_solvers.milp.any_solver:AnySolver")


class _Role(NamedTuple):
    """A back end's part. The next turn goes to the least ``delay`` plus seconds over ``share``."""

    backend: str
    threads: int
    share: float = 1.0
    delay: float = 0.0
    stepwise: bool = False


def _roles(backend: str, threads: int) -> list[_Role]:
    """CP-SAT's bound does not move until it has a proof, so a second one works on the bound."""
    backend = cbc_or_highs() if backend == "cbc" else backend
    threads = usable_threads(backend, threads)
    if backend not in ("auto", "cpsat"):
        return [_Role(backend, threads)]
    stepwise = _Role("cpsat", 1, share=3 if threads == 1 else 1, delay=0.4, stepwise=True)
    if backend == "cpsat":
        return [_Role("cpsat", max(1, threads - 1), share=3), stepwise]
    milp = cbc_or_highs()
    branching = usable_threads(milp, max(1, (threads - 1) // 2))
    learning = max(1, threads - 1 - branching)
    return [_Role("cpsat", learning, share=3), _Role(milp, branching, delay=0.2), stepwise]


@dataclass
class _Member:
    prover: Prover
    role: _Role
    seconds: float = 0.0

    @property
    def weighted_seconds(self) -> float:
        return self.role.delay + self.seconds / self.role.share


class Portfolio:
    """A context that leaves no process behind. A prover that fails costs only its proof."""

    def __init__(
        self, stage: ObjectiveStage, run: Run, backend: str, threads: int, seed: int = 0
    ) -> None:
        self.stage, self.run, roles = stage, run, _roles(backend, threads)
        self._members = []
        for role in roles:
            job = Job(
                stage.data,
                stage.aim,
                stage.floors,
                backend=backend_class(role.backend),
                pulp_solver=backend.pickled if isinstance(backend, PulpSolver) else backend,
                stepwise=role.stepwise,
                racing=len(roles) > 1,
                threads=role.threads,
                deadline=Deadline(min(run.remaining, _LONGEST_SECONDS)),
                max_gap=stage.max_gap,
                seed=seed % _SEEDS,
                verbose=wants_backend_logs(),
            )
            self._members.append(_Member(Prover(str(role.backend), job, stage), role))
        self._warned: set[str] = set()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for member in self._members:
            member.prover.end()

    def warm_up(self) -> None:
        """Let the first prover load and build its model, while the caller looks for a plan."""
        if not self._settled:
            self._members[0].prover.start()

    def prove(
        self, spare_threads: Callable[[], int], give_up: Callable[[], bool] = lambda: False
    ) -> None:
        """Improve the incumbent until the stage is closed, the run is over or no prover is left."""
        while (waiting := self._running()) and not (self._settled or give_up()):
            threads, active = spare_threads(), []
            free = threads
            for member in sorted(waiting, key=lambda member: member.weighted_seconds):
                if member.role.threads <= free:
                    free -= member.role.threads
                    active.append(member)
                else:
                    member.prover.wait_for_turn()
            self._run_turn(active, lambda: spare_threads() != threads)  # noqa: B023
        if not self.stage.closed:
            self._collect()

    @property
    def _settled(self) -> bool:
        return self.stage.closed or self.run.over

    def _run_turn(self, active: list[_Member], threads_changed: Callable[[], bool]) -> None:
        turn = Deadline(_TURN_SECONDS)
        while not (self._settled or threads_changed()):
            for member in active:
                member.prover.take_turn()
            time.sleep(_POLL_SECONDS)
            ended = any(member.prover.ended.is_set() for member in active)
            if ended or turn.expired:
                break
        for member in active:
            member.seconds += turn.elapsed

    def _running(self) -> list[_Member]:
        running = []
        for member in self._members:
            prover = member.prover
            if not prover.ended.is_set():
                running.append(member)
            elif prover.failure and prover.name not in self._warned:
                self._warned.add(prover.name)
                logger.warning("warning: the %s back end failed: %s", prover.name, prover.failure)
        return running

    def _collect(self) -> None:
        grace = Deadline(GRACE_SECONDS)
        for member in self._members:
            member.prover.ask_to_stop()
        for member in self._members:
            member.prover.ended.wait(grace.remaining)
