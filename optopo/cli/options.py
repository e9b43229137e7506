"""Arguments and solver options that several commands share."""

from typing import Annotated

import typer

InstanceArgument = Annotated[
    str, typer.Argument(metavar="INSTANCE", help="A file, or a bundled name such as tiny-01.")
]
TimeLimit = Annotated[
    float | None,
    typer.Option(metavar="S", help="Seconds for a run. Default: search 10, exact 60, else none."),
]
PathCount = Annotated[
    int | None, typer.Option("-k", metavar="K", help="Rollout paths, 1 to 10,000. Default: 4.")
]
Seed = Annotated[int | None, typer.Option(metavar="N", help="Random seed. Default: 0.")]
Threads = Annotated[int | None, typer.Option(metavar="N", help="Threads. Default: all cores.")]
Iterations = Annotated[
    int | None,
    typer.Option(metavar="N", help="Stop search after N rounds, which makes it reproducible."),
]
Backend = Annotated[
    str | None,
    typer.Option(
        metavar="NAME",
        help="For exact: auto (default), cpsat, cbc, highs, or a PuLP solver such as GLPK_CMD.",
    ),
]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON alone.")]
