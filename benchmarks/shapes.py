"""Duplex networks of five shapes: ``python benchmarks/shapes.py`` writes the suite ``shapes``.

Demands have a few round sizes. Capacity is set from the traffic, so that it binds at any size.
"""

import math
import random
from collections.abc import Callable
from dataclasses import replace
from itertools import combinations, product
from pathlib import Path

import networkx as nx

import optopo
from optopo import Demand, Instance, Link, Node

SIZES, SIZE_WEIGHTS = (10, 25, 50, 100, 250), (3, 4, 3, 2, 2)
# Sites are this many metres apart on average. Most pairs within twice that can see each other.
SPACING, SEEN_SHARE = 400, 0.85
HUB_INTERFACES, SITES_A_HUB = 6, 40
BUNDLED = {"access": (25, 49), "mesh": (16, 36), "hubs": (25, 49), "orbit": (16, 36)}

Pairs = list[tuple[int, int]]


def access(sites: int, seed: int) -> Instance:
    """One hub sends to every site, and its links hold nine tenths of that."""
    rng = random.Random(seed)
    nodes, pairs = _scattered(sites, 1, rng)
    demands = _demands([(0, site) for site in range(1, sites)], rng)
    return _instance("access", seed, nodes, pairs, demands, 0.9 / HUB_INTERFACES)


def hubs(sites: int, seed: int) -> Instance:
    """Each site gets traffic from two of several hubs."""
    rng, count = random.Random(seed), max(3, sites // SITES_A_HUB)
    nodes, pairs = _scattered(sites, count, rng)
    ends = [(hub, site) for site in range(count, sites) for hub in rng.sample(range(count), 2)]
    return _instance("hubs", seed, nodes, pairs, _demands(ends, rng), 1.3 / HUB_INTERFACES / count)


def mesh(sites: int, seed: int) -> Instance:
    """Four demands for each site, between random pairs."""
    rng = random.Random(seed)
    nodes, pairs = _scattered(sites, 0, rng)
    return _instance("mesh", seed, nodes, pairs, _random_demands(sites, rng), 0.28 / sites**0.5)


def ample(sites: int, seed: int) -> Instance:
    """A mesh in which any link could carry everything, so that only cost is at stake."""
    instance = mesh(sites, seed)
    links = [replace(link, capacity=instance.offered) for link in instance.links]
    return replace(instance, name=f"ample-{sites}-{seed}", links=links)


def orbit(sites: int, seed: int) -> Instance:
    """A square torus of satellites, each with four interfaces and up to twelve neighbours."""
    rng, side = random.Random(seed), math.isqrt(sites)
    places = list(product(range(side), repeat=2))
    nodes = [Node(f"n{n}", x=1000 * x, y=1000 * y, interfaces=4) for n, (x, y) in enumerate(places)]

    def steps(a: int, b: int) -> int:
        apart = (abs(p - q) for p, q in zip(places[a], places[b], strict=True))
        return sum(min(each, side - each) for each in apart)

    pairs = [pair for pair in combinations(range(len(nodes)), 2) if steps(*pair) <= 2]
    return _instance("orbit", seed, nodes, pairs, _random_demands(len(nodes), rng), 0.1 / side)


SHAPES: dict[str, Callable[[int, int], Instance]] = {
    shape.__name__: shape for shape in (access, hubs, mesh, ample, orbit)
}


def _scattered(sites: int, hub_count: int, rng: random.Random) -> tuple[list[Node], Pairs]:
    """Sites in a square, the hubs first, and the pairs that can link. They are connected."""
    width = SPACING * sites**0.5
    while True:
        margins = [0.2 * width * (site < hub_count) for site in range(sites)]
        places = [[round(rng.uniform(edge, width - edge)) for _ in "xy"] for edge in margins]
        graph = nx.random_geometric_graph(sites, 2 * SPACING, pos=dict(enumerate(places)))
        graph.remove_edges_from([e for e in sorted(graph.edges) if rng.random() > SEEN_SHARE])
        if nx.is_connected(graph):
            break
    interfaces = [HUB_INTERFACES] * hub_count + rng.choices((2, 3), (1, 2), k=sites - hub_count)
    nodes = [Node(f"n{n}", x=x, y=y, interfaces=interfaces[n]) for n, (x, y) in enumerate(places)]
    return nodes, sorted(graph.edges)


def _random_demands(sites: int, rng: random.Random) -> list[Demand]:
    pairs = [rng.sample(range(sites), 2) for _ in range(4 * sites)]
    return _demands([(source, target) for source, target in pairs], rng)


def _demands(ends: Pairs, rng: random.Random) -> list[Demand]:
    return [Demand(f"n{a}", f"n{b}", rng.choices(SIZES, SIZE_WEIGHTS)[0]) for a, b in ends]


def _instance(
    shape: str, seed: int, nodes: list[Node], pairs: Pairs, demands: list[Demand], share: float
) -> Instance:
    """Each link holds that ``share`` of all traffic, and at least the largest demand."""
    capacity = max(round(share * sum(demand.bandwidth for demand in demands) / 5) * 5, max(SIZES))
    links = [Link(f"n{a}", f"n{b}", capacity) for a, b in pairs]
    return Instance(nodes, links, demands, name=f"{shape}-{len(nodes)}-{seed}", link_model="duplex")


def main() -> None:
    folder = Path(__file__).parents[1] / "instances" / "shapes"
    folder.mkdir(exist_ok=True)
    for shape, sizes in BUNDLED.items():
        for sites in sizes:
            name = f"shapes-{shape}-{sites}"
            optopo.write(replace(SHAPES[shape](sites, 1), name=name), folder / f"{name}.json")


if __name__ == "__main__":
    main()
