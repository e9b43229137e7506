"""A table as plain text, which the terminal, the pages, Markdown and LaTeX each lay out."""

from dataclasses import dataclass, field
from typing import Self


@dataclass(frozen=True)
class Table:
    """The first ``text_columns`` columns hold words, and the others figures."""

    title: str
    header: list[str]
    rows: list[list[str]] = field(default_factory=list)
    text_columns: int = 1
    note: str = ""


class Styled(str):
    """A cell that a terminal shows in a style of Rich's, such as ``bold`` or ``red``."""

    style: str

    def __new__(cls, text: str, style: str) -> Self:
        cell = super().__new__(cls, text)
        cell.style = style
        return cell
