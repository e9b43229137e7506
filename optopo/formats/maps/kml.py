"""KML, and KMZ, which is KML in a zip archive."""

import posixpath
import re
import zipfile
from urllib.parse import unquote
from xml.etree.ElementTree import Element, tostring

from optopo.errors import InputError, located
from optopo.formats.maps import description
from optopo.formats.maps.features import Feature, Map, Presumed
from optopo.formats.network import Network
from optopo.formats.remarks import listed
from optopo.formats.tables import columns
from optopo.formats.tables.grid import Cell, tidy
from optopo.formats.text import flags, xmltext
from optopo.formats.text.decoding import decode
from optopo.formats.text.numerals import number
from optopo.support import limits
from optopo.support.geometry import Point

_OTHER_SHAPES = ("Polygon", "LinearRing", "Model", "Track")
_OVERLAYS = ("GroundOverlay", "PhotoOverlay", "ScreenOverlay")
# Terragraph Planner draws where the traffic arises with points and lines of their own.
_DEMAND_LAYERS = ("Demand Sites", "Demand Connections")
_OF_BOTH, _OF_LINKS = {"network"}, {"link", "links", "backhaul"}  # beside a folder's status
_STATUSES = (*flags.EXISTING, *flags.PLANNED, *flags.UNAVAILABLE)
_LINK_FLAGS = dict.fromkeys(flags.OBSCURED, "obscured") | {"ethernet": "wired", "wired": "wired"}
_NO_CANDIDATES = {*_LINK_FLAGS, *flags.UNAVAILABLE, "fibre", "fiber"}


def files_in(archive: zipfile.ZipFile) -> list[str]:
    """A KMZ's .kml files, with the main one first: doc.kml, or else one outside any folder."""
    names = [
        name
        for name in archive.namelist()
        if name.lower().endswith(".kml") and not posixpath.basename(name).startswith("._")
    ]
    return sorted(names, key=lambda name: ("/" in name, name.lower() != "doc.kml"))


def parse(root: Element, network: Network) -> Map:
    drawn = Map("KML map")
    _warn_of_links(_add(root, "", drawn, network), network)
    return drawn


def parse_archive(archive: zipfile.ZipFile, network: Network, encoding: str | None) -> Map:
    """The main file and, once each, the layers that it leads to. Nothing outside is opened."""
    drawn, tags, outside = Map("KML map"), 0, []
    main, *others = files_in(archive)
    unread, layers = {_path("", name): name for name in others}, [main]
    known = {_path("", main), *unread}
    for name in layers:
        with located(layer := "" if name == main else name):
            text = decode(archive.read(name), network.notes, encoding)
            limits.check_pieces("XML tags", tags := tags + text.count("<"))
            addresses = _add(xmltext.parse(text), layer, drawn, network)
        for address in addresses:
            paths = (_path(posixpath.dirname(name), form) for form in (address, unquote(address)))
            if (path := next(filter(known.__contains__, paths), None)) is None:
                outside.append(address)
            elif path in unread:
                layers.append(unread.pop(path))
    _warn_of_links(outside, network)
    if unread:
        network.warn(f"ignored {listed(list(unread.values()))}, to which {main!r} does not lead")
    if tables := [name for name in archive.namelist() if name.lower().endswith(".csv")]:
        network.warn(f"read the map, and ignored {listed(tables)} beside it")
    return drawn


def _path(folder: str, address: str) -> str:
    return posixpath.normpath(posixpath.join(folder, address.replace("\\", "/")))


def _warn_of_links(addresses: list[str], network: Network) -> None:
    if addresses:
        network.why_no["sites"] = (
            f"the map refers to other files, which are not read: {listed(addresses)}. "
            "Save its contents instead"
        )
        network.warn(network.why_no["sites"])


def _add(root: Element, layer: str, drawn: Map, network: Network) -> list[str]:
    """Returns the addresses of the files that this one refers to."""
    keys = (data.get("name", "") for tag in ("Data", "SimpleData") for data in root.iter(tag))
    own_keys = columns.keys_by_field(list(dict.fromkeys(keys)), columns.LINKS)
    for placemark, implied in _placemarks(root, network).items():
        with xmltext.at(placemark):
            place = f"{layer}: " * bool(layer) + f"line {placemark.attrib['_line']}"
            lines, points = (
                [corners for shape in placemark.iter(tag) if (corners := _corners(shape))]
                for tag in ("LineString", "Point")
            )
            properties = _properties(placemark, drawn, network)
            for field, word in implied.items():
                if field not in columns.keys_by_field(list(properties), columns.LINKS):
                    properties[own_keys.get(field, field)] = word
            feature = Feature(place, properties, [first for first, *_ in points])
            feature.lines = [corners for corners in lines if len(set(corners)) > 1]  # not a mast
            feature.has_other_shape = any(shape.tag in _OTHER_SHAPES for shape in placemark.iter())
            drawn.features.append(feature)
    network.count("image", "ignored", sum(element.tag in _OVERLAYS for element in root.iter()))
    return [link.findtext("*/href", "").strip() for link in root.iter("NetworkLink")]


def _placemarks(root: Element, network: Network) -> dict[Element, dict[str, str]]:
    """Each with the columns that its folders fill in, such as "EXISTING" or "Blocked links"."""
    found: dict[Element, dict[str, str]] = {mark: {} for mark in root.iter("Placemark")}
    for folder in root.iter("Folder"):
        words = re.findall(r"[^\W_]+", (title := folder.findtext("name", "")).lower())
        of_sites, of_links = (
            " ".join(word for word in dict.fromkeys(words) if word not in kind | _OF_BOTH)
            for kind in ({"sites"}, _OF_LINKS)
        )
        for mark in filter(found.__contains__, folder.iter("Placemark")):
            is_line = mark.find(".//LineString") is not None
            if (said := of_links if is_line else of_sites) in _STATUSES:
                found[mark]["status"] = Presumed(said) if said in flags.PLANNED else said
            elif is_line and said in _LINK_FLAGS:
                found[mark][_LINK_FLAGS[said]] = "yes"
                network.note(f"took the lines in the folder {title!r} as {_LINK_FLAGS[said]}")
            elif is_line and not _NO_CANDIDATES.isdisjoint(words):
                network.warn(
                    f"the name of the folder {title!r} was ignored: if its lines are no "
                    "candidates, call it just 'Blocked', 'Unavailable' or 'Wired'"
                )
        for name in _DEMAND_LAYERS if "demand" in words else ():
            for mark in folder.iterfind(f"Folder[name='{name}']/Placemark"):
                network.warn(f"ignored the folder {name!r}, which holds no sites or links")
                del found[mark]
    return found


def _properties(placemark: Element, drawn: Map, network: Network) -> dict[str, Cell]:
    """The name wins over the extended data, and those over a table in the description."""
    values = {data.get("name", ""): data.findtext("value", "") for data in placemark.iter("Data")}
    values |= {data.get("name", ""): data.text or "" for data in placemark.iter("SimpleData")}
    if name := placemark.findtext("name", "").strip():
        values = {key: text for key, text in values.items() if key.lower() != "name"}
        values["name"] = name
    html = placemark.findtext("description", "")
    html += "".join(tostring(part, "unicode") for part in placemark.iterfind("description/*"))
    stated = set(map(columns.bare_name, values))
    for key, text in description.attributes(html).items():
        is_alias = name and columns.names_any(key, ("id", "name"))
        if is_alias and text != name:
            if placemark.find(".//Point") is not None:  # lines may use it; the name stays the id
                drawn.names.setdefault(text, tidy(name))
            values[f"{key} in the description"] = text
        elif not is_alias and columns.bare_name(key) not in stated:
            values[key] = text
    stated = set(map(columns.bare_name, values))
    for key in description.limits_in(html):
        if columns.bare_name(key) not in stated:
            network.warn(
                f"ignored {key!r} in a description: only a table of names and values is read there"
            )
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
