"""optopo compare: how far each method is from the optimum. `sweep` shares its `Campaign`."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, redirect_stdout
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Annotated, Any

import typer

from optopo.cli.options import RUNNING, AsJson, flags_of, with_common_options, with_flags
from optopo.cli.options.importing import ImportOptions, with_import_options
from optopo.errors import InputError
from optopo.support.console import (
    EXIT_FAILED,
    EXIT_INTERRUPTED,
    progress_display,
    show,
    show_json,
    tell,
)

if TYPE_CHECKING:
    from optopo.harness.cases import Case
    from optopo.harness.methods.loading import Loaded
    from optopo.harness.results import Comparison
    from optopo.harness.settings import Settings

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
        help="Built-in methods, plug-ins or module:function; LABEL=METHOD renames one. Default: "
        "heuristic, route, index and integrated, or search with a budget or protection, and exact "
        "on very small instances.",
    ),
]
Seeds = Annotated[
    str,
    typer.Option(metavar="N", help="Runs of each randomised method, or a list such as 1,5,9."),
]
ReferenceTime = Annotated[
    float | None,
    typer.Option(
        metavar="S",
        help="Seconds to tighten an unproven reference. Default: search 10, exact 60 if small.",
        rich_help_panel=RUNNING,
    ),
]
Recompute = Annotated[
    bool,
    typer.Option(
        "--recompute",
        help="Prove optima and bounds afresh; use no stored ones.",
        rich_help_panel=RUNNING,
    ),
]
Jobs = Annotated[
    int, typer.Option("--jobs", "-j", metavar="N", help="Runs at a time.", rich_help_panel=RUNNING)
]
Scheduler = Annotated[
    str | None,
    typer.Option(
        metavar="ADDRESS", help="Run on this Dask scheduler's workers.", rich_help_panel=RUNNING
    ),
]
Out = Annotated[
    str | None,
    typer.Option(
        "--out",
        "-o",
        "--output",
        metavar="DIR",
        help="Keep runs, plans and a report here; resume from it.",
    ),
]
AsCsv = Annotated[bool, typer.Option("--csv", help="Print the rows as CSV alone.")]
Details = Annotated[bool, typer.Option("--details", help="Print a line for every run.")]


@dataclass(frozen=True)
class Campaign:
    """What the flags ask to be run and printed, whatever the instances."""

    methods: str | None
    settings: Settings
    form: str

    @cached_property
    def loaded(self) -> list[Loaded] | None:
        from optopo.comparing import loaded

        with _printing_to_stderr():
            return loaded(self.methods)

    def run(self, cases: Sequence[Case]) -> None:
        from optopo.comparing import common_limit, run_cases
        from optopo.harness.sizing import beyond_the_paper, too_slow

        instances = [case.instance for case in cases]
        out, slow = self.settings.out, too_slow(instances)
        if self.methods is None and (reason := beyond_the_paper(instances)):
            tell(f"{reason}, so search takes their place.")
        if slow and self.methods is None and common_limit(cases, self.settings) is None:
            tell(f"Too slow at this size: {', '.join(slow)}. Add --time-limit or --methods to run.")
        try:
            with _printing_to_stderr(), progress_display() as progress:
                comparison = run_cases(cases, self.loaded, self.settings, progress)
        except KeyboardInterrupt:
            kept = f" The finished runs are in {out}: the same command resumes." if out else ""
            tell(f"Interrupted.{kept}")
            raise typer.Exit(EXIT_INTERRUPTED) from None
        if out:
            reused = sum(row.reused for row in comparison.rows)
            resumed = f" Reused {reused} of {len(comparison.rows)} runs." if reused else ""
            tell(f"The table, the plans and report.html are in {out}.{resumed}")
        _present(comparison, self.form)
        if not comparison.ok:
            raise typer.Exit(EXIT_FAILED)


@with_common_options
def _campaign(
    *,
    methods: Methods = None,
    common: dict[str, Any],
    seeds: Seeds = "1",
    reference_time: ReferenceTime = None,
    recompute: Recompute = False,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
    out: Out = None,
    details: Details = False,
    as_json: AsJson = False,
    as_csv: AsCsv = False,
) -> Campaign:
    from optopo.harness.settings import Settings

    if as_json and as_csv:
        raise InputError("give --json or --csv, not both; --out DIR writes the two")
    settings = Settings(
        common, _parse_seeds(seeds), reference_time, recompute, jobs, scheduler, out
    )
    form = "json" if as_json else "csv" if as_csv else "details" if details else "summary"
    return Campaign(None if methods is None else ",".join(methods), settings, form)


with_campaign = with_flags("campaign", flags_of(_campaign), _campaign)


@with_import_options
@with_campaign
def command(sources: Sources, campaign: Campaign, imports: ImportOptions) -> None:
    """Show how far each method is from the optimum."""
    from optopo.harness.cases import Case, distinct_instances

    campaign.run([Case(instance) for instance in distinct_instances(imports.read_all(sources))])


def _parse_seeds(text: str) -> int | list[int]:
    try:
        return [int(part) for part in text.split(",") if part.strip()] if "," in text else int(text)
    except ValueError:
        raise InputError(f"--seeds takes a count or a list such as 1,5,9, not {text!r}") from None


def _present(comparison: Comparison, form: str) -> None:
    from optopo.formats.text.safe_csv import sheet_text
    from optopo.harness.export import runs_sheet
    from optopo.harness.screen import render

    if form == "json":
        show_json(comparison.to_dict())
    elif form == "csv":
        print(sheet_text(runs_sheet(comparison)), end="")
    else:
        unicode = (sys.stdout.encoding or "").lower().startswith("utf")
        show(*render(comparison, unicode=unicode, details=form == "details"))
        if sys.stdout.isatty():
            return
    # The reasons must also reach someone whose results go to a file.
    for warning in comparison.warnings:
        tell(f"warning: {warning}")
    if failed := [row for row in comparison.rows if row.status == "failed"]:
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
