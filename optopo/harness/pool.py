"""Worker processes, seen from their parent. They are reused, and replaced when they fail.

They are plain subprocesses. Those of `multiprocessing` would import the user's script again,
and could have no children of their own under Dask.
"""

import json
import math
import os
import pickle
import queue
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections import defaultdict
from contextlib import suppress
from pathlib import Path
from typing import Any

from optopo.harness.tasks import Task
from optopo.progress import COMPILING, Progress, ProgressCallback

_START = "import sys; sys.path[:] = sys.argv[1:]; from optopo.harness.worker import main; main()"
_THREAD_VARIABLES = ("OMP", "OPENBLAS", "MKL", "NUMBA", "NUMEXPR")
_LOADING_SECONDS = 600.0
_COMPILING_SECONDS = 120.0
_POLL_SECONDS = 0.25


class WorkerPool:
    """Gives each calling thread a worker. ``threads`` caps the threads inside each of them."""

    def __init__(self, threads: int | None) -> None:
        self._threads = threads
        self._lock = threading.Lock()
        self._idle: defaultdict[str, list[_Worker]] = defaultdict(list)
        self._workers: set[_Worker] = set()
        self._closed = False

    def run(self, task: Task, progress: ProgressCallback) -> dict[str, Any]:
        """The task's record, which has an ``error`` if the solver failed, crashed or hung."""
        # A user's solver shares no process with another, so it cannot disturb their results.
        group = "" if task.entrant.trusted else task.entrant.name
        try:
            worker = self._take(group)
        except OSError as error:
            return {"error": f"cannot start a worker process: {error.strerror or error}"}
        if worker is None:
            return {"error": "cancelled"}
        record = worker.run(task, progress)
        with self._lock:
            self._idle[group].append(worker)
        return record

    def stop_idle(self) -> None:
        with self._lock:
            idle = [worker for workers in self._idle.values() for worker in workers]
            self._idle.clear()
            self._workers.difference_update(idle)
        _stop_all(idle)

    def close(self) -> None:
        with self._lock:
            self._closed = True
            workers = list(self._workers)
        _stop_all(workers)

    def _take(self, group: str) -> "_Worker | None":
        with self._lock:
            if self._closed:
                return None
            while self._idle[group]:
                worker = self._idle[group].pop()
                if worker.alive:
                    return worker
                worker.stop()
                self._workers.remove(worker)
            worker = _Worker(self._threads)
            self._workers.add(worker)
            return worker


def _stop_all(workers: "list[_Worker]") -> None:
    for worker in workers:
        worker.dismiss()
    for worker in workers:
        worker.stop()


class _Worker:
    def __init__(self, threads: int | None) -> None:
        self._threads = threads
        # The guard removes this folder, with whatever a killed solver left in it.
        scratch = tempfile.mkdtemp(prefix="optopo-")
        environment = os.environ | {"TMPDIR": scratch}
        if threads:
            environment |= {f"{name}_NUM_THREADS": str(threads) for name in _THREAD_VARIABLES}
        path = [entry for entry in sys.path if isinstance(entry, str)]
        self._process = _python("-u", "-c", _START, *path, stdout=subprocess.PIPE, env=environment)
        guard = Path(__file__).with_name("guard.py")
        self._guard = _python(guard, str(self._process.pid), scratch, stdout=subprocess.DEVNULL)
        self._replies: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        threading.Thread(target=self._listen, daemon=True).start()

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def run(self, task: Task, progress: ProgressCallback) -> dict[str, Any]:
        assert self._process.stdin
        with suppress(OSError, ValueError):  # a dead worker is reported below
            pickle.dump((task, self._threads), self._process.stdin)
            self._process.stdin.flush()
        since, allowed, excused = time.monotonic(), _LOADING_SECONDS, 0.0
        while True:
            kind, content = self._next_reply()
            if kind == "result":
                return dict(content)
            if kind == "progress":
                progress(Progress(**content))
                if content["stage"] == COMPILING:  # a user's solver has called a built-in one
                    excused = _COMPILING_SECONDS
            elif kind == "started":
                since, allowed, excused = time.monotonic(), task.deadline or math.inf, 0.0
            elif kind == "ended":
                return {"error": self._cause_of_death()}
            if time.monotonic() - since > allowed + excused and self._replies.empty():
                self.stop()
                return {"error": _timed_out(task, allowed + excused)}

    def dismiss(self) -> None:
        assert self._guard.stdin
        self._guard.stdin.close()

    def stop(self) -> None:
        self.dismiss()
        self._guard.wait()
        self._process.kill()
        self._process.wait()
        assert self._process.stdin
        with suppress(OSError):
            self._process.stdin.close()

    def _listen(self) -> None:
        assert self._process.stdout
        with self._process.stdout as lines:
            for line in lines:
                self._replies.put(line)
        self._replies.put(b'["ended", null]')

    def _next_reply(self) -> tuple[str, Any]:
        try:
            kind, content = json.loads(self._replies.get(timeout=_POLL_SECONDS))
        except queue.Empty:  # a forked child can keep the pipe open after the worker has died
            return "silence" if self.alive else "ended", None
        except (TypeError, ValueError):  # a line cut off by a crash, or printed at start-up
            return "noise", None
        return kind, content

    def _cause_of_death(self) -> str:
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(timeout=1)
        self.stop()
        status = self._process.returncode
        if status >= 0:
            return f"crashed: its process exited with status {status}"
        return f"crashed: {signal.strsignal(-status)} (signal {-status})"


def _timed_out(task: Task, seconds: float) -> str:
    limit = task.options["time_limit"]
    advice = "--time-limit sets the wait" if limit is None else f"its time limit is {limit:g} s"
    return f"timed out: stopped after {seconds:g} s; {advice}"


def _python(*arguments: str | Path, **settings: Any) -> "subprocess.Popen[bytes]":
    """Start Python out of reach of the terminal's Ctrl-C, which is the parent's to handle."""
    return subprocess.Popen(
        [sys.executable, "-P", *arguments],
        stdin=subprocess.PIPE,
        start_new_session=True,
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        **settings,
    )
