"""The payment for Out of Merit Capacity (Section 6.8.2.2(6))."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from decimal import Decimal

from portal.core.money import ZERO, cents, total
from portal.core.time import INTERVAL
from portal.core.workings import Working, named

SECTION = "6.8.2.2(6)"
PRIOR_INTERVALS = 12
RAMP = PRIOR_INTERVALS * INTERVAL


@dataclass(frozen=True)
class Reading:
    price: Working
    metered: Working


def _numbered(readings: Sequence[Reading], mark: str) -> dict[str, Working]:
    """Each interval's values under names of their own, so that a later run can say which moved."""
    return named(
        *(
            replace(value, name=f"{name} {mark}{number}")
            for number, reading in enumerate(readings, 1)
            for name, value in (("MCPE", reading.price), ("MR", reading.metered))
        )
    )


def no_start() -> Working:
    return Working("PS", ZERO, "6.8.2.2(3)", unit="$", note="The unit was already On-line.")


def start_price(startup_cost: Working, prior: Sequence[Reading], hours: int) -> Working:
    """The start, less what its ramp earned, is spread over the instructed hours."""
    earned = Working(
        "Ramp revenue",
        total(one.price.value * one.metered.value for one in prior),
        formula="Sum(MCPE w * MR w)",
        inputs=_numbered(prior, "w"),
        unit="$",
        note="w counts the twelve intervals before the instructed hours.",
    )
    return Working(
        "PS",
        (startup_cost.value - earned.value) / hours,
        SECTION,
        "(RCGSC - Ramp revenue) / Instructed hours",
        {**named(startup_cost, earned), "Instructed hours": Decimal(hours)},
        "$",
    )


def operating_price(
    energy_cost: Working, low_limit: Working, readings: Sequence[Reading]
) -> Working:
    return Working(
        "PO",
        total(
            (energy_cost.value - one.price.value) * min(low_limit.value / 4, one.metered.value)
            for one in readings
        ),
        SECTION,
        "Sum((RCGMEC - MCPE j) * Min(MINCAP / 4, MR j))",
        named(energy_cost, low_limit) | _numbered(readings, "j"),
        "$",
        "j counts the hour's four intervals.",
    )


def payment(start: Working, operating: Working, bid: Working | None, awarded: Working) -> Working:
    """One hour. A Replacement Reserve bid caps it."""
    cost, formula, inputs = start.value + operating.value, "(PS + PO)", named(start, operating)
    if bid is not None:
        cost = min(bid.value * awarded.value, cost)
        formula, inputs = "Min(BPRP * COOMRP, PS + PO)", named(bid, awarded) | inputs
    return Working("PCOOMRP", cents(-cost), SECTION, f"(-1) * {formula}", inputs, "$")
