"""A network as a file gives it, before the import options complete it."""

import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import Any, NamedTuple

from optopo.errors import InputError, did_you_mean
from optopo.formats.remarks import Remarks, listed
from optopo.model import Demand, Instance, Link, Node
from optopo.model.instance import settings_of
from optopo.model.items import field_names, given_fields
from optopo.places import INTERNET
from optopo.support import limits
from optopo.support.validation import amount

_MOST_SUGGESTIONS_SEARCHED = 5000


@dataclass(frozen=True, slots=True, repr=False)
class Edge(Link):
    """A link whose capacity may still be unknown, and which may stand for both directions."""

    capacity: float | None = None  # type: ignore[assignment]
    two_way: bool = True
    place: str = ""  # its file and line, where a later error may have to name them

    def __post_init__(self) -> None:
        """It is checked when it becomes a link."""

    def as_link(self, link_id: str) -> Link:
        return Link(id=link_id, **{name: getattr(self, name) for name in field_names(Link)[1:]})


class Service(NamedTuple):
    """What a table of sites says of the Internet. The uplinks are read only if they are needed."""

    wanted: dict[str, tuple[float, float]]  # each site's download and upload
    unit: str
    uplinks: Callable[[], dict[str, float]] | None


class Tier(NamedTuple):
    """One row of a price list: what a model carries at up to this range, and a link's price."""

    model: str
    range: float
    capacity: float
    price: float


class PriceList(NamedTuple):
    tiers: list[Tier]
    range_unit: str
    capacity_unit: str


class Projection(NamedTuple):
    """The grid that x and y are on, with its ``unit`` and the ``km`` in one."""

    name: str
    unit: str
    km: float
    is_true_to_scale: bool


@dataclass(kw_only=True)
class Sites(Remarks):
    """The nodes, under all the names by which a table may refer to them."""

    nodes: dict[str, Node] = field(default_factory=dict)
    # Other spellings of nodes. One that fits several nodes maps to None.
    _spellings: dict[str, str | None] = field(default_factory=dict)
    _aliases: dict[str, str] = field(default_factory=dict)

    def add_node(self, node: Node, alias: str = "") -> None:
        if node.id in self.nodes:
            raise InputError(f"duplicate node {node.id!r}")
        limits.check_count("nodes", len(self.nodes) + 1)
        self.nodes[node.id] = node
        self._aliases[alias] = node.id
        for spelling in {_loose(node.id), _loose(alias)} - {""}:
            self._spellings[spelling] = None if spelling in self._spellings else node.id

    def find(self, name: str) -> str | None:
        """The node with this id; else the only one that it spells, in any letter case."""
        return self.nodes[name].id if name in self.nodes else self._spellings.get(_loose(name))

    def lacks(self, name: str) -> bool:
        return name not in self.nodes and _loose(name) not in self._spellings

    def resolve(self, name: str) -> str:
        if found := self.find(name):
            return found
        if _loose(name) in self._spellings:
            raise InputError(f"{name!r} fits more than one node: use the exact id")
        padded = [known for known in self.nodes if name and known.lstrip("0") == name.lstrip("0")]
        choices = islice(self.nodes, _MOST_SUGGESTIONS_SEARCHED)
        hint = f" (did you mean {padded[0]!r}?)" if padded else did_you_mean(name[:100], choices)
        raise InputError(f"unknown node {name!r}{hint}")

    def warn_of_ambiguous_names(self) -> None:
        if clash := next(
            (a for a, name in self._aliases.items() if a in self.nodes and a != name), ""
        ):
            self.warn(
                f"{clash!r} is one node's name, and the other name or number of "
                f"{self._aliases[clash]!r}. In other tables it is taken as the former"
            )


@dataclass
class Network(Sites):
    """The items of an instance as the readers add them, and what `assemble` needs to finish it."""

    name: str
    kind: str = ""
    edges: list[Edge] = field(default_factory=list)
    demands: list[Demand] = field(default_factory=list)
    settings: dict[str, Any] = field(default_factory=dict)  # further fields of the `Instance`
    duplex: bool = False
    installed: list[Edge] = field(default_factory=list)
    obscured: set[frozenset[str]] = field(default_factory=set)
    ranges: dict[str, float] = field(default_factory=dict)  # by site
    max_hops: dict[str, float] = field(default_factory=dict)  # by site; infinite if "unlimited"
    # By site, in metres. They are read only if they are needed.
    mast_heights: Callable[[], dict[str, float]] | None = None
    service: Service | None = None
    price_list: PriceList | None = None
    currencies: dict[str, None] = field(default_factory=dict)  # signs and codes, in order
    # By site, fields of a `Demand` such as its profit, until a demand of that site takes them.
    site_demands: dict[str, dict[str, Any]] = field(default_factory=dict)
    is_native: bool = False
    replanning: bool = False  # tables of pairs may then still name sites that were deleted
    sites_are_a_table: bool = False
    links_are_a_table: bool = False
    # What x and y are: "planar", "geographic", "usually" either, or "" where nothing says.
    coordinates: str = ""
    projection: Projection | None = None
    unplaced: list[str] = field(default_factory=list)  # a map's sites that have no geometry
    unavailable: set[str] = field(default_factory=set)  # sites that other tables may still name
    units: dict[str, str] = field(default_factory=dict)
    _ids: set[tuple[str, str]] = field(default_factory=set)

    @classmethod
    def of(cls, instance: Instance) -> "Network":
        network = cls(instance.name, "optopo instance", duplex=instance.duplex, is_native=True)
        network.coordinates, network.settings = "planar", settings_of(instance)
        network.units["x"], network.demands = instance.length_unit or "", list(instance.demands)
        network.edges = [Edge(**given_fields(k), two_way=instance.duplex) for k in instance.links]
        network.currencies = dict.fromkeys(filter(None, [instance.currency]))
        for node in instance.nodes:
            network.add_node(node)
        return network

    def add_edge(self, edge: Edge) -> None:
        source, target = self.resolve(edge.source), self.resolve(edge.target)
        capacity = None if edge.capacity is None else amount(edge.capacity, "capacity")
        if edge.cost is not None:
            amount(edge.cost, "cost")
        if source == target:
            self.count("link", "from a node to itself dropped")
            return
        self._claim("link", edge.id)
        limits.check_count("links", len(self.edges) + 1)
        if (source, target) != (edge.source, edge.target) or capacity is not edge.capacity:
            edge = replace(edge, source=source, target=target, capacity=capacity)
        self.edges.append(edge)

    def lists_both_directions(self, edges: Sequence[Edge]) -> bool:
        """A file that does not say that its links are one-way does so by listing each both ways."""
        paired = 2 * len(opposites(edges))
        if edges and paired == len(edges):
            self.note("every link is listed in both directions, so each is one-way")
        elif paired > len(edges) / 2:
            self.warn(
                f"{paired:,} of {len(edges):,} links are listed in both directions. As not all "
                "are, each counts as two-way, which doubles those. If they are one-way, say so"
            )
        return bool(edges) and paired == len(edges)

    def add_demand(self, source: str, target: str, bandwidth: Any = None, **details: Any) -> None:
        source, target = self._resolve_end(source), self._resolve_end(target)
        if source == target or (bandwidth == 0 and not details.get("return_bandwidth")):
            self.count("demand", "of zero or from a node to itself dropped")
            if details.get("profit") or details.get("required") or details.get("protected"):
                self.dropped_profits.append(details.get("id") or f"{source} to {target}")
            return
        self._claim("demand", details.get("id", ""))
        limits.check_count("demands", len(self.demands) + 1)
        self.demands.append(Demand(source, target, bandwidth, **details))

    def _resolve_end(self, name: str) -> str:
        """Where there are gateways, a demand may name the node that they will lead to."""
        has_gateways = self.service and self.service.uplinks
        if has_gateways and _loose(name) == _loose(INTERNET) and not self.find(name):
            return INTERNET
        return self.resolve(name)

    def forget(self, kind: str) -> None:
        """Drop the file's links or demands, because an option brings others."""
        items = self.edges if kind == "link" else self.demands
        self.tally = Counter({key: n for key, n in self.tally.items() if key[0] != kind})
        self.count(kind, "of the file replaced", len(items))
        if kind == "demand" and any(d.required or d.profit is not None for d in self.demands):
            self.warn("the file's demands were replaced, with their profits and required marks")
        if kind == "demand" and any(d.protected for d in self.demands):
            self.warn("the file's demands were replaced, with their marks of protection")
        if kind == "demand" and self.is_native and "profits_are_money" in self.settings:
            self.settings["profits_are_money"] = False
        items.clear()
        self._ids = {claim for claim in self._ids if claim[0] != kind}
        self.units.pop("capacity" if kind == "link" else "bandwidth", None)

    def drop_unavailable_sites(self) -> None:
        if not (gone := self.unavailable):
            return
        self.nodes = {name: node for name, node in self.nodes.items() if name not in gone}
        self.unplaced = [name for name in self.unplaced if name not in gone]
        self.edges = [e for e in self.edges if gone.isdisjoint((e.source, e.target))]
        self.installed = [e for e in self.installed if gone.isdisjoint((e.source, e.target))]
        self.demands = [d for d in self.demands if gone.isdisjoint((d.source, d.target))]
        self.warn(
            "left out the sites that are unavailable or not enabled, with their links and "
            f"demands: {listed(sorted(gone))}"
        )

    def _claim(self, kind: str, item_id: str) -> None:
        if item_id:
            if (kind, item_id) in self._ids:
                raise InputError(f"duplicate {kind} id {item_id!r}")
            self._ids.add((kind, item_id))


def _loose(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def distinct_names(
    labels: Sequence[str], keys: Iterable[object], network: Network, noun: str = "node"
) -> list[str]:
    """Labels as ids. Those that repeat get the node's key, as in ``London#7``."""
    uses = Counter(labels)
    taken, names = set(labels), []
    for label, key in zip(labels, keys, strict=True):
        name = label
        if uses[label] > 1:
            network.count(noun, "with a repeated label renamed to label#number")
            while name in taken:
                name += f"#{key}"
            taken.add(name)
        names.append(name)
    return names


def opposites(edges: Sequence[Edge]) -> dict[int, int]:
    """For each edge that has an earlier one in the opposite direction, both their positions.

    Among parallel edges, those that agree in capacity and in being fixed are matched first.
    """
    matched: dict[int, int] = {}
    for alike in (True, False):
        taken = {*matched, *matched.values()}
        waiting: dict[tuple[object, ...], list[int]] = {}
        for position, edge in enumerate(edges):
            if position in taken:
                continue
            traits = (edge.wired, edge.capacity, edge.fixed) if alike else (edge.wired,)
            if earlier := waiting.get((edge.target, edge.source, *traits)):
                matched[position] = earlier.pop()
            else:
                waiting.setdefault((edge.source, edge.target, *traits), []).append(position)
    return matched
