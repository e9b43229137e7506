"""The data of a plan, as one record for each of its four jobs, and what follows from them."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from itertools import chain
from typing import Any, Literal, NamedTuple

from optopo.errors import InputError, located
from optopo.model import Instance
from optopo.support.decimals import EXACT, as_decimal, relative_gap
from optopo.support.validation import amount, array, identifier, record
from optopo.support.wording import counted


@dataclass(frozen=True, slots=True)
class Protection:
    """The second path of a protected demand, which shares no optical link with the first."""

    path: tuple[str, ...]
    links: tuple[str, ...]


@dataclass(frozen=True, slots=True, repr=False)
class Route:
    """One demand's path: the nodes from source to target, and the links between them.

    A protected demand also has a ``protection``, with a ``path`` and ``links`` of its own.
    """

    demand: str
    path: tuple[str, ...]
    links: tuple[str, ...]
    protection: Protection | None = None

    def __repr__(self) -> str:
        second = f", protection={self.protection!r}" if self.protection else ""
        return f"Route(demand={self.demand!r}, path={self.path!r}, links={self.links!r}{second})"


def paths_of(route: Route) -> tuple[Route | Protection, ...]:
    """Its one or two paths."""
    return (route, route.protection) if route.protection else (route,)


def hops_of(route: Route) -> list["Placed"]:
    """Each link that it uses, from the node that it leaves. A hop of both paths comes once."""
    hops = (zip(way.links, way.path, way.path[1:], strict=False) for way in paths_of(route))
    return list(dict.fromkeys(map(Placed._make, chain(*hops))))


def links_of(route: Route) -> tuple[str, ...]:
    """The links of its one or two paths, each once."""
    if route.protection is None:
        return route.links
    return tuple(dict.fromkeys(route.links + route.protection.links))


class Placed(NamedTuple):
    """A link with its two ends, for use without the instance."""

    link: str
    source: str
    target: str


class Removal(NamedTuple):
    """The model of a removed link. In a swap, also the added link that takes its place."""

    link: str
    equipment: str
    new_link: str | None = None
    new_equipment: str | None = None


class Reason(NamedTuple):
    """Why a re-plan refuses or drops a demand, and what would help, if anything is known to."""

    demand: str
    explanation: str
    remedy: str = ""


@dataclass(frozen=True, slots=True, kw_only=True)
class Changes:
    """What a re-plan changes: links to install and take down, and what happens to demands.

    The ids in ``removed`` and ``spent`` are the earlier plan's. All others are those of today's
    instance. ``reaimed`` links stay but point elsewhere. ``refused`` demands are new and blocked.
    ``spent`` backups are removed, or now carry traffic. ``cost`` is that of the added links and the
    sites that they open. After a plan with backups, ``single_points`` counts the single points of
    failure before and now. ``removed_equipment`` has the removed links whose model is known, and
    ``removed_aims`` each one's id, length and two azimuths, where those are. `optopo.replan` gives
    ``reasons`` for the dropped and refused demands.
    """

    added: tuple[str, ...] = ()
    removed: tuple[str, ...] = ()
    rerouted: tuple[str, ...] = ()
    admitted: tuple[str, ...] = ()
    dropped: tuple[str, ...] = ()
    reaimed: tuple[str, ...] = ()
    refused: tuple[str, ...] = field(default=(), compare=False)  # they leave all as it was
    spent: tuple[Placed, ...] = ()
    cost: float | None = field(default=None, compare=False)
    single_points: tuple[int, int] | None = field(default=None, compare=False)
    removed_equipment: tuple[Removal, ...] = field(default=(), compare=False)
    removed_aims: tuple[tuple[str, float, float, float], ...] = field(default=(), compare=False)
    reasons: tuple[Reason, ...] = field(default=(), compare=False)

    def __str__(self) -> str:
        swaps = swaps_of(self)
        swapped = {swap.link for swap in swaps.values()}
        counts = (
            (self.dropped, "demand", "dropped"),
            (set(self.added) - set(swaps), "link", "to install"),
            (swapped, "link", "to swap for another model"),
            (set(self.removed) - swapped, "link", "to remove"),
            (self.reaimed, "link", "to re-aim"),
            (self.rerouted, "demand", "rerouted"),
            (self.admitted, "demand", "admitted"),
            (self.refused, "new demand", "refused"),
        )
        return (
            ", ".join(f"{counted(len(ids), n)} {what}" for ids, n, what in counts if ids) or "none"
        )


@dataclass(frozen=True, slots=True, kw_only=True)
class Extension:
    """The rules under which `optopo.replan` has extended a network, by today's ids.

    At most ``max_removals`` of the ``built`` links come down. Other links, and sites that are not
    among the ``open_sites``, cost no more than the ``budget``. The plan's bound holds for plans
    within those limits that carry as many of the ``served`` demands.
    """

    built: tuple[str, ...] = ()
    open_sites: tuple[str, ...] = ()
    served: tuple[str, ...] = ()
    max_removals: int = 0
    budget: float | None = None


@dataclass(frozen=True, slots=True)
class HistoryEntry:
    """The best plan and bound ``seconds`` into a run, and the ``source`` of the gain.

    Where demands have profits, ``profit`` is that plan's, and ``upper_bound`` is a bound on profit.
    """

    seconds: float
    throughput: float
    upper_bound: float | None
    source: str
    profit: float | None = None


class _ReadOnly(Mapping[str, Any]):
    """A read-only mapping that, unlike a mapping proxy, can be pickled."""

    def __init__(self, values: Mapping[str, Any]) -> None:
        self._values = dict(values)

    def __getitem__(self, key: str) -> Any:
        return self._values[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)

    def __repr__(self) -> str:
        return repr(self._values)


class _Certificate(_ReadOnly):
    """Non-negative multipliers by id, which is all that a valid bound needs of them."""

    def __init__(self, given: object) -> None:
        super().__init__({})
        parts = record(given, ("links", "interfaces", "tx", "rx", "budget"))
        if "budget" in parts:
            self._values["budget"] = amount(parts.pop("budget"), "budget")
        for part, by_id in parts.items():
            if not isinstance(by_id, Mapping):
                raise InputError(f"{part} must be an object that has multipliers by id")
            clean = _multipliers_of_link if part == "links" else amount
            self._values[part] = _ReadOnly(
                {identifier(k, "an id"): clean(v, f"{part}[{k!r}]") for k, v in by_id.items()}
            )


def _multipliers_of_link(value: object, name: str) -> tuple[float, ...]:
    if len(ways := array(value, name)) not in (1, 2):
        raise InputError(f"{name} must have one number for each direction, not {len(ways)}")
    return tuple(amount(way, name) for way in ways)


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Decision:
    """The links to form, and a route for each demand that is not blocked."""

    links: tuple[str, ...]
    routes: tuple[Route, ...]
    blocked: tuple[str, ...]


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Claims:
    """What a decision earns and costs, and how far that can be from the best."""

    #: It speaks of the objective alone, and is ``optimal`` only with a proof.
    status: Literal["optimal", "feasible"]
    throughput: float
    offered: float
    #: ``None`` if the instance has no profits, no required demands and no budget.
    profit: float | None = None
    #: The profit of all demands, if they have profits of their own.
    offered_profit: float | None = None
    #: ``None`` where none was computed. ``proved_by`` names the bound or back end that gave it.
    upper_bound: float | None = None
    proved_by: str | None = None
    #: The multipliers from which `optopo.check` recomputes a bound.
    certificate: Mapping[str, Any] | None = field(default=None, compare=False)
    budget: float | None = None
    #: The cost of the links that are not there already, and of the sites that they open.
    cost: float | None = None
    #: No plan with as high an objective costs less, at the costs whose digest is ``cost_hash``.
    cost_bound: float | None = None
    cost_hash: str | None = None
    #: The rules of a plan from `optopo.replan`, which take the place of the instance's budget.
    extension: Extension | None = None

    @property
    def gap(self) -> float | None:
        """The most that a better plan could gain, as a fraction of ``upper_bound``."""
        if self.upper_bound is None:
            return None
        return relative_gap(objective_of(self), self.upper_bound)

    @property
    def cost_gap(self) -> float | None:
        """The most that a plan which carries as much could save, as a fraction of ``cost``."""
        if self.cost is None or self.cost_bound is None:
            return None
        return relative_gap(self.cost_bound, self.cost)


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class RunRecord:
    """Which method ran on which instance, and how."""

    instance: str
    method: str
    instance_hash: str | None = None
    #: The file or name, and the import options, of the instance.
    source: Mapping[str, Any] | None = field(default=None, compare=False)
    options: Mapping[str, Any] = field(default_factory=dict, hash=False)
    optopo_version: str | None = None
    #: Without start-up and compilation.
    seconds: float = 0.0
    #: A time limit or Ctrl-C stopped a method that would otherwise have run to its own end.
    cut_short: bool = False
    history: tuple[HistoryEntry, ...] = field(default=(), compare=False)


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Facts:
    """What the summary shows of a decision, so that it needs no instance."""

    unit: str | None = None
    currency: str | None = None
    profits_are_money: bool = False
    #: The currency is that of the profits alone, since the instance states no costs.
    default_costs: bool = False
    #: Where links have equipment or sites have costs: each model or "sites", its count and cost.
    #: A re-plan leaves out what is built already.
    materials: tuple[tuple[str, int, float], ...] = field(default=(), compare=False)
    #: Like ``longest_link``, of the formed optical links.
    total_length: float | None = None
    longest_link: float | None = None
    length_unit: str | None = None
    #: In hops, without uplinks. If ``hop_limited``, every demand on such a route has a hop limit.
    longest_route: int | None = None
    hop_limited: bool = False
    #: How many of the ``links`` are fibre or uplinks.
    wired_links: int = field(default=0, compare=False)
    #: What a re-plan changes.
    changes: Changes | None = None
    removed_links: tuple[Placed, ...] = ()
    idle_links: tuple[Placed, ...] = ()
    #: Like ``bottleneck_sites``, where the multipliers are highest, if traffic is blocked.
    bottleneck_links: tuple[Placed, ...] = field(default=(), compare=False)
    bottleneck_sites: tuple[str, ...] = field(default=(), compare=False)
    #: What is left of the budget is too little. No bottleneck is then named.
    budget_binds: bool = field(default=False, compare=False)


class PlanRecord(Decision, Facts, Claims, RunRecord):
    """All four records in one, with mappings that cannot be changed."""

    def _freeze_mappings(self) -> None:
        object.__setattr__(self, "options", _ReadOnly(self.options))
        object.__setattr__(self, "source", self.source and _ReadOnly(self.source))
        if not isinstance(self.certificate, _Certificate | None):
            with located("certificate"):
                object.__setattr__(self, "certificate", _Certificate(self.certificate))


def objective_of(result: Claims | HistoryEntry) -> float:
    """What the methods maximise, and what ``upper_bound`` bounds."""
    return result.throughput if result.profit is None else result.profit


def objective_name(plan: Claims) -> Literal["profit", "throughput"]:
    return "throughput" if plan.offered_profit is None else "profit"


def is_replan(plan: PlanRecord) -> bool:
    """Only a re-plan knows what is built. Any other plan's ``changes`` are its added backups."""
    if plan.changes is None:
        return False
    return bool(plan.options.get("previous")) or plan.changes != Changes(added=plan.changes.added)


def swaps_of(changes: Changes | None) -> dict[str, Removal]:
    """By the id of the added link."""
    return (
        {old.new_link: old for old in changes.removed_equipment if old.new_link} if changes else {}
    )


def protected_count(plan: Decision) -> int:
    return sum(route.protection is not None for route in plan.routes)


def arc_loads(instance: Instance, plan: Decision) -> defaultdict[tuple[str, str], Decimal]:
    """The exact load on each direction of a link, by the link's id and the node that it leaves."""
    demands = {demand.id: demand for demand in instance.demands}
    loads: defaultdict[tuple[str, str], Decimal] = defaultdict(Decimal)
    for route in plan.routes:
        demand, hops = demands[route.demand], hops_of(route)
        ways = ((demand.bandwidth, 1), (demand.return_bandwidth, 2))
        for load, tail in ((as_decimal(way), tail) for way, tail in ways if way):
            for arc in ((hop.link, hop[tail]) for hop in hops):
                loads[arc] = EXACT.add(loads[arc], load)
    return loads


def demands_by_link(plan: Decision) -> defaultdict[str, list[str]]:
    demands = defaultdict(list)
    for route in plan.routes:
        for link in links_of(route):
            demands[link].append(route.demand)
    return demands
