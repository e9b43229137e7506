"""A record of visibility, as the hours that each value held."""

import logging
import math
import os
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping
from numbers import Number
from sys import intern
from typing import Any, NamedTuple

from optopo.errors import InputError, located, option
from optopo.formats.network import Network
from optopo.formats.tables import columns, frames, grid, times, visibility, workbook
from optopo.formats.tables.columns import Header
from optopo.formats.tables.grid import Cell, Grid, Numeric, Row, text_of
from optopo.formats.tables.headers import find_header
from optopo.formats.tables.records import Records, note_ignored
from optopo.formats.tables.visibility import Units
from optopo.formats.text import archives, units
from optopo.formats.text.decoding import decode, read_bytes
from optopo.support import limits
from optopo.support.frames import GivenFrame, is_frame
from optopo.support.wording import counted

log = logging.getLogger("optopo")

_COLUMNS = {
    "visibility": "visibility vsby | vis visib hourlyvisibility horizontalvisibility vvv "
    "visibilitystatute"
}
_USUAL_UNITS = {"vsby": "mi", "v_vv": "m"}  # the Iowa Environmental Mesonet's, and the DWD's
_CODED = {
    "coded": "vv vvn vvx "
    + " ".join(
        name + scale
        for name in ("visibility", "vis", "vsby", "vv")
        for scale in ("code", "class", "category", "index", "scale")
    )
}
_CODED_UNIT = re.compile(r"code|class|categor|index|scale|wmo|synop|4377", re.IGNORECASE)
# SYNOP's VV is a code of two digits, and Météo-France's a distance in metres.
_VV = {"visibility": "vv"}
_NO_CODE = re.compile(r"(?!999)[1-9]\d\d")  # nines stand for a missing value
_METEO_FRANCE = ("numposte", "numersta", "poste", "geoidinsee", "geoidwmo")  # its stations' ids
_STATION = ("station", "stationid", "stationsid", "stn", "icao", "origin", *_METEO_FRANCE)

_Weighted = tuple[float | None, int]  # a visibility in km, and how many reports share its hour


class Weather(NamedTuple):
    """How many ``hours`` had each visibility, in km, and how many had none recorded."""

    hours: Mapping[float, float]
    missing: int

    @property
    def total(self) -> int:
        return round(math.fsum(self.hours.values()))


def read_weather(
    source: Any,
    unit: str | None = None,
    *,
    decimal: str | None = None,
    encoding: str | None = None,
    tell: Callable[[str], None] | None = None,
) -> Weather:
    """From a CSV or .xlsx file, a data frame, or numbers. ``unit`` serves if no heading has one.

    What was assumed goes to ``tell``, or else to the log.
    """
    if unit is not None and not (isinstance(unit, str) and units.length_symbol(unit)):
        raise InputError(
            f"{option('weather_unit')} must be one of km, m, dam, mi, ft, not {unit!r}"
        )
    if hasattr(source, "rename_axis") and source.ndim == 1 and source.index.dtype.kind == "M":
        source = source.rename_axis("time").to_frame("visibility")  # a series with its times
    source = GivenFrame(source, "weather") if is_frame(source) else source
    is_table = isinstance(source, str | os.PathLike | GivenFrame)
    notes, label = Network("weather"), source if is_table else "weather"
    with located(label):
        if is_table or isinstance(source, Mapping):
            weather = _from_table(source, unit, decimal, encoding, notes)
        else:
            weather = _from_numbers(source, unit, notes)
        if not weather.hours:
            raise InputError("no hour has a visibility")
    (tell or log.info)(f"{label}: {'; '.join(notes.remarks())}")
    for warning in notes.warnings:
        (tell or log.warning)(f"warning: {label}: {warning}")
    return weather


def _from_numbers(numbers: object, unit: str | None, notes: Network) -> Weather:
    if not isinstance(numbers, Iterable) or isinstance(numbers, bytes):
        raise InputError(f"expected a file, a data frame or numbers, not {type(numbers).__name__}")
    counts: Counter[object] = Counter()
    first: dict[object, int] = {}
    for position, value in enumerate(numbers, start=1):
        # As text, all NaNs are one value, and a truth value is no number.
        cell = "" if value is None else str(value)
        counts[cell] += 1
        first.setdefault(cell, position)
    known = Units.of("", unit or "", "", notes)
    km = visibility.kilometres(counts, lambda cell: f"value {first.get(cell, 1)}", known, notes)
    return _weighed(((km[cell], 1), count) for cell, count in counts.items())


def _from_table(
    source: Any, unit: str | None, decimal: str | None, encoding: str | None, notes: Network
) -> Weather:
    sheet, header = _sheet_of_visibility(_sheets(source, notes, encoding), notes)
    table = Records(sheet, header, _COLUMNS, notes, decimal, None)
    column, stated = header.columns["visibility"], header.units["visibility"]
    heading = text_of(header.row(column))
    with sheet.at(header.row):
        if _CODED_UNIT.search(stated):
            raise InputError(_coded(heading))
        known = Units.of(stated, unit or "", _usual_unit(header), notes)
    if not (empty := _empty_rows(source, table)):
        table.require_rows()

    def place(cell: object) -> str:
        return sheet.name(next((r for r in table.rows if _value(r(column)) == cell), header.row))

    # A long record has few different values, and each is read once.
    cells = [_value(row(column)) for row in table.rows]
    notes.note(f"visibility from column {heading!r}")
    km = visibility.kilometres(Counter(cells), place, known, notes, sheet, decimal)
    when = times.of(header.row, table.rows, column)
    note_ignored([name for i, name in header.ignored.items() if i not in when.columns], notes)
    for i, name in header.ignored.items():
        if columns.bare_name(name) in _STATION and len({row(i) for row in table.rows}) > 1:
            notes.warn(f"column {name!r} has several stations, whose reports are mixed: keep one")
        if not when.columns and times.TIMELY.search(columns.bare_name(name)):
            notes.warn(f"no times were read in column {name!r}: write them as 2024-01-31 23:50")
    reports = _by_hour([km[cell] for cell in cells], when, notes)
    reports[None, 1] += empty
    return _weighed(reports.items())


def _usual_unit(header: Header) -> str:
    heading = text_of(header.row(header.columns["visibility"])).lower()
    others = {columns.bare_name(name) for name in header.ignored.values()}
    if heading == "vv" and others & {*_METEO_FRANCE, "aaaammjjhh"}:
        return "m"
    return _USUAL_UNITS.get(heading, "")


def _value(cell: Cell) -> object:
    return cell.value if isinstance(cell, Numeric) else text_of(cell)


def _by_hour(values: list[float | None], when: times.Times, notes: Network) -> Counter[_Weighted]:
    """A clock hour's reports share its weight. It is missing only if all of them are."""
    if not when.columns:
        notes.note("no column of times, so each row is an hour")
        return Counter((km, 1) for km in values)
    by_hour: defaultdict[times.Hour, list[float | None]] = defaultdict(list)
    for km, (day, hour) in zip(values, when.hours, strict=True):
        by_hour[intern(day), intern(hour)].append(km)
    reports: Counter[_Weighted] = Counter()
    untimed = 0
    for (_, hour), found in by_hour.items():
        if hour:
            present = [km for km in found if km is not None] or found[:1]
            for km in present:
                reports[km, len(present)] += 1
        else:
            reports.update((km, 1) for km in found)
            untimed += len(found)
    count = untimed + sum(bool(hour) for _, hour in by_hour)
    if count == len({day for day, _ in by_hour}) > 1:
        notes.warn(
            "the record has one value a day, and each counts as an hour. Daily means hide fog, so "
            "availability comes out too high: use hourly reports"
        )
    elif untimed:
        notes.warn(f"no time of day was read in {counted(untimed, 'row')}, so each is an hour")
    notes.note(f"{counted(len(values), 'row')} in {counted(count, 'hour')}")
    return reports


def _weighed(reports: Iterable[tuple[_Weighted, int]]) -> Weather:
    hours: defaultdict[float | None, float] = defaultdict(int)
    for (km, sharing), count in reports:
        hours[km] += count if sharing == 1 else count / sharing
    missing = int(hours.pop(None, 0))
    return Weather(Counter({km: n for km, n in hours.items() if km is not None}), missing)


def _empty_rows(source: Any, table: Records) -> int:
    """A row that holds nothing but its missing hour is empty, and so is not among the rows."""
    header = table.header.row
    if isinstance(source, GivenFrame):
        return len(source.frame) - len(table.rows)
    if not table.rows or len(header.cells) > 1:
        return 0
    below = [row for row in table.grid.rows if row.number > header.number]
    empty = sum(row(0) == "#N/A" for row in below)
    if all(row.after_gap for row in below):  # it is only double-spaced
        return empty
    return empty + below[-1].number - header.number - len(below)


def _sheets(source: Any, notes: Network, encoding: str | None) -> list[Grid]:
    if isinstance(source, GivenFrame):
        limits.check_count("rows of weather", len(source.frame))
        return [frames.grid_of(source)]
    if isinstance(source, Mapping):
        return [_grid_of(source)]
    data = read_bytes(source)
    if data.startswith(archives.MARK):
        with archives.opened(data) as archive:
            return workbook.sheets(data, archive, notes)
    text = decode(data, notes.notes, encoding)
    del data
    limits.check_count("rows of weather", text.count("\n") - grid.HEADER_WITHIN_ROWS)
    # A lone column has no separator, and a comma in it is then a decimal mark.
    return [grid.from_csv(text, lambda row: columns.score(row, _COLUMNS | _CODED), ";,\t|")]


def _grid_of(given: Mapping[Any, Any]) -> Grid:
    """A dict of columns by their headings, or of visibilities by their times."""
    if any(isinstance(key, Number) for key in given):
        raise InputError(
            "a dict with numbers for keys is ambiguous: give a list with each hour's visibility"
        )
    if not all(isinstance(v, Collection) and not isinstance(v, str) for v in given.values()):
        given = {"time": given.keys(), "visibility": given.values()}
    values = [list(v.values() if isinstance(v, Mapping) else v) for v in given.values()]
    if len(set(map(len, values))) > 1:
        raise InputError("the dict's columns differ in length")
    limits.check_count("rows of weather", len(values[0]) if values else 0)
    rows = (
        Row(number, ["" if value is None else str(value) for value in row], after_gap=False)
        for number, row in enumerate([given.keys(), *zip(*values, strict=True)])
    )
    return Grid(list(rows), row_noun="row", is_plain=True)


def _sheet_of_visibility(sheets: list[Grid], notes: Network) -> tuple[Grid, Header]:
    found = [(s, header) for s in sheets if (header := find_header(s, _COLUMNS, ["visibility"]))]
    found = found or [(s, header) for s in sheets if (header := _header_of_uncoded_vv(s))]
    if len(found) > 1:
        first, second = found[0][0].title, found[1][0].title
        raise InputError(f"sheets {first!r} and {second!r} both hold visibility: keep one")
    for sheet in sheets:
        if found and sheet is not found[0][0]:
            notes.note(f"ignored sheet {sheet.title!r}")
        for row in sheet.rows[: grid.HEADER_WITHIN_ROWS] if not found else ():
            for text in map(text_of, row.cells):
                if columns.names_any(text, _CODED, _CODED):
                    raise InputError(f"{sheet.name(row)}: {_coded(text)}")
    if not found:
        raise InputError(
            "a record of weather needs a header with a column such as 'visibility (km)'"
        )
    return found[0]


def _header_of_uncoded_vv(sheet: Grid) -> Header | None:
    """VV is a distance in Météo-France's files, with a unit of length, or if it is beyond 99."""
    if not (header := find_header(sheet, _VV, ["visibility"])):
        return None
    if _usual_unit(header) or units.length_symbol(header.units["visibility"]):
        return header
    below = (row for row in sheet.rows if row.number > header.row.number)
    cells = (text_of(row(header.columns["visibility"])) for row in below)
    return header if any(map(_NO_CODE.match, cells)) else None


def _coded(heading: str) -> str:
    return (
        f"column {heading!r} is a coded scale, such as SYNOP's VV, and not a distance: give "
        "distances under a heading such as 'visibility (km)'"
    )
