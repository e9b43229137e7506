"""What `optopo.stress` and `optopo.advise` return."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from importlib import import_module
from math import fsum
from typing import TYPE_CHECKING, Any, Literal

from optopo.errors import InputError, did_you_mean
from optopo.model import Instance
from optopo.places import hubs, sites_with_demands
from optopo.plan import NOTEBOOK, Plan, Route
from optopo.support.console import plain_text
from optopo.support.frames import chosen_part

if TYPE_CHECKING:
    from pandas import DataFrame

HOURS_A_YEAR = 8760


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """The throughput with the links ``down``. Restorations are the best found, not proven best.

    ``kept`` is that of the routes that are not hit. For ``restored``, those that are hit take the
    ``rerouted`` paths, or are ``lost``. For ``reaimed`` they may also form ``new_links``. A
    ``single_point`` of failure loses demands other than a failed site's own. In fog, the scenario
    holds from the first to the second ``visibility``, and for that ``share`` of a record.
    """

    name: str
    down: tuple[str, ...]
    kept: float
    restored: float
    reaimed: float | None = None
    lost: tuple[str, ...] = ()
    single_point: bool = False
    new_links: tuple[str, ...] = ()
    visibility: tuple[float, float] | None = None
    share: float | None = None
    rerouted: tuple[Route, ...] = field(default=(), repr=False)
    reaimed_routes: tuple[Route, ...] = field(default=(), repr=False)


@dataclass(frozen=True, kw_only=True, repr=False)
class Stress:
    """What failures or fog do to a plan. ``print`` shows what ``optopo stress`` does.

    In fog, ``lowest_visibility`` has the km that each formed optical link needs, or ``None`` if no
    air is clear enough. A record of weather has ``hours`` with a visibility, and ``missing`` ones.
    """

    instance: Instance
    plan: Plan
    kind: Literal["links", "sites", "visibility", "weather"]
    scenarios: tuple[Scenario, ...]
    margin: float | None = None
    wavelength: float | None = None
    lowest_visibility: Mapping[str, float | None] = field(default_factory=dict)
    hours: int | None = None
    missing: int | None = None

    @cached_property
    def availability(self) -> Mapping[str, float]:
        """The share of a record of weather in which each demand is carried, after rerouting."""
        carried = {route.demand: [route.demand] for route in self.plan.routes}
        found = self._availability(carried)
        return {d.id: found.get(d.id, 0.0) for d in self.instance.demands if self.hours}

    @cached_property
    def site_availability(self) -> Mapping[str, float]:
        """Likewise for all the demands at a site that the plan carries; 0 if it carries none."""
        found = self._availability(self._sites_of)
        sites = sites_with_demands(self.instance)
        return {site: found.get(site, 0.0) for site in sites if self.hours}

    def dark_sites(self, scenario: Scenario) -> list[str]:
        """The sites at the ends of the demands that it loses."""
        return list(dict.fromkeys(site for d in scenario.lost for site in self._sites_of[d]))

    def mean(self, measure: str = "restored") -> float | None:
        """Of ``kept``, ``restored`` or ``reaimed``: over a record's hours, or the scenarios."""
        chosen_part(measure, dict.fromkeys(("kept", "restored", "reaimed")))
        values = [(getattr(scenario, measure), scenario.share or 1) for scenario in self.scenarios]
        if not values or values[0][0] is None:
            return None
        return fsum(value * share for value, share in values) / fsum(share for _, share in values)

    def after(self, scenario: Scenario | str, *, reaimed: bool = False) -> tuple[Instance, Plan]:
        """The damaged network of a scenario, or of the one so named, and its restored plan."""
        named = {each.name: each for each in self.scenarios}
        if isinstance(scenario, str):
            if scenario not in named:
                raise InputError(
                    f"no scenario is named {scenario!r}{did_you_mean(scenario, named)}"
                )
            scenario = named[scenario]
        if reaimed and scenario.reaimed is None:
            raise InputError("nothing was re-aimed: pass reaim=True to optopo.stress")
        down = set(scenario.down)
        damaged = replace(self.instance, links=[k for k in self.instance.links if k.id not in down])
        routes = [route for route in self.plan.routes if down.isdisjoint(route.links)]
        routes += scenario.reaimed_routes if reaimed else scenario.rerouted
        plan = Plan.from_paths(damaged, {r.demand: r.links for r in routes}, method="stress")
        formed = {*plan.links, *self.plan.links}
        return damaged, replace(plan, links=tuple(k.id for k in damaged.links if k.id in formed))

    def to_dict(self) -> dict[str, Any]:
        """What ``optopo stress --json`` prints."""
        from optopo.planning.export import stress_to_dict

        return stress_to_dict(self)

    def to_frame(self, part: str = "scenarios") -> DataFrame:
        """A pandas frame of a CSV: ``scenarios``, ``links``, ``demands`` or ``sites``."""
        from optopo.planning.export import STRESS_SHEETS

        return chosen_part(part, STRESS_SHEETS)(self).to_frame()

    def __str__(self) -> str:
        from optopo.planning.screen import stress_parts

        return plain_text(stress_parts(self))

    def _repr_html_(self) -> str:
        return str(import_module(NOTEBOOK).stress_html(self))

    def __repr__(self) -> str:
        return f"Stress({self.instance.name!r}, {self.kind}, {len(self.scenarios)} scenarios)"

    @cached_property
    def _sites_of(self) -> dict[str, list[str]]:
        not_sites = hubs(self.instance)
        ends = {route.demand: (route.path[0], route.path[-1]) for route in self.plan.routes}
        return {demand: [end for end in ends[demand] if end not in not_sites] for demand in ends}

    def _availability(self, owners: Mapping[str, list[str]]) -> dict[str, float]:
        """Of each owner of a carried demand. Whole hours are counted, so that all of them is 1."""
        hours, down = self.hours or 1, {owner: 0 for each in owners.values() for owner in each}
        for scenario in self.scenarios:
            for owner in {owner for demand in scenario.lost for owner in owners[demand]}:
                down[owner] += round((scenario.share or 0) * hours)
        return {owner: (hours - lost) / hours for owner, lost in down.items()}


@dataclass(frozen=True, kw_only=True)
class Transceiver:
    """With one more at ``site``, the checked ``plan`` for ``instance`` carries ``gain`` more.

    The gain is ``proven`` if that plan and the one it is measured from are both optimal.
    """

    site: str
    gain: float
    proven: bool
    instance: Instance = field(repr=False)
    plan: Plan = field(repr=False)


@dataclass(frozen=True, kw_only=True)
class Backup:
    """A link between free interfaces, and the traffic it ``saves``, summed over link failures."""

    link: str
    source: str
    target: str
    saves: float


@dataclass(frozen=True, kw_only=True, repr=False)
class Advice:
    """What to buy next, best first. ``print`` shows what ``optopo advise`` does.

    Gains are over ``improved``, the best plan found with no new transceiver. ``untried`` counts the
    sites and the backup links that time ran out for. The given ``plan`` ``loses`` that much
    traffic, summed over single link failures, or ``None`` if time was too short. ``protected`` is
    that plan with the ``chosen`` backups, the best set found. Each saves its amount on top of those
    before it.
    """

    instance: Instance
    plan: Plan
    improved: Plan
    transceivers: tuple[Transceiver, ...]
    backups: tuple[Backup, ...]
    loses: float | None
    chosen: tuple[Backup, ...]
    protected: Plan
    untried: tuple[int, int]

    def to_dict(self) -> dict[str, Any]:
        """What ``optopo advise --json`` prints."""
        from optopo.planning.export import advice_to_dict

        return advice_to_dict(self)

    def to_frame(self, part: str = "transceivers") -> DataFrame:
        """A pandas frame of the ``transceivers`` or the ``backups``."""
        from optopo.planning.export import ADVICE_SHEETS

        return chosen_part(part, ADVICE_SHEETS)(self).to_frame()

    def __str__(self) -> str:
        from optopo.planning.screen import advice_parts

        return plain_text(advice_parts(self))

    def __repr__(self) -> str:
        counts = f"{len(self.transceivers)} sites, {len(self.backups)} backups"
        return f"Advice({self.instance.name!r}, {counts})"
