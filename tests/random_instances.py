"""Small, crowded instances with every feature of the model."""

import math
import random
from collections import Counter
from dataclasses import replace

import oracle
from hypothesis import strategies as st

from optopo import Demand, Instance, Link, Node
from optopo.costs import link_costs, site_costs
from optopo.support.decimals import decimal_sum

_NUMBERS = [
    ([0, 1, 2, 2, 3, 4, 5, 20], [0, 5, 6, 8, 10, 10]),
    ([0.1, 0.2, 0.3, 0.15], [0.3, 0.45, 0.6]),
    ([11.07, 16.38, 23.33, 23.34, 35.28, 19.461], [50, 46.67, 70]),
    ([2.5e9, 1e9, 155.52e6, 622.08e6], [2.5e9, 3.5e9, 1244.16e6]),
]


def random_instance(seed, nodes=6, demands=7, density=2.2):
    rng = random.Random(seed)
    duplex = rng.random() < 0.5
    names = [f"n{i}" for i in range(rng.randint(max(2, nodes // 2), nodes))]
    sizes, capacities = rng.choice(_NUMBERS)
    links = [
        Link(*rng.sample(names, 2), rng.choice(capacities), fixed=rng.random() < 0.12)
        for _ in range(round(len(names) * density * (1 if duplex else 1.6)))
    ]
    sent = Counter(link.source for link in links if link.fixed)
    received = Counter(link.target for link in links if link.fixed)

    def limit(installed):
        count = rng.choice([0, None, *([2, 3] if duplex else [1, 2]) * 5, 1])
        return None if count is None else max(count, installed)

    sites = [
        Node(name, interfaces=limit(sent[name] + received[name]))
        if duplex
        else Node(name, tx=limit(sent[name]), rx=limit(received[name]))
        for name in names
    ]
    traffic = [
        Demand(
            *rng.sample(names, 2), rng.choice(sizes), max_hops=rng.choice([None] * 6 + [1, 2, 3])
        )
        for _ in range(rng.randint(demands // 2, demands))
    ]
    model = "duplex" if duplex else "directed"
    instance = Instance(sites, links, traffic, name=f"random-{seed}", link_model=model)
    return with_service(instance, seed) if rng.random() < 0.5 else instance


def with_service(instance, seed):
    """Wired links, costs, cheaper tiers of links, and on duplex links two-way demands."""
    rng = random.Random(seed)
    costs = rng.choice([[None], [0, 1, 2, 3, 5], [0.1, 0.25, 1234.5678, 1234.5679]])
    links = [replace(k, wired=rng.random() < 0.15, cost=rng.choice(costs)) for k in instance.links]
    returns = (
        [None, *(demand.bandwidth for demand in instance.demands)] if instance.duplex else [None]
    )
    demands = [replace(d, return_bandwidth=rng.choice(returns)) for d in instance.demands]
    sites = rng.choice([[None], [None, 0, 1, 4], [0.5, 2, 1000.25]])
    nodes = [replace(node, cost=rng.choice(sites)) for node in instance.nodes]
    if costs != [None] and not any(k.fixed for k in links[:2]) and rng.random() < 0.5:
        links[1] = replace(links[0], id="tier", capacity=links[0].capacity / 2, cost=costs[1])
    return replace(instance, nodes=nodes, links=links, demands=demands)


_PROFITS = [
    [None],
    [1],
    [0, 1, 2, 5, 20, None],
    [1, 3, 10**6, 2_500_000],
    [1e-9, 0.25, 1 / 3, 7e11],
]


def with_rules(instance, seed):
    """Profits, required demands and a budget, each at random. There may be no plan."""
    rng = random.Random(seed)
    profits, share = rng.choice(_PROFITS), rng.choice([0, 0.15, 0.15, 0.4])
    demands = [
        replace(d, profit=rng.choice(profits), required=rng.random() < share)
        for d in instance.demands
    ]
    costs = [*link_costs(instance, instance.links).values(), *site_costs(instance).values()]
    # The cost of some links, so that plans meet it exactly or miss it by a hair.
    budget = decimal_sum(rng.sample(costs, rng.randint(0, min(len(costs), 5))))
    return replace(instance, demands=demands, budget=budget if rng.random() < 0.6 else None)


def with_protection(instance, seed):
    """Some demands are protected, and the sites have an interface more to make that possible."""
    rng = random.Random(seed)
    share, more = rng.choice([0.3, 0.5, 1]), rng.choice([0, 1, 1])
    kinds = ("interfaces",) if instance.duplex else ("tx", "rx")
    nodes = [
        replace(node, **{k: getattr(node, k) + more for k in kinds if getattr(node, k) is not None})
        for node in instance.nodes
    ]
    demands = [replace(d, protected=rng.random() < share) for d in instance.demands]
    return replace(instance, nodes=nodes, demands=demands)


def none_required(instance):
    return replace(instance, demands=[replace(d, required=False) for d in instance.demands])


def instances(**size):
    return st.integers(0, 10**6).map(lambda seed: random_instance(seed, **size))


def _resized(instance, change):
    return [
        replace(
            demand,
            bandwidth=change(demand.bandwidth),
            return_bandwidth=demand.return_bandwidth and change(demand.return_bandwidth),
        )
        for demand in instance.demands
    ]


def rescaled(instance, exponent):
    """The same instance in a unit that is ten to the power of ``exponent`` smaller."""

    def shift(number):
        digits, _, power = f"{number:.15e}".partition("e")
        return float(f"{float(digits):.12f}e{int(power) + exponent}")

    return replace(
        instance,
        links=[replace(link, capacity=shift(link.capacity)) for link in instance.links],
        demands=_resized(instance, shift),
    )


def town(seed, sites, cost=None, **demand):
    rng = random.Random(seed)
    nodes = [Node(f"s{n}", x=rng.uniform(0, 99), y=rng.uniform(0, 99)) for n in range(sites)]
    links = [
        Link(a.id, b.id, 1000, cost=cost or round(math.hypot(a.x - b.x, a.y - b.y), 2))
        for n, a in enumerate(nodes)
        for b in nodes[:n]
    ]
    demands = [Demand("s0", node.id, 2, return_bandwidth=1, **demand) for node in nodes[1:]]
    return Instance(nodes, links, demands, link_model="duplex")


def network(edges, demands, *, interfaces=2, capacity=10, link_model="duplex", fixed=""):
    """An instance from text such as ``"a-b b-c"`` and (source, target, bandwidth) triples."""
    pairs = [edge.split("-") for edge in edges.split()]
    names = dict.fromkeys(name for pair in pairs for name in pair)
    counts = interfaces if isinstance(interfaces, dict) else dict.fromkeys(names, interfaces)
    return Instance(
        [Node(name, interfaces=counts.get(name)) for name in names],
        [Link(*pair, capacity, fixed="-".join(pair) in fixed.split()) for pair in pairs],
        [Demand(*demand) for demand in demands],
        link_model=link_model,
    )


def with_near_ties(instance, seed):
    """Nine digits: capacities that differ in the last, and demands that fill them to a hair."""
    rng = random.Random(seed)
    whole = rng.choice([10**8, 250_000_000, 999_999_900])

    def near(number):
        return max(1, int(number) + rng.choice([0, 0, rng.randint(-3, 3), rng.randint(-600, 600)]))

    shares = [1, 1 / 2, 1 / 2, 1 / 3, 2 / 3, 1 / 4, 1e-3, 1e-6, 1e-8]
    return replace(
        instance,
        links=[replace(link, capacity=near(whole)) for link in instance.links],
        demands=_resized(instance, lambda _: near(whole * rng.choice(shares))),
    )


def with_mixed_sizes(instance, seed):
    """Every third demand or so is a million times smaller than the others."""
    rng = random.Random(seed)
    sizes = [demand.bandwidth / rng.choice([1, 1, 10**6]) for demand in instance.demands]
    demands = zip(instance.demands, sizes, strict=True)
    return replace(instance, demands=[replace(d, bandwidth=float(f"{b:.9g}")) for d, b in demands])


def in_bits_a_second(instance, seed):
    """Gigabits, with measured demands that share no divisor."""
    rng, instance = random.Random(seed), rescaled(instance, 9 if instance.offered < 1e6 else 0)
    return replace(
        instance,
        demands=[replace(d, bandwidth=d.bandwidth + rng.randint(0, 9)) for d in instance.demands],
    )


def with_any_numbers(seed, **size):
    """A random instance whose numbers are, in turn, each kind that solvers find hard."""
    kinds = [
        lambda instance, _: instance,
        lambda instance, _: with_long_decimals(instance),
        with_near_ties,
        with_near_ties,
        with_mixed_sizes,
        in_bits_a_second,
    ]
    return kinds[seed % len(kinds)](random_instance(seed, **size), seed)


def solvable(seed, **size):
    """Any numbers, and half of the time any rules that leave a plan with some profit."""
    plain = with_any_numbers(seed, **size)
    if seed // 6 % 2 == 0:
        return plain
    ruled = with_rules(plain, seed)
    return next((each for each in (ruled, none_required(ruled)) if oracle.optimum(each) > 0), plain)


def with_protected_demands(seed, demands=4):
    """Any numbers and any rules that leave a plan, in a network small enough to try all pairs."""
    plain = with_any_numbers(seed, nodes=5, demands=demands, density=1.8)
    if seed // 12 % 2:  # one source, as the cut bound needs
        root = plain.nodes[0].id
        rooted = [replace(d, source=root) for d in plain.demands if d.target != root]
        plain = replace(plain, demands=rooted)
    plain = with_protection(plain, seed)
    ruled = with_rules(plain, seed) if seed // 6 % 2 else plain
    return next((each for each in (ruled, none_required(ruled)) if oracle.optimum(each) > 0), plain)


def with_long_decimals(instance):
    """Bandwidths of 16 digits, whose sums miss or meet the capacities by a hair."""
    return replace(
        instance,
        links=[replace(link, capacity=link.capacity / 3) for link in instance.links],
        demands=_resized(instance, lambda size: size / 3),
    )
