"""What a crew has to do for a plan: remove, re-aim and install, in that order."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from optopo.changes import purchases
from optopo.costs import cost_currency, link_costs, opened_by, site_costs
from optopo.model import Instance
from optopo.places import length_unit, link_aims
from optopo.plan import Plan
from optopo.plan.records import Changes, is_replan, links_of, swaps_of
from optopo.support.decimals import format_amount, int_if_whole
from optopo.support.frames import Sheet
from optopo.support.tables import Table
from optopo.support.wording import money_text


class _Job(NamedTuple):
    work: str
    source: str
    target: str | None = None
    model: str | None = None
    aim: Sequence[float] = ()
    cost: float | None = None
    remark: str | None = None


def work_sheet(instance: Instance, plan: Plan) -> Sheet:
    """Lengths are to the metre, azimuths to a tenth of a degree, and costs to the cent."""
    unit = length_unit(instance)
    length = "length" if unit is None else "length_m" if unit == "km" else f"length_{unit}"
    columns = ["work", "from", "to", "model", length, "azimuth_at_from", "azimuth_at_to"]
    columns += ["cost", "remark"]
    rows = (
        (*job[:4], *_rounded(job.aim, unit), _in_cents(job.cost), job.remark)
        for job in _jobs(instance, plan)
    )
    return Sheet(columns, [dict(zip(columns, row, strict=True)) for row in rows])


def work_table(instance: Instance, plan: Plan) -> Table:
    sheet, lines, currency = work_sheet(instance, plan), [], cost_currency(instance)
    unit = sheet.columns[4].partition("_")[2]
    for work, source, target, model, length, there, back, cost, remark in sheet.rows():
        cells = {"Work": work, "From": source, "To": target, "Model": model, "Remark": remark}
        cells[f"Length ({unit})" if unit else "Length"] = length and format_amount(length)
        cells["Azimuth at From"] = None if there is None else f"{there:.1f}"
        cells["Azimuth at To"] = None if back is None else f"{back:.1f}"
        cells["Cost"] = None if cost is None else money_text(cost, currency)
        lines.append({heading: cell or "" for heading, cell in cells.items()})
    words = sum(any(line[name] for line in lines) for name in ("To", "Model", "Remark"))
    note = "Azimuths are degrees clockwise from true north, or from the y axis."
    has_azimuths = any(line["Azimuth at To"] for line in lines)
    return Table.of("Work order", lines, 2 + words, note * has_azimuths)


def _jobs(instance: Instance, plan: Plan) -> Iterator[_Job]:
    """All links of a first plan are yet to be installed."""
    changes, formed = plan.changes or Changes(), set(plan.links)
    links = [link for link in instance.links if link.id in formed]
    new, paid = [link for link in links if not link.always_formed], set[str]()
    if is_replan(plan):
        new, paid = purchases(plan, instance)
    swaps, spent = swaps_of(changes), {old.link for old in changes.spent}
    models = {old.link: old for old in changes.removed_equipment}
    stood = {link: aim for link, *aim in changes.removed_aims}
    for old in plan.removed_links:
        known, remark = models.get(old.link), "a backup" if old.link in spent else None
        remark = f"swap for {known.new_equipment}" if known and known.new_link else remark
        model = known.equipment if known else None
        yield _Job("remove", old.source, old.target, model, stood.get(old.link, ()), remark=remark)
    aims, costs = link_aims(instance, links), link_costs(instance, new)
    for k in (link for link in links if link.id in changes.reaimed):
        yield _Job("re-aim", k.source, k.target, k.equipment, aims.get(k.id, ()))
    for site, cost in opened_by(new, site_costs(instance, paid)).items():
        yield _Job("open site", site, cost=cost)
    in_use = {link for route in plan.routes for link in links_of(route)}
    for k in new:
        remark = None if k.id in in_use else "a backup"
        remark = f"swap from {swaps[k.id].equipment}" if k.id in swaps else remark
        aim = aims.get(k.id, ())
        yield _Job("install", k.source, k.target, k.equipment, aim, costs[k.id], remark)


def _rounded(aim: Sequence[float], unit: str | None) -> list[float | None]:
    """The length and the two azimuths. A length in a unit that may be large keeps four digits."""
    if not aim:
        return [None] * 3
    length = aim[0] * (1000 if unit == "km" else 1)
    length = round(length) if unit in ("km", "m", "ft") else float(f"{length:.4g}")
    return [length, *(round(azimuth, 1) % 360 for azimuth in aim[1:]), None, None][:3]


def _in_cents(cost: float | None) -> float | None:
    return cost and int_if_whole(round(cost, 2) or cost)
