"""Placing the sites' names so that they cover no site and no other name."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

from optopo.report.plan.layout import Layout
from optopo.report.plan.lines import Line
from optopo.report.style import Point, shortened, text_width

ZOOMS = (1, 2, 4, 8, 16)
_SIDES = ((1, 0), (-1, 0), (0, -1), (0, 1), (1, -1), (1, 1), (-1, -1), (-1, 1))
_CELL = 40

Box = tuple[float, float, float, float]


@dataclass(frozen=True)
class Label:
    """Text that has room from a magnification of ``zoom``.

    ``offset`` leads from the site to the text's nearest edge, or above or below it to its middle.
    """

    text: str
    offset: Point
    zoom: int

    @property
    def side(self) -> int:
        return _sign(self.offset[0])


def _sign(number: float) -> int:
    return (number > 0) - (number < 0)


def place_labels(
    layout: Layout, busiest_first: list[str], lines: list[Line], size: float
) -> dict[str, Label]:
    """Give each name the free side of its site that covers the least of ``lines``."""
    ink = _Space(layout.width, layout.height)
    for point in (point for line in lines for point in line.points(size / 2)):
        ink.take(_box(point, 1, 1))
    choices = {site: _choices(layout, site, ink, size) for site in busiest_first}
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


def _choices(layout: Layout, site: str, ink: "_Space", size: float) -> list[Point]:
    text, centre, gap = shortened(site), layout.positions[site], layout.radius + 3
    offsets = [(across * gap / (1 + abs(down)), down * (size / 2 + gap)) for across, down in _SIDES]
    return sorted(offsets, key=lambda offset: len(ink.under(_text_box(centre, offset, text, size))))


def _box(centre: Point, half_width: float, half_height: float) -> Box:
    x, y = centre
    return x - half_width, y - half_height, x + half_width, y + half_height


def _text_box(site: Point, offset: Point, text: str, size: float) -> Box:
    half_width = text_width(text, size) / 2
    centre = site[0] + offset[0] + _sign(offset[0]) * half_width, site[1] + offset[1]
    return _box(centre, half_width, size * 0.58)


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
        return inside and not self.under(box)

    def under(self, box: Box) -> set[Box]:
        left, top, right, bottom = box
        return {
            other
            for cell in _cells(box)
            for other in self._taken.get(cell, ())
            if left < other[2] and other[0] < right and top < other[3] and other[1] < bottom
        }


def _cells(box: Box) -> Iterator[tuple[int, int]]:
    left, top, right, bottom = (int(edge // _CELL) for edge in box)
    return product(range(left, right + 1), range(top, bottom + 1))
