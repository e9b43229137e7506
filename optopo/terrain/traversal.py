"""The cells of a grid that straight lines cross, for many lines at once and window by window."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple, Self

import numpy as np

from optopo.terrain.geotiff import Floats, Indices, Reader

WINDOW = 1024  # cells a side
_BATCH = 30_000  # cells at a time: few enough for the arrays to stay in the processor's cache


class Cells(NamedTuple):
    """For each cell on a beam, the shares of its length at which it enters and leaves the cell.

    The cells of one line come together and in order. A ``height`` is NaN where there is no data.
    """

    beam: Indices
    enters: Floats
    leaves: Floats
    height: Floats


class Lines(NamedTuple):
    """Straight parts of beams. Each end has a column, a row and a share of the beam's length."""

    beam: Indices
    start: Floats
    end: Floats

    def only(self, which: np.ndarray | slice) -> Self:
        return type(self)(self.beam[which], self.start[:, which], self.end[:, which])

    def within(self, axis: int, low: int, high: int) -> Self:
        """The parts that lie between two lines of the grid."""
        first, last = self.start[axis], self.end[axis]
        near = self.only((np.maximum(first, last) >= low) & (np.minimum(first, last) < high))
        first, step = near.start[axis], near.end - near.start
        with np.errstate(divide="ignore", invalid="ignore"):
            shares = np.sort((np.array([[low], [high]]) - first) / step[axis], axis=0)
        enters, leaves = np.where(step[axis] == 0, [[0], [1]], shares.clip(0, 1))
        clipped = type(self)(near.beam, near.start + enters * step, near.start + leaves * step)
        return clipped.only(leaves > enters)

    def cells_spanned(self, axis: int, size: int) -> range:
        ends = np.concatenate([self.start[axis], self.end[axis]])
        return (
            range(max(int(ends.min()), 0), min(int(ends.max()) + 1, size))
            if ends.size
            else range(0)
        )


def cells_under(lines: Lines, rows: int, columns: int, read: Reader) -> Iterator[Cells]:
    """Every cell that a line touches, however briefly. Only windows with lines are read."""
    for band, band_rows in _strips(lines, 1, rows):
        for inside, own_columns in _strips(band, 0, columns):
            heights = read(band_rows, own_columns)
            corner = np.array([[own_columns.start], [band_rows.start], [0]])
            local = Lines(inside.beam, inside.start - corner, inside.end - corner)
            counts = np.cumsum(np.abs(local.end - local.start)[:2].sum(axis=0) + 2)
            firsts = np.flatnonzero(np.diff(counts // _BATCH, prepend=-1))
            for first, last in pairwise([*firsts, len(counts)]):
                yield _cells(local.only(slice(first, last)), heights)


def _strips(lines: Lines, axis: int, size: int) -> Iterator[tuple[Lines, range]]:
    spanned = lines.cells_spanned(axis, size)
    for low in range(spanned.start // WINDOW * WINDOW, spanned.stop, WINDOW):
        high = min(low + WINDOW, size)
        inside = lines.within(axis, low, high)
        own = inside.cells_spanned(axis, high)
        if own := range(max(own.start, low), own.stop):
            yield inside, own


def _cells(lines: Lines, heights: np.ndarray) -> Cells:
    # Line i takes the stretch from 2i to 2i + 1 of one axis, so that one sort orders all cuts.
    # That sort only merges three runs.
    start, step, bases = (
        lines.start,
        lines.end - lines.start,
        np.arange(0, 2 * len(lines.beam), 2, dtype=float),
    )
    crossings = (_crossings(start[axis], lines.end[axis], bases) for axis in (0, 1))
    cuts = np.concatenate([np.arange(2.0 * len(bases)), *crossings])
    cuts.sort(kind="stable")
    enters, leaves = cuts[:-1], cuts[1:]
    whole = enters.astype(np.intp)
    is_cell = ((whole & 1) == 0) & (leaves - enters > 1e-9)
    whole = whole[is_cell]
    line, enters, leaves = whole >> 1, enters[is_cell] - whole, leaves[is_cell] - whole
    middle = (enters + leaves) / 2
    column, row = (
        (start[axis][line] + middle * step[axis][line]).astype(np.intp).clip(0, size - 1)
        for axis, size in enumerate(heights.shape[::-1])
    )
    before, share = start[2][line], step[2][line]
    height = heights.take(row * heights.shape[1] + column).astype(float)
    return Cells(lines.beam[line], before + enters * share, before + leaves * share, height)


def _crossings(start: Floats, end: Floats, bases: Floats) -> Floats:
    """Where each line passes a whole number: its base, plus the share of its length."""
    counts = (np.ceil(np.maximum(start, end)) - np.floor(np.minimum(start, end)) - 1).clip(0)
    to_first = np.where(end > start, np.floor(start) + 1 - start, start - np.ceil(start) + 1)
    spacing = 1 / np.maximum(np.abs(end - start), 1e-12)
    line, rank = ranks(counts.astype(np.intp))
    return bases[line] + (to_first[line] + rank) * spacing[line]


def ranks(counts: Indices) -> tuple[Indices, Indices]:
    """For groups of these sizes, each member's group and its position in it.

    >>> [part.tolist() for part in ranks(np.array([2, 0, 3]))]
    [[0, 0, 2, 2, 2], [0, 1, 0, 1, 2]]
    """
    group = np.repeat(np.arange(len(counts)), counts)
    return group, np.arange(len(group)) - (np.cumsum(counts) - counts)[group]
