"""Each method's means at each point of a sweep, with confidence intervals over the networks."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from statistics import fmean
from typing import Any

from optopo.harness.results import Comparison, Row
from optopo.support.stats import Estimate, mean_interval

MEASURES = ("gap_at_least", "gap", "share", "seconds")


@dataclass(frozen=True)
class Point:
    """``means`` has an estimate of each of `MEASURES`, unless every run failed."""

    parameters: Mapping[str, Any]
    method: str
    networks: int
    proven: int
    runs: int
    failed: int
    cut_short: int
    means: Mapping[str, Estimate]


def points(comparison: Comparison) -> list[Point]:
    """In the order of the runs. A comparison that varies nothing has one for each method."""
    groups = defaultdict(list)
    for row in comparison.rows:
        groups[*map(row.parameters.get, comparison.parameters), row.method].append(row)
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
    return Point(
        parameters=rows[0].parameters,
        method=rows[0].method,
        networks=len({row.instance for row in rows}),
        proven=len({row.instance for row in rows if row.reference_kind == "optimum"}),
        runs=len(rows),
        failed=sum(row.throughput is None for row in rows),
        cut_short=sum(row.cut_short for row in rows),
        means={
            name: mean_interval(
                fmean(getattr(row, name) for row in runs) for runs in by_network.values()
            )
            for name in (MEASURES if by_network else ())
        },
    )
