"""Placing the sites' names so that they cover no site and no other name."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from unicodedata import east_asian_width

from optopo.report.layout import Layout
from optopo.report.style import Point, shortened

ZOOMS = (1, 2, 4, 8, 16)
_DIRECTIONS = [math.radians(degrees) for degrees in (0, 180, 270, 90, 315, 45, 225, 135)]
_CELL = 40

Box = tuple[float, float, float, float]


@dataclass(frozen=True)
class Label:
    """Text centred at ``offset`` from its site. It has room from a magnification of ``zoom``."""

    text: str
    offset: Point
    zoom: int


def text_width(text: str, size: float) -> float:
    """A generous estimate, since the reader's font is not known."""
    return size * sum(
        1.0 if east_asian_width(char) in "WF" or char in "MWmw" else 0.7 if char.isupper() else 0.6
        for char in text
    )


def place_labels(
    layout: Layout, neighbours: Mapping[str, Sequence[str]], size: float
) -> dict[str, Label]:
    """Give each name the free side of its site that is furthest from its links."""
    busiest_first = sorted(layout.positions, key=lambda site: -len(neighbours[site]))
    choices = {site: _choices(layout, site, neighbours[site], size) for site in busiest_first}
    labels: dict[str, Label] = {}
    for zoom in ZOOMS:
        centres = {site: (x * zoom, y * zoom) for site, (x, y) in layout.positions.items()}
        space = _Space(layout.width * zoom, layout.height * zoom)
        for site, centre in centres.items():
            space.take(_box(centre, layout.radius, layout.radius))
            if label := labels.get(site):
                space.take(_text_box(centre, label.offset, label.text, size))
        for site in (site for site in busiest_first if site not in labels):
            text = shortened(site)
            for offset in choices[site]:
                if space.is_free(box := _text_box(centres[site], offset, text, size)):
                    space.take(box)
                    labels[site] = Label(text, offset, zoom)
                    break
    crowded = {site: Label(shortened(site), choices[site][0], ZOOMS[-1]) for site in choices}
    return crowded | labels


def _choices(layout: Layout, site: str, neighbours: Sequence[str], size: float) -> list[Point]:
    x, y = layout.positions[site]
    ends = (layout.positions[near] for near in neighbours)
    links = [math.atan2(far_y - y, far_x - x) for far_x, far_y in ends]

    def crowding(direction: float) -> float:
        return max((round(math.cos(direction - link), 1) for link in links), default=0.0)

    half_width, gap = text_width(shortened(site), size) / 2, layout.radius + 2
    offsets = []
    for angle in sorted(_DIRECTIONS, key=crowding):
        across, down = round(math.cos(angle)), round(math.sin(angle))
        offsets.append((across * (half_width + gap / (1 + abs(down))), down * (size / 2 + gap)))
    return offsets


def _box(centre: Point, half_width: float, half_height: float) -> Box:
    x, y = centre
    return x - half_width, y - half_height, x + half_width, y + half_height


def _text_box(site: Point, offset: Point, text: str, size: float) -> Box:
    return _box((site[0] + offset[0], site[1] + offset[1]), text_width(text, size) / 2, size * 0.55)


class _Space:
    def __init__(self, width: float, height: float) -> None:
        self._width, self._height = width, height
        self._taken: defaultdict[tuple[int, int], list[Box]] = defaultdict(list)

    def take(self, box: Box) -> None:
        for cell in _cells(box):
            self._taken[cell].append(box)

    def is_free(self, box: Box) -> bool:
        left, top, right, bottom = box
        inside = left >= 0 and top >= 0 and right <= self._width and bottom <= self._height
        return inside and not any(
            left < other[2] and other[0] < right and top < other[3] and other[1] < bottom
            for cell in _cells(box)
            for other in self._taken.get(cell, ())
        )


def _cells(box: Box) -> Iterator[tuple[int, int]]:
    left, top, right, bottom = (int(edge // _CELL) for edge in box)
    return product(range(left, right + 1), range(top, bottom + 1))
