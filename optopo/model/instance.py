"""An instance, and the interfaces that its links use."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, TypeVar

from optopo.errors import InputError, option
from optopo.model.hashing import instance_hash
from optopo.model.items import Demand, Link, Node, given_fields, total_of
from optopo.model.origin import Origin
from optopo.support.geometry import KILOMETRES
from optopo.support.validation import amount, boolean, identifier, only_given

if TYPE_CHECKING:
    import networkx as nx

# The fields of an instance that a file or a graph has only if they are given.
SETTINGS = ("unit", "length_unit", "budget", "currency", "profits_are_money")
LinkModel = Literal["directed", "duplex"]


@dataclass(frozen=True, repr=False)
class Instance:
    """A planning problem. Positions in ``links`` and ``demands`` break the methods' ties.

    ``unit`` is text to show with amounts, and ``length_unit`` that of x and y: m, km, ft or mi.
    ``budget`` is the most that a plan's new links, and the sites that they open, may cost.
    ``currency`` is text to show with costs, and with profits if ``profits_are_money``.

    >>> nodes = [Node("a", interfaces=1), Node("b", interfaces=1)]
    >>> Instance(nodes, [Link("a", "b", 10)], [Demand("a", "b", 4)], name="pair")
    Instance('pair', directed, 2 nodes, 1 links, 1 demands)
    """

    nodes: Sequence[Node]
    links: Sequence[Link] = ()
    demands: Sequence[Demand] = ()
    _: KW_ONLY
    name: str = "instance"
    link_model: LinkModel = "directed"
    unit: str | None = None
    length_unit: str | None = None
    budget: float | None = None
    currency: str | None = None
    profits_are_money: bool = False

    def __post_init__(self) -> None:
        if self.link_model not in ("directed", "duplex"):
            raise InputError(f"link_model must be 'directed' or 'duplex', not {self.link_model!r}")
        object.__setattr__(self, "name", identifier(self.name, "name"))
        for name in ("unit", "currency"):
            if getattr(self, name) is not None:
                object.__setattr__(self, name, identifier(getattr(self, name), name))
        is_money = boolean(self.profits_are_money or False, "profits_are_money")
        object.__setattr__(self, "profits_are_money", is_money)
        if self.length_unit not in (None, *KILOMETRES):
            units = ", ".join(KILOMETRES)
            raise InputError(f"length_unit must be one of {units}, not {self.length_unit!r}")
        if self.budget is not None:
            object.__setattr__(self, "budget", amount(self.budget, "budget"))
        object.__setattr__(self, "nodes", tuple(map(self._with_own_counts, self.nodes)))
        object.__setattr__(self, "links", _with_ids(self.links, "l"))
        object.__setattr__(self, "demands", _with_ids(self.demands, "d"))
        self._refuse_duplicate_ids()
        self._refuse_unknown_nodes()
        self._refuse_overbooked_nodes()
        self._refuse_directed_returns()

    @property
    def duplex(self) -> bool:
        return self.link_model == "duplex"

    @cached_property
    def offered(self) -> float:
        """The bandwidth of all demands together."""
        return total_of(self.demands)

    @cached_property
    def _has_profits(self) -> bool:
        return any(demand.profit is not None for demand in self.demands)

    @cached_property
    def _has_protection(self) -> bool:
        return any(demand.protected for demand in self.demands)

    @cached_property
    def _required(self) -> tuple[Demand, ...]:
        return tuple(demand for demand in self.demands if demand.required)

    @cached_property
    def hash(self) -> str:
        """SHA-256 of all that decides which plans are valid and what they are worth.

        The name, units and flow parameters are left out. So are costs and coordinates, unless
        there is a budget.
        """
        return instance_hash(self)

    @classmethod
    def from_networkx(
        cls,
        graph: nx.Graph,
        demands: Iterable[Demand | tuple[Any, Any, float]] | None = None,
        *,
        capacity: float | None = None,
        interfaces: int | None = None,
        name: str | None = None,
    ) -> Instance:
        """Make an instance of a graph: directed links of a directed one, else duplex links.

        Node and edge attributes named like the fields of `Node` and `Link` are used;
        ``capacity`` and ``interfaces`` stand in where they are missing. ``demands`` are `Demand`
        objects or (source, target, bandwidth) triples, by default ``graph.graph["demands"]``.
        """
        from optopo.model.graphs import items_of

        return Instance(
            *items_of(graph, demands, capacity, interfaces),
            name=name or graph.name or "instance",
            link_model="directed" if graph.is_directed() else "duplex",
            **{key: graph.graph[key] for key in SETTINGS if key in graph.graph},
        )

    def to_networkx(self) -> nx.MultiGraph:
        """The candidate links as a multigraph keyed by link id, which `from_networkx` reverses."""
        from optopo.model.graphs import graph_of

        about = settings_of(self) | {"demands": list(map(given_fields, self.demands))}
        return graph_of(self.nodes, self.links, duplex=self.duplex, name=self.name, **about)

    def __getstate__(self) -> dict[str, Any]:
        """Without the origin, whose files may not be where the copy goes."""
        return {name: value for name, value in vars(self).items() if name != "_origin"}

    def __repr__(self) -> str:
        return (
            f"Instance({self.name!r}, {self.link_model}, {len(self.nodes)} nodes, "
            f"{len(self.links)} links, {len(self.demands)} demands)"
        )

    def _with_own_counts(self, node: Node) -> Node:
        if self.duplex:
            if node.tx is not None or node.rx is not None:
                raise InputError(f"node {node.id!r}: duplex links use 'interfaces', not tx or rx")
            return node
        if node.interfaces is None:
            return node
        if {node.tx, node.rx} - {None, node.interfaces}:
            raise InputError(f"node {node.id!r}: 'interfaces' contradicts its tx or rx")
        return replace(node, tx=node.interfaces, rx=node.interfaces, interfaces=None)

    def _refuse_duplicate_ids(self) -> None:
        groups: dict[str, Sequence[Node | Link | Demand]]
        groups = {"nodes": self.nodes, "links": self.links, "demands": self.demands}
        for group, items in groups.items():
            first_use: dict[str, int] = {}
            for position, item in enumerate(items):
                if first_use.setdefault(item.id, position) != position:
                    raise InputError(
                        f"{group}[{position}]: duplicate id {item.id!r}, "
                        f"first used by {group}[{first_use[item.id]}]"
                    )

    def _refuse_unknown_nodes(self) -> None:
        known = {node.id for node in self.nodes}
        groups: dict[str, Sequence[Link | Demand]] = {"link": self.links, "demand": self.demands}
        for kind, items in groups.items():
            for item in items:
                for end in (item.source, item.target):
                    if end not in known:
                        raise InputError(f"{kind} {item.id!r}: unknown node {end!r}")

    def _refuse_directed_returns(self) -> None:
        for demand in () if self.duplex else self.demands:
            if demand.return_bandwidth is not None:
                raise InputError(
                    f"demand {demand.id!r}: return_bandwidth needs two-way links: "
                    f"add {option('duplex', True, of='read')}, or set link_model to 'duplex'"
                )

    def _refuse_overbooked_nodes(self) -> None:
        interfaces = Interfaces(self, (link.id for link in self.links if link.fixed))
        for pool in interfaces.used:
            if interfaces.free(pool) < 0:
                raise InputError(
                    f"node {pool[0]!r}: its fixed links need {interfaces.used[pool]} {pool[1]}, "
                    f"but it has {interfaces.limit(pool)}"
                )


# A site, and the field of `Node` that counts one kind of its interfaces.
Pool = tuple[str, str]


class Interfaces:
    """The interfaces in use. ``kinds`` has the kind at a link's source and at its target."""

    def __init__(self, instance: Instance, formed: Iterable[str]) -> None:
        self.kinds = ("interfaces", "interfaces") if instance.duplex else ("tx", "rx")
        self._nodes, formed = {node.id: node for node in instance.nodes}, set(formed)
        self.used = Counter(p for k in instance.links if k.id in formed for p in self.pools(k))

    def pools(self, link: Link) -> list[Pool]:
        return [] if link.wired else list(zip((link.source, link.target), self.kinds, strict=True))

    def pools_at(self, site: str) -> list[Pool]:
        return [(site, kind) for kind in dict.fromkeys(self.kinds)]

    def limit(self, pool: Pool) -> float:
        count: int | None = getattr(self._nodes[pool[0]], pool[1])
        return math.inf if count is None else count

    def free(self, pool: Pool) -> float:
        return self.limit(pool) - self.used[pool]

    def fit(self, *links: Link) -> bool:
        needed = Counter(pool for link in links for pool in self.pools(link))
        return all(needed[pool] <= self.free(pool) for pool in needed)

    def take(self, link: Link) -> None:
        self.used.update(self.pools(link))


def has_protection(instance: Instance) -> bool:
    return instance._has_protection


def has_profits(instance: Instance) -> bool:
    """Whether the objective is called profit. Otherwise it is the throughput."""
    return instance._has_profits


def required_demands(instance: Instance) -> tuple[Demand, ...]:
    return instance._required


def knows_terrain(instance: Instance) -> bool:
    """Whether it has a clearance or a mast height."""
    return any(link.clearance is not None for link in instance.links) or any(
        (node.mast_height, node.masts_needed) != (None, None) for node in instance.nodes
    )


def needs_version_3(instance: Instance) -> bool:
    """Whether it has a profit, a required demand or a budget."""
    return instance.budget is not None or has_profits(instance) or bool(required_demands(instance))


def settings_of(instance: Instance) -> dict[str, Any]:
    return only_given({key: getattr(instance, key) for key in SETTINGS})


def with_origin(instance: Instance, origin: Origin) -> Instance:
    """Note it on a new instance. It is no field, so that a changed copy does not claim it."""
    vars(instance)["_origin"] = origin
    return instance


def origin_of(instance: Instance) -> Origin:
    return getattr(instance, "_origin", Origin())


_Item = TypeVar("_Item", bound=Link | Demand)


def _with_ids(items: Iterable[_Item], prefix: str) -> tuple[_Item, ...]:
    named = with_free_ids(list(items), prefix)
    return tuple(item if item.id else replace(item, id=name) for item, name in named)


def with_free_ids(items: Sequence[_Item], prefix: str) -> Iterator[tuple[_Item, str]]:
    """Each with its own id, or else with one made of its position."""
    taken = {item.id for item in items}
    for position, item in enumerate(items):
        name = item.id or f"{prefix}{position}"
        while not item.id and name in taken:
            name += "_"
        yield item, name
