"""A plan in words: what ``print`` shows, and the phrases that reports share with it."""

from collections.abc import Callable, Iterator
from functools import partial

from optopo.errors import either, option
from optopo.plan.records import (
    Claims,
    Extension,
    Facts,
    PlanRecord,
    is_replan,
    objective_name,
    objective_of,
    protected_count,
    swaps_of,
)
from optopo.support.decimals import decimal_sum, format_amount, format_gap, format_lower_bound
from optopo.support.wording import (
    counted,
    length_text,
    money_text,
    printable,
    profit_text,
    some_of,
    with_unit,
)

# Each hop adds delay and a point of failure. Beyond this many, a summary suggests a limit.
_MANY_HOPS = 8
_MOST_BOTTLENECKS_NAMED = 4
_MANY_REMOVALS = 4
_MOST_REASONS = 20


def summary(plan: PlanRecord) -> str:
    lines = (f"  {name:<12}{text}" for name, text in summary_lines(plan))
    return "\n".join(map(printable, [*drop_warning(plan), summary_title(plan), *lines]))


def one_line(plan: PlanRecord) -> str:
    gap = f", gap <= {format_gap(plan.gap, bounded=True)}" if plan.gap else ""
    if plan.cost_bound and plan.cost_gap:
        gap += f", cost gap <= {format_gap(plan.cost_gap, bounded=True)}"
    profit = "" if plan.offered_profit is None else f"profit {earnings(plan)}, "
    return (
        f"Plan({plan.instance!r}, {plan.method}, {_status_text(plan)}, {profit}"
        f"carries {format_amount(plan.throughput)} of {format_amount(plan.offered)}{gap})"
    )


def _status_text(plan: Claims) -> str:
    """The bare word "optimal" is kept for a plan whose cost is proven too."""
    in_part = plan.status == "optimal" and plan.cost_gap != 0
    return f"optimal {objective_name(plan)}" if in_part else plan.status


def earnings(plan: PlanRecord) -> str:
    return (
        f"{profit_text(objective_of(plan), plan)} of {profit_text(plan.offered_profit or 0, plan)}"
    )


def cost_text(amount: float | str, plan: Facts) -> str:
    return money_text(amount, None if plan.default_costs else plan.currency)


def proof_name(plan: Claims) -> str | None:
    """Plans store the Lagrangian bound under the name that it was released with."""
    return "Lagrangian bound" if plan.proved_by == "priced bound" else plan.proved_by


def no_plan_exceeds(plan: Claims, bound: str) -> str:
    whose = "'s profit" * (objective_name(plan) == "profit")
    return f"no plan{whose}{under_its_rules(plan)} exceeds {bound}"


def under_its_rules(plan: Claims) -> str:
    return " under these rules" * bool(plan.extension)


def rules_text(rules: Extension, money: Callable[[float], str]) -> str:
    most, budget = rules.max_removals, rules.budget
    removals = f"at most {counted(most, 'built link')}" if most else "no built link"
    work = "has no budget" if budget is None else f"costs at most {money(budget)}"
    return f"served demands come first, {removals} may come down, and new work {work}"


def work_budget_text(plan: PlanRecord) -> tuple[str, str] | None:
    """A re-plan's budget, and a remark on what is left of it."""
    if not (plan.extension and plan.changes) or (budget := plan.extension.budget) is None:
        return None
    left = cost_text(decimal_sum([budget, -(plan.changes.cost or 0)]), plan)
    return cost_text(budget, plan), f"for new work, of which {left} is left"


def no_work_text(plan: PlanRecord) -> str:
    """Empty unless it is a re-plan that leaves every link as it is."""
    changes = plan.changes
    if not (plan.extension and changes) or changes.added or changes.removed or changes.reaimed:
        return ""
    return "none" if plan.blocked else "none: the built network serves every demand"


def as_much_phrase(plan: Claims) -> str:
    """The verb of "no plan that ...", for the plans that a bound on cost holds for."""
    return "earns as much" if objective_name(plan) == "profit" else "carries as much"


def _proof_remark(plan: Claims) -> str:
    """Of a plan whose status is optimal."""
    in_part = f" in {objective_name(plan)}" * (plan.cost_gap != 0)
    return f"proven optimal{in_part}{under_its_rules(plan)}"


def cost_remark(plan: PlanRecord, proven: str = "proven") -> str:
    """The bound holds for plans that carry at least as much, which need not be the most."""
    if plan.cost_gap == 0:
        return f"{proven} least" + f" for this {objective_name(plan)}" * (plan.status != "optimal")
    if not plan.cost_bound or plan.cost_gap is None:
        return "not proven least"
    gap = format_gap(plan.cost_gap, bounded=True)
    bound = cost_text(format_lower_bound(plan.cost_bound), plan)
    return f"gap at most {gap} (no plan that {as_much_phrase(plan)} costs less than {bound})"


def hops_advice(plan: Facts) -> str:
    is_long = (plan.longest_route or 0) > _MANY_HOPS
    advice = f"{option('max_hops', ..., of='read')} sets a limit"
    return advice if is_long and not plan.hop_limited else ""


def bottleneck_remarks(plan: Facts) -> Iterator[str]:
    if plan.budget_binds:
        yield "the budget"
    links = [f"{k.link} ({k.source} to {k.target})" for k in plan.bottleneck_links]
    for what, names in (("the capacity of", links), ("the interfaces at", plan.bottleneck_sites)):
        if names:
            yield f"{what} {some_of(names, _MOST_BOTTLENECKS_NAMED)}"


def drop_warning(plan: PlanRecord) -> list[str]:
    """One line, or none. It is also for a re-plan that removes many links, with no limit set."""
    if not plan.changes:
        return []
    dropped, removed = plan.changes.dropped, len(plan.changes.removed)
    replan = f" {either('optopo replan', 'optopo.replan')} keeps what is built and served."
    if not dropped:
        is_many = removed >= _MANY_REMOVALS and not plan.extension
        return [f"warning: this plan removes {removed:,} built links.{replan}"] * is_many
    advice = f" {option('keep_served', True)} drops as few as possible."
    hint = "" if plan.extension else advice * (not plan.options.get("keep_served")) + replan
    return [
        f"warning: this plan drops {counted(len(dropped), 'demand')} that the earlier one serves: "
        f"{some_of(dropped)}.{hint}"
    ]


def change_basis(plan: Facts) -> str:
    links = counted(len(plan.changes.added) if plan.changes else 0, "link")
    return f"for the {links} to install" + " or swap" * bool(swaps_of(plan.changes))


def _material_lines(plan: Facts, name: str) -> Iterator[tuple[str, str]]:
    for place, (item, count, cost) in enumerate(plan.materials):
        yield name * (not place), f"{item}: {count:,} for {cost_text(cost, plan)}"


def change_lines(plan: PlanRecord) -> Iterator[tuple[str, str]]:
    if (changes := plan.changes) is None:
        return
    if not is_replan(plan):
        yield "backups", f"{counted(len(changes.added), 'link')} added"
        return
    if idle := no_work_text(plan):
        yield "work", idle
    if not (idle and str(changes) == "none"):
        yield "changes", str(changes)
    if changes.added and changes.cost is not None:
        yield "change cost", f"{cost_text(changes.cost, plan)}, {change_basis(plan)}"
    yield from _material_lines(plan, "to buy")
    for demand, explanation, remedy in changes.reasons[:_MOST_REASONS]:
        yield "dropped" if demand in changes.dropped else "refused", f"{demand}: {explanation}"
        yield from [("would help", remedy)] * bool(remedy)
    if more := len(changes.reasons[_MOST_REASONS:]):
        yield "", f"and {more:,} more, which the plan's report explains"
    if changes.refused and not changes.reasons:
        yield "refused", some_of(changes.refused)
    if spent := [f"{old.source} to {old.target}" for old in changes.spent]:
        yield "backups", f"{len(spent):,} spent: {', '.join(spent)}"
    if changes.single_points:
        yield (
            "failures",
            "single points of failure: {:,} before, {:,} now".format(*changes.single_points),
        )


def summary_title(plan: PlanRecord) -> str:
    return f"{plan.instance} by {plan.method}: {_status_text(plan)}"


def summary_lines(plan: PlanRecord) -> Iterator[tuple[str, str]]:
    if plan.extension:
        yield "rules", rules_text(plan.extension, partial(cost_text, plan=plan))
    if (most := plan.offered_profit) is not None:
        yield "profit", earnings(plan) + (f" ({objective_of(plan) / most:.1%})" if most else "")
    share = f" ({plan.throughput / plan.offered:.1%})" if plan.offered else ""
    offered = with_unit(plan.offered, plan.unit)
    yield "throughput", f"{format_amount(plan.throughput)} of {offered}{share}"
    if plan.status == "optimal":
        yield "gap", f"0, {_proof_remark(plan)}"
    elif plan.upper_bound is None or plan.gap is None:
        yield "gap", "not known: search, exact and compare give a bound"
    else:
        gap, bound = format_gap(plan.gap, bounded=True), profit_text(plan.upper_bound, plan)
        yield "gap", f"at most {gap} ({no_plan_exceeds(plan, bound)})"
    if proof := proof_name(plan):
        yield "proof" if plan.status == "optimal" else "bound", proof
    protected = f" ({count} protected)" if (count := protected_count(plan)) else ""
    yield "demands", f"{len(plan.routes)} routed{protected}, {len(plan.blocked)} blocked"
    yield from (("bottleneck", remark) for remark in bottleneck_remarks(plan))
    wired = plan.wired_links
    yield "links", f"{len(plan.links) - wired} formed" + f", and {wired} wired" * bool(wired)
    if plan.cost is not None:
        whole = " for the whole network" * is_replan(plan)
        remark = f", {cost_remark(plan)}" * (not plan.extension)
        yield "cost", f"{cost_text(plan.cost, plan)}{whole}{remark}"
        yield from () if is_replan(plan) else _material_lines(plan, "materials")
        if plan.budget is not None:
            left = cost_text(decimal_sum([plan.budget, -plan.cost]), plan)
            yield (
                "budget",
                f"{cost_text(plan.budget, plan)}{whole}, of which {left} is left",
            )
    if plan.total_length is not None and plan.longest_link is not None:
        total, longest = (
            length_text(x, plan.length_unit) for x in (plan.total_length, plan.longest_link)
        )
        yield "length", f"{total} in all, the longest link {longest}"
    if plan.longest_route is not None:
        advice = hops_advice(plan)
        yield "hops", f"{plan.longest_route} on the longest route" + (advice and f" ({advice})")
    yield from change_lines(plan)
    if budget := work_budget_text(plan):
        yield "budget", " ".join(budget)
    yield "time", f"{plan.seconds:.3f} s{', cut short' if plan.cut_short else ''}"
