"""Do the readers take time and memory in proportion to their input?

Writes one network in each format, at the size of SNDlib's brain.txt and at ten times that, reads
both, and prints the ratios. Exits with 1 if one is far from ten.
"""

import gc
import itertools
import json
import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import networkx as nx
from openpyxl import Workbook

import optopo
from optopo import Demand, Instance, Link, Node

NODES, LINKS, DEMANDS = 161, 332, 14_311  # those of brain.txt
SCALE, WORST_RATIO = 10, 15

# Saves the instance at the path, and returns the import options needed to read it.
Writer = Callable[[Instance, Path], dict[str, Any]]


def network(scale: int) -> Instance:
    count = NODES * scale
    pairs = ((str(i), str((i + step) % count)) for step in range(1, count) for i in range(count))
    ends = list(itertools.islice(pairs, DEMANDS * scale))
    return Instance(
        [Node(str(i), lat=50 + i % 40 / 10, lon=8 + i // 40 / 10) for i in range(count)],
        [Link(*pair, 10**10) for pair in ends[: LINKS * scale]],
        [Demand(*pair, 1000.5 + i) for i, pair in enumerate(ends)],
    )


def save(path: Path, *parts: Iterable[str]) -> dict[str, Any]:
    path.write_text("\n".join(itertools.chain(*parts)), encoding="utf-8")
    return {}


def native(instance: Instance, path: Path) -> dict[str, Any]:
    optopo.write(instance, path)
    return {}


def sndlib(instance: Instance, path: Path) -> dict[str, Any]:
    return save(
        path,
        ["NODES ("],
        (f"{n.id} ( {n.lon} {n.lat} )" for n in instance.nodes),
        [")", "LINKS ("],
        (f"{k.id} ( {k.source} {k.target} ) {k.capacity} 0 0 0 ( )" for k in instance.links),
        [")", "DEMANDS ("],
        (f"{d.id} ( {d.source} {d.target} ) 1 {d.bandwidth} UNLIMITED" for d in instance.demands),
        [")"],
    )


def sndlib_xml(instance: Instance, path: Path) -> dict[str, Any]:
    def element(tag: str, item: Link | Demand, body: str) -> str:
        ends = f"<source>{item.source}</source><target>{item.target}</target>"
        return f'<{tag} id="{item.id}">{ends}{body}</{tag}>'

    module = "<preInstalledModule><capacity>1e10</capacity></preInstalledModule>"
    return save(
        path,
        ["<network><networkStructure><nodes>"],
        (f'<node id="{node.id}"/>' for node in instance.nodes),
        ["</nodes><links>"],
        (element("link", link, module) for link in instance.links),
        ["</links></networkStructure><demands>"],
        (
            element("demand", d, f"<demandValue>{d.bandwidth}</demandValue>")
            for d in instance.demands
        ),
        ["</demands></network>"],
    )


def repetita(instance: Instance, path: Path) -> dict[str, Any]:
    save(
        path.with_suffix(".demands"),
        [f"DEMANDS {len(instance.demands)}"],
        (f"{d.id} {d.source} {d.target} {d.bandwidth}" for d in instance.demands),
    )
    return save(
        path,
        [f"NODES {len(instance.nodes)}"],
        (f"{n.id} {n.lon} {n.lat}" for n in instance.nodes),
        [f"EDGES {len(instance.links)}"],
        (f"{k.id} {k.source} {k.target} 1 {k.capacity} 1" for k in instance.links),
    )


def as_edges(instance: Instance) -> nx.DiGraph:
    """Graph files hold no demands as a rule, so each becomes an edge, for a file of like size."""
    return nx.DiGraph((d.source, d.target, {"capacity": d.bandwidth}) for d in instance.demands)


def tables(instance: Instance) -> dict[str, list[tuple[Any, ...]]]:
    return {
        "sites": [("name", "lat", "lon"), *((n.id, n.lat, n.lon) for n in instance.nodes)],
        "demands": [
            ("from", "to", "bandwidth"),
            *((d.source, d.target, d.bandwidth) for d in instance.demands),
        ],
    }


def csv(instance: Instance, path: Path) -> dict[str, Any]:
    paths = {"sites": path, "demands": path.with_suffix(".demands")}
    for name, rows in tables(instance).items():
        save(paths[name], (",".join(map(str, row)) for row in rows))
    return {"demands": paths["demands"], "range": 12, "capacity": 1}


def xlsx(instance: Instance, path: Path) -> dict[str, Any]:
    book = Workbook(write_only=True)
    for name, rows in tables(instance).items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return {"range": 12, "capacity": 1}


WRITERS: dict[str, Writer] = {
    "json": native,
    "sndlib": sndlib,
    "sndlib-xml": sndlib_xml,
    "repetita": repetita,
    "gml": lambda instance, path: save(path, nx.generate_gml(as_edges(instance))),
    "graphml": lambda instance, path: save(path, nx.generate_graphml(as_edges(instance))),
    "node-link": lambda instance, path: save(
        path, [json.dumps(nx.node_link_data(as_edges(instance), edges="edges"))]
    ),
    "csv": csv,
    "xlsx": xlsx,
}


def measure(path: Path, options: dict[str, Any], repeats: int) -> tuple[float, float]:
    """The least processor seconds of some runs, and the peak megabytes allocated in one more."""
    seconds = []
    for _ in range(repeats):
        start = time.process_time()
        optopo.read(path, **options)
        seconds.append(time.process_time() - start)
    tracemalloc.start()
    optopo.read(path, **options)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return min(seconds), peak / 1e6


def main(formats: list[str]) -> int:
    if not WRITERS.keys() >= set(formats):
        sys.exit(f"the formats are {', '.join(WRITERS)}")
    small, large = network(1), network(SCALE)
    gc.freeze()  # or the collector would walk these two during every read
    print(f"{'format':12}{'seconds':>9}{'x10':>7}{'ratio':>7}{'MB':>9}{'x10':>7}{'ratio':>7}")
    worst = 0.0
    for name in formats or WRITERS:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "network")
            seconds, memory = measure(path, WRITERS[name](small, path), repeats=3)
            more_seconds, more_memory = measure(path, WRITERS[name](large, path), repeats=1)
        worst = max(worst, more_seconds / seconds, more_memory / memory)
        print(
            f"{name:12}{seconds:9.2f}{more_seconds:7.2f}{more_seconds / seconds:7.1f}"
            f"{memory:9.0f}{more_memory:7.0f}{more_memory / memory:7.1f}",
            flush=True,
        )
    return int(worst > WORST_RATIO)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
