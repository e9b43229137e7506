"""CBC, run on the MPS file that PuLP writes.

PuLP's own driver cannot pass branching priorities or interrupt CBC, and its status for a stopped
run differs between versions, so CBC's own verdict is read instead.
"""

import os
import re
import signal
import subprocess
import threading
from contextlib import suppress
from pathlib import Path

from .backend import INDIFFERENCE, Answer, Task, whole_solution
from .pulp_versions import cbc_program

# Relative names: the working folder is private, and its path may hold spaces.
_MODEL, _PRIORITIES, _SOLUTION = Path("model.mps"), Path("priorities.csv"), Path("solution.txt")
_BOUND = re.compile(r"Cbc00(?:10|05)I .*best possible (-?[\d.]+(?:e[+-]?\d+)?)")
_PRINTED_PRECISION = 1e-7


def solve(task: Task) -> Answer:
    model = task.model
    model.problem.setObjective(model.tie_break() - model.throughput())
    model.problem.writeMPS(str(_MODEL))
    _write_priorities(task)
    _SOLUTION.unlink(missing_ok=True)
    last_line = _run(task)
    if not _SOLUTION.exists():
        if task.stop.is_set():
            return Answer(complete=False, ones=None)
        raise RuntimeError(f"CBC wrote no solution; its last words were {last_line!r}")

    verdict, *lines = _SOLUTION.read_text().splitlines()
    # CBC also says "infeasible" when it is stopped while preprocessing.
    undisturbed = not task.stop.is_set() and task.seconds > 0.01
    if verdict.lower().startswith(("infeasible", "integer infeasible")):
        return Answer(complete=undisturbed, ones=None)
    if "no integer solution" in verdict:
        return Answer(complete=False, ones=None)
    rows = (line.removeprefix("**").split() for line in lines if line.strip())
    ones = whole_solution({name: float(value) for _, name, value, *_ in rows})
    return Answer(complete=verdict.startswith("Optimal") and undisturbed and bool(ones), ones=ones)


def _write_priorities(task: Task) -> None:
    """Branch on links, then on demands; only then on paths, which those mostly settle."""
    ranks = {"y": 1, "z": 2, "x": 3}
    names = (variable.name for variable in task.model.problem.variables())
    _PRIORITIES.write_text("name,priority\n" + "".join(f"{n},{ranks[n[0]]}\n" for n in names))


def _run(task: Task) -> str:
    options = {
        "timeMode": "elapsed",
        "seconds": task.seconds + 0.05,
        "threads": task.threads if task.threads > 1 else 0,
        "ratioGap": 0,
        "increment": INDIFFERENCE,
        "cutoff": task.cutoff,
        "heuristicsOnOff": "off",
        "priorityIn": _PRIORITIES,
    }
    flags = [text for name, value in options.items() for text in (f"-{name}", str(value))]
    command = [cbc_program(), str(_MODEL), *flags, "-solve", "-solution", str(_SOLUTION)]
    line = ""
    with subprocess.Popen(
        command,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        errors="replace",
    ) as cbc:
        threading.Thread(target=_interrupt_on_stop, args=(cbc, task), daemon=True).start()
        for line in cbc.stdout or ():
            if found := _BOUND.match(line):
                task.on_bound(-float(found[1]) * (1 + _PRINTED_PRECISION))
    return line.strip()


def _interrupt_on_stop(cbc: "subprocess.Popen[str]", task: Task) -> None:
    """Interrupted, CBC writes its best solution and ends."""
    task.stop.wait()
    with suppress(OSError):
        cbc.send_signal(signal.SIGINT if os.name == "posix" else signal.SIGTERM)
