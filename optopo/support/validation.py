"""Checks of plain values, shared by the model, the readers and the options of functions."""

import math
import reprlib
from collections.abc import Collection, Mapping
from numbers import Integral, Real
from typing import Any

from optopo.errors import InputError, did_you_mean
from optopo.support.decimals import decimal_product

# Far beyond any real unit, and low enough that no sum of such numbers overflows.
LARGEST_NUMBER = 1e100


def finite(value: object, name: str) -> float:
    """``value`` as a plain int or float, whichever it is."""
    if type(value) is float or type(value) is int:
        number = value
    elif isinstance(value, bool) or not (isinstance(value, Real) or hasattr(value, "as_tuple")):
        raise InputError(f"{name} must be a number, not {reprlib.repr(value)}")
    else:
        # Through text, so that a float32 or a Decimal keeps the digits it shows.
        number = int(value) if isinstance(value, Integral) else _shown_value(value)
    if isinstance(number, float) and not math.isfinite(number):
        raise InputError(f"{name} must be a finite number, not {number}")
    if abs(number) > LARGEST_NUMBER:
        raise InputError(f"{name} is too large (the limit is {LARGEST_NUMBER:g})")
    return number


def _shown_value(value: object) -> float:
    numerator, _, denominator = str(value).partition("/")
    return float(numerator) / float(denominator or 1)


def amount(value: object, name: str) -> float:
    number = finite(value, name)
    if number < 0:
        raise InputError(f"{name} must not be negative, but is {number}")
    return abs(number)  # turns -0.0 into 0.0


def positive(value: object, name: str) -> float:
    number = finite(value, name)
    if number <= 0:
        raise InputError(f"{name} must be above 0, but is {number}")
    return number


def gap_fraction(value: object, name: str) -> float:
    """A fraction below 1. As text, it may also be a percentage."""
    scale = 0.01 if isinstance(value, str) and value.endswith("%") else 1
    try:
        number = float(value.removesuffix("%")) if isinstance(value, str) else value
    except ValueError:
        raise InputError(f"{name} must be a fraction such as 0.01, or 1%, not {value!r}") from None
    if (gap := decimal_product(amount(number, name), scale)) < 1:
        return gap
    if scale == 1 and gap < 100:
        raise InputError(
            f"{name} is a fraction, so {gap:g} would be {gap:.0%}: "
            f"for {gap:g}%, give {gap / 100:g}, or {gap:g}% on the command line"
        )
    raise InputError(f"{name} must be a fraction below 1 (100%), not {value}")


def count(value: object, name: str, least: int = 0) -> int:
    number = finite(value, name)
    if number != int(number) or number < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {number}")
    return int(number)


def boolean(value: object, name: str) -> bool:
    if value not in (True, False):
        raise InputError(f"{name} must be true or false, not {value!r}")
    return bool(value)


def identifier(value: object, name: str) -> str:
    """An id as text. Whole numbers are accepted, since many tools number their nodes."""
    if type(value) is str and value and value.isascii():
        return value
    if isinstance(value, str):
        if not value.isascii() and any("\ud800" <= char <= "\udfff" for char in value):
            raise InputError(f"{name} {value!r} is not valid Unicode text")
        if value:
            return str(value)
    elif isinstance(value, Integral) and not isinstance(value, bool):
        return str(value)
    raise InputError(f"{name} must be non-empty text, not {reprlib.repr(value)}")


def record(value: Any, known: Collection[str], needed: Collection[str] = ()) -> dict[str, Any]:
    """An object's members, less those that are null. Unknown and missing keys are refused."""
    if not isinstance(value, Mapping):
        raise InputError(f"expected an object, not {reprlib.repr(value)}")
    for key in value:
        if key not in known:
            hint = did_you_mean(str(key).strip().lower(), known) or f" (use {', '.join(known)})"
            raise InputError(f"unknown key {key!r}{hint}")
    for key in needed:
        if value.get(key) is None:
            raise InputError(f"{key!r} is missing")
    return {key: member for key, member in value.items() if member is not None}


def declared(options: type) -> dict[str, Any]:
    """By name, what each option of a `TypedDict` is `Annotated` with."""
    return {name: hint.__metadata__[0] for name, hint in options.__annotations__.items()}


def only_given(values: Mapping[str, Any]) -> dict[str, Any]:
    """Without the options or fields that were left out. Unlike ``False``, 0 is a value."""
    return {key: value for key, value in values.items() if value is not None and value is not False}


def array(value: Any, name: str) -> list[Any]:
    if not isinstance(value, list | tuple):
        raise InputError(f"{name} must be a list, not {reprlib.repr(value)}")
    return list(value)
