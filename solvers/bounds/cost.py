"""Bounds that set cost against profit: the least cost of a profit, and the most within a budget.

Both credit the demands so that a plan costs at least the credits of those that it carries, and then
solve a fractional knapsack problem. The credits come from `dual_ascent`, or from the capacity that
a demand takes.
"""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from statistics import median_low

import numpy as np

from ..cheap_bounds import fractional_knapsack
from ..incumbent import Incumbent
from ..problem import LARGEST_COST
from ..run import Run
from .dual_ascent import Connections, DualAscent, connections
from .subproblem import Subproblem

# In sources times arcs.
_LARGEST_SUBPROBLEM = 10_000_000
# Longer paths are charged as if they had this many of the dearest links.
_LONGEST_PATH, _ARITHMETIC_ERROR = 64, 1e-9
# The search for the rate of cost to profit. Strides and the spread are in its logarithm.
_STEPS, _BISECTION_STEPS, _FIRST_STRIDE, _LONGEST_STRIDE, _SPREAD = 150, 20, 0.7, 5, 0.12


def certain_demands(incumbent: Incumbent, floor: int) -> set[int]:
    """Those that every plan with at least that profit carries."""
    problem, spare = incumbent.problem, incumbent.problem.profit_of(incumbent.routable) - floor
    return {d for d in incumbent.routable if d in problem.required or problem.profit[d] > spare}


def cost_bound(incumbent: Incumbent, floor: int) -> int:
    """For every plan that has at least that profit."""
    problem, demands = incumbent.problem, sorted(incumbent.routable)
    spare = problem.profit_of(demands) - floor
    certain = certain_demands(incumbent, floor)

    def least(groups: Sequence[Sequence[int]], credits: list[int]) -> int:
        """The credit that is left if groups with a profit of ``spare`` in all are blocked."""
        pairs = zip(groups, credits, strict=True)
        items = [(c, problem.profit_of(group)) for group, c in pairs if certain.isdisjoint(group)]
        saved, _ = fractional_knapsack([item for item in items if item[1] <= spare], spare)
        return max(sum(credits) - math.floor(saved), 0)

    ascent = DualAscent(problem)
    return max(
        least([[demand] for demand in demands], _capacity_credits(incumbent, demands)),
        *(least(c.groups, ascent.credits(c)) for c in connections(problem, demands, certain)),
    )


def budget_bounds(incumbent: Incumbent, run: Run) -> Iterator[int]:
    """Upper bounds on profit, from the cost of connecting the demands' ends."""
    problem, ascent = incumbent.problem, DualAscent(incumbent.problem)
    for needs in connections(problem, sorted(incumbent.routable), problem.required):
        yield from _bounds_by_price(incumbent, ascent, needs, run)


def _bounds_by_price(
    incumbent: Incumbent, ascent: DualAscent, needs: Connections, run: Run
) -> Iterator[int]:
    """Cap each credit at what the group's profit is worth in cost, as in prize-collecting trees.

    Any rate of cost to profit gives a valid bound. The best is near the one at which the groups
    that stay below their caps just use up the budget, so a bisection looks for that. The search
    then samples around the best rate, since each order of the groups gives other credits.
    """
    problem, budget = incumbent.problem, incumbent.problem.budget or 0
    offered = problem.profit_of(incumbent.routable)
    profits = [problem.profit_of(group) for group in needs.groups]
    optional = [k for k, group in enumerate(needs.groups) if problem.required.isdisjoint(group)]
    usual = median_low([profits[k] for k in optional] or [1])
    rate, stride = Fraction(budget + 1, usual * len(profits) + 1), _FIRST_STRIDE
    was_low, bracketed, rng = None, False, np.random.default_rng(0)
    best = (Fraction(offered + 1), rate)
    for step in range(_STEPS if optional else 0):
        caps: list[int | None] = [None] * len(profits)
        for k in optional:
            caps[k] = math.ceil(profits[k] * rate)
        credits = ascent.credits(needs, caps, rng)
        left = budget - sum(credits) + sum(credits[k] for k in optional)
        most, marginal = fractional_knapsack([(profits[k], credits[k]) for k in optional], left)
        yield offered - sum(profits[k] for k in optional) + math.floor(most)
        if run.over:
            return
        best = min(best, (most, rate))
        is_low = marginal * rate <= 1
        bracketed |= was_low not in (None, is_low)
        stride, was_low = 0.6 * stride if bracketed else min(2 * stride, _LONGEST_STRIDE), is_low
        if step < _BISECTION_STEPS:
            rate = _scaled(rate, stride if is_low else -stride)
        else:
            rate = _scaled(best[1], rng.normal(0, _SPREAD))


def _scaled(rate: Fraction, logarithm: float) -> Fraction:
    return rate * Fraction(round(10_000 * math.exp(logarithm)), 10_000)


def _capacity_credits(incumbent: Incumbent, demands: list[int]) -> list[int]:
    """What each demand pays on its cheapest path, if links cost their price by the unit of load."""
    problem, costs = incumbent.problem, incumbent.problem.costs
    sources, ways = len(np.unique(problem.network.demands["source"])), 1 + problem.network.duplex
    if not any(costs) or sources * len(problem.network.arcs) > _LARGEST_SUBPROBLEM:
        return [0] * len(demands)
    rates = list(zip(costs, (ways * max(size, 1) for size in problem.capacity), strict=True))
    top, bottom = max(set(rates), key=lambda rate: Fraction(*rate))
    top *= min(problem.nodes, _LONGEST_PATH)
    by_link = np.where(
        problem.formable, [cost * bottom / (size * top) for cost, size in rates], np.inf
    )
    subproblem, paid = Subproblem(problem, demands), np.zeros(len(problem.bandwidth))
    for batch in subproblem.batches:
        paid[batch["demand"]] = subproblem.route(batch, by_link[problem.network.arcs["link"]])[0]
    steps = (paid * (1 - _ARITHMETIC_ERROR) * LARGEST_COST).astype(np.int64).tolist()
    return [steps[d] * problem.bandwidth[d] * top // (bottom * LARGEST_COST) for d in demands]
