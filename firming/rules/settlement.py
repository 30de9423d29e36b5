"""A season's penalties, incentives and surplus (Sections 28.8 to 28.10)."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from decimal import Decimal

from firming.rules.quantities import ResourceHour, incentive_quantity, penalty_quantity
from firming.rules.terms import INCENTIVE_CAP, PENALTY_SHARE
from portal.core.errors import MissingInputs
from portal.core.load_share import allocate_to_load
from portal.core.money import ZERO, Key, cents, total
from portal.core.parameters import ParameterValues
from portal.core.time import Span, hour_label
from portal.core.workings import Source, Working, named


@dataclass(frozen=True)
class Hour:
    start: datetime
    offer_cap: Working | None
    market_suspension: bool = False


@dataclass(frozen=True)
class Participant:
    name: str
    kind: str
    obligated: bool
    determinants: Mapping[datetime, Mapping[str, Working]]


@dataclass(frozen=True)
class Transfer:
    buyer: str
    seller: str
    mw: Decimal
    span: Span
    source: Source | None = None


@dataclass(frozen=True)
class Position:
    resource: str
    hour: Hour
    facts: ResourceHour

    @property
    def gaps(self) -> list[str]:
        when = hour_label(self.hour.start)
        return [f"{self.resource} has no {name} for {when}." for name in self.facts.missing]


@dataclass(frozen=True)
class Settled:
    position: Position
    short: Working
    long: Working
    # Money enters from the Final run on.
    penalty: Working | None = None
    incentive: Working | None = None


@dataclass(frozen=True)
class SeasonSettlement:
    hours: Sequence[Settled]
    long_total: Decimal
    penalties: Decimal = field(default=cents(ZERO))
    incentives: Decimal = field(default=cents(ZERO))
    incentive_price: Working = field(default=Working("FCIPR", ZERO))

    @property
    def surplus(self) -> Working:
        return Working(
            "Surplus",
            max(ZERO, self.penalties + self.incentives),
            section="28.10(2)",
            formula="Max(0, FCPAMTTOT + FCIAMTTOT)",
            inputs=named(
                Working("FCPAMTTOT", self.penalties, unit="$"),
                Working("FCIAMTTOT", self.incentives, unit="$"),
            ),
            unit="$",
        )

    def to_load(self, loads: Mapping[Key, Decimal]) -> dict[Key, Working]:
        return allocate_to_load("LAFCEXAMT", self.surplus, loads, section="28.10", share="SLRS")


def positions(
    hours: Sequence[Hour],
    participants: Sequence[Participant],
    transfers: Sequence[Transfer],
    outside: Mapping[str, Sequence[Span]] | None = None,
) -> Iterator[Position]:
    """Each Resource's facts in each hour. `outside` holds MRA and ERCOT-contracted spans."""

    def is_in(name: str, hour: Hour) -> bool:
        return not any(span.touches_hour(hour.start) for span in (outside or {}).get(name, ()))

    traded: dict[tuple[str, datetime, str], list[Transfer]] = defaultdict(list)
    for transfer in transfers:
        for hour in hours:
            both_in = is_in(transfer.buyer, hour) and is_in(transfer.seller, hour)
            if both_in and transfer.span.touches_hour(hour.start):
                traded[transfer.buyer, hour.start, "FTCP"].append(transfer)
                traded[transfer.seller, hour.start, "FTCS"].append(transfer)

    for one in participants:
        for hour in hours:
            if is_in(one.name, hour):
                determinants = dict(one.determinants[hour.start])
                for side in ("FTCP", "FTCS"):
                    if deals := traded.get((one.name, hour.start, side)):
                        sources = [deal.source for deal in deals if deal.source]
                        amount = total(deal.mw for deal in deals)
                        determinants[side] = Working(
                            side, amount, "28.5", unit="MW", sources=sources
                        )
                facts = ResourceHour(one.kind, one.obligated, determinants, hour.market_suspension)
                yield Position(one.name, hour, facts)


def penalty(short: Working, hour: Hour, values: ParameterValues) -> Working:
    if hour.offer_cap is None:
        raise MissingInputs([f"There is no Day-Ahead offer cap for {hour_label(hour.start)}."])
    share = values(PENALTY_SHARE)
    formula = f"{share.normalize():f} * DASWCAP"
    price = Working(
        "FCPPR", share * hour.offer_cap.value, "28.8(4)", formula, named(hour.offer_cap), "$/MWh"
    )
    amount = cents(short.value * price.value)
    return Working("FCPAMT", amount, "28.8(5)", "FCPQ * FCPPR", named(short, price), "$")


def incentive_price(penalties: Decimal, long_total: Decimal, values: ParameterValues) -> Working:
    cap = values(INCENTIVE_CAP)
    return Working(
        "FCIPR",
        min(penalties / long_total, cap) if long_total else ZERO,
        section="28.9(3)",
        formula=f"Min(FCPAMTTOT / FCIQTOT, {cap.normalize():f})",
        inputs=named(
            Working("FCPAMTTOT", penalties, unit="$"), Working("FCIQTOT", long_total, unit="MW")
        ),
        unit="$/MWh",
    )


def incentive(long: Working, price: Working) -> Working:
    amount = cents(-price.value * long.value)
    return Working("FCIAMT", amount, "28.9(4)", "(-1) * FCIPR * FCIQ", named(price, long), "$")


def settle(held: Sequence[Position], values: ParameterValues, *, money: bool) -> SeasonSettlement:
    if missing := [gap for position in held for gap in position.gaps]:
        raise MissingInputs(missing)
    rows = [Settled(p, penalty_quantity(p.facts), incentive_quantity(p.facts)) for p in held]
    long_total = total(row.long.value for row in rows)
    if not money:
        return SeasonSettlement(rows, long_total)
    charges = [penalty(row.short, row.position.hour, values) for row in rows]
    penalties = cents(total(charge.value for charge in charges))
    price = incentive_price(penalties, long_total, values)
    payments = [incentive(row.long, price) for row in rows]
    return SeasonSettlement(
        [
            Settled(row.position, row.short, row.long, charge, payment)
            for row, charge, payment in zip(rows, charges, payments, strict=True)
        ],
        long_total,
        penalties,
        cents(total(payment.value for payment in payments)),
        price,
    )
