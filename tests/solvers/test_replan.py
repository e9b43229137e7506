"""The rankings of `replan` and of `solve` with `keep_served`, against brute force."""

import random
from collections import Counter
from dataclasses import replace
from fractions import Fraction
from itertools import combinations

import oracle
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from random_instances import network, random_instance, with_protection, with_rules

import optopo
from optopo import Demand, Plan
from optopo.model.instance import Interfaces
from optopo.model.items import profit_of
from optopo.model.removals import fewest_removals

SEEDS = st.integers(0, 10**6)


def changed(seed):
    """A plan with a backup or two, and its instance after demands have come, grown or shrunk."""
    rng = random.Random(seed)
    today = random_instance(seed, nodes=5, demands=5, density=1.8)
    if seed % 3 == 0:
        today = replace(with_rules(today, seed), budget=None)
    if seed % 5 == 0:
        today = with_protection(replace(today, demands=today.demands[:3]), seed)
    sizes = [demand.bandwidth for demand in today.demands]
    demands = [
        replace(d, bandwidth=rng.choice([d.bandwidth, d.bandwidth, *sizes]), required=False)
        for d in today.demands
        if rng.random() < 0.7
    ]
    before = replace(today, demands=demands)
    plans = list(oracle.every_plan(before))
    most = max(len(plan.paths) for plan in plans)
    chosen = rng.choice([plan for plan in plans if len(plan.paths) == most])
    plan = Plan.from_paths(before, chosen.paths, protection=chosen.second)
    formed, free = set(plan.links), Interfaces(before, plan.links)
    for link in rng.sample(before.links, 3):
        if link.id not in formed and free.fit(link):
            free.take(link)
            formed.add(link.id)
    plan = replace(plan, links=tuple(link.id for link in before.links if link.id in formed))
    if seed % 7 == 0 and today.duplex and not any(link.fixed for link in today.links):
        today = replace(today, nodes=[replace(today.nodes[0], interfaces=1), *today.nodes[1:]])
    return plan, today


def lacking(instance, links):
    interfaces = Interfaces(instance, links)
    return sum(max(-interfaces.free(pool), 0) for pool in interfaces.used)


def best_rank(earlier, today, max_removals, budget):
    """Dropped, less profit, cost of new work, removals and rerouted, of the best valid plan."""
    built, cost = set(earlier.links), oracle.cost_function(today)
    old = {r.demand: {r.links, (r.protection or r).links} for r in earlier.routes}
    choices = (set(gone) for n in range(len(built) + 1) for gone in combinations(built, n))
    forced = next(gone for gone in choices if not lacking(today, built - gone))
    allowed, ranks = max_removals + len(forced), []
    for plan in oracle.every_plan(today):
        unused, price = sorted(built - plan.formed), cost(built | plan.formed) - cost(built)
        choices = (set(gone) for n in range(allowed + 1) for gone in combinations(unused, n))
        gone = next((g for g in choices if not lacking(today, (built | plan.formed) - g)), None)
        if gone is not None and (budget is None or price <= Fraction(str(budget))):
            ways = {d: {tuple(p), tuple(plan.second.get(d, p))} for d, p in plan.paths.items()}
            moved = sum(ways[d] != old[d] for d in old.keys() & ways.keys())
            ranks.append((len(old.keys() - ways.keys()), -plan.carried, price, len(gone), moved))
    return tuple(map(float, min(ranks))) if ranks else None


def rank_of(plan, today):
    changes, carried = plan.changes, [d for d in today.demands if d.id not in plan.blocked]
    counts = len(changes.removed), len(changes.rerouted)
    return len(changes.dropped), -profit_of(carried), changes.cost, *counts


def agrees_with_brute_force(seed, **options):
    (earlier, today), rng = changed(seed), random.Random(seed)
    limits = {"max_removals": rng.choice([0, 1, 1, 2]), "budget": rng.choice([None, None, 1, 3])}
    if (best := best_rank(earlier, today, **limits)) is None:
        with pytest.raises(optopo.NoPlanError):
            optopo.replan(earlier, today, **limits, **options)
        return None
    plan = optopo.replan(earlier, today, **limits, **options)
    assert rank_of(plan, today) == best
    assert optopo.check(today, plan).verified_bound >= -best[1]
    return plan


@given(SEEDS)
def test_search_finds_the_best_extension(seed):
    agrees_with_brute_force(seed, iterations=6_000, threads=1)


@pytest.mark.slow
@pytest.mark.parametrize(("seed", "backend"), [(1, "cpsat"), (2, "cbc"), (4, "highs")])
def test_exact_proves_the_best_extension(seed, backend):
    plan = agrees_with_brute_force(seed, method="exact", backend=backend, time_limit=600)
    assert plan is None or plan.status == "optimal"


@given(SEEDS)
def test_keep_served_drops_the_fewest_and_then_earns_the_most(seed):
    earlier, today = changed(seed)
    served = {route.demand for route in earlier.routes}
    assume(plans := list(oracle.every_plan(today)))
    best = min((len(served - plan.paths.keys()), -float(plan.carried)) for plan in plans)
    plan = optopo.solve(today, previous=earlier, keep_served=True, iterations=6_000, threads=1)
    assert rank_of(plan, today)[:2] == best


@given(SEEDS)
def test_the_fewest_removals_are_those_of_brute_force(seed):
    rng = random.Random(seed)
    unused = [(link, *rng.sample(range(5), 2)) for link in range(rng.randint(1, 8))]
    degree = Counter(pool for _, *pools in unused for pool in pools)
    short = Counter({pool: rng.randint(0, min(most, 2)) for pool, most in degree.items()})

    def frees_enough(links):
        return short <= Counter(pool for link in links for pool in unused[link][1:])

    subsets = (s for n in range(9) for s in combinations(range(len(unused)), n))
    removed = fewest_removals(short, unused)
    assert (frees_enough(removed), len(removed)) == (True, len(next(filter(frees_enough, subsets))))


def test_one_removal_puts_a_new_site_into_a_line_and_none_refuses_it():
    before = network("a-b a-c c-b", [("a", "b", 1)], interfaces={"a": 1, "b": 1, "c": 2})
    today = replace(before, demands=[*before.demands, Demand("a", "c", 1)])
    earlier = optopo.solve(before, "heuristic")
    kept, opened = (optopo.replan(earlier, today, max_removals=n, iterations=500) for n in (0, 1))
    assert (str(kept.changes), kept.status) == ("1 new demand refused", "optimal")
    assert (opened.blocked, opened.changes.removed) == ((), ("l0",))
    stricter = replace(opened, extension=replace(opened.extension, max_removals=0, budget=1.5))
    assert [v.rule for v in optopo.check(today, stricter).violations] == ["removals", "budget"]


def test_a_link_that_loses_both_its_interfaces_frees_no_other_to_come_down():
    links, interfaces = "a-b a-c c-b x-y", {"a": 1, "b": 1, "c": 2}
    before = network(
        links, [("a", "b", 1), ("x", "y", 1)], interfaces=interfaces | {"x": 1, "y": 1}
    )
    demands = [("a", "b", 1), ("x", "y", 1), ("a", "c", 1)]
    today = network(links, demands, interfaces=interfaces | {"x": 0, "y": 0})
    earlier = optopo.solve(before, "heuristic")
    kept, opened = (optopo.replan(earlier, today, max_removals=n, iterations=500) for n in (0, 1))
    assert (kept.changes.removed, opened.changes.removed) == (("l3",), ("l0", "l3"))
    stricter = replace(opened, extension=kept.extension)
    assert [v.rule for v in optopo.check(today, stricter).violations] == ["removals"]


def test_a_large_mesh_may_lose_an_interface_at_every_site():
    cliques = [(4 * k + a, 4 * k + b) for k in range(10) for a, b in combinations(range(4), 2)]
    triangles = [(40 + 3 * k + a, 40 + 3 * k + (a + 1) % 3) for k in range(20) for a in range(3)]
    unused = [(link, *pools) for link, pools in enumerate(cliques + triangles)]
    lacking = {pool: 2 if pool < 40 else 1 for pool in range(100)}
    assert len(fewest_removals(lacking, unused)) == 10 * 4 + 20 * 2
