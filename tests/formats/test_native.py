import csv
import io
import json
from dataclasses import replace

import pytest

import optopo
from optopo.formats.text.safe_csv import csv_text


def test_version_1_files_open_and_are_written_back_unchanged(samples, tmp_path):
    instance = optopo.read(samples / "instance-v1.json")
    plan = optopo.read_plan(samples / "plan-v1.json")
    assert optopo.check(instance, plan).ok
    for item, name in ((instance, "instance-v1.json"), (plan, "plan-v1.json")):
        optopo.write(item, tmp_path / name)
        assert (tmp_path / name).read_text("utf-8") == (samples / name).read_text("utf-8")


def test_optional_fields_have_defaults(save):
    flow = {"source": 1, "target": 2, "arrival_rate": 3, "holding_time": 0.1, "bit_rate": 1}
    document = {"format": "optopo-instance", "version": 1, "nodes": [{"id": 1}, {"id": 2}]}
    instance = optopo.read(save("mine.json", json.dumps(document | {"demands": [flow]})))
    assert (instance.name, instance.link_model, instance.links) == ("mine", "directed", ())
    assert (instance.demands[0].id, instance.demands[0].bandwidth) == ("d0", 0.3)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"target": "c"', '"target": "z"', "demand 'data': unknown node 'z'"),
        ('"spare"', '"main"', "links[1]: duplicate id 'main'"),
        ('"capacity": 10', '"capacity": 10, "capacity": 1', "line 13: duplicate key 'capacity'"),
        ('"capacity": 10', '"capacity": -10', "links[1] (spare): capacity must not be negative"),
        ('"capacity": 10', '"capacity": NaN', "links[1] (spare): capacity must be a finite"),
        ('"capacity": 10', '"capacity": 1e999', "capacity must be a finite"),
        ('"capacity": 10', '"capacity": "10"', "capacity must be a number"),
        ('"capacity": 10', '"capacity": true', "capacity must be a number"),
        ('"capacity": 10', '"capacity": null', "'capacity' is missing"),
        ('"capacity": 10', '"capacity": 1' + "0" * 5000, "too many digits"),
        ('"capacity": 10', '"capasity": 10', "unknown key 'capasity' (did you mean 'capacity'?)"),
        ('"demands"', '"demnds"', "did you mean 'demands'"),
        ('"nodes"', '"node"', "did you mean 'nodes'"),
        ('"format"', '"fromat"', "did you mean 'format'"),
        ('"version": 1', '"version": 5, "shiny": 1', "format version 5 is newer"),
        ('"interfaces": 2', '"interfaces": 0', "node 'Zürich': its fixed links need 1 interfaces"),
        ('"kept",', '"kept"', "line 5, column 2: not valid JSON"),
    ],
    ids=lambda value: value[:24],
)
def test_a_faulty_instance_gets_one_line_and_exit_2(cli, edited, old, new, message):
    path = edited("instance-v1.json", old, new)
    outcome = cli("convert", path)
    assert (outcome.code, outcome.out, outcome.err.count("\n")) == (2, "", 1)
    assert outcome.err.startswith(f"error: {path}: ")
    assert message in outcome.err


def test_a_plan_typed_by_hand_opens(samples, save):
    document = json.loads((samples / "plan-v1.json").read_bytes())
    for key in ("cut_short", "options", "optopo_version", "instance_hash"):
        del document[key]
    plan = optopo.read_plan(save("plan.json", json.dumps(document)))
    assert optopo.check(optopo.read(samples / "instance-v1.json"), plan).ok


@pytest.mark.parametrize(
    ("old", "new", "rule"),
    [
        ('"optimal"', '"splendid"', "status"),
        ('"throughput": 0.2', '"throughput": -1', "throughput"),
        ('["data"]', '["data", "data"]', "duplicate-demand"),
        ('["Zürich", "007"]', "[]", "endpoints"),
    ],
)
def test_a_wrong_plan_opens_so_that_the_checker_can_name_the_rule(samples, edited, old, new, rule):
    plan = optopo.read_plan(edited("plan-v1.json", old, new))
    verdict = optopo.check(optopo.read(samples / "instance-v1.json"), plan)
    assert rule in {violation.rule for violation in verdict.violations}


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"version": 1', '"version": 3', "newer"),
        ('"path"', '"paht"', "did you mean 'path'"),
        ('["data"]', '"data"', "blocked must be a list"),
        ("optopo-plan", "optopo-instance", "'optopo-plan' is needed"),
    ],
)
def test_a_malformed_plan_is_refused(edited, old, new, message):
    with pytest.raises(optopo.InputError, match=message):
        optopo.read_plan(edited("plan-v1.json", old, new))


def test_any_solver_option_can_be_saved(samples, tmp_path):
    options = {"limit": float("inf"), "model": tmp_path, "sizes": (1, 2)}
    plan = replace(optopo.read_plan(samples / "plan-v1.json"), options=options)
    optopo.write(plan, tmp_path / "plan.json")
    saved = optopo.read_plan(tmp_path / "plan.json").options
    assert saved == {"limit": "inf", "model": str(tmp_path), "sizes": [1, 2]}


def test_what_is_not_an_instance_is_named(refusal, samples, save):
    assert "this is a plan" in refusal(samples / "plan-v1.json")
    assert "did you mean 'tiny-01'" in refusal("tiny01")
    assert "such as tiny-01" in refusal("tiny")
    assert "folder" in refusal(samples)
    assert "empty" in refusal(save("empty.json", " \n"))
    assert "not a text file" in refusal(save("picture.png", b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\0\0"))
    assert "not a format that optopo reads" in refusal(save("letter.txt", "Dear all,\nhello."))


@pytest.mark.parametrize("text", ["=1+1", "+1", "-A1", "@SUM(A1)", " =1", "\t=1", "a;=1", "a\r=1"])
def test_no_text_becomes_a_formula(text):
    written = csv_text([text], [[text, -2.5, None]])
    for separator in ",;\t":
        rows = csv.reader(io.StringIO(written, newline=""), delimiter=separator)
        assert not any(
            cell.strip().startswith(tuple("=+-@")) for r in rows for cell in r if cell != "-2.5"
        )
    assert written.endswith(",-2.5,\n")
