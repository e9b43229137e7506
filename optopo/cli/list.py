"""optopo list: the bundled suites, or the instances of some suites, folders or files."""

from itertools import groupby
from typing import Annotated, Any

import typer

from optopo.cli.options import AsJson
from optopo.cli.options.importing import ImportOptions, with_import_options
from optopo.errors import missing_extra
from optopo.model import Instance
from optopo.model.instance import has_profits, required_demands
from optopo.model.items import profit_of
from optopo.support.console import show, show_json
from optopo.support.decimals import format_amount
from optopo.support.tables import Table
from optopo.support.wording import printable

_SIZES = ("nodes", "links", "demands")
# The keys that only some instances have, with their headings.
_EXTRAS = {"offered_profit": "profit"} | {key: key for key in ("required", "protected", "budget")}


@with_import_options
def command(
    imports: ImportOptions,
    sources: Annotated[
        list[str] | None,
        typer.Argument(metavar="[SUITE]...", help="Suites, folders or files. Default: bundled."),
    ] = None,
    every_row: Annotated[bool, typer.Option("--all", help="List every bundled instance.")] = False,
    as_json: AsJson = False,
) -> None:
    """Show the bundled suites, or the instances of a suite."""
    from optopo.formats.saved.bundled import EXAMPLE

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
    if sources or every_row:
        show(_instances(rows))
    else:
        show(
            _suites(rows),
            "\noptopo list SUITE shows its instances, and --all those of every suite.",
        )
    if not all(row["available"] for row in rows):
        show(f"\n{missing_extra('Each SNDlib suite', 'topohub')}")
    if not sources:
        show(f"\nExample tables to copy (bundled as 'example'): {printable(str(EXAMPLE))}")


def _instances(rows: list[dict[str, Any]]) -> Table:
    figures = [*_SIZES, "offered", *(key for key in _EXTRAS if any(key in row for row in rows))]
    header = ["suite", "instance", "link model", *(_EXTRAS.get(key, key) for key in figures)]
    table = Table("Instances", header, text_columns=3)
    for row in rows:
        names = (row[key] or "-" for key in ("suite", "name", "link_model"))
        sizes = ("-" if row.get(key) is None else format_amount(row[key]) for key in figures)
        table.rows.append([*names, *sizes])
    return table


def _suites(rows: list[dict[str, Any]]) -> Table:
    header = ["suite", "first instance", "link model", "instances", "nodes", "demands"]
    table = Table("Suites", header, text_columns=3)
    for suite, group in groupby(rows, key=lambda row: row["suite"]):
        members = list(group)
        known = [row for row in members if row["available"]]
        model, *others = {row["link_model"] for row in known} or {"-"}
        spans = (_span([row[key] for row in known]) for key in ("nodes", "demands"))
        table.rows.append(
            [suite, members[0]["name"], "mixed" if others else model, str(len(members)), *spans]
        )
    return table


def _span(counts: list[int]) -> str:
    return " to ".join(map(str, sorted({min(counts), max(counts)}))) if counts else "-"


def _bundled_rows(imports: ImportOptions) -> list[dict[str, Any]]:
    from optopo.formats import lookup
    from optopo.formats.benchmarks import topohub
    from optopo.formats.saved import bundled

    rows = []
    for suite in bundled.SUITES:
        for name, entry in bundled.suite(suite).items():
            if entry.source.startswith(topohub.PREFIX) and not topohub.installed():
                unknown = dict.fromkeys(("link_model", *_SIZES, "offered", "hash"))
                rows.append({"suite": suite, "name": name, "available": False, **unknown})
            else:
                rows.append(_row(suite, lookup.load(name, imports.values, local=False).instance))
    return rows


def _row(suite: str, instance: Instance) -> dict[str, Any]:
    extras = {
        "offered_profit": profit_of(instance.demands) if has_profits(instance) else None,
        "required": len(required_demands(instance)) or None,
        "protected": sum(demand.protected for demand in instance.demands) or None,
        "budget": instance.budget,
    }
    return {
        "suite": suite,
        "name": instance.name,
        "available": True,
        "link_model": instance.link_model,
        **{kind: len(getattr(instance, kind)) for kind in _SIZES},
        "offered": instance.offered,
        **{key: value for key, value in extras.items() if value is not None},
        "hash": instance.hash,
    }
