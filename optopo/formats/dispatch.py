"""Hand a file, and those that the options name, to the reader of its format."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any
from zipfile import ZipFile

from optopo.errors import InputError, either, located, option
from optopo.formats import detect
from optopo.formats.benchmarks import repetita, sndlib, sndlib_xml
from optopo.formats.maps import geojson, kml, lines, pins
from optopo.formats.maps.features import Map
from optopo.formats.network import Network
from optopo.formats.remarks import listed
from optopo.formats.saved import documents
from optopo.formats.tables import (
    columns,
    demands,
    frames,
    headers,
    links,
    prices,
    sheet_roles,
    sites,
    workbook,
)
from optopo.formats.tables.grid import Grid
from optopo.formats.text import archives, jsontext, xmltext
from optopo.formats.text.decoding import NotANetwork, decode, read_bytes
from optopo.formats.to_instance.options import NAMED_TABLES, Options
from optopo.model import Instance
from optopo.support.files import StrPath
from optopo.support.frames import GivenFrame

# A function, since text that is headed by the sites' names can be split only once those are known.
Sheets = Callable[[], list[Grid]]

_TABLES = (".csv", ".tsv", ".txt")
_SHAPEFILE = "this is a shapefile, which optopo does not read: export GeoJSON"
_UNSUPPORTED = {
    b"\xd0\xcf\x11\xe0": "this is an old or encrypted Excel file: save it as plain .xlsx or CSV",
    b"\x00\x00\x27\x0a": _SHAPEFILE,
    b"SQLite format 3": "this is a GeoPackage or another database: export GeoJSON or CSV",
}
_READERS_OF_DEMANDS_TOO: dict[str, Callable[..., None]] = {
    "sndlib": sndlib.read,
    "sndlib xml": sndlib_xml.read,
    "repetita": repetita.read,
}
_TABLE_READERS: dict[str, Callable[[Grid, Network, str | None], None]] = {
    "sites": sites.read,
    "links alone": links.read_with_sites,
    "demands": demands.read,
    "links": links.read,
    "installed": links.read_installed,
    "obscured": links.read_obscured,
    "equipment": prices.read_equipment,
}


def tables_in(folder: Path) -> dict[str, Path]:
    """The CSV files that are named after a table, if there is a sites.csv."""
    beside = sorted(folder.glob("*.[cC][sS][vV]*"), reverse=True)  # so an unpacked copy wins
    files = {archives.plain(path).name.lower(): path for path in beside}
    found = {
        role: files[name] for role in ("sites", *NAMED_TABLES) if (name := f"{role}.csv") in files
    }
    return found if "sites" in found else {}


def load(
    path: Path | GivenFrame,
    options: Options,
    *,
    obvious_only: bool = False,
    replanning: bool = False,
) -> Instance | Network:
    """The file's network; or its instance, if it is optopo's own and nothing was assumed.

    With ``obvious_only``, a map or a table that names no sites counts as no network.
    """
    stem = archives.plain(path).stem if isinstance(path, Path) else ""
    network = Network(stem.encode(errors="replace").decode() or "instance", replanning=replanning)
    kind, content = _parsed(path, network, options)
    if kind == "native":
        return _read_own(content, network, options)
    if kind == "workbook":
        _read_workbook(content, network, options, obvious_only=obvious_only)
    elif kind == "table":
        _read_lone_table(content, network, options, obvious_only=obvious_only)
    elif kind == "map" and not obvious_only:
        _read_map(content, network, options)
    elif kind in ("GML", "GraphML", "node-link"):
        _read_graph(kind, content, network)
    elif kind in ("sndlib", "sndlib xml", "repetita"):
        _READERS_OF_DEMANDS_TOO[kind](content, network)
    elif kind == "suite":
        takers = either("compare or list", "optopo.compare or optopo.read_all")
        raise NotANetwork(f"this is a suite of several instances: use it with {takers}")
    elif kind == "repetita demands":
        raise NotANetwork(
            f"these are only demands: give the .graph file, and this with {option('demands', ...)}"
        )
    else:
        raise NotANetwork("this is a map, which is read only when it is named")
    return network


def add_file(role: str, path: StrPath | GivenFrame, network: Network, options: Options) -> None:
    """Read the file of a `FILE_OPTIONS`. Demands and links replace what was there."""
    if role in ("demands", "links"):
        network.forget(role.removesuffix("s"))
    network.warn_of_ambiguous_names()
    with located(path):
        kind, content = _parsed(path, network, options)
        if kind == "workbook":
            sheets = content()
            sheet = sheets[0] if len(sheets) == 1 else sheet_roles.choose(role, sheets, network)
            if sheet is None:
                raise InputError(f"no sheet is named {role!r}")
            _read_table(role, sheet, network, options)
        elif kind == "table":
            _read_table(role, content, network, options)
        elif kind == "map" and role != "equipment" and lines.of(content):
            _read_table(role, lines.pairs(content, network), network, options)
            others = len(content.features) - len(lines.of(content))
            network.count("feature", f"other than lines ignored in --{role}", others)
        elif role == "demands" and kind in ("sndlib", "sndlib xml", "repetita demands"):
            _READERS_OF_DEMANDS_TOO[kind.removesuffix(" demands")](
                content, network, demands_only=True
            )
        else:
            kinds = (
                ", an SNDlib file or a REPETITA .demands file"
                if role == "demands"
                else ", or a map with lines"
            )
            kinds *= role != "equipment"
            raise InputError(f"--{role} takes a CSV or .xlsx table{kinds}")


def _parsed(path: StrPath | GivenFrame, network: Network, options: Options) -> tuple[str, Any]:
    """The file's kind, and its content in the form that the reader of that kind takes."""
    network.reading = str(path)
    if isinstance(path, GivenFrame):
        return "table", frames.grid_of(path)
    data = read_bytes(path)
    for start, cause in _UNSUPPORTED.items():
        if data.startswith(start):
            raise NotANetwork(cause)
    if data.startswith(archives.MARK):
        with archives.opened(data) as archive:
            if kml.files_in(archive):
                return "map", kml.parse_archive(archive, network, options.get("encoding"))
            if not workbook.is_in(archive):
                return "workbook", _zipped_tables(archive, network, options)
            return "workbook", workbook.sheets(data, archive, network).copy
    text = decode(data, network.notes, options.get("encoding"))
    del data
    kind = detect.text_format(text)
    if kind == "json":
        return _parsed_json(jsontext.loads(text), network, options)
    if kind == "table":
        return kind, headers.grid_of(text, network)
    return _parsed_xml(text, network) if kind == "xml" else (kind, text)


def _zipped_tables(archive: ZipFile, network: Network, options: Options) -> Sheets:
    names, texts = archives.data_files(archive), {}
    if any(name.lower().endswith(".shp") for name in names):
        raise NotANetwork(_SHAPEFILE)
    tables = [name for name in names if archives.plain(Path(name.lower())).suffix in _TABLES]
    if not tables or len(tables) == 1 < len(names):
        held = listed(names) or "no data"
        raise NotANetwork(f"a zip must hold one file, or only CSV tables, but this has {held}")
    if others := sorted({*names} - {*tables}):
        network.warn(f"read the zip's tables, and ignored {listed(others)} beside them")
    contents = archives.members(archive, tables)
    for name in tables:
        with located(name):
            if (title := name.rpartition("/")[2]) in texts:
                raise InputError("another folder of the zip has a file of this name: keep only one")
            texts[title] = decode(next(contents), network.notes, options.get("encoding"))

    def sheet(title: str) -> Grid:
        with located(title):
            return replace(headers.grid_of(texts[title], network), title=title)

    return lambda: list(map(sheet, texts))


def _parsed_json(document: Any, network: Network, options: Options) -> tuple[str, Any]:
    if (
        isinstance(document, dict)
        and "nodes" not in document
        and isinstance(document.get("graph"), dict)
    ):
        document = document["graph"]
    if (kind := detect.json_format(document)) == "geojson":
        return "map", geojson.parse(document, network, options.get("coordinates"))
    if kind:
        return kind, document
    detect.refuse_known_json(document)
    if isinstance(document, dict) and document.get("format") == documents.PLAN_FORMAT:
        raise NotANetwork("this is a plan, not an instance")
    raise NotANetwork("this JSON is neither an optopo instance nor a graph: it has no 'nodes'")


def _parsed_xml(text: str, network: Network) -> tuple[str, Any]:
    root = xmltext.parse(text)
    detect.refuse_known_xml(root)
    if root.tag in ("kml", "Document", "Folder"):
        return "map", kml.parse(root, network)
    if root.tag == "graphml":
        return "GraphML", root
    if root.tag.lower() == "network":
        return "sndlib xml", root
    raise NotANetwork(f"this XML is neither an SNDlib network, GraphML nor KML, but <{root.tag}>")


def _read_own(document: Any, network: Network, options: Options) -> Instance | Network:
    # Returns make no directed instance, so they wait until --duplex has had its effect.
    demands = None
    is_directed = isinstance(document, dict) and document.get("link_model") != "duplex"
    if is_directed and "duplex" in options:
        demands, document = documents.demands_from_dict(document), {**document, "demands": []}
    instance = documents.instance_from_dict(document, default_name=network.name)
    if not network.notes and not options:
        return instance
    own = Network.of(instance)
    own.replanning = network.replanning
    own.notes, own.demands = network.notes, demands or own.demands
    return own


def _read_map(drawn: Map, network: Network, options: Options) -> None:
    pins.read(drawn, network, options.get("decimal"))
    if (sheet := lines.pairs(drawn, network)).rows[1:]:
        links.read(sheet, network, options.get("decimal"))


def _read_graph(kind: str, content: Any, network: Network) -> None:
    from optopo.formats.benchmarks import gml, graph, graphml, node_link  # NetworkX loads slowly

    parsers: dict[str, Callable[[Any], graph.Graph]]
    parsers = {"GML": gml.parse, "GraphML": graphml.parse, "node-link": node_link.parse}
    network.kind = f"{kind} graph"
    graph.read(parsers[kind](content), network)


def _read_lone_table(
    sheet: Grid, network: Network, options: Options, *, obvious_only: bool
) -> None:
    sheet = links.with_ends_named(headers.with_ends_spelt_out(sheet), network)
    named = sites.named_header(sheet)
    if obvious_only and not named:
        raise NotANetwork("this table names no sites")
    pairs = None if named else headers.pairs_header(sheet, columns.LINKS)
    if (
        pairs
        and "capacity" not in pairs.columns
        and demands.is_list(headers.pairs_header(sheet, columns.DEMANDS))
    ):
        raise NotANetwork(
            "this table lists demands: give the sites or links first, "
            f"and this with {option('demands', ...)}"
        )
    _read_table("links alone" if pairs else "sites", sheet, network, options)


def _read_workbook(
    sheets: Sheets, network: Network, options: Options, *, obvious_only: bool
) -> None:
    unused = sheets()
    if len(unused) == 1:
        unused = [links.with_ends_named(headers.with_ends_spelt_out(unused[0]), network)]
    sheet = sheet_roles.choose("sites", unused, network)
    first = (
        ("sites", sheet)
        if sheet
        else None
        if obvious_only
        else sheet_roles.stand_in_for_sites(unused, network)
    )
    if first is None:
        raise NotANetwork("no sheet lists sites: name it 'sites', with a column 'name' or 'id'")
    _read_table(*first, network, options)
    unused = [sheet for sheet in sheets() if sheet.title != first[1].title]
    for role in NAMED_TABLES:
        if (sheet := sheet_roles.choose(role, unused, network)) is not None:
            unused.remove(sheet)
            if not _replaced(role, options):
                _read_table(role, sheet, network, options)
    for sheet in unused:
        sheet_roles.refuse_unnamed_pairs(sheet)
        sheet_roles.hint_at_price_list(sheet, network)
        network.note(f"ignored sheet {sheet.title!r}")


def _replaced(role: str, options: Options) -> bool:
    return role != "obscured" and (role in options or (role == "demands" and "traffic" in options))


def _read_table(role: str, sheet: Grid, network: Network, options: Options) -> None:
    file, place = network.reading, sheet.title and f"sheet {sheet.title!r}"
    network.reading = f"{file}: {place}" if place else file
    with located(place):
        headers.refuse_several_tables(sheet, network)
        _TABLE_READERS[role](sheet, network, options.get("decimal"))
    network.reading = file
