"""Profits that are money, from the table to all that shows them."""

import json
from dataclasses import replace

import pytest

import optopo

SITES = """name,lat,lon,gateway,download,{}
Exchange,50,10,yes,,
Clinic,50,10.01,,100,"{}"
Hotel,50,10.02,,400,"{}"
Farm,51,10,,10,"{}"
"""
OPTIONS = {"range": 1, "capacity": 1000, "duplex": True}


@pytest.fixture
def read(tmp_path):
    def read(heading="monthly fee", cells=("$1,200", "$135.50", "$2,000"), **options):
        (path := tmp_path / "sites.csv").write_text(SITES.format(heading, *cells), encoding="utf-8")
        return optopo.read(path, **OPTIONS | options)

    return read


@pytest.mark.parametrize(
    ("heading", "cells", "shown"),
    [
        ("profit", ("1200", "135.5", "2000"), "1335.5 of 3335.5"),
        ("revenue", ("1200", "135.5", "2000"), "1,335.5 of 3,335.5"),
        ("profit (EUR)", ("1200", "135.5", "2000"), "1,335.50 EUR of 3,335.50 EUR"),
        ("profit", ("$1,200/mo", "$135.50 / month", "free"), "$1,335.50 of $1,335.50"),
        ("monthly fee", ("50 € per month", "0", "9 € a month"), "€50 of €59"),
        ("revenue", ("₹1,20,000", "₹1,500", "₹1,00,00,000.50"), "₹121,500 of ₹10,121,500.50"),
    ],
)
def test_the_summary_shows_money_as_money(read, tmp_path, heading, cells, shown):
    plan = optopo.solve(read(heading, cells), "heuristic")
    optopo.write(plan, path := tmp_path / "plan.json")
    assert f"profit      {shown} (" in str(optopo.read_plan(path))


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        (("$5/mo", "$60/yr", "$5/mo"), "line 4: .* one period"),
        (("$5/mo", "$60", "$5/mo"), "line 4: .* one period"),
        (("₹1,20,00", "₹5", "₹5"), "must be a number"),
        (("₹120,20,000", "₹5", "₹5"), "must be a number"),
    ],
)
def test_doubtful_profits_are_refused(read, cells, cause):
    with pytest.raises(optopo.InputError, match=cause):
        read("profit", cells)


def test_the_key_is_saved_but_not_hashed(read, tmp_path):
    instance = read(duplex=False)
    assert instance.hash == read("profit", (1200, 135.5, 2000), duplex=False).hash
    optopo.write(instance, path := tmp_path / "town.json")
    saved = json.loads(path.read_text())
    assert (saved["version"], saved["currency"], saved["profits_are_money"]) == (4, "$", True)
    assert optopo.read(path) == instance and optopo.read(path, duplex=True).profits_are_money
    (demands := tmp_path / "demands.csv").write_text("from,to,bandwidth,profit\nClinic,Hotel,1,3")
    for other in (read(profit=1), optopo.read(path, profit=1), optopo.read(path, demands=demands)):
        assert (other.profits_are_money, other.currency) == (False, None)
    with pytest.raises(optopo.InputError, match="profits_are_money must be true or false"):
        replace(instance, profits_are_money="yes")


def test_default_costs_are_no_money(read):
    instance = read()
    assert "cost        4," in str(optopo.solve(instance, "heuristic"))
    priced = replace(instance, links=[replace(link, cost=900) for link in instance.links])
    assert "cost        $1,800," in str(optopo.solve(priced, "heuristic"))


def test_people_read_money_and_programs_numbers(read, tmp_path, cli):
    plan = optopo.solve(read(), "heuristic")
    plan = replace(plan, upper_bound=1400)
    optopo.write(read(), town := tmp_path / "town.json")
    optopo.write(plan, saved := tmp_path / "plan.json")
    assert "no plan's profit exceeds $1,400" in str(plan)
    checked = cli("check", town, saved).out
    assert "$1,335.50 of $3,335.50" in checked and "exceeds $1,335.50" in checked
    assert "$1,335.50 of $1,335.50" in cli("stress", town, saved).out
    assert "a profit of $1,335.50 of $3,335.50" in cli("advise", town, saved).out
    for suffix in ("html", "md", "kml", "geojson", "graphml"):
        optopo.write_report(plan, path := tmp_path / f"report.{suffix}", instance=read())
        text = path.read_text(encoding="utf-8")
        if suffix in ("geojson", "graphml"):
            assert "3335.5" in text and "3,335" not in text
        else:
            assert "3,335.50" in text and "3335.5" not in text
