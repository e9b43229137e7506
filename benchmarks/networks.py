"""`search` and `exact` on all of SNDlib: ``python benchmarks/networks.py [PART...]``.

Each instance is solved by the checkout and by an earlier release in turn.
"""

import argparse
import tempfile
from collections.abc import Iterator
from pathlib import Path
from statistics import fmean

import release
import textbook

import optopo
from optopo.harness.best_known import BestKnown


def suite_files(names: list[str]) -> Iterator[tuple[optopo.Instance, Path]]:
    with tempfile.TemporaryDirectory() as folder:
        for instance in optopo.read_all("sndlib-all"):
            if not names or instance.name.removeprefix("sndlib-all-") in names:
                optopo.write(instance, path := Path(folder, "instance.json"))
                yield instance, path


def sndlib(versions: list[release.Version], arguments: argparse.Namespace) -> None:
    """Throughput against the best known plan, and the gap that each run certifies."""
    shortfalls: dict[str, list[float]] = {}
    gaps: dict[str, list[float]] = {}
    for instance, path in suite_files(arguments.only):
        results = {}
        for version in versions:
            outcome = version.solve(path)
            results[version.name] = outcome.plan["throughput"], outcome.gap
        if instance.name.removeprefix("sndlib-all-") in arguments.textbook:
            flow, bound = textbook.by_source(instance, 10)
            print(f"  HiGHS, with split flows: {flow:.0f} (gap {1 - flow / bound:.2%})")
        known = BestKnown().find(instance)
        best = max([known.throughput if known else 0, *(results[v.name][0] for v in versions)])
        for name, (throughput, gap) in results.items():
            shortfalls.setdefault(name, []).append(1 - throughput / best)
            gaps.setdefault(name, []).append(gap)
        cells = (f"{name} {value:.0f} (gap {gap:.2%})" for name, (value, gap) in results.items())
        print(f"{instance.name:<26}{'  '.join(cells)}", flush=True)
    for name, below in shortfalls.items():
        print(
            f"  {name}: {fmean(below):.2%} below the best known, at worst {max(below):.2%}; mean "
            f"gap {fmean(gaps[name]):.2%}, at worst {max(gaps[name]):.2%}; "
            f"{gaps[name].count(0)} proven"
        )


def proofs(versions: list[release.Version], arguments: argparse.Namespace) -> None:
    for instance, path in suite_files(arguments.only):
        plans = {
            v.name: v.solve(path, "--method", "exact", "--cost-time", 0).plan for v in versions
        }
        cells = (f"{name} {p['status']} in {p['seconds']:.1f} s" for name, p in plans.items())
        print(f"{instance.name:<26}{'  '.join(cells)}", flush=True)


PARTS = {"sndlib": sndlib, "proofs": proofs}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["sndlib"], help=str([*PARTS]))
    parser.add_argument("--only", nargs="*", default=[], help="names of SNDlib's networks")
    parser.add_argument("--textbook", nargs="*", default=[], help="networks to give HiGHS too")
    release.add_options(parser)
    arguments = parser.parse_args()
    with release.versions(arguments) as versions:
        for part in arguments.parts:
            PARTS[part](versions, arguments)


if __name__ == "__main__":
    main()
