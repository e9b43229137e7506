"""Where an instance came from, so that a plan can find it again."""

import os
from collections.abc import Mapping
from typing import Any, NamedTuple, Self


class Origin(NamedTuple):
    """The file or bundled name that an instance was read from, and the import options.

    The ``label`` is empty for an instance that was made in memory. A ``stored`` instance is an
    instance file as it stands, or is bundled, so its plans need no copy of it.
    """

    label: str = ""
    is_file: bool = False
    options: Mapping[str, Any] = {}
    stored: bool = False

    @classmethod
    def of(cls, source: Mapping[str, Any] | None) -> Self:
        """From a plan's ``source``."""
        options = dict(source or {})
        file, name = options.pop("file", None), options.pop("name", "")
        return cls(str(file or name), bool(file), options)

    @property
    def source(self) -> dict[str, Any] | None:
        """As a plan gives it."""
        place = {"file" if self.is_file else "name": self.label} if self.label else {}
        return {**place, **self.options} or None

    @property
    def is_gone(self) -> bool:
        return self.is_file and not os.path.exists(self.label)  # noqa: PTH110

    @property
    def inputs(self) -> list[Any]:
        """Among these are all files that were read."""
        lists = (value if isinstance(value, list) else [value] for value in self.options.values())
        return [self.label] * self.is_file + [value for values in lists for value in values]
