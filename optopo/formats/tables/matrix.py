"""Demands as a matrix: a row for each source and a column for each target."""

import re
from dataclasses import replace

from optopo.errors import InputError
from optopo.formats.network import Network
from optopo.formats.remarks import listed
from optopo.formats.tables.grid import (
    HEADER_WITHIN_ROWS,
    Cell,
    Grid,
    Row,
    name_of,
    text_of,
    value_of,
)
from optopo.formats.tables.headers import sites_in
from optopo.formats.tables.records import TOTAL, number_style, rows_below
from optopo.formats.text import numerals, units
from optopo.support import limits
from optopo.support.validation import amount

_NO_DEMAND = ("", *numerals.DASHES)
_TARGETS_DOWN = re.compile(r"(to|target|dest\w*|dst)\W+(from|source|origin|src)", re.IGNORECASE)
_REMARKS = re.compile(r"(remark|note|comment|description)s?", re.IGNORECASE)
_AMOUNT = re.compile(r"[\d.,+ -]++(e[+-]?\d++)?([kmgt]?(b\S*)?)", re.IGNORECASE)
_HOW_TO_LABEL = (
    "Put the sites' names along the top and down the left side, with an empty corner; "
    "or above a list, the header: from to bandwidth"
)
_UNIT = re.compile(r"\b[kmgt]?(bps|bit/s|b/s)\b", re.IGNORECASE)


def find_header(grid: Grid, network: Network) -> Row | None:
    """The first row that, after its corner, is mostly names of sites."""
    for row in grid.rows[:HEADER_WITHIN_ROWS]:
        filled = [cell for cell in row.cells[1:] if cell != ""]
        sites = sites_in(row._replace(cells=filled), network)
        if sites > sum(not _REMARKS.fullmatch(text_of(cell)) for cell in filled) / 2:
            return row
    return None


def with_labels(grid: Grid, network: Network) -> Grid:
    """Give numbers alone, square or in one line or column, the sites' names in their order."""
    rows, size = grid.rows, len(network.nodes)
    texts = (text_of(cell) for row in rows for cell in row.cells if not _is_empty(cell))
    if grid.is_plain or not rows or not all(map(_AMOUNT.fullmatch, texts)):
        return grid
    used = sorted({i for row in rows for i, cell in enumerate(row.cells) if cell != ""})
    table, shape = [[row(i) for i in used] for row in rows], (len(rows), len(used))
    corner, top, side = table[0][0], table[0][1:], [cells[0] for cells in table[1:]]
    has_labels = _are_sites(top, network) and _are_sites(side, network)
    # The corner is blank too where a whole square has a blank diagonal.
    has_corner = corner == "" and (shape != (size, size) or sites_in(Row(0, side, False), network))
    is_square = shape == (size, size) and all(
        len(r.cells) > used[-1] for r in rows if grid.separator
    )
    if has_labels and is_square and size > 2 and corner and not network.find(text_of(corner)):
        if set(map(text_of, top)) != set(map(text_of, side)):
            raise InputError(f"these numbers may be amounts, or name the sites. {_HOW_TO_LABEL}")
        network.warn(
            "the matrix's first row and column were taken as the sites' names. "
            f"If they are amounts, add labels. {_HOW_TO_LABEL}"
        )
        return grid
    if (
        (has_labels and not is_square)
        or (has_corner and find_header(grid, network))
        or _lacks_side(rows[0], rows[1:], network)
    ):
        return grid
    if sorted(shape) == [1, size**2]:
        flat = [cell for cells in table for cell in cells]
        table = [flat[start : start + size] for start in range(0, len(flat), size)]
        rows = rows[::size] if rows[1:] else rows * size
    elif not is_square:
        found = f"{shape[0]:,} by {shape[1]:,}" if shape != (size, size) else "rows that differ"
        raise InputError(
            f"a matrix without labels needs {size} rows of {size} numbers, or one line of "
            f"{size**2:,}, not {found}. "
            + ("Keep one of the lines" if shape[1] == size**2 else _HOW_TO_LABEL)
        )
    elif _may_be_a_list(table, network):
        raise InputError(f"these numbers may be amounts, or name the sites. {_HOW_TO_LABEL}")
    names = _in_order(network)
    labelled = (
        row._replace(cells=[name, *cells])
        for row, name, cells in zip(rows, names, table, strict=True)
    )
    return replace(grid, rows=[Row(0, ["", *names], after_gap=False), *labelled])


def _are_sites(cells: list[Cell], network: Network) -> bool:
    found = {network.find(text_of(cell)) for cell in cells if cell != ""}
    return None not in found and len(found) == sum(cell != "" for cell in cells) > 0


def _lacks_side(header: Row, rows: list[Row], network: Network) -> bool:
    """Whether there is a square of amounts under the sites' names, and nothing beside it."""
    named = [i for i, cell in enumerate(header.cells) if cell != ""]
    if len(named) != len(rows) or not _are_sites(header.cells, network):
        return False
    # Under numbers, only an empty diagonal tells it from a list of demands.
    if text_of(header(named[0])).isdigit() and _has_diagonal(header, rows):
        return False
    filled = ((i, c) for row in rows for i, c in enumerate(row.cells) if not _is_empty(c))
    return all(header(i) and (i > named[0] or _AMOUNT.fullmatch(text_of(c))) for i, c in filled)


def _has_diagonal(header: Row, rows: list[Row]) -> bool:
    named = (i for i, cell in enumerate(header.cells) if cell != "")
    return any(re.search("[1-9]", text_of(row(i))) for i, row in zip(named, rows, strict=True))


def _may_be_a_list(table: list[list[Cell]], network: Network) -> bool:
    """Three demands of from, to and bandwidth are square too, but have no empty diagonal."""
    diagonal = "".join(text_of(cells[i]) for i, cells in enumerate(table))
    has_pairs = len(table) == 3 and all(_are_sites(cells[:2], network) for cells in table)
    return has_pairs and bool(re.search("[1-9]", diagonal))


def _in_order(network: Network) -> list[str]:
    names, are_listed = list(network.nodes), network.kind != "table of links"
    if is_numbered := all(name.isdecimal() for name in names):
        names.sort(key=lambda name: name.zfill(20))
    elif not are_listed:
        raise InputError(f"a table of links gives its sites no order. {_HOW_TO_LABEL}")
    is_certain = is_numbered and (names == list(network.nodes) or not are_listed)
    (network.note if is_certain else network.warn)(
        f"the matrix has no labels, so its sites are taken in the order {listed(names, 4)}"
    )
    return names


def read(grid: Grid, header: Row, network: Network, decimal: str | None) -> None:
    rows = rows_below(grid, header, network)
    if not rows:
        network.warn_at(network.reading, "the matrix of demands has a header but no rows")
    if _lacks_side(header, rows, network):
        say = network.warn if _has_diagonal(header, rows) else network.note
        say("the matrix's rows taken to be in the order of its columns")
        names = (cell for cell in header.cells if cell != "")
        rows = [row._replace(cells=[next(names), *row.cells]) for row in rows]
        header = header._replace(cells=["", *header.cells])
    elif rows and network.find(text_of(header(0))) and len(rows[0].cells) == len(header.cells) + 1:
        header = header._replace(cells=["", *header.cells])  # R leaves the corner out
    label = min((next(i for i, c in enumerate(r.cells) if c != "") for r in rows), default=0)
    with grid.at(header):
        targets = _targets(header, label, rows, network)
    corner = text_of(header(label))
    transposed = bool(_TARGETS_DOWN.match(corner))
    titles = (
        text_of(cell) for row in grid.rows[:5] if row.number < header.number for cell in row.cells
    )
    unit = _UNIT.search(" ".join([corner, *titles, grid.remarks]))
    rows = [row for row in rows if not _is_total(text_of(row(label)), network)]
    limits.check_pieces("cells", len(rows) * len(targets))
    filled = (text_of(cell) not in (*_NO_DEMAND, "0", "0.0") for row in rows for cell in row.cells)
    limits.check_count("demands", sum(filled) - 3 * len(rows))  # less names, diagonal and totals
    cells = [cell for row in rows for column in targets if (cell := row(column)) != ""]
    rates = units.Column("rate", cells, unit[0] if unit else "")
    network.units["bandwidth"] = rates.unit
    network.note_mixed_units(rates)
    style = number_style(grid, map(rates.bare, cells), decimal)
    sources: set[str] = set()
    for row in rows:
        with grid.at(row):
            source = network.resolve(name_of(row(label), "the row's site"))
            if source in sources:
                raise InputError(f"a second row for {source!r}")
            sources.add(source)
            _check_length(grid, row, header, targets, source)
            for column, target in targets.items():
                cell = row(column)
                if _is_empty(cell) or (source == target and text_of(cell).lower() == "x"):
                    continue
                name = f"the demand under {target!r}"
                if bandwidth := amount(rates.read(value_of(cell), name, style.read), name):
                    ends = (target, source) if transposed else (source, target)
                    network.add_demand(*ends, bandwidth)
    shape = (
        "" if sources == set(targets.values()) else f" of {len(sources)} by {len(targets)} sites"
    )
    direction = "from column to row" if transposed else "from row to column"
    network.note(f"demand matrix{shape} read one-way, {direction}")


def _targets(header: Row, label: int, rows: list[Row], network: Network) -> dict[int, str]:
    are_amounts = all(re.match(r"\d", text_of(cell)) for cell in header.cells[label:])
    if network.find(text_of(header(label))) or (
        are_amounts and not _are_sites(header.cells[label + 1 :], network)
    ):
        raise InputError(
            "a matrix needs its sites' names along the top and down the left side, "
            "or else nothing but numbers in every row"
        )
    columns: dict[str, int] = {}
    for column, cell in enumerate(header.cells):
        if column > label and cell != "" and not _is_total(text_of(cell), network):
            if _holds_remarks(text_of(cell), [row(column) for row in rows], network):
                network.note(f"ignored column {text_of(cell)[:30]!r}")
                continue
            target = network.resolve(name_of(cell, "a column's site"))
            if columns.setdefault(target, column) != column:
                raise InputError(f"a second column for {target!r}")
    return {column: target for target, column in columns.items()}


def _is_empty(cell: Cell) -> bool:
    return cell in _NO_DEMAND or numerals.is_missing(cell)


def _holds_remarks(heading: str, cells: list[Cell], network: Network) -> bool:
    """A column of numbers under an unknown name is more likely a misspelt site."""
    if network.find(heading):
        return False
    texts = [text_of(cell) for cell in cells if not _is_empty(cell)]
    return bool(_REMARKS.fullmatch(heading)) or (
        bool(texts) and not any(_AMOUNT.fullmatch(t) for t in texts)
    )


def _is_total(name: str, network: Network) -> bool:
    return bool(TOTAL.fullmatch(name)) and not network.find(name)


def _check_length(grid: Grid, row: Row, header: Row, targets: dict[int, str], source: str) -> None:
    first, last = min(targets, default=0), len(row.cells) - 1
    for column in range(first, last + 1):
        if row(column) != "" and header(column) == "":
            raise InputError(f"{text_of(row(column))!r} is under no site: is a comma ambiguous?")
    # A lower triangle ends at the diagonal. Any other short line may have lost a cell anywhere.
    ends_at_diagonal = source in (targets.get(last), targets.get(last + 1))
    if grid.separator and last < max(targets, default=0) and not ends_at_diagonal:
        raise InputError(f"{last + 1} cells, but the header has {max(targets) + 1}")
