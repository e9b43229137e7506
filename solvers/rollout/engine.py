"""Drives the compiled scan from one improving step to the next."""

from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np

from optopo.support.progress import Progress

from ..kernel.labels import PathTooLong
from ..kernel.paths import new_finder
from ..kernel.state import State, cloned
from ..problem import Problem, Routing, routing_of
from ..run import Run
from ..threads import in_parallel, new_team
from .scan import FINDING, Incumbent, Scout, complete, decide, scan

# Below this many undecided demands, waking a thread takes longer than the work it would do.
_DEMANDS_PER_THREAD = 12


class Rollout:
    """Tries ``paths`` paths of every undecided demand, or without ``reorder`` of the next one.

    ``task`` is a state and the demands to route in it, largest first. By default it is all of them.
    """

    def __init__(
        self,
        problem: Problem,
        *,
        reorder: bool,
        paths: int,
        task: tuple[State, list[int]] | None = None,
    ) -> None:
        self.problem, self.reorder, self.paths = problem, reorder, paths
        self._root, self._demands = task or (
            problem.empty_state(),
            problem.by_decreasing_bandwidth(),
        )
        self.finished = False
        self._reset()

    def solve(self, run: Run) -> Routing:
        """The rollout's plan or, if the run is halted first, the heuristic's completion so far."""
        while True:
            try:
                self._roll_out(run)
                return routing_of(self.incumbent.paths, sorted(self._demands))
            except PathTooLong:
                self.problem.width *= 2
                self._reset()

    def status(self, stage: str) -> Progress:
        problem, incumbent = self.problem, self.incumbent
        carried = sum(problem.bandwidth[d] for d in np.flatnonzero(incumbent.paths[:, 0]))
        # The work that is left grows with the square of the demands that are.
        left = len(incumbent.pending) / max(len(problem.bandwidth), 1)
        return Progress(stage, 1 - left**2, problem.amount(carried))

    def _reset(self) -> None:
        pending = np.array(self._demands, np.uint32)
        gains = np.zeros(len(pending) + 1, np.int64)
        root = cloned(self._root)
        self.incumbent = Incumbent(root, pending, self.problem.path_table(), gains)

    def _roll_out(self, run: Run) -> None:
        scouts = [self._scout()]
        complete(self.problem.network, self.incumbent, scouts[0])
        if not self.reorder and self.paths == 1:
            self.finished = True
            return
        threads = min(run.threads, len(self.incumbent.pending) // _DEMANDS_PER_THREAD)
        scouts += [self._scout() for _ in range(threads - 1)]
        with new_team(len(scouts)) as pool:
            while not run.over and self._improve(pool, scouts, run):
                complete(self.problem.network, self.incumbent, scouts[0])
        self.finished = not run.over

    def _improve(self, pool: ThreadPoolExecutor, scouts: list[Scout], run: Run) -> bool:
        """Decide all steps up to the next one that beats the incumbent, if there is one."""
        network, incumbent, pending = self.problem.network, self.incumbent, self.incumbent.pending
        scouts = scouts[: max(1, len(pending) // _DEMANDS_PER_THREAD)]
        findings, tickets = np.zeros(len(scouts), FINDING), np.zeros(1, np.int64)
        findings["step"] = len(pending)
        tasks = [
            partial(scan, network, incumbent, scout, self.reorder, findings, t, tickets, run.halt)
            for t, scout in enumerate(scouts)
        ]
        in_parallel(pool, tasks)
        step, _, position, thread = min(
            (step, -value, position, thread)
            for thread, (step, position, value) in enumerate(findings.tolist())
        )
        if step == len(pending):
            return False
        decide(network, incumbent, step, position, scouts[thread].marks[1])
        undecided = np.concatenate([pending[step:position], pending[position + 1 :]])
        self.incumbent = incumbent._replace(pending=undecided)
        return True

    def _scout(self) -> Scout:
        problem, root = self.problem, self.incumbent.root
        return Scout(
            at_step=cloned(root),
            trial=cloned(root),
            finder=new_finder(problem.nodes, problem.width),
            candidates=problem.path_table(self.paths),
            marks=problem.path_table(2),
            waiting=np.zeros(len(problem.bandwidth), np.bool_),
        )
