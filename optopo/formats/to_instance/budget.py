"""Whether a budget makes sense beside the links' costs."""

from optopo.costs import has_link_costs, link_costs, total_cost
from optopo.errors import InputError, either, option
from optopo.model import Instance
from optopo.support.decimals import format_amount

_DEFAULT_COSTS = "no link states a cost, so each costs 1 + its length / the median length"


class UselessBudgetError(InputError):
    """A budget is so far from the links' costs that its unit is probably wrong."""


def warnings_of(instance: Instance, *, is_option: bool = False) -> list[str]:
    """A budget that no costs could meet is an error as an option, and a warning in a file."""
    if not (budget := instance.budget):
        return []
    candidates = [link for link in instance.links if not link.always_formed]
    total, priced = float(total_cost(instance, candidates)), has_link_costs(instance)
    cheapest = min(link_costs(instance, candidates).values(), default=0)
    subject = either("--budget ", "budget=") if is_option else "the budget of "
    subject += format_amount(budget)
    links = option("links", ...)
    prices = f"For prices, give the links a column 'cost' (see {links}), or a key 'cost' in JSON"
    if not priced and budget > total:
        fault = (
            f"{subject} limits nothing: {_DEFAULT_COSTS}, and all candidates together cost "
            f"{format_amount(total)}. {prices}"
        )
    elif budget < cheapest and not any(link.fixed for link in instance.links):
        fault = (
            f"{subject} buys no link: the cheapest candidate costs {format_amount(cheapest)}, and "
            "none is installed. "
            + (
                "Give the budget in the unit of the costs"
                if priced
                else _DEFAULT_COSTS.capitalize()
            )
        )
    else:
        return [] if priced else [f"{_DEFAULT_COSTS}, and the budget counts that. {prices}"]
    if is_option:
        raise UselessBudgetError(fault)
    return [fault]
