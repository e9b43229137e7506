"""The command line. Each command has a module of its own and imports heavy code only when run.

May import: anything. Nothing but ``__main__`` imports it.
"""

import gc
import sys
from collections.abc import Sequence
from importlib import import_module
from io import TextIOWrapper
from typing import Annotated

import typer

from optopo.errors import InputError, OptopoError
from optopo.support.console import EXIT_BAD_INPUT, EXIT_FAILED, EXIT_INTERRUPTED, tell
from optopo.version import __version__

COMMANDS = (
    "solve",
    "report",
    "check",
    "stress",
    "advise",
    "simulate",
    "compare",
    "sweep",
    "paper",
    "convert",
    "generate",
    "list",
)

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for _name in COMMANDS:
    app.command(_name)(import_module(f"optopo.cli.{_name}").command)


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


def main(arguments: Sequence[str] | None = None) -> None:
    if isinstance(sys.stdout, TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a legacy code page lacks some letters
    try:
        app(arguments, prog_name="optopo")
    except OptopoError as error:
        tell(f"error: {error}")
        sys.exit(EXIT_BAD_INPUT if isinstance(error, InputError) else EXIT_FAILED)
    except KeyboardInterrupt:
        sys.exit(EXIT_INTERRUPTED)


def run_as_program() -> None:
    # Loading Numba makes so many objects that collecting them, also at exit, is a fifth of a run.
    gc.set_threshold(100_000)
    try:
        main()
    finally:
        gc.freeze()
