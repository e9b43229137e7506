"""The sheets of an .xlsx workbook as grids."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing
from typing import Any

from optopo.errors import InputError
from optopo.formats.tables.grid import Cell, Grid, Numeric, Unreadable, filled_rows, tidy
from optopo.formats.text.decoding import NotANetwork
from optopo.support import limits

_MOST_ROWS = 2**20  # what a sheet can hold
_NEVER_CALCULATED = Unreadable("a formula with no saved value")


def sheets(data: bytes) -> list[Grid]:
    try:
        _check_archive(data)
        with warnings.catch_warnings(action="ignore"):
            return _read(data)
    except InputError:
        raise
    except Exception as error:  # openpyxl and zipfile raise all kinds on a damaged file
        cause = " ".join(str(error).split())[:100]
        raise InputError(f"not a readable .xlsx workbook: {cause}") from None


def _check_archive(data: bytes) -> None:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if not any(name.startswith("xl/") and name.endswith(".xml") for name in archive.namelist()):
            raise NotANetwork("this is not an .xlsx workbook: unpack it, or save it as .xlsx")
        if sum(member.file_size for member in archive.infolist()) > limits.FILE_BYTES:
            megabytes = limits.FILE_BYTES // 10**6
            raise InputError(f"the workbook is too large unpacked: the limit is {megabytes} MB")
        for name in archive.namelist():
            if name.endswith((".xml", ".rels")) and b"<!ENTITY" in archive.read(name):
                raise InputError("the file defines XML entities, which are never expanded")


def _read(data: bytes) -> list[Grid]:
    from openpyxl import load_workbook

    # Only a second look, at the formulas, tells an empty cell from one never calculated.
    with (
        closing(load_workbook(io.BytesIO(data), read_only=True, data_only=True)) as values,
        closing(load_workbook(io.BytesIO(data), read_only=True)) as formulas,
    ):
        return [
            Grid(list(filled_rows(_rows(sheet, formulas[sheet.title]))), title=sheet.title)
            for sheet in values.worksheets
        ]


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
    if not value.is_integer() or abs(value) >= 1e15:
        return Numeric(value, str(value))
    width = len(shown.number_format) if re.fullmatch("0+", shown.number_format or "") else 0
    return Numeric(int(value), str(int(value)).zfill(width))
