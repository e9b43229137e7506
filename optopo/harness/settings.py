"""How a campaign is run: the options that ``compare`` and ``sweep`` share, checked."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from optopo.errors import InputError, option
from optopo.methods.backends import require_installed
from optopo.methods.registry import COMMON_OPTIONS
from optopo.support.files import StrPath
from optopo.support.validation import count, positive

_MOST_SEEDS = 100_000


@dataclass(frozen=True)
class Settings:
    """A campaign's arguments, as `optopo.compare` describes them. ``options`` go to the methods.

    With ``own_bounds``, no extra run is made for the sake of a reference.
    """

    options: Mapping[str, Any]
    seeds: int | Iterable[int]
    reference_time: float | None
    recompute: bool
    jobs: int
    scheduler: str | None
    out: StrPath | None
    own_bounds: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "options", checked_options(self.options, self.scheduler))
        for name in ("seeds", "jobs"):
            if getattr(self, name) is None:
                object.__setattr__(self, name, 1)
        self.all_seeds  # noqa: B018  # checks them
        object.__setattr__(self, "jobs", count(self.jobs, option("jobs"), least=1))
        if self.reference_time is not None:
            positive(self.reference_time, option("reference_time"))
        if self.scheduler is not None and self.jobs > 1:
            both = f"{option('jobs', ...)} or {option('scheduler', ...)}"
            raise InputError(f"give {both}, not both: a cluster uses all its workers")

    @cached_property
    def all_seeds(self) -> list[int]:
        first, seeds = self.options["seed"], self.seeds
        if isinstance(seeds, str) or not isinstance(seeds, Iterable):
            if count(seeds, option("seeds"), least=1) > _MOST_SEEDS:
                raise InputError(
                    f"{option('seeds')} is how many seeds to run, at most {_MOST_SEEDS:,}"
                )
            return [(first or 0) + offset for offset in range(int(seeds))]
        listed = list(dict.fromkeys(count(seed, "each seed") for seed in seeds))
        if first is not None or not listed:
            raise InputError("give either a list of seeds, or a first seed and how many to run")
        return listed


def checked_options(given: Mapping[str, Any], scheduler: str | None = None) -> dict[str, Any]:
    """Every common option, valid or ``None``."""
    options: dict[str, Any] = {
        name: None if given.get(name) is None else validate(given[name], option(name))
        for name, validate in COMMON_OPTIONS.items()
    }
    if options["backend"] and scheduler is None:
        require_installed(options["backend"])
    return options
