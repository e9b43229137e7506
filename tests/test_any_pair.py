"""Any plan, given as the earlier one of any instance, gives a re-plan or a clear error."""

import json
import random
from dataclasses import replace
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from random_instances import network, random_instance, with_rules

import optopo


@pytest.mark.parametrize("method", ["search", "exact"])
def test_a_duplex_plan_is_replanned_on_directed_links(method):
    demands = [("a", "b", 4), ("b", "a", 3)]
    earlier = optopo.solve(network("a-b", demands), "heuristic")
    plan = optopo.solve(
        network("a-b b-a", demands, link_model="directed"), method, previous=earlier
    )
    assert (plan.throughput, plan.changes.added, plan.changes.rerouted) == (7, ("l0",), ("d0",))


def relative_of(instance, rng):
    """Another instance, or this one with the other link model, turned links or other rules."""
    if rng.random() < 0.3:
        return random_instance(rng.randrange(10**6))
    turned = [replace(k, source=k.target, target=k.source, id="") for k in instance.links]
    links = rng.choice([instance.links, turned, [*instance.links, *turned]])
    instance = optopo.Instance(
        [optopo.Node(node.id, interfaces=rng.choice([1, 2, None])) for node in instance.nodes],
        [replace(link, fixed=False) for link in links],
        [replace(demand, return_bandwidth=None) for demand in instance.demands],
        link_model=rng.choice(["directed", "duplex"]),
    )
    return with_rules(instance, rng.random()) if rng.random() < 0.3 else instance


def as_edited(plan, rng):
    """Without the copy of its instance, or with a part of a route or of a list changed."""
    if rng.random() < 0.5:
        del plan["instance_data"]
    parts = [route[key] for route in plan["routes"] for key in ("path", "links")]
    for part in [*parts, plan["links"], plan["blocked"], plan["routes"]]:
        if rng.random() < 0.1:
            part[:] = rng.choice([part[::-1], part[1:], part[:-1], part * 2, []])
    return plan


@settings(max_examples=2 * settings().max_examples)
@given(st.integers(0, 10**6))
def test_any_pair_gives_a_replan_or_a_clear_error(cli, seed):
    rng, earlier = random.Random(seed), random_instance(seed)
    optopo.write(optopo.solve(earlier, "heuristic"), "old.json")
    Path("old.json").write_text(
        json.dumps(as_edited(json.loads(Path("old.json").read_text()), rng))
    )
    optopo.write(instance := relative_of(earlier, rng), "today.json")
    options = rng.choice([(), ("--keep-served",), ("--give-up", 20)])
    done = cli(
        "solve", "today.json", "--from", "old.json", "--iterations", 50, "-o", "new.json", *options
    )
    if done.code:
        assert "shares no site" in done.err or "required" in done.err
    else:
        assert optopo.check(instance, optopo.read_plan("new.json"))
