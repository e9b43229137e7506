"""`compare`: every method on every instance, then a reference for each instance."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from optopo.backends import require_installed
from optopo.errors import InputError
from optopo.files import StrPath
from optopo.harness.best_known import BestKnown
from optopo.harness.entrants import Methods, enter, enter_all, unique_name
from optopo.harness.folder import write_comparison
from optopo.harness.references import STORED, Evidence
from optopo.harness.results import Comparison, Reference, Row
from optopo.harness.runner import Runner, open_runner
from optopo.harness.sizing import LIKELY_PROOF, default_methods, flow_variables
from optopo.harness.store import Store
from optopo.harness.tasks import Outcome, Task, fixed_options
from optopo.methods import COMMON_OPTIONS
from optopo.model import Instance
from optopo.progress import ProgressCallback, ignore_progress
from optopo.suites import read_all
from optopo.validation import count

# A short limit that is meant for the methods must not spoil the reference.
_LEAST_REFERENCE_SECONDS = 3.0
_BOUND_SECONDS = 10.0
_MOST_SEEDS = 100_000


def compare(
    instances: StrPath | Instance | Iterable[StrPath | Instance],
    methods: Methods | None = None,
    *,
    time_limit: float | None = None,
    k: int | None = None,
    seed: int | None = None,
    seeds: int | Iterable[int] = 1,
    threads: int | None = None,
    iterations: int | None = None,
    backend: Any = None,
    recompute: bool = False,
    jobs: int = 1,
    scheduler: str | None = None,
    out: StrPath | None = None,
    progress: ProgressCallback | None = None,
) -> Comparison:
    """Run methods on instances, and measure each gap to a proven optimum or a valid bound.

    Every run happens in a worker process, and every plan is checked. A solver that crashes,
    hangs or returns an invalid plan gives a failed row, not an exception.

    Parameters
    ----------
    instances
        Instances, files, folders, suites or bundled names.
    methods
        Names, ``module:function`` references or callables, or a mapping from labels to these.
        By default the paper's four, and ``exact`` if every instance is very small.
    time_limit, k, threads, iterations, backend
        As for `optopo.solve`; each goes to the methods that take it.
    seed, seeds
        A method with a ``seed`` parameter runs ``seeds`` times, counting up from ``seed``
        (default 0). ``seeds`` may also list the seeds.
    recompute
        Do without the stored best known values.
    jobs, scheduler
        The runs at a time on this machine, or else the address of a Dask scheduler.
    out
        A folder that keeps each run as it ends, so that the same call does only what is missing.
        It also gets the table, the instances, the plans and an HTML report.
    progress
        Called with `Progress`.

    >>> import optopo
    >>> optopo.compare("tiny-01", ["heuristic", "index"]).rows
    (Row('tiny-01', heuristic, gap = 39.90%), Row('tiny-01', index, gap = 0.00%))
    """
    given = {"time_limit": time_limit, "k": k, "threads": threads, "iterations": iterations}
    options = checked_options(given | {"backend": backend, "seed": seed}, scheduler)
    all_seeds = _seed_list(options["seed"], seeds)
    jobs = count(jobs, "jobs", least=1)
    if scheduler is not None and jobs > 1:
        raise InputError("give --jobs or --scheduler, not both: a cluster uses all its workers")
    problems = distinct_instances(read_all(instances))
    chosen = default_methods(problems, time_limit) if methods is None else methods
    tasks = list(_tasks(problems, chosen, options, all_seeds))
    begin = Evidence if recompute else BestKnown().evidence
    evidence = {instance.name: begin(instance) for instance in problems}

    store = None if out is None else Store(out)
    with open_runner(
        jobs=jobs,
        threads=options["threads"],
        scheduler=scheduler,
        store=store,
        progress=progress or ignore_progress,
    ) as runner:
        outcomes = runner.outcomes(tasks, "runs")
        for task, outcome in zip(tasks, outcomes, strict=True):
            evidence[task.instance.name].add(task, outcome)
        _complete_references(runner, evidence, options | {"seed": all_seeds[0]})

    references = {name: known.reference for name, known in evidence.items()}
    comparison = Comparison(
        rows=tuple(
            _row(task, outcome, references[task.instance.name])
            for task, outcome in zip(tasks, outcomes, strict=True)
        ),
        references=tuple(references.values()),
        instances=tuple(problems),
        warnings=tuple(warning for known in evidence.values() for warning in known.warnings),
    )
    if store:
        store.remove_old_drafts()
        write_comparison(comparison, store.folder)
    return comparison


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


def _seed_list(first: int | None, seeds: int | Iterable[int]) -> list[int]:
    if isinstance(seeds, str) or not isinstance(seeds, Iterable):
        if count(seeds, "seeds", least=1) > _MOST_SEEDS:
            raise InputError(f"seeds is how many seeds to run, at most {_MOST_SEEDS:,}")
        return [(first or 0) + offset for offset in range(int(seeds))]
    listed = list(dict.fromkeys(count(seed, "each seed") for seed in seeds))
    if first is not None or not listed:
        raise InputError("give either a list of seeds, or a first seed and how many to run")
    return listed


def _tasks(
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
