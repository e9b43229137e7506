"""Reports of visibility, as weather archives write them, in kilometres."""

import re
from collections.abc import Callable, Mapping
from typing import NamedTuple

from optopo.errors import InputError, option
from optopo.formats.network import Network
from optopo.formats.tables.grid import Grid
from optopo.formats.tables.records import number_style
from optopo.formats.text import numerals, units
from optopo.support.decimals import decimal_product
from optopo.support.validation import amount
from optopo.support.wording import counted

_MISSING = re.compile(
    r"m|mq|missing|[-\u2013\u2014]+|/+(sm|ndv)?|\*+|<na>|(the error )?#n/a", re.IGNORECASE
)
# NOAA's Integrated Surface Database: metres, their quality, variability, and its quality.
_ISD = re.compile(r"(\d{6}), ?(\w), ?[NV9], ?\w")
_ISD_ERRONEOUS = "37"
_REPORT = re.compile(
    r"(?:(?P<below>M|<=?|\u2264|less than|below)|P|>=?|\u2265|(?:more|greater) than|above)? ?"
    r"(?:(?:(?P<whole>\d{1,2}) )?(?P<over>[1-9]\d?)/(?P<under>[1-9]\d?)"
    r"|(?P<number>[+\u2212-]?[.,]?\d(?:[\d.,'\u2019 ]*\d)?\.?(?:e[+-]?\d+)?))"
    r" ?(?P<rest>[a-z*+ ]*)",
    re.IGNORECASE,
)
# Variable, suspect, estimated, "or more", and METAR's directions.
_FLAGS = re.compile(r"[VSE*+ ]{0,3}|NDV|[NS]?[EW]?", re.IGNORECASE)
# Beyond these, a record is in another unit than was thought. ISD's own limit is 160 km.
_FARTHEST_KM, _LEAST_BEST_KM = 400, 0.05
_METAR_CLEAR = 9999  # metres, for 10 km or more


class Units(NamedTuple):
    """The unit that the heading states, that of --weather-unit, and the archives' convention."""

    stated: str
    given: str
    usual: str

    @classmethod
    def of(cls, stated: str, given: str, usual: str, notes: Network) -> "Units":
        own, other = units.length_symbol(stated) or "", units.length_symbol(given) or ""
        if stated and not own:
            if not other:
                raise InputError(
                    f"{stated!r} is no unit of length that optopo knows: "
                    f"add {option('weather_unit', ...)}"
                )
            notes.warn(f"the heading says {stated!r}, but the values were read in {other}")
        if own and other and own != other:
            raise InputError(
                f"{option('weather_unit')} is {other}, but the visibility is stated to be in {own}"
            )
        return cls(own, other, usual)


class _Report(NamedTuple):
    """One observation of visibility."""

    value: object  # text while its decimal mark is unsettled
    unit: str = ""  # the report's own
    is_upper_limit: bool = False


_CAVOK = _Report(10, "km")


def kilometres(
    counts: Mapping[object, int],
    place: Callable[[object], str],
    known: Units,
    notes: Network,
    sheet: Grid | None = None,
    decimal: str | None = None,
) -> dict[object, float | None]:
    """For each of a record's different cells, which occur ``counts`` times. None is missing.

    ``place`` gives the first row with a cell, and for None the header.
    """
    reports = {cell: report for cell in counts if (report := _report(cell))}
    style = number_style(
        sheet or Grid([], is_plain=True), (r.value for r in reports.values()), decimal
    )
    unit = known.stated or known.given or known.usual
    found: dict[object, float | None] = dict.fromkeys(counts)
    distances: dict[object, float] = {}
    clear = []
    for cell, report in reports.items():
        try:
            if not (own := report.unit or unit):
                raise InputError(
                    f"the visibility has no unit: add {option('weather_unit', 'km')} "
                    "(or m, dam, mi, ft), or state it in a heading such as 'visibility (km)'"
                )
            value = style.read(report.value, "visibility")
            km = decimal_product(value, units.kilometres_in(own))
            if (value, own, report.unit) == (_METAR_CLEAR, "m", ""):
                clear.append(cell)
            elif not _is_missing_code(value, km):
                amount(value, "visibility")
                distances[cell] = km
            if distances.get(cell, 0) > _FARTHEST_KM:
                raise InputError(
                    f"a visibility of {value:g} {own} is implausible: {_advice(known)}"
                )
        except InputError as error:
            lacks_all = not unit and not any(other.unit for other in reports.values())
            raise InputError(f"{place(None if lacks_all else cell)}: {error}") from None
    best = max(distances.values(), default=0)
    own_units = {reports[cell].unit for cell in (*distances, *clear) if reports[cell] is not _CAVOK}
    if known.given and own_units and not own_units & {"", known.given}:
        raise InputError(
            f"{option('weather_unit')} is {known.given}, "
            f"but the values are stated to be in {min(own_units)}"
        )
    if clear and best > 10 and _CAVOK not in reports.values():
        notes.warn(
            "9999 counts as missing: with values above 10 km, this is not METAR's 10 km or more"
        )
    elif clear:
        distances |= dict.fromkeys(clear, 10)
    elif (
        0 < best < _LEAST_BEST_KM
        and own_units == {""}
        and units.kilometres_in(unit) < 1 < len(distances)
    ):
        raise InputError(f"a best visibility of {1000 * best:g} m is implausible: {_advice(known)}")
    if "" in own_units:
        hint = f" (see {option('weather_unit', ...)})"
        notes.note(f"values in {unit}" + hint * (not known.stated and not known.given))
    if limited := sum(counts[cell] for cell in distances if reports[cell].is_upper_limit):
        notes.warn(
            f"{counted(limited, 'report')} of 'less than' a distance taken at that distance, "
            "so links that work there may be down for longer than is shown"
        )
    return found | distances


def _advice(known: Units) -> str:
    unit = option("weather_unit", ...)
    if known.stated:
        return f"correct it, or remove the unit from the heading and give the right {unit}"
    return f"correct it, or give the record's unit with {unit}"


def _report(cell: object) -> _Report | None:
    """``None`` for a missing one. What is not understood is left to be refused as a number."""
    if numerals.is_missing(text := str(cell).strip()) or _MISSING.fullmatch(text):
        return None
    if not isinstance(cell, str):
        return _Report(cell)
    if text.upper() == "CAVOK":
        return _CAVOK
    if isd := _ISD.fullmatch(text):
        return None if isd[2] in _ISD_ERRONEOUS else _Report(int(isd[1]), "m")
    found = _REPORT.fullmatch(text) if len(text) < 100 else None
    unit = units.length_symbol(found["rest"]) if found else None
    if not found or not (unit or _FLAGS.fullmatch(found["rest"])):
        return _Report(text)
    value = found["number"] or int(found["whole"] or 0) + int(found["over"]) / int(found["under"])
    return _Report(value, unit or "", bool(found["below"]))


def _is_missing_code(value: float, km: float) -> bool:
    """All nines, where that is negative or too far to be seen. 999 m is a distance."""
    digits = f"{abs(value):.12g}".replace(".", "")
    if set(digits) != {"9"}:
        return False
    return value < 0 or (len(digits) >= 5 and value > 999) or (len(digits) >= 3 and km >= 99.9)
