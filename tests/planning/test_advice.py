import json
import os
from dataclasses import replace
from itertools import pairwise
from types import SimpleNamespace

import pytest
from random_instances import network

import optopo
from optopo import Plan
from optopo.harness.best_known import BestKnown
from optopo.model.items import with_more_transceivers
from optopo.planning import backups
from optopo.planning.advising import _Trials
from optopo.planning.damage import Damage

# All sixteen take a minute.
NAMES = [f"{suite}-0{number}" for number in range(1, 9) for suite in ("tiny", "duplex")]
NAMES = NAMES if "OPTOPO_EXAMPLES" in os.environ else ["tiny-05", "duplex-05"]


@pytest.mark.slow
@pytest.mark.parametrize("name", NAMES)
def test_the_top_advice_is_the_best_gain_that_exact_proves(name):
    instance = optopo.read(name)
    optimum, gains = BestKnown().find(instance).throughput, {}
    for site in instance.nodes:
        richer = replace(
            instance, nodes=[with_more_transceivers(n, int(n is site)) for n in instance.nodes]
        )
        plan = optopo.solve(richer, "exact", cost_time=0)
        assert plan.status == "optimal"
        gains[site.id] = plan.throughput - optimum
    advice = optopo.advise(instance, optopo.solve(instance, "heuristic"))
    assert advice.improved.throughput == optimum
    top = advice.transceivers[:1]
    assert sum(each.gain for each in top) == pytest.approx(max(gains.values()))
    for each in advice.transceivers:
        assert optopo.check(each.instance, each.plan) and each.gain <= gains[each.site] + 1e-9


def test_a_gain_is_the_transceivers_and_not_that_of_more_search():
    instance = network(
        "h-a h-b h-c", [("h", "a", 5), ("h", "b", 3), ("h", "c", 2)], interfaces={"h": 2}
    )
    seen = []
    advice = optopo.advise(
        instance, Plan.from_paths(instance, {"d2": ["l2"]}), progress=seen.append
    )
    (only,) = advice.transceivers
    assert (advice.improved.throughput, only.site, only.gain, only.proven) == (8, "h", 2, True)
    assert "More search alone gains 6" in str(advice)
    assert "one more at h" in {report.stage for report in seen}


def test_backups_are_chosen_together_and_stress_confirms_them(cli):
    # Two chains from h. a-c and b-d both close a ring, but b has one interface to spare.
    demands = [("h", "a", 1), ("h", "b", 2), ("h", "c", 1), ("h", "d", 4)]
    instance = network("h-a a-b h-c c-d b-d a-c b-c", demands, interfaces={"b": 2})
    paths = {"d0": ["l0"], "d1": ["l0", "l1"], "d2": ["l2"], "d3": ["l2", "l3"]}
    optopo.write(instance, "instance.json")
    optopo.write(Plan.from_paths(instance, paths), "plan.json")
    outcome = cli(
        "advise", "instance.json", "plan.json", "--backups", 2, "-o", "safe.json", "--json"
    )
    advice = json.loads(outcome.out)
    assert (advice["transceivers"], advice["loses"]) == ([], 3 + 2 + 5 + 4)
    assert [(each["link"], each["saves"]) for each in advice["backups"]] == [
        ("l4", 14),
        ("l6", 10),
        ("l5", 8),
    ]
    assert [each["link"] for each in advice["chosen"]] == ["l4"] and "only 1 of 2" in outcome.err
    assert {
        s["restored"] for s in json.loads(cli("stress", "safe.json", "--json").out)["scenarios"]
    } == {8}
    assert "already carries everything" in cli("advise", "safe.json").out
    assert "--backups N" in cli("advise", "plan.json", "-o", "safe.json").err


@pytest.mark.parametrize("most_sets", [0, 1000])
def test_backups_that_only_help_in_pairs_are_found(most_sets, monkeypatch):
    monkeypatch.setattr(backups, "_MOST_SETS_TO_TRY", most_sets)
    instance = network("a-b b-c c-d d-a b-e", [("a", "c", 5)])
    advice = optopo.advise(instance, Plan.from_paths(instance, {"d0": ["l0", "l1"]}), backups=3)
    assert not advice.backups and {each.link for each in advice.chosen} == {"l2", "l3"}
    assert sum(each.saves for each in advice.chosen) == advice.loses == 10


@pytest.mark.parametrize("most_sets", [0, 1000])
def test_the_best_backup_gives_way_to_two_that_it_would_block(most_sets, monkeypatch):
    monkeypatch.setattr(backups, "_MOST_SETS_TO_TRY", most_sets)
    demands = [("h", leaf, size) for leaf, size in zip("abcd", (5, 5, 3, 3), strict=True)]
    instance = network("h-a h-b h-c h-d a-b a-c b-d", demands, interfaces={"a": 2, "b": 2})
    plan = Plan.from_paths(instance, {f"d{n}": [f"l{n}"] for n in range(4)})
    advice = optopo.advise(instance, plan, backups=2)
    assert advice.backups[0].link == "l4" and {each.link for each in advice.chosen} == {"l5", "l6"}


def test_every_set_is_tried_where_forcing_in_one_link_is_not_enough():
    instance = optopo.generate(
        seed=18, nodes=11, demands=7, interfaces=3, duplex=True, neighbours=6, capacity=(60, 150)
    )
    damage = Damage(instance, optopo.solve(instance, "heuristic"), lambda _: None)
    chosen = backups.Backups(damage, lambda: 0, 3).chosen
    assert sum(each.saves for each in chosen) == pytest.approx(150.7, abs=0.05)


def test_with_no_time_at_all_the_advice_says_so():
    instance = optopo.read("paper-01")
    advice = optopo.advise(
        instance, optopo.solve(instance, "heuristic"), backups=2, time_limit=1e-6
    )
    assert (advice.loses, advice.chosen, advice.transceivers) == (None, (), ())
    assert "no time to fail every link" in str(advice)
    assert optopo.check(instance, optopo.solve(instance, time_limit=1e-6, cost_time=1))


@pytest.fixture
def counted_clock(monkeypatch):
    """A look at the clock takes 10 ms, and a search takes its whole limit, however short it is."""
    now, search = [0.0], _Trials._search

    def look():
        now[0] += 0.01
        return now[0]

    def short_search(trials, instance, start, seconds, *more):
        now[0] += seconds
        return search(trials, instance, start, min(seconds, 0.05), *more)

    monkeypatch.setattr("optopo.planning.advising.time", SimpleNamespace(perf_counter=look))
    monkeypatch.setattr(_Trials, "_search", short_search)


def test_the_chosen_backups_save_in_all_what_stress_finds(counted_clock):
    instance = optopo.read("rooftops-02", interfaces=5)
    plan = optopo.solve(instance, iterations=20_000)
    advice = optopo.advise(instance, plan, backups=3, time_limit=20)

    def lost(plan):
        return sum(plan.throughput - s.restored for s in optopo.stress(instance, plan).scenarios)

    assert len(advice.protected.links) == len(plan.links) + 3 and optopo.check(
        instance, advice.protected
    )
    assert lost(plan) == advice.loses
    assert lost(advice.protected) == advice.loses - sum(backup.saves for backup in advice.chosen)


@pytest.mark.slow
def test_on_a_large_network_the_prices_choose_what_to_try(counted_clock):
    instance = optopo.read("large-01")
    advice = optopo.advise(instance, BestKnown().find(instance), time_limit=7)
    assert advice.untried[0] > 100 and advice.transceivers
    assert all(optopo.check(each.instance, each.plan) for each in advice.transceivers)


def test_a_gain_is_exact_where_the_totals_are_rounded():
    demands = [("a", "b", 1e16), ("a", "c", 0.1)]
    instance = network("a-b a-c", demands, interfaces={"a": 1}, capacity=1e16)
    advice = optopo.advise(instance, optopo.solve(instance, "heuristic"), time_limit=600)
    assert [(each.site, each.gain) for each in advice.transceivers] == [("a", 0.1)]


def test_a_saturated_gateway_gets_the_first_of_many_quick_tries(monkeypatch):
    leaves = [f"s{number}" for number in range(12)]
    edges = [f"{a}-{b}" for a, b in pairwise(leaves)] + [f"gate-{leaf}" for leaf in leaves]
    demands = [("gate", leaf, 5) for leaf in leaves]
    instance = network(" ".join(edges), demands, interfaces=2, capacity=10)
    plan, tries = optopo.solve(instance, iterations=2000), []
    plan = replace(plan, status="optimal", upper_bound=plan.throughput)
    clock = SimpleNamespace(left=3.0, limit=3.0, report=lambda stage: None)

    def search(self, richer, start, seconds, stage, method="search"):
        tries.append((stage, seconds))
        clock.left -= seconds
        return start

    monkeypatch.setattr(_Trials, "_search", search)
    _Trials(instance, plan, clock, {}).run(lambda *_: {"s5": 1.0})
    assert tries[0][0] == "one more at gate"
    assert max(seconds for _, seconds in tries[:11]) < 0.1 < tries[-1][1]


def test_the_loss_is_a_mean_with_its_unit_and_advice_shows_in_a_notebook():
    instance = replace(network("a-b b-<i> a-<i>", [("a", "<i>", 5)]), unit="Mbit/s")
    plan = Plan.from_paths(instance, {"d0": ["l0", "l1"]})
    advice = optopo.advise(instance, plan)
    assert advice.mean_loss == 5 - optopo.stress(instance, plan).mean() == 5
    assert (advice.backups[0].mean_saves, advice.backups[0].cost) == (5, 1)
    page = advice._repr_html_()
    assert "over 2 single link failures, 5 Mbit/s stay lost" in page and "Saves on average" in page
    simulated = optopo.simulate(instance, plan, duration=1)._repr_html_()
    assert "flows accepted" in simulated and "<i>" not in page + simulated
