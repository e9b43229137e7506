"""The sheets of an .xlsx workbook as grids."""

import io
import re
import warnings
import zipfile
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from contextlib import closing
from functools import lru_cache
from typing import Any

from optopo.errors import InputError
from optopo.formats.network import Network
from optopo.formats.tables.grid import Cell, Grid, Numeric, Row, Unreadable, filled_rows, tidy
from optopo.formats.text import money
from optopo.formats.text.decoding import NotANetwork
from optopo.support import limits

_MOST_ROWS = 2**20  # what a sheet can hold
_STRICT = b"purl.oclc.org/ooxml/spreadsheetml"
_MERGED = re.compile(rb"<(?:\w+:)?mergeCell ref=[\"']([A-Z]+\d+:[A-Z]+\d+)")
# In a number format: [$€-407], "€" and \€ are shown, but not [Red], or _€ and *€, which pad.
_FORMAT_PIECE = re.compile(r'\[\$([^\]-]*)[^\]]*\]|"([^"]*)"|\\(.)|\[[^\]]*\]|[_*].|([^\d#?.,@%])')
_IN_THOUSANDS = re.compile(r"[0#],(?![0#?])")
_NEVER_CALCULATED = Unreadable("a formula with no saved value")


def is_in(archive: zipfile.ZipFile) -> bool:
    """Whether this is a workbook at all, if only of a kind that is refused."""
    return any(name.startswith("xl/") or name == "content.xml" for name in archive.namelist())


def sheets(data: bytes, archive: zipfile.ZipFile, network: Network) -> list[Grid]:
    """The visible sheets that hold anything."""
    from openpyxl import load_workbook

    _check(archive)
    # Only a second look, at the formulas, tells an empty cell from one never calculated.
    with (
        warnings.catch_warnings(action="ignore"),
        closing(load_workbook(io.BytesIO(data), read_only=True, data_only=True)) as values,
        closing(load_workbook(io.BytesIO(data), read_only=True)) as formulas,
    ):
        found = []
        for sheet in values.worksheets:
            if sheet.sheet_state != "visible":
                network.note(f"skipped hidden sheet {sheet.title!r}")
            elif rows := list(filled_rows(_rows(sheet, formulas[sheet.title]))):
                _spread_merged_cells(rows, archive.read(sheet._worksheet_path))
                found.append(Grid(rows, title=sheet.title, row_noun="row"))
        return found


def _check(archive: zipfile.ZipFile) -> None:
    names = archive.namelist()
    for mark, kind in (("xl/workbook.bin", "a binary .xlsb"), ("content.xml", "an OpenDocument")):
        if mark in names:
            raise NotANetwork(f"this is {kind} workbook: save it as .xlsx or CSV")
    if not any(name.startswith("xl/") and name.endswith(".xml") for name in names):
        raise NotANetwork("this is not an .xlsx workbook: unpack it, or save it as one")
    for name in names:
        if name.endswith((".xml", ".rels")) and b"<!ENTITY" in archive.read(name):
            raise InputError("the file defines XML entities, which are never expanded")
    if "xl/workbook.xml" in names and _STRICT in archive.read("xl/workbook.xml"):
        raise InputError(
            "this is a Strict Open XML workbook: save it as an ordinary Excel Workbook"
        )


def _spread_merged_cells(rows: list[Row], xml: bytes) -> None:
    """Give each cell of a merged range its value, where its row and column hold more than that.

    A title across a table, or a record as tall as two rows, is thus still there once.
    """
    from openpyxl.utils import range_boundaries

    if not (ranges := _MERGED.findall(xml)):
        return
    numbers = [row.number for row in rows]
    in_use = sorted({column for row in rows for column, cell in enumerate(row.cells) if cell != ""})
    is_title = [sum(cell != "" for cell in row.cells) == 1 for row in rows]
    spread = 0
    for text in ranges:
        left, top, right, bottom = range_boundaries(text.decode())
        first = bisect_left(numbers, top)
        if numbers[first : first + 1] != [top]:
            continue
        value = rows[first](left - 1)
        columns = in_use[bisect_left(in_use, left - 1) : bisect_left(in_use, right)]
        for place in range(first, bisect_right(numbers, bottom)) if value != "" else ():
            row = rows[place]
            if place > first:
                rows[place] = row._replace(continued=row.continued.union(columns))
            elif is_title[first] and len(columns) > 1:
                continue
            added = max(0, columns[-1] + 1 - len(row.cells))
            spread += added + len(columns)
            limits.check_pieces("cells", spread)
            row.cells.extend([""] * added)
            for column in columns:
                row.cells[column] = value


def _rows(values: Any, formulas: Any) -> Iterator[tuple[int, list[Cell]]]:
    for sheet in (values, formulas):
        sheet.reset_dimensions()  # some programs state too small a size, which would hide rows
    for number, (shown, typed) in enumerate(zip(values.rows, formulas.rows, strict=True), start=1):
        if number > _MOST_ROWS:
            raise InputError(f"sheet {values.title!r} has too many rows")
        yield number, list(map(_cell, shown, typed))


def _cell(shown: Any, typed: Any) -> Cell:
    value = shown.value
    if value is None:
        return _NEVER_CALCULATED if typed.data_type == "f" and shown.data_type != "str" else ""
    if shown.data_type == "e":
        return Unreadable(f"the error {value}")
    if isinstance(value, str | bool):
        return tidy(str(value))
    if not isinstance(value, int | float):
        return Unreadable(f"the date {value}")
    # A spreadsheet shows 15 digits; those beyond are noise from its arithmetic.
    value = float(f"{value:.15g}")
    label = _money_label(shown.number_format or "")
    if not value.is_integer() or abs(value) >= 1e15:
        return Numeric(value, str(value), label)
    width = len(shown.number_format) if re.fullmatch("0+", shown.number_format or "") else 0
    return Numeric(int(value), str(int(value)).zfill(width), label)


@lru_cache(maxsize=256)
def _money_label(number_format: str) -> str:
    """The text that a format puts beside a positive number, if a currency is part of it."""
    positive = number_format.partition(";")[0].replace("General", "0")
    label = "".join(map("".join, _FORMAT_PIECE.findall(positive))).strip()
    if not (currencies := money.currencies_in(label)):
        return ""
    # Where the format itself divides by 1,000, the value is the full sum, and its "k" is for show.
    return currencies[0] if _IN_THOUSANDS.search(positive) else label
