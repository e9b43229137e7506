"""Tables of pairs of sites: candidate links, installed links and obscured pairs."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from optopo.errors import InputError
from optopo.formats.network import Edge, Network, opposites
from optopo.formats.remarks import listed
from optopo.formats.tables import columns
from optopo.formats.tables.columns import Vocabulary
from optopo.formats.tables.grid import Cell, Grid, Row, text_of, value_of
from optopo.formats.tables.headers import find_header, pairs_header, sites_in
from optopo.formats.tables.records import AXES, Records
from optopo.formats.text import flags, money, numerals
from optopo.model import Link, Node
from optopo.places import INTERNET
from optopo.support import geometry
from optopo.support.validation import amount
from optopo.support.wording import counted, some_of

# Exports round the same site's coordinates differently from row to row.
_SAME_PLACE_KM, _SAME_PLACE_PLANAR = 0.05, 1e-6
_FROM_TO = Row(0, ["from", "to"], after_gap=False)
_NODE_NUMBER = re.compile(r"[0-9]{1,20}")
# Headings by which optopo's own exports are known.
_INSTALL_LIST = {"fixed", "load", "utilisation", "demands"}
_WORK_ORDER = {"work", "azimuth_at_from", "azimuth_at_to"}
_MOST_NAMED = 8


def read(sheet: Grid, network: Network, decimal: str | None) -> None:
    table = _table(sheet, columns.LINKS, network, decimal)
    table.warn_if_empty("links", network)
    network.why_no["links"] = "" if table.rows else f"{network.reading} has a header but no rows"
    _read_candidates(table, network)


def with_ends_named(sheet: Grid, network: Network) -> Grid:
    """Where a table of links only places their ends, each different place is a numbered site.

    Bare pairs of numbers get their header.
    """
    if pairs := _edge_list(sheet):
        network.note("each pair of numbers read as a link")
        if _may_be_a_grid(pairs):
            network.warn(
                "the pairs of numbers were read as links, but may be coordinates: "
                "start the file with the line 'from to', or 'x y'"
            )
        return replace(sheet, rows=[_FROM_TO, *sheet.rows])
    for axes in AXES if not pairs_header(sheet) else ():
        fields = [f"{end}_{axis}" for end in ("source", "target") for axis in axes]
        vocabulary = {field: columns.LINKS_WITH_PLACES[field] for field in fields}
        if not (header := find_header(sheet, vocabulary, *([field] for field in fields))):
            continue
        network.note("the links' ends have no names, so their places are numbered from 1")
        numbers: dict[tuple[object, ...], str] = {}
        rows = []
        for row in sheet.rows:
            cells = [row(header.columns[field]) for field in fields]
            names: list[Cell] = ["from", "to"] if row.cells == header.row.cells else []
            if not names and row.number > header.row.number and any(cells):
                for end in (cells[:2], cells[2:]):
                    place = tuple(map(_coordinate, end, axes))
                    is_placed = all(re.search(r"\d", text_of(cell)) for cell in end)
                    names.append(
                        numbers.setdefault(place, str(len(numbers) + 1)) if is_placed else ""
                    )
            rows.append(row._replace(cells=[*names, *row.cells]))
        return replace(sheet, rows=rows)
    return sheet


def _edge_list(sheet: Grid) -> list[tuple[int, int]]:
    pairs = []
    for row in sheet.rows:
        ends = [text_of(row(column)) for column in (0, 1)]
        if sheet.is_plain or any(row.cells[2:]) or not all(map(_NODE_NUMBER.fullmatch, ends)):
            return []
        pairs.append((int(ends[0]), int(ends[1])))
    if pairs[1:] and pairs[0][1] == len(pairs) - 1 and pairs[0][0] >= max(map(max, pairs[1:])):
        raise InputError(
            f"{sheet.name(sheet.rows[0])} may be a link, or count the nodes and links: "
            "remove it if it counts them, and start with the line: from to"
        )
    # Links share their ends. Numbers that hardly repeat are more likely coordinates.
    return pairs if len({end for pair in pairs for end in pair}) <= 1.5 * len(pairs) + 1 else []


def _may_be_a_grid(pairs: list[tuple[int, int]]) -> bool:
    """Nodes are usually numbered without gaps, and linked neither to themselves nor all to all."""
    xs, ys = map(set, zip(*pairs, strict=True))
    has_gaps = len(xs | ys) <= max(xs | ys) - min(xs | ys)
    is_full = len(set(pairs)) == len(xs) * len(ys) and min(len(xs), len(ys)) > 1
    return has_gaps or is_full or any(x == y for x, y in pairs)


def _coordinate(cell: Cell, axis: str) -> object:
    """The same however it is written. A faulty one is refused later, with its row."""
    with suppress(InputError):
        return round(numerals.degrees(value_of(cell), axis), 5)
    return cell


def read_with_sites(sheet: Grid, network: Network, decimal: str | None) -> None:
    """With no table of sites, the links' ends are the sites."""
    table = _table(sheet, columns.LINKS_WITH_PLACES, network, decimal)
    table.require_rows()
    network.kind, network.coordinates = "table of links", "usually planar"
    for row in table.rows:
        with sheet.at(row):
            for end in ("source", "target"):
                _meet(Node(table.name(row, end), **table.place(row, f"{end}_")), network)
    _read_candidates(table, network)


def _meet(site: Node, network: Network) -> None:
    if (name := network.find(site.id)) is None:
        network.add_node(site)
        return
    network.count("name", "spelt in another letter case taken as the same site", name != site.id)
    geographic = site.lat is not None
    here, before = (
        geometry.position(n, geographic=geographic) for n in (site, network.nodes[name])
    )
    if here and not before:
        network.nodes[name] = replace(site, id=name)
    elif here and before:
        apart = geometry.distance(here, before, geographic=geographic)
        if apart > (_SAME_PLACE_KM if geographic else _SAME_PLACE_PLANAR * max(map(abs, here))):
            raise InputError(f"an earlier row puts {name!r} somewhere else")


def _read_candidates(table: Records, network: Network) -> None:
    network.links_are_a_table = True
    network.units["capacity"] = table.unit("capacity")
    for row, edge in _edges(table, network):
        with table.grid.at(row):
            network.add_edge(edge)
    repeats = len(network.edges) - len({(edge.source, edge.target) for edge in network.edges})
    network.count("link", "listed again, and kept as parallel", repeats)


def read_installed(sheet: Grid, network: Network, decimal: str | None) -> None:
    table = _table(sheet, columns.LINKS, network, decimal)
    table.warn_if_empty("installed links", network)
    headings = {text_of(cell).lower().replace(" ", "_") for cell in table.header.row.cells}
    if headings >= _WORK_ORDER:
        raise InputError("this is a work order, not a list of all links: give the install list")
    # optopo's own list has a plan's links. Those that it calls fixed were there before that plan.
    is_own = headings >= _INSTALL_LIST
    if "fixed" in table.columns and (is_own or not table.holds_flags("fixed")):  # such as dates
        del table.columns["fixed"]
    if is_own and network.lacks(INTERNET):
        rows = [row for row in table.rows if INTERNET not in _ends(table, row)]
        uplinks, table.rows = len(table.rows) - len(rows), rows
        network.count("uplink", "of the install list left to the sites' gateways", uplinks)
    network.units["installed"], network.installed = table.unit("capacity"), []
    taken = set()
    for row, edge in _edges(table, network, installed=True):
        is_planned = table.status(row) in flags.PLANNED and not edge.fixed
        if is_planned or table.flag(row, "fixed") is False or edge.source == edge.target:
            network.count("row", "of links that are not installed skipped")
            continue
        with sheet.at(row):
            capacity = None if edge.capacity is None else amount(edge.capacity, "capacity")
        if is_own and "one_way" not in table.columns:
            edge = replace(edge, two_way="reverse_load" in headings)
        network.installed.append(replace(edge, capacity=capacity, fixed=True))
        taken.add(row.number)
    if skipped := [row for row in table.rows if row.number not in taken]:
        named = [f"{sheet.name(row)} ({' to '.join(_ends(table, row))})" for row in skipped]
        network.warn_at(
            network.reading,
            f"skipped {counted(len(skipped), 'row')} of links that are marked as not installed "
            f"or not usable, or that join a site to itself: {some_of(named, _MOST_NAMED)}",
        )


def read_obscured(sheet: Grid, network: Network, _: str | None) -> None:
    table = _table(sheet, columns.OBSCURED | columns.SIGHT, network, None)
    if not table.rows:
        network.note("the table of obscured pairs has a header but no rows")
    for row in table.rows:
        if any(
            flags.is_clear(field, text_of(row(table.columns.get(field)))) for field in columns.SIGHT
        ):
            network.count("row", "of pairs that are not obscured skipped")
            continue
        with sheet.at(row):
            ends = (network.resolve(table.name(row, end)) for end in columns.OBSCURED)
            network.obscured.add(frozenset(ends))


def _edges(
    table: Records, network: Network, *, installed: bool = False
) -> Iterator[tuple[Row, Edge]]:
    edges: list[Edge] = []
    rows, unstated, costs = [], [], _costs(table)
    usable, ruled_out = _usable(table, network, "installed link" if installed else "link")
    for row in usable:
        with table.grid.at(row):
            source, target = (network.resolve(table.name(row, end)) for end in columns.OBSCURED)
            one_way, two_way = table.flag(row, "one_way"), table.flag(row, "two_way")
            if direction := text_of(row(table.columns.get("direction"))).lower():  # Gephi's
                one_way = direction == "directed"
            own = table.fields(row, Link, but=("source", "target", "cost"))
            if table.status(row) in flags.EXISTING:
                own.setdefault("fixed", True)
            if text_of(row(table.columns.get("medium"))).lower() == "ethernet":
                network.count("link", "taken as wired", own.setdefault("wired", True))
        both = not one_way and two_way is not False
        is_built = installed or own.get("fixed") or own.get("wired")
        if both and not is_built and (target, source) in ruled_out:
            network.warn_at(
                network.reading,
                "dropped the links that are obscured or unavailable in one of their directions. "
                "To keep the other, put yes in a column 'one way'",
            )
            network.count("link", "whose opposite is ruled out dropped")
            continue
        if one_way is None and two_way is None and source != target:
            unstated.append(len(edges))
        place = network.place_of(table.grid.name(row))
        rows.append(row)
        edges.append(
            Edge(source, target, two_way=both, place=place, cost=costs.get(row.number), **own)
        )
    known = {"", *flags.EXISTING, *flags.PLANNED}
    if unknown := sorted(set(map(table.status, rows)) - known):
        advice = "write existing, candidate or unavailable"
        network.warn_at(network.reading, f"ignored the status {listed(unknown)}: {advice}")
    # A price that is blank, or still to be quoted, must not make a link cheap.
    unpriced = [i for i, edge in enumerate(edges) if edge.cost is None and not edge.always_formed]
    if costs and unpriced and not installed:
        dearest, more = max(costs.values()), len(unpriced) - 1
        network.warn_at(
            edges[unpriced[0]].place,
            f"a cost that is blank or in words counts as the highest that is stated, {dearest:g}"
            + f", here and for {counted(more, 'more link')}" * bool(more),
        )
        for position in unpriced:
            edges[position] = replace(edges[position], cost=dearest)
    # A to B and then B to A is one line of sight, not two.
    for pair in opposites([edges[position] for position in unstated]).items():
        network.count("link", "listed in both directions, and not doubled")
        for position in (unstated[index] for index in pair):
            edges[position] = replace(edges[position], two_way=False)
    return zip(rows, edges, strict=True)


def _usable(table: Records, network: Network, noun: str) -> tuple[list[Row], set[object]]:
    """The rows that may be links, and the directions for which no row may."""
    usable, dropped = [], []
    for row in table.rows:
        with table.grid.at(row):
            is_obscured = table.flag(row, "visible") is False or table.flag(row, "obscured")
            if is_obscured or table.is_unavailable(row):
                why = "with no line of sight" if is_obscured else "marked as unavailable"
                network.count(noun, f"{why} dropped")
                dropped.append(row)
            else:
                usable.append(row)

    def ends(row: Row) -> object:
        return tuple(network.find(text_of(row(table.columns[end]))) for end in columns.OBSCURED)

    return usable, set(map(ends, dropped)).difference(map(ends, usable) if dropped else ())


def _costs(table: Records) -> dict[int, float]:
    """By row, where there is an amount."""
    costs = {}
    for row in table.rows if "cost" in table.columns else ():
        text = text_of(row(table.columns["cost"]))
        is_a_sum = any(map(str.isdigit, text)) or text.lower() in money.FREE
        if is_a_sum and not numerals.is_missing(text):
            with table.grid.at(row):
                costs[row.number] = amount(table.number(row, "cost"), "cost")
    return costs


def _table(sheet: Grid, vocabulary: Vocabulary, network: Network, decimal: str | None) -> Records:
    header = pairs_header(sheet, vocabulary)
    if not header and _is_bare_pairs(sheet, network):
        sheet = replace(sheet, rows=[_FROM_TO, *sheet.rows])
        header = columns.match(_FROM_TO, vocabulary)
    if not header or (sites_in(header.row, network) >= 2 and not sheet.is_plain):
        raise InputError("a table of pairs needs a header with the columns 'from' and 'to'")
    if header.not_rates and "capacity" not in header.columns and "capacity" in vocabulary:
        network.why_no["capacity"] = f"column {header.not_rates[0]!r} is not a bit rate"
    table = Records(sheet, header, vocabulary, network, decimal, "links")
    if network.nodes:
        table.rows = [_without_guards(table, row, network) for row in table.rows]
    if network.nodes and network.replanning:
        _leave_out_deleted_sites(table, network)
    return table


def _ends(table: Records, row: Row) -> list[str]:
    return [text_of(row(table.columns[end])) for end in columns.OBSCURED]


def _without_guards(table: Records, row: Row, network: Network) -> Row:
    """An export puts an apostrophe before a name such as -1, which would else be a formula."""
    for column in (table.columns[end] for end in columns.OBSCURED):
        name = text_of(row(column))
        if name.startswith("'") and network.lacks(name) and network.find(name[1:]):
            row = row._replace(cells=[*row.cells[:column], name[1:], *row.cells[column + 1 :]])
    return row


def _leave_out_deleted_sites(table: Records, network: Network) -> None:
    names = (name for row in table.rows for name in _ends(table, row))
    if gone := {name for name in names if name not in ("", INTERNET) and network.lacks(name)}:
        rows = [row for row in table.rows if gone.isdisjoint(_ends(table, row))]
        network.warn_at(
            network.reading,
            f"left out {counted(len(table.rows) - len(rows), 'row')} with a site that is not "
            f"among the sites, and so is taken as deleted: {listed(sorted(gone))}",
        )
        table.rows = rows


def _is_bare_pairs(sheet: Grid, network: Network) -> bool:
    """Whether there are only two columns, and the first row is a pair of sites, not a header."""
    if not sheet.rows or any(cell != "" for row in sheet.rows for cell in row.cells[2:]):
        return False
    return all(network.find(text_of(sheet.rows[0](column))) for column in (0, 1))
