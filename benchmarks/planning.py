"""Least cost and re-planning on rooftops, a sheet of 500 sites, and the speed of stress tests.

python benchmarks/planning.py [rooftops] [sheet] [stress]
"""

import math
import random
import sys
import tempfile
import time
from pathlib import Path
from statistics import fmean

import optopo

KM_A_DEGREE = 111.2
SITES_A_SQUARE_KM = 4


def town(sites, gateways, seed=0):
    """Read from a sheet like a planner's. The gateways can take about what the sites want."""
    rng, side = random.Random(seed), math.sqrt(sites / SITES_A_SQUARE_KM) / KM_A_DEGREE
    lines = ["name,lat,lon,transceivers,gateway (Mbit/s),download (Mbit/s),upload (Mbit/s)"]
    for number in range(sites):
        place = f"s{number},{rng.uniform(0, side):.5f},{rng.uniform(0, side):.5f}"
        if number < gateways:
            lines.append(f"{place},6,10000,,")
        else:
            rates = rng.choice([50, 100, 100, 150, 300]), rng.choice([10, 20, 50, 100])
            lines.append(f"{place},{rng.choice([2, 2, 3, 3, 4])},,{rates[0]},{rates[1]}")
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "town.csv").write_text("\n".join(lines))
        return optopo.read(Path(folder, "town.csv"), range=1, capacity=1000, duplex=True)


def rooftops():
    """`exact` gives the figures that `search` is held against."""
    print("instance     exact: s  proven   search: s  optimum  over least", end="")
    print("   re-plan: s  optimum  added  fewest")
    excess = []
    for instance, later in zip(*map(optopo.read_all, ("rooftops", "rooftops-later")), strict=True):
        least, found = optopo.solve(instance, "exact"), optopo.solve(instance)
        fewest, again = (optopo.solve(later, m, previous=least) for m in ("exact", "search"))
        excess.append(found.cost / least.cost - 1)
        proven = least.status == "optimal" and least.cost_bound == least.cost
        print(
            f"{instance.name} {least.seconds:9.1f} {proven!s:>7} {found.seconds:11.1f}"
            f" {found.throughput == least.throughput!s:>8} {excess[-1]:11.2%} {again.seconds:12.1f}"
            f" {again.throughput == fewest.throughput!s:>8} {len(again.changes.added):6}"
            f" {len(fewest.changes.added):7}"
        )
    print(f"mean cost over the least: {fmean(excess):.2%}")


def sheet():
    for seed in range(3):
        instance = town(500, 10, seed)
        rollout, plan = optopo.solve(instance, "route"), optopo.solve(instance)
        print(
            f"{instance!r}: {plan.seconds:.1f} s, gap <= {plan.gap:.2%}, "
            f"carries {plan.throughput / plan.offered:.1%} on {len(plan.links)} links at cost "
            f"{plan.cost:.0f}; route {rollout.throughput / plan.offered:.1%}, {rollout.cost:.0f}"
        )


def stress():
    """Each is timed beside the heuristic on the same instance."""
    rng, large, small = random.Random(0), optopo.read("large-01", length_unit="m"), town(200, 4)
    plans = {instance: optopo.solve(instance, time_limit=5) for instance in (large, small)}
    with tempfile.TemporaryDirectory() as folder:
        records = {}
        for years in (1, 10):
            metres = (round(rng.lognormvariate(8, 2)) for _ in range(8760 * years))
            records[years] = Path(folder, f"{years}.csv")
            lines = (f"{hour},{min(value, 50_000)}\n" for hour, value in enumerate(metres))
            records[years].write_text("hour,visibility (m)\n" + "".join(lines))
        for label, instance, options in (
            ("each link", large, {}),
            ("each link, re-aimed", large, {"reaim": True}),
            ("each site", large, {"fail": "sites"}),
            ("a year", large, {"weather": records[1]}),
            ("a year", small, {"weather": records[1]}),
            ("a year, re-aimed", small, {"weather": records[1], "reaim": True}),
            ("ten years", small, {"weather": records[10]}),
        ):
            began = time.perf_counter()
            result = optopo.stress(instance, plans[instance], **options)
            seconds, unit = time.perf_counter() - began, optopo.solve(instance, "heuristic").seconds
            print(
                f"{instance.name}, {label}: {len(result.scenarios)} scenarios in {seconds:.2f} s, "
                f"as long as {seconds / unit:.0f} runs of the heuristic"
            )


if __name__ == "__main__":
    parts = {"rooftops": rooftops, "sheet": sheet, "stress": stress}
    if not parts.keys() >= set(sys.argv[1:]):
        sys.exit(__doc__)
    for name in sys.argv[1:] or parts:
        parts[name]()
