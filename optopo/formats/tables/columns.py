"""The column names that tables may use, and how a heading is matched to them."""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from difflib import get_close_matches
from functools import cache, lru_cache
from typing import NamedTuple

from optopo.errors import InputError
from optopo.formats.tables.grid import Row, text_of
from optopo.formats.text import money, units

# For each field its names, in up to four ranks between bars. Those of the second count only if
# nothing better is there. The later ones are guesses, which give way wherever they do not fit.
Vocabulary = Mapping[str, str]

_END_MARKS = {
    "source": "from source src origin a 1 s1 tx start near local",
    "target": "to target dst dest destination b z 2 s2 rx end far remote",
}


def _of_an_end(end: str, *things: str) -> str:
    """Such as "Site A", "TX site", "Latitude S1", "Site 1 name" and "node_a_id"."""
    forms = ["{thing}{mark}", "{mark}{thing}", "site{mark}{thing}", "{thing}site{mark}"]
    forms += ["node{mark}{thing}", "{thing}{mark}id", "{thing}{mark}name"]
    marks = _END_MARKS[end].split()
    return " ".join(f.format(thing=t, mark=m) for t in things for f in forms for m in marks)


_SITE_WORDS = (
    *("site", "node", "sitename", "nodename", "name", "end", "endpoint", "station", "location"),
    *("city", "siteid", "nodeid", "id", "sitecode", "endsite", "idnode", "idsite"),
    *("tower", "pole", "mast", "building", "device", "unit"),
)
_ENDS = {
    "source": "from source src origin fromsite fromnode sourcesite sourcenode fromid sourceid "
    "sitea nodea site1 node1 aend | a start u | tx transmitter sources origins nodei nodeu "
    + _of_an_end("source", *_SITE_WORDS),
    "target": "to target dst dest destination tosite tonode targetsite targetnode toid targetid "
    "destinationsite destinationnode siteb nodeb site2 node2 bend zend | b end v sink "
    "| rx receiver z targets destinations nodej nodev " + _of_an_end("target", *_SITE_WORDS),
}


def _each(forms: str, things: str) -> str:
    return " ".join(form.format(thing) for thing in things.split() for form in forms.split())


def _counted(*things: str) -> str:
    """The names of a column that counts these: "ports", "No. of ports", "port count"."""
    return _each("{}s num{}s noof{}s numof{}s numberof{}s of{}s {}count", " ".join(things))


MARKS = ("required", "protected")  # what a demand is, by yes or no
PROFITS = {
    "profit": "| profit | monthlyfee revenue",
    "required": "| mustserve mustbeserved | required",
    "protected": "| | protected redundant",
}
_STATUS = {"status": "| | status statustype sitestatus linkstatus", "enabled": "| | enabled"}
SHARED_NAMES = _each("{}name", "building location place device")  # which several sites may have
SITES = {
    "id": "id siteid nodeid | site node code sitecode",
    "name": "name sitename nodename | site node label location station building city "
    "| title place town tower mast hostname "
    + _each("{}name", "unit station tower mast pole point")
    + f" | {SHARED_NAMES}",
    "lat": "lat latitude | gpslat gpslatitude sitelat sitelatitude | latitudes",
    "lon": "lon lng long longitude | gpslon gpslng gpslong gpslongitude sitelon sitelongitude "
    "| longitudes",
    "x": "x easting xcoord xcoordinate",
    "y": "y northing ycoord ycoordinate",
    "interfaces": "interfaces interface numinterfaces maxinterfaces | "
    + _counted("interface", "transceiver", "terminal", "port")
    + " | antennae "
    + _counted("radio", "antenna", "laser", "head"),
    "tx": "tx transmitters | " + _counted("transmitter"),
    "rx": "rx receivers | " + _counted("receiver"),
    "range": "range maxrange | reach radius | ranges",
    "gateway": "gateway | isgateway gatewaycapacity uplinkcapacity | gateways",
    "download": "download | downloadspeed downloadrate | downloads downstream down",
    "upload": "upload | uploadspeed uploadrate | uploads upstream up",
    "max_hops": "maxhops | hoplimit maximumhops maxhopcount",
    "mast_height": "| mastheight | poleheight heightaboveroof",
    "cost": "| | cost sitecost installcost installationcost",
    **PROFITS,
    **_STATUS,
    "wkt": "| | wkt wktgeom geometry geom thegeom",
}
_RATE_WORDS = "capacity bandwidth bw speed rate throughput datarate bitrate"
_USUAL_RATES = "throughput datarate bitrate linkspeed maxthroughput bandwidths"  # among guesses
PLACE = ("lat", "lon", "x", "y", "wkt")
LINKS = {
    **_ENDS,
    "id": "id linkid",
    "capacity": "capacity linkcapacity cap | bandwidth bw speed rate "
    f"| {_USUAL_RATES} "
    + _each("max{} maximum{}", _RATE_WORDS)
    + " | phyrate linerate "
    + _each("{}max link{} maxlink{} peak{}", _RATE_WORDS),
    "fixed": "fixed | installed existing | isfixed isinstalled isexisting",
    "wired": "wired | iswired",
    "cost": "| | cost linkcost price",
    "equipment": "| | equipment model",
    "one_way": "oneway directed unidirectional",
    "direction": "| | type",
    "medium": "| | linktype",
    "two_way": "twoway bidirectional",
    "visible": "los lineofsight visible | isvisible "
    + _each("is{} has{}", "los lineofsight")
    + " | "
    + _each("clear{} {}clear {}ok {}flag {}status {}available {}exists {}yn", "los lineofsight")
    + " | clear isclear intervisible sightline",
    "obscured": "obscured obstructed blocked | | nlos isnlos nolos "
    + _each("is{} los{}", "obscured obstructed blocked")
    + " | obstruction obstacle",
    "status": _STATUS["status"],
    "enabled": "| | enabled | " + _each("{} is{}", "feasible available usable viable"),
}
_AXES = {
    "lat": ("lat", "latitude"),
    "lon": ("lon", "lng", "long", "longitude"),
    "x": ("x", "easting"),
    "y": ("y", "northing"),
}
LINKS_WITH_PLACES = LINKS | {
    f"{end}_{axis}": f"| {_of_an_end(end, *words)}"
    for end in _ENDS
    for axis, words in _AXES.items()
}
OBSCURED = _ENDS
SIGHT = {field: "| | " + LINKS[field].replace("|", "") for field in ("visible", "obscured")}
EQUIPMENT = {
    "equipment": "model equipment | product name type | modelname productname",
    "range": "range maxrange | reach distance maxdistance",
    "capacity": LINKS["capacity"],
    "price": "price | cost linkcost linkprice priceperlink unitprice | listprice",
}
DEMANDS = {
    **_ENDS,
    "id": "id demandid",
    "bandwidth": "bandwidth bw | demand traffic volume demandvalue value amount rate load "
    "requiredbandwidth bandwidthrequired requiredcapacity trafficdemand throughput",
    "return_bandwidth": "returnbandwidth | reversebandwidth returntraffic",
    "arrival_rate": "arrivalrate",
    "holding_time": "holdingtime",
    "bit_rate": "bitrate",
    "max_hops": "maxhops hoplimit maxpathlength | hops",
    **PROFITS,
}

# English words that are a letter or two from a column's name, and so are no slips.
_WORDS_OF_THEIR_OWN = frozenset(
    """
    altitude altitudes aptitude arbitrate attitude basting beating besting birthrate blacked
    blockaded casting ceasing clocked constructed coordinate coordinated coordinates deceivers
    desalination designation designations detonation dieted direct direction directional divisible
    downloaded easing eating erasing estimation fasting feasting flocked getaway grange heating
    incapacity interfaced interlace interlaces invisible iterate lasting leasing locked nesting
    nitrate notching nothing noting obscure obscures obstruct obstructive opacity orange original
    pasting platitude ranged ranger receive receiver redirected resource resting seating sourced
    targeted tasting testing transmits transmitted transmitter unblocked unobstructed unload unwired
    uploaded vesting visibly wasting wire wires
    """.split()  # noqa: SIM905
)
# A table that has one of the latter does not lack the former.
_STANDS_IN = {
    **dict.fromkeys(("lat", "lon"), ("x", "wkt")),
    **dict.fromkeys(("x", "y"), ("lat", "wkt")),
    **dict.fromkeys(("tx", "rx"), ("interfaces",)),
    "interfaces": ("tx", "rx"),
}
RATES = ("capacity", "bandwidth", "bit_rate", "return_bandwidth", "gateway", "download", "upload")

_BRACKETED = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_LAST_WORD = re.compile(r"(.*?)[\s_,-]+(?:in )?([^\s_,-]+)")
_JOINED_RATE = re.compile(r"(.*[a-z])([kmgt]bps)", re.IGNORECASE)  # capacityMbps


class Header(NamedTuple):
    """A row of headings, matched to fields."""

    row: Row
    columns: dict[str, int]
    units: dict[str, str]
    guessed: set[str]  # fields whose names are guesses
    not_rates: list[str]  # headings in MHz or so

    @property
    def ignored(self) -> dict[int, str]:
        headings = enumerate(map(text_of, self.row.cells))
        return {i: text for i, text in headings if text and i not in self.columns.values()}

    def ignored_rates(self) -> list[str]:
        return [text for text in self.ignored.values() if units.is_rate(_split(text)[1])]


def score(row: Row, vocabulary: Vocabulary) -> int:
    """How many different cells of the row are column names."""
    found = {_split(text_of(cell))[0] for cell in row.cells[:1000]}
    return len(found & _all_names(tuple(vocabulary.values())))


def names_any(heading: str, fields: Iterable[str], vocabulary: Vocabulary = SITES) -> bool:
    return _split(heading)[0] in _all_names(tuple(vocabulary[field] for field in fields))


def bare_name(heading: str) -> str:
    return _split(heading)[0]


@cache
def _all_names(lists: tuple[str, ...]) -> frozenset[str]:
    return frozenset(name for names in lists for name in names.split()) - {"|"}


def match(row: Row, vocabulary: Vocabulary, *, lenient: bool = False) -> Header:
    """Two columns for one field are an error, unless it is ``lenient``."""
    headings = [_split(text_of(cell)) for cell in row.cells]
    header = Header(row, {}, {}, set(), [])
    for rank in range(4):
        for field, names in vocabulary.items():
            wanted = [*names.split("|"), "", "", ""][rank].split()
            taken = header.columns.values()
            found = [i for i, (name, _) in enumerate(headings) if name in wanted and i not in taken]
            if field in header.columns:
                continue
            if field in RATES:
                found = _rates_among(found, headings, header)
            elif field in MARKS:  # "Required (Mbps)" is an amount
                found = [i for i in found if not units.is_unit(headings[i][1])]
            is_a_name = field in ("id", "name") or (rank == 2 and field in _ENDS)
            if len(found) > 1 and not (lenient or (rank and is_a_name)):
                if rank >= 2:
                    continue
                first, second = (text_of(row(position)) for position in found[:2])
                raise InputError(f"columns {first!r} and {second!r} both give the {field}")
            if found:
                header.columns[field] = min(found, key=lambda i: wanted.index(headings[i][0]))
                header.guessed.update([field] * (rank >= 2))
    header.units.update({field: headings[i][1] for field, i in header.columns.items()})
    _find_rate_by_its_unit(header, headings, vocabulary)
    return header


def keys_by_field(keys: Sequence[str], vocabulary: Vocabulary) -> dict[str, str]:
    return _keys_by_field(tuple(keys), tuple(vocabulary.items()))


@lru_cache(maxsize=1024)  # most features have the same keys
def _keys_by_field(
    keys: tuple[str, ...], vocabulary: tuple[tuple[str, str], ...]
) -> dict[str, str]:
    header = match(Row(0, list(keys), after_gap=False), dict(vocabulary), lenient=True)
    return {name: keys[column] for name, column in header.columns.items()}


def _rates_among(found: list[int], headings: list[tuple[str, str]], header: Header) -> list[int]:
    others = [i for i in found if units.rules_out_a_rate(headings[i][1])]
    header.not_rates.extend(text_of(header.row(i)) for i in others)
    rates = [i for i in found if i not in others]
    maxima = [i for i in rates if headings[i][0].startswith("max")]
    usual = [i for i in rates if headings[i][0] in _USUAL_RATES.split()]
    # A maximum gives way to another rate, but beside "max bitrate", "bitrate" is today's load.
    names = {re.sub("^max(imum)?", "", headings[i][0]) for i in maxima}
    return usual if len(usual) == 1 and headings[usual[0]][0] not in names else maxima or rates


def _find_rate_by_its_unit(
    header: Header, headings: list[tuple[str, str]], vocabulary: Vocabulary
) -> None:
    """A heading that is just "Mbps"; or, beside one in MHz, the only one in such a unit."""
    field = "bandwidth" if "bandwidth" in vocabulary else "capacity"
    name = headings[header.columns[field]][0] if field in header.columns else ""
    is_loose_guess = field in header.guessed and name not in _USUAL_RATES.split()
    if (name and not is_loose_guess) or field not in vocabulary:
        return
    rates = {i: text for i, text in header.ignored.items() if units.is_rate(text)}
    if not rates and header.not_rates:
        rates = {i: headings[i][1] for i in header.ignored if units.is_rate(headings[i][1])}
    if len(rates) == 1:
        header.columns[field], header.units[field] = rates.popitem()
        header.guessed.discard(field)
        header.guessed.update([field] * bool(header.not_rates))


def refuse_typos(header: Header, vocabulary: Vocabulary) -> None:
    """A column such as 'interfces' must not be passed over like one of notes."""
    absent = [
        name
        for field, names in vocabulary.items()
        if field not in ("id", "name")
        and header.columns.keys().isdisjoint((field, *_STANDS_IN.get(field, ())))
        for name in names.partition("|")[0].split()
        if len(name) > 4
    ]
    for heading in list(header.ignored.values())[:100]:
        name, words = _split(heading)[0], re.findall(r"[a-z]+", heading.casefold())
        near = get_close_matches(name, absent, n=1, cutoff=0.85)
        # "Interface IP" spells its word right, and says that it is something else.
        qualified = near and len(words) > 1 and {near[0], near[0].removesuffix("s")} & set(words)
        if near and not (
            qualified
            or name == near[0]
            or name in _WORDS_OF_THEIR_OWN
            or heading in header.not_rates
        ):
            raise InputError(f"unknown column {heading!r} (did you mean {near[0]!r}?)")


@lru_cache(maxsize=4096)
def _split(heading: str) -> tuple[str, str]:
    """A heading's bare name, and its unit: "Range (km)" and "range_km" give range and km."""
    heading, unit = unicodedata.normalize("NFKC", heading[:100]), ""
    if bracketed := _BRACKETED.search(heading):
        heading, unit = _BRACKETED.sub("", heading), bracketed[1].strip().removeprefix("in ")
    elif units.is_unit(heading.partition("/")[2].strip()):
        heading, unit = (part.strip() for part in heading.split("/", 1))
    elif (words := _LAST_WORD.fullmatch(heading)) and (
        units.is_unit(words[2])
        or (words[1].lower().endswith(("cost", "price")) and money.CURRENCY.fullmatch(words[2]))
    ):
        heading, unit = words[1], words[2]
    elif joined := _JOINED_RATE.fullmatch(heading):
        heading, unit = joined.groups()
    return re.sub(r"[\W_]", "", heading).casefold(), unit
