"""What a release offered still exists, and what it saved still opens."""

import json
import shutil
from pathlib import Path

import pytest
from released import surface

import optopo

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
def test_an_instance_and_its_plans_open_whole(release, cli):
    files = [Path(shutil.copy(file, ".")) for file in sorted((HERE / release).glob("*.json"))]
    assert len(files) >= 2
    for file in files:
        is_plan = "plan" in file.name
        optopo.write((optopo.read_plan if is_plan else optopo.read)(file), "again.json")
        assert Path("again.json").read_text() == file.read_text()
        Path("again.json").unlink()
        assert not is_plan or cli("check", file).code == 0
    assert optopo.read_plan("plan.json").instance_hash == optopo.read("instance.json").hash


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
    more = ("-m", "search", "--iterations", 0, "--reference-time", 0.01)
    assert cli("compare", folder / "instances", *more, "--out", folder).code == 0
