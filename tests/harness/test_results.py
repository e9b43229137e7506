import csv
import io

import pytest
from rich.console import Console

from optopo import InputError
from optopo.harness import Comparison, Gaps, Reference, Row
from optopo.harness.export import csv_table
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
        reference_kind=KINDS.get(instance, "optimum"),
        error="it broke" if failed else None,
        **more,
    )


def comparison(*rows):
    kinds = {row.instance: row.reference_kind for row in rows}
    references = [
        Reference(instance=n, value=100, kind=k, source="exact") for n, k in kinds.items()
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


def test_the_table_never_shows_the_two_kinds_alike():
    proven, rest = str(MIXED).split("Gap to an upper bound")
    bounded, proven_summary, bounded_summary = rest.split("Summary")
    assert "20.00%" in proven and "optimal" in proven and "15.00%" in proven_summary
    assert "≤" not in proven + proven_summary
    assert "≤ 50.00%" in bounded and "≤ 50.00%" in bounded_summary
    assert "optimal" not in (bounded + bounded_summary).lower()
    assert "new failed on b: it broke" in bounded_summary
    assert "*500 ms" in bounded and "Cut short" in bounded_summary


def test_the_table_has_an_ascii_form():
    console = Console(file=io.TextIOWrapper(io.BytesIO(), "ascii"), width=80)
    with console.capture() as captured:
        console.print(*map(renderable, render(MIXED, unicode=False)))
    assert captured.get().isascii() and "<= 50.00%" in captured.get()


def test_many_methods_with_long_names_still_fit():
    methods = [f"my_solvers:variant{number}" for number in range(7)]
    text = str(comparison(*(row(name, method, 80) for name in "ab" for method in methods)))
    assert max(map(len, text.splitlines())) <= 80
    assert text.count("+0.0 ±0.0") == 21


def test_names_stay_text():
    odd = comparison(row("=1+1", "[bold]x\x1b[2J", 80))
    assert "[bold]x\\x1b[2J" in str(odd)
    (line,) = csv.DictReader(io.StringIO(csv_table(odd)))
    assert (line["instance"], line["gap"]) == ("'=1+1", "0.2")
