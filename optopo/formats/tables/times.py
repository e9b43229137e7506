"""The clock hour of each row of a table, from whichever columns give it.

Rows are only grouped, so a date stays text, and the order of its day and month does not matter.
"""

import re
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from optopo.formats.tables import columns
from optopo.formats.tables.grid import Row, text_of

_DATE = re.compile(
    r"(?<![\d.])(\d{4}([-/.])\d\d?\2\d\d?|\d\d?([-/. ])(\d\d?|[a-z]{3,9})\3(\d{4}|\d\d)"
    r"|[a-z]{3,9} \d\d?,? \d{4})(?![\d:])",
    re.IGNORECASE,
)
_CLOCK = re.compile(
    r"(?<![\d:+-])(\d\d?)(?::(\d\d(?::[\d.]+)?)|(?= ?[ap]m)) ?([ap]m)? ?([+-]\d\d(?::?\d\d)?)?",
    re.IGNORECASE,
)
_COMPACT = re.compile(r"((?:19|20)\d\d[01]\d[0-3]\d)(?:[T_ ]?([0-2]\d)(?::?\d\d){0,2}Z?)?")
_EPOCH = re.compile(r"(1[0-8]\d{8}|\d{9})(\d{3})?")
_METAR = re.compile(r"([0-3]\d[0-2]\d)[0-5]\dZ")  # the day of the month, and the time
_SERIAL = re.compile(r"\d{5}([.,]\d+)?")  # a spreadsheet's days
TIMELY = re.compile(r"time|dat[eu]|valid|stamp|epoch|utc|yyyy|aaaamm|zeit|^dt$")
_SKY = re.compile(r"(sun|moon)(rise|set)")
_PARTS = ("year yr yyyy", "month mo mm", "day dy dd da")
_HOUR = "hour hr hh time hhmm hrmn hourutc timeutc"
_SAMPLE = 200

Hour = tuple[str, str]  # the day and its hour; either may be unknown, and then is empty


class Times(NamedTuple):
    columns: list[int]
    hours: Iterator[Hour]


def of(header: Row, rows: Sequence[Row], other_than: int) -> Times:
    names = {i: columns.bare_name(text_of(cell)) for i, cell in enumerate(header.cells[:200])}
    names = {i: name for i, name in names.items() if i != other_than and not _SKY.search(name)}
    sample = rows[:: len(rows) // _SAMPLE + 1]
    seen = {i: [_read(text_of(row(i)), name) for row in sample] for i, name in names.items()}

    def best(fits: Callable[[Hour], object]) -> int | None:
        """A column of the times of download varies less than that of the observations."""
        found = [i for i in seen if 2 * sum(bool(fits(hour)) for hour in seen[i]) > len(sample)]
        return max(found, key=lambda i: len(set(seen[i])), default=None)

    def named(spellings: str) -> int | None:
        return next((i for i, name in names.items() if name in spellings.split()), None)

    if (stamp := best(all)) is not None:
        return Times([stamp], (_read(text_of(row(stamp)), names[stamp]) for row in rows))
    for timely in (i for i, name in names.items() if TIMELY.search(name)):
        serials = [_SERIAL.fullmatch(text_of(row(timely))) for row in sample]
        if all(serials) and any(serial and serial[1] for serial in serials):
            return Times([timely], (_from_serial(text_of(row(timely))) for row in rows))
    date, clock = best(lambda hour: hour[0]), best(lambda hour: hour[1])
    parts = [i for spellings in _PARTS if (i := named(spellings)) is not None]
    days = [date] if date is not None else parts if len(parts) == len(_PARTS) else []
    if clock is None and days and (hour := named(_HOUR)) not in days:
        clock = hour
    if not days:
        return Times([], iter(())) if clock is None else Times([clock], _runs(rows, clock))
    # Minutes follow the hour in 0053 and in 153, but only the whole column shows it of 53.
    has_minutes = any(len(text_of(row(clock))) > 2 for row in rows)
    hours = (
        (" ".join(text_of(row(i)) for i in days).strip(), _hour(text_of(row(clock)), has_minutes))
        for row in rows
    )
    return Times(days if clock is None else [*days, clock], hours)


def _read(text: str, heading: str) -> Hour:
    if text[:8].isdigit() and TIMELY.search(heading):  # elsewhere, such digits are an id
        if compact := _COMPACT.fullmatch(text):
            return compact[1], compact[2] or ""
        if epoch := _EPOCH.fullmatch(text):
            day, hour = divmod(int(epoch[1]) // 3600, 24)
            return str(day), str(hour)
    if metar := _METAR.fullmatch(text):
        return "", metar[1]
    date = _DATE.search(text := text[:100])
    clock = _CLOCK.search(text.replace(date[0], " ") if date else text)
    if not clock:
        return date[0] if date else "", ""
    # A spreadsheet's sum of hours can fall a few milliseconds short.
    hour = int(clock[1]) + (clock[2] or "").startswith("59:59.9")
    return date[0] if date else "", f"{hour}{(clock[3] or '').lower()}{clock[4] or ''}"


def _from_serial(text: str) -> Hour:
    if not _SERIAL.fullmatch(text):
        return "", ""
    day, minute = divmod(round(float(text.replace(",", ".")) * 24 * 60), 24 * 60)
    return str(day), str(minute // 60)


def _hour(text: str, has_minutes: bool) -> str:
    if text.isdecimal() and len(text) <= 4:
        return str(int(text) // 100 if has_minutes else int(text))
    return _read(text, "")[1]


def _runs(rows: Sequence[Row], clock: int) -> Iterator[Hour]:
    """With no dates, an hour lasts until the time is in another, or is the same again.

    What comes before the time, such as a day with no year, must stay the same too.
    """
    run, last_text, last_hour = 0, "", ("", "")
    for row in rows:
        hour = _read(text := text_of(row(clock)), "")[1]
        before = text.partition(":")[0] if ":" in text else ""
        run += (before, hour) != last_hour or text == last_text
        last_text, last_hour = text, (before, hour)
        yield "", hour and str(run)
