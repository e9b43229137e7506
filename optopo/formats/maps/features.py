"""A map's features, and their properties as the rows of a table."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field

from optopo.formats.maps.crs import System
from optopo.formats.remarks import listed
from optopo.formats.tables import columns
from optopo.formats.tables.columns import keys_by_field
from optopo.formats.tables.grid import Cell, Grid, Row, text_of
from optopo.support import geometry, limits
from optopo.support.geometry import Point
from optopo.support.wording import counted

Properties = dict[str, Cell]

# What a GIS adds to each copy of a feature, and which therefore tells no two apart.
BOOKKEEPING = re.compile(
    r"(ogc_)?[fog]id|objectid.*|layer.*|folder.*|path|style.*|stroke.*|colou?r|visibility|shape_.*",
    re.IGNORECASE,
)


class Presumed(str):
    """A value that gives way to any other, as a candidate's folder does to an existing link's."""


@dataclass(eq=False)
class Feature:
    """One thing on a map, with its properties. Coordinates have x or the longitude first."""

    place: str  # where the file has it
    properties: Properties
    points: list[Point] = field(default_factory=list)
    lines: list[list[Point]] = field(default_factory=list)
    has_other_shape: bool = False

    def text(self, key: str | None) -> str:
        return text_of(self.properties.get(key, "")) if key else ""

    def keys(self, vocabulary: columns.Vocabulary) -> dict[str, str]:
        """For each field that this feature fills in, its key."""
        return keys_by_field([key for key in self.properties if self.text(key)], vocabulary)

    def ends(self) -> list[str]:
        keys = self.keys(columns.OBSCURED)
        return [self.text(keys[end]) for end in columns.OBSCURED if end in keys]

    def is_link_by_name(self) -> bool:
        return not (self.points or self.has_other_shape) and len(self.ends()) == 2

    def name(self) -> str:
        keys = self.keys(columns.SITES)
        return self.text(keys.get("name") or keys.get("id"))

    def label(self) -> str:
        return self.name() or " to ".join(self.ends()) or self.place


@dataclass
class Map:
    """The content of a KML or GeoJSON file."""

    kind: str
    coordinates: str = "geographic"
    system: System | None = None  # if the map is projected
    features: list[Feature] = field(default_factory=list)
    names: dict[str, str] = field(default_factory=dict)  # the sites' names by their other ids


def all_keys(features: Iterable[Feature]) -> list[str]:
    """Each in its first spelling, to which the features' own are changed."""
    spelling: dict[str, str] = {}
    for feature in features:
        for key in list(feature.properties):
            if (first := spelling.setdefault(key.casefold(), key)) != key:
                feature.properties.setdefault(first, feature.properties.pop(key))
    return list(spelling.values())


def merge(kept: Feature, repeat: Feature, keys: Iterable[str]) -> str | None:
    """Fill the blanks of ``kept``, unless the two differ under one of ``keys``: return that."""
    for key in keys:
        one, other = _stated(kept, key), _stated(repeat, key)
        if one and other and _plain(one) != _plain(other):
            return key
    kept.properties = kept.properties | {
        key: cell for key, cell in repeat.properties.items() if not _stated(kept, key)
    }
    return None


def _stated(feature: Feature, key: str) -> str:
    return "" if isinstance(feature.properties.get(key), Presumed) else feature.text(key)


def _plain(text: str) -> str:
    return re.sub(r"(?<=\d)\.0+$", "", text).casefold()


def spot(point: Point) -> Point:
    """The same for points about a metre apart, and on both sides of the antimeridian."""
    return 180 if point[0] == -180 else round(point[0], 5), round(point[1], 5)


def in_space(points: Iterable[Point], *, geographic: bool) -> list[tuple[float, ...]]:
    return [geometry.in_space((y, x)) if geographic else (x, y) for x, y in points]


def on_earth(points: Iterable[Point]) -> bool:
    return all(abs(x) <= 360 and abs(y) <= 90 for x, y in points)


def tell(features: Sequence[Feature], noun: str, why: str, say: Callable[[str], None]) -> None:
    """Name what is not used."""
    if features := list(dict.fromkeys(features)):
        names = listed([feature.label() for feature in features])
        what = f"{counted(len(features), noun)} {why}"
        say(f"ignored {what}, the first at {features[0].place}: {names}")


def grid(first: list[Cell], keys: list[str], rows: Sequence[tuple[Feature, list[Cell]]]) -> Grid:
    limits.check_pieces("properties", len(rows) * len(keys))
    filled = (
        Row(number, cells + [feature.properties.get(key, "") for key in keys], after_gap=False)
        for number, (feature, cells) in enumerate(rows, start=1)
    )
    header = Row(0, [*first, *keys], after_gap=False)
    return Grid([header, *filled], is_plain=True, places=[feature.place for feature, _ in rows])
