"""One GeoTIFF file of a surface model: where its cells lie, and their heights."""

import math
import os
import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import lru_cache, partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from pyproj import CRS, Transformer
from pyproj.exceptions import ProjError

from optopo.errors import InputError, PlacedError, missing_extra
from optopo.support.geometry import EARTH_RADIUS_KM

Floats: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.intp]
# The heights of the cells in these rows and columns, with NaN where there is no data.
Reader: TypeAlias = Callable[[range, range], NDArray[np.float32]]

WGS84 = CRS.from_epsg(4326)
_TIFF = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_PICTURES = (b"\xff\xd8\xff", b"\x89PNG", b"GIF8")
_GDAL_SETTINGS = {
    # Files beside a GeoTIFF may be of any format, and so refer to further files or to URLs.
    "GDAL_DISABLE_READDIR_ON_OPEN": "EMPTY_DIR",
    "GDAL_PAM_ENABLED": "NO",
    "GTIFF_REPORT_COMPD_CS": "YES",  # the vertical system has the unit of the heights
    "GDAL_CACHEMAX": 400 * 2**20,  # a row of windows, so that a strip is unpacked only once
}
_METRES_IN = {
    r"m|met(re|er)s?": 1.0,
    r"dm|decimet(re|er)s?": 0.1,
    r"cm|centimet(re|er)s?": 0.01,
    r"mm|millimet(re|er)s?": 0.001,
    r"(international)?(ft|foot|feet)": 0.3048,
    r"us(survey)?(ft|foot|feet)|(ft|foot|feet)us": 1200 / 3937,
}
# No land lies beyond these. Files often mark gaps with -9999 or 3.4e38 and do not declare it.
_LOWEST, _HIGHEST = -500, 9000


class Tile:
    """A GeoTIFF with one band of heights. ``doubts`` say what had to be assumed."""

    def __init__(self, path: str) -> None:
        self.path = path
        with self._opened() as file:
            _require_heights(file)
            self.crs = _system_of(file)
            self.rows, self.columns = file.shape
            self._to_cells, self._middle = ~file.transform, file.xy(*np.array(file.shape) // 2)[0]
            unit = _height_unit(file, self.crs)
            self._scale, self._offset = file.scales[0] * (unit or 1), file.offsets[0] * (unit or 1)
            self.crs = self.crs.to_2d()
            self.unit: float = self.crs.axis_info[0].unit_conversion_factor  # in metres or radians
            metres = self.unit * (1000 * EARTH_RADIUS_KM if self.crs.is_geographic else 1)
            self.cell_size: float = max(file.res) * metres
            self.doubts = list(_doubts(file, self.crs, has_unit=bool(unit)))

    def in_cells(self, x: Floats, y: Floats) -> Floats:
        """The columns and rows, with fractions, of points in the tile's coordinate system."""
        with np.errstate(invalid="ignore"):  # a point that the projection cannot place is infinite
            if self.crs.is_geographic:  # some files count longitudes from 0 to 360
                turn = math.tau / self.unit
                x = x - turn * np.round((x - self._middle) / turn)
            a, b, c, d, e, f = self._to_cells[:6]
            return np.round([a * x + b * y + c, d * x + e * y + f], 7)

    @contextmanager
    def reader(self) -> Iterator[Reader]:
        """The file is open only meanwhile, since a model may have thousands of tiles."""
        with self._opened() as file:
            yield partial(self._heights, file)

    def _heights(self, file: Any, rows: range, columns: range) -> NDArray[np.float32]:
        window = (rows.start, rows.stop), (columns.start, columns.stop)
        values, *alpha = file.read(window=window)
        # GDAL's mask heeds only one kind of mark, and no alpha band of floats or signed integers.
        is_void = file.read_masks(1, window=window) == 0
        for band in alpha:
            is_void |= band == 0
        with np.errstate(over="ignore", invalid="ignore"):
            if file.nodata is not None:
                is_void |= values == file.nodata
            heights: NDArray[np.float32] = values.astype(np.float32)
            heights *= self._scale
            heights += self._offset
        heights[is_void | (heights < _LOWEST) | (heights > _HIGHEST)] = np.nan
        return heights

    @contextmanager
    def _opened(self) -> Iterator[Any]:
        if find_spec("rasterio") is None:
            raise PlacedError(str(missing_extra("reading a surface model", "terrain")))
        import rasterio
        from rasterio.errors import NotGeoreferencedWarning, RasterioError

        try:
            _require_local_tiff(self.path)
            with rasterio.Env(**_GDAL_SETTINGS), warnings.catch_warnings():
                warnings.simplefilter("ignore", NotGeoreferencedWarning)
                # An absolute path cannot be mistaken for a URL or one of GDAL's prefixes.
                with rasterio.open(os.path.realpath(self.path), driver="GTiff") as file:
                    yield file
        except InputError as error:
            raise PlacedError(f"{self.path}: {error}") from None
        except (RasterioError, UnicodeError) as error:
            cause = " ".join(str(error.__cause__ or error).split())
            raise PlacedError(f"{self.path}: the file is damaged or cut short ({cause})") from None
        except OSError as error:
            raise PlacedError(f"{self.path}: cannot read: {error.strerror or error}") from None


def _require_local_tiff(path: str) -> None:
    if os.path.isdir(path):  # noqa: PTH112
        raise InputError("this is a folder: name each GeoTIFF file in it")
    if not os.path.isfile(path):  # noqa: PTH113
        is_remote = re.match(r"\w[\w+]+:/|/vsi", path)
        raise InputError("only local files are read: download it" if is_remote else "no such file")
    with Path(path).open("rb") as file:
        start = file.read(4)
    if start.startswith(_PICTURES):
        raise InputError("this is a photograph or another picture, not a GeoTIFF of heights")
    if start not in _TIFF:
        raise InputError("this is not a GeoTIFF file: convert it, as with gdal_translate")


def _require_heights(file: Any) -> None:
    bands = [colour.name for colour in file.colorinterp if colour.name != "alpha"]
    if {"red", "palette"} & set(bands) or (len(bands) > 2 and file.dtypes[0] == "uint8"):
        raise InputError("this is a photograph or a map in colour, not a surface model of heights")
    if len(bands) != 1:
        raise InputError(f"it has {len(bands)} bands, but a surface model has one, of heights")
    if "complex" in file.dtypes[0]:
        raise InputError("its values are complex numbers, not heights")


def _system_of(file: Any) -> CRS:
    crs = CRS.from_wkt(file.crs.to_wkt(version="WKT2_2019")) if file.crs else None
    advice = "Files beside it, such as .prj or .tfw, are not read: export it as a GeoTIFF"
    if not crs or not (crs.is_projected or crs.is_geographic):
        raise InputError(f"it has no coordinate system. {advice} that has one")
    if file.transform.is_identity or file.transform.is_degenerate:
        raise InputError(f"it does not say where its cells lie. {advice} that does")
    return crs


def _doubts(file: Any, crs: CRS, *, has_unit: bool) -> Iterator[str]:
    grid = crs.axis_info[0]
    if not has_unit and file.dtypes[0] == "uint8" and file.scales[0] == 1:
        yield "its values of 0 to 255 were taken as metres, but may be shades of grey"
    elif not has_unit and crs.is_projected and grid.unit_conversion_factor != 1:
        yield (
            "its heights have no unit and were taken as metres, although its grid is in "
            f"{grid.unit_name}. For feet, set the band's unit to ft"
        )
    if not _has_known_datum(crs):
        yield (
            "its coordinate system has no known datum, so a latitude and longitude may land "
            "hundreds of metres off. Give the file its EPSG code"
        )


@lru_cache(maxsize=16)
def _has_known_datum(crs: CRS) -> bool:
    """Those on the ellipsoids of GPS agree within a few metres, and so need not be known."""
    try:
        if crs.ellipsoid and crs.ellipsoid.semi_major_metre != 6_378_137:
            Transformer.from_crs(WGS84, crs, allow_ballpark=False)
    except ProjError:
        return False
    return True


def _height_unit(file: Any, crs: CRS) -> float | None:
    """In metres, if the band, its tags or the coordinate system state it."""
    tags = (text for key, text in file.tags(1).items() if key.lower() in ("unit", "units"))
    stated = file.units[0] or next(tags, "")
    plain = re.sub(r"[\W_]", "", stated).lower()
    for names, metres in _METRES_IN.items():
        if re.fullmatch(names, plain):
            return metres
    for axis in crs.axis_info[2:]:
        return float(axis.unit_conversion_factor)
    if plain not in ("", "unknown", "unspecified", "none"):
        raise InputError(
            f"its values are in {stated[:40]!r}, but heights must be in metres or feet"
        )
    return None
