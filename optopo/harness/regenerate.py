"""Improve the best known values: ``python -m optopo.harness.regenerate [INSTANCE|SUITE...]``."""

import sys
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Annotated, Any

import typer

from optopo.errors import InputError
from optopo.formats.saved import bundled
from optopo.formats.suites import read_all
from optopo.harness.best_known import BestKnown
from optopo.harness.campaign import gather
from optopo.harness.cases import distinct_instances
from optopo.harness.methods.loading import load_method
from optopo.harness.references import Evidence
from optopo.harness.running.runner import Runner, open_runner
from optopo.harness.settings import checked_options
from optopo.harness.tasks import Task
from optopo.methods.sizes import POSSIBLE_PROOF, Size
from optopo.model import Instance
from optopo.model.instance import required_demands
from optopo.support.console import EXIT_BAD_INPUT, EXIT_FAILED, progress_display, tell
from optopo.support.decimals import format_amount, format_gap, relative_gap
from optopo.support.files import require_writable
from optopo.support.wording import printable

# On a small instance, time does more for `exact`, which starts with a search of its own.
_SEARCH_SHARE_BEFORE_PROOF = 0.2


def command(
    sources: Annotated[
        list[str] | None,
        typer.Argument(metavar="[INSTANCE|SUITE]...", help="Default: every bundled suite."),
    ] = None,
    time_limit: Annotated[float, typer.Option(metavar="S", help="Seconds for each step.")] = 60,
    backend: Annotated[str, typer.Option(metavar="NAME", help="For exact.")] = "auto",
    seed: Annotated[int, typer.Option(metavar="N", help="For search.")] = 0,
    fresh: Annotated[bool, typer.Option("--fresh", help="Forget the stored values.")] = False,
    folder: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Default: instances/best_known.")
    ] = None,
) -> None:
    """Run search, upper_bound and, where a proof is in reach, exact; keep what is best."""
    given = {"time_limit": time_limit, "backend": backend, "seed": seed, "cost_time": 0}
    options = checked_options(given)
    store = BestKnown(folder)
    require_writable(store.folder / "plan.json")
    instances = distinct_instances(read_all(sources or list(bundled.SUITES)))
    evidence = [Evidence(i) if fresh else store.evidence(i) for i in instances]
    with (
        progress_display() as progress,
        open_runner(jobs=1, threads=None, scheduler=None, store=None, progress=progress) as runner,
    ):
        for known in evidence:
            _improve(known, runner, options, store)
    if any(known.warnings for known in evidence):
        raise typer.Exit(EXIT_FAILED)


def _improve(known: Evidence, runner: Runner, options: dict[str, Any], store: BestKnown) -> None:
    for task in _steps(known.instance, options):
        if known.proven and (known.certificates or known.reference.kind == "infeasible"):
            break
        gather(runner, [task], {known.instance.hash: known}, "step")
        if known.best:
            store.save(known)
    for warning in known.warnings:
        tell(f"warning: {warning}")
    if known.best:
        best, bound = known.reference.best, known.reference.value
        at_most = format_gap(relative_gap(best, bound), bounded=True)
        gap = f"bound {format_amount(bound)}, gap <= {at_most}"
        line = f"{known.instance.name}: {format_amount(best)}, {'proven' if known.proven else gap}"
        print(printable(line), flush=True)
    elif required_demands(known.instance):
        print(printable(f"{known.instance.name}: no plan, {'not ' * (not known.proven)}proven"))


def _steps(instance: Instance, options: dict[str, Any]) -> Iterator[Task]:
    limit = options["time_limit"]
    provable = Size.of(instance).path_variables <= POSSIBLE_PROOF
    searching = limit * _SEARCH_SHARE_BEFORE_PROOF if provable else limit
    yield Task.of(instance, *load_method("search", "search"), options | {"time_limit": searching})
    if provable:
        yield Task.of(instance, *load_method("exact", "exact"), options)
    yield Task.for_bound(instance, limit)


def main(arguments: Sequence[str] | None = None) -> None:
    app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
    app.command()(command)
    try:
        app(arguments, prog_name="python -m optopo.harness.regenerate")
    except InputError as error:
        tell(f"error: {error}")
        sys.exit(EXIT_BAD_INPUT)


if __name__ == "__main__":
    main()
