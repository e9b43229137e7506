"""The column names that tables may use, and how a heading is matched to them."""

import re
import unicodedata
from collections.abc import Mapping
from difflib import get_close_matches
from typing import NamedTuple

from optopo.errors import InputError
from optopo.formats.tables.grid import Row, text_of
from optopo.formats.text import units

# For each field its names, then after "|" those that count only if nothing better is there.
Vocabulary = Mapping[str, str]

_ENDS = {
    "source": "from source src origin fromsite fromnode sourcesite sourcenode fromid sourceid "
    "sitea nodea site1 node1 aend | a start u",
    "target": "to target dst dest destination tosite tonode targetsite targetnode toid targetid "
    "destinationsite destinationnode siteb nodeb site2 node2 bend zend | b end v sink",
}


def _counted(*things: str) -> str:
    """The names of a column that counts these: "ports", "No. of ports", "port count"."""
    forms = ("{}s", "num{}s", "noof{}s", "numof{}s", "numberof{}s", "of{}s", "{}count")
    return " ".join(form.format(thing) for thing in things for form in forms)


SITES = {
    "id": "id siteid nodeid | site node code sitecode",
    "name": "name sitename nodename | site node label location station building city",
    "lat": "lat latitude | gpslat gpslatitude sitelat sitelatitude",
    "lon": "lon lng long longitude | gpslon gpslng gpslong gpslongitude sitelon sitelongitude",
    "x": "x easting xcoord xcoordinate",
    "y": "y northing ycoord ycoordinate",
    "interfaces": "interfaces interface numinterfaces maxinterfaces | "
    + _counted("interface", "transceiver", "terminal", "port"),
    "tx": "tx transmitters | " + _counted("transmitter"),
    "rx": "rx receivers | " + _counted("receiver"),
    "range": "range maxrange | reach radius",
}
LINKS = {
    **_ENDS,
    "id": "id linkid",
    "capacity": "capacity linkcapacity cap | bandwidth bw speed rate",
    "fixed": "fixed | installed existing",
    "one_way": "oneway directed unidirectional",
    "two_way": "twoway bidirectional",
    "visible": "los lineofsight visible",
    "obscured": "obscured obstructed blocked",
}
OBSCURED = _ENDS
DEMANDS = {
    **_ENDS,
    "id": "id demandid",
    "bandwidth": "bandwidth bw | demand traffic volume demandvalue value amount rate load "
    "requiredbandwidth bandwidthrequired requiredcapacity trafficdemand throughput",
    "arrival_rate": "arrivalrate",
    "holding_time": "holdingtime",
    "bit_rate": "bitrate",
    "max_hops": "maxhops hoplimit maxpathlength | hops",
}

_BRACKETED = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_LAST_WORD = re.compile(r"(.*?)[\s_,-]+(?:in )?([^\s_,-]+)")


class Header(NamedTuple):
    row: Row
    columns: dict[str, int]
    units: dict[str, str]
    ignored: list[str]


def score(row: Row, vocabulary: Vocabulary) -> int:
    """How many different cells of the row are column names."""
    names = {name for names in vocabulary.values() for name in names.split()}
    return len(names & {_split(text_of(cell))[0] for cell in row.cells[:1000]})


def match(row: Row, vocabulary: Vocabulary) -> Header:
    headings = [_split(text_of(cell)) for cell in row.cells]
    columns: dict[str, int] = {}
    for rank in (0, 2):
        for field, names in vocabulary.items():
            wanted = names.partition("|")[rank].split()
            found = [
                position
                for position, (name, _) in enumerate(headings)
                if name in wanted and position not in columns.values()
            ]
            if field in columns or not found:
                continue
            if len(found) > 1 and not (rank and field in ("id", "name")):
                first, second = (text_of(row(position)) for position in found[:2])
                raise InputError(f"columns {first!r} and {second!r} both give the {field}")
            columns[field] = min(found, key=lambda position: wanted.index(headings[position][0]))
    if "bandwidth" in vocabulary and "bandwidth" not in columns:
        for position, (name, _) in enumerate(headings):
            if units.is_unit(name):  # a heading such as "Mbps"
                columns["bandwidth"], headings[position] = position, (name, text_of(row(position)))
    ignored = [text_of(cell) for i, cell in enumerate(row.cells) if i not in columns.values()]
    found_units = {field: headings[position][1] for field, position in columns.items()}
    return Header(row, columns, found_units, [heading for heading in ignored if heading])


def refuse_typos(header: Header, vocabulary: Vocabulary) -> None:
    """A column such as 'interfces' must not be passed over like one of notes."""
    absent = [
        name
        for field, names in vocabulary.items()
        for name in names.partition("|")[0].split()
        if field not in header.columns and len(name) > 4 and field not in ("id", "name")
    ]
    for heading in header.ignored[:100]:
        if near := get_close_matches(_split(heading)[0], absent, n=1, cutoff=0.85):
            raise InputError(f"unknown column {heading!r} (did you mean {near[0]!r}?)")


def _split(heading: str) -> tuple[str, str]:
    """A heading's bare name, and its unit: "Range (km)" and "range_km" give range and km."""
    heading, unit = unicodedata.normalize("NFKC", heading[:100]), ""
    if bracketed := _BRACKETED.search(heading):
        heading, unit = _BRACKETED.sub("", heading), bracketed[1].strip().removeprefix("in ")
    elif (words := _LAST_WORD.fullmatch(heading)) and units.is_unit(words[2]):
        heading, unit = words[1], words[2]
    return re.sub(r"[\W_]", "", heading).casefold(), unit
