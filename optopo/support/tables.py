"""A table as plain text, which the terminal, the pages, Markdown and LaTeX each lay out."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Self

from optopo.support.wording import NO_FIGURE


@dataclass(frozen=True)
class Table:
    """A table of text, which any medium can show."""

    title: str
    header: list[str]
    rows: list[list[str]] = field(default_factory=list)
    text_columns: int = 1  # so many hold words, and the others figures
    note: str = ""

    @classmethod
    def of(
        cls,
        title: str,
        lines: Sequence[Mapping[str, str]],
        text_columns: int = 1,
        note: str = "",
        missing: str = NO_FIGURE,
    ) -> Self:
        """From each row's cells by heading, without the columns that are empty throughout."""
        header = [name for name in (lines[0] if lines else ()) if any(line[name] for line in lines)]
        rows = [[line.get(name) or missing for name in header] for line in lines]
        return cls(title, header, rows, text_columns, note)


class Styled(str):
    """A cell that a terminal shows in a style of Rich's, such as ``bold`` or ``red``."""

    style: str

    def __new__(cls, text: str, style: str) -> Self:
        cell = super().__new__(cls, text)
        cell.style = style
        return cell
