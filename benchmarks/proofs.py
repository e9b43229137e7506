"""Seconds to a proof: ``python benchmarks/proofs.py [SUITE|FILE...]``, on an idle machine.

`exact` runs beside an earlier release and beside the textbook model on each solver.
"""

import argparse
import statistics
import tempfile
from pathlib import Path

import release
import textbook
from textbook import Result

import optopo


def exact(version: release.Version, path: Path, seconds: float, *options: str) -> Result:
    plan = version.solve(path, "--method", "exact", "--time-limit", seconds, *options).plan
    return Result(plan["throughput"], plan["status"] == "optimal", plan["seconds"])


def measure(source: str, versions: list[release.Version], arguments: argparse.Namespace) -> None:
    rows = []
    for instance in optopo.read_all(source):
        with tempfile.TemporaryDirectory() as folder:
            optopo.write(instance, path := Path(folder, "instance.json"))
            row = {version.name: exact(version, path, arguments.limit) for version in versions}
            for backend in arguments.backends:
                row[backend] = exact(versions[0], path, arguments.limit, "--backend", backend)
        for backend in arguments.textbook:
            row[f"textbook {backend}"] = textbook.solve(instance, backend, arguments.limit)
        assert len({result.throughput for result in row.values() if result.proven}) <= 1, row
        times = (f"{name} {'' if r.proven else '>'}{r.seconds:.2f}" for name, r in row.items())
        print(f"{instance.name:<22}{'  '.join(times)}", flush=True)
        rows.append(row)
    for name in rows[0]:
        ratios = [row[name].seconds / row["now"].seconds for row in rows]
        print(
            f"  {name}: {sum(row[name].proven for row in rows)} of {len(rows)} proven; "
            f"{statistics.geometric_mean(ratios):.2f} times our time in the geometric mean, "
            f"at least {min(ratios):.2f} times (unproven runs at their limit)"
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sources", nargs="*", default=["small", "sixteen", "medium"])
    parser.add_argument("--limit", type=float, default=60, help="seconds for each run")
    release.add_options(parser)
    parser.add_argument("--textbook", nargs="*", default=["cbc", "highs", "cpsat"])
    parser.add_argument("--backends", nargs="*", default=[], help="to run alone as well")
    arguments = parser.parse_args()
    with release.versions(arguments) as versions:
        for source in arguments.sources:
            measure(source, versions, arguments)


if __name__ == "__main__":
    main()
