"""optopo convert: save any network that optopo reads as an instance file."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from optopo.cli.options import output_option
from optopo.cli.options.importing import ImportOptions, with_import_options
from optopo.errors import InputError

_OTHER_FORMATS = (
    ".kml",
    ".kmz",
    ".geojson",
    ".csv",
    ".xlsx",
    ".txt",
    ".xml",
    ".gml",
    ".graphml",
    ".graph",
    ".demands",
    ".tif",
    ".tiff",
)


@with_import_options
def command(
    source: Annotated[
        str,
        typer.Argument(
            metavar="SOURCE",
            help="A table, a map, a graph, SNDlib, REPETITA, topohub:NAME or a bundled name.",
        ),
    ],
    imports: ImportOptions,
    output: Annotated[
        Path | None, output_option("OUT.json", "The file to write. Default: standard output.")
    ] = None,
) -> None:
    """Turn a benchmark file or a table of sites into an instance file."""
    from optopo.formats.write import json_text, write

    if output is not None:
        _refuse_harmful(output, Path(source))
    instance = imports.read(source, need_demands=False)
    if output is None:
        sys.stdout.buffer.write(json_text(instance).encode())  # UTF-8 whatever the locale
    else:
        write(instance, output)


def _refuse_harmful(output: Path, source: Path) -> None:
    if output.suffix.lower() in _OTHER_FORMATS:
        raise InputError(f"{output}: convert writes JSON, so the name should end in .json")
    if output.resolve() == source.resolve() and output.is_file():
        raise InputError(f"{output}: this is the source, which would be lost: choose another name")
