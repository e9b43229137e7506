"""The wide benchmark, on every family of instances: ``python benchmarks/wide.py [NAME...]``.

A name is that of a family or of one instance. Each instance is solved by the checkout and then by
an earlier commit, or with ``--skip PHASE`` by the checkout without that phase.
"""

import argparse
import json
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from statistics import fmean
from typing import Any, NamedTuple

import families
import release
from families import Case

import optopo
from optopo.support.console import show
from optopo.support.tables import Table


class Result(NamedTuple):
    """``throughput`` is the profit where demands have one. ``added`` counts a re-plan's links."""

    throughput: float
    bound: float
    cost: float
    cost_gap: float
    added: int
    seconds: float
    megabytes: float

    @classmethod
    def of(cls, outcome: release.Outcome) -> "Result":
        plan = outcome.plan
        figures = plan.get("profit", plan["throughput"]), plan["upper_bound"], plan["cost"]
        added = len(plan.get("changes", {}).get("added", ()))
        cost_gap = 1 - plan.get("cost_bound", 0) / plan["cost"] if plan["cost"] else 0
        return cls(*figures, cost_gap, added, plan["seconds"], outcome.megabytes)

    @property
    def gap(self) -> float:
        return 1 - self.throughput / self.bound

    def __str__(self) -> str:
        figures = (
            f"{self.throughput:.9g} of {self.bound:.9g} ({self.gap:.2%}), cost {self.cost:.6g}"
        )
        added = f", {self.added} links added" if self.added else f" ({self.cost_gap:.2%})"
        return f"{figures}{added}, {self.seconds:.1f} s, {self.megabytes:.0f} MB"


class Row(NamedTuple):
    family: str
    case: Case
    results: dict[str, Result]

    def shortfall(self, version: str) -> float:
        """Below the best throughput that is known, or that any version reached."""
        best = max(self.case.throughput or 0, *(r.throughput for r in self.results.values()))
        return 1 - self.results[version].throughput / best

    def excess_cost(self, version: str) -> float | None:
        """Costs can be compared only where all versions carry the same."""
        if len({result.throughput for result in self.results.values()}) > 1:
            return None
        least = min(self.case.cost or float("inf"), *(r.cost for r in self.results.values()))
        return self.results[version].cost / least - 1 if least else None


def cases(names: list[str], shared: Path, seed: int) -> Iterator[tuple[str, Case]]:
    source = families.Families(shared, seed)
    for family in families.NAMES:
        if not names or family in names or not set(names) <= set(families.NAMES):
            for case in getattr(source, family)():
                if not names or family in names or case.name in names:
                    yield family, case


def solve(case: Case, versions: list[release.Version], seed: int) -> dict[str, Result]:
    with tempfile.TemporaryDirectory() as folder:
        optopo.write(case.instance, instance := Path(folder, "instance.json"))
        arguments = [instance, "--seed", seed, *case.arguments]
        if case.earlier:  # by a method that every version has unchanged
            optopo.write(optopo.solve(case.earlier, "integrated"), plan := Path(folder, "old.json"))
            arguments += ["--from", plan]
        outcomes = {version.name: version.solve(*arguments) for version in versions}
        return {name: Result.of(outcome) for name, outcome in outcomes.items() if outcome}


def summary(rows: list[Row]) -> Table:
    def mean(shares: Iterable[float | None]) -> str:
        known = [share for share in shares if share is not None]
        return f"{fmean(known):.2%}" if known else ""

    lines = []
    for family in dict.fromkeys(row.family for row in rows):
        members = [row for row in rows if row.family == family]
        for version in members[0].results:
            members = [row for row in members if version in row.results]
            results = [row.results[version] for row in members]
            lines.append(
                [
                    family,
                    version,
                    mean(row.shortfall(version) for row in members),
                    mean(result.gap for result in results),
                    f"{sum(result.gap == 0 for result in results)} of {len(results)}",
                    mean(row.excess_cost(version) for row in members),
                    mean(result.cost_gap for result in results),
                    f"{fmean(result.seconds for result in results):.1f}",
                    f"{max(result.megabytes for result in results):.0f}",
                ]
            )
    headings = ["Family", "Version", "Below best", "Gap", "Proven", "Excess cost", "Gap in cost"]
    headings += ["Seconds", "MB"]
    return Table("Means by family, and the most memory", headings, lines, text_columns=2)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help=f"instances, or any of {families.NAMES}")
    parser.add_argument("--seed", type=int, default=0, help="of the solver and the generators")
    parser.add_argument("--skip", action="append", default=[], metavar="PHASE")
    parser.add_argument("--shared", type=Path, default=release.ROOT.parent / "shared")
    parser.add_argument("--save", type=Path, help="a file for the results, as JSON")
    release.add_options(parser)
    arguments = parser.parse_args()
    rows: list[Row] = []
    saved: dict[str, Any] = {}
    with release.versions(arguments) as versions:
        versions += [versions[0].without(phase) for phase in arguments.skip]
        for family, case in cases(arguments.names, arguments.shared, arguments.seed):
            rows.append(row := Row(family, case, solve(case, versions, arguments.seed)))
            for version, result in row.results.items():
                print(f"{case.name:<24}{version:<26}{result}", flush=True)
            saved[case.name] = {name: result._asdict() for name, result in row.results.items()}
            if arguments.save:
                arguments.save.write_text(json.dumps(saved, indent=1), "utf-8")
    if not rows:
        parser.error(f"no instance or family of that name: choose from {families.NAMES}")
    show("", summary(rows))


if __name__ == "__main__":
    main()
