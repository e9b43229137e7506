"""The admission rule, on whole numbers, so that no sum ever rounds or drifts."""

from dataclasses import dataclass

from optopo.checker import check
from optopo.errors import InputError
from optopo.model import Instance
from optopo.plan import Plan
from optopo.support.decimals import EXACT, as_decimal

# No double's shortest decimal has more places, so every bit rate is a whole number of units.
_PLACES = 324
UNITS_IN_ONE: int = 10**_PLACES

# Where a flow's bandwidth came from. Only BLOCKED is false.
BLOCKED, RESERVED, BORROWED = 0, 1, 2


def to_units(number: float) -> int:
    return int(as_decimal(number).scaleb(_PLACES, EXACT))


@dataclass(frozen=True, slots=True)
class Arc:
    """One direction of a formed link."""

    link: str
    source: str
    target: str
    capacity: float


class Ledger:
    """What is left of each demand's reservation, and of each arc's unreserved capacity.

    Demands and arcs go by position. A demand that the plan blocks has an empty path.
    """

    def __init__(self, instance: Instance, plan: Plan) -> None:
        _require_valid(instance, plan)
        self.arcs = _formed_arcs(instance, plan)
        position = {(arc.link, arc.source): i for i, arc in enumerate(self.arcs)}
        routed = {
            route.demand: tuple(position[hop] for hop in zip(route.links, route.path, strict=False))
            for route in plan.routes
        }
        self.paths = [routed.get(demand.id, ()) for demand in instance.demands]
        self._reserved = [to_units(demand.bandwidth) for demand in instance.demands]
        self._unreserved = [to_units(arc.capacity) for arc in self.arcs]
        for path, reservation in zip(self.paths, self._reserved, strict=True):
            for arc in path:
                self._unreserved[arc] -= reservation

    def take(self, demand: int, rate: int) -> int:
        """Find ``rate`` for a flow, wholly from one source, and say which."""
        path = self.paths[demand]
        if not path:
            return BLOCKED
        if rate <= self._reserved[demand]:
            self._reserved[demand] -= rate
            return RESERVED
        unreserved = self._unreserved
        for arc in path:
            if rate > unreserved[arc]:
                return BLOCKED
        for arc in path:
            unreserved[arc] -= rate
        return BORROWED

    def give_back(self, demand: int, rate: int, source: int) -> None:
        if source == RESERVED:
            self._reserved[demand] += rate
        else:
            for arc in self.paths[demand]:
                self._unreserved[arc] += rate

    def largest_admissible(self, demand: int) -> int:
        path = self.paths[demand]
        if not path:
            return 0
        return max(self._reserved[demand], min(self._unreserved[arc] for arc in path))


def _require_valid(instance: Instance, plan: Plan) -> None:
    for value, kind, maker in ((instance, Instance, "read"), (plan, Plan, "solve")):
        if not isinstance(value, kind):
            given = type(value).__name__
            raise InputError(f"expected {kind.__name__}, not {given}: see optopo.{maker}")
    if not (verdict := check(instance, plan)):
        raise InputError(f"the plan is not valid for {instance.name!r}: {verdict.violations[0]}")


def _formed_arcs(instance: Instance, plan: Plan) -> list[Arc]:
    formed = set(plan.links)
    arcs = []
    for link in instance.links:
        if link.id in formed:
            arcs.append(Arc(link.id, link.source, link.target, link.capacity))
            if instance.duplex:
                arcs.append(Arc(link.id, link.target, link.source, link.capacity))
    return arcs
