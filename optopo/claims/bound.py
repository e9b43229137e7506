"""The Lagrangian bound of a certificate, in whole numbers. docs/certificates.md has the formula.

Nothing in a certificate is trusted: any non-negative multipliers give a valid bound. So one that is
missing gets a default, and one for an id that the instance lacks is ignored.
"""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from typing import Any

from optopo.claims.routable import budgeted_costs, directions, exact, formable, installed, routable
from optopo.model import Demand, Instance, Link
from optopo.model.instance import Pool, has_profits

# Multipliers are rounded down to multiples of 1 / ONE, which only makes them other multipliers.
ONE = 10**16


def verified_bound(instance: Instance, certificate: Mapping[str, Any] | None) -> Fraction:
    """A profit that no plan exceeds. At worst it is that of the demands which have a path."""
    demands = routable(instance)
    profits = [_profit(demand) for demand in demands]
    step = _common_divisor(profits)
    offered = sum(profit // step for profit in profits)
    if not (demands and certificate):
        return offered * step
    dual = Dual(instance, certificate, demands)
    value = sum(map(dual.of_pool, dual.pools)) + sum(map(dual.of_link, dual.links))
    value += dual.of_budget() + dual.of_demands()
    return min(offered, max(value, 0) * dual.unit // step) * step


def profit_rates(demands: Iterable[Demand]) -> Iterator[Fraction]:
    """What the demands earn for each unit of bandwidth, leaving out those with none of either."""
    for demand in demands:
        if demand.profit != 0 and (demand.bandwidth or demand.return_bandwidth):
            yield Fraction(1) if demand.profit is None else _profit(demand) / _size(demand)


def _size(demand: Demand) -> Fraction:
    size = exact(demand.bandwidth)
    return size + exact(demand.return_bandwidth) if demand.return_bandwidth else size


def _profit(demand: Demand) -> Fraction:
    return _size(demand) if demand.profit is None else exact(demand.profit)


def _common_divisor(numbers: Sequence[Fraction]) -> Fraction:
    divisor = math.gcd(*(number.numerator for number in numbers)) or 1
    return Fraction(divisor, math.lcm(*(number.denominator for number in numbers)))


class Dual:
    """The terms of the bound for plans that carry only ``demands``, as multiples of ``unit``.

    Every load is a multiple of ``step``, and at most ``total`` steps. An arc's multiplier is `ONE`
    at the highest ``rate`` of profit. ``pools`` has the multiplier of each limited pool, and
    ``links`` are those that can be formed and can carry a step.
    """

    def __init__(
        self, instance: Instance, certificate: Mapping[str, Any], demands: Sequence[Demand]
    ) -> None:
        self._demands, self._duplex = demands, instance.duplex
        self._listed = certificate.get("links", {})
        sizes = [exact(n) for d in demands for n in (d.bandwidth, d.return_bandwidth) if n]
        self.step = _common_divisor(sizes)
        self.total = sum(size // self.step for size in sizes)
        self.rate = max(profit_rates(demands if has_profits(instance) else ()), default=Fraction(1))
        self.unit = self.step * self.rate / ONE
        self._interfaces, self._costs = installed(instance), budgeted_costs(instance)
        self._budget = exact(instance.budget or 0)
        self._per_cost = exact(certificate.get("budget", 0)) / self.unit
        self.links = [k for k in formable(instance) if self.capacity(k)]
        self.pools: dict[Pool, int] = {
            (site, kind): exact(certificate[kind][site]) // self.unit
            for node in instance.nodes
            for site, kind in self._interfaces.pools_at(node.id)
            if site in certificate.get(kind, {}) and getattr(node, kind) is not None
        }

    def capacity(self, link: Link) -> int:
        return min(self._steps(link.capacity), self.total)

    def of_pool(self, pool: Pool) -> int:
        return self.pools[pool] * int(self._interfaces.free(pool))

    def of_budget(self) -> int:
        return math.ceil(self._per_cost * self._budget)

    def of_link(self, link: Link) -> int:
        """A link is formed if its capacity is worth more than its interfaces and its cost."""
        return max(0, self.capacity(link) * sum(self._arcs(link)) - self._charge(link))

    def of_demands(self) -> int:
        """A demand is carried if it is required, or earns more than its cheapest paths cost."""
        protected = [d for d in self._demands if d.protected]
        single = [d for d in self._demands if not d.protected]
        return self._gain(single, paths=1) + (self._gain(protected, paths=2) if protected else 0)

    def _gain(self, demands: Sequence[Demand], *, paths: int) -> int:
        """Two paths share no optical link, so they cost as much as one that pays twice on those."""
        from optopo.claims.distances import distances  # it loads NumPy

        out, back = [], []
        for link in self.links:
            arcs = [price * (1 if link.wired else paths) for price in self._arcs(link)]
            for way, ends in enumerate(directions(link, duplex=self._duplex)):
                out.append((*ends, arcs[way]))
                back.append((*ends, arcs[way - 1]))
        there = distances(out, {(d.source, d.target) for d in demands if d.bandwidth})
        home = distances(back, {(d.source, d.target) for d in demands if d.return_bandwidth})
        gain = 0
        for d in demands:
            legs, ends = ((d.bandwidth, there), (d.return_bandwidth, home)), (d.source, d.target)
            net = -(-_profit(d) // self.unit)
            net -= sum(self._steps(n) * paid[ends] for n, paid in legs if n)
            gain += net if d.required else max(0, net)
        return gain

    def _steps(self, number: float) -> int:
        return exact(number) // self.step

    def _charge(self, link: Link) -> int:
        pools = () if link.always_formed else self._interfaces.pools(link)
        for_cost = int(self._per_cost * self._costs[link.id]) if self._costs else 0
        return sum(self.pools.get(pool, 0) for pool in pools) + for_cost

    def _arcs(self, link: Link) -> list[int]:
        """By default, the multipliers at which its capacity just pays for its charge."""
        ways, listed = 1 + self._duplex, self._listed.get(link.id, ())
        if len(listed) == ways:
            return [exact(multiplier) * ONE // self.rate for multiplier in listed]
        return [self._charge(link) // (ways * self.capacity(link))] * ways
