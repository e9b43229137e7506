"""What the gaps are measured from: the least valid bound, which a plan that meets it proves."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from optopo.harness.measures import Reference, ReferenceKind
from optopo.harness.tasks import INFEASIBLE, Outcome, Task
from optopo.model import Instance
from optopo.model.instance import required_demands
from optopo.model.items import profit_of
from optopo.plan import Plan
from optopo.plan.records import objective_name, objective_of

STORED = "stored"
OFFERED = "offered"

# A bound and an objective value are each rounded once to a double.
_ROUNDING = 1e-14


@dataclass
class Evidence:
    """The checked plans and trusted bounds of one instance, with where each bound came from."""

    instance: Instance
    best: Plan | None = None
    bounds: list[tuple[float, str]] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    certificates: list[Mapping[str, Any]] = field(default_factory=list)
    # The longest time limit that each built-in method has had to itself.
    seconds_given: dict[object, float] = field(default_factory=dict)

    def add(self, task: Task, outcome: Outcome) -> None:
        if outcome.plan is not None:
            self.add_plan(outcome.plan)
        if outcome.bound is not None:
            self.add_bound(outcome.bound, str(task.method.target))
        searched = outcome.bound is not None or (outcome.no_plan and task.method.trusted)
        # These options end a run before its time limit, or spend the time on another aim.
        diverted = task.options.get("max_gap") or task.options.get("give_up")
        if searched and task.options.get("iterations") is None and not diverted:
            earlier = self.seconds_given.get(task.method.target, 0)
            self.seconds_given[task.method.target] = max(earlier, task.options["time_limit"] or 0)

    def add_plan(self, plan: Plan) -> None:
        if plan.certificate is not None:
            self.certificates.append(plan.certificate)
        if self.best is None or objective_of(plan) > objective_of(self.best):
            self.best = plan
            self._drop_contradicted()

    def add_bound(self, bound: float, source: str) -> None:
        self.bounds.append((bound, source))
        self._drop_contradicted()

    def has_bound_from(self, source: str) -> bool:
        return any(source == own for _, own in self.bounds)

    @property
    def proven(self) -> bool:
        return self.reference.kind != "upper_bound"

    @property
    def reference(self) -> Reference:
        """Of equal bounds, the one that came first is named as the source."""
        name, carried = self.instance.name, objective_of(self.best) if self.best else 0.0
        candidates = [*self.bounds, (profit_of(self.instance.demands), OFFERED)]
        bound, source = min(candidates, key=lambda candidate: candidate[0])
        met = bound <= carried and (self.best or not required_demands(self.instance))
        kind: ReferenceKind = "optimum" if met else "upper_bound"
        kind = "infeasible" if bound == INFEASIBLE else kind
        value = max(bound, carried)
        return Reference(instance=name, value=value, kind=kind, source=source, best=carried)

    def _drop_contradicted(self) -> None:
        if self.best is None:
            return
        floor = objective_of(self.best) * (1 - _ROUNDING)
        verb = "earns" if objective_name(self.best) == "profit" else "carries"
        for bound, source in dict.fromkeys(item for item in self.bounds if item[0] < floor):
            self.warnings.append(
                f"{self.instance.name}: a checked plan of {self.best.method} {verb} "
                f"{objective_of(self.best)}, above the bound {bound} (source: {source}). That "
                "bound is wrong and was dropped; please report this as a bug in optopo"
            )
        self.bounds = [item for item in self.bounds if item[0] >= floor]
