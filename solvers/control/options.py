"""The options of a run of `search`, `exact` or `upper_bound`."""

from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Literal

from optopo.methods.sizes import SEARCH_SECONDS
from optopo.methods.tuning import Tuning
from optopo.plan import Plan
from optopo.support.cores import available_cores

from ..problem import Limits


@dataclass(frozen=True)
class Options:
    """The options of `optopo.solve`, and the tuning. The method ``bound`` is `upper_bound`."""

    method: Literal["search", "exact", "bound"] = "search"
    time_limit: float | None = None
    iterations: int | None = None
    max_gap: float | None = None
    seed: int = 0
    threads: int | None = None
    start: Plan | None = None
    previous: Plan | None = None
    keep_served: bool | None = None
    give_up: float | None = None
    cost_time: float | None = None
    backend: str = "auto"
    skip: Collection[str] = ()
    limits: Limits | None = None
    tuning: Tuning = field(default_factory=Tuning)

    @property
    def trades_profit(self) -> bool:
        """Whether the plan with the most profit may be far from the one that is wanted."""
        return self.previous is not None or bool(self.give_up)

    @property
    def seconds(self) -> float:
        """The time to plan for, which is finite even where there is no limit."""
        return self.time_limit or SEARCH_SECONDS

    @property
    def timed(self) -> bool:
        """Otherwise the run goes by a count of rounds, and must give the same plan every time."""
        return self.iterations is None

    @property
    def in_turn(self) -> bool:
        """Whether the bounds have to share the main thread."""
        return (self.threads or available_cores()) == 1 or not self.timed
