"""Whether beams clear a surface, by how much, and how much higher their ends would have to be."""

import math
from typing import NamedTuple

import numpy as np

from optopo.support.geometry import EARTH_RADIUS_KM
from optopo.terrain.geotiff import Floats, Indices
from optopo.terrain.surface import Paths, Points, Surface
from optopo.terrain.traversal import Cells

# Air bends light towards the ground with this share of the Earth's curvature (Gauss's value).
REFRACTION = 0.13
EFFECTIVE_RADIUS = 1000 * EARTH_RADIUS_KM / (1 - REFRACTION)
# Within the longer of these of either end, a beam need only miss the surface.
_END_METRES, _END_CELLS = 10, 2
_HAIR = 1e-6  # metres that are only rounding


class Masts(NamedTuple):
    """The sites' places, the surface's height at each, and the beams' height above that."""

    places: Points
    feet: Floats
    heights: Floats


class Beams:
    """The beams between some pairs of masts, which must keep ``clearance`` from the surface."""

    def __init__(self, surface: Surface, masts: Masts, pairs: Indices, clearance: float) -> None:
        self.surface, self.clearance, ends = surface, clearance, pairs.T
        self.paths = Paths(masts.places.only(ends[0]), masts.places.only(ends[1]))
        self.masts, self.tops = masts.heights[ends], (masts.feet + masts.heights)[ends]
        self.end_zone = max(_END_METRES, _END_CELLS * surface.cell_size)
        self._sag = self.paths.lengths**2 / (2 * EFFECTIVE_RADIUS)
        self._slope = self.tops[1] - self.tops[0] - self._sag

    def altitude(self, beam: Indices | int, share: Floats) -> Floats:
        """At distances a and b from its ends, a beam is ab / 2R lower than on a flat Earth."""
        rise = share * (self._slope[beam] + share * self._sag[beam])
        return np.asarray(self.tops[0][beam] + rise)

    def gaps(self, cells: Cells) -> tuple[Floats, Floats]:
        """The beam's height above each cell where it enters and leaves; NaN if that is unknown.

        The cells on which the masts stand are no obstacles.
        """
        is_own = (cells.enters < 1e-9) | (cells.leaves > 1 - 1e-9)
        height = np.where(is_own, np.nan, cells.height)
        return (
            self.altitude(cells.beam, cells.enters) - height,
            self.altitude(cells.beam, cells.leaves) - height,
        )

    def is_near_an_end(self, cells: Cells) -> np.ndarray:
        share = 0.5 - np.abs(cells.enters + cells.leaves - 1) / 2
        return np.asarray(share * self.paths.lengths[cells.beam] < self.end_zone)


class Survey:
    """What the surface means for each of the beams."""

    def __init__(self, beams: Beams) -> None:
        self.beams, count = beams, len(beams.paths.lengths)
        self._least = np.full((2, count), np.nan)  # away from the ends, and near them
        self._rises = np.zeros((2, count))  # of either mast alone, to clear every cell
        known = [np.empty((3, 0))]
        for cells in beams.surface.cells_under(beams.paths):
            if len(cells.beam):
                self._measure(cells)
                known.append(_known_stretches(cells))
        self.blocked = self._rises[0] > 0
        self.unknown = _uncovered(np.hstack(known), count) * beams.paths.lengths

    def clearance(self, beam: int) -> float | None:
        """The least, to the centimetre below. Near the ends, only a hit counts."""
        away, near = self._least[:, beam].tolist()
        least = near if math.isnan(away) or near < min(away, -_HAIR) else away
        return None if math.isnan(least) else math.floor(100 * (least + _HAIR)) / 100

    def mast_needed(self, beam: int, end: int) -> float:
        """The height at one end that clears the beam, to the decimetre above."""
        height = float(self.beams.masts[end, beam] + self._rises[end, beam])
        return math.ceil(10 * (height - _HAIR)) / 10

    def _measure(self, cells: Cells) -> None:
        gaps, is_near = self.beams.gaps(cells), self.beams.is_near_an_end(cells)
        least = np.minimum(*gaps)
        firsts = _run_starts(cells.beam, is_near)
        where = is_near[firsts].astype(np.intp), cells.beam[firsts]
        np.fmin.at(self._least, where, np.fmin.reduceat(least, firsts))

        wanted = self.beams.clearance * ~is_near
        short = np.flatnonzero(least < wanted - _HAIR)
        for gap, share in zip(gaps, (cells.enters[short], cells.leaves[short]), strict=True):
            lack = wanted[short] - gap[short]
            np.maximum.at(self._rises[0], cells.beam[short], lack / (1 - share))
            np.maximum.at(self._rises[1], cells.beam[short], lack / share)


class Profile:
    """The cells under the first of the beams, in order, and the one that comes closest."""

    def __init__(self, beams: Beams) -> None:
        none = Cells(np.empty(0, np.intp), *np.empty((3, 0)))
        parts = zip(none, *beams.surface.cells_under(beams.paths), strict=True)
        found = Cells(*map(np.concatenate, parts))
        order = np.argsort(found.enters)
        self.cells = cells = Cells(*(part[order[found.beam[order] == 0]] for part in found))
        self.beams, self.length = beams, float(beams.paths.lengths[0])
        gaps, is_near = np.array(beams.gaps(cells)), beams.is_near_an_end(cells)
        if not np.isnan(gaps[:, ~is_near]).all():  # as in `Survey.clearance`
            gaps[is_near & (gaps >= -_HAIR)] = np.nan
        # Its distance from the start, and its height.
        self.obstacle: tuple[float, float] | None = None
        if not np.isnan(gaps).all():
            side, cell = np.unravel_index(np.nanargmin(gaps), gaps.shape)
            share = (cells.enters, cells.leaves)[side][cell]
            self.obstacle = float(share * self.length), float(cells.height[cell])


def _run_starts(*keys: np.ndarray) -> Indices:
    """Where each run starts in which none of the keys changes."""
    changes = np.logical_or.reduce([key[1:] != key[:-1] for key in keys])
    return np.flatnonzero(np.append(True, changes))


def _known_stretches(cells: Cells) -> Floats:
    """The beam, start and end of each run of cells that have data."""
    is_void = np.isnan(cells.height)
    piece = np.cumsum(np.append(False, np.abs(cells.enters[1:] - cells.leaves[:-1]) > 1e-7))
    firsts = _run_starts(cells.beam, piece, is_void)
    lasts = np.append(firsts[1:], len(is_void)) - 1
    runs = np.array([cells.beam[firsts], cells.enters[firsts], cells.leaves[lasts]])
    return runs.compress(~is_void[firsts], axis=1)


def _uncovered(stretches: Floats, count: int) -> Floats:
    """The share of each beam that is in none of these stretches, which may overlap."""
    beam, starts, ends = stretches[:, np.lexsort(stretches[1::-1])]
    starts, ends = starts + beam, ends + beam
    reached = np.maximum.accumulate(np.append(0, ends))[:-1]
    new = (ends - np.maximum(starts, reached)).clip(0)
    return np.asarray(1 - np.bincount(beam.astype(np.intp), new, count), float)
