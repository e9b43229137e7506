"""The table of commands, their help, and what their errors and Ctrl-C become."""

import functools
import shutil
import sys
import textwrap
from collections import defaultdict
from collections.abc import Iterable, Sequence
from importlib import import_module
from io import TextIOWrapper
from typing import Annotated, Any

import typer
from typer.core import TyperCommand, TyperGroup

from optopo.cli.options import GENERATING, IMPORTING, RUNNING, TUNING, Command
from optopo.errors import InputError, OptopoError, speaking
from optopo.support.console import EXIT_BAD_INPUT, EXIT_FAILED, EXIT_INTERRUPTED, tell
from optopo.support.decimals import int_if_whole
from optopo.version import __version__

_SITES = "sites.csv --range 1 --capacity 1000 --duplex"

# Each command, with the arguments of its examples.
COMMANDS = {
    "solve": (
        "tiny-01 -m exact",
        f"{_SITES} -o plan.json",
        "--from plan.json --keep-served -o new.json",
    ),
    "replan": ("plan.json -o next.json", "plan.json --max-removals 2 --budget '$9,000'"),
    "report": ("plan.json", "plan.json -o links.csv", "results -o gaps.tex"),
    "check": ("plan.json", "tiny-01 plan.json --prove 60"),
    "stress": ("plan.json", "plan.json --visibility 0.5 -o fog.html"),
    "advise": ("plan.json --backups 3 -o protected.json", "plan.json --backups 3 --budget 50"),
    "simulate": ("plan.json --load 1.2",),
    "compare": ("tiny", "paper -m search,mine=grasp:run --time-limit 2 -o results"),
    "sweep": (
        "--vary nodes=8,10,12 --networks 5 -m route,index",
        "town.json --vary budget=10,20,30 -o results",
    ),
    "paper": ("--neighbours 13 --no-search",),
    "convert": (f"{_SITES} -o town.json",),
    "sightline": ("sites.csv Mill School --terrain surface.tif -o profile.png",),
    "generate": ("--nodes 20 --demands 40 --seed 1 -o random.json",),
    "list": ("", "paper"),
}

# `convert` describes every import option. These commands show the usual ones, and others none.
_READING_NETWORKS = ("solve", "compare", "sweep")
_USUAL_IMPORTS = (
    *("demands", "links", "capacity", "interfaces", "range", "duplex"),
    *("equipment", "terrain", "max_hops", "profit", "protect", "budget"),
)
_GROUPS = ("Arguments", "Options", IMPORTING, GENERATING, TUNING, RUNNING)
_WIDEST_HELP, _TERM_WIDTH = 100, 22


class _Command(TyperCommand):
    """A command whose help, unlike Typer's, gives switches no type and can abridge a group."""

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        return ["[OPTIONS]", *(_term(p) for p in _shown(self, ctx) if _is_argument(p))]

    def format_help(self, ctx: Any, formatter: Any) -> None:
        _print_heading(self, ctx)
        groups = defaultdict(list)
        for parameter in _shown(self, ctx):
            usual = "Arguments" if _is_argument(parameter) else "Options"
            groups[parameter.rich_help_panel or usual].append(parameter)
        for title in sorted(groups, key=_GROUPS.index):
            parameters, pointer = _abridged(str(self.name), title, groups[title])
            _print_group(title, map(_entry, parameters), pointer)
        heading, *examples = str(self.epilog).split("\n")
        typer.secho(f"\n{heading}", bold=True)
        print(*(f"  {example}" for example in examples), sep="\n")


class _Program(TyperGroup):
    def format_help(self, ctx: Any, formatter: Any) -> None:
        _print_heading(self, ctx)
        _print_group(
            "Commands", ((name, str(c.help)) for name, c in self.commands.items()), indent=12
        )
        _print_group("Options", map(_entry, _shown(self, ctx)), indent=14)
        print("\noptopo COMMAND --help gives a command's options and examples.")


def _abridged(command: str, title: str, parameters: list[Any]) -> tuple[list[Any], str]:
    """Those of a group that the command describes, and where to find the others."""
    if title == GENERATING:
        return [], "Without instances, all options of optopo generate apply, such as --nodes."
    if title != IMPORTING or command in ("convert", "sightline"):
        return parameters, ""
    if command in _READING_NETWORKS:
        usual = [parameter for parameter in parameters if parameter.name in _USUAL_IMPORTS]
        return usual, "These are the usual ones. optopo convert --help lists them all."
    return [], "They say how to read an instance. optopo convert --help lists them."


def _shown(command: Any, ctx: Any) -> list[Any]:
    return [parameter for parameter in command.get_params(ctx) if not parameter.hidden]


def _is_argument(parameter: Any) -> bool:
    return bool(parameter.param_type_name == "argument")


def _term(parameter: Any) -> str:
    """Of an option's long spellings, the first is enough."""
    if _is_argument(parameter):
        return str(parameter.metavar)
    short, long = ([n for n in parameter.opts if (n[1] == "-") == is_long] for is_long in (0, 1))
    names = ", ".join([*short, *long[:1], *parameter.secondary_opts])
    return names if parameter.is_flag or parameter.count else f"{names} {parameter.metavar}"


def _entry(parameter: Any) -> tuple[str, str]:
    default, text = parameter.default, parameter.help
    if parameter.show_default and type(default) in (str, int, float):
        text += f" Default: {int_if_whole(default) if type(default) is float else default}."
    return _term(parameter), text + " Required." * (
        parameter.required and not _is_argument(parameter)
    )


def _print_heading(command: Any, ctx: Any) -> None:
    typer.secho(
        f"Usage: {ctx.command_path} {' '.join(command.collect_usage_pieces(ctx))}", bold=True
    )
    print(f"\n{_filled(command.help)}")


def _print_group(
    title: str, entries: Iterable[tuple[str, str]], pointer: str = "", indent: int = _TERM_WIDTH + 2
) -> None:
    typer.secho(f"\n{title}:", bold=True)
    for term, text in entries:
        first = f"  {term}  ".ljust(indent)
        if len(first) > indent:
            print(first.rstrip())
        print(_filled(text, first if len(first) == indent else " " * indent))
    if pointer:
        print(_filled(pointer, "  "))


def _filled(text: str, first: str = "") -> str:
    width = min(max(shutil.get_terminal_size().columns, 50), _WIDEST_HELP)
    indents: dict[str, Any] = {"initial_indent": first, "subsequent_indent": " " * len(first)}
    return textwrap.fill(text, width, break_on_hyphens=False, **indents)


app = typer.Typer(
    cls=_Program,
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _interruptible(command: Command) -> Command:
    """Typer would exit without a word."""

    @functools.wraps(command)
    def wrapper(**arguments: Any) -> None:
        try:
            command(**arguments)
        except KeyboardInterrupt:
            tell("Interrupted.")
            raise typer.Exit(EXIT_INTERRUPTED) from None

    return wrapper


for _name, _examples in COMMANDS.items():
    _lines = ["Examples:", *(f"optopo {_name} {example}".strip() for example in _examples)]
    app.command(_name, cls=_Command, epilog="\n".join(_lines))(
        _interruptible(import_module(f"optopo.cli.{_name}").command)
    )


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"optopo {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version and exit.")
    ] = False,
) -> None:
    """Plan wireless optical backbones, and see how far from optimal each plan is."""


_parser = functools.cache(lambda: typer.main.get_command(app))


def run(arguments: Sequence[str] | None) -> None:
    if isinstance(sys.stdout, TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a legacy code page lacks some letters
    try:
        with speaking(flags=True):
            _parser()(arguments, prog_name="optopo")
    except OptopoError as error:
        tell(f"error: {error}")
        sys.exit(EXIT_BAD_INPUT if isinstance(error, InputError) else EXIT_FAILED)
