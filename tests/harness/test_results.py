import csv
import io
import re

import pytest
from rich.console import Console

from optopo import InputError
from optopo.formats.text.safe_csv import sheet_text
from optopo.harness import Comparison, Gaps, Reference, Row
from optopo.harness.export import runs_sheet
from optopo.harness.screen import render
from optopo.support.console import renderable
from optopo.support.stats import mean_interval

KINDS = {"a": "optimum", "b": "optimum", "c": "upper_bound"}


def row(instance, method, throughput, **more):
    failed = throughput is None
    return Row(
        instance=instance,
        method=method,
        throughput=throughput,
        offered=200,
        seconds=None if failed else 0.5,
        reference=100,
        best=100 if KINDS.get(instance, "optimum") == "optimum" else 80,
        reference_kind=KINDS.get(instance, "optimum"),
        error="it broke" if failed else None,
        **more,
    )


def comparison(*rows):
    kinds = {row.instance: row.reference_kind for row in rows}
    references = [
        Reference(instance=n, value=100, kind=k, source="exact", best=80) for n, k in kinds.items()
    ]
    return Comparison(rows=rows, references=tuple(references))


MIXED = comparison(
    *(row("a", "old", 80), row("a", "new", 100)),
    *(row("b", "old", 90), row("b", "new", None)),
    *(row("c", "old", 50), row("c", "new", 60, cut_short=True)),
)


def test_interval_matches_the_t_table():
    estimate = mean_interval([2, 4, 4, 4, 5, 5, 7, 9])
    assert estimate.mean == 5
    assert estimate.half_width == pytest.approx(2.3646 * (32 / 7 / 8) ** 0.5, rel=1e-4)
    assert mean_interval([3]).half_width is None
    with pytest.raises(InputError):
        mean_interval([])


def test_summary_keeps_proven_and_bounded_gaps_apart():
    old, new = MIXED.summary
    assert old.proven == Gaps(runs=2, mean=pytest.approx(0.15), worst=0.2)
    assert old.bounded == Gaps(runs=1, mean=0.5, worst=0.5)
    assert (new.runs, new.failed, new.optimal, new.proven.runs) == (3, 1, 1, 1)
    assert not MIXED.ok


def test_differences_pair_by_instance_and_skip_failures():
    (difference,) = MIXED.differences
    assert (difference.method, difference.baseline) == ("new", "old")
    assert (difference.wins, difference.ties, difference.losses) == (2, 0, 0)
    assert difference.share.mean == pytest.approx(0.075)
    assert difference.share.half_width == pytest.approx(12.706 * 0.025, rel=1e-4)


def test_seeds_are_not_counted_as_more_instances():
    fixed = [row(name, "old", 50) for name in "ab"]
    seeded = [row(name, "new", 50 + 10 * seed, seed=seed) for name in "ab" for seed in range(3)]
    (difference,) = comparison(*fixed, *seeded).differences
    assert (difference.share.count, difference.share.mean) == (2, pytest.approx(0.05))

    (alone,) = comparison(fixed[0], *seeded[:3]).differences
    assert (alone.share.count, alone.wins, alone.ties) == (3, 2, 1)


def test_the_mean_range_covers_every_instance():
    old, new = MIXED.summary
    assert old.gap_range == pytest.approx(((0.2 + 0.1 + 30 / 80) / 3, (0.2 + 0.1 + 0.5) / 3))
    assert new.gap_range == pytest.approx((20 / 80 / 2, 0.4 / 2))
    assert (old.cut_short, new.cut_short) == (0, 1)


def test_the_summary_comes_last_below_a_line_for_each_instance():
    lines = [re.split("  +", line) for line in str(MIXED).splitlines()]
    assert lines[3:6] == [
        ["a", "100", "20.0%", "0.0%"],
        ["b", "100", "10.0%", "failed"],
        ["c", "80 to 100", "37.5 to 50.0%", "25.0 to 40.0%*"],
    ]
    assert ["new failed on b: it broke"] in lines
    assert lines[-5] == ["Summary (means over 3 instances, 2 with a proven optimum)"]
    assert lines[-4][-2:] == ["Cut short", "Failed"]
    assert lines[-2][:3] == ["old", "22.5 to 26.7%", "37.5 to 50.0%"]
    assert (lines[-1][1], *lines[-1][-2:]) == ("12.5 to 20.0%*", "1 of 3", "1 of 3")


def test_details_list_every_run():
    (_, runs, *_) = render(MIXED, details=True)
    assert [line[1:3] for line in runs.rows[-4:]] == [
        *(["upper bound", "100"], ["best plan", "80"], ["old", "50"], ["new", "60"])
    ]


def test_the_table_has_an_ascii_form():
    console = Console(file=io.TextIOWrapper(io.BytesIO(), "ascii"), width=80)
    with console.capture() as captured:
        console.print(*map(renderable, render(MIXED, unicode=False)))
    assert captured.get().isascii() and "37.5 to 50.0%" in captured.get()


def test_many_methods_with_long_names_still_fit():
    methods = [f"my_solvers:variant{number}" for number in range(7)]
    text = str(comparison(*(row(name, method, 80) for name in "ab" for method in methods)))
    assert max(map(len, text.splitlines())) <= 80
    assert text.count("+0.0 ±0.0") == 21


def test_names_stay_text():
    odd = comparison(row("=1+1", "[bold]x\x1b[2J", 80))
    assert "[bold]x\\x1b[2J" in str(odd)
    (line,) = csv.DictReader(io.StringIO(sheet_text(runs_sheet(odd))))
    assert (line["instance"], line["gap"]) == ("'=1+1", "0.2")
