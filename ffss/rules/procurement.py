"""What an offer must meet, and which offers win (Section 3.14.5)."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal

from portal.core.money import ZERO


def fuel_needed(mw: Decimal, heat_rate: Decimal, hours: int) -> Decimal:
    """MMBtu to run at `mw` for these hours."""
    return mw * heat_rate * hours


@dataclass(frozen=True)
class Clearing:
    # How many offers win, from the bottom of the stack.
    count: int
    price: Decimal | None
    mw: Decimal
    cost: Decimal


def clear(stack: Sequence[tuple[Decimal, Decimal]], hours: int, budget: Decimal) -> Clearing:
    """`stack` is (price, MW), cheapest first. The first offer that breaks the budget ends it."""
    result = Clearing(0, None, ZERO, ZERO)
    for price, mw in stack:
        cost = price * (result.mw + mw) * hours
        if cost > budget:
            break
        result = Clearing(result.count + 1, price, result.mw + mw, cost)
    return result
