"""Finding a solver by name, and working out which options it takes."""

import inspect
import logging
import pkgutil
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache, partial
from importlib.metadata import EntryPoint, entry_points
from pathlib import Path
from typing import Annotated, Any, TypedDict

from optopo.errors import InputError, did_you_mean, option, speaks_flags
from optopo.methods.backends import checked_backend
from optopo.methods.services import solver_package
from optopo.methods.tuning import skipped_phases
from optopo.plan import Plan
from optopo.support.validation import amount, count, declared, gap_fraction, positive

# Called as solver(instance, **options). It returns a plan, or link ids by demand id.
Solver = Callable[..., Plan | Mapping[str, Sequence[str]]]

BUILT_IN = ("heuristic", "route", "index", "integrated", "search", "exact")

# Warns of an option that has no effect. The workers of a comparison turn it off.
option_log = logging.getLogger("optopo.options")


def _percentage(value: object, name: str) -> float:
    if (percentage := amount(value, name)) > 100:
        raise InputError(f"{name} is a percentage from 0 to 100, not {value!r}")
    return percentage


class CommonOptions(TypedDict):
    """The options that any method may be given, each with its check.

    A method ignores those that it has no parameter for.
    """

    time_limit: Annotated[float | None, positive]
    k: Annotated[int | None, partial(count, least=1)]
    seed: Annotated[int | None, count]
    threads: Annotated[int | None, partial(count, least=1)]
    iterations: Annotated[int | None, count]
    max_gap: Annotated[float | None, gap_fraction]
    backend: Annotated[Any, checked_backend]
    cost_time: Annotated[float | None, amount]
    give_up: Annotated[float | None, _percentage]
    # A plug-in may have one of its own, with another meaning.
    skip: Annotated[str | Iterable[str] | None, lambda value, _: value]


COMMON_OPTIONS: dict[str, Callable[[object, str], object]] = declared(CommonOptions)
_IMPROVING = ("start", "previous", "keep_served")
# All that `optopo.solve` names. Any other option is a plug-in's own.
OPTIONS = (*COMMON_OPTIONS, *_IMPROVING, "write_model")


@dataclass(frozen=True)
class Method:
    name: str
    solver: Solver

    def parameters(self) -> dict[str, inspect.Parameter]:
        """The solver's named parameters after the instance."""
        _, *rest = inspect.signature(self.solver).parameters.values()
        return {p.name: p for p in rest if p.kind in (p.KEYWORD_ONLY, p.POSITIONAL_OR_KEYWORD)}

    @property
    def fixed_options(self) -> dict[str, Any]:
        """What a `functools.partial` has set, which a comparison leaves as it is."""
        return self.solver.keywords if isinstance(self.solver, partial) else {}

    def takes(self, name: str) -> bool:
        parameters = inspect.signature(self.solver).parameters.values()
        return name in self.parameters() or any(p.kind is p.VAR_KEYWORD for p in parameters)

    def warn_of_ignored(self, given: Mapping[str, Any]) -> None:
        for name in COMMON_OPTIONS:
            # Any method already gives nothing up for cost, and spends no time on it.
            idle = (None, 0) if name in ("give_up", "cost_time") else (None,)
            if given.get(name) not in idle and not self.takes(name):
                option_log.warning("warning: method %r ignores %s", self.name, option(name))

    def own_parameters(self) -> list[str]:
        """Those of a plug-in that a sweep may set."""
        taken = {*COMMON_OPTIONS, *self.fixed_options, "instance", "method", "progress"}
        return [name for name in self.parameters() if name not in taken]

    def effective_options(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """The options that the solver will run with: its defaults, then those given."""
        parameters = self.parameters()
        options = {name: p.default for name, p in parameters.items() if p.default is not p.empty}
        options.pop("progress", None)
        for name, value in given.items():
            if value is None:
                continue
            if name in COMMON_OPTIONS:
                value = COMMON_OPTIONS[name](value, option(name))
            if name == "skip" and self.name in BUILT_IN:
                value = ",".join(skipped_phases(value)) or None
            if self.takes(name):
                options[name] = value
            elif name not in COMMON_OPTIONS:
                hint = did_you_mean(name, [*parameters, *COMMON_OPTIONS])
                if name in _IMPROVING:
                    hint = ", which needs search or exact"
                elif name == "write_model":
                    hint = ", which needs exact"
                shown = option(name) if name in OPTIONS and speaks_flags() else repr(name)
                raise InputError(f"method {self.name!r} has no option {shown}{hint}")
        return options


def find_method(method: str | Solver | Method) -> Method:
    """Resolve a registered name, a ``module:function`` reference or a callable."""
    if isinstance(method, Method):
        return method
    if callable(method):
        return _validated(getattr(method, "__name__", type(method).__name__), method)
    if "=" in method:
        raise InputError(f"method {method!r} has a label, which only compare and sweep take")
    if ":" not in method and method not in _registered():
        raise InputError(
            f"unknown method {method!r}{did_you_mean(method, _registered())}: "
            f"choose from {', '.join(method_names())}, or give module:function"
        )
    if method in BUILT_IN:
        return Method(method, _registered()[method].load())
    try:
        with _working_folder_importable():
            solver = pkgutil.resolve_name(method) if ":" in method else _registered()[method].load()
    except Exception as error:  # importing a user's module can raise anything
        raise InputError(
            f"cannot load method {method!r}: {type(error).__name__}: {error}"
        ) from error
    return _validated(method, solver)


def method_names() -> list[str]:
    return [*BUILT_IN, *sorted(_registered().keys() - set(BUILT_IN))]


def _validated(name: str, solver: Any) -> Method:
    if not callable(solver) or not inspect.signature(solver).parameters:
        raise InputError(f"method {name!r} must be a function that takes an instance")
    return Method(name, solver)


@cache
def _registered() -> dict[str, EntryPoint]:
    # A plug-in cannot take a built-in name, whose bounds and proofs are trusted.
    return {
        point.name: point
        for point in entry_points(group="optopo.solvers")
        if point.name not in BUILT_IN or point.module.startswith(f"{solver_package()}.")
    }


@contextmanager
def _working_folder_importable() -> Iterator[None]:
    folder = str(Path.cwd())
    sys.path.insert(0, folder)
    try:
        yield
    finally:
        sys.path.remove(folder)
