"""Inside a worker process: tasks come in, and their progress and results go back."""

import os
import pickle
import pkgutil
import platform
import re
import sys
import time
import traceback
from contextlib import suppress
from dataclasses import asdict, replace
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

from optopo.errors import NoPlanError, OptopoError, speaking
from optopo.formats.saved.documents import plan_to_dict
from optopo.harness.methods.loading import PackedMethod
from optopo.harness.methods.user_code import make_importable
from optopo.harness.tasks import Task
from optopo.history import without_bounds
from optopo.methods.registry import Solver, find_method, option_log
from optopo.model import Instance
from optopo.plan import Plan, plan_of_routes
from optopo.solving import described, solve, upper_bound
from optopo.support.processes import Parent
from optopo.support.progress import Progress
from optopo.version import __version__

_LIBRARIES = ("numpy", "numba", "pulp", "highspy", "ortools")
_SECONDS_BETWEEN_REPORTS = 0.2
_LONGEST_REASON = 500


class _Channel(Parent):
    _last_stage, _last_time = "", 0.0

    def report(self, progress: Progress) -> None:
        now = time.monotonic()
        if progress.stage != self._last_stage or now > self._last_time + _SECONDS_BETWEEN_REPORTS:
            self._last_stage, self._last_time = progress.stage, now
            self.send("progress", asdict(progress))


def main() -> None:
    channel = _Channel()
    option_log.disabled = True  # each method is offered them all, and the parent has warned
    solvers: dict[str, Solver] = {}
    for task, threads in channel.messages():
        try:
            with speaking(flags=task.flags):
                result = _perform(task, threads, solvers, channel)
        except BaseException as error:  # a solver may even call sys.exit
            result = {"error": _reason(error, task.method)}
            if isinstance(error, NoPlanError):
                result["no_plan"] = "proven" if error.proven else "not proven"
        channel.send("result", result | _circumstances())
    os._exit(0)


def _perform(
    task: Task, threads: int | None, solvers: dict[str, Solver], channel: _Channel
) -> dict[str, Any]:
    method, instance = task.method, task.instance
    if task.wants_bound:
        channel.send("started")
        return {"bound": upper_bound(instance, progress=channel.report, **task.options)}

    if method.name not in solvers:
        solvers[method.name] = _load(method)
        if prepare := getattr(solvers[method.name], "prepare", None):
            prepare(channel.report)
    options = {"threads": threads, **task.options}
    channel.send("started")
    plan = solve(instance, solvers[method.name], progress=channel.report, **options)
    if not method.trusted:
        plan = _without_claims(instance, plan)
    return {"plan": plan_to_dict(replace(plan, method=method.name))}


def _load(method: PackedMethod) -> Solver:
    make_importable(method.sources)
    if isinstance(method.target, bytes):
        return find_method(pickle.loads(method.target)).solver
    named = method.target if method.trusted else pkgutil.resolve_name(method.target)
    return find_method(named).solver


def _without_claims(instance: Instance, plan: Plan) -> Plan:
    """The links and routes alone: the checker cannot verify a bound, so it is not passed on."""
    bare = plan_of_routes(instance, plan.routes)
    kept = {"seconds": plan.seconds, "options": plan.options, "cut_short": bool(plan.cut_short)}
    kept["history"] = without_bounds(plan.history)
    return described(replace(bare, links=tuple(plan.links), **kept), instance)  # type: ignore[arg-type]


def _reason(error: BaseException, method: PackedMethod) -> str:
    text = " ".join(str(error).split())[:_LONGEST_REASON]
    if isinstance(error, OptopoError):
        return re.sub(r"^\S+ (?=returned )", "", text)  # the row already names the method
    kind = type(error).__name__
    return f"{kind}{': ' if text else ''}{text} ({_place(error, method)})"


def _place(error: BaseException, method: PackedMethod) -> str:
    """The last line of the user's own code that ran. A pickled function may have no file."""
    frames = traceback.extract_tb(error.__traceback__)
    own = ("<dynamic-code>", *(name for files in method.sources.values() for name in files))
    frame = ([f for f in frames if Path(f.filename).as_posix().endswith(own)] or frames)[-1]
    where = frame.name if frame.filename.endswith(">") else Path(frame.filename).name
    return f"{where}, line {frame.lineno}"


@cache
def _circumstances() -> dict[str, Any]:
    versions = {"optopo": __version__, "python": platform.python_version()}
    for library in _LIBRARIES:
        with suppress(metadata.PackageNotFoundError):
            versions[library] = metadata.version(library)
    machine = {
        "host": platform.node(),
        "system": f"{platform.system()} {platform.release()}",
        "processor": _processor(),
        "cores": os.cpu_count(),
    }
    return {"versions": versions, "machine": machine}


def _processor() -> str:
    if sys.platform == "linux":
        with suppress(OSError), Path("/proc/cpuinfo").open() as lines:
            for line in lines:
                if line.startswith("model name"):
                    return line.partition(":")[2].strip()
    return platform.machine()
