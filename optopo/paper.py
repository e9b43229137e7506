"""The experiment of Kashyap, Kalantari, Lee and Shayman (section VI-B), run afresh."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from optopo.errors import InputError, option
from optopo.generator import generate
from optopo.online import simulate
from optopo.solving import solve, upper_bound
from optopo.support.progress import COMPILING, Progress, ProgressCallback, ignore_progress
from optopo.support.stats import Estimate, mean_interval
from optopo.support.validation import count, positive

# Tables I and II as published. They are shown beside our figures and play no part in them.
PUBLISHED_RESERVED = {"heuristic": 0.8782, "route": 0.9326, "index": 0.9582, "integrated": 0.9597}
PUBLISHED_ACCEPTED = {"heuristic": 0.7729, "route": 0.8232, "index": 0.8520, "integrated": 0.8542}

BASELINE = "heuristic"
BOUND = "upper_bound"


@dataclass(frozen=True)
class Network:
    """One network's results by method: the shares of bandwidth reserved and of flows accepted.

    ``reserved`` also holds the upper bound, when the search was run.
    """

    seed: int
    reserved: Mapping[str, float]
    accepted: Mapping[str, float]


@dataclass(frozen=True)
class Row:
    """A method's mean over the networks, and its mean lead over the heuristic on the same ones."""

    method: str
    published: float | None
    measured: Estimate
    over_heuristic: Estimate


@dataclass(frozen=True)
class Experiment:
    """The paper's Table I, of the bandwidth reserved, and Table II, of the flows accepted."""

    neighbours: float
    table_1: tuple[Row, ...]
    table_2: tuple[Row, ...]
    networks: tuple[Network, ...]


def run_experiment(
    *,
    neighbours: float = 7.5,
    networks: int = 10,
    duration: float = 30.0,
    seed: int = 0,
    search_seconds: float | None = 2.0,
    progress: ProgressCallback = ignore_progress,
) -> Experiment:
    """Plan and simulate the networks that `generate` makes of ``seed``, ``seed + 1`` and so on.

    With ``search_seconds`` as ``None``, only the paper's four methods run, and nothing depends on
    the clock.
    """
    networks, seed = count(networks, option("networks"), least=1), count(seed, option("seed"))
    duration = positive(duration, option("duration"))
    if search_seconds is not None:
        search_seconds = positive(search_seconds, option("search_seconds"))

    def relay(done: int) -> ProgressCallback:
        here = Progress(f"{neighbours:g} neighbours, network {done + 1}", done / networks)
        return lambda inner: progress(inner if inner.stage == COMPILING else here)

    results = tuple(
        _measure(seed + done, neighbours, duration, search_seconds, relay(done))
        for done in range(networks)
    )
    return Experiment(
        neighbours,
        _table([network.reserved for network in results], PUBLISHED_RESERVED),
        _table([network.accepted for network in results], PUBLISHED_ACCEPTED),
        results,
    )


def _measure(
    seed: int,
    neighbours: float,
    duration: float,
    search_seconds: float | None,
    progress: ProgressCallback,
) -> Network:
    instance = generate(seed=seed, neighbours=neighbours)
    plans = {method: solve(instance, method, progress=progress) for method in PUBLISHED_RESERVED}
    bounds = {}
    if search_seconds is not None:
        plans["search"] = solve(
            instance, "search", time_limit=search_seconds, seed=seed, progress=progress
        )
        bound = plans["search"].upper_bound
        bounds[BOUND] = upper_bound(instance, time_limit=search_seconds) if bound is None else bound

    accepted = {}
    for method, plan in plans.items():
        run = simulate(
            instance, plan, duration=duration, replications=1, seed=seed, progress=progress
        )
        if run.acceptance_rate is None:
            raise InputError(f"no flow arrived in a duration of {duration:g}: use a longer one")
        accepted[method] = run.acceptance_rate
    carried = {method: plan.throughput for method, plan in plans.items()} | bounds
    return Network(
        seed, {key: value / instance.offered for key, value in carried.items()}, accepted
    )


def _table(
    samples: Sequence[Mapping[str, float]], published: Mapping[str, float]
) -> tuple[Row, ...]:
    return tuple(
        Row(
            method,
            published.get(method),
            mean_interval(sample[method] for sample in samples),
            mean_interval(sample[method] - sample[BASELINE] for sample in samples),
        )
        for method in samples[0]
    )
