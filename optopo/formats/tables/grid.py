"""Rows of cells, from CSV or from a sheet, before anything is known of their meaning."""

import csv
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import islice, takewhile
from typing import NamedTuple

from optopo.errors import InputError, located
from optopo.support import limits

HEADER_WITHIN_ROWS = 50

_SEPARATOR_LINE = re.compile(r'"?sep=(.)"?[,;\t]*\n', re.IGNORECASE)
_LINE = re.compile(r"[^\n]*+\n|[^\n]++")
_REMARK = re.compile(r"^ *+[#%](?!\d|N/A|[A-Z/0]++[!?]).*+", re.MULTILINE)  # not #1 or #REF!
_NUMBERS = re.compile(r'(?:[\s.,;|"+-]++|\d++(?:e[+-]?\d++)?|nan)*+', re.IGNORECASE)
_INVISIBLE = dict.fromkeys([0x200B, 0x200E, 0x200F, 0xFEFF])


@dataclass(frozen=True)
class Unreadable:
    """A sheet's cell that holds neither text nor a number. It is an error only if it is needed."""

    what: str

    def __repr__(self) -> str:
        return self.what


class Numeric(NamedTuple):
    """A sheet's number, and how it reads as a name: 7 in the format 000 is 007."""

    value: float
    text: str
    label: str = ""  # what its format shows beside the digits, if that has a currency


Cell = str | Numeric | Unreadable


class Row(NamedTuple):
    """One row of a table, with its number in the file."""

    number: int
    cells: list[Cell]
    after_gap: bool
    continued: frozenset[int] = frozenset()  # the columns merged with the row above

    def __call__(self, column: int | None) -> Cell:
        return self.cells[column] if column is not None and column < len(self.cells) else ""


@dataclass
class Grid:
    """The rows that are not empty. A sheet has a ``title``; CSV has a ``separator``.

    One that ``is_plain`` was made by us: its first row is the header, and all others are data.
    A map's has the ``places`` in the file that those came from.
    """

    rows: list[Row]
    title: str = ""
    separator: str = ""
    row_noun: str = "line"
    is_plain: bool = False
    places: Sequence[str] = ()
    remarks: str = ""  # the comments of a file that has only numbers besides

    def name(self, row: Row) -> str:
        if self.places and row.number:
            return self.places[row.number - 1]
        return f"{self.row_noun} {row.number}" if row.number else "the headings"

    def at(self, row: Row) -> located:
        return located(self.name(row))


def text_of(cell: Cell) -> str:
    return cell if isinstance(cell, str) else cell.text if isinstance(cell, Numeric) else cell.what


def label_of(cell: Cell) -> str:
    return cell.label if isinstance(cell, Numeric) else ""


def value_of(cell: Cell) -> object:
    return cell.value if isinstance(cell, Numeric) else cell


def name_of(cell: Cell, column: str) -> str:
    if isinstance(cell, Unreadable):
        raise InputError(f"{column} must be a name, not {cell.what}")
    if cell == "":
        raise InputError(f"{column} is empty")
    return text_of(cell)


def tidy(text: str) -> str:
    if not text.isascii():
        text = unicodedata.normalize("NFC", text.translate(_INVISIBLE))
    if text.startswith('="') and text.endswith('"'):  # how exports keep a leading zero
        text = text[2:-1]
    return " ".join(text.split())


def filled_rows(rows: Iterable[tuple[int, list[Cell]]]) -> Iterator[Row]:
    cells_seen, after_gap = 0, False
    for number, cells in rows:
        cells_seen += len(cells) or 1
        limits.check_pieces("cells", cells_seen)
        filled = any(cell != "" for cell in cells)
        if filled:
            yield Row(number, cells, after_gap)
        after_gap = not filled


def from_csv(text: str, score: Callable[[Row], int], separators: str = ",;\t|") -> Grid:
    """Split at the first separator that gives some early row the best ``score`` as a header."""

    def best_score(separator: str) -> int:
        rows = filled_rows(_split(text[:1_000_000], separator, strict=False))
        try:
            return max(map(score, islice(rows, HEADER_WITHIN_ROWS)), default=0)
        except InputError:
            return 0

    if stated := _SEPARATOR_LINE.match(text):
        separator, text = stated[1], text[stated.end() - 1 :]
        if separator not in ",;\t|:":
            raise InputError(f"line 1: {separator!r} cannot separate cells")
    else:
        separator = max(separators, key=best_score)
    limits.check_pieces("cells", text.count(separator))
    if not best_score(separator):
        return _from_columns(text, score)
    # Strict parsing catches a quote that is never closed, but must not mind a space after one.
    text = re.sub(rf'" ++(?={re.escape(separator)}|$)', '"', text, flags=re.MULTILINE)
    return Grid(list(filled_rows(_split(text, separator, strict=True))), separator=separator)


def from_numbers(text: str, score: Callable[[Row], int]) -> Grid | None:
    """Text that is all numbers, unless one of its comments is a header, going by the ``score``."""
    data = _REMARK.sub("", text).replace(" {}", "")  # as NetworkX ends a link with no attributes
    if not _NUMBERS.fullmatch(data):
        return None
    first = data.lstrip().partition("\n")[0]
    marks = ";|\t" if re.search(r"\d +\d", first) else ";|\t,"
    separator = next((mark for mark in marks if mark in first), " ")
    limits.check_pieces("cells", data.count(separator))
    rows = list(filled_rows(_split(data, separator, strict=False)))
    remarks = _REMARK.findall(text)[:HEADER_WITHIN_ROWS]
    for remark in remarks if rows else ():
        words = re.split(r"[,;|\t]" if separator != " " else " +", remark.strip("#% "))
        if len(words) == sum(map(bool, rows[0].cells)) and score(Row(0, [*words], False)) > 1:
            return None
    return Grid(rows, separator=separator, remarks=" ".join(remarks))


def _from_columns(text: str, score: Callable[[Row], int]) -> Grid:
    """Cells between spaces. So that prose is not taken for that, the header must come first."""
    text = re.sub(r"^[ \t]++|[ \t]++$", "", text, flags=re.MULTILINE).replace("\t", " ")
    limits.check_pieces("cells", text.count(" "))
    early = filled_rows(_split(text[:1_000_000], " ", strict=False))
    try:
        rows = list(islice(early, HEADER_WITHIN_ROWS))
    except InputError:
        return Grid([])
    comments = list(takewhile(_is_remark, rows))
    data = [row for row in rows[len(comments) :] if not _is_remark(row)]
    # Such files often have their header in the last comment.
    headers = [*data[:1], *(row._replace(cells=_remark_cells(row)) for row in comments[-1:])]
    header = max(headers, key=score, default=None)
    widths = [len(row.cells) for row in data]
    if not header or score(header) < 2 or 2 * widths.count(len(header.cells)) <= len(widths):
        return Grid([])
    sheet = Grid([header], separator=" ")
    for row in filled_rows(_split(text, " ", strict=True)):
        if row.number > header.number and not _is_remark(row):
            with sheet.at(row):
                if len(row.cells) != len(header.cells):
                    raise InputError(
                        f"{len(row.cells)} cells, but the header has {len(header.cells)}: "
                        'between spaces, put quotes round a name with a space, and "" for a blank'
                    )
            sheet.rows.append(row)
    return sheet


def _is_remark(row: Row) -> bool:
    first = text_of(row(0))
    return first.startswith("#") and not first[1:].isdigit()


def _remark_cells(row: Row) -> list[Cell]:
    first = text_of(row(0)).lstrip("#")
    return [*([first] if first else []), *row.cells[1:]]


def _split(text: str, separator: str, *, strict: bool) -> Iterator[tuple[int, list[Cell]]]:
    # To save memory, the text is not copied, and equal cells share one string.
    lines, tidied = (found[0] for found in _LINE.finditer(text)), lru_cache(maxsize=65_536)(tidy)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)
    line = 1
    try:
        for cells in reader:
            yield line, [tidied(cell) for cell in cells]
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"line {line}: a quote is misplaced or never closed ({error})") from None
