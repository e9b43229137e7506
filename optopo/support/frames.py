"""Data frames, in and out. pandas is optional, and loads only when one is asked for."""

from __future__ import annotations

import sys
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

from optopo.errors import InputError, missing_extra

if TYPE_CHECKING:
    from pandas import DataFrame

_T = TypeVar("_T")


class Sheet(NamedTuple):
    """Figures for other programs: what a CSV and a data frame are both made of."""

    columns: Sequence[str]
    records: Iterable[Mapping[str, Any]]

    def rows(self) -> list[list[Any]]:
        return [[record.get(column) for column in self.columns] for record in self.records]

    def to_frame(self) -> DataFrame:
        try:
            import pandas
        except ImportError:
            raise missing_extra("a data frame", "pandas") from None
        return pandas.DataFrame(self.rows(), columns=list(self.columns))


def chosen_part(part: str, parts: Mapping[str, _T]) -> _T:
    if not isinstance(part, str) or part not in parts:
        raise InputError(f"part must be one of {', '.join(parts)}, not {part!r}")
    return parts[part]


@dataclass(frozen=True, eq=False)
class GivenFrame:
    """A user's frame where a file might stand. Unlike a frame, it has a name and a truth value."""

    frame: DataFrame
    role: str

    def __str__(self) -> str:
        return f"the data frame of {self.role}"


def is_frame(value: object) -> bool:
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(value, pandas.DataFrame)
