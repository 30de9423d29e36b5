"""A charge to Load, recomputed by one QSE, which knows its own Load and the total."""

from dataclasses import replace
from decimal import Decimal
from fractions import Fraction

from portal.core.load_share import allocate_to_load
from portal.core.money import ZERO
from portal.core.workings import Working
from portal.verify.verifier import CannotRecompute


def is_allocation(working: Working) -> bool:
    parts = working.steps
    return len(parts) == 2 and list(parts[1][1].inputs) == ["Load", "Total Load"]


def _loads(working: Working) -> tuple[Decimal, Decimal]:
    (_, own), (_, everyone) = working.steps[1][1].steps
    return own.value, everyone.value


def _whole_cents(working: Working, amount: Decimal) -> int:
    own, everyone = _loads(working)
    return (
        Fraction(abs(amount) * 100) * Fraction(max(own, ZERO)) // Fraction(everyone)
        if everyone
        else 0
    )


def remainder_cent(working: Working) -> int:
    """Who gets a leftover cent depends on every other QSE's Load, so a bundle states it."""
    if not is_allocation(working):
        return 0
    return int(abs(working.value) * 100) - _whole_cents(working, working.steps[0][1].value)


def recompute(working: Working, amount: Working, remainder: int) -> Working:
    if remainder not in (0, 1):
        raise CannotRecompute("Its remainder is given as more than one cent.")
    own, everyone = _loads(working)
    loads = {"own": own, "others": everyone - max(own, ZERO)}
    share = working.steps[1][0]
    part = allocate_to_load(working.name, amount, loads, section=working.section, share=share)[
        "own"
    ]
    in_cents = _whole_cents(working, amount.value) + remainder
    return replace(part, value=Decimal(-in_cents if amount.value > 0 else in_cents).scaleb(-2))
