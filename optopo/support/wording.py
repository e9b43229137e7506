"""Counts, shares, gaps, times and users' text, as people read them."""

import math
from collections.abc import Sequence
from typing import Protocol

from optopo.support.decimals import format_amount

NO_FIGURE = "\u2013"


def printable(text: str) -> str:
    """Users' text with its control characters spelt out, so that it cannot drive a terminal."""
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def some_of(names: Sequence[str], most: int = 20) -> str:
    return ", ".join(names[:most]) + f" and {len(names) - most:,} more" * (len(names) > most)


def ends_text(source: str, target: str, *, duplex: bool) -> str:
    return f"{source} {'-' if duplex else '>'} {target}"


def with_unit(amount: float, unit: str | None) -> str:
    return f"{format_amount(amount)} {unit}" if unit else format_amount(amount)


def money_text(amount: float | str, currency: str | None) -> str:
    """A sum with separators. ``amount`` may be digits that are rounded already.

    >>> money_text(6250.5, "$"), money_text(1200, "CHF"), money_text(38.3, None)
    ('$6,250.50', '1,200 CHF', '38.3')
    """
    digits = amount if isinstance(amount, str) else format_amount(amount)
    whole, point, fraction = digits.partition(".")
    if whole.isdigit() and "e" not in fraction:
        digits = (
            f"{int(whole):,}{point}{fraction.ljust(2, '0') if point and currency else fraction}"
        )
    if not currency:
        return digits
    return f"{digits} {currency}" if currency[-1].isalpha() else f"{currency}{digits}"


class _Earning(Protocol):
    """An instance or a plan."""

    @property
    def currency(self) -> str | None: ...
    @property
    def profits_are_money(self) -> bool: ...


def profit_text(amount: float | str, of: _Earning) -> str:
    """A profit or a bound on it, as money if it is that. ``amount`` may be digits already."""
    digits = amount if isinstance(amount, str) else format_amount(amount)
    return money_text(digits, of.currency) if of.profits_are_money else digits


def length_text(length: float, unit: str | None) -> str:
    """To about three digits, which is as well as sites are placed."""
    return with_unit(round(length, 2 if length < 10 else 1 if length < 100 else 0) or length, unit)


def percent(share: float) -> str:
    """Two decimals, with which a share that is nearly none or all never reads as exactly so."""
    if 1e-9 < share < 0.00005:
        return "<0.01%"
    return ">99.99%" if 0.99995 <= share < 1 - 1e-9 else f"{max(share, 0):.2%}"


def gap_range_text(low: float, high: float, to: str = " to ") -> str:
    """Rounded outwards, and one number where the ends meet. Only no gap at all reads as zero.

    >>> gap_range_text(0.0844, 0.0911), gap_range_text(0.0656, 0.0656), gap_range_text(0, 1e-6)
    ('8.4 to 9.2%', '6.6%', '0.00 to 0.01%')
    """
    decimals = 2 if 0 < high < 0.001 else 1
    # The inner rounding keeps the noise of a division from adding a step.
    least, most = (round(gap * 10 ** (2 + decimals), 8) for gap in (low, high))

    def written(steps: int) -> str:
        return f"{steps / 10**decimals:.{decimals}f}"

    if low == high:
        return f"{written(max(round(most), high > 0))}%"
    return f"{written(math.floor(least))}{to}{written(max(math.ceil(most), 1))}%"


def duration_text(seconds: float) -> str:
    if seconds < 0.9995:
        return f"{1000 * seconds:.{1 if seconds < 0.00995 else 0}f} ms"
    return f"{seconds:.1f} s"
