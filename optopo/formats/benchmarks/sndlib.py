"""SNDlib's native text format, and the rules that it shares with SNDlib's XML."""

import re
import reprlib
from collections.abc import Iterator, Sequence
from dataclasses import replace

from optopo.errors import InputError, did_you_mean, located
from optopo.formats.network import Edge, Network
from optopo.formats.text.decoding import NotANetwork, numbered_lines
from optopo.formats.text.numerals import is_missing, number
from optopo.formats.text.units import AMPLE
from optopo.model import Node
from optopo.support import limits
from optopo.support.decimals import decimal_product
from optopo.support.validation import amount

Lines = list[tuple[int, str]]

_SECTIONS = ("META", "NODES", "LINKS", "DEMANDS", "ADMISSIBLE_PATHS")
_HEADER = re.compile(r"\?.*?type\s*:\s*(\w+).*?version\s*:\s*([\d.]+)", re.IGNORECASE)
_OPENING = re.compile(r"(\w++)\s*+\(\s*+(\))?")
_COMMENT = re.compile(r"(?<=[\s()])#.*")
_WORD = r"\s*+([^\s()]++)"
_ENDS = rf"{_WORD}\s*+\({_WORD}{_WORD}\s*+\)"
_OPTIONS = r"(?:\s*+\(\s*+\))?"
_NODE = re.compile(rf"{_WORD}(?:\s*+\((?:{_WORD}{_WORD})?\s*+\))?{_OPTIONS}")
_LINK = re.compile(rf"{_ENDS}{_WORD * 4}\s*+\(([^()]*+)\){_OPTIONS}")
_DEMAND = re.compile(rf"{_ENDS}{_WORD * 3}{_OPTIONS}")
_CLOSING = re.compile(rf"\){_OPTIONS}")
_SHAPES = {
    _NODE: "id ( x y )",
    _LINK: "id ( source target ) capacity cost cost cost ( modules )",
    _DEMAND: "id ( source target ) routing_unit value max_path_length",
}


def read(text: str, network: Network, *, demands_only: bool = False) -> None:
    sections = _sections(text)
    for kind in limits.ITEMS:
        limits.check_count(kind, len(sections.get(kind.upper(), ())))
    meta = (line.partition("=") for _, line in sections.get("META", ()))
    unit = next(
        (
            re.split(r"[#(]", value)[0].strip()
            for key, _, value in meta
            if key.strip().lower() == "unit"
        ),
        "",
    )
    network.units["bandwidth"] = unit
    if not demands_only:
        network.kind, network.units["capacity"] = "SNDlib network", unit
        for place, (name, x, y) in _records(sections.get("NODES", []), _NODE):
            with place:
                add_node(network, name, x, y)
        for place, (name, source, target, installed, *_, modules) in _records(
            sections.get("LINKS", []), _LINK
        ):
            with place:
                if len(modules.split()) % 2:
                    raise InputError("each module needs a capacity and a cost")
                add_link(network, Edge(source, target, id=name), installed, modules.split()[::2])
        finish_links(network, has_paths=bool(sections.get("ADMISSIBLE_PATHS")))
    for place, (name, source, target, unit, value, hops) in _records(
        sections.get("DEMANDS", []), _DEMAND
    ):
        with place:
            add_demand(network, Edge(source, target, id=name), unit, value, hops)


def _sections(text: str) -> dict[str, Lines]:
    sections: dict[str, Lines] = {}
    lines = numbered_lines(text)
    for line_number, line in lines:
        with located(f"line {line_number}"):
            if line.startswith("?"):
                if header := _HEADER.match(line[:200]):
                    check_kind(header[1], header[2])
                continue
            opening = _OPENING.fullmatch(_COMMENT.sub("", line).strip())
            if not opening:
                raise InputError(f"expected a section such as 'NODES (', not {reprlib.repr(line)}")
            name = opening[1].upper()
            if name not in _SECTIONS:
                raise InputError(f"unknown section {name!r}{did_you_mean(name, _SECTIONS)}")
            if name in sections:
                raise InputError(f"a second {name} section")
            sections[name] = [] if opening[2] else _body(name, lines)
    return sections


def _body(section: str, lines: Iterator[tuple[int, str]]) -> Lines:
    body: Lines = []
    depth = 0
    for line_number, line in lines:
        if "#" in line:
            line = _COMMENT.sub("", line).rstrip()
        if line.startswith(")") and _CLOSING.fullmatch(line) and depth == 0:
            return body
        if section == "ADMISSIBLE_PATHS":
            depth += line.count("(") - line.count(")")
        body.append((line_number, line))
    raise InputError(f"the {section} section is never closed: is the file cut short?")


def _records(lines: Lines, pattern: re.Pattern[str]) -> Iterator[tuple[located, tuple[str, ...]]]:
    for line_number, line in lines:
        if not (match := _without_comment(line, pattern)):
            raise InputError(
                f"line {line_number}: expected '{_SHAPES[pattern]}', not {reprlib.repr(line)}"
            )
        yield located(f"line {line_number}"), match.groups("")


def _without_comment(line: str, pattern: re.Pattern[str]) -> re.Match[str] | None:
    """A # right after a word starts a comment, unless it is inside an id such as London#7."""
    whole = pattern.fullmatch(line)
    if "#" not in line or (whole and "#" not in line.rpartition(")")[2]):
        return whole
    cuts = [found.start() for found in re.finditer("#", line)][:10]
    # A node needs nothing but its id, so the last cut is the safest there.
    shorter = (
        pattern.fullmatch(line[:cut].rstrip()) for cut in (cuts[::-1] if pattern is _NODE else cuts)
    )
    return next(filter(None, shorter), None)


def check_kind(kind: str, version: str) -> None:
    if kind.lower() != "network":
        raise NotANetwork(f"this is an SNDlib {kind} file, not a network")
    if version.partition(".")[0] != "1":
        raise InputError(f"SNDlib format version {version} is unknown; optopo reads version 1")


def add_node(network: Network, name: str, x: str, y: str) -> None:
    unplaced = is_missing(x) and is_missing(y)
    network.add_node(Node(name) if unplaced else Node(name, x=number(x, "x"), y=number(y, "y")))


def add_link(network: Network, edge: Edge, installed: str, modules: Sequence[str]) -> None:
    capacity, *sizes = (_capacity(text, network) for text in (installed, *modules))
    if capacity:
        network.count("link", "with the pre-installed capacity")
    elif sizes:
        network.count("link", "with the largest module as capacity")
    network.add_edge(replace(edge, capacity=capacity or max(sizes, default=None)))


def _capacity(text: str, network: Network) -> float:
    if text.upper() != "UNLIMITED":
        return amount(number(text, "capacity"), "capacity")
    network.note(f"UNLIMITED capacity taken as {AMPLE:g}")
    return AMPLE


def finish_links(network: Network, *, has_paths: bool) -> None:
    if not network.edges:
        return
    if network.lists_both_directions(network.edges):
        network.edges = [replace(edge, two_way=False) for edge in network.edges]
    network.note("costs and admissible paths ignored" if has_paths else "costs ignored")


def add_demand(network: Network, ends: Edge, routing_unit: str, value: str, hops: str) -> None:
    max_hops = None if hops.upper() == "UNLIMITED" else number(hops, "max_path_length")
    bandwidth, unit = (
        number(value, "the demand value"),
        amount(number(routing_unit, "routing_unit"), "routing_unit"),
    )
    if unit != 1:
        network.count("demand", "multiplied by a routing unit")
        bandwidth = decimal_product(bandwidth, unit)
    network.add_demand(ends.source, ends.target, bandwidth, id=ends.id, max_hops=max_hops)
