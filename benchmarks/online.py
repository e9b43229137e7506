"""Work per flow against network size, and memory against duration: python benchmarks/online.py"""

import random
import time
import tracemalloc
from collections import deque
from collections.abc import Callable
from itertools import pairwise

import optopo
from optopo import Demand, Instance, Link, Node, Plan
from optopo.online import AdmissionController, Flow, simulate

HOPS = 4
FLOWS = 200_000
SIZES = (10, 100, 1_000, 10_000)
DURATIONS = (30, 300, 1_000)
REPEATS = 3


def ring(size: int) -> tuple[Instance, Plan]:
    """A demand from each node over the next four links, so that only the size varies."""
    names = [f"n{i}" for i in range(size)]
    links = [Link(a, b, 20 * HOPS + 8) for a, b in pairwise([*names, names[0]])]
    demands = [Demand(names[i], names[(i + HOPS) % size], 20) for i in range(size)]
    instance = Instance([Node(name) for name in names], links, demands)
    paths = {f"d{i}": [f"l{(i + hop) % size}" for hop in range(HOPS)] for i in range(size)}
    return instance, Plan.from_paths(instance, paths)


def least_seconds(work: Callable[[], object]) -> float:
    times = []
    for _ in range(REPEATS):
        started = time.process_time()
        work()
        times.append(time.process_time() - started)
    return min(times)


def controller_microseconds(size: int) -> float:
    """An admission and a release, with as many flows in progress as there are reserved for."""
    instance, plan = ring(size)
    controller = AdmissionController(instance, plan)
    requests = random.Random(0).choices([demand.id for demand in instance.demands], k=FLOWS)
    live: deque[Flow | None] = deque()

    def drive() -> None:
        for demand in requests:
            live.append(controller.admit(demand))
            if len(live) > 20 * size and (flow := live.popleft()):
                controller.release(flow)

    drive()  # fills the network
    return least_seconds(drive) / FLOWS * 1e6


def simulation_cost(instance: Instance, plan: Plan, duration: float) -> tuple[int, float, float]:
    """Flows, microseconds a flow, and peak megabytes."""

    def run() -> int:
        return simulate(instance, plan, duration=duration, replications=1).flows

    seconds = least_seconds(run)
    tracemalloc.start()
    flows = run()
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return flows, seconds / flows * 1e6, peak / 1e6


def main() -> None:
    print("nodes and demands  us/flow  ratio")
    costs = [controller_microseconds(size) for size in SIZES]
    for size, cost in zip(SIZES, costs, strict=True):
        print(f"{size:17,}  {cost:7.2f}  {cost / costs[0]:5.2f}")

    instance = optopo.read("paper-01")
    plan = optopo.solve(instance, "heuristic")
    print("\nduration      flows  us/flow  peak MB  ratio")
    runs = [simulation_cost(instance, plan, duration) for duration in DURATIONS]
    for duration, (flows, cost, peak) in zip(DURATIONS, runs, strict=True):
        print(f"{duration:8,}  {flows:9,}  {cost:7.2f}  {peak:7.2f}  {peak / runs[0][2]:5.2f}")


if __name__ == "__main__":
    main()
