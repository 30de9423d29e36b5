"""The hourly standby fee and payment (Section 6.6.14.2)."""

from collections.abc import Sequence
from decimal import Decimal

from ffss.rules.availability import Rolling
from portal.core.money import ONE, ZERO, cents, plain, total
from portal.core.workings import Source, Working, named

SECTION = "6.6.14.2"


def award_amount(price: Decimal, awarded: Decimal, sources: Sequence[Source] = ()) -> Working:
    return Working(
        "FFSSAWARD",
        price * awarded,
        formula="FFSSPR * FFSSACAP",
        inputs={"FFSSPR": price, "FFSSACAP": awarded},
        sources=sources,
    )


def capacity_reduction(
    awarded: Decimal, tested: Decimal, sources: Sequence[Source] = ()
) -> Working:
    """Each MW that the test fell short costs twice its share of the fee."""
    return Working(
        "FFSSCRF",
        max(ZERO, 1 - 2 * max(awarded - tested, ZERO) / awarded),
        formula="Max(0, 1 - 2 * Max(0, FFSSACAP - FFSSTCAP) / FFSSACAP)",
        inputs={"FFSSACAP": awarded, "FFSSTCAP": tested},
        sources=sources,
    )


def availability_reduction(
    sums: Rolling, threshold: Decimal, sources: Sequence[Source] = ()
) -> Working:
    factor = Working(
        "FFSSHREAF",
        sums.factor,
        formula="AVCAPSUM / FFSSACAPSUM",
        inputs={"AVCAPSUM": sums.available, "FFSSACAPSUM": sums.awarded},
        note=f"Over {sums.hours:,} hour(s).",
        sources=sources,
    )
    return Working(
        "FFSSARF",
        max(ZERO, 1 - 2 * max(threshold - factor.value, ZERO)),
        formula="Max(0, 1 - 2 * Max(0, Threshold - FFSSHREAF))",
        inputs={"Threshold": threshold, "FFSSHREAF": factor},
    )


def deployment_reduction(
    parts: Sequence[tuple[str, Decimal]], sources: Sequence[Source] = ()
) -> Working:
    """`parts` holds what each event takes of the day."""
    note = " ".join(f"{event} takes {plain(part * 100, 2)}%." for event, part in parts)
    clawed = min(total(part for _, part in parts), ONE)
    return Working("FFSSDRP", clawed, note=note, sources=sources if parts else ())


def standby_fee(
    award: Working, capacity: Working, availability: Working, clawed: Working
) -> Working:
    return Working(
        "FFSSSBF",
        cents(award.value * capacity.value * availability.value * (1 - clawed.value)),
        formula="FFSSAWARD * FFSSCRF * FFSSARF * (1 - FFSSDRP)",
        inputs=named(award, capacity, availability, clawed),
        unit="$",
    )


NO_FEE = Working(
    "FFSSSBF",
    cents(ZERO),
    "8.1.1.2.1.6(20)",
    unit="$",
    note="Payment has stopped: no certified Resource carries the award.",
)


def payment(fee: Working, fuel: Working) -> Working:
    return Working(
        "FFSSAMT",
        cents(-(fee.value + fuel.value)),
        SECTION,
        "(-1) * (FFSSSBF + FFSSFRC)",
        named(fee, fuel),
        "$",
    )


def replacement_cost(
    consumed: Decimal, purchased: Decimal, paid: Decimal, revenue: Decimal
) -> Working:
    """What was paid for as much fuel as was burned, less what its energy earned."""
    return Working(
        "Fuel replacement cost",
        cents(max(ZERO, paid * min(consumed, purchased) / purchased - revenue)),
        "6.6.14.1(2)",
        "Max(0, Paid * Min(Consumed, Purchased) / Purchased - Revenue)",
        {"Paid": paid, "Consumed": consumed, "Purchased": purchased, "Revenue": revenue},
        "$",
    )
