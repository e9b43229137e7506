"""What `check` and the page say of a plan's claims, and what ``--prove`` makes of them."""

import json
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import pytest
from random_instances import network

import optopo
from optopo.harness.best_known import BestKnown
from optopo.support.progress import ignore_progress
from optopo_solvers.provers import second_proof

# Split flows would fill both links, but each takes only one of these demands whole.
PACKING = network("a-b a-b", [("a", "b", 6), ("a", "b", 6), ("a", "b", 7)])


def claiming(instance, paths, **claims):
    plan = optopo.Plan.from_paths(instance, paths)
    plan = replace(plan, **{"status": "optimal", "upper_bound": plan.throughput} | claims)
    optopo.write(instance, "instance.json")
    optopo.write(plan, "plan.json")
    return plan


def test_a_plan_that_only_says_optimal_is_not_called_proven(cli):
    claiming(PACKING, {"d0": ["l0"]}, proved_by="me\x1b[2J", cost=1, cost_bound=1)
    said = cli("check", "plan.json")
    assert said.code == 0
    assert "  verified: no plan exceeds 19 (the offered traffic)\n" in said.out
    assert "not verified: that no plan exceeds 6 and this one is optimal" in said.out
    assert "bounds on cost have no certificate" in said.out and "\x1b" not in said.out
    answer = json.loads(cli("check", "plan.json", "--json").out)
    assert (answer["verified_bound"], *answer["unverified"]) == (19, "upper_bound", "cost_bound")
    for name in ("plan.html", "plan.md"):
        cli("report", "plan.json", "-o", name)
        page = Path(name).read_text()
        assert "no plan exceeds 19" in page and "claimed, not verified" in page
        assert "proven optimal" not in page and "proven least" not in page


def test_a_verified_optimum_leaves_nothing_to_prove(cli):
    claiming(
        network("a-b", [("a", "b", 10)] * 2), {"d0": ["l0"]}, certificate={"links": {"l0": [1, 0]}}
    )
    said = cli("check", "plan.json", "--prove", 5).out
    assert "exceeds 10 (by its certificate, in exact arithmetic), so this one carries" in said
    assert "nothing to prove" in said and "not verified" not in said


def test_a_false_claim_is_refuted_with_a_better_plan(cli):
    claiming(PACKING, {"d0": ["l0"], "d1": ["l1"]})
    said = cli("check", "plan.json", "--prove", 5, "-o", "better.json")
    assert said.code == 1
    assert "bound: the plan says that none exceeds 12, but one carries 13" in said.out
    assert "valid, carries 13" in cli("check", "better.json").out


@pytest.mark.slow
def test_a_true_claim_is_confirmed(cli):
    claiming(PACKING, {"d0": ["l0"]}, status="feasible", upper_bound=13)
    answer = json.loads(cli("check", "plan.json", "--prove", 30, "--json").out)
    assert (answer["ok"], answer["verified_bound"], answer["unverified"]) == (True, 13, {})
    assert answer["proof"] == {"outcome": "confirmed", "by": "highs"}


@pytest.mark.slow
def test_the_model_refutes_what_the_search_misses(monkeypatch):
    monkeypatch.setattr(second_proof, "solve", lambda _, start, **options: start)
    plan = optopo.Plan.from_paths(PACKING, {"d0": ["l0"], "d1": ["l1"]})
    outcome, by, better = second_proof.try_claim(PACKING, plan, Fraction(12), 30, ignore_progress)
    assert (outcome, by, better.throughput) == ("refuted", "highs", 13)


@pytest.mark.slow
def test_a_better_plan_within_the_claim_does_not_end_the_proof(monkeypatch):
    monkeypatch.setattr(second_proof, "solve", lambda _, start, **options: start)
    sizes = (6_000_000, 6_000_001, 7_000_003)
    instance = network("a-b a-b", [("a", "b", size) for size in sizes], capacity=10**7)
    plan, claim = optopo.Plan.from_paths(instance, {"d0": ["l0"]}), Fraction(13_000_004)
    attempt = second_proof.try_claim(instance, plan, claim, 30, ignore_progress)
    assert attempt.outcome == "confirmed"


def test_a_claim_that_needs_more_time_stays_open(cli):
    said = cli("check", BestKnown().folder / "sixteen-01.json", "--prove", 0.05)
    assert said.code == 0
    assert "not verified" in said.out and "not decided: time ran out" in said.out


@pytest.mark.parametrize("flags", [("--prove", 0), ("--prove", "nan"), ("-o", "better.json")])
def test_bad_options_are_refused(flags, cli):
    outcome = cli("check", BestKnown().folder / "tiny-01.json", *flags)
    assert outcome.code == 2 and "--prove" in outcome.err


@pytest.mark.parametrize(
    ("rule", "key"),
    [
        ("cost", "cost"),
        ("length", "total_length"),
        ("length", "longest_link"),
        ("length", "longest_route"),
    ],
)
def test_default_costs_and_lengths_are_verified(rule, key):
    instance = optopo.read("tiny-01")
    instance = replace(instance, links=[replace(instance.links[0], cost=3), *instance.links[1:]])
    plan = optopo.solve(instance, "heuristic")
    wrong = replace(plan, **{key: getattr(plan, key) * 0.9999})
    assert [violation.rule for violation in optopo.check(instance, wrong).violations] == [rule]
    assert optopo.check(instance, optopo.solve(instance, lambda _: wrong))
