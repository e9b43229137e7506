"""The coordinate reference system that a GeoJSON ``crs`` member names."""

import re
import reprlib
from collections.abc import Sequence
from typing import Any

from optopo.errors import InputError, option
from optopo.formats.network import Projection
from optopo.support import geometry
from optopo.support.geometry import KILOMETRES, Point

WGS84 = "EPSG:4326"

# These differ from WGS 84 by a metre or so, and need no pyproj.
_LIKE_WGS84 = re.compile(r"EPSG:(4326|4258|4269|4979)|(.*[:/])?CRS:?84h?|WGS ?84", re.IGNORECASE)
# In a URN, a URL or on its own, with or without the version of the register.
_CODE = re.compile(r"\b(EPSG|ESRI)(?:\.xml|\.io)?[:/# ]*+(?:[\d.]++[:/](?=\d))?(\d++)", re.I)
_NAMING_KEYS = ("name", "code", "urn", "href", "latestWkid", "wkid", "wkt")
# A grid whose distances are this near to the sphere's serves for ranges, as UTM does.
_SCALE_TOLERANCE = 0.01


def name_in(member: Any) -> str:
    """One spelling for each system. A link is never opened: only its address is read."""
    value = member
    if isinstance(member, dict):
        inner = member.get("properties")
        given = member | inner if isinstance(inner, dict) else member
        value = next((given[key] for key in _NAMING_KEYS if given.get(key)), member)
    name = str(value).strip()
    if name.isdigit():
        name = f"EPSG:{name}"
    elif "[" not in name and not name.startswith("+proj") and (code := _CODE.search(name)):
        name = f"{code[1].upper()}:{code[2]}"
    return WGS84 if _LIKE_WGS84.fullmatch(name) else name


class System:
    """A coordinate system. Its coordinates are east first, whatever its own definition says."""

    def __init__(self, name: str) -> None:
        from pyproj import Transformer
        from pyproj.exceptions import ProjError

        try:
            crs = _looked_up(name)
            if not (crs.is_geographic or crs.is_projected):
                raise ProjError(name)
            self._transformer = Transformer.from_crs(crs, WGS84, always_xy=True)
        except (ProjError, ValueError):
            raise InputError(
                f"crs: unknown coordinate system {reprlib.repr(name) if name[80:] else repr(name)}"
                ": export the map in WGS 84, "
                f"or add {option('coordinates', 'planar', 'geographic')}"
            ) from None
        self.name, self.is_projected = name, bool(crs.is_projected)
        self.title = name if crs.name == "unknown" else str(crs.name)
        self._axis = crs.axis_info[0]

    def to_degrees(self, points: Sequence[Point]) -> list[Point]:
        """Longitude and latitude on WGS 84."""
        found = list(self._transformer.itransform(points)) if points else []
        for point, (lon, lat) in zip(points, found, strict=True):
            if not (abs(lon) <= 360 and abs(lat) <= 90):
                raise InputError(f"{list(point)} is no place on Earth in {self.title}")
        return [(round(lon, 9), round(lat, 9)) for lon, lat in found]

    def projection(self, sites: Sequence[Point]) -> Projection:
        km = self._axis.unit_conversion_factor / 1000
        symbols = (symbol for symbol, size in KILOMETRES.items() if abs(size / km - 1) < 1e-4)
        step = 0.1 / km
        here = self.to_degrees(sites)
        scales = (
            geometry.distance((a[1], a[0]), (b[1], b[0]), geographic=True) / 0.1
            for dx, dy in ((step, 0), (0, step))
            for a, b in zip(
                here, self.to_degrees([(x + dx, y + dy) for x, y in sites]), strict=True
            )
        )
        true_to_scale = all(abs(scale - 1) <= _SCALE_TOLERANCE for scale in scales)
        return Projection(self.name, next(symbols, self._axis.unit_name), km, true_to_scale)


def _looked_up(name: str) -> Any:
    from pyproj import CRS
    from pyproj.exceptions import CRSError

    if re.search(r"init\s*=|grids\s*=(?!@null)|PARAMETERFILE", name, re.IGNORECASE):
        raise CRSError(name)  # these would have PROJ open a file
    try:
        crs = CRS.from_user_input(name)
    except CRSError:
        if not name.startswith("EPSG:"):
            raise
        return CRS.from_user_input(name.replace("EPSG", "ESRI"))  # Esri's codes are often so named
    # PROJ takes any other text for a part of some system's title.
    if not re.search(r"[:\[=]", name) and crs.name.casefold() != name.casefold():
        raise CRSError(name)
    return crs
