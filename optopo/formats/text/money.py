"""Sums of money as people type them, and currencies beside a sum or in a heading."""

import re
import reprlib
from collections.abc import Iterable

from optopo.errors import InputError
from optopo.formats.text.numerals import DASHES, NumberStyle

# Each sign as it is shown, and the ISO 4217 codes that it may stand for.
_SIGNS = {
    "$": "USD CAD AUD NZD HKD SGD MXN ARS CLP COP TWD", "US$": "USD", "C$": "CAD", "CA$": "CAD",
    "A$": "AUD", "AU$": "AUD", "NZ$": "NZD", "HK$": "HKD", "S$": "SGD", "R$": "BRL", "€": "EUR",
    "£": "GBP", "¥": "JPY CNY", "kr": "SEK NOK DKK ISK", "zł": "PLN", "Kč": "CZK", "Ft": "HUF",
    "lei": "RON", "Fr": "CHF", "₹": "INR", "Rs": "INR PKR LKR NPR", "Rp": "IDR", "RM": "MYR",
    "KSh": "KES", "₩": "KRW", "₺": "TRY", "₪": "ILS", "₦": "NGN", "₱": "PHP", "₴": "UAH",
    "₽": "RUB", "฿": "THB", "₫": "VND",
}  # fmt: skip
_CODES = [*" ".join(_SIGNS.values()).split(), "ZAR", "AED", "SAR", "EGP", "GHS", "TZS", "UGX"]
_SPELLINGS = {name.lower(): name for name in (*_SIGNS, *_CODES)}
_SPELLINGS |= {"euro": "EUR", "euros": "EUR", "dollar": "$", "dollars": "$", "zl": "zł", "￥": "¥"}
_LETTER = r"[^\W\d_]"


def _pattern(name: str) -> str:
    """Letters must be a word of their own, which may end in a full stop, as "kr." does."""
    before, after = f"(?<!{_LETTER})", rf"(?!{_LETTER})(?:\.(?!\d))?"
    return before * name[0].isalpha() + re.escape(name) + after * name[-1].isalpha()


CURRENCY = re.compile(f"(?:{'|'.join(map(_pattern, _SPELLINGS))})", re.IGNORECASE)
FREE = ("free", "gratis")
UNKNOWN = re.compile(r"tb[acd]\.?|t\.b\.[acd]\.?|\?+|unknown|pending|poa|on request", re.IGNORECASE)

# Wherever these are the currency, a comma separates thousands.
_WITH_COMMAS = ("$", "US$", "USD", "A$", "AU$", "AUD", "£", "GBP", "₹", "Rs", "INR")
_SUM = re.compile(
    rf"(-?){CURRENCY.pattern}?\s?([+\u2212-]?[\d.,][\d.,\s'\u2019]*?(?:e[+-]?\d++)?)"
    rf"(?:[.,][\u2013\u2014-]{{1,2}})?\s?{CURRENCY.pattern}?",
    re.IGNORECASE,
)
OTHER_THAN_MONEY = re.compile(r"[a-z]+\d+|rm\b.*|.*ft\.?", re.IGNORECASE)  # codes, rooms, heights
_LONGEST_SUM = 100  # characters
PERIOD = re.compile(r"(?:/ ?|per |a )?(?:(month|mo|mth)|year|yr|annum)(?:ly|\.)?", re.IGNORECASE)
_RECURRING = re.compile(rf"(.+?) ?(?:(?=/)|(?<= )){PERIOD.pattern}", re.IGNORECASE)


def currencies_in(text: str) -> list[str]:
    found = () if text.replace(".", "").isdigit() else CURRENCY.findall(text)
    return [_SPELLINGS.get(name.lower().rstrip("."), name) for name in found]


def is_priced(text: str) -> bool:
    """Whether it is a sum with a currency."""
    return bool(currencies_in(text) and _as_sum(text))


def is_dash(text: str) -> bool:
    """A spreadsheet's accounting format writes zero as "$ -"."""
    return CURRENCY.sub("", text[:_LONGEST_SUM]).strip() in DASHES


def clash(currency: str, others: Iterable[str]) -> tuple[str, str] | None:
    """The names of one of the ``others`` that it cannot be, and of itself."""
    for other in others:
        if set(_codes(other)).isdisjoint(_codes(currency)):
            return _name_of(other), _name_of(currency)
    return None


def note_currency(text: str, field: str, seen: dict[str, None]) -> None:
    """Add the text's currency, if it has one, to those ``seen``. It must agree with them all."""
    for found in currencies_in(text):
        if found not in seen and (both := clash(found, seen)):
            raise InputError(f"{field}s are in both {' and '.join(both)}: use one currency")
        seen[found] = None


def _codes(currency: str) -> list[str]:
    name = _SPELLINGS.get(currency.lower(), currency)  # an instance file's may be any text
    return _SIGNS[name].split() if name in _SIGNS else [name]


def _name_of(currency: str) -> str:
    """Its code, if the sign stands for only one."""
    return codes[0] if len(codes := _codes(currency)) == 1 else currency


def bare(cell: object) -> object:
    """A sum without its currency, or a dash for its cents. Anything else stays as it is."""
    if not isinstance(cell, str) or cell.replace(".", "").isdigit():
        return cell
    return found[1] + found[2] if (found := _as_sum(cell)) else cell


def with_period(text: str) -> tuple[str, str]:
    """The sum and its period, if it has one: "$50/mo" gives $50 and month."""
    if (found := _RECURRING.fullmatch(text[:_LONGEST_SUM])) and _as_sum(found[1]):
        return found[1], "month" if found[2] else "year"
    return text, ""


def _as_sum(text: str) -> re.Match[str] | None:
    return _SUM.fullmatch(text) if len(text) <= _LONGEST_SUM else None


def style_of(sums: Iterable[str], decimal: str | None, currencies: Iterable[str]) -> NumberStyle:
    style = NumberStyle(map(bare, sums), stated=decimal, point_is_usual=False)
    style.as_money(commas_group=any(currency in _WITH_COMMAS for currency in currencies))
    return style


def read(cell: object, name: str, style: NumberStyle) -> float:
    if isinstance(cell, str) and cell.lower() in FREE:
        return 0
    if isinstance(cell, str) and not _as_sum(cell):
        raise InputError(
            f"{name} must be a number, not {reprlib.repr(cell)}: write one sum in full, "
            "such as 1200, 1200 EUR or free"
        )
    return style.read(bare(cell), name)
