"""A budget as it was typed, and whether it makes sense beside the links' costs."""

from functools import partial

from optopo.costs import cost_currency, has_link_costs, link_costs, total_cost
from optopo.errors import InputError, either, option
from optopo.formats.text import money
from optopo.model import Instance
from optopo.support.validation import amount
from optopo.support.wording import money_text

DEFAULT_COSTS = "no link states a cost, so each costs 1 + its length / the median length"


class UselessBudgetError(InputError):
    """A budget is so far from the links' costs that its unit is probably wrong."""


def read(given: float | str, decimal: str | None, currencies: dict[str, None]) -> float:
    """Its currency joins those of the tables, and must agree with them."""
    if not isinstance(given, str):
        return given
    name = option("budget")
    if given[:1] in ("", ","):  # what a shell leaves of $2 and $2,600
        hint = either(": put a sum with a $ in single quotes", "")
        raise InputError(f"{name} must be a number, not {given!r}{hint}")
    for currency in money.currencies_in(given):
        if both := money.clash(currency, currencies):
            raise InputError(
                f"{name} is in {both[1]}, but the costs are in {both[0]}: use one currency"
            )
        currencies[currency] = None
    return amount(money.read(given, name, money.style_of([given], decimal, currencies)), name)


def warnings_of(instance: Instance, *, is_option: bool = False) -> list[str]:
    """A budget that no costs could meet is an error as an option, and a warning in a file."""
    if not (budget := instance.budget):
        return []
    candidates = [link for link in instance.links if not link.always_formed]
    total, priced = float(total_cost(instance, candidates)), has_link_costs(instance)
    cheapest = min(link_costs(instance, candidates).values(), default=0)
    subject = either("--budget ", "budget=") if is_option else "the budget of "
    written = partial(money_text, currency=cost_currency(instance))
    subject += written(budget)
    links = option("links", ...)
    prices = f"For prices, give the links a column 'cost' (see {links}), or a key 'cost' in JSON"
    if not priced and budget > total:
        fault = (
            f"{subject} limits nothing: {DEFAULT_COSTS}, and all candidates together cost "
            f"{written(total)}. {prices}"
        )
    elif budget < cheapest and not any(link.fixed for link in instance.links):
        fault = (
            f"{subject} buys no link: the cheapest candidate costs {written(cheapest)}, and "
            "none is installed. "
            + ("Give the budget in the unit of the costs" if priced else DEFAULT_COSTS.capitalize())
        )
    else:
        return [] if priced else [f"{DEFAULT_COSTS}, and the budget counts that. {prices}"]
    if is_option:
        raise UselessBudgetError(fault)
    return [fault]
