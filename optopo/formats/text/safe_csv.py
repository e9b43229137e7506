"""CSV that is safe to open in a spreadsheet."""

import csv
import io
from collections.abc import Iterable

from optopo.support.frames import Sheet

_FORMULA_STARTS = ("=", "+", "-", "@", "\uff1d", "\uff0b", "\uff0d", "\uff20")


def csv_text(header: Iterable[object], rows: Iterable[Iterable[object]]) -> str:
    """A table in which text can never become a formula. Numbers stay numbers; ``None`` is empty.

    >>> print(csv_text(["site", "load"], [["=1+1", -2.5]]), end="")
    site,load
    '=1+1,-2.5
    """
    return "".join(map(_line, [header, *rows]))


def sheet_text(sheet: Sheet) -> str:
    return csv_text(sheet.columns, sheet.rows())


def _line(row: Iterable[object]) -> str:
    line = io.StringIO()
    # The writer quotes a cell only for the line-ending characters that it is given.
    csv.writer(line, lineterminator="\r\n").writerow(map(_cell, row))
    return line.getvalue().removesuffix("\r\n") + "\n"


def _cell(value: object) -> object:
    if not isinstance(value, str):
        return value
    # Spreadsheets in some locales split on semicolons or tabs, and each part is then a cell.
    for separator in ";\t\r\n":
        value = separator.join(map(_defused, value.split(separator)))
    return value


def _defused(text: str) -> str:
    return f"'{text}" if text.lstrip().lstrip('"').startswith(_FORMULA_STARTS) else text
