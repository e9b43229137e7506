"""Currencies, as they stand beside a sum or in a heading."""

import re

CURRENCY = re.compile(r"[$€£¥]|EUR|USD|GBP|CHF|JPY|CNY|INR|CAD|AUD|SEK|NOK|DKK|PLN|BRL|ZAR")
FREE = ("free", "gratis")
# Wherever these are the currency, a comma separates thousands.
WITH_COMMAS = ("$", "USD", "AUD", "£", "GBP")

_CODES = {"€": ("EUR",), "£": ("GBP",), "$": ("USD", "CAD", "AUD"), "¥": ("JPY", "CNY")}


def currency_in(text: str) -> str | None:
    return found[0] if (found := CURRENCY.search(text)) else None


def are_alike(one: str, other: str) -> bool:
    return one == other or one in _CODES.get(other, ()) or other in _CODES.get(one, ())


def name_of(currency: str) -> str:
    """Its code, if the sign stands for only one."""
    return codes[0] if len(codes := _CODES.get(currency, ())) == 1 else currency


def bare(cell: object) -> object:
    """Without a currency before or after it."""
    if not isinstance(cell, str) or not (currency := currency_in(cell)):
        return cell
    return cell.removeprefix(currency).removesuffix(currency).strip()
