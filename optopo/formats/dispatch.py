"""Read a file, and those that the options name, into a `Network`."""

from pathlib import Path
from typing import Any

from optopo.errors import InputError, located
from optopo.formats import detect
from optopo.formats.benchmarks import repetita, sndlib, sndlib_xml
from optopo.formats.completing.options import FILE_OPTIONS, Options
from optopo.formats.network import Network
from optopo.formats.saved import documents
from optopo.formats.tables import lists, sheet_roles, workbook
from optopo.formats.tables.grid import Grid
from optopo.formats.text import jsontext, xmltext
from optopo.formats.text.decoding import NotANetwork, decode, read_bytes
from optopo.model import Instance
from optopo.support.files import StrPath

_ZIP = b"PK\x03\x04"
_UNSUPPORTED = {
    b"\xd0\xcf\x11\xe0": "this is an old or encrypted Excel file: save it as plain .xlsx or CSV",
    b"\x1f\x8b": "this file is compressed: unpack it first",
}


def tables_in(folder: Path) -> dict[str, Path]:
    """The files sites.csv, links.csv, demands.csv and obscured.csv, if there is a sites.csv."""
    found = {
        path.stem.lower(): path
        for path in sorted(folder.glob("*.[cC][sS][vV]"))
        if path.stem.lower() in ("sites", *FILE_OPTIONS)
    }
    return found if "sites" in found else {}


def load(path: Path, options: Options) -> Instance | Network:
    """The file's network; or its instance, if it is optopo's own and nothing was assumed."""
    network = Network(path.stem.encode(errors="replace").decode() or "instance")
    data = _content(path)
    if data.startswith(_ZIP):
        _read_workbook(workbook.sheets(data), network, options)
        return network
    text = decode(data, network.notes, options.encoding)
    del data
    kind = detect.text_format(text)
    if kind == "json":
        return _read_json(jsontext.loads(text), network, options)
    if kind == "xml":
        _read_xml(text, network)
    elif kind == "sndlib":
        sndlib.read(text, network)
    elif kind == "repetita":
        repetita.read(text, network)
    elif kind == "gml":
        _read_graph("GML", text, network)
    elif kind == "table":
        lists.read_sites(lists.grid_of(text, network), network, options.decimal)
    elif kind == "suite":
        raise NotANetwork("this is a suite of several instances: use it with compare or list")
    else:
        raise NotANetwork("these are only demands: give the .graph file, and this with --demands")
    return network


def _content(path: StrPath) -> bytes:
    data = read_bytes(path)
    for start, cause in _UNSUPPORTED.items():
        if data.startswith(start):
            raise NotANetwork(cause)
    return data


def _read_json(document: Any, network: Network, options: Options) -> Instance | Network:
    kind = detect.json_format(document)
    if kind == "node-link":
        _read_graph("node-link", document, network)
        return network
    if kind is None:
        found = document.get("format") if isinstance(document, dict) else None
        if found == documents.PLAN_FORMAT:
            raise NotANetwork("this is a plan, not an instance")
        raise NotANetwork("this JSON is neither an optopo instance nor a graph: it has no 'nodes'")
    instance = documents.instance_from_dict(document, default_name=network.name)
    if not network.notes and not options.given():
        return instance
    own = Network.of(instance)
    own.notes = network.notes
    return own


def _read_xml(text: str, network: Network) -> None:
    root = xmltext.parse(text)
    if root.tag == "graphml":
        _read_graph("GraphML", root, network)
    elif root.tag.lower() == "network":
        sndlib_xml.read(root, network)
    else:
        raise NotANetwork(f"this XML is neither an SNDlib network nor GraphML, but <{root.tag}>")


def _read_graph(kind: str, content: Any, network: Network) -> None:
    from optopo.formats.benchmarks import (  # NetworkX is slow to import
        graph_attributes,
        graph_files,
    )

    network.kind = f"{kind} graph"
    graph_attributes.read(graph_files.PARSERS[kind](content), network)


def _read_workbook(sheets: list[Grid], network: Network, options: Options) -> None:
    unused = [sheet for sheet in sheets if sheet.rows]
    for role in ("sites", *FILE_OPTIONS):
        sheet = sheet_roles.choose(role, unused, network)
        if sheet is None and role == "sites":
            raise NotANetwork("no sheet lists sites: name it 'sites', with a column 'name' or 'id'")
        if sheet is not None:
            unused.remove(sheet)
            if role == "sites" or not _replaced(role, options):
                _read_table(role, sheet, network, options)
    for sheet in unused:
        sheet_roles.refuse_unnamed_pairs(sheet)
        network.note(f"ignored sheet {sheet.title!r}")


def _replaced(role: str, options: Options) -> bool:
    return role != "obscured" and bool(
        getattr(options, role) or (role == "demands" and options.traffic)
    )


def add_file(role: str, path: StrPath, network: Network, options: Options) -> None:
    """Read the file of --demands, --links or --obscured. The first two replace what was there."""
    if role != "obscured":
        network.forget(role.removesuffix("s"))
    with located(path):
        data = _content(path)
        if data.startswith(_ZIP):
            sheets = [sheet for sheet in workbook.sheets(data) if sheet.rows]
            sheet = sheets[0] if len(sheets) == 1 else sheet_roles.choose(role, sheets, network)
            if sheet is None:
                raise InputError(f"no sheet is named {role!r}")
            _read_table(role, sheet, network, options)
            return
        text = decode(data, network.notes, options.encoding)
        kind = detect.text_format(text)
        if kind == "table":
            _read_table(role, lists.grid_of(text, network), network, options)
        elif role == "demands" and kind == "sndlib":
            sndlib.read(text, network, demands_only=True)
        elif role == "demands" and kind == "xml":
            sndlib_xml.read(xmltext.parse(text), network, demands_only=True)
        elif role == "demands" and kind == "repetita demands":
            repetita.read(text, network, demands_only=True)
        else:
            others = ", an SNDlib file or a REPETITA .demands file" if role == "demands" else ""
            raise InputError(f"--{role} takes a CSV or .xlsx table{others}")


def _read_table(role: str, sheet: Grid, network: Network, options: Options) -> None:
    with located(sheet.title and f"sheet {sheet.title!r}"):
        if role == "obscured":
            network.obscured |= lists.read_obscured(sheet, network)
        else:
            read = {"sites": lists.read_sites, "links": lists.read_links}
            read.get(role, lists.read_demands)(sheet, network, options.decimal)
