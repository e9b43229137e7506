"""Numbers as people type them. One that can be read in two ways is refused."""

import re
import reprlib
import unicodedata
from collections.abc import Iterable

from optopo.errors import InputError, offers, option
from optopo.support.decimals import int_if_whole
from optopo.support.validation import finite

DASHES = ("-", "\u2013", "\u2014")  # what people type in a cell that has no value

_PLAIN = re.compile(r"[+-]?(\d++\.?\d*+|\.\d++)([eE][+-]?\d++)?", re.ASCII)
# 1,234 or 1.234: a thousand and more, or one and a bit.
_TWO_READINGS = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}", re.ASCII)
_LAKHS = r"(?<=,)(?<!\d{3},)(?:\d\d,)++\d{3}"  # India groups in pairs before the last three
_GROUPED = re.compile(
    rf"[+-]?[1-9]\d{{0,2}}([., '\u2019])(?:\d{{3}}(?:\1\d{{3}})*+|{_LAKHS})(?:(?!\1)[.,]\d++)?",
    re.ASCII,
)
_ANGLE = re.compile(
    r"([NSEW]?)[ :]?([+-]?)([\d.,]++)(?:[ °O:_*'\"-]++([\d.,]++))?"
    r"(?:[ :_'\"-]++([\d.,]++))?[ °O:_*'\"-]*+([NSEW]?)"
)
_ANGLE_MARKS = str.maketrans(
    {
        **dict.fromkeys("\u2032\u2019\u2018`\u0301", "'"),
        **dict.fromkeys("\u201d\u201c", '"'),
        "\u030a": "°",
    }
)
_ANGLE_WORDS = re.compile(
    r"(?<=\d) ?(?:DEG(?:REES)?|D)(?: ?([\d.,]++) ?(?:MIN|M)(?: ?([\d.,]++) ?(?:SEC|S))?)?"
)
_DOTTED_ANGLE = re.compile(r"(?<![\d.])(\d{1,3})\.(\d\d)\.(\d\d(?:\.\d++)?)(?= ?[NSEW]$)")
_MISSING = re.compile(
    r"|[+-]?[qs]?nan(\(\w*\)|[qs])?|[+-]?1\.#(qnan|ind|snan)0*|n/?a|null", re.IGNORECASE
)
_OTHER_MARK = {".": ",", ",": "."}


def is_missing(value: object) -> bool:
    """Nothing, or NaN as any language or tool spells it."""
    if isinstance(value, str):
        return bool(_MISSING.fullmatch(value.strip()))
    return value is None or value != value


def number(text: str, name: str) -> float:
    """A number in a format whose decimal mark is the point."""
    if _PLAIN.fullmatch(text):
        return _value(text, name)
    if _TWO_READINGS.fullmatch(text):
        raise InputError(_ambiguous(text, name))
    if _PLAIN.fullmatch(text.replace(",", ".")):
        return _value(text.replace(",", "."), name)
    raise InputError(f"{name} must be a number, not {reprlib.repr(text)}")


class NumberStyle:
    """How one table writes its numbers, judged by those that can be read in one way only."""

    def __init__(
        self, cells: Iterable[object], *, stated: str | None, point_is_usual: bool
    ) -> None:
        self._stated = {"point": ".", "comma": ",", None: None}[stated]
        self._decimal: set[str] = set()
        self._grouping: set[str] = set()
        self._has_three_decimals = True
        if self._stated:
            self._decimal, self._grouping = {self._stated}, {_OTHER_MARK[self._stated]}
            return
        for cell in cells:
            if isinstance(cell, str) and not cell.isdigit():
                self._learn(_folded(cell))
        if point_is_usual and not self._decimal:
            self._decimal.add(".")

    def as_money(self, *, commas_group: bool) -> None:
        """Money has no third decimal, so one known decimal mark makes the other a separator."""
        self._has_three_decimals = bool(self._stated)
        if len(self._decimal) == 1:
            self._grouping.add(_OTHER_MARK[min(self._decimal)])
        elif commas_group and not self._decimal:
            self._grouping.add(",")

    def _learn(self, text: str) -> None:
        if _TWO_READINGS.fullmatch(text):
            return
        if grouped := _GROUPED.fullmatch(text):
            if grouped[1] in _OTHER_MARK:
                self._grouping.add(grouped[1])
                self._decimal.add(_OTHER_MARK[grouped[1]])
                return
            text = text.replace(grouped[1], "")
        if _PLAIN.fullmatch(text.replace(",", ".")):
            self._decimal.update(mark for mark in ".," if mark in text)

    def read(self, cell: object, name: str) -> float:
        if not isinstance(cell, str):
            return finite(cell, name)
        text = _folded(cell)
        if doubtful := _TWO_READINGS.fullmatch(text):
            mark = doubtful[1]
            if self._decimal == {mark} and self._has_three_decimals:
                return _value(text.replace(mark, "."), name)
            if mark in self._decimal or mark not in self._grouping:
                hint = f", or add {option('decimal', 'point', 'comma')}" * offers("decimal")
                raise InputError(_ambiguous(text, name) + hint)
        if grouped := _GROUPED.fullmatch(text):
            text = text.replace(grouped[1], "")
        if self._stated and _OTHER_MARK[self._stated] in text:
            raise InputError(
                f"{name} {reprlib.repr(cell)} does not agree with {option('decimal', ...)}"
            )
        if not _PLAIN.fullmatch(text.replace(",", ".")):
            raise InputError(f"{name} must be a number, not {reprlib.repr(cell)}")
        return _value(text.replace(",", "."), name)


def degrees(cell: object, name: str) -> float:
    """A ``lat`` or ``lon``: 52.5, 52,5, 52.5°N, 52°30'0"N or 52 30 00 N. It has no thousands."""
    if not isinstance(cell, str):
        return finite(cell, name)
    text = _folded(cell).upper()
    if _PLAIN.fullmatch(text.replace(",", ".")):
        return _value(text.replace(",", "."), name)
    text = _ANGLE_WORDS.sub(lambda found: f"° {found[1] or ''} {found[2] or ''} ", text)
    angle = _ANGLE.fullmatch(_DOTTED_ANGLE.sub(r"\1 \2 \3", text).translate(_ANGLE_MARKS).strip())
    side, parts = (
        (angle[1] + angle[6], [p for p in angle.group(3, 4, 5) if p]) if angle else ("", [])
    )
    if (
        not angle
        or side not in ("", *("NS" if name == "lat" else "EW"))
        or (side and angle[2] == "-")
        or not all(part.isdigit() for part in parts[:-1])
    ):
        raise InputError(f"{name} must be in degrees, not {reprlib.repr(cell)}")
    whole, minutes, seconds, *_ = *(number(part.replace(",", "."), name) for part in parts), 0, 0
    if max(minutes, seconds) >= 60:
        raise InputError(f"{name} {cell!r} has 60 or more minutes or seconds")
    sign = -1 if side in ("S", "W") or angle[2] == "-" else 1
    return sign * round(whole + minutes / 60 + seconds / 3600, 12)


def _folded(text: str) -> str:
    return text if text.isascii() else unicodedata.normalize("NFKC", text).replace("\u2212", "-")


def _value(text: str, name: str) -> float:
    return int_if_whole(finite(float(text), name))


def _ambiguous(text: str, name: str) -> str:
    whole, fraction = re.split("[.,]", text)
    small = f"{whole}.{fraction}"
    small = small.rstrip("0").rstrip(".") if small.endswith("0") else f"{small}0"
    return f"{name} {text!r} is ambiguous: write {whole}{fraction} or {small}"
