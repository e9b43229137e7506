import json
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import patch

import pytest
from harness.support import toy
from reference import REFERENCE

import optopo
from optopo import Demand, Plan
from optopo.formats.saved import bundled
from optopo.formats.suites import read_all
from optopo.harness import best_known, campaign, regenerate
from optopo.harness.best_known import FOLDER, BestKnown
from optopo.harness.cases import Case
from optopo.harness.methods.loading import PackedMethod
from optopo.harness.settings import Settings
from optopo.harness.tasks import Outcome
from optopo.methods.registry import Method

pytestmark = pytest.mark.slow


@pytest.fixture
def store(tmp_path, monkeypatch):
    """Put a plan that carries nothing, with any bound, into a store of the test's own."""
    monkeypatch.setattr(best_known, "FOLDER", tmp_path / "known")

    def put(name, bound):
        plan = replace(Plan.from_paths(optopo.read(name), {}), upper_bound=bound)
        optopo.write(plan, tmp_path / "known" / f"{name}.json")

    return put


def reference(result):
    (only,) = result.references
    return only.value, only.kind, only.source


def test_a_stored_proof_follows_the_hash_and_not_the_name():
    tiny = optopo.read("tiny-07")
    edited = replace(tiny, demands=[Demand(tiny.links[0].source, tiny.links[0].target, 7)])
    result = optopo.compare([replace(tiny, name="copy"), edited], toy("direct"))
    assert [(r.value, r.source) for r in result.references] == [(272.56, "stored"), (7, "offered")]
    assert result.rows[1].status == "optimal"


def test_a_small_instance_is_proven_once_and_a_boast_is_ignored():
    first = optopo.compare("tiny-02", toy("boasts"), recompute=True, out="results")
    assert reference(first) == (234.13, "optimum", "exact")
    assert (first.rows[0].status, first.rows[0].plan.upper_bound) == ("feasible", None)

    (proof,) = Path("results/runs").glob("*.exact.*")
    written = proof.stat().st_mtime_ns
    assert optopo.compare("tiny-02", toy("boasts"), recompute=True, out="results") == first
    assert proof.stat().st_mtime_ns == written


def test_a_larger_instance_is_searched_for_a_time_of_its_own():
    options = {"recompute": True, "time_limit": 0.01, "iterations": 1, "reference_time": 0.5}
    result = optopo.compare("paper-10", toy("boasts"), out="results", **options)
    value, kind, source = reference(result)
    assert (kind, source) == ("upper_bound", "search")
    assert REFERENCE["paper-10"]["best_known"] <= value < optopo.read("paper-10").offered
    (row,) = result.rows
    assert row.throughput < result.references[0].best == row.best < value
    assert result.summary[0].gap_range == (row.gap_at_least, row.gap)
    assert optopo.read_comparison("results") == result

    (run,) = Path("results/runs").glob("*.search.*")
    given = json.loads(run.read_text())["options"]
    assert given["time_limit"] == 0.5 and "iterations" not in given


def test_a_gap_limit_weakens_no_reference():
    """The runner is a stand-in that records its tasks, and each of them finds only a bound."""
    tasks = []

    def outcomes(given, stage):
        tasks.extend(given)
        return [Outcome(Plan.from_paths(task.instance, {}), 2000) for task in given]

    def search(instance, time_limit=None, max_gap=None):
        raise AssertionError("nothing is run")

    settings = Settings({"time_limit": 99, "max_gap": 0.5}, 1, None, True, 1, None, None)
    loaded = (PackedMethod("search", "search", "1", trusted=True), Method("search", search))
    runs = list(campaign.runs_of([Case(optopo.read("paper-10"))], [loaded], settings))
    runner = SimpleNamespace(outcomes=outcomes, stored_like=lambda task: ())
    with patch.object(campaign, "load_method", return_value=loaded):
        campaign.run_campaign(runs, runner, settings)
    assert [task.options for task in tasks] == [
        {"time_limit": 99, "max_gap": 0.5},
        {"time_limit": 10},
    ]


def test_a_search_that_had_as_long_is_not_repeated():
    optopo.compare("paper-10", "search", time_limit=0.3, seed=1, reference_time=0.2, out="results")
    assert len(list(Path("results/runs").iterdir())) == 1


def test_any_checked_plan_that_meets_a_bound_is_a_proof(store):
    best = BestKnown(FOLDER).find(optopo.read("tiny-01"))
    store("tiny-01", best.throughput)
    assert reference(optopo.compare("tiny-01", toy("direct"))) == (256.91, "upper_bound", "stored")
    assert reference(optopo.compare("tiny-01", lambda _: best)) == (256.91, "optimum", "stored")


@pytest.mark.drops_a_bound
def test_a_plan_above_the_reference_is_loud(cli, store):
    store("tiny-01", 1.0)
    outcome = cli("compare", "tiny-01", "-m", toy("direct"), "--json")
    assert outcome.code == 1 and "above the bound 1.0" in outcome.err
    document = json.loads(outcome.out)
    assert document["warnings"] and document["rows"][0]["reference"] == 256.91


@pytest.mark.parametrize("suite", bundled.SUITES)
def test_every_bundled_instance_has_a_checked_best_known_plan(suite):
    if suite.startswith("sndlib"):
        pytest.importorskip("topohub")
    store = BestKnown()
    for instance in read_all(suite):
        plan = store.find(instance)
        assert plan is not None, f"run python -m optopo.harness.regenerate {instance.name}"
        assert optopo.check(instance, plan).ok and plan.certificate is not None
        assert (plan.status == "optimal") == (plan.upper_bound == plan.throughput)
        assert plan.status == "optimal" or suite not in ("tiny", "duplex")


def run_regenerate(*arguments):
    with pytest.raises(SystemExit) as stop:
        regenerate.main([*arguments, "--folder", "known"])
    assert stop.value.code == 0


def test_regenerating_keeps_a_plan_that_it_cannot_beat_and_proves_it():
    best = BestKnown().find(optopo.read("tiny-02"))
    earlier = replace(best, method="earlier", status="feasible", upper_bound=280.0)
    earlier = replace(earlier, certificate=None)
    optopo.write(earlier, "known/tiny-02.json")
    run_regenerate("tiny-02", "--time-limit", "5")
    plan = optopo.read_plan("known/tiny-02.json")
    assert (plan.method, plan.upper_bound, plan.status) == ("earlier", 234.13, "optimal")
    assert plan.certificate is not None


def test_regenerating_improves_a_plan_and_never_loosens_its_bound(store):
    store("paper-05", 2013.74)
    run_regenerate("paper-05", "--time-limit", "0.01")
    plan = optopo.read_plan("known/paper-05.json")
    assert 1540 <= plan.throughput < plan.upper_bound <= 2013.74
