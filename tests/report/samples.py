"""Small instances and comparisons for the tests of reports."""

from dataclasses import replace
from itertools import pairwise

from optopo import Demand, Instance, Link, Node, Plan
from optopo.harness import Comparison, Reference, Row

NAMES = ["<b>x</b>", "</script>", "=1+1", "a_b$", "a|b", "$x^2$ & 5%", "_[Zürich]*"]


def triangle(**options):
    """a → b → c carries d0 and d1, a → c stays a candidate, and nothing leads back for d2."""
    instance = Instance(
        [Node("a", x=0, y=0, interfaces=1), Node("b", x=3, y=4), Node("c", x=6, y=0)],
        [Link("a", "b", 10, fixed=True), Link("b", "c", 20), Link("a", "c", 10)],
        [Demand("a", "c", 6), Demand("a", "b", 3.5), Demand("c", "a", 1), Demand("a", "c", 2)],
        name="triangle",
        **options,
    )
    return instance, Plan.from_paths(instance, {"d0": ["l0", "l1"], "d1": ["l0"]})


def awkward():
    """A chain in which every name is one that some format would like to interpret."""
    pairs = list(pairwise(NAMES))
    instance = Instance(
        [Node(name, lat=50 + at % 2, lon=at) for at, name in enumerate(NAMES)],
        [Link(source, target, 10, id=source) for source, target in pairs],
        [Demand(source, target, 4, id=source) for source, target in pairs]
        + [Demand(NAMES[1], NAMES[0], 1, id=NAMES[-1])],
        name=" ".join(NAMES[:5]),
    )
    return instance, Plan.from_paths(instance, {name: [name] for name, _ in pairs}, method=NAMES[5])


def without_coordinates(instance, every=1):
    nodes = [
        node if at % every else replace(node, x=None, y=None)
        for at, node in enumerate(instance.nodes)
    ]
    return replace(instance, nodes=nodes)


def comparison(instances=("proven", "bounded"), methods=("quick", "good", "shaky")):
    """The optimum is 100 on the first instance, and 180 to 200 on the second. One run fails."""
    references = [
        Reference(instance=instances[0], value=100, kind="optimum", source="exact", best=100),
        Reference(instance=instances[1], value=200, kind="upper_bound", source="search", best=180),
    ]
    throughputs = [(80, 100, 90), (144, 180, None)]
    rows = [
        Row(
            instance=reference.instance,
            method=method,
            throughput=throughput,
            offered=250,
            seconds=throughput and seconds,
            reference=reference.value,
            best=reference.best,
            reference_kind=reference.kind,
            error=None if throughput else "crashed: <b>boom</b>",
        )
        for reference, carried in zip(references, throughputs, strict=True)
        for method, throughput, seconds in zip(methods, carried, (0.001, 2.0, 0.0), strict=True)
    ]
    return Comparison(rows=tuple(rows), references=tuple(references))
