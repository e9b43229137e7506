import errno
import json
import os
import shutil
from dataclasses import replace
from pathlib import Path

import pytest
from harness.support import start, timeless, toy, wait_until

import optopo
from optopo import InputError
from optopo.harness.methods import versions
from optopo.harness.results_folder import read_comparison

pytestmark = pytest.mark.slow

SAMPLE = Path(__file__).parent / "results-v1"


def reused(instances, methods, **options):
    return [row.reused for row in optopo.compare(instances, methods, out="out", **options).rows]


def test_a_run_is_stored_with_its_circumstances_and_the_folder_serves_other_commands(cli):
    assert cli("compare", "tiny-01", "-m", toy("lucky"), "--seed", 3, "--out", "out").code == 0
    (run,) = (json.loads(path.read_text()) for path in Path("out/runs").iterdir())
    assert (run["version"], run["seed"], run["options"]["seed"]) == (1, 3, 3)
    assert run["versions"]["optopo"] == optopo.__version__
    assert run["machine"]["cores"] == os.cpu_count()
    assert run["plan"]["routes"]

    files = ("out/instances/tiny-01.json", "out/plans/tiny-01/harness.toys_lucky-seed3.json")
    assert cli("check", *files).code == 0
    assert "tiny-01" in Path("out/report.html").read_text()
    assert Path("out/comparison.csv").read_text().startswith("instance,method,seed")


def test_only_what_is_missing_is_run(calls):
    first = optopo.compare("tiny-01", toy("lucky"), out="out")
    assert read_comparison("out") == first
    assert read_comparison("out").rows[0].plan == first.rows[0].plan
    assert reused(["tiny-01", "tiny-02"], toy("lucky"), seeds=2, jobs=2) == [True] + [False] * 3
    assert len(calls()) == 4


def test_a_changed_instance_or_option_is_run_again():
    tiny = optopo.read("tiny-01")
    moved = replace(tiny, nodes=[replace(tiny.nodes[0], x=1, y=2), *tiny.nodes[1:]])
    assert reused(tiny, toy("with_k")) == [False]
    assert reused(tiny, toy("with_k"), k=4, backend="highs") == [True]
    assert reused(tiny, toy("with_k"), k=5) == [False]
    assert reused(tiny, toy("with_k"), time_limit=9) == [False]
    assert reused(moved, toy("with_k")) == [False]


def test_a_changed_module_or_helper_is_run_again(module):
    module("helper", "PATHS = {}")
    module("mine", "def solve(instance):\n import helper\n return helper.PATHS")
    assert reused("tiny-01", "mine:solve") + reused("tiny-01", "mine:solve") == [False, True]
    module("helper", "PATHS = dict()")
    assert reused("tiny-01", "mine:solve") == [False]
    module("mine", "def solve(instance):\n return {}")
    assert reused("tiny-01", "mine:solve") == [False]


def test_a_new_release_of_optopo_is_run_again(monkeypatch):
    assert reused("tiny-01", "heuristic") + reused("tiny-01", "heuristic") == [False, True]
    monkeypatch.setattr(versions, "__version__", "99")
    assert reused("tiny-01", "heuristic") == [False]


def test_the_built_in_version_follows_the_solver_sources(module, monkeypatch, tmp_path):
    module("copy_of_solvers.__init__", "")
    monkeypatch.syspath_prepend(tmp_path)
    spec = versions.find_spec("copy_of_solvers")
    monkeypatch.setattr(versions, "find_spec", lambda name: spec)
    before = versions.built_in_version()
    module("copy_of_solvers.kernel", "FASTER = True")
    assert versions.built_in_version() != before


def test_failed_and_damaged_runs_are_run_again():
    names = ["tiny-01", "tiny-02", "tiny-03", "tiny-04"]
    reused(names, toy("crashes_once"))
    failed, cut, forged, _ = sorted(Path("out/runs").iterdir())
    assert "crashed" in read_comparison("out").rows[0].error and "crashed" in failed.read_text()
    cut.write_text(cut.read_text()[:200])
    record = json.loads(forged.read_text())
    record["plan"]["throughput"] += 1
    forged.write_text(json.dumps(record))
    assert reused(names, toy("crashes_once")) == [False, False, False, True]


def test_resuming_after_kill_equals_an_uninterrupted_run(cli, calls, hold):
    arguments = ("tiny", "--methods", toy("held"), "--json")
    with start(*arguments, "--out", "out") as process:
        try:
            wait_until(lambda: len(calls()) == 3 and len(list(Path().glob("out/runs/t*"))) == 2)
        finally:
            process.kill()
    with pytest.raises(InputError, match="unfinished"):
        read_comparison("out")
    hold.unlink()
    draft = Path("out/runs/.draft-0123456789ab.json")
    draft.write_text('{"format": "opt')
    resumed = cli("compare", *arguments, "--out", "out")
    assert not draft.exists()
    assert "Reused 2 of 8" in resumed.err and len(calls()) == 3 + 6
    assert timeless(resumed.out) == timeless(cli("compare", *arguments).out)


@pytest.mark.parametrize("room", [3, 12])
def test_a_full_disk_loses_no_finished_run(cli, monkeypatch, room):
    writes = iter(range(room))

    def fsync(descriptor):
        if next(writes, None) is None:
            os.ftruncate(descriptor, 10)
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    arguments = ("compare", "tiny", "--methods", toy("direct"), "--json")
    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", fsync)
        full = cli(*arguments, "--out", "out")
    assert full.code == 2 and "No space left" in full.err and "resumes" in full.err
    resumed = cli(*arguments, "--out", "out")
    assert f"Reused {min(room - 1, 8)} of 8" in resumed.err
    assert timeless(resumed.out) == timeless(cli(*arguments).out)


def test_the_plans_are_those_of_the_last_table():
    reused("tiny-01", toy("direct"))
    reused("tiny-01", toy("nothing"))
    assert [path.name for path in Path("out/plans/tiny-01").iterdir()] == [
        "harness.toys_nothing.json"
    ]
    assert reused("tiny-01", toy("direct")) == [True]


def test_a_users_own_folder_is_not_overwritten():
    Path("out/instances").mkdir(parents=True)
    with pytest.raises(InputError, match="not a results folder"):
        reused("tiny-01", toy("direct"))
    assert [path.name for path in Path("out").iterdir()] == ["instances"]


def test_a_version_1_folder_opens():
    result = read_comparison(SAMPLE)
    assert [(row.throughput, row.status) for row in result.rows] == [
        (4, "optimal"),
        (None, "failed"),
    ]
    assert optopo.check(result.instances[0], result.rows[0].plan).ok
    shutil.copytree(SAMPLE, "out")
    assert optopo.compare(result.instances, toy("direct"), out="out").ok


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"version": 1', '"version": 2', "newer"),
        ('"throughput": 4.0', '"throughput": "4"', r"rows\[0\]: throughput must be a number"),
        ('"file": "plans', '"file": "../plans', "not inside"),
        ('"kind": "optimum"', '"kind": "best"', "not 'best'"),
    ],
)
def test_a_damaged_or_newer_table_is_refused(old, new, cause):
    index = shutil.copytree(SAMPLE, Path("out")) / "comparison.json"
    index.write_text(index.read_text().replace(old, new))
    with pytest.raises(InputError, match=rf"comparison\.json: .*{cause}"):
        read_comparison("out")


def test_a_newer_folder_is_not_resumed():
    Path("out").mkdir()
    Path("out/campaign.json").write_text('{"format": "optopo-campaign", "version": 2}')
    with pytest.raises(InputError, match="newer"):
        reused("tiny-01", toy("direct"))


@pytest.mark.parametrize("units", [{"unit": "Gbit/s"}, {"length_unit": "m"}])
def test_a_run_is_not_reused_after_a_unit_has_changed(units, tmp_path):
    instance = optopo.read("tiny-01")
    optopo.compare(instance, "heuristic", out=tmp_path)
    (row,) = optopo.compare(replace(instance, **units), "heuristic", out=tmp_path).rows
    assert not row.reused
    assert {key: getattr(row.plan, key) for key in units} == units
