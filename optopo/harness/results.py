"""What a comparison holds. A gap is a range, from the best checked plan to the bound."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from importlib import import_module
from itertools import combinations
from statistics import fmean
from typing import TYPE_CHECKING, Any, Literal

from optopo.model import Instance
from optopo.plan import NOTEBOOK, Plan
from optopo.support.console import plain_text
from optopo.support.decimals import format_gap, relative_gap
from optopo.support.frames import chosen_part
from optopo.support.stats import Estimate, mean_interval

if TYPE_CHECKING:
    from pandas import DataFrame

ReferenceKind = Literal["optimum", "upper_bound"]


@dataclass(frozen=True, kw_only=True)
class Reference:
    """What an instance's gaps are measured from.

    ``source`` is ``stored`` (the bundled best known values), the built-in method that gave the
    bound, ``upper_bound`` (`optopo.upper_bound`) or ``offered`` (all the traffic there is).
    The optimum lies between ``best``, which a checked plan carries, and ``value``.
    """

    instance: str
    value: float
    kind: ReferenceKind
    source: str
    best: float = 0.0


@dataclass(frozen=True, kw_only=True, repr=False)
class Row:
    """One run of one method on one instance.

    A failed run has its reason in ``error``, and ``None`` for its figures and plan. ``seed`` is
    ``None`` for a method that takes none. ``reused`` says that the results folder had the run.
    ``best`` is the reference's, ``nodes``, ``links`` and ``demands`` are the instance's size, and
    ``parameters`` is its point in a sweep.
    """

    instance: str
    method: str
    seed: int | None = None
    throughput: float | None
    offered: float
    seconds: float | None
    reference: float
    reference_kind: ReferenceKind
    best: float = 0.0
    nodes: int | None = None
    links: int | None = None
    demands: int | None = None
    parameters: Mapping[str, Any] = field(default_factory=dict, hash=False)
    cut_short: bool = False
    error: str | None = None
    reused: bool = field(default=False, compare=False)
    plan: Plan | None = field(default=None, compare=False)

    @property
    def status(self) -> Literal["optimal", "feasible", "failed"]:
        """``optimal`` when the plan meets a proven optimum, whoever proved it."""
        if self.throughput is None:
            return "failed"
        met = self.reference_kind == "optimum" and self.throughput >= self.reference
        return "optimal" if met else "feasible"

    @property
    def gap(self) -> float | None:
        """(reference - throughput) / reference. Against a bound, the true gap is at most this."""
        return None if self.throughput is None else relative_gap(self.throughput, self.reference)

    @property
    def gap_at_least(self) -> float | None:
        """The gap to the best checked plan. It equals ``gap`` where the optimum is proven."""
        if self.throughput is None or self.reference_kind == "optimum":
            return self.gap
        return relative_gap(self.throughput, max(self.best, self.throughput))

    @property
    def share(self) -> float | None:
        """The fraction of the offered traffic that is carried; 1 when none is offered."""
        if self.throughput is None:
            return None
        return self.throughput / self.offered if self.offered else 1.0

    def __repr__(self) -> str:
        relation = "=" if self.reference_kind == "optimum" else "<="
        outcome = f"failed: {self.error}"
        if self.gap is not None:
            outcome = f"gap {relation} {format_gap(self.gap, bounded=relation != '=')}"
        seed = "" if self.seed is None else f", seed {self.seed}"
        return f"Row({self.instance!r}, {self.method}{seed}, {outcome})"


@dataclass(frozen=True, kw_only=True)
class Gaps:
    """The gaps of one method's runs against one kind of reference."""

    runs: int
    mean: float
    worst: float


@dataclass(frozen=True, kw_only=True)
class Summary:
    """One method over all instances. Failed runs are counted, and left out of every mean.

    ``proven`` covers the runs on instances with a proven optimum, ``optimal`` of which met it.
    ``bounded`` covers the other runs. Either is ``None`` when there is no such run. The mean of
    the true gaps of all runs lies within ``gap_range``. ``cut_short`` counts the runs that were.
    """

    method: str
    runs: int
    failed: int
    optimal: int
    proven: Gaps | None
    bounded: Gaps | None
    mean_share: float | None
    mean_seconds: float | None
    gap_range: tuple[float, float] | None = None
    cut_short: int = 0


@dataclass(frozen=True, kw_only=True)
class Difference:
    """The share of offered traffic that ``method`` carries, less that of ``baseline``.

    Runs are paired by instance, with each method's seeds averaged first. A comparison of a
    single instance pairs them by seed.
    """

    method: str
    baseline: str
    share: Estimate
    wins: int
    ties: int
    losses: int


@dataclass(frozen=True, kw_only=True, repr=False)
class Comparison:
    """Rows by instance, method and seed, with one reference to each of ``instances``.

    ``warnings`` reports a bound that a checked plan exceeded, or that could not be computed.
    ``print`` shows the tables of ``optopo compare``.
    """

    rows: tuple[Row, ...]
    references: tuple[Reference, ...]
    instances: tuple[Instance, ...] = field(default=(), compare=False)
    warnings: tuple[str, ...] = ()

    @cached_property
    def methods(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(row.method for row in self.rows))

    @cached_property
    def parameters(self) -> tuple[str, ...]:
        """The names of what a sweep varied."""
        return tuple(dict.fromkeys(name for row in self.rows for name in row.parameters))

    @cached_property
    def summary(self) -> tuple[Summary, ...]:
        """One `Summary` to each method."""
        return tuple(_summarise(method, self._rows_of(method)) for method in self.methods)

    @cached_property
    def differences(self) -> tuple[Difference, ...]:
        """Each method against each one listed before it, where both have results."""
        shares = {method: self._shares_to_pair(method) for method in self.methods}
        found = []
        for baseline, method in combinations(self.methods, 2):
            ours, theirs = shares[method], shares[baseline]
            if gains := [ours[pair] - theirs[pair] for pair in ours if pair in theirs]:
                found.append(_difference(method, baseline, gains))
        return tuple(found)

    @property
    def ok(self) -> bool:
        """True when no run failed and there is no warning."""
        return not self.warnings and all(row.error is None for row in self.rows)

    def to_dict(self) -> dict[str, Any]:
        """What ``optopo compare --json`` prints."""
        from optopo.harness.export import comparison_to_dict

        return comparison_to_dict(self)

    def to_frame(self, part: str = "runs") -> DataFrame:
        """A pandas frame with the columns of the CSV: ``runs``, or their ``summary``.

        The summary has a line for each method, at each point of a sweep.
        """
        from optopo.harness.export import SHEETS

        return chosen_part(part, SHEETS)(self).to_frame()

    def __str__(self) -> str:
        from optopo.harness.screen import render

        return plain_text(render(self))

    def _repr_html_(self) -> str:
        return str(import_module(NOTEBOOK).comparison_html(self))

    def __repr__(self) -> str:
        failed = sum(row.error is not None for row in self.rows)
        return (
            f"Comparison({len(self.references)} instances, {len(self.methods)} methods, "
            f"{len(self.rows)} runs{f', {failed} failed' if failed else ''})"
        )

    def _rows_of(self, method: str) -> list[Row]:
        return [row for row in self.rows if row.method == method]

    def _shares_to_pair(self, method: str) -> dict[object, float]:
        all_seeds = sorted({row.seed for row in self.rows if row.seed is not None})
        by_seed = len(self.references) == 1 and len(all_seeds) > 1
        randomised = {row.method for row in self.rows if row.seed is not None}
        shares: defaultdict[object, list[float]] = defaultdict(list)
        for row in self._rows_of(method):
            if row.share is None:
                continue
            if not by_seed:
                shares[row.instance].append(row.share)
                continue
            for seed in [row.seed] if method in randomised else all_seeds:
                shares[seed].append(row.share)
        return {pair: fmean(values) for pair, values in shares.items()}


def size_of(instance: Instance) -> dict[str, Any]:
    return {kind: len(getattr(instance, kind)) for kind in ("nodes", "links", "demands")}


def _summarise(method: str, rows: list[Row]) -> Summary:
    shares = [row.share for row in rows if row.share is not None]
    seconds = [row.seconds for row in rows if row.seconds is not None]
    return Summary(
        method=method,
        runs=len(rows),
        failed=sum(row.status == "failed" for row in rows),
        optimal=sum(row.status == "optimal" for row in rows),
        proven=_gaps(rows, "optimum"),
        bounded=_gaps(rows, "upper_bound"),
        mean_share=fmean(shares) if shares else None,
        mean_seconds=fmean(seconds) if seconds else None,
        gap_range=gap_range(rows),
        cut_short=sum(row.cut_short for row in rows),
    )


def gap_range(
    rows: Iterable[Row], combine: Callable[[list[float]], float] = fmean
) -> tuple[float, float] | None:
    """The ends between which the mean, or the ``max``, of the runs' true gaps lies."""
    done = [row for row in rows if row.throughput is not None]
    if not done:
        return None
    return combine([r.gap_at_least or 0.0 for r in done]), combine([r.gap or 0.0 for r in done])


def _gaps(rows: list[Row], kind: ReferenceKind) -> Gaps | None:
    gaps = [row.gap for row in rows if row.gap is not None and row.reference_kind == kind]
    return Gaps(runs=len(gaps), mean=fmean(gaps), worst=max(gaps)) if gaps else None


def _difference(method: str, baseline: str, gains: list[float]) -> Difference:
    # Averaging equal shares over seeds can move the last bit, which is no win.
    gains = [0.0 if abs(gain) < 1e-14 else gain for gain in gains]
    return Difference(
        method=method,
        baseline=baseline,
        share=mean_interval(gains),
        wins=sum(gain > 0 for gain in gains),
        ties=gains.count(0.0),
        losses=sum(gain < 0 for gain in gains),
    )
