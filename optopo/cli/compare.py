"""optopo compare: how far each method is from the optimum."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from typing import TYPE_CHECKING, Annotated

import typer

from optopo.cli.import_options import ImportOptions, with_import_options
from optopo.cli.options import AsJson, Backend, Iterations, PathCount, Seed, TimeLimit
from optopo.errors import InputError
from optopo.support.console import EXIT_FAILED, progress_display, show, show_json, tell

if TYPE_CHECKING:
    from optopo.harness import Comparison

Sources = Annotated[
    list[str],
    typer.Argument(metavar="INSTANCE|FOLDER|SUITE...", help="For example: tiny, or my.json."),
]
Methods = Annotated[
    list[str] | None,
    typer.Option(
        "--methods",
        "--method",
        "-m",
        metavar="A,B",
        help="Built-in methods, plug-ins or module:function. Default: heuristic, route, index and "
        "integrated, and exact on very small instances.",
    ),
]
Seeds = Annotated[
    str,
    typer.Option(metavar="N", help="Runs of each randomised method, or a list such as 1,5,9."),
]
Threads = Annotated[
    int | None, typer.Option(metavar="N", help="Threads for a run. Default: cores / jobs.")
]
Recompute = Annotated[
    bool, typer.Option("--recompute", help="Prove optima and bounds afresh; use no stored ones.")
]
Jobs = Annotated[int, typer.Option("--jobs", "-j", metavar="N", help="Runs at a time.")]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers.")
]
Out = Annotated[
    str | None,
    typer.Option(
        "--out", "-o", metavar="DIR", help="Keep runs, plans and a report here; resume from it."
    ),
]
AsCsv = Annotated[bool, typer.Option("--csv", help="Print the rows as CSV alone.")]


@with_import_options
def command(
    sources: Sources,
    imports: ImportOptions,
    methods: Methods = None,
    time_limit: TimeLimit = None,
    k: PathCount = None,
    seed: Seed = None,
    seeds: Seeds = "1",
    threads: Threads = None,
    iterations: Iterations = None,
    backend: Backend = None,
    recompute: Recompute = False,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
    out: Out = None,
    as_json: AsJson = False,
    as_csv: AsCsv = False,
) -> None:
    """Show how far each method is from the proven optimum, or from an upper bound."""
    from optopo.comparing import compare
    from optopo.harness.sizing import too_slow

    if as_json and as_csv:
        raise InputError("give --json or --csv, not both; --out DIR writes the two")
    seed_choice = _parse_seeds(seeds)
    instances = imports.read_all(sources)
    if methods is None and time_limit is None and (slow := too_slow(instances)):
        tell(f"Too slow at this size: {', '.join(slow)}. Add --time-limit or --methods to run.")
    try:
        with _printing_to_stderr(), progress_display() as progress:
            comparison = compare(
                instances,
                None if methods is None else ",".join(methods),
                time_limit=time_limit,
                k=k,
                seed=seed,
                seeds=seed_choice,
                threads=threads,
                iterations=iterations,
                backend=backend,
                recompute=recompute,
                jobs=jobs,
                scheduler=scheduler,
                out=out,
                progress=progress,
            )
    except KeyboardInterrupt:
        kept = f" The finished runs are in {out}: the same command resumes." if out else ""
        tell(f"Interrupted.{kept}")
        raise
    _present(comparison, as_json=as_json, as_csv=as_csv)
    if out:
        reused = sum(row.reused for row in comparison.rows)
        resumed = f" Reused {reused} of {len(comparison.rows)} runs." if reused else ""
        tell(f"The table, the plans and report.html are in {out}.{resumed}")
    if not comparison.ok:
        raise typer.Exit(EXIT_FAILED)


def _parse_seeds(text: str) -> int | list[int]:
    try:
        return [int(part) for part in text.split(",") if part.strip()] if "," in text else int(text)
    except ValueError:
        raise InputError(f"--seeds takes a count or a list such as 1,5,9, not {text!r}") from None


def _present(comparison: "Comparison", *, as_json: bool, as_csv: bool) -> None:
    from optopo.harness.export import csv_table
    from optopo.harness.screen import render

    if as_json:
        show_json(comparison.to_dict())
    elif as_csv:
        print(csv_table(comparison), end="")
    else:
        show(*render(comparison, unicode=(sys.stdout.encoding or "").lower().startswith("utf")))
        if sys.stdout.isatty():
            return
    # The reasons must also reach someone whose results go to a file.
    for warning in comparison.warnings:
        tell(f"warning: {warning}")
    if failed := [row for row in comparison.rows if row.error is not None]:
        tell(
            f"{len(failed)} of {len(comparison.rows)} runs failed, first {failed[0].method} "
            f"on {failed[0].instance}: {failed[0].error}"
        )


@contextmanager
def _printing_to_stderr() -> Iterator[None]:
    """A user's module may print when it is imported, even from compiled code."""
    sys.stdout.flush()
    saved = os.dup(1)
    os.dup2(2, 1)
    try:
        with redirect_stdout(sys.stderr):
            yield
    finally:
        os.dup2(saved, 1)
        os.close(saved)
