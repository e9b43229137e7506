"""GeoJSON (RFC 7946), and the ``crs`` member that older writers still add."""

import re
import reprlib
from collections.abc import Mapping
from typing import Any

from optopo.errors import InputError, located
from optopo.formats.maps.features import Feature, Map
from optopo.formats.tables.grid import Cell, Numeric, tidy
from optopo.support.geometry import Point
from optopo.support.validation import array, finite

# WGS 84, and the European and American datums that differ from it by a metre or so.
_IN_DEGREES = re.compile(r"CRS:?84|EPSG\D*(4326|4258|4269|4979)\b", re.IGNORECASE)


def parse(document: Mapping[str, Any]) -> Map:
    projected = document.get("crs") and not _IN_DEGREES.search(str(document["crs"]))
    drawn = Map("GeoJSON map", "feature", "planar" if projected else "geographic")
    many = document["type"] == "FeatureCollection"
    for number, feature in enumerate(
        array(document.get("features"), "features") if many else [document], 1
    ):
        with located(f"feature {number}"):
            if not isinstance(feature, dict) or not isinstance(
                feature.get("properties") or {}, dict
            ):
                raise InputError("expected an object with a geometry and properties")
            properties = {
                key: _cell(value) for key, value in (feature.get("properties") or {}).items()
            }
            if "id" in feature and not {"id", "name"} & set(map(str.lower, properties)):
                properties["id"] = _cell(feature["id"])
            _add(feature.get("geometry"), Feature(number, [], properties), drawn)
    return drawn


def _add(shape: Any, feature: Feature, drawn: Map) -> None:
    kind = shape.get("type") if isinstance(shape, dict) else None
    if kind == "GeometryCollection":
        for part in array(shape.get("geometries"), "geometries"):
            _add(part, feature, drawn)
    elif kind in ("Point", "MultiPoint"):
        given = array(shape.get("coordinates"), "coordinates")
        for position in filter(None, [given] if kind == "Point" else given):
            drawn.points.append(feature._replace(points=[_point(position)]))
    elif kind in ("LineString", "MultiLineString"):
        given = array(shape.get("coordinates"), "coordinates")
        for line in filter(None, [given] if kind == "LineString" else given):
            drawn.lines.append(feature._replace(points=[*map(_point, array(line, "a line"))]))
    else:
        drawn.other_shapes += 1


def _point(position: Any) -> Point:
    if not isinstance(position, list) or len(position) < 2:
        raise InputError(f"a position must be [longitude, latitude], not {reprlib.repr(position)}")
    return finite(position[0], "the longitude"), finite(position[1], "the latitude")


def _cell(value: Any) -> Cell:
    if isinstance(value, bool | str):
        return tidy(str(value))
    is_number = isinstance(value, int | float) and value == value  # NaN is missing
    return Numeric(value, str(value).removesuffix(".0")) if is_number else ""
