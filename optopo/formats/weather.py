"""A record of visibility, with a row for each hour."""

import os
import re
from collections import Counter
from collections.abc import Iterable
from typing import Any, NamedTuple

from optopo.errors import InputError, located
from optopo.formats.network import Network
from optopo.formats.tables import columns, frames, grid, workbook
from optopo.formats.tables.grid import Cell, Grid, Row, text_of
from optopo.formats.tables.headers import find_header
from optopo.formats.tables.records import Records
from optopo.formats.text import archives, numerals, units
from optopo.formats.text.decoding import decode, read_bytes
from optopo.support.decimals import decimal_product
from optopo.support.frames import GivenFrame, is_frame
from optopo.support.geometry import KILOMETRES
from optopo.support.validation import amount

_COLUMNS = {"visibility": "visibility vsby | vis visib hourlyvisibility horizontalvisibility"}
_MISSING = ("m", "missing", *numerals.DASHES, "<na>", "#n/a", "the error #n/a")
_FRACTION = re.compile(r"(?:(\d{1,2}) )?([1-9]\d?)/([1-9]\d?) ?([a-zA-Z]*)")  # as airports do


class Weather(NamedTuple):
    """How many ``hours`` had each visibility, in km, and how many had none recorded."""

    hours: Counter[float]
    missing: int


def read_weather(
    source: Any, unit: str | None = None, *, decimal: str | None = None, encoding: str | None = None
) -> Weather:
    """From a CSV or .xlsx file, a data frame, or numbers. ``unit`` serves if no heading has one."""
    if unit is not None and not (isinstance(unit, str) and units.length_symbol(unit)):
        raise InputError(f"--weather-unit must be one of {', '.join(KILOMETRES)}, not {unit!r}")
    source = GivenFrame(source, "weather") if is_frame(source) else source
    is_table = isinstance(source, str | os.PathLike | GivenFrame)
    with located(source if is_table else "weather"):
        values = (
            _from_table(source, unit, decimal, encoding)
            if is_table
            else _from_numbers(source, unit)
        )
        missing = values.pop(None, 0)
        if not values:
            raise InputError("no hour has a visibility")
    return Weather(Counter({km: n for km, n in values.items() if km is not None}), missing)


def _from_numbers(numbers: object, unit: str | None) -> Counter[float | None]:
    if not isinstance(numbers, Iterable):
        raise InputError(f"expected a file, a data frame or numbers, not {type(numbers).__name__}")
    scale = _scale("", unit)
    given = (None if value is None or _is_missing(str(value)) else value for value in numbers)
    return Counter(
        v if v is None else decimal_product(amount(v, "visibility"), scale) for v in given
    )


def _from_table(
    source: Any, unit: str | None, decimal: str | None, encoding: str | None
) -> Counter[float | None]:
    notes = Network("weather")
    found = [
        (sheet, header)
        for sheet in _sheets(source, notes, encoding)
        if (header := find_header(sheet, _COLUMNS, ["visibility"]))
    ]
    if len(found) != 1:
        raise InputError(
            f"sheets {found[0][0].title!r} and {found[1][0].title!r} both hold visibility: keep one"
            if found
            else "a record of weather needs a header with a column such as 'visibility (km)'"
        )
    (sheet, header), column = found[0], found[0][1].columns["visibility"]
    table = Records(sheet, header, _COLUMNS, notes, decimal, None)
    stated = header.units.get("visibility") or "mi" * (
        text_of(header.row(column)).lower() == "vsby"
    )
    with sheet.at(header.row):
        scale = _scale(table.unit("visibility") or stated, unit)

    def kilometres(row: Row) -> float | None:
        text = text_of(row(column))
        with sheet.at(row):
            if fraction := _FRACTION.fullmatch(text):
                own = _scale(fraction[4], None) if fraction[4] else _scale(stated, unit)
                return (int(fraction[1] or 0) + int(fraction[2]) / int(fraction[3])) * own
            value = None if _is_missing(text) else table.number(row, "visibility")
            return None if value is None else decimal_product(amount(value, "visibility"), scale)

    # A long record has few different values, and each is read once.
    counts = Counter(row(column) for row in table.rows)
    examples: dict[Cell, Row] = {}
    for row in table.rows:
        examples.setdefault(row(column), row)
    hours: Counter[float | None] = Counter()
    for cell, row in examples.items():
        hours[kilometres(row)] += counts[cell]
    # A row that holds nothing but its missing hour is empty, and so is not among the rows.
    if isinstance(source, GivenFrame):
        hours[None] += len(source.frame) - len(table.rows)
    elif table.rows and len(header.row.cells) == 1:
        below = [row for row in sheet.rows if row.number > header.row.number]
        hours[None] += sum(text_of(row(0)).upper() == "#N/A" for row in below)
        if not all(row.after_gap for row in below):  # or it is only double-spaced
            hours[None] += below[-1].number - header.row.number - len(below)
    return hours


def _is_missing(text: str) -> bool:
    return numerals.is_missing(text) or text.lower() in _MISSING


def _sheets(source: Any, notes: Network, encoding: str | None) -> list[Grid]:
    if isinstance(source, GivenFrame):
        return [frames.grid_of(source)]
    data = read_bytes(source)
    if data.startswith(archives.MARK):
        with archives.opened(data, ".xlsx workbook") as archive:
            return workbook.sheets(data, archive, notes)
    text = decode(data, notes.notes, encoding)
    # A lone column has no separator, and a comma in it is then a decimal mark.
    return [grid.from_csv(text, lambda row: columns.score(row, _COLUMNS), separators=";,\t|")]


def _scale(stated: str, given: str | None) -> float:
    """Kilometres in a unit."""
    own, other = units.length_symbol(stated), units.length_symbol(given or "")
    if stated and not own and not other:
        raise InputError(f"{stated!r} is no unit of length that optopo knows: add --weather-unit")
    if own and other and own != other:
        raise InputError(f"--weather-unit is {other}, but the visibility is stated to be in {own}")
    if not (unit := own or other):
        raise InputError(
            "the visibility has no unit: add --weather-unit km (or m, mi, ft), or state it in a "
            "heading such as 'visibility (km)'"
        )
    return KILOMETRES[unit]
