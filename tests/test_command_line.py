"""What all commands share: their help, their spellings, and warnings of ignored options."""

import re
import shlex
from functools import partial

import pytest
import typer

import optopo
from optopo.cli import app

COMMANDS = typer.main.get_command(app).commands


@pytest.mark.parametrize("name", COMMANDS)
def test_help_is_tidy_and_its_examples_parse(name, cli, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    text = cli(name, "--help").out
    assert max(map(len, text.splitlines())) <= 80
    assert not re.search(r"<\w+>|\bNone\b", text)
    assert ("--encoding" in text) == (name in ("convert", "sightline"))
    if name in ("check", "stress", "advise", "simulate", "report"):
        assert f"optopo {name} [OPTIONS] [INSTANCE] PLAN" in text
    examples = text.partition("Examples:\n")[2].strip().splitlines()
    assert examples
    for program, command, *arguments in map(shlex.split, examples):
        assert (program, command) == ("optopo", name)
        COMMANDS[name].make_context(name, arguments)


@pytest.mark.parametrize("same", [{"-o", "--out", "--output"}, {"-m", "--method", "--methods"}])
def test_an_option_has_the_same_spellings_everywhere(same):
    options = [set(p.opts) for command in COMMANDS.values() for p in command.params]
    assert all(names == same for names in options if names & same)


def test_an_ignored_option_is_named_as_it_was_given(cli, caplog):
    assert cli("solve", "tiny-01", "-m", "heuristic", "--seed", 7, "--time-limit", 1).code == 0
    optopo.solve(optopo.read("tiny-01"), "route", k=2, max_gap=0.1, cost_time=0)
    assert caplog.messages == [
        "warning: method 'heuristic' ignores --time-limit",
        "warning: method 'heuristic' ignores --seed",
        "warning: method 'route' ignores max_gap",
    ]


@pytest.mark.parametrize(
    ("methods", "options", "unused"),
    [
        (["heuristic", "route"], {"k": 2, "time_limit": 1}, []),
        (["heuristic", "index"], {"k": 2, "seeds": 3, "give_up": 1}, ["k", "give_up", "seeds"]),
        ([partial(optopo.solve, method="route", k=1)], {"k": 2, "seed": 1}, ["k", "seed"]),
        (["route"], {"backend": "cbc", "recompute": True}, []),
    ],
)
def test_a_comparison_warns_only_if_no_method_uses_it(
    methods, options, unused, caplog, monkeypatch
):
    monkeypatch.setattr("optopo.comparing.run_campaign", lambda *_: None)
    optopo.compare("tiny-01", methods, **options)
    assert caplog.messages == [f"warning: none of the methods uses {name}" for name in unused]


def test_list_gives_a_line_to_each_suite_without_trailing_spaces(cli, monkeypatch):
    monkeypatch.setattr("optopo.formats.saved.bundled.SUITES", ("tiny", "duplex"))
    lines = cli("list").out.splitlines()
    assert lines[2].split() == ["tiny", "tiny-01", "directed", "8", "8", "12"]
    assert lines == [line.rstrip() for line in lines]
