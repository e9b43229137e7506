"""Finding the row of a grid that is its header, and the separator that gives CSV one."""

import re
from collections.abc import Collection
from dataclasses import replace
from itertools import pairwise

from optopo.errors import InputError
from optopo.formats.network import Network
from optopo.formats.tables import columns, grid
from optopo.formats.tables.columns import Header, Vocabulary
from optopo.formats.tables.grid import HEADER_WITHIN_ROWS, Grid, Row, text_of

_VOCABULARIES = (columns.SITES, columns.LINKS_WITH_PLACES, columns.DEMANDS)
_COUNT = re.compile(r"|\d+([.,]0*)?|unlimited|inf|none")
_RENUMBERED = re.compile(r"\.\d$")  # how pandas tells repeated headings apart


def grid_of(text: str, network: Network) -> Grid:
    if numbers := grid.from_numbers(text, _best_score):
        return numbers
    # Single letters and sites' names turn up in data too, so they count for less.
    return grid.from_csv(text, lambda row: 2 * _best_score(row) + sites_in(row, network))


def sites_in(row: Row, network: Network) -> int:
    return sum(network.find(text_of(cell)) is not None for cell in row.cells)


def _best_score(row: Row) -> int:
    return max(columns.score(row, vocabulary) for vocabulary in _VOCABULARIES)


def find_header(sheet: Grid, vocabulary: Vocabulary, *needs: Collection[str]) -> Header | None:
    """The first row that names a field from each of ``needs``. A title may name one by chance."""
    rows = sheet.rows[: 1 if sheet.is_plain else HEADER_WITHIN_ROWS]
    for least in (2, 1):
        for row, below in zip(rows, [*rows[1:], None], strict=False):
            score = columns.score(row, vocabulary)
            if score >= least and not (below and _continues(row, below, vocabulary)):
                with sheet.at(row):
                    header = columns.match(row, vocabulary)
                if all(header.columns.keys() & set(fields) for fields in needs):
                    return header
    return None


def _continues(row: Row, below: Row, vocabulary: Vocabulary) -> bool:
    """In a header of two rows, merged headings stand in both, and the lower names more."""
    shared = any(a == b != "" for a, b in zip(row.cells, below.cells, strict=False))
    return shared and columns.score(below, vocabulary) > columns.score(row, vocabulary)


def pairs_header(sheet: Grid, vocabulary: Vocabulary = columns.OBSCURED) -> Header | None:
    """A header with from and to. Columns called just A and B count only in the first row."""
    header = find_header(sheet, vocabulary, ("source",), ("target",))
    if header is None:
        return None
    heading = text_of(header.row(header.columns["source"]))
    if len(heading) == 1 and header.row is not sheet.rows[0]:
        return None
    return None if columns.names_any(heading, ("tx",)) and _lists_sites(sheet, header) else header


def _lists_sites(sheet: Grid, header: Header) -> bool:
    """Whether tx and rx are a site's counts, and not the ends of a link."""
    below = (row for row in sheet.rows[:HEADER_WITHIN_ROWS] if row.number > header.row.number)
    counts = (text_of(row(header.columns["source"])).lower() for row in below)
    return any(_COUNT.fullmatch(text) for text in counts) and any(
        columns.names_any(text_of(cell), ("id", "name", *columns.PLACE))
        for cell in header.row.cells
    )


def with_ends_spelt_out(sheet: Grid) -> Grid:
    """A table of links may give a plain "Site" and "Latitude" first, and then the other end's."""
    for place, row in enumerate(sheet.rows[:HEADER_WITHIN_ROWS]):
        texts = [_RENUMBERED.sub("", text_of(cell)) for cell in row.cells[:1000]]

        def named(field: str, vocabulary: Vocabulary) -> list[int]:
            return [i for i, t in enumerate(texts) if columns.names_any(t, [field], vocabulary)]  # noqa: B023

        if not named("target", columns.LINKS):
            continue
        cells = list(row.cells)
        for axis in ("lat", "lon", "x", "y"):
            plain, far = (
                named(axis, columns.SITES),
                named(f"target_{axis}", columns.LINKS_WITH_PLACES),
            )
            if len(plain) + len(far) == 2:
                for column, end in zip(plain, ("from", "to"), strict=False):
                    cells[column] = f"{end} {axis}"
        if cells != row.cells:
            if not named("source", columns.LINKS):
                for column in named("name", columns.SITES)[:1]:
                    cells[column] = "from"
            rows = [*sheet.rows[:place], row._replace(cells=cells), *sheet.rows[place + 1 :]]
            return replace(sheet, rows=rows)
    return sheet


def refuse_several_tables(sheet: Grid, network: Network) -> None:
    """Each table's header follows an empty row or a title."""
    first: Row | None = None
    for before, row in pairwise([Row(0, [], after_gap=False), *sheet.rows]):
        starts_afresh = row.after_gap or sum(cell != "" for cell in before.cells) < 2
        if starts_afresh and not sheet.is_plain and _is_header(row, network):
            if first and row.cells != first.cells:
                raise InputError(
                    f"there are several tables here, at {sheet.name(first)} and {sheet.name(row)}: "
                    "give each a file or a sheet of its own"
                )
            first = row


def _is_header(row: Row, network: Network) -> bool:
    texts = [text for cell in row.cells if (text := text_of(cell))]
    if any(text.lstrip("+-")[:1].isdigit() for text in texts) or sites_in(row, network):
        return False
    return max(map(len, texts)) > 1 and _best_score(row) >= max(2, len(texts) / 2)
