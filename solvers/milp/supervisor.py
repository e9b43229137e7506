"""Runs the model in a child process, because only a process can be stopped whatever it is doing."""

import json
import logging
import os
import pickle
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path
from typing import IO

from ..problem import Problem
from ..record import Record
from ..run import Run
from .data import Arc, Data, Job, Pool, Request
from .processes import GRACE_SECONDS, kill_descendants

_POLL_SECONDS = 0.01


def path_variables(problem: Problem) -> int:
    """How many x variables the model has at most."""
    return len(problem.bandwidth) * len(problem.network.arcs)


def model_data(problem: Problem, demands: Collection[int]) -> Data:
    network, room = problem.network, problem.empty_state().room
    first, members = network.first_member.tolist(), network.members.tolist()
    return Data(
        arcs={
            a: Arc(tail, head, link, problem.capacity[link])
            for a, (tail, head, link, _) in enumerate(network.arcs.tolist())
            if room[a] >= 0
        },
        demands={
            d: Request(source, target, problem.bandwidth[d], max_hops)
            for d, (source, target, max_hops, _) in enumerate(network.demands.tolist())
            if d in demands
        },
        pools={
            pool: Pool(spare, members[first[pool] : first[pool + 1]])
            for pool, spare in enumerate(problem.spare_interfaces.tolist())
        },
        fixed_links=frozenset(problem.fixed.nonzero()[0].tolist()),
    )


def solve_model(record: Record, run: Run, backend: str, threads: int) -> None:
    """Improve the record's plan and bound until they meet or the run is over.

    A back end that fails costs the proof, but not the plan and the bound found before.
    """
    if record.proven or run.over:
        return
    try:
        _supervise(record, run, backend, threads)
    except OSError as error:
        logging.getLogger("optopo").warning("warning: the %s back end failed: %s", backend, error)


def _supervise(record: Record, run: Run, backend: str, threads: int) -> None:
    data = model_data(record.problem, record.worthwhile)
    job = Job(data, record.routing, backend, threads, time.time() + min(run.remaining, 1e8))
    with tempfile.TemporaryDirectory(prefix="optopo-", ignore_cleanup_errors=True) as folder:
        Path(folder, "job.pickle").write_bytes(pickle.dumps(job))
        with _start_worker(folder) as worker:
            endings: list[str | None] = []
            listener = threading.Thread(target=_listen, args=(worker.stdout, record, endings))
            listener.start()
            try:
                while listener.is_alive() and not (run.over or record.proven):
                    listener.join(_POLL_SECONDS)
                stopped = listener.is_alive()
                if worker.stdin:
                    worker.stdin.close()
                listener.join(0 if record.proven else GRACE_SECONDS)
            finally:
                _kill(worker)
                listener.join()
    if not stopped and endings != [None]:
        cause = endings[0] if endings else f"its process ended with status {worker.returncode}"
        raise ChildProcessError(cause)


def _start_worker(folder: str) -> "subprocess.Popen[str]":
    return subprocess.Popen(
        # -P keeps the user's own modules from shadowing ours.
        [sys.executable, "-P", "-m", f"{__package__}.worker", folder],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        text=True,
        start_new_session=True,  # Ctrl-C goes to us alone, and we pass it on in good order
    )


def _listen(messages: IO[str], record: Record, endings: list[str | None]) -> None:
    for line in messages:
        if not line.endswith("\n"):
            return  # killed in mid-sentence
        kind, value = json.loads(line)
        if kind == "routing":
            record.offer_routing(dict(value))
        elif kind == "bound":
            record.offer_bound(value)
        else:
            endings.append(value)
            return


def _kill(worker: "subprocess.Popen[str]") -> None:
    kill_descendants(worker.pid)
    if sys.platform != "win32":
        with suppress(OSError):  # the group also holds the orphans of a worker that crashed
            os.killpg(worker.pid, signal.SIGKILL)
    worker.kill()
