"""The data of a stress test and of advice, and the figures that follow from it."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from math import fsum
from typing import Literal

from optopo.model import Instance
from optopo.model.instance import has_profits, required_demands
from optopo.places import hubs, sites_with_demands
from optopo.plan import Plan, Route

HOURS_A_YEAR = 8760


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """The throughput with the links ``down``. Restorations are the best found, not proven best.

    ``kept`` is that of the routes that are not hit. For ``restored``, those that are hit take the
    ``rerouted`` paths, or are ``lost``. For ``reaimed`` they may also form ``new_links``. A
    ``single_point`` of failure loses demands other than a failed site's own. In fog, the scenario
    holds from the first to the second ``visibility``, and for that ``share`` of a record.

    ``required_lost`` has the lost demands that are required. Where demands have profits,
    ``profit_lost`` is that of all the lost ones. A protected demand is hit only if both of its
    paths are down. ``protected_hit`` has those, whether or not a single path then restores them.
    """

    name: str
    down: tuple[str, ...]
    kept: float
    restored: float
    reaimed: float | None = None
    lost: tuple[str, ...] = ()
    required_lost: tuple[str, ...] = ()
    profit_lost: float | None = None
    protected_hit: tuple[str, ...] = ()
    single_point: bool = False
    new_links: tuple[str, ...] = ()
    visibility: tuple[float, float] | None = None
    share: float | None = None
    rerouted: tuple[Route, ...] = field(default=(), repr=False)
    reaimed_routes: tuple[Route, ...] = field(default=(), repr=False)


@dataclass(frozen=True, kw_only=True, repr=False)
class StressData:
    """The fields of a `Stress`, which describes them and the functions below."""

    instance: Instance
    plan: Plan
    kind: Literal["links", "sites", "visibility", "weather"]
    scenarios: tuple[Scenario, ...]
    margin: float | None = None
    wavelength: float | None = None
    lowest_visibility: Mapping[str, float | None] = field(default_factory=dict)
    hours: int | None = None
    missing: int | None = None
    untried: int = 0

    @cached_property
    def _further_losses(self) -> list[str]:
        present = {
            "required_lost": required_demands(self.instance),
            "profit_lost": has_profits(self.instance),
        }
        return [name for name in present if present[name]]

    @cached_property
    def _sites_of(self) -> dict[str, list[str]]:
        not_sites = hubs(self.instance)
        ends = {route.demand: (route.path[0], route.path[-1]) for route in self.plan.routes}
        return {demand: [end for end in ends[demand] if end not in not_sites] for demand in ends}


def further_losses(result: StressData) -> list[str]:
    """Those of ``required_lost`` and ``profit_lost`` that mean something for the instance."""
    return result._further_losses


def worst_first(scenarios: Iterable[Scenario]) -> list[Scenario]:
    return sorted(
        scenarios, key=lambda s: (-len(s.required_lost), -(s.profit_lost or 0), s.restored, s.kept)
    )


def availability(result: StressData) -> dict[str, float]:
    found = _shares_up(result, {route.demand: [route.demand] for route in result.plan.routes})
    return {d.id: found.get(d.id, 0.0) for d in result.instance.demands if result.hours}


def site_availability(result: StressData) -> dict[str, float]:
    found, sites = _shares_up(result, result._sites_of), sites_with_demands(result.instance)
    return {site: found.get(site, 0.0) for site in sites if result.hours}


def dark_sites(result: StressData, scenario: Scenario) -> list[str]:
    return list(dict.fromkeys(site for d in scenario.lost for site in result._sites_of[d]))


def mean(result: StressData, measure: str) -> float | None:
    values = [(getattr(scenario, measure), scenario.share or 1) for scenario in result.scenarios]
    if not values or values[0][0] is None:
        return None
    return fsum(value * share for value, share in values) / fsum(share for _, share in values)


def _shares_up(result: StressData, owners: Mapping[str, list[str]]) -> dict[str, float]:
    """Of each owner of a carried demand. Hours are rounded, so that all of them is 1."""
    hours, down = result.hours or 1, {owner: 0.0 for each in owners.values() for owner in each}
    for scenario in result.scenarios:
        for owner in {owner for demand in scenario.lost for owner in owners[demand]}:
            down[owner] += round((scenario.share or 0) * hours, 9)
    return {owner: round(hours - lost, 6) / hours for owner, lost in down.items()}


@dataclass(frozen=True, kw_only=True)
class Transceiver:
    """One more transceiver at ``site``: the checked ``plan`` for ``instance`` gains ``gain``.

    Where demands have profits, the gain is in profit. It is ``proven`` if that plan and the one it
    is measured from are both optimal.
    """

    site: str
    gain: float
    proven: bool
    instance: Instance = field(repr=False)
    plan: Plan = field(repr=False)


@dataclass(frozen=True, kw_only=True)
class Backup:
    """A link between free interfaces, and the traffic it ``saves``, summed over link failures.

    ``mean_saves`` is that per failure. ``length`` is in km, or else in the unit of x and y.
    Where demands have profits, both savings are in profit. Where some are required,
    ``saves_required`` counts those that it keeps up, also summed over the failures.
    ``equipment`` is its model, if it has one.
    """

    link: str
    source: str
    target: str
    saves: float
    mean_saves: float | None = None
    cost: float | None = None
    length: float | None = None
    saves_required: int | None = None
    equipment: str | None = None


@dataclass(frozen=True, kw_only=True, repr=False)
class AdviceData:
    """The fields of an `Advice`, which describes them."""

    instance: Instance
    plan: Plan
    improved: Plan
    transceivers: tuple[Transceiver, ...]
    backups: tuple[Backup, ...]
    loses: float | None
    chosen: tuple[Backup, ...]
    protected: Plan
    untried: tuple[int, int]
    interrupted: bool = False
    loses_required: int | None = None
    budget_left: float | None = None
    over_budget: tuple[str, ...] = ()

    @property
    def mean_loss(self) -> float | None:
        """The traffic or profit that stays lost when one of the plan's links fails, on average."""
        return self.loses and self.loses / len(self.plan.links)
