"""Distances, directions and who is in range of whom, on a plane or on the Earth."""

import math
from collections.abc import Sequence
from functools import cache
from typing import Any

from optopo.errors import InputError

# (x, y), or (lat, lon) in degrees where a function is told that it is geographic.
Point = tuple[float, float]

EARTH_RADIUS_KM = 6371.0088  # the mean radius
# Up to here, comparing all pairs of points is quicker than loading SciPy's index.
_MOST_WITHOUT_AN_INDEX = 600

KILOMETRES = {"m": 0.001, "km": 1.0, "ft": 0.0003048, "mi": 1.609344}

# A site exactly at the range, as typed, must not be lost to binary rounding.
_RANGE_SLACK = 1 + 1e-9


def position(node: Any, *, geographic: bool) -> Point | None:
    """A thing's (lat, lon) or (x, y), or ``None`` if it has no such coordinates."""
    first, second = (node.lat, node.lon) if geographic else (node.x, node.y)
    return None if first is None or second is None else (first, second)


def distance(start: Point, end: Point, *, geographic: bool) -> float:
    """Great-circle kilometres if ``geographic``, else a straight line in the points' unit.

    >>> distance((0, 0), (3, 4), geographic=False)
    5.0
    >>> round(distance((0, 0), (0, 1), geographic=True), 1)
    111.2
    """
    if not geographic:
        return math.dist(start, end)
    east, north, up = _seen_from(start, end)
    return EARTH_RADIUS_KM * math.atan2(math.hypot(east, north), up)


def in_space(point: Point) -> tuple[float, ...]:
    """A (lat, lon) in kilometres from the Earth's centre, where near points are plainly near."""
    return tuple(EARTH_RADIUS_KM * axis for axis in _on_unit_sphere(point))


def azimuth(start: Point, end: Point, *, geographic: bool) -> float:
    """Where to aim from ``start``: degrees in [0, 360), clockwise from north or the y axis.

    On the Earth it is that of the geodesic on the WGS 84 ellipsoid.

    >>> azimuth((0, 0), (-1, 0), geographic=False)
    270.0
    """
    if geographic:
        degrees: float = _wgs84().inv(start[1], start[0], end[1], end[0])[0]
    else:
        degrees = math.degrees(math.atan2(end[0] - start[0], end[1] - start[1]))
    return (degrees + 360) % 360


@cache
def _wgs84() -> Any:
    from pyproj import Geod

    return Geod(ellps="WGS84")


def pairs_within(
    points: Sequence[Point],
    ranges: float | Sequence[float],
    *,
    geographic: bool,
    mutual: bool = False,
    limit: int | None = None,
) -> list[tuple[int, int]]:
    """The sorted pairs of positions (i, j) such that point j is within point i's range.

    ``ranges`` is one number or one for each point, in the unit of `distance`. With ``mutual``,
    each must reach the other, and the pair is listed once, with i < j. More than ``limit``
    one-way pairs are refused before any is built.

    >>> pairs_within([(0, 0), (3, 4), (50, 0)], [5, 1, 1], geographic=False)
    [(0, 1)]
    """
    import numpy as np

    if len(points) < 2:
        return []
    radii = np.broadcast_to(np.asarray(ranges, dtype=float), len(points))
    if geographic:  # a chord of the unit sphere grows with its arc, so a 3-D index serves
        radii = 2 * np.sin(np.minimum(radii / EARTH_RADIUS_KM, np.pi) / 2)
    places = np.array([_on_unit_sphere(p) for p in points] if geographic else points, dtype=float)
    radii = radii * _RANGE_SLACK + 4 * np.spacing(np.abs(places).max(axis=1))
    if len(points) <= _MOST_WITHOUT_AN_INDEX:
        near = ((places[:, None] - places) ** 2).sum(axis=2) <= radii[:, None] ** 2
        _limit_pairs(int(near.sum()) - len(points), limit)
        reached = [np.flatnonzero(row).tolist() for row in near]
    else:
        from scipy.spatial import KDTree

        tree = KDTree(places)
        counts = tree.query_ball_point(places, radii, return_length=True)
        _limit_pairs(int(counts.sum()) - len(points), limit)
        reached = tree.query_ball_point(places, radii, return_sorted=True)
    pairs = [(i, j) for i, others in enumerate(reached) for j in others if i != j]
    if not mutual:
        return pairs
    backwards = {(j, i) for i, j in pairs if i > j}
    return [pair for pair in pairs if pair in backwards]


def _limit_pairs(found: int, limit: int | None) -> None:
    if limit is not None and found > limit:
        raise InputError(
            f"the range gives {found:,} candidate links, and the limit is {limit:,}: "
            "use a shorter range"
        )


def _on_unit_sphere(point: Point) -> tuple[float, float, float]:
    lat, lon = map(math.radians, point)
    return math.cos(lat) * math.cos(lon), math.cos(lat) * math.sin(lon), math.sin(lat)


def _seen_from(start: Point, end: Point) -> tuple[float, float, float]:
    """``end`` on the unit sphere, along the east, north and up axes at ``start``."""
    outward, east, polar = _on_unit_sphere((end[0], end[1] - start[1]))
    sine, cosine = math.sin(math.radians(start[0])), math.cos(math.radians(start[0]))
    return east, cosine * polar - sine * outward, cosine * outward + sine * polar
