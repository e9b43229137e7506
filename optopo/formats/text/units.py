"""The units that a column heading or a file's header may state."""

import re

from optopo.errors import InputError

_RATE = re.compile(r"([kmgt]?)(?:bps|bits?(?:/?s|persec)?|b/s)", re.IGNORECASE)
_BYTE_RATE = re.compile(r"[kKMGT]?B(?:ps|/s)")
_PREFIXES = {"": 1.0, "k": 1e3, "m": 1e6, "g": 1e9, "t": 1e12}
_METRES = {
    **dict.fromkeys(["m", "metres", "meters"], 1.0),
    **dict.fromkeys(["km", "kilometres", "kilometers"], 1000.0),
    **dict.fromkeys(["mi", "miles"], 1609.344),
    **dict.fromkeys(["ft", "feet"], 0.3048),
}


def is_unit(word: str) -> bool:
    return _size(word) is not None or word.lower() in ("deg", "degrees", "wgs84")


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
    return ("length", _METRES[unit.lower()]) if unit.lower() in _METRES else None
