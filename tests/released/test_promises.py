"""What a release offered still exists, and what it saved still opens."""

import json
import shutil
from pathlib import Path

import pytest
from released import surface

import optopo

pytestmark = pytest.mark.usefixtures("reused_workers")

HERE = Path(__file__).parent
RELEASES = sorted(path.stem for path in HERE.glob("*.txt"))


@pytest.mark.slow
def test_every_name_parameter_flag_key_and_hash_is_kept():
    now = surface.facts()
    for release in RELEASES:
        promised = (HERE / f"{release}.txt").read_text("utf-8").splitlines()
        assert len(promised) > 500
        assert [fact for fact in promised if fact not in now] == []


@pytest.mark.parametrize("release", RELEASES)
def test_an_instance_and_a_plan_open_whole(release, tmp_path):
    for name in ("instance.json", "plan.json"):
        shutil.copy(HERE / release / name, tmp_path)
    instance = optopo.read(tmp_path / "instance.json")
    plan = optopo.read_plan(tmp_path / "plan.json")
    assert plan.instance_hash == instance.hash
    assert optopo.check(instance, plan)
    for name, item in (("instance.json", instance), ("plan.json", plan)):
        optopo.write(item, tmp_path / f"new-{name}")
        assert (tmp_path / f"new-{name}").read_text() == (HERE / release / name).read_text()


@pytest.mark.parametrize("release", RELEASES)
def test_a_results_folder_opens_is_reported_and_takes_more_runs(release, cli):
    folder = Path(shutil.copytree(HERE / release / "results", "results"))
    saved, result = (
        json.loads((folder / "comparison.json").read_text()),
        optopo.read_comparison(folder),
    )
    instances = {instance.name: instance for instance in result.instances}
    for row, entry in zip(result.rows, saved["rows"], strict=True):
        assert (row.method, row.gap) == (entry["method"], entry["gap"])
        assert optopo.check(instances[row.instance], row.plan)
    assert cli("report", folder).code == 0
    assert cli("compare", folder / "instances", "-m", "route", "--out", folder).code == 0
