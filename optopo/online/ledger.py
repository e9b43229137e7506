"""The admission rule, on whole numbers, so that no sum ever rounds or drifts."""

from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction

from optopo.checker import check_use
from optopo.errors import InputError
from optopo.model import Demand, Instance
from optopo.plan import Plan
from optopo.plan.records import arc_loads, hops_of
from optopo.support.decimals import EXACT, as_decimal

# No double's shortest decimal has more places, so every bit rate is a whole number of units.
_PLACES = 324
UNITS_IN_ONE: int = 10**_PLACES

# Where a flow's bandwidth came from. Only BLOCKED is false.
BLOCKED, RESERVED, BORROWED = 0, 1, 2


def to_units(number: float | Decimal) -> int:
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

    Demands and arcs go by position. A demand that the plan blocks has an empty path. A flow of a
    two-way demand also runs back, at its demand's ratio: ``returns`` has those arcs and that ratio.
    A flow of a protected demand runs on both paths at once, so its path has the arcs of both.
    """

    def __init__(self, instance: Instance, plan: Plan) -> None:
        _require_valid(instance, plan)
        self.arcs = _formed_arcs(instance, plan)
        position = {(arc.link, arc.source): i for i, arc in enumerate(self.arcs)}
        routes = {route.demand: route for route in plan.routes}
        self._reserved = [to_units(leading_bandwidth(demand)) for demand in instance.demands]
        self.paths: list[tuple[int, ...]] = []
        self.returns: dict[int, tuple[tuple[int, ...], Fraction]] = {}
        # Where two paths cross one wire in opposite directions, an arc carries both ways of a flow.
        self._crossed: dict[int, set[int]] = {}
        loads = arc_loads(instance, plan)
        self._unreserved = [
            to_units(a.capacity) - to_units(loads[a.link, a.source]) for a in self.arcs
        ]
        for number, demand in enumerate(instance.demands):
            hops = hops_of(routes[demand.id]) if demand.id in routes else []
            there, home = [(k.link, k.source) for k in hops], [(k.link, k.target) for k in hops]
            ways = [there] if demand.bandwidth or not demand.return_bandwidth else []
            ways += [home] if demand.return_bandwidth else []
            path, *back = (tuple(position[hop] for hop in way) for way in ways)
            self.paths.append(path)
            if back:
                ratio = Fraction(to_units(demand.return_bandwidth or 0), self._reserved[number])
                self.returns[number] = back[0], ratio
                if crossed := set(path) & set(back[0]):
                    self._crossed[number] = crossed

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
        if demand in self.returns and rate > self._room_to_return(demand):
            return BLOCKED
        self._add_unreserved(demand, -rate)
        return BORROWED

    def give_back(self, demand: int, rate: int, source: int) -> None:
        if source == RESERVED:
            self._reserved[demand] += rate
        else:
            self._add_unreserved(demand, rate)

    def largest_admissible(self, demand: int) -> int:
        path = self.paths[demand]
        if not path:
            return 0
        rooms = [self._unreserved[arc] for arc in path]
        rooms += [self._room_to_return(demand)] if demand in self.returns else []
        return max(self._reserved[demand], min(rooms))

    def _room_to_return(self, demand: int) -> int:
        """The greatest rate whose way back fits."""
        arcs, ratio = self.returns[demand]
        room = min(self._unreserved[arc] for arc in arcs) * ratio.denominator // ratio.numerator
        for arc in self._crossed.get(demand, ()):
            room = min(room, self._unreserved[arc] // (1 + ratio))
        return room

    def _add_unreserved(self, demand: int, rate: int) -> None:
        for arc in self.paths[demand]:
            self._unreserved[arc] += rate
        if demand in self.returns:
            arcs, ratio = self.returns[demand]
            for arc in arcs:
                self._unreserved[arc] += int(rate * ratio)  # the same either way, as it rounds to 0


def leading_bandwidth(demand: Demand) -> float:
    """The way in which its flows' bit rates are counted: from the source, if anything flows so."""
    return demand.bandwidth or demand.return_bandwidth or 0


def _require_valid(instance: Instance, plan: Plan) -> None:
    for value, kind, maker in ((instance, Instance, "read"), (plan, Plan, "solve")):
        if not isinstance(value, kind):
            given = type(value).__name__
            raise InputError(f"expected {kind.__name__}, not {given}: see optopo.{maker}")
    if not (verdict := check_use(instance, plan)):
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
