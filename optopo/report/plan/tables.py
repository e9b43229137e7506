"""The tables of a plan, for the page, Markdown and LaTeX."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import partial
from typing import TYPE_CHECKING, Any

from optopo.costs import cost_currency, has_costs
from optopo.formats.text.units import AMPLE
from optopo.model.instance import has_profits, required_demands
from optopo.model.items import Demand, profit_of, total_of
from optopo.places import length_unit
from optopo.plan.records import is_replan, objective_name, paths_of, protected_count, swaps_of
from optopo.plan.summary import (
    bottleneck_remarks,
    change_basis,
    change_lines,
    cost_remark,
    drop_warning,
    hops_advice,
    no_work_text,
    under_its_rules,
    work_budget_text,
)
from optopo.planning.work_order import work_table
from optopo.report.plan.exports import link_records
from optopo.support.decimals import decimal_sum, format_amount, format_gap
from optopo.support.tables import Styled, Table
from optopo.support.wording import (
    counted,
    duration_text,
    ends_text,
    length_text,
    money_text,
    percent,
    profit_text,
    with_unit,
)

if TYPE_CHECKING:
    from optopo.plan import Changes
    from optopo.report.plan.blocking import Obstacle
    from optopo.report.plan.usage import Usage


def plan_facts(usage: Usage) -> list[tuple[str, str, str]]:
    """The headline figures, each as its name, its value and a remark."""
    plan, instance = usage.plan, usage.instance
    share = f" ({percent(plan.throughput / plan.offered)})" if plan.offered else ""
    verified = usage.findings.open_claim is None
    if plan.gap is None or plan.upper_bound is None:
        gap = ("unknown", "no bound was computed")
    elif plan.status == "optimal":
        proven = f"proven optimal in {objective_name(plan)}{under_its_rules(plan)}"
        gap = ("0%", proven if verified else "claimed, not verified")
    else:
        bound = profit_text(plan.upper_bound, plan) + ", not verified" * (not verified)
        on = " on profit" * has_profits(instance) + under_its_rules(plan)
        gap = (f"≤ {format_gap(plan.gap, bounded=True)}", f"to the upper bound{on}, {bound}")
    wired = sum(link.wired for link in instance.links)
    fixed = sum(link.fixed and not link.wired for link in instance.links)
    links = f"of {len(instance.links) - wired} candidates" + f", {fixed} fixed" * bool(fixed)
    offered = with_unit(plan.offered, instance.unit)
    required = len(required_demands(instance))
    among = f", with {'the one' if required == 1 else f'all {required}'} required" * bool(required)
    among += f", {protected} on two paths" if (protected := protected_count(plan)) else ""
    facts = [
        ("Throughput", format_amount(plan.throughput), f"of {offered}{share}"),
        ("Gap", *gap),
        ("Demands carried", str(len(plan.routes)), f"of {len(instance.demands)}{among}"),
        (
            "Links formed",
            str(len(plan.links) - wired),
            links + f", and {wired} wired" * bool(wired),
        ),
    ]
    if (most := plan.offered_profit) is not None:
        earned = plan.profit or 0
        share = f" ({percent(earned / most)})" if most else ""
        facts.insert(
            0, ("Profit", profit_text(earned, plan), f"of {profit_text(most, plan)}{share}")
        )
    money = partial(money_text, currency=cost_currency(instance))
    if plan.cost is not None:
        basis = "of the whole network" + ", by number and length of links" * (
            not has_costs(instance)
        )
        if sites := usage.opened:
            paid = money(decimal_sum(sites.values()))
            basis += f", with {paid} for {counted(len(sites), 'site')}"
        remark = cost_remark(plan, "claimed" if plan.cost_bound else "proven")
        facts.append(("Cost", money(plan.cost), basis if plan.extension else f"{basis}, {remark}"))
    if (budget := instance.budget) is not None:
        left = money(float(usage.budget_left or 0))
        facts.append(("Budget", money(budget), f"of which {left} is left"))
    if plan.changes and plan.changes.cost is not None and is_replan(plan):
        basis = "no work to do" if no_work_text(plan) else change_basis(plan)
        facts.append(("Cost of the change", money(plan.changes.cost), basis))
    if work_budget := work_budget_text(plan):
        facts.append(("Budget", *work_budget))
    if plan.total_length is not None and plan.longest_link is not None:
        total, longest = (
            length_text(x, plan.length_unit) for x in (plan.total_length, plan.longest_link)
        )
        facts.append(("Length", total, f"the longest link is {longest}"))
    if plan.longest_route is not None:
        remarks = ["without uplinks" * bool(usage.hubs), hops_advice(plan)]
        hops = counted(plan.longest_route, "hop")
        facts.append(("Longest route", hops, "; ".join(filter(None, remarks))))
    stopped = ", cut short" if plan.cut_short else ""
    return [*facts, ("Time", duration_text(plan.seconds), f"{plan.method}{stopped}")]


def plan_summary(usage: Usage) -> Table:
    rows = [list(fact) for fact in plan_facts(usage)]
    note = f"{dropped(usage)} {usage.findings.sentences()} {bottlenecks(usage)}".strip()
    return Table(f"Plan for {usage.instance.name}", ["Measure", "Value", "Remark"], rows, 3, note)


def dropped(usage: Usage) -> str:
    return "".join(line[0].upper() + line[1:] for line in drop_warning(usage.plan))


def change_summary(usage: Usage) -> str:
    names = {"changes": "Changes to the earlier plan: ", "backups": "Backups: ", "failures": "The "}
    names["work"] = "Work to do: "
    lines = (line for line in change_lines(usage.plan) if line[0] in names)
    return " ".join(f"{names[name]}{text}." for name, text in lines)


def bottlenecks(usage: Usage) -> str:
    remarks = "; ".join(bottleneck_remarks(usage.plan))
    return remarks and f"Bottlenecks: {remarks}."


def causes(usage: Usage, obstacles: dict[str, Obstacle]) -> Table:
    lost = defaultdict(list)
    for demand in usage.instance.demands:
        if demand.id in obstacles:
            lost[obstacles[demand.id].cause].append(demand)
    sums: dict[str, Callable[[list[Demand]], str]]
    sums = {"Bandwidth": lambda demands: format_amount(total_of(demands))}
    if has_profits(usage.instance):
        sums["Profit"] = lambda demands: profit_text(profit_of(demands), usage.plan)
    rows = [
        [cause, str(len(demands)), *(total(demands) for total in sums.values())]
        for cause, demands in sorted(lost.items(), key=lambda item: -profit_of(item[1]))
    ]
    return Table("Blocked traffic", ["Stopped by", "Demands", *sums], rows)


def install_list(usage: Usage) -> Table:
    """Each optical link once. Those that are still to be put up come first."""
    instance, replanned = usage.instance, is_replan(usage.plan)
    swaps = swaps_of(usage.plan.changes)
    rate, length = (f" ({unit})" if unit else "" for unit in (instance.unit, length_unit(instance)))

    def line(link: dict[str, Any]) -> dict[str, str]:
        work = (
            "fixed" if link["fixed"] else "keep" if replanned and not link["added"] else "install"
        )
        work = "re-aim" if link.get("reaimed") else "swap" if link["link"] in swaps else work
        ways = [way for way in ("", "reverse_") if f"{way}load" in link]
        cells = {"Link": link["link"], "Work": work, "From": link["source"], "To": link["target"]}
        cells |= {"Model": link["equipment"] or ""} if "equipment" in link else {}
        cells |= zip(
            (f"Length{length}", "Azimuth at From", "Azimuth at To"), _aim(link), strict=True
        )
        if "clearance_m" in link:
            least = link["clearance_m"]
            cells["Clearance (m)"] = "" if least is None else f"{least:.2f}"
        return cells | {
            f"Load{rate}": " / ".join(format_amount(link[f"{way}load"]) for way in ways),
            f"Capacity{rate}": _capacity(link["capacity"]),
            "Use": percent(max(link[f"{way}utilisation"] for way in ways)),
            "Cost": money_text(link["cost"], cost_currency(instance))
            if has_costs(instance)
            else "",
        }

    lines = [line(link) for link in link_records(usage)[1] if not link.get("wired")]
    lines.sort(key=lambda cells: [cells["Work"] != work for work in ("install", "swap", "re-aim")])
    note = "Azimuths are degrees clockwise from true north, or from the y axis." * any(
        cells["Azimuth at To"] for cells in lines
    )
    note += " A load is from From to To, then back." * instance.duplex
    return Table.of(
        "Install list", lines, 4 + any(bool(c.get("Model")) for c in lines), note.strip()
    )


def bill_of_materials(usage: Usage) -> Table:
    kinds, currency = usage.plan.materials, cost_currency(usage.instance)
    rows = [[name, f"{count:,}", money_text(cost, currency)] for name, count, cost in kinds]
    total = ["Total", "", money_text(decimal_sum(cost for *_, cost in kinds), currency)]
    title = "Bill of materials" + ": to buy now" * (replanned := is_replan(usage.plan))
    note = "What is built already is left out, and removed equipment is not reused." * replanned
    return Table(title, ["Item", "Count", "Cost"], rows + [total] * bool(rows), note=note)


def sites(usage: Usage) -> Table:
    kinds = {"interface": "Transceivers", "transmitter": "Transmitters", "receiver": "Receivers"}
    uplinks = {}
    for arc in usage.arcs.values():
        if arc.tail in usage.hubs:
            loads = (format_amount(float(load)) for load in (arc.load, arc.load_back))
            uplinks[arc.head] = f"{' / '.join(loads)} of {_capacity(arc.link.capacity)}"
    lines = [
        {
            "Site": site,
            "Served": Styled(served, "red")
            if (served := usage.service.get(site, "")) == "no"
            else served,
            "Required": "yes" * (site in usage.required_sites),
            "Protected": "yes" * (site in usage.protected_sites),
            **{f"{kinds[kind]} used": used for kind, used in usage.interfaces_used(site).items()},
            "Gateway's uplink, down / up": uplinks.get(site, ""),
            "Cost to open": money_text(usage.opened[site], cost_currency(usage.instance))
            if site in usage.opened
            else "",
        }
        for site in (node.id for node in usage.instance.nodes)
        if site not in usage.hubs
    ]
    note = "A site is served if all the demands that start or end there are carried."
    return Table.of("Sites", lines, 1, note)


def work_order(usage: Usage) -> Table:
    """Other plans have their work among their changes, or in their install list."""
    return work_table(usage.instance, usage.plan) if usage.plan.extension else Table("", [])


def changes(usage: Usage) -> Table:
    plan, table = usage.plan, Table("Changes", ["Change", "What", "Detail"], text_columns=3)
    if plan.changes is None:
        return table
    ends = partial(ends_text, duplex=usage.instance.duplex)
    why = {
        demand: explanation + f" What would help: {remedy}." * bool(remedy)
        for demand, explanation, remedy in plan.changes.reasons
    }
    table.rows.extend([Styled("drop", "red"), d, why.get(d, "")] for d in plan.changes.dropped)
    refused = (d for d in why or plan.changes.refused if d not in plan.changes.dropped)
    table.rows.extend(["refuse", d, why.get(d, "")] for d in refused)
    table.rows.extend(() if plan.extension else _link_changes(usage, plan.changes))
    used = (old for old in plan.changes.spent if old not in plan.removed_links)
    table.rows.extend(["use", ends(*old[1:]), "a backup, now spent"] for old in used)
    for change, demands in (("reroute", plan.changes.rerouted), ("admit", plan.changes.admitted)):
        for route in (usage.routes[demand] for demand in demands if demand in usage.routes):
            paths = ", and ".join(" > ".join(way.path) for way in paths_of(route))
            table.rows.append([change, route.demand, paths])
    return table


def _link_changes(usage: Usage, changes: Changes) -> Iterator[list[str]]:
    plan, ends = usage.plan, partial(ends_text, duplex=usage.instance.duplex)
    records, swaps = link_records(usage)[1], swaps_of(changes)
    for work, key in (("install" if is_replan(plan) else "backup", "added"), ("re-aim", "reaimed")):
        for link in (link for link in records if link.get(key)):
            length, there, back = _aim(link)
            aim = f"{length} {plan.length_unit or 'long'}, azimuths {there} and {back}"
            swap, model = swaps.get(link["link"]), link.get("equipment")
            model = f"{swap.equipment} to {model}" if swap else model
            detail = ", ".join(filter(None, [model, there and aim]))
            what = ends(link["source"], link["target"])
            yield ["swap" if swap else work, what, detail]
    removals = {old.link: old for old in changes.removed_equipment}
    for old in plan.removed_links:
        spent, known = "a backup, now spent" * (old in changes.spent), removals.get(old.link)
        if not (known and known.new_link):
            detail = ", ".join(filter(None, [known.equipment if known else "", spent]))
            yield ["remove", ends(old.source, old.target), detail]


def _aim(link: dict[str, Any]) -> list[str]:
    """The length and the two azimuths, where they are known."""
    length = link.get("length_km", link.get("length"))
    azimuths = (link.get(key) for key in ("azimuth", "reverse_azimuth"))
    return [
        "" if length is None else f"{length:.3f}" if 0.01 <= length < 100 else f"{length:.4g}",
        *("" if azimuth is None else f"{round(azimuth, 1) % 360:.1f}" for azimuth in azimuths),
    ]


def _capacity(capacity: float) -> str:
    return "ample" if capacity == AMPLE else format_amount(capacity)
