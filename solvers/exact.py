"""The proven optimum: search for a good plan, then let a solver beat it or show that it cannot."""

from collections.abc import Iterable
from pathlib import Path

from optopo.errors import InputError, either
from optopo.methods.backends import require_installed
from optopo.methods.sizes import EXACT_SECONDS, LARGEST_MODEL, Size
from optopo.methods.tuning import skipped_phases
from optopo.model import Instance
from optopo.plan import Plan
from optopo.support.files import StrPath, atomic_path
from optopo.support.progress import ProgressCallback, ignore_progress
from optopo.support.stopwatch import start_up

from .control import solve
from .control.options import Options


def exact(
    instance: Instance,
    *,
    time_limit: float = EXACT_SECONDS,
    max_gap: float | None = None,
    backend: str = "auto",
    seed: int = 0,
    threads: int | None = None,
    start: Plan | None = None,
    previous: Plan | None = None,
    keep_served: bool | None = None,
    give_up: float | None = None,
    cost_time: float | None = None,
    skip: str | Iterable[str] | None = None,
    write_model: StrPath | None = None,
    progress: ProgressCallback = ignore_progress,
) -> Plan:
    """Prove the optimum, and then the least cost. Out of time, give a plan and a valid bound."""
    require_installed(backend)
    require_small_enough(instance)
    if write_model is not None:
        with start_up():  # half a file is of no use, so this cannot be held to the limit
            _write(instance, write_model)
    options = Options(
        "exact", time_limit, backend=backend, max_gap=max_gap, seed=seed, threads=threads,
        start=start, previous=previous, keep_served=keep_served, give_up=give_up,
        cost_time=cost_time, skip=skipped_phases(skip or ()),
    )  # fmt: skip
    incumbent, run = solve(instance, options, progress)
    return run.conclude(incumbent.plan(cut_short=True))


def require_small_enough(instance: Instance) -> None:
    if (size := Size.of(instance).path_variables) > LARGEST_MODEL:
        search = either("--method search", "the method 'search'")
        raise InputError(
            f"{instance.name} is too big for exact ({size:,} path variables, the limit "
            f"being {LARGEST_MODEL:,}): use {search}, which also gives a bound"
        )


def _write(instance: Instance, path: StrPath) -> None:
    from .milp import export

    if Path(path).suffix.lower() not in export.SUFFIXES:
        raise InputError(f"{path}: the model's file name must end in .lp or .mps")
    with atomic_path(path) as draft:
        export.write_model(instance, draft, as_lp=Path(path).suffix.lower() == ".lp")
