"""The units that a heading, a file's header or a single value may state."""

import re
from collections.abc import Callable, Iterable

from optopo.errors import InputError
from optopo.support.decimals import decimal_product

AMPLE = 1e18  # the capacity of a link that never limits

_RATE = re.compile(r"([kmgt]?)(?:bps|bits?(?:/?s|persec)?|b/s)", re.IGNORECASE)
_BYTE_RATE = re.compile(r"[kKMGT]?B(?:ps|/s)")
_SHORT_RATE = re.compile("[KMGT]")  # as in 10G
_OTHER_QUANTITY = re.compile(r"[kmgt]?hz|db[mi]?|%|ms|km/h|kph|mph", re.IGNORECASE)
_WITH_UNIT = re.compile(r"([^a-zA-Z]*\d[.,]?(?:[eE][+-]?\d+)?) ?([a-zA-Z/]++)")
_PREFIXES = {"": 1.0, "k": 1e3, "m": 1e6, "g": 1e9, "t": 1e12}
_METRES = {
    **dict.fromkeys(["m", "metres", "meters"], 1.0),
    **dict.fromkeys(["dam", "decametres", "decameters", "dekameters"], 10.0),
    **dict.fromkeys(["km", "kilometres", "kilometers"], 1000.0),
    **dict.fromkeys(["mi", "miles", "sm", "statute miles"], 1609.344),
    **dict.fromkeys(["ft", "feet"], 0.3048),
}


def is_unit(word: str) -> bool:
    return _size(word) is not None or word.lower() in ("deg", "degrees", "wgs84")


def is_rate(unit: str) -> bool:
    return bool(_RATE.fullmatch(unit))


def length_symbol(unit: str) -> str | None:
    """The short name of a unit of length: m for metres."""
    return next((name for name in _METRES if _METRES[name] == _METRES.get(unit.lower())), None)


def kilometres_in(unit: str) -> float:
    return decimal_product(_METRES[unit.lower()], 0.001)


def rate_symbol(unit: str) -> str | None:
    """A bit rate's unit as it was typed, unless that was a program's word, such as MBITPERSEC."""
    if not (rate := _RATE.fullmatch(unit)):
        return None
    return f"{rate[1].upper().replace('K', 'k')}bit/s" if "persec" in unit.lower() else unit


def rules_out_a_rate(unit: str) -> bool:
    """A radio's bandwidth in MHz says little of what it carries."""
    if is_rate(unit) or _SHORT_RATE.fullmatch(unit):
        return False
    return any(_size(word) and not is_rate(word) for word in unit.split()) and not any(
        map(is_rate, unit.split())
    )


class Column:
    """Values of one ``kind``, rate or length, that may carry units of their own, like 25kbps.

    They are read in ``unit``: the one that is stated for all, or else the smallest of their own.
    """

    def __init__(self, kind: str, cells: Iterable[object], stated: str) -> None:
        self._kind, self._stated = kind, stated
        self.own_units = {unit for cell in cells if (unit := self._split(cell)[1])}
        self.unit = stated or min(sorted(self.own_units), key=lambda u: _size(u) or (), default="")

    def bare(self, cell: object) -> object:
        return self._split(cell)[0] if self.own_units else cell

    def read(self, cell: object, name: str, parse: Callable[[object, str], float]) -> float:
        bare, unit = self._split(cell)
        value = parse(bare, name)
        if value and self.own_units and not (unit or self._stated):
            raise InputError(f"{name} {cell!r} has no unit, though other values have: give it one")
        scale = factor(unit, self.unit)
        return value if scale == 1 else decimal_product(value, scale)

    def _split(self, cell: object) -> tuple[object, str]:
        if (
            isinstance(cell, str)
            and cell[-1:].isalpha()
            and (found := _WITH_UNIT.fullmatch(cell[:100].strip()))
        ):
            is_short = self._kind == "rate" and _SHORT_RATE.fullmatch(found[2])
            unit = f"{found[2]}bps" if is_short else found[2]
            if (size := _size(unit)) and size[0] == self._kind:
                return found[1], unit
        return cell, ""


def factor(unit: str, wanted: str) -> float:
    """What a number in ``unit`` is multiplied by to be in ``wanted``; 1 if either is unstated."""
    if not unit or not wanted:
        return 1
    have, want = _size(unit), _size(wanted)
    if have and want and have[0] == want[0]:
        return have[1] / want[1]
    if unit.lower() == wanted.lower():
        return 1
    raise InputError(f"cannot convert {unit!r} to {wanted!r}: use one unit for both")


def _size(unit: str) -> tuple[str, float] | None:
    if rate := _RATE.fullmatch(unit):
        return "rate", _PREFIXES[rate[1].lower()] * (8 if _BYTE_RATE.fullmatch(unit) else 1)
    if _OTHER_QUANTITY.fullmatch(unit):
        return unit.lower(), 1.0
    return ("length", _METRES[unit.lower()]) if unit.lower() in _METRES else None
