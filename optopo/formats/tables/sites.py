"""A table of sites."""

import math
import re
from functools import partial
from typing import Any

from optopo.errors import InputError, located
from optopo.formats.network import Network
from optopo.formats.remarks import listed
from optopo.formats.tables import columns, prices, service
from optopo.formats.tables.columns import Header
from optopo.formats.tables.grid import Grid, Row, text_of
from optopo.formats.tables.headers import find_header, pairs_header
from optopo.formats.tables.records import AXES, Records
from optopo.formats.text import units
from optopo.formats.text.decoding import NotANetwork
from optopo.formats.text.numerals import number
from optopo.model import Demand, Node
from optopo.support.decimals import decimal_product
from optopo.support.validation import amount, count

_WKT_POINT = re.compile(
    r"(?:SRID=\d++;)? ?(?:MULTI)?POINT ?[ZM]{0,2} ?"
    r"\(\(? ?([^ ()]++) ([^ ()]++)(?: [^ (),]++){0,2} ?\)?\)",
    re.IGNORECASE,
)
_WKT_OTHER = re.compile(r"(SRID=\d++;)? ?(MULTI)?(LINESTRING|POLYGON|GEOMETRYCOLLECTION)", re.I)


def named_header(sheet: Grid) -> Header | None:
    header, pairs = find_header(sheet, columns.SITES, ("id", "name")), pairs_header(sheet)
    if header and pairs and not header.columns.keys() & {"lat", "x"}:
        return header if header.row.number < pairs.row.number else None
    return header


def header_of(sheet: Grid) -> Header | None:
    """A header that names the sites or, failing that, places them."""
    return named_header(sheet) or (
        None
        if pairs_header(sheet)
        else find_header(sheet, columns.SITES, ("lat", "x", "wkt"), ("lon", "y", "wkt"))
    )


def read(sheet: Grid, network: Network, decimal: str | None) -> None:
    header = header_of(sheet)
    if not header and sheet.title:
        raise InputError("a table of sites needs a header with a column 'name', 'id' or 'site'")
    if not header:
        raise NotANetwork(
            "not a format that optopo reads: SNDlib, REPETITA, GML, GraphML, JSON, KML, or a table "
            "whose header has a column 'name', 'id' or 'site'. Above a bare list of links, add a "
            "line such as: from to capacity"
        )
    table = Records(sheet, header, columns.SITES, network, decimal, "nodes")
    table.require_rows()
    prices.warn_of_near_profits(table, network)
    if {header.units.get(axis, "").strip("° ").upper() for axis in ("lat", "lon")} & {"S", "W"}:
        raise InputError("lat and lon must count north and east, with south and west negative")
    network.kind, network.sites_are_a_table = "table of sites", True
    has_wkt = "wkt" in table.columns and not table.columns.keys() & {"lat", "x"}
    network.coordinates = "usually geographic" if has_wkt else "usually planar"
    network.units |= {"range": table.unit("range"), "x": header.units.get("x", "")}
    network.unused_numbers = table.ignored_numbers()
    for heading in table.ignored_with_only({"N", "S", "E", "W"}) if "lat" in table.columns else ():
        network.warn(
            f"column {heading!r} was ignored: if it is the hemisphere, put it in lat or lon"
        )
    naming = next((field for field in ("id", "name") if field in table.columns), None)
    if naming is None:
        network.note("the sites have no names, so they are numbered from 1")
    rows, shapes, in_words = {}, [], []
    for row in table.rows:
        with sheet.at(row):
            shape = text_of(row(table.columns["wkt"])) if has_wkt else ""
            if _WKT_OTHER.match(shape):
                shapes.append(text_of(row(table.columns.get(naming or ""))) or sheet.name(row))
                continue
            name = table.name(row, naming) if naming else str(len(network.nodes) + 1)
            alias = text_of(row(table.columns.get("name")))
            own = table.place(row) | table.fields(
                row, Node, but=("id", "mast_height", *columns.PLACE)
            )
            network.add_node(Node(name, **own | _point(shape)), alias)
            if table.is_unavailable(row):
                network.unavailable.add(name)
                continue
            if (reach := table.number(row, "range")) is not None:
                network.ranges[name] = amount(reach, "range")
            if table.is_unlimited(row, "max_hops"):
                network.max_hops[name] = math.inf
            elif (hops := table.number(row, "max_hops")) is not None:
                network.max_hops[name] = count(hops, "max hops", least=1)
            if given := table.fields(row, Demand, but=("id", "max_hops")):
                network.site_demands[name] = given
            rows[name] = row
            in_words += [name] * any(table.is_in_words(row, "", pair) for pair in AXES)
    if shapes:
        network.warn(f"ignored the rows whose geometry is not a point: {listed(shapes)}")
    if in_words:
        network.warn(f"words stand for the coordinates of {listed(in_words)}, so there are none")
    if table.columns.keys() & {"gateway", "download", "upload"}:
        network.service = service.read(table, rows, network)
    if "mast_height" in table.columns:
        network.mast_heights = partial(_mast_heights, table, rows)


def _mast_heights(table: Records, rows: dict[str, Row]) -> dict[str, float]:
    sheet, heights = table.grid, {}
    with located(sheet.title and f"sheet {sheet.title!r}"):
        with sheet.at(table.header.row), located("mast height"):
            scale = units.factor(table.unit("mast_height"), "m")
        for name, row in rows.items():
            with sheet.at(row):
                if (height := table.number(row, "mast_height")) is not None:
                    heights[name] = decimal_product(amount(height, "mast height"), scale)
    return heights


def _point(shape: str) -> dict[str, Any]:
    if not shape or shape.upper().endswith("EMPTY"):
        return {}
    if not (point := _WKT_POINT.fullmatch(shape)):
        raise InputError(
            f"the geometry must be a point such as POINT (21.01 52.23), not {shape[:40]!r}"
        )
    return {"x": number(point[1], "x"), "y": number(point[2], "y")}
