"""Every command and snippet of the manual runs as written, page by page, from a checkout."""

import contextlib
import os
import re
import shlex
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import optopo

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(ROOT.glob("docs/*.md"))]
BLOCK = re.compile(r'^```(\w+)(?: title="(.+?)")?\n(.*?)^```', re.DOTALL | re.MULTILINE)
# These make environments, so .ci/run runs them instead.
INSTALLING = ("make ", "pip install ")
# A smaller sample or a shorter run shows as well that a command works.
SMALLER = [
    (r"(--networks |networks=)\d+", r"\g<1>1"),
    (r"(--seeds |seeds=)\d+", r"\g<1>2"),
    (r"(optopo advise \S+) (?!--time-limit)", r"\1 --time-limit 1 "),
    (r"(--time-limit|--reference-time) [\d.]+", r"\1 0.2"),
    (r"(--iterations) \d+", r"\1 2000"),
    (r"solve sixteen-\d+", "solve tiny-02"),
    (r"compare tiny( duplex)? ", "compare tiny-01 tiny-02 "),
    (r'compare\("tiny"', 'compare(["tiny-01", "tiny-02"]'),
    (r"(compare instances/example) ", r"\1 --reference-time 0.2 --time-limit 0.2 "),
    (r"(--vary (?!nodes)\w+=[^\s,]+,[^\s,]+),\S+", r"\1"),
]


def run_commands(script, cli):
    """In this process if they need no shell, which saves a second each."""
    whole = script.replace("\\\n", "").splitlines()
    lines = [line for line in whole if not line.startswith(INSTALLING)]
    commands = [shlex.split(line, comments=True) for line in lines]
    if all(words[0] == "optopo" for words in commands):
        for words in commands:
            redirected = words[-2] == ">"
            outcome = cli(*words[1 : -2 if redirected else None])
            assert outcome.code == 0, (words, outcome.err)
            if redirected:
                Path(words[-1]).write_text(outcome.out, "utf-8")
        return
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    shell = subprocess.Popen(
        ["bash", "-ec", "\n".join(lines)], env=os.environ | {"PATH": path}, start_new_session=True
    )
    try:
        assert shell.wait(timeout=300) == 0
    finally:
        # Asked politely, a Dask worker can wait for ever to take leave of its dead scheduler.
        with contextlib.suppress(ProcessLookupError):
            os.killpg(shell.pid, signal.SIGKILL)


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="the commands are for a POSIX shell")
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_block_runs(page, cli, monkeypatch):
    """A block with a title is a file for the reader to save."""
    monkeypatch.setenv("MPLBACKEND", "agg")
    Path("instances").symlink_to(ROOT / "instances")
    blocks = BLOCK.findall(manual := page.read_text("utf-8"))
    assert 2 * len(blocks) == manual.count("```"), "a block has no language"
    program = {}
    for language, title, text in blocks:
        for pattern, smaller in SMALLER:
            text = re.sub(pattern, smaller, text)
        if title:
            Path(title).write_text(text, "utf-8")
        elif language == "python":
            exec(text, program)
        elif language == "sh":
            run_commands(text, cli)
        else:
            assert language == "text", f"a {language} block needs a title, and a command to use it"


@pytest.mark.slow
def test_the_readme_shows_what_the_demo_prints(cli):
    demo = re.search(r"bin/optopo (.*)", (ROOT / "Makefile").read_text())[1]
    readme = BLOCK.findall((ROOT / "README.md").read_text("utf-8"))
    shown = next(text for _, _, text in readme if text.startswith("Summary"))

    def timeless(text):
        return [re.sub(r"[\d.]+ m?s$", "", line.strip()).split() for line in text.splitlines()]

    printed = timeless(cli(*demo.split()).out)
    assert [line for line in timeless(shown) if line not in printed and "─" not in line[0]] == []


@pytest.mark.slow
def test_the_readme_has_the_gaps_that_compare_prints(cli):
    lines = re.findall(
        r"^\| `([\w-]+)` \| [\d, to]+ \|(.*%.*)\|$", PAGES[0].read_text("utf-8"), re.M
    )
    assert len(lines) >= 7
    for suite, cells in lines:
        gaps = [cell.strip() for cell in cells.split("|") if cell.strip()]
        gaps = gaps[:2] if suite == "sndlib-all" else gaps  # its other two take a minute
        methods = ["heuristic", "route", "index", "integrated"][: len(gaps)]
        printed = cli("compare", suite, "-m", ",".join(methods)).out.splitlines()[-len(gaps) :]
        assert [re.split(r"  +", line)[1] for line in printed] == gaps


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]*))?\)", page.read_text("utf-8")):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8").lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings]


def test_every_public_name_exists_and_is_documented():
    manual = (ROOT / "docs/python.md").read_text("utf-8")
    for name in set(optopo.__all__) - {"__version__"}:
        assert getattr(optopo, name).__doc__
        assert f"`{name}`" in manual
