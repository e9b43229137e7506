"""optopo list: the bundled suites, or the instances of some suites, folders or files."""

from typing import Annotated, Any

import typer

from optopo.cli.console import new_table, printable, show, show_json
from optopo.cli.import_options import ImportOptions, with_import_options
from optopo.cli.options import AsJson
from optopo.decimals import format_amount
from optopo.errors import missing_extra
from optopo.model import Instance

_SIZES = ("nodes", "links", "demands")


@with_import_options
def command(
    imports: ImportOptions,
    sources: Annotated[
        list[str] | None,
        typer.Argument(metavar="[SUITE]...", help="Suites, folders or files. Default: bundled."),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Show the bundled suites and their instances."""
    from optopo.formats.bundled import EXAMPLE

    if sources:
        rows = [
            _row(source, instance)
            for source in sources
            for instance in imports.read_all([source], need_demands=False)
        ]
    else:
        rows = _bundled_rows(imports)
    if as_json:
        show_json({"instances": rows, "example_tables": str(EXAMPLE)})
        return
    table = new_table(left=("suite", "instance", "link model"), right=(*_SIZES, "offered"))
    for row in rows:
        names = (printable(row[key] or "-") for key in ("suite", "name", "link_model"))
        sizes = (
            "-" if row[key] is None else format_amount(row[key]) for key in (*_SIZES, "offered")
        )
        table.add_row(*names, *sizes)
    show(table)
    if not all(row["available"] for row in rows):
        show(f"\n{missing_extra('The sndlib suite', 'topohub')}")
    if not sources:
        show(f"\nExample tables to copy (bundled as 'example'): {printable(str(EXAMPLE))}")


def _bundled_rows(imports: ImportOptions) -> list[dict[str, Any]]:
    from optopo.formats import bundled, importing, topohub

    rows = []
    for suite in bundled.SUITES:
        for name, entry in bundled.suite(suite).items():
            if entry.source.startswith(topohub.PREFIX) and not topohub.installed():
                unknown = dict.fromkeys(("link_model", *_SIZES, "offered", "hash"))
                rows.append({"suite": suite, "name": name, "available": False, **unknown})
            else:
                rows.append(_row(suite, importing.load(name, imports.values, local=False).instance))
    return rows


def _row(suite: str, instance: Instance) -> dict[str, Any]:
    return {
        "suite": suite,
        "name": instance.name,
        "available": True,
        "link_model": instance.link_model,
        **{kind: len(getattr(instance, kind)) for kind in _SIZES},
        "offered": instance.offered,
        "hash": instance.hash,
    }
