"""One award through one obligation period: every hour's payment, and what threatens it."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from decimal import Decimal
from functools import cached_property

from ffss.rules import availability, clawbacks, fee, terms
from ffss.rules.availability import Hour, Rolling
from ffss.rules.clawbacks import Clawback, Deployment
from ffss.rules.terms import Edition
from portal.core.money import ONE, ZERO, allocate, total
from portal.core.parameters import ParameterValues
from portal.core.time import HOUR, Span, operating_day
from portal.core.workings import Source, Working

_NO_FUEL = Working("FFSSFRC", ZERO, unit="$")


@dataclass(frozen=True)
class FuelCost:
    span: Span
    amount: Decimal
    sources: Sequence[Source] = ()


@dataclass(frozen=True)
class Records:
    """Where a season's facts can be read, for its workings."""

    offer: Sequence[Source] = ()
    # By the time from which each test counts.
    tests: Mapping[datetime, Sequence[Source]] = field(default_factory=dict)
    plans: Sequence[Source] = ()
    clawbacks: Sequence[Source] = ()


@dataclass(frozen=True)
class Season:
    edition: Edition
    awarded: Decimal
    price: Decimal
    tested: Decimal
    # Every hour of the obligation, in order.
    hours: Sequence[Hour]
    values: ParameterValues
    watches: Sequence[Span] = ()
    deployments: Sequence[Deployment] = ()
    fuel_costs: Sequence[FuelCost] = ()
    # A later test replaces `tested` from its own time on.
    retests: Mapping[datetime, Decimal] = field(default_factory=dict)
    revoked: bool = False
    records: Records = field(default_factory=Records)

    @cached_property
    def span(self) -> Span:
        return Span(self.hours[0].start, self.hours[-1].start + HOUR)

    @cached_property
    def rolling(self) -> list[Rolling | None]:
        return list(availability.rolling(self.hours, self.awarded, int(self.values(terms.WINDOW))))

    @cached_property
    def clawbacks(self) -> list[Clawback]:
        if self.revoked:
            return [clawbacks.for_revocation(self.span.start, len(self.span.days()))]
        rules = self.edition, self.values
        found = [
            *(clawbacks.for_watch(watch, self.hours, *rules) for watch in self.watches),
            *(clawbacks.for_deployment(one, self.awarded, *rules) for one in self.deployments),
        ]
        return sorted(filter(None, found), key=lambda one: one.start)

    @cached_property
    def taken(self) -> dict[date, dict[int, Decimal]]:
        return clawbacks.spread(self.clawbacks, self.span.days())

    @cached_property
    def reductions(self) -> dict[date, Working]:
        """Each day's FFSSDRP."""
        return {
            day: fee.deployment_reduction(
                [(self.clawbacks[index].event, part) for index, part in parts.items()],
                self.records.clawbacks,
            )
            for day, parts in self.taken.items()
        }

    @property
    def days_paid(self) -> Decimal:
        return total(1 - reduction.value for reduction in self.reductions.values())

    @cached_property
    def _fuel(self) -> dict[datetime, Working]:
        parts = defaultdict(list)
        for cost in self.fuel_costs:
            hours = (cost.span.overlap(self.span) or cost.span).hours()
            for start, part in allocate(cost.amount, dict.fromkeys(hours, ONE)).items():
                parts[start].append((part, cost, len(hours)))
        return {
            start: Working(
                "FFSSFRC",
                total(part for part, _, _ in own),
                "6.6.14.1(3)",
                unit="$",
                note=" ".join(
                    f"${cost.amount:,.2f} of replacement fuel, spread over {count} hour(s)."
                    for _, cost, count in own
                ),
                sources=[source for _, cost, _ in own for source in cost.sources],
            )
            for start, own in parts.items()
        }

    @cached_property
    def award_amount(self) -> Working:
        return fee.award_amount(self.price, self.awarded, self.records.offer)

    @cached_property
    def _tests(self) -> list[tuple[datetime, Working]]:
        dated = [(self.span.start, self.tested), *sorted(self.retests.items())]
        return [
            (since, fee.capacity_reduction(self.awarded, mw, self.records.tests.get(since, ())))
            for since, mw in dated[::-1]
        ]

    def capacity_reduction(self, start: datetime) -> Working:
        return next(working for since, working in self._tests if since <= start)

    def payment(self, index: int) -> Working:
        """FFSSAMT of the hour at this place in `hours`."""
        start, standby = self.hours[index].start, fee.NO_FEE
        if sums := self.rolling[index]:
            standby = fee.standby_fee(
                self.award_amount,
                self.capacity_reduction(start),
                fee.availability_reduction(
                    sums, self.values(terms.FULL_FEE_FROM), self.records.plans
                ),
                self.reductions[operating_day(start)],
            )
        return fee.payment(standby, self._fuel.get(start, _NO_FUEL))

    def places(self, span: Span) -> range:
        """Where the span's hours are in `hours`."""
        first, stop = ((edge - self.span.start) // HOUR for edge in (span.start, span.end))
        return range(max(first, 0), min(stop, len(self.hours)))

    def lowest(self, span: Span | None = None) -> tuple[datetime, Rolling] | None:
        """The first hour with the lowest factor."""
        found = (
            (self.hours[index].start, sums)
            for index in self.places(span or self.span)
            if (sums := self.rolling[index])
        )
        return min(found, key=lambda pair: pair[1].factor, default=None)

    def grounds(
        self, deployments: Iterable[Deployment], span: Span | None = None
    ) -> dict[str, list[Deployment]]:
        """The grounds for decertification that these deployments, and the span's hours, give."""
        had_a_watch = any(watch.overlap(self.span) for watch in self.watches)
        if self.edition == Edition.OF_2023 and not had_a_watch:
            return {}
        found = clawbacks.counted_failures(deployments, self.awarded, self.edition, self.values)
        lowest = self.lowest(span)
        if lowest and lowest[1].factor < self.values(terms.LEAST_AVAILABILITY):
            found["low_availability"] = []
        return found
