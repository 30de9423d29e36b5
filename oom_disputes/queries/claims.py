"""What a claim rests on: the payment that it received, and what the rules need besides.

A draft is an unsaved `Claim`, so the form, the review and settlement all read the same way.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from functools import cached_property
from typing import cast

from django.db.models import QuerySet

from oom_disputes.models import VERIFIED, Claim, CostLine, Instruction, Service
from oom_disputes.queries import records
from oom_disputes.queries.market import fuel_index
from oom_disputes.rules import claims as rules
from oom_disputes.rules import wind
from oom_disputes.rules.energy import energy_of, share_of
from oom_disputes.rules.fuel_cost import Loading
from oom_disputes.rules.fuel_index import FuelIndex
from portal.accounts.models import Company
from portal.core.errors import MissingInputs, Refused
from portal.core.money import ONE, ZERO, cents, total
from portal.core.parameters import ParameterValues
from portal.core.statement_dates import statement_dates
from portal.core.time import (
    HOUR,
    day_label,
    floor_to,
    hour_label,
    in_seconds,
    operating_day,
    time_label,
)
from portal.core.workings import Working
from portal.registry.models import Resource
from portal.settlement.models import Line, Run, RunType
from portal.settlement.queries import approved_runs
from portal.settlement.settler import CLAIM_PAYMENT
from portal.system.queries import business_calendar, parameters_on

CODES = {"oomc": "PCOOMRP", "oome_up": "PEOOMUP", "load": "PEOOMUP", "wind": "PEOOMDN"}
# A standard payment: the start of its hour or interval, and its workings.
Paid = tuple[datetime, Working]


def kind_of(instruction: Instruction) -> Claim.Kind | None:
    if instruction.service == Service.OOMC:
        return Claim.Kind.OOMC
    if instruction.quantity_name == "IOOMUP":
        return Claim.Kind.UP if instruction.resource.generates else Claim.Kind.LOAD
    is_wind = instruction.resource.fuel == Resource.Fuel.WIND
    return Claim.Kind.WIND if is_wind and instruction.quantity_name == "IOOMDN" else None


def draft_for(instruction: Instruction) -> Claim:
    one = instruction
    return Claim(
        kind=kind_of(one) or "",
        resource=one.resource,
        qse=one.qse,
        instruction=one,
        start=one.start,
        end=one.end,
        day=one.last_day,
    )


def wind_draft(qse: Company, resource: Resource, month: date) -> Claim:
    span = wind.month_span(month)
    claim = Claim(kind=Claim.Kind.WIND, resource=resource, qse=qse, start=span.start, end=span.end)
    if not (days := instructed_days(claim)):
        raise Refused(f"{resource} had no OOME Down instruction in {month:%B %Y}.", field="month")
    claim.day = days[-1]
    return claim


def instructed_days(claim: Claim) -> list[date]:
    if claim.instruction:
        return claim.span.days()
    found = records.issued_during(claim.span).filter(
        resource=claim.resource, qse=claim.qse, service__in=[Service.DOWN, Service.ZONAL_DOWN]
    )
    return sorted({day for one in found for day in one.span.days()} & set(claim.span.days()))


def same_matter(claim: Claim) -> QuerySet[Claim]:
    return records.standing_claims().filter(
        kind=claim.kind,
        resource=claim.resource,
        qse=claim.qse,
        instruction=claim.instruction,
        start=claim.start,
    )


def last_day_to_file(day: date) -> date:
    """Ten Business Days after the True-Up. If ERCOT posts that late, the days count from then."""
    calendar = business_calendar()
    scheduled = statement_dates(day, calendar).last_day_to_dispute_true_up
    posted = approved_runs("oom", day.isoformat()).filter(type=RunType.TRUE_UP).first()
    return max(scheduled, posted.settler.last_day_to_dispute(posted)) if posted else scheduled


def posted_payments(claim: Claim) -> list[Paid]:
    """From each day's newest statement."""
    runs = Run.objects.filter(
        program="oom", state=Run.State.APPROVED, first_day__range=(claim.first_day, claim.day)
    )
    newest = dict(runs.order_by("pk").values_list("period_key", "pk"))
    lines = Line.objects.filter(
        statement__run__in=newest.values(),
        statement__qse=claim.qse,
        charge_code=CODES[claim.kind],
        resource=claim.resource.name,
        start__gte=claim.start,
        start__lt=claim.end,
    )
    return [(line.start, line.working) for line in lines.order_by("start") if line.start]


@dataclass
class Basis:
    claim: Claim
    paid: Sequence[Paid]
    # A run reads the prices once for all of its claims.
    prices: FuelIndex | None = None

    @classmethod
    def posted(cls, claim: Claim) -> "Basis":
        return cls(claim, posted_payments(claim))

    def check_settled(self) -> None:
        settled = {operating_day(start) for start, _ in self.paid}
        for day in instructed_days(self.claim):
            if day not in settled:
                message = (
                    f"No statement has paid for {day_label(day)} yet. A claim can be filed once "
                    "the Initial statement is posted."
                )
                raise Refused(message, field="instruction" if self.claim.instruction else "month")

    @cached_property
    def values(self) -> ParameterValues:
        return parameters_on(self.claim.first_day)

    def _share(self, payment: Working) -> Decimal:
        return share_of(payment, self.claim.instruction.mw if self.claim.instruction else None)

    @cached_property
    def received(self) -> Decimal:
        return cents(-total(paid.value * self._share(paid) for _, paid in self.paid))

    def _excess_payment(self) -> Decimal:
        hours = defaultdict(list)
        for start, paid in self.paid:
            hours[floor_to(start).isoformat()].append(paid)
        spare = self.claim.spare_wind
        return self.claim.further_excess + total(
            wind.unsupported_payment(
                -total(one.value for one in paid), total(map(energy_of, paid)), Decimal(spare[hour])
            )
            for hour, paid in hours.items()
            if hour in spare
        )

    @cached_property
    def service(self) -> rules.Service:
        claim, kind = self.claim, cast(rules.Kind, self.claim.kind)
        if claim.instruction is None:
            return rules.Service(
                kind,
                self.received,
                mw=claim.resource.nameplate_mw,
                month=claim.first_day,
                excess_payment=self._excess_payment(),
                limit_reached=wind.limit_reached_on(wind_paid(), self.values),
            )
        gas_fired = claim.resource.fuel == Resource.Fuel.GAS and claim.resource.generates
        price = None
        # Without FIP nothing shows that the gas was cheap, so it needs documents like any fuel.
        with suppress(MissingInputs):
            if gas_fired:
                prices = self.prices or fuel_index(claim.span)
                price = prices.on(claim.first_day, self.values, initial=False).value
        hours = in_seconds(claim.span.length) / in_seconds(HOUR)
        return rules.Service(
            kind,
            self.received,
            price is not None,
            price,
            claim.instruction.mw,
            hours,
            claim.restart_hours,
        )

    def loadings(self) -> Iterator[Loading]:
        """The outputs that were settled, for the fuel worksheet."""
        for start, paid in self.paid:
            leaves = paid.leaves()
            if "MINCAP" in leaves:
                yield Loading(hour_label(start), ONE, ZERO, leaves["MINCAP"])
            elif energy := energy_of(paid) * self._share(paid):
                yield Loading(
                    time_label(start), ONE / 4, leaves["OL"] * 4, (leaves["OL"] + energy) * 4
                )

    @property
    def idle_intervals(self) -> int:
        """Under OOMC, fuel is worked out at the low limit whatever the meter says."""
        leaves = (leaf for _, paid in self.paid for leaf in paid.leaves().items())
        return sum(name.startswith("MR j") and value <= 0 for name, value in leaves)

    def recovery(self, cost: Decimal) -> Working:
        return rules.recovery(self.service, cost, self.values)

    def standing(self, line: CostLine) -> rules.Standing:
        return rules.standing(self.service, line.cost, self.values)


def verified_cost(lines: Iterable[CostLine]) -> Decimal:
    return total(line.cost.amount for line in lines if line.state in VERIFIED)


def wind_paid() -> list[tuple[date, Decimal]]:
    """What statements have paid on the whole market's wind claims, later corrections included."""
    references = {grant.dispute.reference for grant in records.wind_payments()}
    lines = Line.objects.filter(
        statement__run__program="oom",
        statement__run__state=Run.State.APPROVED,
        charge_code=CLAIM_PAYMENT.code,
        detail__in=references,
    )
    rows = lines.values_list("statement__run__approved_at", "billed")
    return [(operating_day(at), -billed) for at, billed in rows if at]
