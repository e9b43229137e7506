"""A surface model of one or more tiles: its height at sites, and its cells between them."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from pyproj import CRS, Geod, Transformer
from pyproj.exceptions import ProjError

from optopo.errors import PlacedError
from optopo.terrain.geotiff import WGS84, Floats, Indices, Tile
from optopo.terrain.traversal import Cells, Lines, cells_under, ranks

_ELLIPSOID = Geod(ellps="WGS84")
# A beam is curved on a map, but over this many metres it strays only by centimetres.
_STRAIGHT = 1000


class Points(NamedTuple):
    """Places in a coordinate system, east first."""

    x: Floats
    y: Floats
    crs: CRS

    def only(self, which: Indices) -> "Points":
        return Points(self.x[which], self.y[which], self.crs)

    def in_system(self, crs: CRS) -> tuple[Floats, Floats]:
        if crs == self.crs:
            return self.x, self.y
        x, y = _transformer(self.crs, crs).transform(self.x.tolist(), self.y.tolist())
        return np.array(x), np.array(y)


class Paths:
    """The ways from each start to its end, as straight legs. ``lengths`` are on the ellipsoid."""

    def __init__(self, starts: Points, ends: Points) -> None:
        lon, lat, *other = (axis.tolist() for p in (starts, ends) for axis in p.in_system(WGS84))
        azimuths, _, self.lengths = map(np.array, _ELLIPSOID.inv(lon, lat, *other))
        legs = (self.lengths // _STRAIGHT + 1).astype(np.intp)
        self._beam, rank = ranks(legs + 1)
        self._share = rank / legs[self._beam]
        self._leg_starts = np.flatnonzero(self._share < 1)
        first, last = starts.only(self._beam), ends.only(self._beam)
        if starts.crs.is_geographic:
            along = self._share * self.lengths[self._beam]
            x, y, _ = _ELLIPSOID.fwd(first.x, first.y, azimuths[self._beam], along)
        else:
            x, y = (a + self._share * (b - a) for a, b in zip(first[:2], last[:2], strict=True))
        self.corners = Points(x, y, starts.crs)

    def lines(self, cells: Floats) -> Lines:
        """From the columns and rows of the ``corners``."""
        points, starts = np.vstack([cells, self._share]), self._leg_starts
        return Lines(self._beam[starts], points[:, starts], points[:, starts + 1])


class Surface:
    """Where tiles overlap, the higher counts."""

    def __init__(self, files: Sequence[str]) -> None:
        self.tiles = [Tile(file) for file in dict.fromkeys(files)]
        self.cell_size = min(tile.cell_size for tile in self.tiles)
        # Each with the first file that it concerns, since the tiles of a model are alike.
        self.doubts = {doubt: tile.path for tile in self.tiles[::-1] for doubt in tile.doubts}

    def heights_at(self, points: Points) -> tuple[Floats, np.ndarray]:
        """The heights, which are NaN where unknown, and whether each point is on any tile."""
        heights, covered = np.full(len(points.x), np.nan), np.zeros(len(points.x), bool)
        for tile, (columns, rows) in self._located(points):
            inside = (columns >= 0) & (columns < tile.columns) & (rows >= 0) & (rows < tile.rows)
            if not inside.any():
                continue
            covered |= inside
            with tile.reader() as read:
                for point in sorted(np.flatnonzero(inside), key=lambda point: rows[point]):
                    row, column = int(rows[point]), int(columns[point])
                    found = read(range(row, row + 1), range(column, column + 1))
                    heights[point] = np.fmax(heights[point], found[0, 0])
        return heights, covered

    def cells_under(self, paths: Paths) -> Iterator[Cells]:
        for tile, corners in self._located(paths.corners):
            lines = paths.lines(corners)
            # A leg that the map tears apart, as at the antimeridian, would cross all of it.
            with np.errstate(invalid="ignore"):
                cells = np.hypot(*(lines.end - lines.start)[:2])
            lines = lines.only(cells * tile.cell_size < 1000 * _STRAIGHT)
            with tile.reader() as read:
                yield from cells_under(lines, tile.rows, tile.columns, read)

    def _located(self, points: Points) -> Iterator[tuple[Tile, Floats]]:
        by_system = defaultdict(list)
        for tile in self.tiles:
            by_system[tile.crs].append(tile)
        for crs, tiles in by_system.items():
            try:
                x, y = points.in_system(crs)
            except ProjError:
                raise PlacedError(
                    f"{tiles[0].path}: places on Earth cannot be converted to its coordinate "
                    f"system, {crs.name}"
                ) from None
            yield from ((tile, tile.in_cells(x, y)) for tile in tiles)


@lru_cache(maxsize=16)
def _transformer(source: CRS, target: CRS) -> Transformer:
    return Transformer.from_crs(source, target, always_xy=True)
