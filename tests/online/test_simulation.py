import json
from dataclasses import replace

import pytest

import optopo
from optopo import Demand, InputError, Instance, Link, Node, Plan
from optopo.online import simulate

NODES = [Node("a"), Node("b")]
CALLS = Demand("a", "b", arrival_rate=5, holding_time=2, bit_rate=1)


def one_link(capacity, *demands, **options):
    instance = Instance(NODES, [Link("a", "b", capacity)], demands or [CALLS], **options)
    return instance, Plan.from_paths(instance, {demand.id: ["l0"] for demand in instance.demands})


def erlang_b_acceptance(erlangs, circuits):
    blocking = 1.0
    for circuit in range(1, circuits + 1):
        blocking = erlangs * blocking / (circuit + erlangs * blocking)
    return 1 - blocking


@pytest.mark.parametrize(("capacity", "acceptance"), [(10, 0.785), (12, 0.880)])
def test_one_link_follows_erlang_b(capacity, acceptance):
    assert erlang_b_acceptance(10, capacity) == pytest.approx(acceptance, abs=5e-4)
    result = simulate(*one_link(capacity), duration=10_000, warmup=20)
    assert result.flows == pytest.approx(5 * 10_000 * 5, rel=0.01)
    assert result.acceptance_rate == pytest.approx(acceptance, abs=0.005)
    assert result.links[0].utilisation == pytest.approx(10 * acceptance / capacity, abs=0.006)
    # Flows try the reservation first, so it is a loss system of its own, and the rest overflow.
    borrowed = 1 - erlang_b_acceptance(10, 10) / erlang_b_acceptance(10, capacity)
    assert result.borrowed_share == pytest.approx(borrowed, abs=0.004)


def test_the_load_factor_raises_arrivals_but_not_reservations():
    result = simulate(*one_link(10), duration=3000, warmup=20, load=1.5)
    assert result.acceptance_rate == pytest.approx(erlang_b_acceptance(15, 10), abs=0.01)


def test_intervals_cover_the_true_value_about_95_times_in_100():
    runs = [simulate(*one_link(10), duration=60, warmup=12, seed=seed) for seed in range(150)]
    truth = erlang_b_acceptance(10, 10)
    covered = sum(abs(run.acceptance_rate - truth) <= run.acceptance_half_width for run in runs)
    assert 134 <= covered <= 149


def test_one_replication_has_no_interval():
    result = simulate(*one_link(10), replications=1)
    assert result.acceptance_half_width is result.demands[0].acceptance_half_width is None
    assert repr(result).startswith("Simulation('instance', custom, accepts ")


def test_the_warm_up_is_not_counted_but_fills_the_network():
    cold = simulate(*one_link(10), duration=1, replications=200)
    warm = simulate(*one_link(10), duration=1, warmup=15, replications=200)
    assert warm.flows == pytest.approx(1000, rel=0.1)
    assert cold.acceptance_rate > 0.98
    assert warm.acceptance_rate == pytest.approx(0.785, abs=0.05)
    assert warm.links[0].utilisation == pytest.approx(0.785, abs=0.03)


def test_a_seed_gives_every_plan_the_same_traffic():
    instance, both = one_link(30, CALLS, Demand("a", "b", 20))
    first_only = Plan.from_paths(instance, {"d0": ["l0"]})
    full, partial = (simulate(instance, plan, seed=4) for plan in (both, first_only))
    assert [d.flows for d in full.demands] == [d.flows for d in partial.demands]
    assert full.demands[0].accepted == partial.demands[0].accepted - partial.demands[0].borrowed
    assert (partial.demands[1].routed, partial.demands[1].acceptance_rate) == (False, 0)
    assert simulate(instance, both, seed=4) == full
    assert simulate(instance, both, seed=5).demands != full.demands


def test_acceptance_by_flows_and_by_bandwidth():
    instance, _ = one_link(1000, Demand("a", "b", 1), Demand("a", "b", 9))
    result = simulate(instance, Plan.from_paths(instance, {"d1": ["l0"]}), duration=200)
    assert result.acceptance_rate == pytest.approx(0.5, abs=0.01)
    assert result.bandwidth_acceptance_rate == pytest.approx(0.9, abs=0.01)


def test_each_direction_of_a_duplex_link_has_its_own_utilisation():
    demands = Demand("a", "b", 10), Demand("b", "a", 30)
    result = simulate(*one_link(100, *demands, link_model="duplex"), duration=200, warmup=10)
    assert {link.source: link.utilisation for link in result.links} == pytest.approx(
        {"a": 0.1, "b": 0.3}, rel=0.03
    )


@pytest.mark.parametrize(
    ("given", "completed"),
    [
        ({}, (20, 1, 3)),
        ({"bit_rate": 2}, (30, 1, 2)),
        ({"holding_time": 4}, (5, 4, 3)),
        ({"arrival_rate": 6}, (6, 1, 10)),
        ({"arrival_rate": 6, "holding_time": 5}, (6, 5, 2)),
        ({"arrival_rate": 6, "bit_rate": 5}, (6, 2, 5)),
        ({"holding_time": 6, "bit_rate": 5}, (2, 6, 5)),
        ({"arrival_rate": 1, "holding_time": 2, "bit_rate": 3}, (1, 2, 3)),
        ({"bit_rate": 0}, (0, 1, 0)),
    ],
)
def test_missing_flow_parameters_offer_the_bandwidth(given, completed):
    (demand,) = simulate(*one_link(60, Demand("a", "b", 60, **given)), duration=1).demands
    assert (demand.arrival_rate, demand.holding_time, demand.bit_rate) == completed


def test_the_bandwidth_unit_changes_nothing():
    results = [
        simulate(*one_link(capacity, Demand("a", "b", bandwidth)))
        for capacity, bandwidth in [(0.77, 0.7), (7.7e11, 7e11), (7.7e-9, 7e-9)]
    ]
    assert len({(result.flows, result.accepted, result.borrowed) for result in results}) == 1
    assert results[0].borrowed > 0


@pytest.mark.parametrize("demands", [[], [Demand("a", "b", 0)]])
def test_no_traffic_gives_no_rates(demands):
    instance = Instance(NODES, [Link("a", "b", 0, fixed=True)], demands)
    result = simulate(instance, Plan.from_paths(instance, {}))
    assert (result.flows, result.acceptance_rate, result.borrowed_share) == (0, None, None)
    assert result.links[0].utilisation == 0


def test_progress_rises_to_the_end():
    reports = []
    simulate(*one_link(10), duration=4000, replications=2, progress=reports.append)
    fractions = [report.fraction for report in reports]
    assert fractions == sorted(fractions)
    assert fractions[0] < 0.3
    assert fractions[-1] == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"duration": 0}, "duration must be above 0"),
        ({"duration": float("inf")}, "finite"),
        ({"warmup": -1}, "warmup"),
        ({"load": -1}, "load"),
        ({"replications": 0}, "replications"),
        ({"replications": 10**6}, "fewer and longer"),
        ({"duration": 1e12}, "shorter duration"),
        ({"load": 1e7}, "flows at once"),
    ],
)
def test_bad_options_are_named(options, words):
    with pytest.raises(InputError, match=words):
        simulate(*one_link(10), **options)


def save(instance, plan):
    optopo.write(instance, "net.json")
    optopo.write(plan, "plan.json")
    return "simulate", "net.json", "plan.json"


def test_the_command_prints_what_the_function_returns(cli):
    flags = "--duration 50 --warmup 5 --load 1.2 --replications 3 --seed 7 --json"
    printed = json.loads(cli(*save(*one_link(12)), *flags.split()).out)
    result = simulate(*one_link(12), duration=50, warmup=5, load=1.2, replications=3, seed=7)
    assert printed["acceptance_rate"] == result.acceptance_rate
    assert printed["demands"][0]["borrowed"] == result.borrowed
    assert printed["links"][0]["utilisation"] == result.links[0].utilisation


def test_the_command_states_its_defaults_and_keeps_names_as_text(cli):
    demands = [Demand("a", "b", 1, id=f"[red]\x1b{number}") for number in range(7)]
    instance, plan = one_link(8, *demands)
    brief, full = cli(*save(instance, plan)), cli(*save(instance, plan), "--all")
    assert "7 of 7 demands lack flow parameters" in brief.err
    assert f"{simulate(instance, plan).acceptance_rate:.2%} ± " in brief.out
    assert (brief.out.count(r"[red]\x1b"), full.out.count(r"[red]\x1b")) == (5, 7)


def test_the_command_says_when_no_flow_arrived(cli):
    assert "No flow arrived" in cli(*save(*one_link(10)), "--load", 0).out


def test_the_command_checks_the_plan_first(cli):
    instance, plan = one_link(10)
    outcome = cli(*save(instance, replace(plan, links=())))
    assert (outcome.code, outcome.out) == (1, "")
    assert "plan.json is not a valid plan for net.json: unformed-link" in outcome.err
