"""Stress tests and advice for instances with profits, required demands and a budget."""

from dataclasses import replace

import pytest

import optopo
from optopo import Demand, Instance, Link, Node, Plan

SPOKES = {"big": (9, 1), "rich": (2, 50), "clinic": (1, 0)}


def star(**settings):
    """Each spoke has a link to the hub, and a spare one that costs 10."""
    instance = Instance(
        [Node(name) for name in ("hub", *SPOKES)],
        [Link("hub", s, 9, id=s + spare, cost=10) for spare in ("", "-2") for s in SPOKES],
        [
            Demand("hub", s, size, id=f"to-{s}", profit=profit, required=s == "clinic")
            for s, (size, profit) in SPOKES.items()
        ],
        **settings,
    )
    return instance, Plan.from_paths(instance, {f"to-{s}": [s] for s in SPOKES})


def test_failures_rank_by_required_demands_and_then_by_profit():
    result = optopo.stress(*star(budget=30), reaim=True)
    ranked = [("clinic", ("to-clinic",), 0), ("rich", (), 50), ("big", (), 1)]
    assert [(s.name, s.required_lost, s.profit_lost) for s in result.scenarios] == ranked
    assert result.to_dict()["scenarios"][0]["required_lost"] == ["to-clinic"]
    assert result.to_dict()["mean_profit_lost"] == result.mean("profit_lost") == 17
    assert list(result.to_frame("links").profit_lost) == [1, 50, 0]
    assert "cut off by 1 failure: to-clinic" in str(result) and "Profit lost" in str(result)
    for reaimed in (False, True):
        assert all(optopo.check(*result.after(s, reaimed=reaimed)) for s in result.scenarios)


def test_without_these_keys_nothing_speaks_of_them():
    instance, plan = star()
    demands = [replace(demand, profit=None, required=False) for demand in instance.demands]
    plain = replace(instance, demands=demands), replace(plan, profit=None, offered_profit=None)
    for result in (optopo.stress(*plain), optopo.advise(*plain, backups=1)):
        said = f"{result} {result.to_dict()}".lower()
        assert not any(word in said for word in ("profit", "required", "budget"))


def test_a_plan_need_not_state_its_profit():
    instance, plan = star()
    result = optopo.stress(instance, replace(plan, profit=None, offered_profit=None))
    assert result.to_dict()["profit"] == 51


@pytest.mark.parametrize(
    ("budget", "chosen"),
    [(None, ["clinic-2", "rich-2", "big-2"]), (55, ["clinic-2", "rich-2"]), (39, [])],
)
def test_backups_protect_required_demands_first_and_fit_in_the_budget(budget, chosen):
    instance, plan = star(budget=budget)
    advice = optopo.advise(instance, plan, backups=3)
    assert [backup.link for backup in advice.chosen] == chosen
    assert [(b.saves_required, b.saves) for b in advice.chosen[:2]] == [(1, 0), (0, 50)][
        : len(chosen)
    ]
    assert optopo.check(instance, advice.protected)
    assert ("big-2" in advice.over_budget) == ("budget rules out" in str(advice)) == bool(budget)


def test_a_plan_that_blocks_a_required_demand_is_refused():
    instance, _ = star()
    with pytest.raises(optopo.SolverError, match="to-clinic"):
        optopo.advise(instance, Plan.from_paths(instance, {"to-big": ["big"]}))


def test_a_transceiver_gains_profit():
    instance, _ = star()
    instance = replace(instance, nodes=[Node("hub", tx=1), *instance.nodes[1:]], unit="Mbit/s")
    plan = Plan.from_paths(instance, {"to-clinic": ["clinic"]})
    advice = optopo.advise(instance, plan, time_limit=600, threads=1)
    assert [(t.site, t.gain, t.plan.throughput) for t in advice.transceivers] == [("hub", 50, 3)]
    assert "Gain in profit" in str(advice) and advice.to_dict()["objective"] == "profit"
