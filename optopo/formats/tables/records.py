"""A grid with its header found, read a record at a time."""

import re
from collections.abc import Collection, Iterable, Iterator

from optopo.errors import InputError
from optopo.formats.network import Network
from optopo.formats.tables import columns
from optopo.formats.tables.columns import Header, Vocabulary
from optopo.formats.tables.grid import (
    HEADER_WITHIN_ROWS,
    Cell,
    Grid,
    Row,
    name_of,
    text_of,
    value_of,
)
from optopo.formats.text import numerals

TOTAL = re.compile(r"((grand |sub)?totals?|sum)\b[:.]?", re.IGNORECASE)

_ANY_SPLIT = re.compile(r"-?\d++,\d[\d.]*+")
_THOUSANDS = re.compile(r"[1-9]\d{0,2},\d{3}(\.\d++)?")
_TEXT_FIELDS = {"id", "name", "source", "target"}
_YES = ("yes", "y", "true", "1", "x")
_NO = ("no", "n", "false", "0")
_NO_LIMIT = ("unlimited", "inf", "none")


def find_header(grid: Grid, vocabulary: Vocabulary, *needs: Collection[str]) -> Header | None:
    """The first row that names a field from each of ``needs``. A title may name one by chance."""
    for least in (2, 1):
        for row in grid.rows[:HEADER_WITHIN_ROWS]:
            if columns.score(row, vocabulary) >= least:
                with grid.at(row):
                    header = columns.match(row, vocabulary)
                if all(header.columns.keys() & set(fields) for fields in needs):
                    return header
    return None


def rows_below(grid: Grid, header: Row, network: Network) -> list[Row]:
    """The rows of data: without comments, repeats of the header, or notes under the table."""
    above = sum(row.number < header.number for row in grid.rows[:HEADER_WITHIN_ROWS])
    below = grid.rows[above + 1 :]
    rows = [row for row in below if row.cells != header.cells and not _is_comment(row)]
    if sum(cell != "" for cell in header.cells) > 1:
        start = len(rows)
        while start and sum(cell != "" for cell in rows[start - 1].cells) == 1:
            start -= 1
        del rows[next((i for i in range(start or 1, len(rows)) if rows[i].after_gap), len(rows)) :]
    network.count("row", "of titles or comments skipped", above + len(below) - len(rows))
    return rows


def _is_comment(row: Row) -> bool:
    first = text_of(row(0))
    alone = all(cell == "" for cell in row.cells[1:])
    if alone and first.startswith(("#", "```")):
        return not first[1:].isdigit()  # "#1" is a name
    return first.startswith("# ")


def number_style(grid: Grid, cells: Iterator[Cell], decimal: str | None) -> numerals.NumberStyle:
    return numerals.NumberStyle(cells, stated=decimal, point_is_usual=grid.separator == ",")


class Table:
    def __init__(self, grid: Grid, header: Header, network: Network, decimal: str | None) -> None:
        self.grid, self.header, self.columns = grid, header, header.columns
        self.rows = rows_below(grid, header.row, network)
        if self.rows and self._is_total(self.rows[-1], network):
            network.count("row", "of totals skipped")
            self.rows.pop()
        self._refuse_shifted_cells()
        if header.ignored:
            shown = ", ".join(repr(name[:30]) for name in header.ignored[:8])
            more = " and more" if len(header.ignored) > 8 else ""
            network.note(f"ignored column{'s' * (len(header.ignored) > 1)} {shown}{more}")
        numeric = [column for field, column in self.columns.items() if field not in _TEXT_FIELDS]
        cells = (row(column) for row in self.rows for column in numeric)
        self._style = number_style(grid, cells, decimal)

    def name(self, row: Row, field: str) -> str:
        return name_of(row(self.columns[field]), text_of(self.header.row(self.columns[field])))

    def optional_name(self, row: Row, field: str) -> str:
        return "" if row(self.columns.get(field)) == "" else self.name(row, field)

    def number(self, row: Row, field: str) -> float | None:
        cell = value_of(row(self.columns.get(field)))
        if cell == "":
            return None
        read = numerals.degrees if field in ("lat", "lon") else self._style.read
        return read(cell, field)

    def limit(self, row: Row, field: str) -> float | None:
        unlimited = text_of(row(self.columns.get(field))).lower() in _NO_LIMIT
        return None if unlimited else self.number(row, field)

    def flag(self, row: Row, field: str) -> bool | None:
        text = text_of(row(self.columns.get(field)))
        if text and text.lower() not in _YES + _NO:
            raise InputError(f"{field} must be yes or no, not {text!r}")
        return text.lower() in _YES if text else None

    def _is_total(self, row: Row, network: Network) -> bool:
        label = next(text_of(cell) for cell in row.cells if cell != "")
        return bool(TOTAL.fullmatch(label)) and not network.find(label)

    def _refuse_shifted_cells(self) -> None:
        """An unquoted 1,234 or 52,5 in comma-separated text moves every later cell along."""
        if not self.grid.separator:
            return
        headings = self.header.row.cells
        named = max(i for i, cell in enumerate(headings) if cell != "") + 1
        shortest = min((len(row.cells) for row in self.rows), default=0)
        for row in self.rows:
            spills = any(cell != "" for cell in row.cells[len(headings) :])
            spills |= text_of(row(named)).isdigit()
            if spills or len(row.cells) > max(len(headings), shortest):
                split = self._split_number(row, _ANY_SPLIT, self.columns.keys() - _TEXT_FIELDS)
            elif len(row.cells) > shortest:  # the spare cell may have landed in an optional column
                split = self._split_number(row, _THOUSANDS, ("bandwidth", "capacity"))
            else:
                continue
            with self.grid.at(row):
                if split:
                    raise InputError(
                        f"{split!r} is ambiguous: write it with no comma if it is one number, "
                        "and give every line as many cells as the header"
                    )
                if spills:
                    raise InputError(
                        f"more cells than the header's {named}: "
                        f"put quotes round text that holds a {self.grid.separator!r}"
                    )

    def _split_number(self, row: Row, pattern: re.Pattern[str], fields: Iterable[str]) -> str:
        starts = sorted(self.columns[field] for field in fields if field in self.columns)
        joined = (f"{row(start)}{self.grid.separator}{row(start + 1)}" for start in starts)
        return next(filter(pattern.fullmatch, joined), "")
