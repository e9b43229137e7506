"""The child process. It reads a pickled `Job` and writes what it learns as lines of JSON.

It stops when its standard input closes, which also happens if the parent is killed.
"""

import json
import math
import os
import pickle
import shutil
import sys
import threading
import time
from collections.abc import Callable
from importlib import import_module
from pathlib import Path

from .backend import INDIFFERENCE, Answer, Task
from .data import Job
from .model import Model
from .processes import GRACE_SECONDS, kill_descendants

Send = Callable[[str, object], None]


def prove(job: Job, stop: threading.Event, send: Send) -> None:
    solve: Callable[[Task], Answer] = import_module(f".{job.backend}", __package__).solve
    model = Model(job.data)
    incumbent, best, least_bound = job.incumbent, job.data.carried(job.incumbent), math.inf
    # With rounded worths the incumbent would pass for an improvement on itself.
    unproven = model.step == 1 or model.require_another_demand(job.incumbent)

    def on_bound(value: float) -> None:
        nonlocal least_bound
        if math.isfinite(value) and value < least_bound:
            least_bound = value
            send("bound", max(best, math.floor(value + INDIFFERENCE) * model.step))

    while unproven:
        if stop.is_set() or time.time() >= job.deadline:
            return
        start = model.ones(incumbent) if incumbent and model.step == 1 else None
        least = model.steps(best + 1)
        answer = solve(Task(model, least, start, job.threads, job.deadline, stop, on_bound))
        routing = None if answer.ones is None else model.routing(answer.ones)
        if routing is not None and model.cut_off_overloads(routing):
            continue
        if routing is not None and job.data.carried(routing) > best:
            incumbent, best = routing, job.data.carried(routing)
            send("routing", list(routing.items()))
        if not answer.complete:
            return
        unproven = routing is not None and model.step > 1 and model.require_another_demand(routing)
    send("bound", best)


def _stop_when_told(stop: threading.Event) -> None:
    os.read(sys.stdin.fileno(), 1)
    stop.set()
    time.sleep(2 * GRACE_SECONDS)  # by now a living parent has killed us
    _leave()


def _leave() -> None:
    kill_descendants(os.getpid())
    shutil.rmtree(Path(sys.argv[1]), ignore_errors=True)
    os._exit(0)


def main() -> None:
    # Solvers print to descriptor 1, so our own messages get a private copy of it.
    messages = os.fdopen(os.dup(1), "w", buffering=1)
    os.dup2(2, 1)
    one_at_a_time = threading.Lock()

    def send(kind: str, value: object) -> None:
        with one_at_a_time:
            messages.write(json.dumps([kind, value]) + "\n")

    stop = threading.Event()
    threading.Thread(target=_stop_when_told, args=(stop,), daemon=True).start()
    try:
        os.chdir(sys.argv[1])
        prove(pickle.loads(Path("job.pickle").read_bytes()), stop, send)
        send("done", None)
    except Exception as error:
        send("error", f"{type(error).__name__}: {error}")
    finally:
        _leave()


if __name__ == "__main__":
    main()
