"""Colours, markers and wording that the page and the Matplotlib figures share."""

import math
import re
from dataclasses import dataclass
from unicodedata import east_asian_width

Point = tuple[float, float]

INK = "#1c2733"
MUTED = "#5b6773"
GRID = "#e3e7ec"
BAND = "#f4f6f8"
PAPER = "#ffffff"
CANDIDATE = "#ccd2da"
FIXED = "#f3dc8c"
GATEWAY = "#009e73"
ADDED = "#ffc9a3"
WIRE = "#d9c2e8"
BOTTLENECK = "#ff8fb8"
PICKED = "#d55e00"
REQUIRED = "#6a3d9a"
PROTECTED = "#c4e8a8"
SECOND_PATH = "#a4248f"


@dataclass(frozen=True)
class LoadClass:
    label: str
    most: float
    colour: str
    weight: float


# Darker and thicker with load, so that the order survives any colour vision and a grey print.
LOAD_CLASSES = (
    LoadClass("idle", 0.0, "#8d97a3", 0.7),
    LoadClass("load up to 50%", 0.5, "#3fb0a4", 0.85),
    LoadClass("50\u201375%", 0.75, "#2b8cbe", 1.0),
    LoadClass("75\u201390%", 0.9, "#2563ad", 1.15),
    LoadClass("over 90%", math.inf, "#14215e", 1.35),
)

# By how many of a site's kinds of interface are used up: none, some, all.
SITE_FILLS = {"interfaces free": PAPER, "tx or rx used up": "#a9b2bd", "no interface free": INK}

# Okabe and Ito's colour-blind safe palette, without its pale yellow.
METHOD_COLOURS = ("#e69f00", "#56b4e9", "#009e73", "#0072b2", "#d55e00", "#000000", "#cc79a7")


def _polygon(corners: int, turn: float, *radii: float) -> tuple[Point, ...]:
    angles = (math.radians(turn + 360 * step / corners) for step in range(corners))
    return tuple(
        (radii[step % len(radii)] * math.cos(angle), radii[step % len(radii)] * math.sin(angle))
        for step, angle in enumerate(angles)
    )


# Outlines of about unit radius, y up. Six shapes and seven colours give 42 different pairs.
METHOD_SHAPES = (
    _polygon(24, 0, 1.0),
    _polygon(4, 45, 1.25),
    _polygon(3, 90, 1.35),
    _polygon(4, 0, 1.3),
    _polygon(3, 270, 1.35),
    _polygon(10, 90, 1.45, 0.7),
)
ARROWHEAD: tuple[Point, ...] = ((1.0, 0.0), (-0.9, 0.72), (-0.45, 0.0), (-0.9, -0.72))

# Control characters, direction overrides, and what XML cannot hold.
_UNSHOWABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


def visible(text: str) -> str:
    """Users' text with the characters that would break a document spelt out."""
    return _UNSHOWABLE.sub(lambda found: ascii(found[0])[1:-1], text)


def shortened(text: str, most: int = 24) -> str:
    text = visible(text)
    if len(text) <= most:
        return text
    # Names in a series differ at the end, so that part is kept.
    tail = most // 3
    return f"{text[: most - tail - 1]}…{text[-tail:]}"


def text_width(text: str, size: float) -> float:
    """A generous estimate, since the reader's font is not known."""
    return size * sum(map(_char_width, text))


def _char_width(char: str) -> float:
    if char in "MWmw@%…" or east_asian_width(char) in ("W", "F"):
        return 1.0
    return 0.4 if char in "Ifijlrt .,-" else 0.75 if char.isupper() else 0.64
