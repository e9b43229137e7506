"""Running methods on many instances: the harness measures them, and the report shows them."""

from collections.abc import Iterable
from typing import Any

from optopo.errors import InputError
from optopo.formats.suites import read_all
from optopo.harness.campaign import (
    checked_options,
    distinct_instances,
    run_campaign,
    seed_list,
    tasks_of,
)
from optopo.harness.entrants.entering import Methods
from optopo.harness.finished_runs import PAGE, Store, with_resume_advice
from optopo.harness.results import Comparison
from optopo.harness.results_folder import write_comparison
from optopo.harness.running.runner import open_runner
from optopo.harness.sizing import default_methods
from optopo.model import Instance
from optopo.support.files import StrPath
from optopo.support.progress import ProgressCallback, ignore_progress
from optopo.support.validation import count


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
    all_seeds = seed_list(options["seed"], seeds)
    jobs = count(jobs, "jobs", least=1)
    if scheduler is not None and jobs > 1:
        raise InputError("give --jobs or --scheduler, not both: a cluster uses all its workers")
    problems = distinct_instances(read_all(instances))
    chosen = default_methods(problems, time_limit) if methods is None else methods
    tasks = list(tasks_of(problems, chosen, options, all_seeds))

    store = None if out is None else Store(out)
    with open_runner(
        jobs=jobs,
        threads=options["threads"],
        scheduler=scheduler,
        store=store,
        progress=progress or ignore_progress,
    ) as runner:
        comparison = run_campaign(
            tasks, runner, options | {"seed": all_seeds[0]}, recompute=recompute
        )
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
