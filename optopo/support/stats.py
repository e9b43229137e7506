"""Means with confidence intervals."""

import math
import statistics
from collections.abc import Iterable
from dataclasses import dataclass

from optopo.errors import InputError

CONFIDENCE = 0.95


@dataclass(frozen=True, slots=True)
class Estimate:
    """The mean of ``count`` values, and the half-width of its 95% confidence interval.

    One value gives no interval, and ``half_width`` is then ``None``.
    """

    mean: float
    half_width: float | None
    count: int


def mean_interval(values: Iterable[float]) -> Estimate:
    """The mean of independent ``values`` with its Student-t interval.

    >>> estimate = mean_interval([1, 2, 3])
    >>> estimate.mean, round(estimate.half_width, 3)
    (2.0, 2.484)
    """
    sample = [float(value) for value in values]
    if not sample:
        raise InputError("a mean needs at least one value")
    mean = statistics.fmean(sample)
    if len(sample) == 1:
        return Estimate(mean, None, 1)

    from scipy.special import stdtrit

    quantile = float(stdtrit(len(sample) - 1, (1 + CONFIDENCE) / 2))
    standard_error = statistics.stdev(sample) / math.sqrt(len(sample))
    return Estimate(mean, quantile * standard_error, len(sample))
