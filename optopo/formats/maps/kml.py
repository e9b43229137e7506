"""KML, and KMZ, which is KML in a zip archive."""

import re
import zipfile
from xml.etree.ElementTree import Element

from optopo.errors import InputError
from optopo.formats.maps.features import Feature, Map
from optopo.formats.network import Network
from optopo.formats.tables.grid import Cell, tidy
from optopo.formats.text.numerals import number
from optopo.formats.text.xmltext import at
from optopo.support.geometry import Point


def main_file(archive: zipfile.ZipFile) -> str | None:
    """The name of a KMZ's map: its first .kml, preferring one outside any folder."""
    names = [name for name in archive.namelist() if name.lower().endswith(".kml")]
    return min(names, key=lambda name: "/" in name, default=None)


def parse(root: Element, network: Network) -> Map:
    drawn = Map("KML map", "line")
    if root.find(".//NetworkLink") is not None:
        network.warn("the map refers to other files, which are not read: save its contents instead")
    for placemark in root.iter("Placemark"):
        with at(placemark):
            feature = Feature(int(placemark.attrib["_line"]), [], _properties(placemark))
            lines, points = (
                [corners for shape in placemark.iter(tag) if (corners := _corners(shape))]
                for tag in ("LineString", "Point")
            )
            lines = [corners for corners in lines if len(set(corners)) > 1]  # not a mast
            # A point that comes with a line only carries its label.
            (drawn.lines if lines else drawn.points).extend(
                feature._replace(points=corners) for corners in lines or points
            )
            drawn.other_shapes += not (lines or points)
    return drawn


def _properties(placemark: Element) -> dict[str, Cell]:
    values = {data.get("name", ""): data.findtext("value", "") for data in placemark.iter("Data")}
    values |= {data.get("name", ""): data.text or "" for data in placemark.iter("SimpleData")}
    if name := placemark.findtext("name", "").strip():
        values = {key: text for key, text in values.items() if key.lower() != "name"} | {
            "name": name
        }
    return {key: tidy(text) for key, text in values.items()}


def _corners(shape: Element) -> list[Point]:
    corners = []
    for position in re.sub(r"(?<!\s)\s*+,\s*+", ",", shape.findtext("coordinates", "")).split():
        parts = position.split(",")
        if len(parts) not in (2, 3):
            raise InputError(f"coordinates must be longitude,latitude, not {position[:40]!r}")
        lon, lat = number(parts[0], "the longitude"), number(parts[1], "the latitude")
        if abs(lat) > 90 or abs(lon) > 360:
            raise InputError(f"{position[:40]!r} is no place on Earth: the longitude comes first")
        corners.append((lon, lat))
    return corners
