"""optopo convert: save any network that optopo reads as an instance file."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from optopo.cli.import_options import ImportOptions, with_import_options
from optopo.errors import InputError


@with_import_options
def command(
    source: Annotated[
        str,
        typer.Argument(
            metavar="SOURCE",
            help="SNDlib, REPETITA, GML, GraphML, JSON, CSV, .xlsx, topohub:NAME or bundled name.",
        ),
    ],
    imports: ImportOptions,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="OUT.json", help="Default: standard output."),
    ] = None,
) -> None:
    """Turn a benchmark file or a table of sites into an instance file."""
    from optopo.writing import json_text, write

    instance = imports.read(source, need_demands=False)
    if output is None:
        sys.stdout.write(json_text(instance))
        return
    if output.suffix.lower() not in ("", ".json"):
        raise InputError(f"{output}: convert writes JSON, so the name should end in .json")
    write(instance, output)
