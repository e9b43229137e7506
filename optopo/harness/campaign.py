"""A campaign: every method on every instance, then a reference for each instance."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from optopo.backends import require_installed
from optopo.errors import InputError
from optopo.harness.best_known import BestKnown
from optopo.harness.entrants.entering import Methods, enter, enter_all, unique_name
from optopo.harness.references import STORED, Evidence
from optopo.harness.results import Comparison, Reference, Row
from optopo.harness.running.runner import Runner
from optopo.harness.sizing import LIKELY_PROOF, flow_variables
from optopo.harness.tasks import Outcome, Task, fixed_options
from optopo.methods import COMMON_OPTIONS
from optopo.model import Instance
from optopo.support.validation import count

# A short limit that is meant for the methods must not spoil the reference.
_LEAST_REFERENCE_SECONDS = 3.0
_BOUND_SECONDS = 10.0
_MOST_SEEDS = 100_000


def run_campaign(
    tasks: list[Task], runner: Runner, options: dict[str, Any], *, recompute: bool
) -> Comparison:
    """``options`` are for the runs that complete the references."""
    instances = {task.instance.name: task.instance for task in tasks}
    begin = Evidence if recompute else BestKnown().evidence
    evidence = {name: begin(instance) for name, instance in instances.items()}
    outcomes = runner.outcomes(tasks, "runs")
    for task, outcome in zip(tasks, outcomes, strict=True):
        evidence[task.instance.name].add(task, outcome)
    _complete_references(runner, evidence, options)

    references = {name: known.reference for name, known in evidence.items()}
    return Comparison(
        rows=tuple(
            _row(task, outcome, references[task.instance.name])
            for task, outcome in zip(tasks, outcomes, strict=True)
        ),
        references=tuple(references.values()),
        instances=tuple(instances.values()),
        warnings=tuple(warning for known in evidence.values() for warning in known.warnings),
    )


def checked_options(given: Mapping[str, Any], scheduler: str | None = None) -> dict[str, Any]:
    """Every common option, valid or ``None``."""
    options: dict[str, Any] = {
        name: None if given.get(name) is None else validate(given[name], name)
        for name, validate in COMMON_OPTIONS.items()
    }
    if options["backend"] and scheduler is None:
        require_installed(options["backend"])
    return options


def distinct_instances(instances: Sequence[Instance]) -> list[Instance]:
    """Each instance once, with different ones that share a name numbered."""
    if not instances:
        raise InputError("no instances to compare")
    taken = {instance.name for instance in instances}
    namesakes: dict[str, list[Instance]] = {}
    distinct = []
    for instance in instances:
        earlier = namesakes.setdefault(instance.name, [])
        if instance not in earlier:
            name = unique_name(instance.name, taken) if earlier else instance.name
            distinct.append(replace(instance, name=name) if earlier else instance)
            earlier.append(instance)
    return distinct


def gather(runner: Runner, tasks: list[Task], evidence: Mapping[str, Evidence], stage: str) -> None:
    """Run tasks for the sake of their plans and bounds alone."""
    for task, outcome in zip(tasks, runner.outcomes(tasks, stage), strict=True):
        known = evidence[task.instance.name]
        known.add(task, outcome)
        if outcome.error is not None:
            known.warnings.append(f"{task} failed, so the bound may be weak: {outcome.error}")


def seed_list(first: int | None, seeds: int | Iterable[int]) -> list[int]:
    if isinstance(seeds, str) or not isinstance(seeds, Iterable):
        if count(seeds, "seeds", least=1) > _MOST_SEEDS:
            raise InputError(f"seeds is how many seeds to run, at most {_MOST_SEEDS:,}")
        return [(first or 0) + offset for offset in range(int(seeds))]
    listed = list(dict.fromkeys(count(seed, "each seed") for seed in seeds))
    if first is not None or not listed:
        raise InputError("give either a list of seeds, or a first seed and how many to run")
    return listed


def tasks_of(
    instances: list[Instance], methods: Methods, options: dict[str, Any], seeds: list[int]
) -> Iterator[Task]:
    entered = enter_all(methods)
    for instance in instances:
        for entrant, method in entered:
            randomised = "seed" in method.parameters() and "seed" not in fixed_options(method)
            for seed in seeds if randomised else [None]:
                yield Task.of(instance, entrant, method, options | {"seed": seed})


def _complete_references(
    runner: Runner, evidence: Mapping[str, Evidence], options: dict[str, Any]
) -> None:
    """Try for a proof where the instance is small, and for a bound wherever there is none."""

    def still_open() -> list[Instance]:
        # A stored bound comes from a longer effort than a comparison would make.
        unsettled = (e for e in evidence.values() if not (e.proven or e.has_bound_from(STORED)))
        return [known.instance for known in unsettled]

    limit = options["time_limit"] and max(options["time_limit"], _LEAST_REFERENCE_SECONDS)
    if small := [i for i in still_open() if flow_variables(i) <= LIKELY_PROOF]:
        exact = enter("exact", "exact")
        tasks = [Task.of(instance, *exact, options | {"time_limit": limit}) for instance in small]
        gather(runner, tasks, evidence, "proofs")
    seconds = min(limit or _BOUND_SECONDS, _BOUND_SECONDS)
    gather(runner, [Task.for_bound(i, seconds) for i in still_open()], evidence, "bounds")


def _row(task: Task, outcome: Outcome, reference: Reference) -> Row:
    plan = outcome.plan
    return Row(
        instance=task.instance.name,
        method=task.entrant.name,
        seed=task.options.get("seed"),
        throughput=plan.throughput if plan else None,
        offered=task.instance.offered,
        seconds=plan.seconds if plan else None,
        reference=reference.value,
        reference_kind=reference.kind,
        cut_short=plan.cut_short if plan else False,
        error=outcome.error,
        reused=outcome.reused,
        plan=plan,
    )
