"""REPETITA's .graph and .demands files, which refer to nodes by position."""

import re
from collections.abc import Iterator
from pathlib import Path

from optopo.errors import InputError, located
from optopo.formats.network import Edge, Network, distinct_names
from optopo.formats.text import archives
from optopo.formats.text.decoding import numbered_lines
from optopo.formats.text.numerals import is_missing, number
from optopo.model import Node
from optopo.support import limits

Lines = list[tuple[int, str]]

_OPENING = re.compile(r"(NODES|EDGES|DEMANDS)\s+(\d{1,18})", re.IGNORECASE | re.ASCII)
_COLUMNS = {
    "NODES": ["label", "x", "y"],
    "EDGES": ["label", "src", "dest", "weight", "bw", "delay"],
    "DEMANDS": ["label", "src", "dest", "bw"],
}
_KINDS = {"NODES": "nodes", "EDGES": "links", "DEMANDS": "demands"}


def read(text: str, network: Network, *, demands_only: bool = False) -> None:
    sections = _sections(text)
    if not demands_only:
        if "EDGES" not in sections:
            raise InputError("there is no EDGES section: is the file cut short?")
        network.kind = "REPETITA graph"
        network.note("weights and delays ignored")
        _read_nodes(sections.get("NODES", []), network)
    elif network.kind != "REPETITA graph":
        network.note("the demands' node numbers taken as positions in the list of nodes")
    names = list(network.nodes)
    for label, place, row in _labelled("EDGES", [] if demands_only else sections["EDGES"], network):
        with place:
            capacity = None if is_missing(row["bw"]) else number(row["bw"], "bw")
            network.add_edge(Edge(*_ends(row, names), capacity, two_way=False, id=label))
    for label, place, row in _labelled("DEMANDS", sections.get("DEMANDS", []), network):
        with place:
            network.add_demand(*_ends(row, names), number(row["bw"], "bw"), id=label)


def demand_files_beside(graph: Path) -> list[Path]:
    """``name.demands`` if there is one, else every ``name.0000.demands`` and the like."""
    beside = sorted(graph.parent.glob("*.demands*"), reverse=True)  # so an unpacked copy wins
    files, stem = {archives.plain(path).name: path for path in beside}, archives.plain(graph).stem
    if own := files.get(f"{stem}.demands"):
        return [own]
    numbered = re.compile(re.escape(stem) + r"\.\d+\.demands")
    return sorted(path for name, path in files.items() if numbered.fullmatch(name))


def _read_nodes(lines: Lines, network: Network) -> None:
    for name, place, row in _labelled("NODES", lines, network):
        with place:
            x, y = (None if is_missing(row[axis]) else number(row[axis], axis) for axis in "xy")
            # The data set writes 0 0 where it knows no place.
            network.add_node(Node(name, x=x, y=y) if x or y else Node(name))


def _labelled(
    section: str, lines: Lines, network: Network
) -> Iterator[tuple[str, located, dict[str, str]]]:
    """The rows, each with its label made unique."""
    rows, noun = list(_rows(section, lines)), _KINDS[section].removesuffix("s")
    labels = distinct_names([row["label"] for _, row in rows], range(len(rows)), network, noun)
    return ((label, place, row) for label, (place, row) in zip(labels, rows, strict=True))


def _sections(text: str) -> dict[str, Lines]:
    sections: dict[str, Lines] = {}
    promised: dict[str, tuple[int, int]] = {}
    body: Lines = []
    for line_number, line in numbered_lines(text):
        if opening := _OPENING.fullmatch(line):
            name = opening[1].upper()
            with located(f"line {line_number}"):
                if name in sections:
                    raise InputError(f"a second {name} section")
                limits.check_count(_KINDS[name], int(opening[2]))
            body = sections[name] = []
            promised[name] = line_number, int(opening[2])
        else:
            body.append((line_number, line))
    for name, (line_number, size) in promised.items():
        found = len(sections[name]) - bool(_header(name, sections[name]))
        if found != size:
            raise InputError(f"line {line_number}: {name} announces {size} rows, but has {found}")
    return sections


def _header(section: str, lines: Lines) -> list[str]:
    words = lines[0][1].lower().split() if lines else []
    return words if sorted(words) == sorted(_COLUMNS[section]) else []


def _rows(section: str, lines: Lines) -> Iterator[tuple[located, dict[str, str]]]:
    header = _header(section, lines)
    columns = header or _COLUMNS[section]
    for line_number, line in lines[bool(header) :]:
        words = line.split()
        if len(words) != len(columns):
            raise InputError(
                f"line {line_number}: expected '{' '.join(columns)}', but found {len(words)} values"
            )
        yield located(f"line {line_number}"), dict(zip(columns, words, strict=True))


def _ends(row: dict[str, str], names: list[str]) -> tuple[str, str]:
    def node(column: str) -> str:
        position = number(row[column], column)
        if position != int(position) or not 0 <= position < len(names):
            raise InputError(f"{column} {row[column]} is not a node from 0 to {len(names) - 1}")
        return names[int(position)]

    return node("src"), node("dest")
