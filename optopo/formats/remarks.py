"""What an import has to tell the user, besides the instance."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

from optopo.formats.text.units import Column, factor
from optopo.support.wording import counted


class PlacedWarning(str):
    """A warning that names its file already, which need not be the one that was asked for."""


@dataclass(kw_only=True)
class Remarks:
    """What was assumed so far. ``notes`` and ``tally`` become the import's summary.

    An assumption that can change the answer goes among the ``warnings`` instead.
    """

    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    tally: Counter[tuple[str, str]] = field(default_factory=Counter)
    reading: str = ""  # the file, and its sheet
    # The rest is said only if the finished instance calls for it.
    unused_numbers: list[str] = field(default_factory=list)  # headings in the table of sites
    dropped_profits: list[str] = field(default_factory=list)  # of demands that were dropped
    why_no: dict[str, str] = field(default_factory=dict)  # by "sites", "links" or "capacity"
    demands_file: str = ""
    unit_is_from_values: bool = False

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def warn(self, text: str) -> None:
        if text not in self.warnings:
            self.warnings.append(text)

    def warn_at(self, place: str, text: str) -> None:
        self.warn(PlacedWarning(f"{place}: {text}"))

    def note_mixed_units(self, column: Column) -> None:
        self.unit_is_from_values |= bool(column.own_units)
        if len({factor(unit, column.unit) for unit in (column.unit, *column.own_units)}) > 1:
            self.warn(
                f"values in several units were converted to {column.unit}, which is then also the "
                "unit of any table or option that states none"
            )

    def place_of(self, row: str) -> str:
        return f"{self.reading}: {row}"

    def count(self, noun: str, what_happened: str, times: int = 1) -> None:
        self.tally[noun, what_happened] += times

    def remarks(self) -> list[str]:
        tallied = (f"{counted(n, noun)} {what}" for (noun, what), n in self.tally.items() if n)
        return [*dict.fromkeys(self.notes), *tallied]


def listed(names: Sequence[str], most: int = 8) -> str:
    shown = ", ".join(repr(name[:60]) for name in names[:most])
    return f"{shown} and {len(names) - most:,} more" if names[most:] else shown
