"""The runs of a comparison, and their statistics by method and by point of a sweep.

A gap is a range, from the best checked plan to the bound.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from itertools import combinations
from statistics import fmean
from typing import Any, Literal

from optopo.costs import cost_currency
from optopo.model import Instance
from optopo.plan import Plan
from optopo.support.decimals import format_gap, relative_gap
from optopo.support.stats import Estimate, mean_interval

MEASURES = ("gap_at_least", "gap", "share", "seconds")
# Only in a comparison that has profits, required demands or a budget.
AMOUNTS = ("throughput", "profit", "served", "cost", "reference")

ReferenceKind = Literal["optimum", "upper_bound", "infeasible"]


@dataclass(frozen=True, kw_only=True)
class Reference:
    """What an instance's gaps are measured from.

    ``source`` is ``stored`` (the bundled best known values), the built-in method that gave the
    bound, ``upper_bound`` (`optopo.upper_bound`) or ``offered`` (all the traffic there is).
    The optimum lies between ``best``, which a checked plan carries, and ``value``. Where
    demands have profits, both are profits. The kind ``infeasible`` says that, by a proof, no plan
    carries the required demands.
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

    Where demands have profits, ``profit`` is the plan's and ``offered_profit`` that of all demands,
    and the reference, the gaps and the share are of profit. If any instance of the comparison has
    profits, required demands or a ``budget``, rows also have the demands ``served`` and the
    ``cost``. ``no_plan`` says that the run found none that carries the required demands. It then
    has an ``error`` and no figures, but has not failed.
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
    profit: float | None = None
    offered_profit: float | None = None
    budget: float | None = None
    served: int | None = None
    cost: float | None = None
    no_plan: bool = False
    cut_short: bool = False
    error: str | None = None
    reused: bool = field(default=False, compare=False)
    plan: Plan | None = field(default=None, compare=False)

    @property
    def status(self) -> Literal["optimal", "feasible", "infeasible", "no plan", "failed"]:
        """``optimal`` and ``infeasible`` are proven, by this run or by another."""
        if self.no_plan:
            return "infeasible" if self.reference_kind == "infeasible" else "no plan"
        if self.objective is None:
            return "failed"
        met = self.reference_kind == "optimum" and self.objective >= self.reference
        return "optimal" if met else "feasible"

    @property
    def objective(self) -> float | None:
        """The profit where demands have profits, and otherwise the throughput."""
        return self.throughput if self.profit is None else self.profit

    @property
    def gap(self) -> float | None:
        """(reference - objective) / reference. Against a bound, the true gap is at most this."""
        return None if self.objective is None else relative_gap(self.objective, self.reference)

    @property
    def gap_at_least(self) -> float | None:
        """The gap to the best checked plan. It equals ``gap`` where the optimum is proven."""
        if self.objective is None or self.reference_kind == "optimum":
            return self.gap
        return relative_gap(self.objective, max(self.best, self.objective))

    @property
    def share(self) -> float | None:
        """The fraction of the offered traffic, or profit, that is carried; 1 if there is none."""
        return None if self.objective is None else share_of(self, self.objective)

    def __repr__(self) -> str:
        relation = "=" if self.reference_kind == "optimum" else "<="
        outcome = f"{self.status}: {self.error}"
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
    Runs with ``no_plan`` are counted and left out too.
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
    no_plan: int = 0


@dataclass(frozen=True, kw_only=True)
class Difference:
    """The share of offered traffic, or profit, that ``method`` carries, less that of ``baseline``.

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
class Runs:
    """The data of a `Comparison`, from which its statistics and tables are worked out."""

    rows: tuple[Row, ...]
    references: tuple[Reference, ...]
    instances: tuple[Instance, ...] = field(default=(), compare=False)
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class Point:
    """One method at one point of a sweep, with confidence intervals over the networks.

    ``means`` has an estimate of each of `MEASURES`, and of the `AMOUNTS` that are known, unless no
    run has a plan. ``infeasible`` counts those of the runs with ``no_plan`` for which none exists.
    """

    parameters: Mapping[str, Any]
    method: str
    networks: int
    proven: int
    runs: int
    failed: int
    cut_short: int
    no_plan: int
    infeasible: int
    demands: float
    means: Mapping[str, Estimate]


def methods(runs: Runs) -> tuple[str, ...]:
    return tuple(dict.fromkeys(row.method for row in runs.rows))


def parameters(runs: Runs) -> tuple[str, ...]:
    return tuple(dict.fromkeys(name for row in runs.rows for name in row.parameters))


def share_of(row: Row, objective: float) -> float:
    offered = row.offered if row.offered_profit is None else row.offered_profit
    return objective / offered if offered else 1.0


def objective_name(results: Iterable[Row | Plan]) -> str:
    names = {"throughput" if result.offered_profit is None else "profit" for result in results}
    return " or ".join(sorted(names)) or "throughput"


def has_amounts(runs: Runs) -> bool:
    """Whether it has profits, required demands or a budget. Others keep their earlier columns."""
    return any(row.served is not None or row.no_plan for row in runs.rows)


def varies_budget(runs: Runs) -> bool:
    """Such a sweep is about what each sum buys, more than about the methods."""
    return "budget" in parameters(runs) and has_amounts(runs)


def unit_of(runs: Runs) -> str | None:
    units = {instance.unit for instance in runs.instances}
    return units.pop() if len(units) == 1 else None


def currency_of(runs: Runs) -> str | None:
    currencies = {cost_currency(instance) for instance in runs.instances}
    return currencies.pop() if len(currencies) == 1 else None


def summaries(runs: Runs) -> tuple[Summary, ...]:
    return tuple(_summarise(method, rows_of(runs, method)) for method in methods(runs))


def differences(runs: Runs) -> tuple[Difference, ...]:
    shares = {method: _shares_to_pair(runs, method) for method in methods(runs)}
    found = []
    for baseline, method in combinations(shares, 2):
        ours, theirs = shares[method], shares[baseline]
        if gains := [ours[pair] - theirs[pair] for pair in ours if pair in theirs]:
            found.append(_difference(method, baseline, gains))
    return tuple(found)


def rows_of(runs: Runs, method: str) -> list[Row]:
    return [row for row in runs.rows if row.method == method]


def points(runs: Runs) -> list[Point]:
    """In the order of the runs. A comparison that varies nothing has one for each method."""
    groups, varied = defaultdict(list), parameters(runs)
    for row in runs.rows:
        groups[*map(row.parameters.get, varied), row.method].append(row)
    return [_point(rows) for rows in groups.values()]


def value_text(value: object) -> str:
    """A parameter's value as it is typed."""
    return str(value).lower() if value is None or isinstance(value, bool) else str(value)


def _point(rows: list[Row]) -> Point:
    # Seeds on one network are not independent, so they count as one sample.
    by_network = defaultdict(list)
    for row in rows:
        if row.throughput is not None:
            by_network[row.instance].append(row)
    done = [row for runs in by_network.values() for row in runs]
    amounts = [
        name
        for name in AMOUNTS
        if all(row.served is not None and getattr(row, name) is not None for row in done)
    ]
    return Point(
        parameters=rows[0].parameters,
        method=rows[0].method,
        networks=len({row.instance for row in rows}),
        proven=len({row.instance for row in rows if row.reference_kind != "upper_bound"}),
        runs=len(rows),
        failed=sum(row.status == "failed" for row in rows),
        no_plan=sum(row.no_plan for row in rows),
        infeasible=sum(row.status == "infeasible" for row in rows),
        demands=fmean(row.demands or 0 for row in done or rows),
        cut_short=sum(row.cut_short for row in rows),
        means={
            name: mean_interval(
                fmean(getattr(row, name) for row in runs) for runs in by_network.values()
            )
            for name in ((*MEASURES, *amounts) if done else ())
        },
    )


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
        no_plan=sum(row.no_plan for row in rows),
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


def _shares_to_pair(runs: Runs, method: str) -> dict[object, float]:
    all_seeds = sorted({row.seed for row in runs.rows if row.seed is not None})
    by_seed = len(runs.references) == 1 and len(all_seeds) > 1
    shares: defaultdict[object, list[float]] = defaultdict(list)
    for row in rows_of(runs, method):
        seeds = all_seeds if row.seed is None else [row.seed]
        if row.share is not None:
            for pair in seeds if by_seed else [row.instance]:
                shares[pair].append(row.share)
    return {pair: fmean(values) for pair, values in shares.items()}
