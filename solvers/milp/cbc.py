"""CBC, run on the MPS file that PuLP writes.

PuLP's own driver cannot interrupt CBC or follow its bound, and its status for a stopped run differs
between versions, so CBC's own verdict is read instead.
"""

import os
import re
import signal
import subprocess
import threading
from contextlib import suppress
from pathlib import Path

from .backend import INDIFFERENCE, MODEL_FILE, Answer, Task, whole_solution
from .pulp_versions import cbc_program

_START, _SOLUTION = Path("start.txt"), Path("solution.txt")
_BOUND = re.compile(r"Cbc0010I .*best possible (-?[\d.]+(?:e[+-]?\d+)?)")
_PRINTED_PRECISION = 1e-7
# Cuts that are read off the simplex tableau have cut off the optimum with six-digit capacities.
_LARGEST_SAFE_CAPACITY = 30_000


def solve(task: Task) -> Answer:
    task.write_model()
    _SOLUTION.unlink(missing_ok=True)
    failure = _run(_command(task), task)
    # Stopped while preprocessing, CBC says "infeasible" too.
    undisturbed = not task.stop.is_set() and task.seconds > 0.01
    if failure and undisturbed:
        raise RuntimeError(failure)
    if failure:
        return Answer(complete=False, ones=None)

    verdict, *lines = _SOLUTION.read_text().splitlines()
    if verdict.lower().startswith(("infeasible", "integer infeasible")):
        return Answer(complete=undisturbed, ones=None)
    if "no integer solution" in verdict:
        return Answer(complete=False, ones=None)
    rows = (line.removeprefix("**").split() for line in lines if line.strip())
    ones = whole_solution({name: float(value) for _, name, value, *_ in rows})
    return Answer(verdict.startswith("Optimal") and undisturbed and ones is not None, ones)


def _command(task: Task) -> list[str]:
    options: dict[str, object] = {
        "timeMode": "elapsed",
        "seconds": task.seconds + 0.05,
        "threads": task.threads if task.threads > 1 else 0,
        "ratioGap": 0,
        "increment": INDIFFERENCE,
        "heuristicsOnOff": "off",
    }
    # Below the root these cuts, being dense, slow each node by more than they save.
    widest = max(arc.capacity for arc in task.model.data.arcs.values())
    options["gomory"] = options["twoMir"] = "root" if widest <= _LARGEST_SAFE_CAPACITY else "off"
    if task.start is None:
        options["cutoff"] = task.cutoff
    else:
        # Several times better than a mere cutoff: until CBC holds a solution, it branches to find
        # one instead of to prove a bound.
        names = enumerate(variable.name for variable in task.model.problem.variables())
        rows = (f"{number} {name} {int(name in task.start)} 0\n" for number, name in names)
        _START.write_text("Stopped on time - objective value 0\n" + "".join(rows))
        options["mips"] = _START
    flags = [text for name, value in options.items() for text in (f"-{name}", str(value))]
    return [cbc_program(), MODEL_FILE, *flags, "-solve", "-solution", str(_SOLUTION)]


def _run(command: list[str], task: Task) -> str | None:
    """Pass on each bound until CBC ends. Returns what went wrong, if anything did."""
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
            # Stopped in the middle of an LP, CBC reports an absurd bound beyond the cutoff.
            if (found := _BOUND.match(line)) and float(found[1]) < task.cutoff:
                task.on_bound(-float(found[1]) * (1 + _PRINTED_PRECISION))
    if cbc.returncode != 0 or not _SOLUTION.exists():
        return f"CBC gave no solution; its last words were {line.strip()!r}"
    return None


def _interrupt_on_stop(cbc: "subprocess.Popen[str]", task: Task) -> None:
    """Interrupted, CBC writes its best solution and ends."""
    task.stop.wait()
    with suppress(OSError):
        cbc.send_signal(signal.SIGINT if os.name == "posix" else signal.SIGTERM)
