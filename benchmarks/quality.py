"""search beside the textbook model: ``python benchmarks/quality.py [PART...]``."""

import argparse
import json
import statistics
from pathlib import Path

import textbook

import optopo

REFERENCE = json.loads((Path(__file__).parents[1] / "tests/data/reference_values.json").read_text())
SEARCHES = {"paper-10s": ("paper", 10), "paper-60s": ("paper", 60), "medium": ("medium", 60)}
SEARCHES["large"] = ("large", 30)
PARTS = ["optima", *SEARCHES]


def solve(
    instance: optopo.Instance, method: str, plans: Path | None, **options: object
) -> optopo.Plan:
    plan = optopo.solve(instance, method, **options)
    if plans:
        optopo.write(plan, plans / f"{'-'.join(map(str, [instance.name, *options.values()]))}.json")
    return plan


def optima(arguments: argparse.Namespace) -> None:
    for suite in ("tiny", "duplex", "small"):
        plans = [solve(i, "search", arguments.plans, time_limit=5) for i in optopo.read_all(suite)]
        found = sum(plan.throughput == REFERENCE[plan.instance]["optimum"] for plan in plans)
        proven = sum(plan.status == "optimal" for plan in plans)
        print(f"search on {suite}, 5 s: {found} of {len(plans)} optima found, {proven} proven")


def gaps(suite: str, seconds: float, arguments: argparse.Namespace) -> None:
    print(f"search on {suite}, {seconds} s")
    plans = []
    for number, instance in enumerate(optopo.read_all(suite)):
        plans.append(plan := solve(instance, "search", arguments.plans, time_limit=seconds))
        line = f"  {instance.name}  {plan.throughput} of at most {plan.upper_bound}, {plan.gap:.2%}"
        if number < arguments.textbook and suite != "large":  # whose model has 1.6 million columns
            line += f"; textbook on HiGHS {textbook.solve(instance, 'highs', seconds).throughput}"
        print(line, flush=True)
    mean = statistics.mean
    print(
        f"  mean gap {mean(plan.gap for plan in plans):.2%}, "
        f"worst {max(plan.gap for plan in plans):.2%}, "
        f"mean throughput {mean(plan.throughput for plan in plans):.2f} "
        f"(a plain annealer's {mean(REFERENCE[plan.instance]['best_known'] for plan in plans):.2f})"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)}")
    parser.add_argument("--textbook", type=int, default=1, help="instances a suite to give it")
    parser.add_argument("--plans", type=Path, help="a folder to keep the plans in")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(PARTS):
        parser.error(f"unknown part {min(unknown)}")
    for part in arguments.parts or PARTS:
        if part == "optima":
            optima(arguments)
        else:
            gaps(*SEARCHES[part], arguments)


if __name__ == "__main__":
    main()
