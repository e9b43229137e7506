"""The multipliers behind a bound, and the certificate that a plan keeps of them."""

import math
import sys
from collections import defaultdict
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from optopo.support.validation import LARGEST_NUMBER

from .kernel.jit import Array
from .problem import Problem

# Less than the bounds allow for the error of their own arithmetic.
_LEAST_SLACK = 1e-12


class Duals(NamedTuple):
    """A bound's multipliers: by ``arc`` for a unit of flow, and by ``pool`` for an interface.

    With the worth of the whole ``budget``, they prove the bound ``value``. All are in the
    incumbent's `gain_unit`, and flows are in the kernel's unit.
    """

    value: float
    arc: Array
    pool: Array
    budget: float = 0.0


def certificate_of(problem: Problem, duals: Duals, gain_unit: Fraction) -> dict[str, Any]:
    """By id, with few digits, and without what the checker would assume anyway."""
    instance, network = problem.instance, problem.network
    capacity = np.array([size / problem.kernel_scale for size in problem.capacity])
    usable = problem.formable & (capacity > 0)
    if not usable.any():
        return {}
    error = _harmless_error(problem, duals.value, capacity[usable].sum(), float(1 / gain_unit))

    # A pool with an interface for each of its links restricts nothing.
    optional, profit_unit = problem.formable & ~problem.fixed, gain_unit * problem.profit_unit
    unit, rate = (
        _within_limits(profit_unit),
        _within_limits(profit_unit / (problem.kernel_scale * problem.unit)),
    )
    scarce = problem.by_pool(optional) > problem.spare_interfaces
    decimals = _decimals(error, capacity[usable].min(), unit)
    worth = [_rounded(multiplier * unit, decimals) for multiplier in (duals.pool * scarce).tolist()]
    certificate: defaultdict[str, dict[str, Any]] = defaultdict(dict)
    kinds = ("interfaces",) if instance.duplex else ("tx", "rx")
    for pool in np.flatnonzero(worth).tolist():
        kind, node = divmod(pool, problem.nodes)
        certificate[kinds[kind]][instance.nodes[node].id] = worth[pool]

    ways = [network.links["arc"], network.links["reverse_arc"]][: 1 + instance.duplex]
    links = np.flatnonzero(usable)
    arcs = duals.arc[np.stack(ways)[:, links]]
    charge = (np.array(worth) / unit)[problem.pools].sum(axis=0) * optional
    charge += duals.budget * problem.budget_shares
    default = charge[links] / (len(ways) * capacity[links])
    # Raising a multiplier to the default costs nothing, so only higher ones need be listed.
    listed, decimals = (arcs > default + error).any(axis=0), _decimals(error, rate)
    for link, both in zip(links[listed].tolist(), arcs.T[listed].tolist(), strict=True):
        certificate["links"][instance.links[link].id] = [
            _rounded(way * rate, decimals) for way in both
        ]
    if not (problem.budget and duals.budget):
        return dict(certificate)
    per_cost = duals.budget * unit / problem.cost_amount(problem.budget)
    return {**certificate, "budget": min(per_cost, LARGEST_NUMBER)}


def _within_limits(factor: Fraction) -> float:
    return max(float(min(factor, Fraction(LARGEST_NUMBER**2))), sys.float_info.min)


def _rounded(multiplier: float, decimals: int) -> float:
    return min(round(multiplier, decimals), LARGEST_NUMBER)


def _harmless_error(problem: Problem, value: float, capacity: float, step: float) -> float:
    """If no multiplier moves by more for a unit of flow, the bound rounds down to the same step."""
    to_next_step = step - value % step if problem.kernel_scale == 1 and step else 0
    slack = max(to_next_step, _LEAST_SLACK * max(value, 1))
    traffic = (1 + bool(problem.protected)) * sum(problem.bandwidth) / problem.kernel_scale
    return float(slack / (traffic * problem.nodes + 4 * capacity))


def _decimals(*factors: float) -> int:
    """Those that keep a number to within the product."""
    return math.ceil(-sum(map(math.log10, factors)))
