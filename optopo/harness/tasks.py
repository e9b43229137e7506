"""One unit of work, and what came of it."""

import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from optopo.checker import check
from optopo.costs import has_costs
from optopo.errors import InputError, speaks_flags
from optopo.formats.saved.documents import plan_from_dict
from optopo.harness.methods.loading import PackedMethod
from optopo.harness.methods.versions import built_in_version, digest
from optopo.methods.registry import COMMON_OPTIONS, Method
from optopo.model import Instance
from optopo.model.instance import settings_of
from optopo.plan import Plan
from optopo.plan.records import objective_of
from optopo.support.progress import Progress
from optopo.support.validation import amount

BOUND = "upper_bound"

# The bound that says that there is no plan at all. Like any other, a checked plan refutes it.
INFEASIBLE = -math.inf

# How long a user's solver may take when nobody has given it a time limit.
PATIENCE_SECONDS = 600.0

# Called from any thread with a task's progress, and at last with a function that gets its record.
Notify = Callable[[Progress | Callable[[], dict[str, Any]]], None]


@dataclass(frozen=True, eq=False)
class Task:
    """One method to run on one instance, with the options that it will see, defaults included.

    They also hold those of a plug-in's own parameters that a sweep has set. ``flags`` takes the
    caller's way of naming options to the thread and the process that run the task.
    """

    instance: Instance
    method: PackedMethod
    options: Mapping[str, Any]
    flags: bool = field(default_factory=speaks_flags)

    @classmethod
    def of(
        cls, instance: Instance, packed: PackedMethod, method: Method, given: Mapping[str, Any]
    ) -> "Task":
        fixed = method.fixed_options
        effective = method.effective_options({n: v for n, v in given.items() if n not in fixed})
        if given["threads"] is None:
            effective.pop("threads", None)  # the executor's share of the cores comes first
        effective |= fixed
        # The time limit always counts, since it decides when a solver is stopped.
        options = {"time_limit": given["time_limit"]}
        for name in sorted(effective.keys() & COMMON_OPTIONS.keys()):
            with suppress(InputError):  # None, or a user's default that means something else
                options[name] = COMMON_OPTIONS[name](effective[name], name)
        options |= {n: given[n] for n in method.own_parameters() if given.get(n) is not None}
        if options["time_limit"] is not None:
            options["time_limit"] = float(options["time_limit"])
        return cls(instance, packed, options)

    @classmethod
    def for_bound(cls, instance: Instance, time_limit: float) -> "Task":
        packed = PackedMethod(BOUND, BOUND, built_in_version(), trusted=True)
        return cls(instance, packed, {"time_limit": float(time_limit)})

    @property
    def wants_bound(self) -> bool:
        return self.method.target == BOUND

    @cached_property
    def key(self) -> str:
        """Equal for tasks whose results can stand in for each other.

        The instance's hash would not do: a user's solver may read coordinates and flow parameters.
        """
        instance, packed = self.instance, self.method
        problem = (instance.name, instance.hash, instance.nodes, instance.demands)
        costs = [link.cost for link in instance.links] if has_costs(instance) else []
        models = [link.equipment for link in instance.links if link.equipment]
        models += [str(link.clearance) for link in instance.links if link.clearance is not None]
        solver = (packed.name, packed.trusted and packed.target, packed.version)
        units = [item for item in settings_of(instance).items() if item[0] != "budget"]
        return digest([*problem, *costs, *models, *units, *solver, sorted(self.options.items())])

    @property
    def deadline(self) -> float | None:
        """The seconds after which the run counts as hung."""
        limit: float | None = self.options["time_limit"]
        if self.method.trusted:
            return None if limit is None else 2 * limit + 60
        return PATIENCE_SECONDS if limit is None else 1.5 * limit + 3

    def __str__(self) -> str:
        seed = f" seed {self.options['seed']}" if self.options.get("seed") else ""
        return f"{self.instance.name} {self.method.name}{seed}"


@dataclass(frozen=True)
class Outcome:
    """A checked plan, a bound or the reason for a failure, and the record that it came from.

    With ``no_plan``, the run found none that carries the required demands, as ``error`` says.
    """

    plan: Plan | None = None
    bound: float | None = None
    error: str | None = None
    no_plan: bool = False
    reused: bool = False
    record: Mapping[str, Any] = field(default_factory=dict)

    @property
    def failed(self) -> bool:
        return self.error is not None and not self.no_plan

    @classmethod
    def of(cls, task: Task, record: Mapping[str, Any], *, reused: bool = False) -> "Outcome":
        """Read a worker's or the store's record. Its plan is checked here, out of their reach."""
        if record.get("error") is not None and "no_plan" in record:
            bound = INFEASIBLE if record["no_plan"] == "proven" and task.method.trusted else None
            return cls(None, bound, str(record["error"]), True, reused, record)
        if record.get("error") is not None:
            return cls(error=str(record["error"]), record=record)
        try:
            if task.wants_bound:
                return cls(bound=amount(record.get("bound"), "bound"), reused=reused, record=record)
            plan = plan_from_dict(record.get("plan"))
            if violations := check(task.instance, plan).violations:
                raise InputError(str(violations[0]))
        except InputError as error:
            return cls.of(task, {**record, "error": f"returned an invalid plan: {error}"})
        bound = objective_of(plan) if plan.status == "optimal" else plan.upper_bound
        return cls(plan, bound if task.method.trusted else None, reused=reused, record=record)
