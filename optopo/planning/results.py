"""What `optopo.stress` and `optopo.advise` return."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from importlib import import_module
from typing import TYPE_CHECKING, Any

from optopo.errors import InputError, did_you_mean
from optopo.model import Instance
from optopo.plan import NOTEBOOK, Plan, plan_of_routes
from optopo.planning import export, measures, screen
from optopo.planning.damage import on_paths, surviving
from optopo.planning.measures import Scenario
from optopo.support.console import plain_text
from optopo.support.frames import chosen_part

if TYPE_CHECKING:
    from pandas import DataFrame


@dataclass(frozen=True, kw_only=True, repr=False)
class Stress(measures.StressData):
    """What failures or fog do to a plan. ``print`` shows what ``optopo stress`` does.

    In fog, ``lowest_visibility`` has the km that each formed optical link needs, or ``None`` if no
    air is clear enough. A record of weather has ``hours`` with a visibility, and ``missing`` ones.
    ``untried`` counts the scenarios that Ctrl-C left out.

    Where demands have profits or are required, the ``scenarios`` of failures are ranked, with the
    worst first: by the required demands that they cut off, and then by the profit lost.
    """

    @cached_property
    def availability(self) -> Mapping[str, float]:
        """The share of a record of weather in which each demand is carried, after rerouting."""
        return measures.availability(self)

    @cached_property
    def site_availability(self) -> Mapping[str, float]:
        """Likewise for all the demands at a site that the plan carries; 0 if it carries none."""
        return measures.site_availability(self)

    def dark_sites(self, scenario: Scenario) -> list[str]:
        """The sites at the ends of the demands that it loses."""
        return measures.dark_sites(self, scenario)

    def mean(self, measure: str = "restored") -> float | None:
        """Of ``kept``, ``restored``, ``reaimed`` or ``profit_lost``, over hours or scenarios."""
        chosen_part(measure, dict.fromkeys(("kept", "restored", "reaimed", "profit_lost")))
        return measures.mean(self, measure)

    def after(self, scenario: Scenario | str, *, reaimed: bool = False) -> tuple[Instance, Plan]:
        """The damaged network of a scenario, or of the one so named, and its restored plan.

        So that the plan is valid, the network has no budget, no lost demand is required, and no
        demand that is left with one path is protected.
        """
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
        routes = surviving(self.plan.routes, down)
        routes += scenario.reaimed_routes if reaimed else scenario.rerouted
        has_two = {route.demand: route.protection is not None for route in routes}
        damaged = replace(
            self.instance,
            links=[link for link in self.instance.links if link.id not in down],
            demands=[
                on_paths(d, two=has_two[d.id]) if d.id in has_two else replace(d, required=False)
                for d in self.instance.demands
            ],
            budget=None,
        )
        plan = plan_of_routes(damaged, routes, "stress")
        formed = {*plan.links, *self.plan.links}
        return damaged, replace(plan, links=tuple(k.id for k in damaged.links if k.id in formed))

    def to_dict(self) -> dict[str, Any]:
        """What ``optopo stress --json`` prints."""
        return export.stress_to_dict(self)

    def to_frame(self, part: str = "scenarios") -> DataFrame:
        """A pandas frame of a CSV: ``scenarios``, ``links``, ``demands`` or ``sites``."""
        return chosen_part(part, export.STRESS_SHEETS)(self).to_frame()

    def __str__(self) -> str:
        return plain_text(screen.stress_parts(self))

    def _repr_html_(self) -> str:
        return str(import_module(NOTEBOOK).stress_html(self))

    def __repr__(self) -> str:
        return f"Stress({self.instance.name!r}, {self.kind}, {len(self.scenarios)} scenarios)"


@dataclass(frozen=True, kw_only=True, repr=False)
class Advice(measures.AdviceData):
    """What to buy next, best first. ``print`` shows what ``optopo advise`` does.

    Gains are over ``improved``, the best plan found with no new transceiver. ``untried`` counts the
    sites and the backup links that time ran out for. The given ``plan`` ``loses`` that much
    traffic, summed over single link failures, or ``None`` if time was too short. ``protected`` is
    that plan with the ``chosen`` backups, the best set found. Each saves its amount on top of those
    before it. ``interrupted`` says that Ctrl-C ended the work early.

    Where demands have profits, gains, losses and savings are in profit. ``loses_required`` counts
    the required demands that are lost, summed over the failures. Backups must fit in the
    ``budget_left`` by the given plan, and ``over_budget`` has the promising links that do not.
    """

    def to_dict(self) -> dict[str, Any]:
        """What ``optopo advise --json`` prints."""
        return export.advice_to_dict(self)

    def to_frame(self, part: str = "transceivers") -> DataFrame:
        """A pandas frame of the ``transceivers`` or the ``backups``."""
        return chosen_part(part, export.ADVICE_SHEETS)(self).to_frame()

    def __str__(self) -> str:
        return plain_text(screen.advice_parts(self))

    def _repr_html_(self) -> str:
        return str(import_module(NOTEBOOK).advice_html(self))

    def __repr__(self) -> str:
        counts = f"{len(self.transceivers)} sites, {len(self.backups)} backups"
        return f"Advice({self.instance.name!r}, {counts})"
