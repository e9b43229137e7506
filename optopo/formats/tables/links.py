"""Tables of pairs of sites: candidate links, installed links and obscured pairs."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from optopo.errors import InputError
from optopo.formats.network import Edge, Network, opposites
from optopo.formats.tables import columns
from optopo.formats.tables.columns import Vocabulary
from optopo.formats.tables.grid import Grid, Row, text_of
from optopo.formats.tables.headers import pairs_header, sites_in
from optopo.formats.tables.records import Records
from optopo.formats.text import numerals
from optopo.model import Node
from optopo.support import geometry
from optopo.support.validation import amount

# Exports round the same site's coordinates differently from row to row.
_SAME_PLACE_KM, _SAME_PLACE_PLANAR = 0.05, 1e-6


def read(sheet: Grid, network: Network, decimal: str | None) -> None:
    _read_candidates(_table(sheet, columns.LINKS, network, decimal), network)


def read_with_sites(sheet: Grid, network: Network, decimal: str | None) -> None:
    """With no table of sites, the links' ends are the sites."""
    table = _table(sheet, columns.LINKS_WITH_PLACES, network, decimal)
    network.kind, network.coordinates = "table of links", "usually planar"
    for row in table.rows:
        with sheet.at(row):
            for end in ("source", "target"):
                place: dict[str, Any] = {
                    a: table.number(row, f"{end}_{a}") for a in ("lat", "lon", "x", "y")
                }
                _meet(Node(table.name(row, end), **place), network)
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
    if "fixed" in table.columns and not table.holds_flags("fixed"):  # such as the dates
        del table.columns["fixed"]
    network.units["installed"], network.installed = table.unit("capacity"), []
    for row, edge in _edges(table, network):
        if table.flag(row, "fixed") is False or edge.source == edge.target:
            network.count("row", "of links that are not installed skipped")
            continue
        with sheet.at(row):
            capacity = None if edge.capacity is None else amount(edge.capacity, "capacity")
        place = network.place_of(sheet.name(row))
        network.installed.append(edge._replace(capacity=capacity, fixed=True, place=place))


def read_obscured(sheet: Grid, network: Network, _: str | None) -> None:
    table = _table(sheet, columns.OBSCURED, network, None)
    for row in table.rows:
        with sheet.at(row):
            ends = (network.resolve(table.name(row, end)) for end in columns.OBSCURED)
            network.obscured.add(frozenset(ends))


def _edges(table: Records, network: Network) -> Iterator[tuple[Row, Edge]]:
    edges: list[Edge] = []
    rows, unstated, costs = [], [], _costs(table, network)
    for row in table.rows:
        with table.grid.at(row):
            ends = table.name(row, "source"), table.name(row, "target")
            if table.flag(row, "visible") is False or table.flag(row, "obscured"):
                network.count("link", "with no line of sight dropped")
                continue
            source, target = map(network.resolve, ends)
            one_way, two_way = table.flag(row, "one_way"), table.flag(row, "two_way")
            if direction := text_of(row(table.columns.get("direction"))).lower():  # Gephi's
                one_way = direction == "directed"
            capacity, fixed = table.number(row, "capacity"), bool(table.flag(row, "fixed"))
            both, name = not one_way and two_way is not False, table.optional_name(row, "id")
            wired, cost = bool(table.flag(row, "wired")), costs.get(row.number)
        if one_way is None and two_way is None and source != target:
            unstated.append(len(edges))
        place = network.place_of(table.grid.name(row)) if capacity is None or fixed else ""
        rows.append(row)
        edges.append(Edge(source, target, capacity, both, name, fixed, place, wired, cost))
    # A to B and then B to A is one line of sight, not two.
    for pair in opposites([edges[position] for position in unstated]).items():
        network.count("link", "listed in both directions, and not doubled")
        for position in (unstated[index] for index in pair):
            edges[position] = edges[position]._replace(two_way=False)
    return zip(rows, edges, strict=True)


def _costs(table: Records, network: Network) -> dict[int, float]:
    """By row. A word, as for a price that is still to be quoted, must not make a link cheap."""
    table.require_one_currency()
    costs, unquoted = {}, []
    for row in table.rows if "cost" in table.columns else ():
        text = text_of(row(table.columns["cost"]))
        if any(map(str.isdigit, text)) and not numerals.is_missing(text):
            with table.grid.at(row):
                costs[row.number] = amount(table.number(row, "cost"), "cost")
        elif not numerals.is_missing(text) and text not in numerals.DASHES:
            unquoted.append(row)
    if unquoted and costs:
        place, dearest = network.place_of(table.grid.name(unquoted[0])), max(costs.values())
        network.warn(f"{place}: a cost in words counts as the highest that is stated, {dearest:g}")
        costs |= {row.number: dearest for row in unquoted}
    return costs


def _table(sheet: Grid, vocabulary: Vocabulary, network: Network, decimal: str | None) -> Records:
    header = pairs_header(sheet, vocabulary)
    if not header and _is_bare_pairs(sheet, network):
        top = Row(0, ["from", "to"], after_gap=False)
        sheet, header = replace(sheet, rows=[top, *sheet.rows]), columns.match(top, vocabulary)
    if not header or (sites_in(header.row, network) >= 2 and not sheet.is_plain):
        raise InputError("a table of pairs needs a header with the columns 'from' and 'to'")
    if header.not_rates and "capacity" not in header.columns and "capacity" in vocabulary:
        network.why_no_capacity = f"column {header.not_rates[0]!r} is not a bit rate"
    return Records(sheet, header, vocabulary, network, decimal, "links")


def _is_bare_pairs(sheet: Grid, network: Network) -> bool:
    """Whether there are only two columns, and the first row is a pair of sites, not a header."""
    if not sheet.rows or any(cell != "" for row in sheet.rows for cell in row.cells[2:]):
        return False
    return all(network.find(text_of(sheet.rows[0](column))) for column in (0, 1))
