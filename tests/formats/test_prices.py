"""Planning in money: a price list, the cost of a site, and sums as people type them."""

import json
import re
from dataclasses import replace
from pathlib import Path

import pytest

import optopo
from optopo import InputError

SITES = """name,x (m),y (m),gateway,download (Mbps),install cost,monthly fee
hub,0,0,yes,,free,
near,300,0,,100,"$1,500",$40
far,1000,0,,2000,250.50,$900
"""
PRICES = """model,range (km),capacity (Gbps),price
Short,0.35,1,"$2,400"
Mid,0.5,2.5,"$6,000"
Mid,0.8,1,"$6,000"
Poor,0.3,1,"$3,000"
Long,1.0,10,"$18,000"
"""


@pytest.fixture
def read(cli):
    def read(sites=SITES, prices=PRICES, **tables):
        for name, text in {"sites": sites, "equipment": prices, **tables}.items():
            Path(f"{name}.csv").write_text(text, "utf-8")
        files = {name: f"{name}.csv" for name in ("equipment", *tables)}
        return optopo.read("sites.csv", duplex=True, **files)

    return read


def tiers(instance):
    return [(k.source, k.target, k.equipment, k.capacity, k.cost) for k in instance.links]


def test_a_pair_gets_each_model_that_no_cheaper_one_matches(read):
    instance = read()
    assert tiers(instance)[:-1] == [
        ("hub", "near", "Short", 1, 2400),
        ("hub", "near", "Mid", 2.5, 6000),
        ("hub", "near", "Long", 10, 18000),
        ("hub", "far", "Long", 10, 18000),
        ("near", "far", "Mid", 1, 6000),
        ("near", "far", "Long", 10, 18000),
    ]
    assert [node.cost for node in instance.nodes] == [0, 1500, 250.5, None]
    assert [(d.bandwidth, d.profit) for d in instance.demands] == [(0.1, 40), (2, 900)]
    assert instance.currency == "$"


def test_listed_pairs_are_priced_and_an_installed_link_has_its_models_capacity(read):
    instance = read(
        links="from,to\nhub,near\nnear,far\n", installed="from,to,equipment\nhub,near,Mid\n"
    )
    assert [tier[2:4] for tier in tiers(instance)[:-1]] == [("Mid", 2.5), ("Mid", 1), ("Long", 10)]
    assert optopo.solve(instance, iterations=2000).cost == 18000 + 250.5


def test_the_summary_the_page_and_the_install_list_say_what_to_buy(read, cli):
    read()
    options = ("--equipment", "equipment.csv", "--duplex", "--iterations", 2000)
    done = cli("solve", "sites.csv", *options, "-o", "plan.json")
    assert "'install cost' as the cost" in done.err and "'monthly fee' as the profit" in done.err
    assert "cost        $22,150.50" in done.out
    assert "materials   Long: 1 for $18,000\n" in done.out and "sites: 2 for $1,750.50" in done.out
    assert str(optopo.read_plan("plan.json")) == done.out.rstrip()
    assert cli("check", "plan.json").code == 0
    for name in ("plan.html", "plan.md", "links.csv", "plan.graphml"):
        assert cli("report", "plan.json", "-o", name).code == 0
        assert "Short" in Path(name).read_text("utf-8")
    assert "Bill of materials" in Path("plan.html").read_text("utf-8")


def test_version_4_survives_a_file_and_a_graph_and_models_are_not_hashed(read):
    optopo.write(instance := read(), "saved.json")
    assert json.loads(Path("saved.json").read_text())["version"] == 4
    assert optopo.read("saved.json") == instance
    assert optopo.Instance.from_networkx(instance.to_networkx()) == instance
    plain = replace(
        instance, currency=None, links=[replace(k, equipment=None) for k in instance.links]
    )
    free = replace(plain, nodes=[replace(node, cost=None) for node in plain.nodes])
    assert instance.hash == plain.hash == free.hash
    assert replace(plain, budget=9).hash != replace(free, budget=9).hash


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"$2,400"', "", "equipment.csv: line 2: the price is missing"),
        ('"$2,400"', "-5", "line 2: price must not be negative"),
        ('"$2,400"', "$2.400", "line 2: price '2.400' is ambiguous"),
        ('"$2,400"', "2400 €", "line 2: prices are in both \\$ and EUR"),
        ('"$2,400"', "2.400", "line 2: price '2.400' is ambiguous"),
        (",price", ",price (k$)", "has 'k' in its heading"),
        ("Short,0.35", "Short,0", "line 2: range must be above 0"),
        ("Short,", ",", "line 2: .*model"),
        (",price", ",note", "has no 'price'"),
        ("range (km)", "range (m)", "no equipment reaches any pair of sites"),
    ],
)
def test_a_bad_price_list_is_refused_with_its_row_or_cause(read, old, new, cause):
    with pytest.raises(InputError, match=cause):
        read(prices=PRICES.replace(old, new))


def test_sums_may_have_spaces_and_an_ignored_column_of_money_is_named(read, caplog):
    sites = "name;x (m);y (m);site cost;roof rent\na;0;0;1 200 €;30\nb;9;0;Free;45\n"
    instance = read(sites, "model;range;capacity;price\nOne;10;5;2.400,50 EUR\n")
    assert [n.cost for n in instance.nodes] + [instance.links[0].cost] == [1200, 0, 2400.5]
    assert "ignored column 'roof rent', which looks like money" in caplog.text


def test_a_backup_pays_for_the_site_that_it_opens():
    nodes = [optopo.Node("a"), optopo.Node("b"), optopo.Node("relay", cost=10)]
    ends = ("a", "b"), ("a", "relay"), ("relay", "b")
    links = [optopo.Link(*pair, 5, cost=1) for pair in ends]
    town = optopo.Instance(nodes, links, [optopo.Demand("a", "b", 1)], link_model="duplex")
    for budget, costs in ((13, [1, 11]), (12.5, [])):
        instance = replace(town, budget=budget)
        advice = optopo.advise(instance, optopo.solve(instance, iterations=100), backups=2)
        assert sorted(backup.cost for backup in advice.chosen) == costs
        assert advice.protected is None or advice.protected.cost == 1 + sum(costs)


def test_a_replan_pays_for_another_model_on_a_built_link(read):
    earlier = optopo.solve(read(), iterations=2000)
    later = read(prices=PRICES.replace("Short,0.35", "Newer,0.35"))
    changes = optopo.solve(later, previous=earlier, iterations=2000).changes
    assert (len(changes.added), len(changes.removed), changes.cost) == (1, 1, 2400)


@pytest.mark.parametrize(
    ("installed", "cause"),
    [
        ("from,to\nhub,near", "neither a capacity nor a model"),
        ("from,to,model\nhub,far,Mid", "no model 'Mid'"),
    ],
)
def test_an_installed_link_needs_a_capacity_or_a_model_that_reaches(read, installed, cause):
    with pytest.raises(InputError, match=f"installed.csv: line 2: .*{cause}"):
        read(installed=installed)


def test_without_prices_a_currency_or_a_model_changes_no_file(cli, caplog):
    Path("links.csv").write_text(
        "from,to,capacity,cost,model,rent\na,b,5,$5,Old,TBD\nb,c,5,$6,Old,9\n"
    )
    optopo.write(optopo.read("links.csv"), "saved.json")
    assert json.loads(Path("saved.json").read_text())["version"] == 2
    assert "ignored column 'rent', which looks like money" in caplog.text


@pytest.fixture
def grown(read, cli):
    """A built plan whose customer has since outgrown its link, and has a new neighbour."""
    read()
    options = ("--equipment", "equipment.csv", "--duplex", "--iterations", 2000)
    cli("solve", "sites.csv", *options, "-o", "built.json")
    read(SITES.replace(",100,", ",2000,") + "new,-200,0,,10,$700,$5\n")
    return cli("solve", "--from", "built.json", "--iterations", 2000, "-o", "next.json")


def test_a_replan_names_both_models_of_a_swap(grown, cli):
    assert "1 link to install, 1 link to swap for another model" in grown.out
    assert "to remove" not in grown.out
    assert str(optopo.read_plan("next.json")) in grown.out
    cli("report", "next.json", "-o", "next.md")
    page = Path("next.md").read_text("utf-8")
    assert re.search(r"\| swap +\| hub \\?- near +\| Short to Mid, 300", page)
    assert re.search(r"\| install +\| hub \\?- new +\| Short, 200", page)
    assert "| remove" not in page


def test_a_replans_bill_has_only_what_must_be_bought(grown, cli):
    plan = optopo.read_plan("next.json")
    assert plan.materials == (("Mid", 1, 6000), ("Short", 1, 2400), ("sites", 1, 700))
    assert plan.changes.cost == 9100 and "to buy      Mid: 1 for $6,000" in grown.out
    cli("report", "next.json", "-o", "next.md")
    page = Path("next.md").read_text("utf-8")
    assert "to buy now" in page and re.search(r"Total.*9,100", page)


def test_advice_has_each_pair_once_with_the_cheapest_model_that_saves_as_much(read):
    sites = "name,x (m),y (m),gateway,download (Mbps)\nhub,0,0,yes,\na,200,0,,800\nb,0,200,,800\n"
    instance = read(sites, links="from,to\nhub,a\nhub,b\na,b\n")
    strong = {k.target: [k.id] for k in instance.links if (k.source, k.equipment) == ("hub", "Mid")}
    uplink = next(k.id for k in instance.links if k.wired)
    plan = optopo.Plan.from_paths(
        instance, {d.id: [uplink, *strong[d.target]] for d in instance.demands}
    )
    advice = optopo.advise(instance, plan, backups=1)
    assert len({(k.source, k.target) for k in advice.backups}) == len(advice.backups) == 3
    assert {k.equipment for k in (*advice.backups, *advice.chosen)} == {"Short"}
    assert "Model" in str(advice) and advice.to_dict()["currency"] == "$"


def test_a_backup_of_another_model_does_not_spare_a_removal():
    links = [
        optopo.Link("a", "b", capacity, id=model, cost=capacity, equipment=model)
        for model, capacity in (("Small", 5), ("Medium", 10), ("Large", 20))
    ]
    nodes = [optopo.Node("a"), optopo.Node("b", cost=100)]
    before = optopo.Instance(nodes, links, [optopo.Demand("a", "b", 4)], link_model="duplex")
    now = replace(before, links=links[1:], demands=[optopo.Demand("a", "b", 8)])
    built = optopo.Plan.from_paths(before, {"d0": ["Small"]})
    replan = optopo.solve(now, previous=built, iterations=100)
    protected = optopo.advise(now, replan, backups=1).protected
    assert (protected.changes.removed, protected.changes.cost) == (("Small",), 30)
    assert protected.materials == (("Large", 1, 20), ("Medium", 1, 10))


def test_every_export_has_the_sites_costs_and_the_currency(read, cli):
    sites = "name,lat,lon,gateway,download,cost\nhub,52,5,yes,,\nfar,52.001,5,,1,$1234\n"
    instance = read(sites)
    plan = optopo.solve(instance, iterations=100)
    optopo.write(replace(plan, cost_bound=3000), "plan.json")
    assert "costs less than $3,000." in cli("check", "plan.json").out
    wanted = {
        "p.geojson": ('"cost": 1234', '"plan": {"cost": 3634.0, "currency": "$"}'),
        "p.graphml": (">1234<", ">3634.0<", ">$<"),
        "p.kml": (">1234<", "cost $3,634"),
        "p.html": ("Cost to open", "$1,234"),
    }
    for name, texts in wanted.items():
        cli("report", "plan.json", "-o", name)
        assert [text for text in texts if text not in Path(name).read_text("utf-8")] == []
    assert "None" not in Path("p.kml").read_text("utf-8")  # as the uplink's model
