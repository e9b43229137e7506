"""CBC, run on the MPS file that PuLP writes.

PuLP's own driver cannot pass branching priorities or interrupt CBC, and its status for a stopped
run differs between versions, so CBC's own verdict is read instead.

Given two threads, two strategies race. Branching on links first is best where the topology is the
hard part; CBC's own choice is best where packing the demands onto a few links is.
"""

import os
import re
import signal
import subprocess
import threading
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import suppress
from pathlib import Path

from .backend import INDIFFERENCE, Answer, Task, whole_solution
from .pulp_versions import cbc_program

# Relative names: the working folder is private, and its path may hold spaces.
_MODEL, _PRIORITIES = Path("model.mps"), Path("priorities.csv")
_BOUND = re.compile(r"Cbc0010I .*best possible (-?[\d.]+(?:e[+-]?\d+)?)")
_PRINTED_PRECISION = 1e-7


def solve(task: Task) -> Answer:
    model, program = task.model, cbc_program()
    model.problem.setObjective(model.tie_break() - model.throughput())
    model.problem.writeMPS(str(_MODEL))
    strategies = [_links_first(task, program), {}][: task.threads]
    racers = [
        _Racer(task, program, strategy, (task.threads + 1 - lane) // 2, Path(f"solution{lane}.txt"))
        for lane, strategy in enumerate(strategies)
    ]
    with ThreadPoolExecutor(len(racers)) as pool:
        results = [pool.submit(racer.answer) for racer in racers]
        for result in as_completed(results):
            if not result.exception() and result.result().complete:
                for racer in racers:
                    racer.process.kill()
                return result.result()
    answers = [result.result() for result in results if not result.exception()]
    return max(
        answers or [results[0].result()],
        key=lambda answer: model.data.carried(model.routing(answer.ones or set())),
    )


def _links_first(task: Task, program: str) -> dict[str, object]:
    ranks = {"y": 1, "z": 2, "x": 3}
    names = (variable.name for variable in task.model.problem.variables())
    _PRIORITIES.write_text("name,priority\n" + "".join(f"{n},{ranks[n[0]]}\n" for n in names))
    # CBC renamed this option after version 2.10.
    listing = subprocess.run([program, "-?"], stdin=subprocess.DEVNULL, capture_output=True)
    option = "priorityIn" if b"rityIn" in listing.stdout else "readPriorities"
    return {option: _PRIORITIES, "gomory": "root", "twoMir": "root"}


class _Racer:
    """One CBC process, started at once."""

    def __init__(
        self, task: Task, program: str, strategy: dict[str, object], threads: int, solution: Path
    ) -> None:
        self.task, self.solution = task, solution
        solution.unlink(missing_ok=True)
        options = {
            "timeMode": "elapsed",
            "seconds": task.seconds + 0.05,
            "threads": threads if threads > 1 else 0,
            "ratioGap": 0,
            "increment": INDIFFERENCE,
            "cutoff": task.cutoff,
            "heuristicsOnOff": "off",
            **strategy,
        }
        flags = [text for name, value in options.items() for text in (f"-{name}", str(value))]
        self.process = subprocess.Popen(
            [program, str(_MODEL), *flags, "-solve", "-solution", str(solution)],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            errors="replace",
        )
        threading.Thread(target=self._interrupt_on_stop, daemon=True).start()

    def answer(self) -> Answer:
        task, last_line = self.task, self._follow_log()
        # Stopped while preprocessing, CBC says "infeasible" too.
        undisturbed = not task.stop.is_set() and task.seconds > 0.01
        if self.process.returncode != 0 or not self.solution.exists():
            if undisturbed:
                raise RuntimeError(f"CBC gave no solution; its last words were {last_line!r}")
            return Answer(complete=False, ones=None)
        verdict, *lines = self.solution.read_text().splitlines()
        if verdict.lower().startswith(("infeasible", "integer infeasible")):
            return Answer(complete=undisturbed, ones=None)
        if "no integer solution" in verdict:
            return Answer(complete=False, ones=None)
        rows = (line.removeprefix("**").split() for line in lines if line.strip())
        ones = whole_solution({name: float(value) for _, name, value, *_ in rows})
        return Answer(verdict.startswith("Optimal") and undisturbed and ones is not None, ones)

    def _follow_log(self) -> str:
        """Pass on each bound until CBC ends, and return its last line."""
        line = ""
        with self.process:
            for line in self.process.stdout or ():
                # Stopped in the middle of an LP, CBC reports an absurd bound beyond the cutoff.
                if (found := _BOUND.match(line)) and float(found[1]) < self.task.cutoff:
                    self.task.on_bound(-float(found[1]) * (1 + _PRINTED_PRECISION))
        return line.strip()

    def _interrupt_on_stop(self) -> None:
        """Interrupted, CBC writes its best solution and ends."""
        self.task.stop.wait()
        with suppress(OSError):
            self.process.send_signal(signal.SIGINT if os.name == "posix" else signal.SIGTERM)
