"""Counts, shares, gaps, times and users' text, as people read them."""

from optopo.support.decimals import format_gap

NO_FIGURE = "\u2013"


def printable(text: str) -> str:
    """Users' text with its control characters spelt out, so that it cannot drive a terminal."""
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def percent(share: float) -> str:
    """Two decimals, with which a share that is nearly none or all never reads as exactly so."""
    if 1e-9 < share < 0.00005:
        return "<0.01%"
    return ">99.99%" if 0.99995 <= share < 1 - 1e-9 else f"{max(share, 0):.2%}"


def gap_text(gap: float, *, proven: bool, at_most: str = "≤") -> str:
    return ("" if proven else f"{at_most} ") + format_gap(gap, bounded=not proven)


def seconds_text(seconds: float | None) -> str:
    """For a column whose heading has the unit."""
    if seconds is None:
        return NO_FIGURE
    return f"{seconds:.2f}" if seconds >= 0.1 else f"{seconds:.4f}"


def duration_text(seconds: float) -> str:
    if seconds < 0.9995:
        return f"{1000 * seconds:.{1 if seconds < 0.00995 else 0}f} ms"
    return f"{seconds:.1f} s"
