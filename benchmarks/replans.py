"""`optopo replan`: one new customer in a town, and `search` against `exact` on small networks.

python benchmarks/replans.py [customers] [small] [--seed N] [--shared FOLDER]
"""

import argparse
import csv
import random
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path
from statistics import fmean

import optopo
from optopo import Demand, Instance, Link, Node, Plan

CUSTOMERS, SMALL_CASES, EXACT_SECONDS = 28, 100, 10
IMPORT = ("--range", "0.8", "--capacity", "1000", "--duplex")
# In degrees: about 300 m.
NEARBY = 0.003


def customers(arguments: argparse.Namespace) -> None:
    """Each is added to the sheet alone. The time is that of the whole command."""
    with (arguments.shared / "towns/rooftops-250.csv").open(encoding="utf-8") as file:
        rows, rng = list(csv.reader(file)), random.Random(arguments.seed)
    with tempfile.TemporaryDirectory() as folder:
        sheet, old, new = (Path(folder, name) for name in ("town.csv", "old.json", "new.json"))

        def run(extra: list[list[object]], *words: object) -> float:
            with sheet.open("w", encoding="utf-8", newline="") as file:
                csv.writer(file).writerows([*rows, *extra])
            began, command = time.perf_counter(), [sys.executable, "-P", "-m", "optopo", *words]
            subprocess.run(list(map(str, command)), check=True, capture_output=True)
            return time.perf_counter() - began

        run([], "solve", sheet, *IMPORT, "-o", old)
        run([], "replan", old, "-o", new)  # compiles
        added = [_customer(rng.choice(rows[1:]), rng) for _ in range(CUSTOMERS)]
        for limit in (0, 2):
            seconds, changes = [], []
            for row in added:
                seconds.append(run([row], "replan", old, "--max-removals", limit, "-o", new))
                changes.append(optopo.read_plan(new).changes)
            print(
                f"{limit} removals: mean {fmean(seconds):.2f} s, longest {max(seconds):.2f} s, "
                f"{sum(not c.refused for c in changes)} of {CUSTOMERS} admitted; at most "
                + ", ".join(
                    f"{max(len(getattr(c, kind)) for c in changes)} {kind}"
                    for kind in ("dropped", "removed", "added", "rerouted")
                )
            )


def _customer(neighbour: list[str], rng: random.Random) -> list[object]:
    place = (f"{float(degrees) + rng.uniform(-NEARBY, NEARBY):.5f}" for degrees in neighbour[1:3])
    return ["Newcomer", *place, rng.choice([1, 2, 2, 3]), "", rng.choice([50, 100, 300]), 20]


def small(arguments: argparse.Namespace) -> None:
    """The two are equal if they agree in all five aims of the ranking."""
    equal = better = unproven = 0
    for number in range(SMALL_CASES):
        rng = random.Random(f"{arguments.seed} {number}")
        before, today = _town(rng)
        earlier = optopo.solve(before, iterations=3_000)
        limits = {
            "max_removals": rng.choice([0, 1, 2]),
            "budget": rng.choice([None, None, 60, 120]),
        }
        found = optopo.replan(earlier, today, **limits)
        proven = optopo.replan(earlier, today, method="exact", time_limit=EXACT_SECONDS, **limits)
        equal += _rank(found) == _rank(proven)
        better += _rank(found) < _rank(proven)
        unproven += proven.status != "optimal" or proven.seconds > 0.95 * EXACT_SECONDS
        if _rank(found) != _rank(proven):
            print(f"case {number}, {limits}: search {_rank(found)}, exact {_rank(proven)}")
    print(f"equal in {equal} of {SMALL_CASES}, search better in {better}, {unproven} unproven")


def _town(rng: random.Random) -> tuple[Instance, Instance]:
    """A town of up to 20 sites, before and after some customers come and others want more."""
    nodes = [
        Node(
            f"s{n}",
            x=rng.uniform(0, 100),
            y=rng.uniform(0, 100),
            interfaces=rng.choice([1, 2, 2, 2, 3, 3]) if n else 4,
            cost=rng.choice([None, None, 15]),
        )
        for n in range(rng.randint(8, 20))
    ]
    reach = 190 / len(nodes) ** 0.5
    links = [
        Link(a.id, b.id, 1000, cost=round(length))
        for n, a in enumerate(nodes)
        for b in nodes[:n]
        if (length := abs(complex(a.x - b.x, a.y - b.y))) < reach
    ]
    demands = [
        Demand("s0", node.id, rng.choice([50, 100, 200, 300]), id=node.id, protected=is_protected)
        for node in nodes[1:]
        for is_protected in [rng.random() < 0.05]
    ]
    before = Instance(nodes, links, demands[: -rng.randint(1, 3)], link_model="duplex")
    grown = [replace(d, bandwidth=2 * d.bandwidth) if rng.random() < 0.1 else d for d in demands]
    return before, replace(before, demands=grown)


def _rank(plan: Plan) -> tuple[float, ...]:
    changes = plan.changes
    counts = len(changes.removed), len(changes.rerouted)
    return len(changes.dropped), -plan.throughput, changes.cost, *counts


def main() -> None:
    parts = {"customers": customers, "small": small}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=" or ".join(parts))
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--shared", type=Path, default=Path(__file__).parents[2] / "shared")
    arguments = parser.parse_args()
    for name in arguments.parts or parts:
        parts[name](arguments)


if __name__ == "__main__":
    main()
