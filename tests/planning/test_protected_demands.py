"""Failures, fog and advice where demands have two paths."""

from dataclasses import replace

from protected_plans import PLAN, TOWN, random_case, with_each_pair

import optopo
from optopo import Demand, Plan

SAFE = "No protected demand is lost to any single optical link, even before rerouting."


def by_name(result):
    return {scenario.name: scenario for scenario in result.scenarios}


def test_only_a_shared_wire_takes_both_paths():
    result = optopo.stress(TOWN, PLAN)
    kept = {name: scenario.kept for name, scenario in by_name(result).items()}
    assert kept == {"up": 0, "gn": 9, "nc": 9, "gs": 6, "sc": 6, "cs": 6}
    assert [s["name"] for s in result.to_dict()["scenarios"] if s["protected_hit"]] == ["up"]
    assert SAFE in str(result) and "At 1 wired link, a failure takes both paths" in str(result)

    # The till moves beside the clinic's first path, which is all that the clinic then has.
    damaged, restored = result.after("gs")
    assert optopo.check(damaged, restored) and restored.throughput == 9
    assert [r.links for r in restored.routes] == [("up", "gn", "nc"), ("up", "gn", "nc", "cs")]
    assert result.after("gn")[1].routes[0].links == ("up", "gs", "sc")
    assert result.after("cs")[1].routes == PLAN.routes[:1]


def test_rerouting_leaves_the_second_path_its_capacity():
    town = replace(TOWN, demands=[TOWN.demands[0], Demand("gate", "clinic", 5)])
    paths = {"care": ["up", "gn", "nc"], town.demands[1].id: ["gc"]}
    plan = Plan.from_paths(town, paths, protection={"care": ["up", "gs", "sc"]})
    assert by_name(optopo.stress(town, plan))["gc"].lost == (town.demands[1].id,)


def test_a_site_takes_a_protected_demand_only_if_both_paths_cross_it():
    result = optopo.stress(TOWN, PLAN, fail="sites")
    assert {s.name for s in result.scenarios if s.protected_hit} == {"gate", "clinic"}
    assert by_name(result)["north"].kept == 9
    assert "At 1 site on the way, a failure takes both paths" in str(result)


def test_fog_must_take_both_paths():
    needs = optopo.stress(TOWN, PLAN, visibility=10).lowest_visibility
    between = (needs["gn"] + needs["gs"]) / 2
    thin = optopo.stress(TOWN, PLAN, visibility=between)
    assert set(thin.scenarios[0].down) == {"gn", "nc"} and thin.scenarios[0].kept == 9
    assert "Every protected demand keeps one of its paths." in str(thin)
    year = optopo.stress(TOWN, PLAN, weather=[10, between, between, 0.01], weather_unit="km")
    assert year.availability["care"] == 0.75
    assert "Fog takes both paths of a protected demand for 2190 hours a year: care" in str(year)


def test_a_demand_that_lost_both_paths_is_rerouted_on_one():
    plan = Plan.from_paths(TOWN, {"care": ["up", "gc"]}, protection={"care": ["up", "gn", "nc"]})
    plan = replace(plan, links=(*plan.links, "gs", "sc"))
    needs = optopo.stress(TOWN, plan, visibility=10).lowest_visibility
    result = optopo.stress(TOWN, plan, visibility=1.01 * needs["gs"])
    (fog,) = result.scenarios
    assert (fog.protected_hit, fog.kept, fog.restored) == (("care",), 0, 6)
    assert optopo.check(*result.after(fog))


def test_every_damaged_network_has_a_valid_plan():
    cases = (random_case(seed) for seed in range(40))
    planned = [(i, plan) for i, base in cases for plan in list(with_each_pair(i, base))[-1:]]
    assert len(planned) > 5
    for instance, plan in planned:
        assert SAFE in str(optopo.stress(instance, plan))
        for kind in ("links", "sites"):
            result = optopo.stress(instance, plan, fail=kind, reaim=True)
            for scenario in result.scenarios:
                damaged, restored = result.after(scenario)
                assert optopo.check(damaged, restored) and restored.throughput == scenario.restored


def test_advice_buys_backups_only_for_what_is_not_protected():
    advice = optopo.advise(TOWN, PLAN, backups=2, time_limit=600)
    assert [(backup.link, backup.saves) for backup in advice.backups] == [("ns", 3)]
    assert advice.protected.routes == PLAN.routes and optopo.check(TOWN, advice.protected)
    assert [link.link for link in advice.protected.idle_links] == ["ns"]


def test_a_trial_finds_the_transceiver_that_a_second_path_needs():
    nodes = [replace(node, interfaces=1) if node.id == "clinic" else node for node in TOWN.nodes]
    town = replace(TOWN, nodes=nodes, demands=TOWN.demands[:1])
    (trial,) = optopo.advise(town, Plan.from_paths(town, {}), time_limit=600).transceivers
    assert (trial.site, trial.gain, trial.proven) == ("clinic", 6, True)
    assert trial.plan.routes[0].protection and optopo.check(trial.instance, trial.plan)


def test_a_protected_customer_with_one_transceiver_gets_an_early_trial():
    nodes = [replace(n, interfaces=1) if n.id in ("clinic", "shop") else n for n in TOWN.nodes]
    town, reports = replace(TOWN, nodes=nodes), []
    plan = Plan.from_paths(town, {"till": ["up", "gn", "ns"]})
    optopo.advise(town, plan, time_limit=600, progress=reports.append)
    trials = dict.fromkeys(each.stage for each in reports if each.stage.startswith("one more"))
    assert list(trials) == ["one more at clinic", "one more at shop"]
