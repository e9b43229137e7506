"""The instances of the wide benchmark, by family. Those in ``shared`` count if they can be read."""

import json
import random
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import shapes

import optopo
from optopo import Instance
from optopo.harness.best_known import BestKnown

BUDGET_SHARE, PROTECTED_SHARE = 0.6, 0.2
LARGE = {"neighbours": 9, "interfaces": 4, "capacity": 1500}


class Case(NamedTuple):
    """One run of ``optopo solve``, with the best throughput (or profit) and cost that are known.

    A re-plan starts from a plan for the ``earlier`` instance.
    """

    name: str
    instance: Instance
    arguments: tuple[object, ...] = ()
    throughput: float | None = None
    cost: float | None = None
    earlier: Instance | None = None


class Families:
    """Each public method yields one family. ``seed`` varies the instances that are generated."""

    def __init__(self, shared: Path, seed: int) -> None:
        self._shared, self._seed = shared, seed

    def paper(self) -> Iterator[Case]:
        yield from map(_bundled, ("sixteen-02", "medium-03", "paper-01", "paper-06"))

    def proofs(self) -> Iterator[Case]:
        for name in ("small-06", "sixteen-04", "medium-06", "rooftops-04", "sndlib-all-nobel-eu"):
            yield _bundled(name)._replace(arguments=("--method", "exact", "--time-limit", 20))

    def sndlib(self) -> Iterator[Case]:
        for name in ("dfn-gwin", "geant", "germany50", "janos-us-ca", "newyork", "zib54"):
            yield _bundled(f"sndlib-all-{name}")

    def repetita(self) -> Iterator[Case]:
        if (path := self._shared / "formats/repetita/rf1755_real_hard.graph").exists():
            demands = path.with_suffix(".demands")
            yield Case("rf1755", optopo.read(path, demands=demands, interfaces=3, duplex=True))

    def access(self) -> Iterator[Case]:
        yield self._generated(shapes.access, 150)
        yield from self._read("shapes", "shape-01", "shape-02", "shape-03", "shape-04")
        yield from self._read("outside", "fwa-uc1-600")

    def mesh(self) -> Iterator[Case]:
        yield from (self._generated(shapes.mesh, sites) for sites in (64, 200))
        yield from self._read("shapes", "shape-05", "shape-06", "shape-07", "shape-08")

    def hubs(self) -> Iterator[Case]:
        yield self._generated(shapes.hubs, 200)
        yield from self._read("shapes", "shape-09", "shape-10", "shape-11", "shape-12")

    def orbit(self) -> Iterator[Case]:
        yield self._generated(shapes.orbit, 144)
        yield from self._read("shapes", "shape-13", "shape-14", "shape-15", "shape-16")

    def ample(self) -> Iterator[Case]:
        yield self._generated(shapes.ample, 150)
        yield from self._read("shapes", "shape-17", "shape-18")

    def towns(self) -> Iterator[Case]:
        yield _bundled("rooftops-02")
        yield from self._read("towns", *(f"town-0{number}" for number in range(1, 9)))

    def prices(self) -> Iterator[Case]:
        yield from self._read("prices", *(f"masts-0{number}" for number in range(1, 7)))
        yield from self._read("outside", "mcds-v100-d5", "mcds-v200-d5", "mcds-ieee-300")
        sheet, models = (
            self._shared / "towns/rooftops-250.csv",
            self._shared / "prices/equipment.csv",
        )
        if sheet.exists() and models.exists():
            yield Case("rooftops-250-equipped", optopo.read(sheet, equipment=models, duplex=True))

    def protection(self) -> Iterator[Case]:
        yield from self._read("protection", *(f"protected-0{number}" for number in range(1, 7)))
        yield from self._read("protection", *(f"rings-0{number}" for number in (1, 2, 3, 4, 6)))
        yield from self._read(
            "outside", "tsp-berlin52", "tsp-kroa100", "cvrp-a-n32-k5", "cvrp-a-n46-k7"
        )

    def tight_protection(self) -> Iterator[Case]:
        """Capacity or a budget keeps these from carrying everything."""
        rng = random.Random(self._seed)
        for plain in (optopo.read("paper-01"), shapes.access(150, self._seed)):
            demands = [replace(d, protected=rng.random() < PROTECTED_SHARE) for d in plain.demands]
            yield Case(f"{plain.name}-protected", replace(plain, demands=demands))
        for town in self._read("protection", "rings-03"):
            yield _within_budget(town.instance, town.cost)

    def trees(self) -> Iterator[Case]:
        yield from self._read(
            "outside", "dcmst-crd300-d3", "pace-t1-171", "mlcmst-20ue", "mlcmst-50uc"
        )

    def flows(self) -> Iterator[Case]:
        yield from self._read("outside", "qoblib-10", "qoblib-16-cap422", "lamothe-random-200")

    def budgets(self) -> Iterator[Case]:
        for town in self._read("towns", "town-02", "town-06"):
            yield _within_budget(town.instance, town.cost)

    def mesh_budgets(self) -> Iterator[Case]:
        for instance in (optopo.read("paper-02"), shapes.mesh(64, self._seed)):
            yield _within_budget(instance, optopo.solve(instance, "heuristic").cost)

    def profits(self) -> Iterator[Case]:
        yield Case("paper-03-by-count", optopo.read("paper-03", profit=1))

    def replans(self) -> Iterator[Case]:
        yield _bundled("rooftops-03-later")._replace(earlier=optopo.read("rooftops-03"), cost=None)
        earlier, rng = optopo.read("paper-04"), random.Random(self._seed)
        grown = [replace(d, bandwidth=round(1.3 * d.bandwidth, 2)) for d in earlier.demands]
        demands = [
            rng.choices(pair, (9, 1))[0] for pair in zip(earlier.demands, grown, strict=True)
        ]
        yield Case("paper-04-later", replace(earlier, demands=demands), earlier=earlier)
        later = shapes.hubs(60, self._seed)
        yield Case("hubs-60-later", later, earlier=replace(later, demands=later.demands[:-12]))

    def large(self) -> Iterator[Case]:
        yield _bundled("large-01")
        yield Case("thousand", self._large(1_000))
        yield Case("thousand-duplex", self._large(1_000, duplex=True))

    def hurried(self) -> Iterator[Case]:
        yield Case("thousand-in-2-s", self._large(1_000), ("--time-limit", 2))
        quick = ("--time-limit", 2, "--cost-time", 0)
        yield Case("paper-06-no-cost-time", optopo.read("paper-06"), quick)

    def huge(self) -> Iterator[Case]:
        yield Case("five-thousand", self._large(5_000), ("--time-limit", 60))

    def _large(self, nodes: int, *, duplex: bool = False) -> Instance:
        size = {"nodes": nodes, "demands": 10 * nodes, "terminals": nodes * 12 // 100}
        return optopo.generate(seed=self._seed, duplex=duplex, **size, **LARGE)

    def _generated(self, shape: Callable[[int, int], Instance], sites: int) -> Case:
        return Case((instance := shape(sites, self._seed)).name, instance)

    def _read(self, folder: str, *names: str) -> Iterator[Case]:
        for name in names:
            try:
                instance = optopo.read(self._shared / folder / f"{name}.json")
                values = (self._shared / folder / "values.json").read_text("utf-8")
            except (OSError, optopo.InputError):
                continue
            known: dict[str, Any] = json.loads(values)[name]
            throughput = known.get("optimum", known.get("best_known"))
            cost = known.get("least_cost", known.get("best_known_cost", known.get("linear_bound")))
            yield Case(name, instance, throughput=throughput, cost=cost)


NAMES = [name for name in vars(Families) if not name.startswith("_")]


def _bundled(name: str) -> Case:
    known = BestKnown().find(instance := optopo.read(name))
    return Case(name, instance, throughput=known and known.throughput)


def _within_budget(instance: Instance, cost: float | None) -> Case:
    assert cost
    return Case(f"{instance.name}-budget", replace(instance, budget=round(BUDGET_SHARE * cost, 1)))
