"""Seeded demands for networks that come with none."""

import math
import statistics
from collections.abc import Sequence
from random import Random

from optopo.errors import InputError, option
from optopo.formats.network import Network
from optopo.formats.to_instance.options import Options
from optopo.model import Link
from optopo.support import limits
from optopo.support.decimals import decimal_sum, format_amount

DEFAULT_PAIRS = 1000


def draw(network: Network, links: Sequence[Link], options: Options) -> None:
    """Only ``Random.random`` is used: Python keeps its sequence the same in every version."""
    names, seed = list(network.nodes), options.get("traffic_seed") or 0
    random = Random(seed)
    masses = [1e-3 - math.log(1 - random.random()) for _ in names]
    pairs = _pairs(len(names), options.get("traffic_pairs"), random)
    if options.get("traffic") == "gravity":
        weights = [masses[i] * masses[j] for i, j in pairs]
    else:
        weights = [0.5 + random.random() for _ in pairs]
    total = options.get("traffic_total") or _default_total(links, len(names), len(pairs))
    network.forget("demand")
    for (i, j), bandwidth in zip(pairs, _shares(total, weights), strict=True):
        network.add_demand(names[i], names[j], bandwidth)
    network.note(f"{options['traffic']} traffic of {format_amount(total)} drawn with seed {seed}")


def _pairs(nodes: int, wanted: int | None, random: Random) -> list[tuple[int, int]]:
    possible = nodes * (nodes - 1)
    wanted = wanted or max(1, min(possible, DEFAULT_PAIRS))
    limits.check_count("demands", wanted)
    if wanted > possible:
        raise InputError(
            f"{option('traffic', ...)} cannot draw {wanted:,} of only {possible:,} pairs of nodes"
        )
    chosen: set[int] = set()
    for last in range(possible - wanted, possible):  # Floyd's sample, which never redraws
        pick = int(random.random() * (last + 1))
        chosen.add(last if pick in chosen else pick)
    numbered = (divmod(pick, nodes - 1) for pick in sorted(chosen))
    return [(i, j + (j >= i)) for i, j in numbered]


def _default_total(links: Sequence[Link], nodes: int, pairs: int) -> float:
    """Half a link for each node, unless a demand would then average over a quarter of a link."""
    capacities = [link.capacity for link in links if link.capacity and not link.wired]
    if not capacities:
        raise InputError(
            f"there is no link to scale the traffic to: add {option('traffic_total', ...)}"
        )
    return _rounded(statistics.median(capacities) * min(nodes / 2, pairs / 4), digits=6)


def _shares(total: float, weights: list[float]) -> list[float]:
    """Short decimals that add up to ``total``."""
    scale = total / math.fsum(weights)
    places = 2 - math.floor(math.log10(total) - math.log10(len(weights)))
    step = 10.0**-places
    shares, drawn = [], 0.0
    for weight in weights:  # each takes up the rounding error so far
        share = max(round(weight * scale + drawn, places), round(step, places))
        drawn += weight * scale - share
        shares.append(share)
    largest = shares.index(max(shares))
    shares[largest] = decimal_sum([total, shares[largest], -decimal_sum(shares)])
    return shares


def _rounded(value: float, digits: int) -> float:
    return float(f"{value:.{digits}g}")
