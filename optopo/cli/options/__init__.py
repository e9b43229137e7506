"""Arguments and options that several commands share.

May import: anything but the commands.
"""

import functools
import inspect
import os
from collections.abc import Callable, Iterable, Sequence
from inspect import Parameter
from pathlib import Path
from typing import Annotated, Any

import typer

from optopo.errors import InputError

# Titles of the groups in which help shows the options.
TUNING, RUNNING = "Options of the methods", "Long comparisons"
IMPORTING, GENERATING = "Import options", "Generated networks"

# The parser has no optional argument before a required one, so the first stands for both in help.
InstanceOrPlan = Annotated[
    str,
    typer.Argument(
        metavar="[INSTANCE] PLAN",
        help="A plan saved by solve -o. Give its instance only if the plan cannot find its own.",
    ),
]
PlanArgument = Annotated[str | None, typer.Argument(metavar="PLAN", hidden=True)]


def output_option(metavar: str, text: str) -> Any:
    return typer.Option("--output", "-o", "--out", metavar=metavar, help=text)


_TIME_LIMIT = "Seconds for a run. Default: search 10, exact 60, else none."
_GIVE_UP = "Accept up to P% less throughput or profit, for less cost or fewer changes."
_BACKEND = "For exact: auto (default), cpsat, cbc, highs, or a PuLP solver such as GLPK_CMD."
_SKIP = "Leave a phase out of search and exact, by its name under -v. Repeatable."
_SEED = "Random seed. Default: 0."
_THREADS = "Threads. Default: all cores, shared among runs at a time."
Seed = Annotated[int | None, typer.Option(metavar="N", help=_SEED)]
Threads = Annotated[int | None, typer.Option(metavar="N", help=_THREADS)]
_VERBOSE = "Log the phases, incumbents and bounds. -vv adds the back ends' own logs."
Verbose = Annotated[
    int, typer.Option("--verbose", "-v", count=True, show_default=False, help=_VERBOSE)
]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON alone.")]
EveryRow = Annotated[bool, typer.Option("--all", help="List every row.")]

Command = Callable[..., Any]


def refuse_overwriting(output: Path, inputs: Iterable[object]) -> None:
    from optopo.formats.dispatch import tables_in

    for path in (Path(given) for given in inputs if isinstance(given, str | Path)):
        for file in tables_in(path).values() if os.path.isdir(path) else [path]:  # noqa: PTH112
            if output.is_file() and os.path.isfile(file) and output.samefile(file):  # noqa: PTH113
                raise InputError(
                    f"{output}: is an input, and would be overwritten: give another -o"
                )


def flag(name: str, kind: Any, metavar: str | None, text: str, panel: str | None) -> Parameter:
    """A flag that may be left out, in the group of the help that has the title ``panel``."""
    about = typer.Option(
        "-k" if name == "k" else "--" + name.replace("_", "-"),
        metavar=metavar,
        help=text,
        rich_help_panel=panel,
    )
    hint, default = (bool, False) if kind is bool else (kind | None, None)
    return Parameter(
        name, Parameter.KEYWORD_ONLY, default=default, annotation=Annotated[hint, about]
    )


def flags_of(function: Callable[..., object]) -> list[Parameter]:
    parameters = inspect.signature(function, eval_str=True).parameters.values()
    return [parameter.replace(kind=parameter.KEYWORD_ONLY) for parameter in parameters]


def with_flags(
    name: str, flags: Sequence[Parameter], make: Callable[..., object]
) -> Callable[[Command], Command]:
    """Swap a command's parameter ``name`` for a group of flags, and pass it ``make(**values)``."""

    def decorate(command: Command) -> Command:
        signature = inspect.signature(command, eval_str=True)

        @functools.wraps(command)
        def wrapper(**arguments: Any) -> Any:
            values = {flag.name: arguments.pop(flag.name, flag.default) for flag in flags}
            return command(**arguments, **{name: make(**values)})

        parameters = [
            p for own in flags_of(command) for p in (flags if own.name == name else [own])
        ]
        wrapper.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
        wrapper.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        return wrapper

    return decorate


def _common_options(skip: list[str] | None, **others: Any) -> dict[str, Any]:
    return others | {"skip": ",".join(skip) if skip else None}


_tuning = functools.partial(flag, panel=TUNING)
# The flags that solve, compare and sweep hand to the methods.
_COMMON_FLAGS = (
    flag("time_limit", float, "S", _TIME_LIMIT, None),
    _tuning("max_gap", str, "G", "Stop search and exact at a certified gap such as 0.01 or 1%."),
    _tuning("iterations", int, "N", "Stop search after N rounds, which makes it reproducible."),
    _tuning("give_up", float, "P", _GIVE_UP),
    _tuning("cost_time", float, "S", "The most seconds to spend on cost or changes."),
    _tuning("seed", int, "N", _SEED),
    _tuning("threads", int, "N", _THREADS),
    _tuning("k", int, "K", "Paths that route and integrated try, 1 to 10,000. Default: 4."),
    _tuning("backend", str, "NAME", _BACKEND),
    _tuning("skip", list[str], "NAME", _SKIP),
)
with_common_options = with_flags("common", _COMMON_FLAGS, _common_options)
_REPLANNING = ("iterations", "seed", "threads", "backend")
with_replan_options = with_flags(
    "common", [f for f in _COMMON_FLAGS if f.name in _REPLANNING], dict
)
