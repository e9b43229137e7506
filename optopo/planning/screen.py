"""A stress test and advice for a terminal."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

from optopo.costs import cost_currency, opened_by
from optopo.errors import either, option
from optopo.extension import budget_of, further_costs, removals_left
from optopo.model.instance import has_profits
from optopo.model.items import profit_of
from optopo.places import length_unit
from optopo.plan.records import objective_of
from optopo.planning import tables
from optopo.planning.measures import AdviceData, Backup, StressData
from optopo.support.console import Showable
from optopo.support.decimals import decimal_sum, format_amount, int_if_whole
from optopo.support.tables import Table
from optopo.support.wording import (
    counted,
    length_text,
    money_text,
    printable,
    profit_text,
    with_unit,
)

_ROWS = 8


def stress_parts(result: StressData, *, every_row: bool = False) -> list[Showable]:
    parts: list[Showable] = [*map(printable, tables.headline(result))]
    for table in tables.every_table(result):
        if every_row or not table.title.endswith("demand"):
            parts += _titled(table, every_row)
    return [*parts, "", *tables.assumptions(result)]


def advice_parts(advice: AdviceData, *, every_row: bool = False) -> list[Showable]:
    parts = [*_transceivers(advice, every_row), "", *_backups(advice, every_row)]
    parts[:0] = ["Interrupted: this is the advice so far."] * advice.interrupted
    return [printable(part) if isinstance(part, str) else part for part in parts]


def _titled(table: Table, every_row: bool) -> list[Showable]:
    hidden = 0 if every_row else len(table.rows[_ROWS + 1 :]) and len(table.rows) - _ROWS
    shown = replace(table, rows=table.rows[: len(table.rows) - hidden])
    more = f"and {hidden:,} more: {either('--all', 'to_dict()')} lists them"
    return ["", table.title, shown, *[more] * bool(hidden)]


def _transceivers(advice: AdviceData, every_row: bool) -> Iterator[Showable]:
    plan, best, unit = advice.plan, advice.improved, advice.instance.unit
    now, base, most = objective_of(plan), objective_of(best), profit_of(advice.instance.demands)
    by_profit = has_profits(instance := advice.instance)
    if plan.throughput == plan.offered:
        yield f"The plan already carries everything ({with_unit(plan.offered, unit)})."
        return
    yield f"The plan carries {format_amount(plan.throughput)} of {with_unit(plan.offered, unit)}."
    if by_profit:
        yield f"It earns a profit of {profit_text(now, instance)} of {profit_text(most, instance)}."
    if base > now:
        gain = _worth(advice, decimal_sum([base, -now]))
        budget = advice.instance.budget  # it may be larger than the one that the plan was made for
        flag = "" if budget is None else f" {option('budget', int_if_whole(budget))}"
        call = either(f"optopo solve --from PLAN{flag}", "optopo.solve(instance, previous=plan)")
        how = "More search alone" if budget is None else "Another search within the budget"
        if plan.extension:
            how, call = "Another re-plan", _replan_call(removals_left(advice.instance, plan))
        yield f"{how} gains {gain}: {call} re-plans for that."
    if base == most:
        yield f"That is {'all the profit' if by_profit else 'everything'}, with no new transceiver."
        return
    figure = partial(profit_text, of=instance) if by_profit else partial(with_unit, unit=unit)
    gaining = [each for each in advice.transceivers if each.gain > 0]
    lines = [
        {
            "Site": each.site,
            "Gain in profit" if by_profit else "Gain": figure(each.gain),
            "Then earned" if by_profit else "Then carried": figure(objective_of(each.plan)),
            "Proven": "yes" if each.proven else "no",
        }
        for each in gaining
    ]
    if lines:
        title = f"One more transceiver, on top of {_worth(advice, base)}"
        yield from _titled(Table.of(title, lines), every_row)
        if not all(each.proven for each in gaining):
            yield "A gain that is not proven is between two searches, and may vary from run to run."
    elif advice.transceivers:
        tried = counted(len(advice.transceivers), "site")
        if all(each.proven for each in advice.transceivers):
            yield f"One more transceiver gains nothing at the {tried} tried."
        else:
            yield f"One more transceiver showed no gain at the {tried} tried, which is no proof."
    elif not advice.untried[0] and not advice.interrupted:
        yield "No site has more candidate links than transceivers, so one more gains nothing."
    if advice.transceivers and plan.extension:
        yield "Each trial keeps to what the re-plan has left of its removals and its budget."
    elif advice.transceivers and (budget := advice.instance.budget) is not None:
        yield (
            f"Each trial keeps its links within the budget of {_money(advice, budget)}, "
            "which may be what limits the gain."
        )
    if advice.untried[0]:
        yield _untried(advice.untried[0], "site")


def _replan_call(removals: int) -> str:
    limit = option("max_removals", removals)
    return either(f"optopo replan PLAN {limit}", f"optopo.replan(plan, {limit})")


def _backups(advice: AdviceData, every_row: bool) -> Iterator[Showable]:
    if advice.loses is None:
        limit = option("time_limit")
        yield f"There was no time to fail every link, which backup links need: raise {limit}."
        return
    if not advice.loses and not advice.loses_required:
        what = "profit" if has_profits(advice.instance) else "traffic"
        yield f"Rerouting restores all {what} after any single link failure."
        return
    lost, failures = (
        _mean(advice, advice.mean_loss),
        counted(len(advice.plan.links), "single link failure"),
    )
    verb = "stays" if has_profits(advice.instance) else "stay"
    yield f"On average over {failures}, {lost} {verb} lost after rerouting."
    if advice.loses_required:
        outages = counted(advice.loses_required, "outage")
        yield f"Those failures cause {outages} of required demands."
    if advice.backups:
        title = "Backup links, each on its own"
        yield from _titled(_backup_table(advice, title, advice.backups, "Saves"), every_row)
    elif not advice.interrupted and not advice.over_budget:
        yield "No single link between free transceivers was found that saves any of it."
    if advice.untried[1]:
        yield _untried(advice.untried[1], "link")
    if advice.chosen:
        saved = _mean(advice, sum(backup.mean_saves or 0 for backup in advice.chosen))
        cost = _money(advice, decimal_sum(backup.cost or 0 for backup in advice.chosen))
        title = f"The best set found costs {cost}, and saves {saved} on average"
        yield from _titled(_backup_table(advice, title, advice.chosen, "Adds"), True)
        if advice.chosen[1:]:
            yield "Each link adds its saving to those of the links above it."
    if advice.over_budget:
        yield _stopped_by_budget(advice)


def _money(advice: AdviceData, amount: float) -> str:
    return money_text(amount, cost_currency(advice.instance))


def _stopped_by_budget(advice: AdviceData) -> str:
    instance, first = advice.instance, advice.over_budget[0]
    costs, closed = further_costs(instance, advice.plan)
    wanted = [link for link in instance.links if link.id == first]
    cheapest = decimal_sum([costs[first], *opened_by(wanted, closed).values()])
    left = _money(advice, advice.budget_left or 0)
    taken = _money(advice, decimal_sum(backup.cost or 0 for backup in advice.chosen))
    return (
        f"The budget rules out {counted(len(advice.over_budget), 'link')} that could help. "
        f"The plan leaves {left} of {_money(advice, budget_of(instance, advice.plan) or 0)}"
        + f", the set takes {taken}" * bool(advice.chosen)
        + f", and the cheapest such link costs {_money(advice, cheapest)}."
    )


def _untried(number: int, noun: str) -> str:
    return f"{counted(number, noun)} had no turn, and may do better: raise {option('time_limit')}."


def _worth(advice: AdviceData, amount: float) -> str:
    if has_profits(advice.instance):
        return f"{profit_text(amount, advice.instance)} in profit"
    return with_unit(amount, advice.instance.unit)


def _mean(advice: AdviceData, amount: float | None) -> str:
    return _worth(advice, float(f"{amount or 0:.4g}"))


def _backup_table(advice: AdviceData, title: str, backups: Sequence[Backup], verb: str) -> Table:
    unit = length_unit(advice.instance)
    lines = [
        {
            "Link": each.link,
            "From": each.source,
            "To": each.target,
            "Model": each.equipment or "",
            "Length": "" if each.length is None else length_text(each.length, unit),
            "Cost": "" if each.cost is None else _money(advice, each.cost),
            "Outages averted": str(each.saves_required or ""),
            f"{verb} on average": _mean(advice, each.mean_saves),
        }
        for each in backups
    ]
    return Table.of(title, lines, 3 + any(each.equipment for each in backups))
