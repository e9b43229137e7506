"""Currencies, as they stand beside a sum or in a heading."""

import re

from optopo.errors import InputError

CURRENCY = re.compile(r"[$€£¥]|EUR|USD|GBP|CHF|JPY|CNY|INR|CAD|AUD|SEK|NOK|DKK|PLN|BRL|ZAR")
FREE = ("free", "gratis")
# Wherever these are the currency, a comma separates thousands.
WITH_COMMAS = ("$", "USD", "AUD", "£", "GBP")

_CODES = {"€": ("EUR",), "£": ("GBP",), "$": ("USD", "CAD", "AUD"), "¥": ("JPY", "CNY")}


def currency_in(text: str) -> str | None:
    return found[0] if (found := CURRENCY.search(text)) else None


def note_currency(text: str, field: str, seen: dict[str, None]) -> None:
    """Add the text's currency, if it has one, to those ``seen``. It must agree with them all."""
    if (found := currency_in(text)) and found not in seen:
        for other in seen:
            if found not in _CODES.get(other, ()) and other not in _CODES.get(found, ()):
                both = f"{_name_of(other)} and {_name_of(found)}"
                raise InputError(f"{field}s are in both {both}: use one currency")
        seen[found] = None


def _name_of(currency: str) -> str:
    """Its code, if the sign stands for only one."""
    return codes[0] if len(codes := _CODES.get(currency, ())) == 1 else currency


def bare(cell: object) -> object:
    """Without a currency before or after it."""
    if not isinstance(cell, str) or not (currency := currency_in(cell)):
        return cell
    return cell.removeprefix(currency).removesuffix(currency).strip()
