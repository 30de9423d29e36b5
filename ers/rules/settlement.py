"""Payments and charges for one Time Period of a Contract Period (Section 6.6.11)."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from ers.rules.terms import LOAD_CHANGE, reaches
from portal.core.load_share import allocate_to_load
from portal.core.money import ONE, ZERO, Key, cents, total
from portal.core.parameters import ParameterValues
from portal.core.workings import Working, named

SECTION = "6.6.11.1"


@dataclass(frozen=True)
class Award:
    qse: Any
    name: str
    mw: Working
    # None if self-provided.
    price: Decimal | None
    hours: int
    weight: Working
    availability: Working
    performance: Working


@dataclass(frozen=True)
class Settled:
    average_price: Working
    payments: Working
    competitive: list[tuple[Award, Working]]
    self_provided: dict[Any, Working]
    limits: dict[Any, Working]
    charges: dict[Any, Working]


def delivered(
    name: str, mw: Working, weight: Working, availability: Working, performance: Working
) -> Working:
    factor = weight.value * min(availability.value, ONE)
    factor += (1 - weight.value) * min(performance.value, ONE)
    formula = f"{mw.name} * (ERSAFWT * Min(ERSAFCOMB, 1) + (1 - ERSAFWT) * Min(ERSEPF, 1))"
    inputs = named(mw, weight, availability, performance)
    return Working(name, mw.value * factor, SECTION, formula, inputs, "MW")


def competitive_amount(price: Decimal, mw: Working, hours: Decimal) -> Working:
    return Working(
        "COMPAMT",
        cents(-price * mw.value * hours),
        SECTION,
        "(-1) * OFFERPRICE * COMPDELMW * TPH",
        named(Working("OFFERPRICE", price, unit="$/MW/h"), mw, Working("TPH", hours, unit="hours")),
        "$",
    )


def upper_limits(
    competitive_mw: Decimal, provided: Mapping[Key, Decimal], shares: Mapping[Key, Working]
) -> dict[Key, Working]:
    """Solve T = competitive MW + Sum(Min(self-provided MW, share * T)).

    Start with everyone's whole MW counted. Holding a QSE to its share only lowers T, so each pass
    can only add to those who are held, and the loop ends.
    """
    held: set[Key] = set()
    while True:
        whole = competitive_mw + total(mw for qse, mw in provided.items() if qse not in held)
        free_share = 1 - total(shares[qse].value for qse in held)
        capacity = whole / free_share
        over = {qse for qse, mw in provided.items() if shares[qse].value * capacity < mw}
        if over <= held:
            break
        if reaches(total(shares[qse].value for qse in held | over), ONE):
            break  # Only a residue of division can bring this about: T is already the answer.
        held |= over
    note = "All competitive MW, plus each QSE's self-provided MW up to its limit."
    market = Working("T", capacity, unit="MW", note=note)
    return {qse: upper_limit(shares[qse], market) for qse in provided}


def upper_limit(share: Working, capacity: Working) -> Working:
    value = share.value * capacity.value
    return Working("SPCUL", value, SECTION, "ERSLRS * T", named(share, capacity), "MW")


def self_provided_amount(
    awards: Mapping[str, tuple[Working, Decimal]], limit: Working, price: Working
) -> Working:
    """`awards` holds each Resource's delivered MW and its TPH."""
    mw = total(one.value for one, _ in awards.values())
    hours = total(one.value * tph for one, tph in awards.values()) / mw if mw else ZERO
    each_mw = {name: one for name, (one, _) in awards.items()}
    each_tph = {name: tph for name, (_, tph) in awards.items()}
    inputs = named(
        Working("SPDELMW", mw, SECTION, "Sum over the QSE's Resources", each_mw, "MW"),
        limit,
        price,
        Working("TPH", hours, SECTION, "Average, weighted by delivered MW", each_tph, "hours"),
    )
    amount = cents(-min(mw, limit.value) * price.value * hours)
    formula = "(-1) * Min(SPDELMW, SPCUL) * COMPAVGPRICE * TPH"
    return Working("SPAMT", amount, SECTION, formula, inputs, "$")


def load_share(load: Decimal, all_load: Decimal) -> Working:
    inputs = named(Working("Load", load, unit="MWh"), Working("Total Load", all_load, unit="MWh"))
    share = max(load, ZERO) / all_load if all_load else ZERO
    return Working("ERSLRS", share, "6.6.11.2", "Max(0, Load) / Total Load", inputs)


def settle(awards: Sequence[Award], loads: Mapping[Any, Decimal]) -> Settled:
    competitive, competitive_mw, priced = [], ZERO, ZERO
    own: dict[Any, dict[str, tuple[Working, Decimal]]] = defaultdict(dict)
    for award in awards:
        factors = (award.mw, award.weight, award.availability, award.performance)
        if award.price is None:
            own[award.qse][award.name] = delivered("SPDELMW", *factors), Decimal(award.hours)
            continue
        mw = delivered("COMPDELMW", *factors)
        competitive.append((award, competitive_amount(award.price, mw, Decimal(award.hours))))
        competitive_mw += mw.value
        priced += mw.value * award.price
    price = Working(
        "COMPAVGPRICE",
        priced / competitive_mw if competitive_mw else ZERO,
        unit="$/MW/h",
        note="The price of all competitive awards, weighted by delivered MW.",
    )
    all_load = total(max(load, ZERO) for load in loads.values())
    limits = upper_limits(
        competitive_mw,
        {qse: total(mw.value for mw, _ in held.values()) for qse, held in own.items()},
        {qse: load_share(loads.get(qse, ZERO), all_load) for qse in own},
    )
    provided = {qse: self_provided_amount(held, limits[qse], price) for qse, held in own.items()}
    amounts = [*(amount for _, amount in competitive), *provided.values()]
    payments = Working("ERSPAMTTOT", cents(total(one.value for one in amounts)), unit="$")
    charges = allocate_to_load("LAERSAMT", payments, loads, section="6.6.11.2", share="ERSLRS")
    return Settled(price, payments, competitive, provided, limits, charges)


def load_changed_enough(settled: Decimal, claimed: Decimal, values: ParameterValues) -> bool:
    """Section 9.14.5(2): the test for a dispute about a change in Load after the True-Up."""
    return claimed != settled and abs(claimed - settled) >= values(LOAD_CHANGE) * abs(settled)


def projected_cost(
    awards: Sequence[tuple[Decimal, Decimal | None, int]],
) -> tuple[Decimal, Decimal]:
    """From (MW, price, hours): the cost, and self-provision valued at the average price."""
    priced = [(mw, price, hours) for mw, price, hours in awards if price is not None]
    bought = total(mw for mw, _, _ in priced)
    average = total(mw * price for mw, price, _ in priced) / bought if bought else ZERO
    provided = total(mw * hours for mw, price, hours in awards if price is None)
    cost = total(cents(mw * price * hours) for mw, price, hours in priced)
    return cost, cents(provided * average)
