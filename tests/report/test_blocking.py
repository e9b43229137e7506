from collections import Counter

from hypothesis import given, settings
from hypothesis import strategies as st

import optopo
from optopo import Demand, Instance, Link, Node, Plan
from optopo.report.plan import spare_paths
from optopo.report.plan.blocking import obstacles
from optopo.report.plan.usage import Usage


def stop(links, demands, routes=None, model="directed", **interfaces):
    """The obstacle of the last demand. Links and demands are written like ("ab", 10)."""
    nodes = [Node(name, interfaces=interfaces.get(name)) for name in "abcde"]
    instance = Instance(
        nodes,
        [Link(*ends, capacity, fixed=bool(fixed)) for ends, capacity, *fixed in links],
        [Demand(*ends, size, max_hops=hops[0] if hops else None) for ends, size, *hops in demands],
        link_model=model,
    )
    usage = Usage(instance, Plan.from_paths(instance, routes or {}))
    return obstacles(usage)[instance.demands[-1].id]


def test_direction_decides_connectivity():
    assert stop([("ba", 1)], [("ab", 1)]).cause == "no connectivity"
    assert stop([("ba", 1)], [("ab", 1)], model="duplex").cause == "nothing"


def test_a_hop_limit_below_every_path_stops_every_plan():
    found = stop([("ab", 1), ("bc", 1)], [("ac", 1, 1)])
    assert found.cause == "hop limit"
    assert found.explanation.startswith("No plan can carry it.")


def test_a_hop_limit_can_rule_out_the_only_path_with_room():
    found = stop([("ac", 1), ("ab", 1), ("bc", 1)], [("ac", 1), ("ac", 1, 1)], {"d0": ["l0"]})
    assert (found.cause, len(found.path)) == ("hop limit", 2)
    assert "No plan" not in found.explanation


def test_capacity_is_compared_as_the_decimals_that_were_typed():
    routes = {"d0": ["l0"]}
    assert stop([("ab", 0.3)], [("ab", 0.1), ("ab", 0.2)], routes).cause == "nothing"
    found = stop([("ab", 0.3)], [("ab", 0.1), ("ab", 0.2000001)], routes)
    assert found.cause == "capacity"
    assert "a → b has room for 0.2 of the 0.2000001 needed" in found.explanation


def test_each_direction_of_a_duplex_link_has_its_own_capacity():
    assert stop([("ab", 1)], [("ab", 1), ("ba", 1)], {"d0": ["l0"]}, "duplex").cause == "nothing"


def test_a_parallel_link_is_a_way_round_if_it_can_be_formed():
    case = [("ab", 1), ("ab", 1)], [("ab", 1), ("ab", 1)], {"d0": ["l0"]}
    assert [arc.link.id for arc in stop(*case).path] == ["l1"]
    assert stop(*case, a=1).cause == "capacity or interfaces"


def test_an_idle_fixed_link_holds_its_interface():
    found = stop([("ab", 1, "fixed"), ("ac", 1)], [("ac", 1)], a=1)
    assert (found.cause, found.full_sites) == ("interfaces", ("a",))
    assert "a has no free transmitter" in found.explanation


def test_both_can_be_lacking_at_once():
    assert stop([("ab", 1)], [("ab", 2)], b=0).cause == "capacity and interfaces"


def test_passing_through_a_site_on_new_duplex_links_takes_two_interfaces():
    found = stop([("ab", 1), ("bc", 1)], [("ac", 1)], model="duplex", b=1)
    assert found.cause == "interfaces"
    assert "b has one free interface but needs two" in found.explanation


LOOP = [("ab", 1), ("bc", 1), ("bd", 1, "fixed")]


def test_a_walk_that_returns_to_a_site_is_no_path():
    assert stop(LOOP, [("ac", 1)], model="duplex", b=2).cause == "interfaces"


def test_a_path_is_found_behind_a_walk_that_is_none():
    found = stop([*LOOP, ("ae", 1), ("ed", 1)], [("ac", 1)], model="duplex", b=2)
    assert (found.cause, [arc.head for arc in found.path]) == ("nothing", list("edbc"))


def test_giving_up_is_admitted(monkeypatch):
    monkeypatch.setattr(spare_paths, "MOST_BRANCHES", 1)
    assert stop(LOOP, [("ac", 1)], model="duplex", b=2).cause == "undecided"


def test_the_heuristic_leaves_out_nothing_that_fits():
    for name in ("paper-01", "duplex-03"):
        instance = optopo.read(name)
        found = obstacles(Usage(instance, plan := optopo.solve(instance, "heuristic")))
        assert tuple(found) == plan.blocked != ()
        assert not {each.cause for each in found.values()} & {"nothing", "undecided"}


def simple_paths(instance, here, target, seen=()):
    if here == target:
        yield []
        return
    for link in instance.links:
        ends = (link.source, link.target)
        for tail, head in [ends, ends[::-1]] if instance.duplex else [ends]:
            if tail == here and head not in seen:
                for rest in simple_paths(instance, head, target, (*seen, here)):
                    yield [link.id, *rest]


def broken_rules(instance, routes, demand):
    """For each path that the demand could be given, the rules that the checker then names."""
    for path in simple_paths(instance, demand.source, demand.target):
        plan = Plan.from_paths(instance, {**routes, demand.id: path})
        yield path, {violation.rule for violation in optopo.check(instance, plan).violations}


def cause_by_enumeration(instance, routes, demand):
    broken = [rules for _, rules in broken_rules(instance, routes, demand)]
    if not broken:
        return "no connectivity"
    if set() in broken:
        return "nothing"
    if {"hop-limit"} in broken or all("hop-limit" in rules for rules in broken):
        return "hop limit"
    enough = [rule for rule in ("capacity", "interfaces") if {rule} in broken]
    return " or ".join(enough) or "capacity and interfaces"


@st.composite
def planned(draw):
    random = draw(st.randoms(use_true_random=True))
    model, sites = random.choice(["directed", "duplex"]), "abcde"
    links = [
        Link(*random.sample(sites, 2), random.choice([0.2, 0.3, 0.6]), fixed=random.random() < 0.2)
        for _ in range(random.randint(4, 8 if model == "duplex" else 12))
    ]
    held = Counter(end for link in links if link.fixed for end in (link.source, link.target))
    nodes = [
        Node(site, interfaces=held[site] + random.choice([0, 1, 1, 1, 2, 3])) for site in sites
    ]
    demands = [
        Demand(
            *random.sample(sites, 2),
            random.choice([0, 0.1, 0.2, 0.3]),
            max_hops=random.choice([None, None, 1, 2, 3]),
        )
        for _ in range(8)
    ]
    instance, routes = Instance(nodes, links, demands, link_model=model), {}
    for demand in instance.demands[:4]:
        if fitting := [path for path, rules in broken_rules(instance, routes, demand) if not rules]:
            routes[demand.id] = random.choice(fitting)
    return instance, routes


@settings(max_examples=settings().max_examples * 3)
@given(planned())
def test_causes_agree_with_checking_every_path(case):
    instance, routes = case
    found = obstacles(Usage(instance, Plan.from_paths(instance, routes)))
    for demand in (demand for demand in instance.demands if demand.id not in routes):
        obstacle, alone = found[demand.id], cause_by_enumeration(instance, {}, demand)
        assert obstacle.explanation.startswith("No plan can") == (alone != "nothing")
        expected = cause_by_enumeration(instance, routes, demand) if alone == "nothing" else alone
        assert obstacle.cause == expected
        assert all(arc.lacks_room_for(demand) for arc in obstacle.full_arcs)
        if expected == "nothing":
            path = [arc.link.id for arc in obstacle.path]
            assert optopo.check(instance, Plan.from_paths(instance, {**routes, demand.id: path}))
