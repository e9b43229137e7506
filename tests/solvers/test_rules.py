"""Profits, required demands and a budget, against brute force and on known optima."""

import json
import math
import random
from dataclasses import fields, replace
from fractions import Fraction

import oracle
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from oracle import cost_of
from random_instances import network, none_required, random_instance, with_rules

import optopo
from optopo import Demand, InputError, Instance, Link, Node, NoPlanError, Plan
from optopo.plan.records import objective_of
from optopo_solvers.problem import Problem

SEEDS = st.integers(0, 10**6)
SMALL = {"nodes": 5, "demands": 5, "density": 1.7}


def ruled(seed, **size):
    return with_rules(random_instance(seed, **size), seed)


def line(*demands, budget=None):
    """The sites a, b and c, whose two links cost 3 and 4."""
    links = [Link("a", "b", 10, cost=3), Link("b", "c", 10, cost=4)]
    return Instance(list(map(Node, "abc")), links, demands, link_model="duplex", budget=budget)


@given(SEEDS)
def test_search_finds_the_most_profit_at_the_least_cost_or_says_that_it_has_no_plan(seed):
    instance = ruled(seed, **SMALL)
    plans = [(-p.carried, cost_of(instance, p.formed)) for p in oracle.every_plan(instance)]
    try:
        plan = optopo.solve(instance, iterations=10_000, threads=1)
    except NoPlanError as error:
        assert not plans
        assert {d.id for d in instance.demands if d.required} >= set(error.demands) > set()
        return
    assert (-objective_of(plan), plan.cost) == tuple(map(float, min(plans)))
    assert plan.cost_bound <= plan.cost
    assert optopo.check(instance, plan).verified_bound >= objective_of(plan)


@given(SEEDS, st.sampled_from(["heuristic", "route", "index", "integrated"]))
def test_the_papers_methods_take_required_demands_first_and_look_ahead_by_profit(seed, method):
    instance = replace(ruled(seed, nodes=8, demands=12), budget=None)
    assume(Problem(instance).profit_scale == 1)  # beyond 18 digits, near ties may break otherwise
    expected = oracle.solve(instance, method)
    if all(demand.id in expected for demand in instance.demands if demand.required):
        assert {r.demand: list(r.links) for r in optopo.solve(instance, method).routes} == expected
    else:
        with pytest.raises(NoPlanError):
            optopo.solve(instance, method)


@settings(max_examples=40)
@given(SEEDS, st.sampled_from([0, 30]))
def test_a_replan_obeys_new_rules_and_adds_the_fewest_links(seed, give_up):
    before = random_instance(seed, **SMALL)
    earlier, instance = optopo.solve(before, "heuristic"), with_rules(before, seed)
    assume(plans := list(oracle.every_plan(instance)))
    floor = Fraction(max(plan.carried for plan in plans)) * (100 - give_up) / 100
    fewest = min(len(p.formed - set(earlier.links)) for p in plans if p.carried >= floor)
    plan = optopo.solve(instance, iterations=10_000, threads=1, previous=earlier, give_up=give_up)
    assert objective_of(plan) >= float(floor)
    assert len(plan.changes.added) == fewest


@pytest.mark.slow
@pytest.mark.parametrize("backend", ["auto", "cbc", "highs"])
def test_exact_proves_that_there_is_no_plan(backend):
    # Any bound with split flows would let the three demands share the two links.
    instance = replace(network("a-b a-b", []), demands=[Demand("a", "b", 6, required=True)] * 3)
    with pytest.raises(NoPlanError, match="all 3 required demands, which is proven") as caught:
        optopo.solve(instance, "exact", backend=backend)
    assert (caught.value.proven, len(caught.value.demands)) == (True, 1)


def test_no_plan_exits_1_and_says_what_the_required_demands_cost(cli):
    demands = [Demand("a", site, 1, id=site, required=True) for site in "bc"]
    optopo.write(line(*demands, budget=6), "line.json")
    outcome = cli("solve", "line.json")
    assert outcome.code == 1
    assert "within the budget of 6, which is proven" in outcome.err
    assert "leaves out 'c'. The links that are needed cost at least 7" in outcome.err
    assert optopo.upper_bound(optopo.read("line.json"), time_limit=0.2) <= 2


def test_a_rollout_proves_nothing_and_refuses_a_budget_by_name():
    crowded = line(*[Demand("a", "b", 6, required=True)] * 2)
    with pytest.raises(NoPlanError, match=r"not proven that there is none.*'d1'"):
        optopo.solve(crowded, "route")
    with pytest.raises(InputError, match="'heuristic' cannot keep to a budget"):
        optopo.solve(line(budget=5), "heuristic")


@pytest.mark.parametrize(
    ("demand", "cause"),
    [
        (Demand("a", "c", 11), "no path has a capacity of 11"),
        (Demand("a", "c", 1, max_hops=1), "more than 1 link"),
        (Demand("a", "far", 1), "no links that can be formed lead there"),
    ],
)
def test_a_required_demand_with_no_path_is_bad_input(demand, cause):
    demand = replace(demand, id="hospital", required=True)
    instance = replace(line(), nodes=[*line().nodes, Node("far")], demands=[demand])
    for use in (optopo.solve, optopo.upper_bound, optopo.milp):
        with pytest.raises(InputError, match=f"required demand 'hospital'.*{cause}"):
            use(instance)


def test_bad_values_name_their_field():
    with pytest.raises(InputError, match="profit must not be negative"):
        Demand("a", "b", 1, profit=-1)
    with pytest.raises(InputError, match="required must be true or false"):
        Demand("a", "b", 1, required="yes")
    with pytest.raises(InputError, match="budget must not be negative"):
        line(budget=-1)


def test_the_checker_knows_each_rule():
    instance = line(Demand("a", "b", 1, required=True), Demand("a", "c", 2, profit=9), budget=6.99)

    def broken(paths, **claims):
        plan = replace(Plan.from_paths(instance, paths), **claims)
        return [violation.rule for violation in optopo.check(instance, plan).violations]

    assert broken({"d0": ["l0"]}, upper_bound=1, status="optimal") == []
    assert broken({}) == ["required"]
    assert broken({"d0": ["l0"], "d1": ["l0", "l1"]}) == ["budget"]
    assert broken({"d0": ["l0"]}, links=("l0", "l1")) == ["budget"]
    assert broken({"d0": ["l0"]}, profit=2) == ["profit"]
    assert broken({"d0": ["l0"]}, profit=None, upper_bound=5) == ["profit"]


def test_a_plan_speaks_of_profit_and_survives_its_file(tmp_path):
    instance = line(Demand("a", "b", 9, profit=1), Demand("a", "c", 2, profit=50), budget=7.5)
    plan = optopo.solve(instance, iterations=500)
    assert (plan.profit, plan.throughput, plan.upper_bound, plan.gap) == (50, 2, 50, 0)
    assert (plan.history[-1].profit, plan.history[-1].throughput) == (50, 2)
    assert "profit      50 of 51" in str(plan)
    assert "budget      7.5, of which 0.5 is left" in str(plan)
    optopo.write(plan, tmp_path / "plan.json")
    optopo.write(instance, tmp_path / "instance.json")
    again = optopo.read_plan(tmp_path / "plan.json")
    assert (again, again.history) == (plan, plan.history)
    assert json.loads((tmp_path / "instance.json").read_text())["version"] == 3
    assert optopo.read(tmp_path / "instance.json") == instance
    assert Instance.from_networkx(instance.to_networkx()) == instance


def test_every_field_enters_the_hash_but_those_that_only_describe():
    nodes = [Node(name, x=at, y=0, lat=0, lon=at) for at, name in enumerate("abc")]
    demand = Demand("a", "b", 1, arrival_rate=1, holding_time=1, bit_rate=1)
    plain = Instance(nodes, [Link("a", "b", 1)], [demand], link_model="duplex")
    other = {"source": "c", "target": "c", "length_unit": "m", "link_model": "directed"}
    other |= dict.fromkeys(["fixed", "wired", "required", "protected", "profits_are_money"], True)
    other["masts_needed"] = [("a", 7)]

    def unhashed(instance):
        for group in ("nodes", "links", "demands"):
            *rest, item = getattr(instance, group)
            for name in {field.name for field in fields(item)} - {"tx", "rx"}:
                changed = [*rest, replace(item, **{name: other.get(name, 7)})]
                if replace(instance, **{group: changed}).hash == instance.hash:
                    yield name
        for name in {field.name for field in fields(instance)} - {"nodes", "links", "demands"}:
            if replace(instance, **{name: other.get(name, 7)}).hash == instance.hash:
                yield name

    descriptive = {"name", "unit", "length_unit", "arrival_rate", "holding_time", "bit_rate"}
    descriptive |= {"currency", "equipment", "clearance", "mast_height", "masts_needed"}
    descriptive |= {"profits_are_money"}
    assert set(unhashed(plain)) == descriptive | {"cost", "x", "y", "lat", "lon"}
    assert set(unhashed(replace(plain, budget=3))) == descriptive
    assert replace(plain, budget=3).hash == replace(plain, budget=3.0).hash


@pytest.mark.slow
def test_the_editable_model_has_the_rules_in_the_users_units(tmp_path):
    demands = [Demand("a", "b", 1, profit=0, required=True), Demand("b", "c", 1, profit=2.5)]
    model = optopo.milp(instance := line(*demands, Demand("a", "b", 2, profit=1.5), budget=6))
    model.problem += model.carried["d2"] <= 0
    assert model.solve(time_limit=600).blocked == ("d1", "d2")
    optopo.solve(instance, "exact", write_model=tmp_path / "model.lp")
    text = (tmp_path / "model.lp").read_text()
    for part in ("2.5 z1 + 1.5 z2", "budget: 3 y0 + 4 y1 <= 6", "required0: z0 >= 1"):
        assert part in text


@pytest.mark.slow
@pytest.mark.parametrize("name", ["tiny-04", "duplex-02"])
def test_annealing_alone_finds_what_exact_proves_under_profits_and_a_budget(name):
    plain, rng = optopo.read(name), random.Random(name)
    whole = optopo.solve(plain, "heuristic")
    demands = [
        replace(d, profit=rng.randint(1, 99), required=d.id == whole.routes[-1].demand)
        for d in plain.demands
    ]
    for budget in (None, round(0.6 * whole.cost, 2)):
        instance = replace(plain, demands=demands, budget=budget)
        found = optopo.solve(instance, iterations=60_000, cost_time=0)
        best = optopo.solve(instance, "exact", start=found, cost_time=0, time_limit=600)
        assert (best.status, best.profit) == ("optimal", found.profit)


@pytest.mark.slow
@pytest.mark.parametrize("number", range(1, 6))
def test_annealing_alone_finds_the_known_optima(shared, number):
    name, instance = f"profit-0{number}", optopo.read(shared / f"profits/profit-0{number}.json")
    known = json.loads((shared / "profits/values.json").read_text())[name]
    variants = {
        "optimum": instance,
        "without_budget": replace(instance, budget=None),
        "without_required": none_required(instance),
    }
    found = {k: optopo.solve(v, iterations=60_000, cost_time=0).profit for k, v in variants.items()}
    assert found == known


def test_small_profits_are_still_decided_beside_those_a_million_times_larger():
    instance, rng = optopo.read("small-01"), random.Random(1)
    small = [replace(d, profit=rng.randint(1, 9)) for d in instance.demands[3:]]
    large = [replace(d, profit=10**7) for d in instance.demands[:3]]
    as_required = [replace(d, profit=0, required=True) for d in large]
    unroutable = Demand("n0", "n1", 10**6, profit=10**13)
    one, other = (
        optopo.solve(replace(instance, demands=demands), iterations=60_000, cost_time=0)
        for demands in ([*large, *small, unroutable], [*as_required, *small])
    )
    assert one.profit - 3 * 10**7 == other.profit
    assert math.isclose(one.upper_bound - 3 * 10**7, other.upper_bound, abs_tol=2)


def test_the_budget_is_named_as_the_bottleneck_and_a_replan_warns_of_it(caplog):
    instance = line(Demand("a", "b", 6), Demand("a", "c", 3), budget=6)
    assert "bottleneck  the budget\n" in str(optopo.solve(instance, iterations=200))
    built = optopo.solve(replace(instance, budget=7), iterations=200)
    assert not built.budget_binds
    later = optopo.solve(instance, iterations=200, previous=built)
    assert "links alone cost more than the budget" in caplog.text
    assert "6 for the whole network, of which 3 is left" in str(later)


def test_backups_can_be_given_a_larger_budget_than_their_plan(cli):
    ring = [*line().links, Link("a", "c", 10, cost=5)]
    instance = replace(line(Demand("a", "b", 6), budget=4), links=ring)
    optopo.write(optopo.solve(instance, iterations=200), "plan.json")
    assert "budget rules out" in cli("advise", "plan.json", "--backups", 2).out
    assert cli("advise", "plan.json", "--backups", 2, "--budget", 12, "-o", "safe.json").code == 0
    safe = optopo.read_plan("safe.json")
    assert (safe.cost, safe.budget, cli("check", "safe.json").code) == (12, 12, 0)


def test_a_sweep_may_begin_with_a_budget_that_buys_nothing():
    instance = line(Demand("a", "b", 6))
    rows = optopo.sweep({"budget": [1, 3]}, instance, iterations=200, jobs=1).rows
    assert [row.throughput for row in rows] == [0, 6]
    with pytest.raises(InputError, match="buys no link"):
        optopo.sweep({"budget": [1, 2]}, instance)
