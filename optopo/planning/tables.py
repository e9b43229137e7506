"""The tables and sentences of a stress test, for the terminal, the page, Markdown and LaTeX."""

from optopo.extension import budget_of
from optopo.model.instance import has_profits
from optopo.planning import measures
from optopo.planning.export import demands_sheet, links_sheet, sites_sheet
from optopo.planning.measures import HOURS_A_YEAR, Scenario, StressData, worst_first
from optopo.support.decimals import format_amount
from optopo.support.fog import LEFT_OUT
from optopo.support.tables import Table
from optopo.support.wording import (
    counted,
    ends_text,
    length_text,
    percent,
    profit_text,
    some_of,
    with_unit,
)

BEST_FOUND = (
    "Each restored routing has passed the checker. It is the best found, not a proven best."
)
_LONGEST_LIST = 20
_MOST_IN_A_CELL = 3


def in_order(result: StressData) -> list[Scenario]:
    """Failures with the worst first, and fog from the clearest to the thickest."""
    return worst_first(result.scenarios) if result.margin is None else list(result.scenarios)


def labels(result: StressData) -> dict[str, str]:
    """By each scenario's name. A link goes by its ends."""
    if result.kind != "links":
        return {s.name: _fog(*s.visibility) if s.visibility else s.name for s in result.scenarios}
    links, duplex = result.instance.links, result.instance.duplex
    return {link.id: ends_text(link.source, link.target, duplex=duplex) for link in links}


def headline(result: StressData) -> list[str]:
    done = len(result.scenarios)
    partial = f"Interrupted: this covers only {done:,} of {done + result.untried:,} scenarios."
    lines = [*_findings(result), *_required(result), *_protected(result)]
    return [partial] * bool(result.untried) + lines


def _findings(result: StressData) -> list[str]:
    unit, carried = result.instance.unit, result.plan.throughput
    if result.margin is None:
        count, noun = sum(s.single_point for s in result.scenarios), result.kind.removesuffix("s")
        verb = "is a single point" if count == 1 else "are single points"
        failed = {scenario.name for scenario in result.scenarios}
        wired = noun == "link" and sum(k.wired and k.id in failed for k in result.instance.links)
        among = f", {wired:,} wired among them," * bool(wired)
        lines = [f"{count:,} of {counted(len(result.scenarios), noun)}{among} {verb} of failure."]
        if worst := worst_first(result.scenarios)[:1]:
            left = f"{format_amount(worst[0].restored)} of {with_unit(carried, unit)}"
            if (lost := worst[0].profit_lost) is not None:
                left = (
                    f"a throughput of {left}, and the profit lost is {_of_the_profit(result, lost)}"
                )
            lines.append(f"After the worst failure, rerouting leaves {left}.")
        return lines
    lines = []
    if result.hours:
        left_out = f", not counting {result.missing:,} missing" if result.missing else ""
        lines.append(f"The record has {counted(result.hours, 'hour')}{left_out}.")
    for measure, how in (("restored", "after rerouting"), ("reaimed", "with re-aiming")):
        if (mean := measures.mean(result, measure)) is not None and (
            result.hours or not result.scenarios[1:]
        ):
            share = f" ({percent(mean / carried)})" if carried else ""
            lead = "Mean traffic" if result.hours else "Traffic"
            lines.append(
                f"{lead} {how}: {format_amount(mean)} of {with_unit(carried, unit)}{share}."
            )
    lost = measures.mean(result, "profit_lost")
    if lost is not None and (result.hours or not result.scenarios[1:]):
        lead = "Mean profit" if result.hours else "Profit"
        lines.append(f"{lead} lost after rerouting: {_of_the_profit(result, lost)}.")
    if result.hours and (blocked := len(result.plan.blocked)):
        lines.append(f"Left out: {counted(blocked, 'demand')} that the plan blocks in any weather.")
    return lines


def _of_the_profit(result: StressData, lost: float) -> str:
    return (
        f"{profit_text(lost, result.plan)} of {profit_text(result.plan.profit or 0, result.plan)}"
    )


def _required(result: StressData) -> list[str]:
    if "required_lost" not in measures.further_losses(result):
        return []
    cutting = [scenario for scenario in result.scenarios if scenario.required_lost]
    if not cutting:
        return ["Every required demand is carried after rerouting."]
    names = some_of(list(dict.fromkeys(d for s in cutting for d in s.required_lost)), 8)
    if result.margin is None:
        return [f"Required demands are cut off by {counted(len(cutting), 'failure')}: {names}."]
    return [f"Fog cuts off required demands{_how_long(cutting)}: {names}."]


def _protected(result: StressData) -> list[str]:
    """What takes both paths of a protected demand, apart from the failure of its own ends."""
    ends = {r.demand: (r.path[0], r.path[-1]) for r in result.plan.routes if r.protection}
    if not ends:
        return []
    hit = {
        s.name: [d for d in s.protected_hit if result.kind != "sites" or s.name not in ends[d]]
        for s in result.scenarios
    }
    cutting = [scenario for scenario in result.scenarios if hit[scenario.name]]
    names = some_of(list(dict.fromkeys(d for demands in hit.values() for d in demands)), 8)
    both = "both paths of a protected demand"
    if result.margin is not None:
        found = f"Fog takes {both}{_how_long(cutting)}: {names}."
        return [found if cutting else "Every protected demand keeps one of its paths."]
    if result.kind == "sites":
        found = f"At {counted(len(cutting), 'site')} on the way, a failure takes {both}: {names}."
        return [found if cutting else f"No failure of a site on the way takes {both}."]
    wired = {link.id for link in result.instance.links if link.wired}
    safe = "No protected demand is lost to any single optical link, even before rerouting."
    shared = f"At {counted(len(cutting), 'wired link')}, a failure takes {both}: {names}."
    return [safe] * all(s.name in wired for s in cutting) + [shared] * bool(cutting)


def _how_long(scenarios: list[Scenario]) -> str:
    hours = sum(scenario.share or 0 for scenario in scenarios) * HOURS_A_YEAR
    return f" for {_hours(hours)} hours a year" * bool(hours)


def assumptions(result: StressData) -> list[str]:
    budget = budget_of(result.instance, result.plan)
    free = budget is not None and measures.mean(result, "reaimed") is not None
    last = ["Re-aimed links do not count against the budget."] * free + [BEST_FOUND]
    if result.margin is None:
        return last
    optics = f"The fade margin is {result.margin:g} dB at 1 km, at {result.wavelength:g} nm."
    return [optics, f"Left out: {LEFT_OUT}.", *last]


def scenarios(result: StressData) -> Table:
    in_fog, named = result.margin is not None, labels(result)
    lines = [
        {
            "Visibility" if in_fog else result.kind.removesuffix("s").capitalize(): named[
                scenario.name
            ],
            "Goes dark": _names(measures.dark_sites(result, scenario)),
            "Required lost": some_of(scenario.required_lost, _MOST_IN_A_CELL),
            "Hours a year": _hours(scenario.share * HOURS_A_YEAR) if scenario.share else "",
            "Down": str(len(scenario.down)) if in_fog else "",
            "Profit lost": ""
            if (lost := scenario.profit_lost) is None
            else profit_text(lost, result.plan),
            "Kept": format_amount(scenario.kept),
            "Restored": format_amount(scenario.restored),
            "Re-aimed": "" if scenario.reaimed is None else format_amount(scenario.reaimed),
        }
        for scenario in in_order(result)
    ]
    title = "Traffic in fog" if in_fog else f"The {result.kind} that matter most"
    texts = 1 + sum(any(line[name] for line in lines) for name in ("Goes dark", "Required lost"))
    notes = ["The columns after the profit are throughput."] * has_profits(result.instance)
    return Table.of(title, lines, texts, " ".join([*notes, *assumptions(result)]))


def links(result: StressData) -> Table:
    """The optical links in fog, from the first to fail."""
    records = [
        record for record in links_sheet(result).records if record.get("length_km") is not None
    ]
    records.sort(key=lambda record: -record["length_km"])
    lines = [
        {
            "From": record["source"],
            "To": record["target"],
            "Length": length_text(record["length_km"], "km"),
            "Lowest visibility": "never works"
            if (km := record["lowest_visibility_km"]) is None
            else f"{km:.3f} km",
            "Hours down a year": _hours(record["hours_down"]) if result.hours else "",
        }
        for record in records
    ]
    return Table.of("The links that fog takes first", lines, 2)


def availability(result: StressData, of: str = "site") -> Table:
    """Of each ``site`` or ``demand`` that the plan serves, the least first."""
    every = list((sites_sheet if of == "site" else demands_sheet)(result).records)
    records = [record for record in every if result.hours and record["carried"]]
    rows = [
        [record[of], percent(record["availability"]), _hours(record["hours_down"])]
        for record in sorted(records, key=lambda record: record["availability"])
    ]
    note = "A site is available while all that the plan carries for it is carried, after rerouting."
    if unserved := len(every) - len(records):
        note += f" Not listed: {counted(unserved, 'site')} that the plan does not serve."
    header = [of.capitalize(), "Availability", "Hours down a year"]
    return Table(f"Availability by {of}", header, rows, 1, note * (of == "site"))


def every_table(result: StressData) -> list[Table]:
    made = [availability(result), scenarios(result), links(result), availability(result, "demand")]
    return [table for table in made if table.rows]


def _fog(low: float, high: float) -> str:
    return (
        " to ".join(dict.fromkeys(f"{round(km, 2 if km >= 1 else 3):g}" for km in (low, high)))
        + " km"
    )


def _names(sites: list[str]) -> str:
    listed = ", ".join(sites)
    return counted(len(sites), "site") if sites[1:] and len(listed) > _LONGEST_LIST else listed


def _hours(hours: float) -> str:
    return f"{hours:.1f}" if hours < 100 else f"{hours:.0f}"
