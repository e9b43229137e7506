"""What an instance consists of, and the totals of demands."""

from collections.abc import Callable, Iterable
from dataclasses import KW_ONLY, dataclass, fields, replace
from decimal import Decimal
from functools import cache
from typing import Any

from optopo.errors import InputError
from optopo.support.decimals import decimal_product, exact_sum
from optopo.support.validation import (
    amount,
    array,
    boolean,
    count,
    finite,
    identifier,
    only_given,
    record,
)


class _Record:
    __slots__ = ()

    def _clean(self, rule: Callable[[Any, str], object], *names: str, needed: bool = False) -> None:
        for name in names:
            value = getattr(self, name)
            if (needed or value is not None) and (clean := rule(value, name)) is not value:
                object.__setattr__(self, name, clean)

    def __repr__(self) -> str:
        given = (
            f"{field.name}={getattr(self, field.name)!r}"
            for field in fields(self)  # type: ignore[arg-type]
            if getattr(self, field.name) != field.default
        )
        return f"{type(self).__name__}({', '.join(given)})"


@dataclass(frozen=True, slots=True, repr=False)
class Node(_Record):
    """A site. An interface count that is ``None`` is unlimited.

    Directed instances count ``tx`` and ``rx``, with ``interfaces`` short for both; duplex ones
    count ``interfaces``. Coordinates are planar (``x``, ``y``) or degrees (``lat``, ``lon``).
    ``cost`` is paid once if a new link ends here and no fixed link does.

    ``mast_height`` is the beams' height in metres above the surface here. ``masts_needed`` pairs
    each site that the terrain hides with the mast height here that would clear the link to it.
    """

    id: str
    _: KW_ONLY
    x: float | None = None
    y: float | None = None
    lat: float | None = None
    lon: float | None = None
    tx: int | None = None
    rx: int | None = None
    interfaces: int | None = None
    cost: float | None = None
    mast_height: float | None = None
    masts_needed: tuple[tuple[str, float], ...] | None = None

    def __post_init__(self) -> None:
        self._clean(identifier, "id", needed=True)
        self._clean(finite, "x", "y", "lat", "lon")
        self._clean(count, "tx", "rx", "interfaces")
        self._clean(amount, "cost", "mast_height")
        self._clean(_heights_by_site, "masts_needed")
        if (self.x is None) != (self.y is None):
            raise InputError("x and y must be given together")
        if (self.lat is None) != (self.lon is None):
            raise InputError("lat and lon must be given together")
        if abs(self.lat or 0) > 90 or abs(self.lon or 0) > 360:
            raise InputError(f"lat {self.lat}, lon {self.lon} is not a place on Earth")


@dataclass(frozen=True, slots=True, repr=False)
class Link(_Record):
    """A link that could be formed, or with ``fixed`` one that is already installed.

    A ``wired`` one is fibre: always formed, and free of interfaces, cost and weather. ``cost`` is
    that of forming it, and ``equipment`` the name of its model. ``clearance`` is its beam's least
    height in metres above the terrain. An empty ``id`` becomes ``l<position>`` in the instance.
    """

    source: str
    target: str
    capacity: float
    _: KW_ONLY
    id: str = ""
    fixed: bool = False
    wired: bool = False
    cost: float | None = None
    equipment: str | None = None
    clearance: float | None = None

    def __post_init__(self) -> None:
        _clean_ends(self)
        self._clean(identifier, "equipment")
        self._clean(finite, "clearance")
        self._clean(amount, "capacity", needed=True)
        self._clean(amount, "cost")
        self._clean(boolean, "fixed", "wired", needed=True)

    @property
    def always_formed(self) -> bool:
        return self.fixed or self.wired


@dataclass(frozen=True, slots=True, repr=False)
class Demand(_Record):
    """Traffic that takes one path of at most ``max_hops`` links, or is blocked.

    ``bandwidth`` defaults to ``arrival_rate * holding_time * bit_rate``. An empty ``id`` becomes
    ``d<position>`` in the instance. On duplex links, ``return_bandwidth`` runs back along the same
    path: both ways are carried or neither, and both count as throughput.

    ``profit`` is what carrying the demand is worth, by default its bandwidth in both directions.
    A plan that blocks a ``required`` demand is invalid. A ``protected`` one takes two paths that
    share no optical link, and reserves its bandwidth on both.
    """

    source: str
    target: str
    bandwidth: float = None  # type: ignore[assignment]  # never None once made
    _: KW_ONLY
    id: str = ""
    arrival_rate: float | None = None
    holding_time: float | None = None
    bit_rate: float | None = None
    max_hops: int | None = None
    return_bandwidth: float | None = None
    profit: float | None = None
    required: bool = False
    protected: bool = False

    def __post_init__(self) -> None:
        _clean_ends(self)
        self._clean(amount, "bandwidth", "arrival_rate", "holding_time", "bit_rate")
        self._clean(amount, "return_bandwidth", "profit")
        self._clean(boolean, "required", "protected", needed=True)
        self._clean(lambda value, name: count(value, name, least=1), "max_hops")
        if self.bandwidth is None:
            traffic = (self.arrival_rate, self.holding_time, self.bit_rate)
            if None in traffic:
                raise InputError("needs a bandwidth, or arrival_rate, holding_time and bit_rate")
            object.__setattr__(self, "bandwidth", amount(decimal_product(*traffic), "bandwidth"))

    @property
    def total_bandwidth(self) -> float:
        """Of both ways together."""
        return total_of([self]) if self.return_bandwidth else self.bandwidth


def exact_total(demands: Iterable[Demand]) -> Decimal:
    return exact_sum(way for d in demands for way in (d.bandwidth, d.return_bandwidth) if way)


def total_of(demands: Iterable[Demand]) -> float:
    return float(exact_total(demands))


def exact_profit(demands: Iterable[Demand]) -> Decimal:
    return exact_sum(
        part
        for d in demands
        for part in ((d.bandwidth, d.return_bandwidth) if d.profit is None else (d.profit,))
        if part
    )


def profit_of(demands: Iterable[Demand]) -> float:
    return float(exact_profit(demands))


@cache
def field_names(kind: type) -> tuple[str, ...]:
    """With the id first, as files and graphs give them."""
    return ("id", *(field.name for field in fields(kind) if field.name != "id"))


def given_fields(item: Node | Link | Demand) -> dict[str, Any]:
    """The fields that are not at their defaults."""
    kind: type = type(item)
    return only_given({name: getattr(item, name) for name in field_names(kind)})


def demand_from_dict(item: Any) -> Demand:
    return Demand(**record(item, field_names(Demand), ("source", "target")))


def _heights_by_site(value: object, name: str) -> tuple[tuple[str, float], ...]:
    pairs = array(value, name)
    if not all(isinstance(pair, list | tuple) and len(pair) == 2 for pair in pairs):
        raise InputError(f"{name} must list pairs of a site and a height")
    return tuple((identifier(site, name), amount(height, name)) for site, height in pairs)


def _clean_ends(item: Link | Demand) -> None:
    item._clean(identifier, "source", "target", needed=True)
    if item.id != "":
        item._clean(identifier, "id", needed=True)
    if item.source == item.target:
        raise InputError(f"source and target are both {item.source!r}")


def with_more_transceivers(node: Node, more: int) -> Node:
    """On directed links, each is a transmitter and a receiver."""
    if not more:
        return node
    counts = {kind: getattr(node, kind) for kind in ("tx", "rx", "interfaces")}
    return replace(node, **{kind: n + more for kind, n in counts.items() if n is not None})
