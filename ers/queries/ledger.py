"""What has been committed against the ERS Cap (Section 3.14.3.1(9) and (10))."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from ers.models import ContractPeriod
from ers.queries import records
from ers.rules.settlement import projected_cost
from ers.rules.terms import CAP
from portal.core.money import ZERO, total
from portal.core.time import Span
from portal.system.queries import parameters_on


@dataclass(frozen=True)
class Entry:
    period: ContractPeriod
    time_period: str
    mw: Decimal
    cost: Decimal
    self_provision: Decimal


def paid_hours(period: ContractPeriod) -> dict[date, Counter[str]]:
    """TPH of each Time Period, by `Participation.paid_until`."""
    hours, found = records.hours_of(period.term), {}
    for last_day in (period.last_day, period.term.last_day):
        span = Span.of_days(period.first_day, last_day)
        found[last_day] = Counter(hours.get(start, "") for start in span.hours())
    return found


def entries(period: ContractPeriod) -> list[Entry]:
    hours, awards = paid_hours(period), defaultdict(list)
    for one in records.all_participations(period=period):
        for offer in one.offers.all():
            name = offer.time_period.name
            awards[name].append(
                (offer.awarded_mw or ZERO, offer.price, hours[one.paid_until][name])
            )
    return [
        Entry(period, name, total(mw for mw, _, _ in own), *projected_cost(own))
        for name, own in sorted(awards.items())
    ]


@dataclass(frozen=True)
class Ledger:
    year: int
    entries: list[Entry]

    @classmethod
    def of(cls, year: int) -> "Ledger":
        days = (date(year, 2, 1), date(year + 1, 1, 31))
        periods = records.periods().filter(term__first_day__range=days)
        return cls(year, [entry for period in periods for entry in entries(period)])

    @property
    def label(self) -> str:
        return f"February {self.year} to January {self.year + 1}"

    @property
    def cap(self) -> Decimal:
        return parameters_on(date(self.year, 2, 1))(CAP)

    @property
    def committed(self) -> Decimal:
        return total(entry.cost for entry in self.entries)

    @property
    def self_provision(self) -> Decimal:
        return total(entry.self_provision for entry in self.entries)

    @property
    def left(self) -> Decimal:
        return self.cap - self.self_provision - self.committed
