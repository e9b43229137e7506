"""A small town with a protected customer, and protected plans by enumeration."""

import random
from itertools import combinations_with_replacement

import networkx as nx

import optopo
from optopo import Demand, Instance, Link, Node, Plan

PLACES = {"gate": (0, 0), "north": (4, 5), "south": (4, -2), "clinic": (8, 0), "shop": (12, 0)}
TOWN = Instance(
    [
        Node("Internet"),
        *(Node(n, lat=52 + y / 1000, lon=5 + x / 1000) for n, (x, y) in PLACES.items()),
    ],
    [
        Link("Internet", "gate", 100, id="up", wired=True),
        Link("gate", "north", 10, id="gn"),
        Link("north", "clinic", 10, id="nc"),
        Link("gate", "south", 10, id="gs"),
        Link("south", "clinic", 10, id="sc"),
        Link("clinic", "shop", 10, id="cs"),
        Link("north", "shop", 10, id="ns"),
        Link("gate", "clinic", 10, id="gc"),
    ],
    [
        Demand("Internet", "clinic", 6, id="care", protected=True),
        Demand("Internet", "shop", 3, id="till"),
    ],
    link_model="duplex",
    name="town",
)
FIRST = {"care": ["up", "gn", "nc"], "till": ["up", "gs", "sc", "cs"]}
PLAN = Plan.from_paths(TOWN, FIRST, protection={"care": ["up", "gs", "sc"]})


def random_case(seed):
    """An instance whose demand d0 is protected, and a plan that blocks it but may carry d1."""
    rng = random.Random(seed)
    duplex, names = rng.random() < 0.6, "abcde"
    links = [
        Link(*rng.sample(names, 2), rng.choice([1, 2, 3, 3]), wired=wired, **cost)
        for wired in (rng.random() < 0.15 for _ in range(9 if duplex else 15))
        for cost in [{} if wired else {"cost": rng.randrange(4)}]
    ]
    nodes = [
        Node(n, interfaces=rng.choice([1, 2, 2, 3, 4, 4]), cost=rng.choice([None] * 9 + [2]))
        for n in names
    ]
    rules = {"max_hops": rng.choice([None, None, 2, 3]), "protected": True}
    demands = [
        Demand("a", "e", rng.choice([1, 2]), return_bandwidth=duplex * 1 or None, **rules),
        Demand(links[0].source, links[0].target, 1),
    ]
    model, budget = "duplex" if duplex else "directed", rng.choice([None, None, 4, 7])
    instance = Instance(nodes, links, demands, link_model=model, budget=budget)
    plan = Plan.from_paths(instance, {"d1": ["l0"]})
    return instance, plan if optopo.check(instance, plan) else Plan.from_paths(instance, {})


def with_each_pair(instance, plan):
    """The valid plans that add two paths for d0."""
    edges = nx.all_simple_edge_paths(instance.to_networkx(), "a", "e")
    paths, others = [[e[2] for e in p] for p in edges], {r.demand: r.links for r in plan.routes}
    optical = {link.id for link in instance.links if not link.wired}
    for first, second in combinations_with_replacement(paths, 2):
        if not optical & set(first) & set(second):
            found = Plan.from_paths(instance, others | {"d0": first}, protection={"d0": second})
            if optopo.check(instance, found):
                yield found
