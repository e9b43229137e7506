"""A stress test and advice as JSON, and as sheets for CSV and data frames."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import fields
from typing import Any

from optopo.extension import budget_of
from optopo.model import Instance
from optopo.model.instance import has_profits, has_protection, required_demands
from optopo.model.items import profit_of
from optopo.places import kilometres, sites_with_demands
from optopo.plan import Plan
from optopo.planning import measures
from optopo.planning.measures import HOURS_A_YEAR, AdviceData, Backup, Scenario, StressData
from optopo.support.decimals import decimal_sum
from optopo.support.frames import Sheet

Record = dict[str, Any]


def stress_to_dict(result: StressData) -> Record:
    document: Record = {
        "format": "optopo-stress",
        "version": 1,
        "instance": result.instance.name,
        "kind": result.kind,
        "throughput": result.plan.throughput,
        "offered": result.plan.offered,
        **_profits(result.plan),
        "scenarios": [_scenario(result, scenario) for scenario in result.scenarios],
    }
    if result.untried:
        document["untried"] = result.untried
    for measure in ("kept", "restored", "reaimed", "profit_lost"):
        if (mean := measures.mean(result, measure)) is not None:
            document[f"mean_{measure}"] = mean
    if result.margin is not None:
        document |= {"margin": result.margin, "wavelength": result.wavelength}
        document["lowest_visibility"] = dict(result.lowest_visibility)
    if result.hours:
        document |= {"hours": result.hours, "missing": result.missing}
        for prefix, shares in (
            ("", measures.availability(result)),
            ("site_", measures.site_availability(result)),
        ):
            document[f"{prefix}availability"] = dict(shares)
            document[f"{prefix}hours_down"] = {key: hours_down(shares[key]) for key in shares}
    return document


def _profits(plan: Plan) -> Record:
    if plan.offered_profit is None:
        return {}
    return {"profit": plan.profit, "offered_profit": plan.offered_profit}


def _further_losses(result: StressData, scenario: Scenario) -> Record:
    every = {"required_lost": list(scenario.required_lost), "profit_lost": scenario.profit_lost}
    return {name: every[name] for name in measures.further_losses(result)}


def _joined(record: Record) -> Record:
    return {key: "; ".join(ids) if isinstance(ids, list) else ids for key, ids in record.items()}


def hours_down(availability: float) -> float:
    return (1 - availability) * HOURS_A_YEAR


def _scenario(result: StressData, scenario: Scenario) -> Record:
    record: Record = {"name": scenario.name, "down": list(scenario.down)}
    record |= {"kept": scenario.kept, "restored": scenario.restored, "lost": list(scenario.lost)}
    record |= _further_losses(result, scenario)
    if has_protection(result.instance):
        record["protected_hit"] = list(scenario.protected_hit)
    if scenario.reaimed is not None:
        record |= {"reaimed": scenario.reaimed, "new_links": list(scenario.new_links)}
    if scenario.visibility is None:
        return record | {"single_point": scenario.single_point}
    share = {"share": scenario.share} if result.hours else {}
    return record | {"visibility": list(scenario.visibility), **share}


def scenarios_sheet(result: StressData) -> Sheet:
    records = [_scenario(result, scenario) for scenario in result.scenarios]
    for record in records:
        if "visibility" in record:
            record["visibility_from_km"], record["visibility_to_km"] = record.pop("visibility")
        record |= _joined(record)
    return Sheet(list(records[0] if records else ("name", "down", "kept", "restored")), records)


def links_sheet(result: StressData) -> Sheet:
    """The formed links, with what fog needs of each, or with what its failure loses."""
    formed = set(result.plan.links)
    links = [link for link in result.instance.links if link.id in formed]
    records: list[Record] = [{"link": k.id, "source": k.source, "target": k.target} for k in links]
    columns = ["link", "source", "target"]
    if result.kind == "links":
        columns += ["traffic_lost", *measures.further_losses(result)]
        failures = {scenario.name: scenario for scenario in result.scenarios}
        records = [record for record in records if record["link"] in failures]
        for record in records:
            failure = failures[record["link"]]
            record["traffic_lost"] = decimal_sum([result.plan.throughput, -failure.restored])
            record |= _joined(_further_losses(result, failure))
    elif result.margin is not None:
        columns += ["length_km", "lowest_visibility_km"] + ["hours_down"] * bool(result.hours)
        lengths = kilometres(result.instance, links)
        down: defaultdict[str, float] = defaultdict(float)
        for scenario in result.scenarios:
            for link in scenario.down:
                down[link] += (scenario.share or 0) * HOURS_A_YEAR
        for record in records:
            link = record["link"]
            record["length_km"], record["hours_down"] = lengths.get(link), down[link]
            record["lowest_visibility_km"] = result.lowest_visibility.get(link, 0)
    return Sheet(columns, records)


def demands_sheet(result: StressData) -> Sheet:
    lost = Counter(demand for scenario in result.scenarios for demand in scenario.lost)
    blocked, shares = set(result.plan.blocked), measures.availability(result)
    records = [
        {"demand": d.id, "source": d.source, "target": d.target, "carried": d.id not in blocked}
        | _outages(lost[d.id], shares.get(d.id))
        | {"profit": profit_of([d]), "required": d.required, "protected": d.protected}
        for d in result.instance.demands
    ]
    columns = ["demand", "source", "target", "carried", *_outage_columns(result)]
    return Sheet([*columns, *profit_columns(result.instance)], records)


def profit_columns(instance: Instance) -> list[str]:
    """The further columns that a sheet of this instance's demands needs."""
    present = {
        "profit": has_profits(instance),
        "required": required_demands(instance),
        "protected": has_protection(instance),
    }
    return [column for column in present if present[column]]


def sites_sheet(result: StressData) -> Sheet:
    dark = Counter(
        site for scenario in result.scenarios for site in measures.dark_sites(result, scenario)
    )
    shares = measures.site_availability(result)
    served = {end for route in result.plan.routes for end in (route.path[0], route.path[-1])}
    records = [
        {"site": site, "carried": site in served} | _outages(dark[site], shares.get(site))
        for site in sites_with_demands(result.instance)
    ]
    return Sheet(["site", "carried", *_outage_columns(result)], records)


def _outage_columns(result: StressData) -> list[str]:
    return ["availability", "hours_down"] if result.hours else ["scenarios_lost"]


def _outages(scenarios: int, availability: float | None) -> Record:
    if availability is None:
        return {"scenarios_lost": scenarios}
    return {"availability": availability, "hours_down": hours_down(availability)}


STRESS_SHEETS = {
    "scenarios": scenarios_sheet,
    "links": links_sheet,
    "demands": demands_sheet,
    "sites": sites_sheet,
}


def advice_to_dict(advice: AdviceData) -> Record:
    document: Record = {
        "format": "optopo-advice",
        "version": 1,
        "instance": advice.instance.name,
        "throughput": advice.plan.throughput,
        "offered": advice.plan.offered,
        "improved": advice.improved.throughput,
        **{name: list(make(advice).records) for name, make in ADVICE_SHEETS.items()},
        "loses": advice.loses,
        "mean_loss": advice.mean_loss,
        "interrupted": advice.interrupted,
        "chosen": list(_backups_sheet(advice, advice.chosen).records),
        "untried": dict(zip(("sites", "backups"), advice.untried, strict=True)),
    }
    if profits := _profits(advice.plan):
        document |= {"objective": "profit", **profits, "improved_profit": advice.improved.profit}
    if required_demands(advice.instance):
        document["loses_required"] = advice.loses_required
    if (budget := budget_of(advice.instance, advice.plan)) is not None:
        document |= {"budget": budget, "budget_left": advice.budget_left}
        document["over_budget"] = list(advice.over_budget)
    if currency := advice.instance.currency:
        document["currency"] = currency
    return document


def _transceivers_sheet(advice: AdviceData) -> Sheet:
    columns = ["site", "gain", "throughput", "proven"] + ["profit"] * has_profits(advice.instance)
    rows = (
        (t.site, t.gain, t.plan.throughput, t.proven, t.plan.profit) for t in advice.transceivers
    )
    return Sheet(columns, [dict(zip(columns, row, strict=False)) for row in rows])


def _backups_sheet(advice: AdviceData, backups: Sequence[Backup] | None = None) -> Sheet:
    columns = [field.name for field in fields(Backup)]
    if not required_demands(advice.instance):
        columns.remove("saves_required")
    if not any(link.equipment for link in advice.instance.links):
        columns.remove("equipment")
    listed = advice.backups if backups is None else backups
    return Sheet(columns, [{name: getattr(backup, name) for name in columns} for backup in listed])


ADVICE_SHEETS = {"transceivers": _transceivers_sheet, "backups": _backups_sheet}
