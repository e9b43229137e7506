"""Running methods on many instances: the harness measures them, and the report shows them."""

from __future__ import annotations

import inspect
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, Unpack

from optopo.errors import InputError, did_you_mean
from optopo.formats.suites import Source, listed_sources, read_all
from optopo.formats.to_instance.options import OPTIONS, Options
from optopo.harness.campaign import run_campaign, runs_of, warn_of_unused
from optopo.harness.cases import Case, distinct_instances, grid_cases
from optopo.harness.finished_runs import PAGE, Store, with_resume_advice
from optopo.harness.methods.loading import Loaded, Methods, load_methods
from optopo.harness.results import Comparison
from optopo.harness.results_folder import write_comparison
from optopo.harness.running.runner import open_runner
from optopo.harness.settings import Settings
from optopo.harness.sizing import budget_seconds, default_methods, require_suitable
from optopo.methods.registry import CommonOptions
from optopo.support.files import StrPath
from optopo.support.progress import ProgressCallback, ignore_progress


def compare(
    instances: Source | Iterable[Source],
    methods: Methods | None = None,
    *,
    time_limit: float | None = None,
    k: int | None = None,
    seed: int | None = None,
    seeds: int | Iterable[int] = 1,
    threads: int | None = None,
    iterations: int | None = None,
    max_gap: float | None = None,
    backend: Any = None,
    give_up: float | None = None,
    cost_time: float | None = None,
    skip: str | Iterable[str] | None = None,
    reference_time: float | None = None,
    recompute: bool = False,
    jobs: int = 1,
    scheduler: str | None = None,
    out: StrPath | None = None,
    progress: ProgressCallback | None = None,
    **import_options: Unpack[Options],
) -> Comparison:
    """Run methods on instances, and measure each gap to a proven optimum or a valid bound.

    Every run happens in a worker process, and every plan is checked. A solver that crashes,
    hangs or returns an invalid plan gives a failed row, not an exception. Where demands have
    profits, the gaps are of profit.

    Parameters
    ----------
    instances
        Instances, files, folders, suites or bundled names.
    methods
        Names, ``module:function`` references or callables, or a mapping from labels to these.
        ``label=method`` gives a label too. By default the paper's four, or ``search`` if there is
        a budget or protection, and ``exact`` if every instance is very small.
    time_limit, k, threads, iterations, max_gap, backend, give_up, cost_time, skip
        As for `optopo.solve`. Each goes to the methods that take it, with a warning if none does.
    seed, seeds
        A method with a ``seed`` parameter runs ``seeds`` times, counting up from ``seed``
        (default 0). ``seeds`` may also list the seeds.
    reference_time
        Seconds for each run that tightens an unproven instance's reference: by default 60 for
        ``exact``, where the instance is small, and 10 for ``search``.
    recompute
        Do without the stored best known values.
    jobs, scheduler
        The runs at a time on this machine, or else the address of a Dask scheduler.
    out
        A folder that keeps each run as it ends, so that the same call does only what is missing.
        It also gets the table, the instances, the plans and an HTML report.
    progress
        Called with `Progress`.
    import_options
        As for `optopo.read`. They apply to every instance.

    >>> import optopo
    >>> optopo.compare("tiny-01", ["heuristic", "index"]).rows
    (Row('tiny-01', heuristic, gap = 39.90%), Row('tiny-01', index, gap = 0.00%))
    """
    common = CommonOptions(
        time_limit=time_limit, k=k, seed=seed, threads=threads, iterations=iterations,
        max_gap=max_gap, backend=backend, cost_time=cost_time, give_up=give_up, skip=skip,
    )  # fmt: skip
    settings = Settings(common, seeds, reference_time, recompute, jobs, scheduler, out)
    known = [*inspect.signature(compare).parameters, *OPTIONS]
    for name in import_options.keys() - known:
        raise InputError(f"compare has no option {name!r}{did_you_mean(name, known)}")
    cases = list(map(Case, distinct_instances(read_all(instances, **import_options))))
    return run_cases(cases, loaded(methods), settings, progress)


def sweep(
    vary: Mapping[str, Iterable[Any]],
    instances: Source | Iterable[Source] | None = None,
    methods: Methods | None = None,
    *,
    networks: int | None = None,
    load: float | None = None,
    time_limit: float | None = None,
    k: int | None = None,
    seed: int | None = None,
    seeds: int | Iterable[int] = 1,
    threads: int | None = None,
    iterations: int | None = None,
    max_gap: float | None = None,
    backend: Any = None,
    give_up: float | None = None,
    cost_time: float | None = None,
    skip: str | Iterable[str] | None = None,
    reference_time: float | None = None,
    recompute: bool = False,
    jobs: int = 1,
    scheduler: str | None = None,
    out: StrPath | None = None,
    progress: ProgressCallback | None = None,
    **options: Any,
) -> Comparison:
    """Compare methods at each point of a grid. Each row has its point in ``parameters``.

    The arguments that are not described here are those of `compare`.

    Parameters
    ----------
    vary
        One or two parameters, each with its values: options of `optopo.generate` or of
        `optopo.read`, ``load``, ``time_limit``, ``k``, ``threads``, ``iterations``, ``max_gap``,
        ``backend``, ``give_up``, ``cost_time``, ``skip``, or a parameter that one of your own
        methods names. If ``budget`` is varied, the default method is ``search`` alone, with its own
        bounds.
    instances
        Your own networks, as for `compare`. Without them, they are generated.
    networks
        How many to generate at each point, with the seeds 0, 1 and so on. The default is 10.
    load
        A factor on all demands.
    options
        The parameters that stay fixed: options of `optopo.generate` or of `optopo.read`, such as
        ``nodes`` and ``demands``, or those of your own methods.

    >>> import optopo
    >>> result = optopo.sweep({"interfaces": [1, 2]}, methods="route", nodes=5, networks=3)
    >>> result, result.rows[-1].parameters
    (Comparison(6 instances, 1 methods, 6 runs), {'interfaces': 2})
    """
    common = CommonOptions(
        time_limit=time_limit, k=k, seed=seed, threads=threads, iterations=iterations,
        max_gap=max_gap, backend=backend, cost_time=cost_time, give_up=give_up, skip=skip,
    )  # fmt: skip
    settings = Settings(common, seeds, reference_time, recompute, jobs, scheduler, out)
    ready = loaded(methods)
    fixed = options if load is None else options | {"load": load}
    sources = None if instances is None else listed_sources(instances)
    read = None if sources is None else lambda imports: read_all(sources, **imports)
    cases = grid_cases(vary, fixed, read, networks, ready, settings)
    return run_cases(cases, ready, settings, progress)


def loaded(methods: Methods | None) -> list[Loaded] | None:
    return None if methods is None else load_methods(methods)


def common_limit(cases: Sequence[Case], settings: Settings) -> float | None:
    """A time limit that no run exceeds, if all of them have one."""
    limits = [case.options.get("time_limit", settings.options["time_limit"]) for case in cases]
    return None if None in limits else max(limits)


def run_cases(
    cases: Sequence[Case],
    methods: Sequence[Loaded] | None,
    settings: Settings,
    progress: ProgressCallback | None,
) -> Comparison:
    instances = [case.instance for case in cases]
    if methods is None and "budget" in cases[0].parameters:
        # The question is what each sum buys, which one run answers together with its bound.
        methods = load_methods("search")
        options = settings.options
        if not {"time_limit", "iterations"} & cases[0].options.keys():
            options = {**options, "time_limit": budget_seconds(instances)}
        settings = replace(settings, options=options, own_bounds=settings.reference_time is None)
    elif methods is None:
        methods = load_methods(default_methods(instances, common_limit(cases, settings)))
    require_suitable(methods, instances)
    warn_of_unused(cases, methods, settings)
    runs = list(runs_of(cases, methods, settings))
    store = None if settings.out is None else Store(settings.out)
    with open_runner(
        jobs=settings.jobs,
        threads=settings.options["threads"],
        scheduler=settings.scheduler,
        store=store,
        progress=progress or ignore_progress,
    ) as runner:
        comparison = run_campaign(runs, runner, settings)
    if store:
        _save(comparison, store)
    return comparison


def _save(comparison: Comparison, store: Store) -> None:
    from optopo.report import write_comparison_page

    store.remove_old_drafts()
    try:
        write_comparison(comparison, store.folder)
        write_comparison_page(comparison, store.folder / PAGE)
    except InputError as error:
        raise with_resume_advice(error) from None
