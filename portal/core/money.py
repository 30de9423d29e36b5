"""Rounding, allocation and the wording of amounts. Negative means that ERCOT pays."""

from collections.abc import Iterable, Mapping
from decimal import ROUND_HALF_UP, Context, Decimal
from fractions import Fraction
from typing import Any, TypeVar

from portal.core.errors import Refused

ZERO = Decimal(0)
ONE = Decimal(1)
Key = TypeVar("Key", bound=Any)

_WITHOUT_RESIDUE = Context(prec=24)
_ROOMY = Context(prec=100)


def rounded(value: Decimal, places: int, mode: str = ROUND_HALF_UP) -> Decimal:
    """Round half away from zero, and never to minus zero.

    Division leaves a residue in the 28th digit (12.85 / 150 * 150 is 12.8499…), which would tip an
    exact half the wrong way. It is dropped first.
    """
    result = _WITHOUT_RESIDUE.plus(value).quantize(ONE.scaleb(-places), mode, _ROOMY)
    return result if result else abs(result)


def cents(value: Decimal) -> Decimal:
    return rounded(value, 2)


def total(values: Iterable[Decimal]) -> Decimal:
    return sum(values, ZERO)


def exact(value: float) -> Decimal:
    """The number that a file held, from the float that Parquet keeps for it."""
    return Decimal(repr(value))


def allocate(amount: Decimal, weights: Mapping[Key, Decimal]) -> dict[Key, Decimal]:
    """Split `amount` so that the parts add up to the cent.

    Leftover cents go to the largest remainders, ties to the first key in sorted order. A negative
    weight counts as zero.
    """
    whole = int(abs(cents(amount)) * 100)
    if not whole:
        return dict.fromkeys(weights, cents(ZERO))
    counted = {key: Fraction(max(weight, ZERO)) for key, weight in weights.items()}
    all_weight = sum(counted.values())
    if not all_weight:
        raise Refused(f"There is no positive Load over which to spread {dollars(abs(amount))}.")
    split = {key: divmod(whole * weight, all_weight) for key, weight in counted.items()}
    parts = {key: part for key, (part, _) in split.items()}
    for key in sorted(split, key=lambda key: (-split[key][1], key))[: whole - sum(parts.values())]:
        parts[key] += 1
    sign = -1 if amount < 0 else 1
    return {key: Decimal(sign * part).scaleb(-2) for key, part in parts.items()}


def dollars(amount: Decimal) -> str:
    return f"{'-' if cents(amount) < 0 else ''}${abs(cents(amount)):,}"


def who_pays(amount: Decimal) -> str:
    if not amount:
        return "Nothing is owed"
    return f"{'ERCOT' if amount < 0 else 'The QSE'} pays {dollars(abs(amount))}"


def plain(value: Decimal, places: int = 6) -> str:
    """A quantity for reading: thousands marked, trailing zeros gone."""
    return f"{rounded(value, places).normalize(_ROOMY):,f}"
