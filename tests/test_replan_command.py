"""`optopo replan` as a planner uses it, and what the other commands make of its plans."""

import csv
import json
import math
import random
import re
from dataclasses import replace
from pathlib import Path

import pytest
from random_instances import network, random_instance, with_protection

import optopo
from optopo import Demand

# A line of sites, each of which reaches only its neighbours.
SITES = """name,x (m),y (m),transceivers,gateway,download
POP,0,0,2,yes,
A,300,0,2,,10
B,600,0,2,,10
"""
PRICES = 'model,range (m),capacity,price\nBeam,450,100,"$1,000"\n'
READ = ("--equipment", "prices.csv", "--duplex")
QUICK = ("--iterations", 300, "--threads", 1)


def add(row, file="sites.csv"):
    Path(file).write_text(Path(file).read_text() + row + "\n")


def rows_of(file):
    with Path(file).open(newline="") as lines:
        return list(csv.reader(lines))


@pytest.fixture
def built(cli):
    """Two links, with $1,500 left."""
    Path("sites.csv").write_text(SITES)
    Path("prices.csv").write_text(PRICES)
    assert cli("solve", "sites.csv", *READ, "--budget", 3500, *QUICK, "-o", "0.json").code == 0


@pytest.fixture
def replan(cli):
    def run(plan, *arguments):
        outcome = cli("replan", plan, *arguments, *QUICK)
        assert outcome.code == 0, outcome.err
        return outcome

    return run


def test_an_unchanged_sheet_gives_no_work(built, replan):
    outcome = replan("0.json")
    assert "work        none: the built network serves every demand" in outcome.out
    assert "The budget for new work is $1,500, which the earlier plan left of $3,500" in outcome.err


def test_each_replan_spends_what_the_last_one_left(built, replan):
    add("C,900,0,2,,10")
    assert "$1,500 for new work, of which $500 is left" in replan("0.json", "-o", "1.json").out
    add("D,1200,0,2,,10")
    refused = replan("1.json", "-o", "2.json").out
    assert "to-D: The cheapest path that could take it needs new links that cost $1,000" in refused
    assert "would help  $500 more budget ($1,000 in all)" in refused
    assert "1 demand admitted" in replan("2.json", "--budget", "$1,000").out
    lifted = replan("2.json", "--budget", "none", "--json").out
    assert (json.loads(lifted)["blocked"], "budget" in json.loads(lifted)["extension"]) == (
        [],
        False,
    )


@pytest.mark.parametrize("instance", [(), ("town.json",)])
def test_other_commands_take_a_replan_of_an_instance_with_a_budget(built, cli, replan, instance):
    add("C,900,0,2,,10")
    cli("convert", "sites.csv", *READ, "--budget", 2000, "-o", "town.json")
    assert "budget of $2,000 does not apply" in replan("0.json", "town.json", "-o", "1.json").err
    said = {}
    for command in ("check", "stress", "report", "simulate"):
        said[command] = outcome = cli(command, *instance, "1.json")
        assert (outcome.code, "warning" in outcome.err) == (0, False), outcome.err
    rules = "no built link may come down, and new work costs at most $1,500"
    for text in (said["check"].out, Path("1.html").read_text("utf-8")):
        assert rules in text and "of which $500 is left" in text
        assert "no plan under these rules exceeds 30" in text


def test_backups_count_against_what_is_left(built, cli, replan):
    add("C,300,300,2,,10\nD,0,300,2,,10")
    replan("0.json", "--budget", 2500, "-o", "1.json")
    assert "The plan leaves $500 of $2,500" in cli("advise", "1.json", "--backups", 1).out
    Path("sites.csv").write_text(Path("sites.csv").read_text().replace(",2,", ",3,"))
    replan("1.json", "--budget", 1200, "-o", "2.json")
    assert cli("advise", "2.json", "--backups", 2, "-o", "3.json").code == 0
    assert "of which $200 is left" in cli("check", "3.json").out
    again = replan("3.json")
    assert "new work is $200" in again.err and "serves every demand" in again.out


def test_advice_on_a_replan_removes_nothing_that_its_rules_keep():
    before = network("a-b a-c c-b", [("a", "b", 1)], interfaces={"a": 1, "b": 1, "c": 2})
    today = replace(before, demands=[*before.demands, Demand("a", "c", 1)])
    plan = optopo.replan(optopo.solve(before, "heuristic"), today, iterations=300)
    advice = optopo.advise(today, plan, time_limit=600)
    assert advice.improved.throughput == 1
    assert [(t.gain, t.plan.changes.removed) for t in advice.transceivers] == [(1, ())] * 2


def test_the_work_order_has_removals_turns_and_installs(built, cli, replan):
    Path("sites.csv").write_text(
        SITES.replace("A,300,0", "A,300,40").replace("B,600,0", "C,0,-250")
    )
    assert "remove" in replan("0.json", "-o", "1.json").out
    cli("report", "1.json", "-o", "work_order.csv")
    assert [",".join(row) for row in rows_of("work_order.csv")] == [
        "work,from,to,model,length_m,azimuth_at_from,azimuth_at_to,cost,remark",
        "remove,A,B,Beam,300,90.0,270.0,,",
        "re-aim,POP,A,Beam,303,82.4,262.4,,",
        "install,POP,C,Beam,250,180.0,0.0,1000,",
    ]
    cli("report", "1.json")
    assert 'id="work-order"' in Path("1.html").read_text("utf-8")
    refusal = cli("convert", "sites.csv", *READ, "--installed", "work_order.csv", "-o", "x.json")
    assert "this is a work order" in refusal.err


def test_a_site_out_of_reach_gets_a_warning_and_a_reason(built, replan):
    add("Far,9000,0,2,,10")
    outcome = replan("0.json", "-o", "1.json")
    assert "1 site with no candidate link: 'Far'" in outcome.err
    (reason,) = optopo.read_plan("1.json").changes.reasons
    assert reason == (
        "to-Far",
        "No plan can carry it. No candidate links lead from Internet to Far.",
        "",
    )


def test_a_deleted_site_may_stay_in_the_table_of_links(cli, replan):
    Path("sites.csv").write_text(SITES)
    Path("links.csv").write_text("from,to,capacity\nPOP,A,100\nA,B,100\n")
    cli("solve", "sites.csv", "--links", "links.csv", "--duplex", *QUICK, "-o", "0.json")
    Path("sites.csv").write_text(SITES.replace("B,600,0,2,,10\n", ""))
    assert "unknown node 'B'" in cli("solve", "sites.csv", "--links", "links.csv").err
    for old, new in (("0.json", "1.json"), ("1.json", "2.json")):
        assert re.search(r"warning: .*links.csv: left out 1 row .* 'B'", replan(old, "-o", new).err)
    assert cli("check", "2.json").err == ""


def test_python_finds_todays_instance_as_the_command_does(built):
    add("C,900,0,2,,10")
    plan = optopo.replan(optopo.read_plan("0.json"), budget="$1,000", iterations=300)
    assert (plan.changes.admitted, plan.extension.budget) == (("to-C",), 1000)
    pair = network("a-b", [("a", "b", 1)])
    optopo.write(pair, "pair.json")
    optopo.write(optopo.solve(optopo.read("pair.json"), "heuristic"), "bare.json")
    document = json.loads(Path("bare.json").read_text())
    Path("bare.json").write_text(json.dumps({k: v for k, v in document.items() if k != "source"}))
    assert optopo.replan(optopo.read_plan("bare.json"), iterations=300).throughput == 1


def test_solve_from_points_to_replan_where_it_drops_a_demand():
    before = network("a-b", [("a", "b", 4)])
    today = replace(before, demands=[*before.demands, Demand("a", "b", 9)])
    plan = optopo.solve(today, previous=optopo.solve(before, "heuristic"), iterations=300)
    assert "optopo.replan keeps what is built and served" in str(plan)


def test_solve_from_points_to_replan_where_it_removes_many_links():
    before = network("a-b b-c c-d d-e", [("a", "e", 1)])
    today = network("a-e", [("a", "e", 1)])
    plan = optopo.solve(today, previous=optopo.solve(before, "heuristic"), iterations=300)
    assert str(plan).startswith("warning: this plan removes 4 built links. optopo.replan keeps")


@pytest.mark.parametrize("duplex", [True, False])
def test_installed_reads_the_install_list(tmp_path, duplex):
    sites, links = tmp_path / "sites.csv", tmp_path / "links.csv"
    sites.write_text(SITES.replace("A,", "-A,"))
    options = {"range": 450, "capacity": 100, "duplex": duplex}
    optopo.write_report(optopo.solve(optopo.read(sites, **options), "heuristic"), links)
    again = optopo.read(sites, installed=links, **options)
    assert [(k.source, k.target) for k in again.links if k.fixed] == [("POP", "-A"), ("-A", "B")]


def test_installed_names_the_rows_that_it_skips(tmp_path, caplog):
    (sites := tmp_path / "sites.csv").write_text(SITES)
    (links := tmp_path / "links.csv").write_text("from,to,installed\nPOP,A,yes\nA,B,no\n")
    optopo.read(sites, installed=links, range=450, capacity=100)
    assert re.search(r"skipped 1 row .*: line 3 \(A to B\)", caplog.text)


def as_advised(remedy, instance, limits):
    """The instance and the limits after taking one piece of advice."""
    more = {site: int(n) for n, site in re.findall(r"(\d) more transceivers? at (\S+)", remedy)}
    kinds = ("interfaces",) if instance.duplex else ("tx", "rx")
    nodes = [
        replace(n, **{k: getattr(n, k) + more[n.id] for k in kinds if getattr(n, k) is not None})
        if n.id in more
        else n
        for n in instance.nodes
    ]
    limits = limits | {"max_removals": int("removal" in remedy)}
    if total := re.search(r"\(([\d.,]+) in all\)", remedy):
        limits["budget"] = total[1]
    return replace(instance, nodes=nodes), limits


def test_every_remedy_lets_the_demand_in():
    kinds = set()
    for seed in range(40):
        today = random_instance(seed, nodes=5, demands=4, density=1.8)
        today = with_protection(today, seed) if seed % 4 == 0 else today
        before = replace(today, demands=today.demands[:-1])
        earlier = optopo.solve(before, iterations=300, threads=1)
        limits = {"budget": random.Random(seed).choice([math.inf, 0.5])}
        plan = optopo.replan(earlier, today, **limits, iterations=1000, threads=1)
        assert [reason.demand for reason in plan.changes.reasons] == list(plan.changes.refused)
        for demand, _, remedies in plan.changes.reasons:
            for remedy in filter(None, remedies.split("; or ")):
                kinds.update(re.findall("removal|transceiver|budget", remedy))
                richer, wider = as_advised(remedy, today, limits)
                wanted = {demand, *(route.demand for route in plan.routes)}
                demands = [replace(d, required=d.id in wanted) for d in richer.demands]
                helped = optopo.replan(
                    earlier, replace(richer, demands=demands), **wider, iterations=3000, threads=1
                )
                assert demand not in helped.blocked
    assert kinds == {"removal", "transceiver", "budget"}


def test_a_remedy_counts_the_removal_that_a_new_transceiver_no_longer_forces():
    def star(ends, hub, links="a-b a-c a-d"):
        interfaces = {"a": hub, "b": 1, "c": 1, "d": 1}
        return network(links, [("a", *end) for end in ends], interfaces=interfaces)

    earlier = optopo.solve(star([("b", 1), ("c", 1)], 2), "heuristic")
    today = star([("b", 1), ("d", 1)], 1)
    (reason,) = optopo.replan(earlier, today, iterations=300).changes.reasons
    assert reason.remedy == "1 more transceiver at a and one more removal (max_removals=1)"
    richer = star([("b", 1), ("d", 1)], 2)
    plans = (optopo.replan(earlier, richer, max_removals=n, iterations=300) for n in (0, 1))
    assert [len(plan.blocked) for plan in plans] == [1, 0]


def test_a_refused_customer_keeps_its_reason_in_later_replans(built, cli, replan):
    add("C,900,0,2,,10")
    replan("0.json", "--budget", 0, "-o", "1.json")
    replan("1.json", "-o", "2.json")
    assert "would help  $1,000 more budget" in replan("2.json", "-o", "3.json").out
    cli("report", "3.json")
    assert "What would help: $1,000 more budget" in Path("3.html").read_text("utf-8")


def test_a_budget_of_default_costs_is_not_taken_for_money(cli, replan):
    Path("sites.csv").write_text(SITES)
    Path("prices.csv").write_text(PRICES)
    read = ("--range", 450, "--capacity", 100, "--duplex")
    cli("solve", "sites.csv", *read, "--budget", 3, *QUICK, "-o", "0.json")
    refusal = cli("replan", "0.json", "--equipment", "prices.csv")
    assert "left 1 of its budget, but the links have prices now: give --budget" in refusal.err
    assert "$900 for new work" in replan("0.json", *READ, "--budget", 900).out


def test_a_site_that_was_left_without_a_link_is_not_paid_for_again():
    def town(links):
        instance = network(links + " c-d", [("a", "b", 1), ("a", "c", 1)])
        return replace(
            instance,
            nodes=[replace(node, cost=100) for node in instance.nodes],
            links=[replace(link, cost=1) for link in instance.links],
        )

    plan = optopo.solve(town("a-b a-c"), "heuristic")
    for links in ("a-b", "a-b", "a-b b-c"):
        plan = optopo.replan(plan, town(links), budget=1, iterations=300)
    assert (plan.blocked, plan.changes.cost) == ((), 1)
