"""Getting the outcomes of tasks: from the store where it has them, else by running them."""

import queue
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from dataclasses import replace
from typing import Any, Protocol

from optopo.harness.finished_runs import Store
from optopo.harness.running.pool import WorkerPool
from optopo.harness.tasks import Notify, Outcome, Task
from optopo.support.cores import available_cores
from optopo.support.progress import COMPILING, Progress, ProgressCallback

_REFRESH_SECONDS = 0.5


class Executor(Protocol):
    def submit(self, task: Task, notify: Notify) -> None: ...

    def waiting_for(self) -> str | None:
        """What holds all the work up, if anything does."""

    def close(self) -> None: ...


class LocalExecutor:
    def __init__(self, jobs: int, threads: int | None) -> None:
        if threads is None and jobs > 1:
            threads = max(1, available_cores() // jobs)
        self._pool = WorkerPool(threads)
        self._callers = ThreadPoolExecutor(jobs)

    def submit(self, task: Task, notify: Notify) -> None:
        def run() -> dict[str, Any]:
            notify(Progress(""))
            return self._pool.run(task, notify)

        self._callers.submit(run).add_done_callback(lambda future: notify(future.result))

    def waiting_for(self) -> None:
        return None

    def close(self) -> None:
        self._callers.shutdown(wait=False, cancel_futures=True)
        self._pool.close()


class Runner:
    """A runner of tasks that runs none twice. It stores and reports in the caller's thread."""

    def __init__(self, executor: Executor, store: Store | None, progress: ProgressCallback) -> None:
        self._executor = executor
        self._store = store
        self._progress = progress
        self._outcomes: dict[str, Outcome] = {}

    def outcomes(self, tasks: Sequence[Task], stage: str) -> list[Outcome]:
        missing = {}
        for task in tasks:
            if task.key in self._outcomes:
                continue
            if self._store and (stored := self._store.load(task)):
                self._outcomes[task.key] = stored
            else:
                missing[task.key] = task
        self._run(list(missing.values()), stage, len(tasks))
        return [self._outcomes[task.key] for task in tasks]

    def stored_like(self, task: Task) -> Iterable[tuple[Task, Outcome]]:
        return self._store.earlier(task) if self._store else ()

    def _run(self, tasks: list[Task], stage: str, total: int) -> None:
        events: queue.SimpleQueue[tuple[Task, Any]] = queue.SimpleQueue()
        for task in tasks:
            self._executor.submit(task, lambda event, task=task: events.put((task, event)))  # type: ignore[misc]
        left, latest = len(tasks), Progress("")
        while left:
            try:
                task, event = events.get(timeout=_REFRESH_SECONDS)
            except queue.Empty:
                if obstacle := self._executor.waiting_for():
                    latest = Progress(f"waiting for {obstacle}")
            else:
                if not isinstance(event, Progress):
                    self._finish(task, event())
                    left, latest = left - 1, Progress(str(task))
                elif event.stage == COMPILING:
                    self._progress(event)
                else:
                    latest = replace(event, stage=str(task))
            counted = f"{stage} {total - left}/{total} done  {latest.stage}".rstrip()
            self._progress(replace(latest, stage=counted))

    def _finish(self, task: Task, record: dict[str, Any]) -> None:
        outcome = self._outcomes[task.key] = Outcome.of(task, record)
        if self._store:
            self._store.save(task, outcome)


@contextmanager
def open_runner(
    *,
    jobs: int,
    threads: int | None,
    scheduler: str | None,
    store: Store | None,
    progress: ProgressCallback,
) -> Iterator[Runner]:
    executor: Executor
    if scheduler is None:
        executor = LocalExecutor(jobs, threads)
    else:
        from optopo.harness.running.cluster import ClusterExecutor

        progress(Progress(f"connecting to {scheduler}"))
        executor = ClusterExecutor(scheduler, threads)
    with closing(executor):
        yield Runner(executor, store, progress)
