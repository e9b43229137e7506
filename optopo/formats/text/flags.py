"""The words for yes and no, for a line of sight, and for the status of a site or a link."""

import re

YES = ("yes", "y", "true", "1", "x")
NO = ("no", "n", "false", "0")
CLEAR = ("los", "clear", "visible", "line of sight")
OBSCURED = ("nlos", "no los", "non-los", "blocked", "obstructed", "obscured")
EXISTING = ("existing", "installed", "built")
UNAVAILABLE = ("unavailable", "not available", "rejected", "excluded")
PLANNED = ("proposed", "candidate", "candidates", "planned", "unreachable")

_BIT = re.compile(r"([01])[.,]0{1,2}")  # how pandas saves ones and zeros among blanks


def plain(text: str) -> str:
    return bit[1] if (bit := _BIT.fullmatch(text)) else text.lower()


def is_clear(field: str, text: str) -> bool | None:
    """What a value of "visible" or "obscured" says of the line of sight, if anything."""
    if (word := plain(text)) in CLEAR + OBSCURED:
        return word in CLEAR
    if field == "visible" and word in ("ok", "pass", "fail"):
        return word != "fail"
    return (word in YES) == (field == "visible") if word in YES + NO else None
