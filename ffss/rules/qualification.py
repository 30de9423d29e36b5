"""The contracted-gas path and the 60-minute test (Section 8.1.1.2.1.6(1)(c) and (5))."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal

from ffss.rules.procurement import fuel_needed
from ffss.rules.terms import TESTING
from portal.core.money import plain, rounded, total
from portal.core.time import Span, day_label, in_seconds


@dataclass(frozen=True)
class Transport:
    name: str
    receipt_point: str
    delivery_point: str
    daily_quantity: Decimal
    first_day: date
    last_day: date


@dataclass(frozen=True)
class GasSupply:
    withdrawal_point: str
    plant_point: str
    storage_capacity: Decimal
    gas_owned: Decimal
    daily_withdrawal: Decimal
    storage_from: date
    storage_until: date
    transport: Sequence[Transport]


@dataclass(frozen=True)
class Need:
    mw: Decimal
    heat_rate: Decimal
    hours: int
    first_day: date
    last_day: date

    @property
    def in_all(self) -> Decimal:
        return fuel_needed(self.mw, self.heat_rate, self.hours)

    @property
    def daily(self) -> Decimal:
        return fuel_needed(self.mw, self.heat_rate, min(self.hours, 24))


def same_name(name: str) -> str:
    """Names of points and fuel sources agree whatever their case and spacing."""
    return " ".join(name.casefold().split())


def _cite(paragraph: str) -> str:
    return f"(Section {TESTING}(1)(c){paragraph})"


def _reached(start: str, links: Sequence[tuple[str, str]]) -> list[str]:
    """The points that the links lead to from `start`, nearest first."""
    found = [start]
    for point in found:
        for here, there in links:
            if same_name(here) == same_name(point) and same_name(there) not in map(
                same_name, found
            ):
                found.append(there)
    return found


def chain_faults(supply: GasSupply) -> Iterator[str]:
    links = [(one.receipt_point, one.delivery_point) for one in supply.transport]
    from_storage = _reached(supply.withdrawal_point, links)
    to_plant = _reached(supply.plant_point, [(there, here) for here, there in links])
    if same_name(supply.plant_point) not in map(same_name, from_storage):
        paragraph = "B" if len(from_storage) == 1 else "C" if len(to_plant) == 1 else "E"
        yield (
            f"The chain has a gap: no agreement carries gas from “{from_storage[-1]}” to "
            f"“{to_plant[-1]}” {_cite(f'(iii)({paragraph})')}."
        )
        return
    if not links:
        yield f"Add at least one Firm Transportation Agreement {_cite('(iii)')}."
    for one in supply.transport:
        if same_name(one.delivery_point) not in map(same_name, to_plant):
            yield (
                f"{one.name} ends at “{one.delivery_point}”, and no agreement leads from there "
                f"to the plant {_cite('(iii)(E)')}."
            )


def gas_faults(supply: GasSupply, need: Need) -> Iterator[tuple[str, str]]:
    """(the part of `supply` at fault, what is wrong) for each term that is not met."""
    running = f"{plain(need.mw)} MW needs"
    in_all = f"{running} {plain(need.in_all)} MMBtu for {need.hours} hours"
    daily = f"{running} {plain(need.daily)} MMBtu a day"
    period = f"must cover {day_label(need.first_day)} through {day_label(need.last_day)}"
    if supply.storage_capacity < need.in_all:
        yield "storage_capacity", f"The storage is too small: {in_all} {_cite('(i)')}."
    if supply.gas_owned < need.in_all:
        yield "gas_owned", f"There is too little gas: {in_all} {_cite('(ii)')}."
    if supply.daily_withdrawal < need.daily:
        yield "daily_withdrawal", f"Too little can be withdrawn: {daily} {_cite('(iv)(C)')}."
    if supply.storage_from > need.first_day:
        yield "storage_from", f"The storage rights {period} {_cite('(iv)(A)')}."
    if supply.storage_until < need.last_day:
        yield "storage_until", f"The storage rights {period} {_cite('(iv)(A)')}."
    for one in supply.transport:
        if one.daily_quantity < need.daily:
            yield "transport", f"{one.name} carries too little: {daily} {_cite('(iii)(A)')}."
        if one.first_day > need.first_day or one.last_day < need.last_day:
            yield "transport", f"The term of {one.name} {period} {_cite('(iii)(D)')}."
    yield from (("transport", fault) for fault in chain_faults(supply))


def average_output(samples: Sequence[tuple[datetime, Decimal]], test: Span) -> Decimal | None:
    """Each sample, in time order, holds until the next. With none in the test, it is missing."""
    if not any(time in test for time, _ in samples):
        return None
    edges = [min(max(time, test.start), test.end) for time, _ in samples] + [test.end]
    weighted = [(mw, in_seconds(edges[i + 1] - edges[i])) for i, (_, mw) in enumerate(samples)]
    return rounded(total(mw * held for mw, held in weighted) / total(s for _, s in weighted), 1)
