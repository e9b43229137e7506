"""The answer: the links to form, and a path for each demand that is carried.

May import: the model and all below it.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import InitVar, dataclass, replace
from importlib import import_module
from typing import TYPE_CHECKING, Any, NamedTuple

from optopo.errors import InputError
from optopo.model.instance import Instance, has_profits, needs_version_3, origin_of
from optopo.model.items import Demand, profit_of, total_of
from optopo.plan import summary
from optopo.plan.records import (
    Changes,
    Extension,
    HistoryEntry,
    Placed,
    PlanRecord,
    Protection,
    Reason,
    Removal,
    Route,
)
from optopo.version import __version__

if TYPE_CHECKING:
    from pathlib import Path

    import networkx as nx
    from pandas import DataFrame

__all__ = [
    "Changes",
    "Extension",
    "HistoryEntry",
    "Placed",
    "Plan",
    "Protection",
    "Reason",
    "Removal",
    "Route",
]

# Results show themselves through this module, which lies above them and so is found by name.
NOTEBOOK = "optopo.report.notebook"


class _MadeFor(NamedTuple):
    """The instance of a plan, for as long as the plan has this ``hash``."""

    hash: str | None
    instance: Instance
    stored: bool


@dataclass(frozen=True, kw_only=True, repr=False)
class Plan(PlanRecord):
    """What a method returns. A plan only makes claims; `optopo.check` verifies them.

    The objective is ``profit``, which equals ``throughput`` unless demands have profits of their
    own. The manual's API reference describes each field.
    """

    # No field, so that `dataclasses.asdict` leaves it out, while `dataclasses.replace` keeps it.
    _made_for: InitVar[_MadeFor | None] = None

    def __post_init__(self, _made_for: _MadeFor | None) -> None:
        self._freeze_mappings()
        object.__setattr__(self, "_made_for", _made_for)

    @classmethod
    def from_paths(
        cls,
        instance: Instance,
        paths: Mapping[str, Sequence[str]],
        *,
        method: str = "custom",
        protection: Mapping[str, Sequence[str]] | None = None,
    ) -> Plan:
        """Make a plan of the link ids, source to target, that each carried demand takes.

        It forms the links on those paths and the fixed and wired ones, and blocks the rest.
        ``protection`` has the second path of each protected demand.
        """
        links, second = {link.id: link for link in instance.links}, protection or {}
        formed = {link_id for path in (*paths.values(), *second.values()) for link_id in path}
        for kind, unknown in (
            ("link", formed - links.keys()),
            ("demand", {*paths, *second} - {demand.id for demand in instance.demands}),
        ):
            if unknown:
                raise InputError(f"the paths name an unknown {kind}, {min(unknown, key=str)!r}")

        def walk(source: str, path: Sequence[str]) -> tuple[tuple[str, ...], tuple[str, ...]]:
            nodes = [source]
            for link_id in path:
                link = links[link_id]
                nodes.append(link.source if link.target == nodes[-1] else link.target)
            return tuple(nodes), tuple(path)

        carried = [demand for demand in instance.demands if paths.get(demand.id)]
        routes = [
            Route(
                d.id,
                *walk(d.source, paths[d.id]),
                Protection(*walk(d.source, second[d.id])) if second.get(d.id) else None,
            )
            for d in carried
        ]
        plan = cls(
            instance=instance.name,
            method=method,
            status="feasible",
            throughput=total_of(carried),
            offered=instance.offered,
            **profit_fields(instance, carried),
            optopo_version=__version__,
            instance_hash=instance.hash,
            links=tuple(k.id for k in instance.links if k.always_formed or k.id in formed),
            routes=tuple(routes),
            blocked=tuple(demand.id for demand in instance.demands if not paths.get(demand.id)),
        )
        return with_instance(plan, instance)

    def to_networkx(self, instance: Instance | None = None) -> nx.MultiGraph:
        """The formed links as a multigraph keyed by link id, each with the ``demands`` on it.

        With the instance, the graph has every node and the links' capacity and ``load`` (on a
        duplex link also ``reverse_load``). Without it, it has what the routes name: an edge for
        each direction in which a link is used.
        """
        from optopo.plan.graphs import plan_to_graph

        return plan_to_graph(self, instance)

    def to_frame(self, part: str = "links", instance: Instance | None = None) -> DataFrame:
        """A pandas frame of a CSV: ``links``, ``routes``, ``sites``, ``work-order``.

        ``instance`` is needed only for a plan from a file, if its source cannot be found.
        """
        return import_module(NOTEBOOK).plan_frame(self, part, instance)

    def _repr_html_(self) -> str:
        return str(import_module(NOTEBOOK).plan_html(self))

    def __str__(self) -> str:
        return summary.summary(self)

    def __repr__(self) -> str:
        return summary.one_line(self)


def plan_of_routes(instance: Instance, routes: Collection[Route], method: str = "custom") -> Plan:
    """As `Plan.from_paths`, with the one or two paths of each of these routes."""
    paths = {route.demand: route.links for route in routes}
    second = {route.demand: route.protection.links for route in routes if route.protection}
    return Plan.from_paths(instance, paths, method=method, protection=second)


def profit_fields(instance: Instance, carried: Iterable[Demand]) -> dict[str, Any]:
    """The fields on profit and budget of a plan that carries these demands."""
    return {
        "profit": profit_of(carried) if needs_version_3(instance) else None,
        "offered_profit": profit_of(instance.demands) if has_profits(instance) else None,
        "budget": instance.budget,
        "profits_are_money": instance.profits_are_money and has_profits(instance),
        **({"currency": instance.currency} if instance.profits_are_money else {}),
    }


def with_profit(plan: Plan, instance: Instance) -> Plan:
    """A valid plan need not state its profit, as when a plug-in or a person has written it."""
    routed = {route.demand for route in plan.routes} if needs_version_3(instance) else ()
    fields = profit_fields(instance, (demand for demand in instance.demands if demand.id in routed))
    is_stated = all(getattr(plan, name) == value for name, value in fields.items())
    return plan if is_stated else replace(plan, **fields)


def with_budget_of(plan: Plan, instance: Instance) -> Plan:
    """Move a plan to an instance that differs from its own only in the budget.

    Its bounds no longer hold there, so they are dropped. For any other instance it is unchanged.
    """
    if plan.extension is not None:
        return plan
    own = instance if instance.budget == plan.budget else replace(instance, budget=plan.budget)
    if own is instance or own.hash != plan.instance_hash:
        return plan
    plan = replace(without_bounds(plan), budget=instance.budget, instance_hash=instance.hash)
    return with_instance(plan, instance)


def without_bounds(plan: Plan) -> Plan:
    bounds = ("upper_bound", "proved_by", "cost_bound", "cost_hash", "certificate")
    changed: Any = dict.fromkeys(bounds) | {"status": "feasible", "budget_binds": False}
    return replace(plan, **changed)


def with_file(plan: Plan, file: Path) -> Plan:
    """Note where a new plan was read from, since its instance may lie beside it."""
    vars(plan)["_file"] = file
    return plan


def file_of(plan: Plan) -> Path | None:
    return getattr(plan, "_file", None)


def with_instance(plan: Plan, instance: Instance) -> Plan:
    """Let a plan draw itself, and tell a re-plan what it was made for."""
    made_for = _MadeFor(plan.instance_hash, instance, origin_of(instance).stored)
    return replace(plan, _made_for=made_for)


def instance_of(plan: Plan) -> Instance | None:
    made_for: _MadeFor | None = vars(plan).get("_made_for")
    return made_for.instance if made_for and made_for.hash == plan.instance_hash else None


def instance_to_save(plan: Plan) -> Instance | None:
    return None if instance_of(plan) and vars(plan)["_made_for"].stored else instance_of(plan)
