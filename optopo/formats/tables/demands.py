"""Tables of sites, links, obscured pairs and demands."""

from dataclasses import replace
from typing import Any

from optopo.errors import InputError
from optopo.formats.network import Edge, Network, opposites
from optopo.formats.tables import columns, grid, matrix
from optopo.formats.tables.columns import Header, Vocabulary
from optopo.formats.tables.grid import Grid, Row
from optopo.formats.tables.records import Table, find_header
from optopo.formats.text.decoding import NotANetwork
from optopo.model import Node
from optopo.support import limits
from optopo.support.validation import amount

_FLOW_FIELDS = ("arrival_rate", "holding_time", "bit_rate")
_VOCABULARIES = (columns.SITES, columns.LINKS, columns.DEMANDS)


def grid_of(text: str, network: Network) -> Grid:
    def score(row: Row) -> int:
        # Single letters and sites' names turn up in data too, so they count for less.
        named = max(columns.score(row, vocabulary) for vocabulary in _VOCABULARIES)
        return 2 * named + matrix.score(row, network)

    return grid.from_csv(text, score)


def sites_header(sheet: Grid) -> Header | None:
    header, pairs = find_header(sheet, columns.SITES, ("id", "name")), pairs_header(sheet)
    if header and pairs and not header.columns.keys() & {"lat", "x"}:
        return header if header.row.number < pairs.row.number else None
    return header


def pairs_header(sheet: Grid, vocabulary: Vocabulary = columns.OBSCURED) -> Header | None:
    """A header with from and to. Columns called just A and B count only in the first row."""
    header = find_header(sheet, vocabulary, ("source",), ("target",))
    if header and len(grid.text_of(header.row(header.columns["source"]))) == 1:
        return header if header.row is sheet.rows[0] else None
    return header


def read_sites(sheet: Grid, network: Network, decimal: str | None) -> None:
    header = sites_header(sheet)
    if not header and pairs_header(sheet):
        raise NotANetwork(
            "this table lists pairs, not sites: give the table of sites first, "
            "and this one with --links or --demands"
        )
    if not header and sheet.title:
        raise InputError("a table of sites needs a header with a column 'name', 'id' or 'site'")
    if not header:
        raise NotANetwork(
            "not a format that optopo reads: SNDlib, REPETITA, GML, GraphML, JSON, "
            "or a table of sites whose header has a column 'name', 'id' or 'site'"
        )
    table = _table(sheet, header, columns.SITES, network, decimal, "nodes")
    if {header.units.get(axis, "").strip("° ").upper() for axis in ("lat", "lon")} & {"S", "W"}:
        raise InputError("lat and lon must count north and east, with south and west negative")
    network.kind, network.sites_are_a_table = "table of sites", True
    network.coordinates = "usually planar"
    network.units |= {key: header.units.get(key, "") for key in ("range", "x")}
    for row in table.rows:
        with sheet.at(row):
            given: dict[str, Any] = {f: table.number(row, f) for f in ("lat", "lon", "x", "y")}
            given |= {field: table.limit(row, field) for field in ("tx", "rx", "interfaces")}
            name = table.name(row, "id" if "id" in table.columns else "name")
            network.add_node(
                Node(name, **given), alias=grid.text_of(row(table.columns.get("name")))
            )
            if (reach := table.number(row, "range")) is not None:
                network.ranges[name] = amount(reach, "range")


def read_links(sheet: Grid, network: Network, decimal: str | None) -> None:
    table = _pairs_table(sheet, columns.LINKS, network, decimal, "links")
    network.links_are_a_table = True
    network.units["capacity"] = table.header.units.get("capacity", "")
    unstated = []
    for row in table.rows:
        with sheet.at(row):
            ends = table.name(row, "source"), table.name(row, "target")
            if table.flag(row, "visible") is False or table.flag(row, "obscured"):
                network.count("link", "with no line of sight dropped")
                continue
            one_way, two_way = table.flag(row, "one_way"), table.flag(row, "two_way")
            capacity, fixed = table.number(row, "capacity"), bool(table.flag(row, "fixed"))
            both, position = not one_way and two_way is not False, len(network.edges)
            network.add_edge(Edge(*ends, capacity, both, table.optional_name(row, "id"), fixed))
            if one_way is None and two_way is None and len(network.edges) > position:
                unstated.append(position)
    # A to B and then B to A is one line of sight, not two.
    for pair in opposites([network.edges[position] for position in unstated]).items():
        network.count("link", "listed in both directions, and not doubled")
        for position in (unstated[index] for index in pair):
            network.edges[position] = network.edges[position]._replace(two_way=False)
    repeats = len(network.edges) - len({(edge.source, edge.target) for edge in network.edges})
    network.count("link", "listed again, and kept as parallel", repeats)


def read_obscured(sheet: Grid, network: Network) -> set[frozenset[str]]:
    table = _pairs_table(sheet, columns.OBSCURED, network, None, "links")
    pairs = set()
    for row in table.rows:
        with sheet.at(row):
            pairs.add(frozenset(network.resolve(table.name(row, end)) for end in columns.OBSCURED))
    return pairs


def read_demands(sheet: Grid, network: Network, decimal: str | None) -> None:
    listed, square = pairs_header(sheet, columns.DEMANDS), matrix.find_header(sheet, network)
    if square and not (listed and _is_list(listed) and listed.row.number != square.number):
        matrix.read(sheet, square, network, decimal)
        return
    if not listed or not _is_list(listed):
        raise InputError(
            "demands need a header with 'from', 'to' and 'bandwidth', "
            "or the sites' names along the top and down the left side"
        )
    table = _table(sheet, listed, columns.DEMANDS, network, decimal, "demands")
    network.units["bandwidth"] = listed.units.get("bandwidth", listed.units.get("bit_rate", ""))
    for row in table.rows:
        with sheet.at(row):
            details: dict[str, Any] = {field: table.number(row, field) for field in _FLOW_FIELDS}
            details |= {
                "id": table.optional_name(row, "id"),
                "max_hops": table.limit(row, "max_hops"),
            }
            ends = table.name(row, "source"), table.name(row, "target")
            network.add_demand(*ends, table.number(row, "bandwidth"), **details)


def _is_list(header: Header | None) -> bool:
    fields = header.columns.keys() if header else set()
    return "bandwidth" in fields or fields >= set(_FLOW_FIELDS)


def _pairs_table(
    sheet: Grid, vocabulary: Vocabulary, network: Network, decimal: str | None, kind: str
) -> Table:
    header = pairs_header(sheet, vocabulary)
    if not header and _is_bare_pairs(sheet, network):
        top = Row(0, ["from", "to"], after_gap=False)
        sheet, header = replace(sheet, rows=[top, *sheet.rows]), columns.match(top, vocabulary)
    if not header or matrix.score(header.row, network) >= 2:
        raise InputError("a table of pairs needs a header with the columns 'from' and 'to'")
    return _table(sheet, header, vocabulary, network, decimal, kind)


def _is_bare_pairs(sheet: Grid, network: Network) -> bool:
    """Whether there are only two columns, and the first row is a pair of sites, not a header."""
    if not sheet.rows or any(cell != "" for row in sheet.rows for cell in row.cells[2:]):
        return False
    return all(network.find(grid.text_of(sheet.rows[0](column))) for column in (0, 1))


def _table(
    sheet: Grid,
    header: Header,
    vocabulary: Vocabulary,
    network: Network,
    decimal: str | None,
    kind: str,
) -> Table:
    limits.check_count(kind, len(sheet.rows) - grid.HEADER_WITHIN_ROWS)
    with sheet.at(header.row):
        columns.refuse_typos(header, vocabulary)
    return Table(sheet, header, network, decimal)
