"""CBC, run on the MPS file that PuLP writes.

PuLP's own driver cannot interrupt CBC or follow its bound, and its status for a stopped run differs
between versions, so CBC's own verdict is read instead.
"""

import os
import re
import signal
import subprocess
from contextlib import suppress
from pathlib import Path

from ..clock import Deadline
from ..log import wants_backend_logs
from ..provers.backend import Answer, Task
from ..provers.cbc_program import cbc_program
from .backend import INDIFFERENCE, PulpBackend, cutoff

# Relative names, because the path of the folder may hold spaces.
_START, _SOLUTION = "start.txt", "solution.txt"
_NUMBER = r"(-?[\d.]+(?:e[+-]?\d+)?)"
_BOUND = re.compile(rf"Cbc0010I .*best possible {_NUMBER}")
_NEW_SOLUTION = re.compile(rf"Cbc00(?:04|12|16)I Integer solution of {_NUMBER}")
_PRINTED_PRECISION = 1e-7
# On Windows CBC can only be terminated, which loses its solution, so it must stop by itself.
_INTERRUPTIBLE = os.name == "posix"
_SECONDS_TO_STOP = 0.5


class Cbc(PulpBackend):
    def solve(self, task: Task) -> Answer:
        solution = self.folder / _SOLUTION
        solution.unlink(missing_ok=True)
        seconds = task.seconds + 0.05 if _INTERRUPTIBLE else _a_little_less(task.seconds)
        limit = Deadline(seconds)
        last_line = _run(self._command(task, seconds), task, self.folder)
        # Stopped while preprocessing, CBC says "infeasible" too.
        undisturbed = not (task.over or limit.expired)
        if last_line is not None and undisturbed:
            raise RuntimeError(f"CBC gave no solution; its last line was {last_line!r}")
        if last_line is not None:
            return Answer(complete=False)

        verdict, *lines = solution.read_text().splitlines()
        if verdict.lower().startswith(("infeasible", "integer infeasible")):
            return Answer(complete=undisturbed)
        if "no integer solution" in verdict:
            return Answer(complete=False)
        rows = (line.removeprefix("**").split() for line in lines if line.strip())
        routing = self.model.routing({name: float(value) for _, name, value, *_ in rows})
        return Answer(
            verdict.startswith("Optimal") and undisturbed and routing is not None, routing
        )

    def _command(self, task: Task, seconds: float) -> list[str]:
        options: dict[str, object] = {
            "timeMode": "elapsed",
            "seconds": seconds,
            "threads": self.threads if self.threads > 1 else 0,
            "ratioGap": 0,
            "increment": INDIFFERENCE,
            "heuristicsOnOff": "off",
            # Below the root these cuts, being dense, slow each node by more than they save.
            "gomory": "root",
            "twoMir": "root",
        }
        if self.seed:  # CBC takes 0 to mean the time of day
            options |= {"randomSeed": self.seed, "randomCbcSeed": self.seed}
        model_file = self.write_model(task)
        if task.start:
            # Several times better than a mere cutoff: until CBC holds a solution, it branches to
            # find one instead of to prove a bound.
            ones = self.model.ones(task.start)
            names = enumerate(variable.name for variable in self.model.problem.variables())
            rows = "".join(f"{number} {name} {int(name in ones)} 0\n" for number, name in names)
            (self.folder / _START).write_text(f"Stopped on time - objective value 0\n{rows}")
            options["mips"] = _START
        else:
            options["cutoff"] = cutoff(task)
        flags = [text for name, value in options.items() for text in (f"-{name}", str(value))]
        return [cbc_program(), model_file.name, *flags, "-solve", "-solution", _SOLUTION]


def _a_little_less(seconds: float) -> float:
    return max(seconds - _SECONDS_TO_STOP, seconds / 2)


def _run(command: list[str], task: Task, folder: Path) -> str | None:
    """Follow CBC's log until it ends. Returns the last line if it wrote no solution."""
    line = ""
    with subprocess.Popen(
        command,
        cwd=folder,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        errors="replace",
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
    ) as cbc:
        task.on_stop(lambda: _interrupt(cbc))
        for line in cbc.stdout or ():
            if wants_backend_logs():
                print(line, end="")
            # Stopped in the middle of an LP, CBC reports an absurd bound beyond the cutoff.
            if (found := _BOUND.match(line)) and float(found[1]) < cutoff(task):
                task.on_bound(-float(found[1]) * (1 + _PRINTED_PRECISION))
            found = _NEW_SOLUTION.match(line)
            if found and float(found[1]) < cutoff(task) and _INTERRUPTIBLE:
                task.on_withheld_solution()
    return None if cbc.returncode == 0 and (folder / _SOLUTION).exists() else line.strip()


def _interrupt(cbc: "subprocess.Popen[str]") -> None:
    """Interrupted, CBC writes its best solution and ends."""
    with suppress(OSError):
        cbc.send_signal(signal.SIGINT if _INTERRUPTIBLE else signal.SIGTERM)
