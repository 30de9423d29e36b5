"""Settling an Operating Day: the standard payments, granted claims, and their charge to Load."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date, datetime
from decimal import Decimal

from oom_disputes import verification
from oom_disputes.determinants import interval_label
from oom_disputes.models import Instruction, Service
from oom_disputes.operations import calendar
from oom_disputes.queries import claims, records
from oom_disputes.queries.market import Measurements
from oom_disputes.queries.payments import Payment, Payments
from oom_disputes.rules.claims import with_adr_award
from oom_disputes.rules.energy import energy_of
from portal.accounts.models import Company
from portal.core.errors import MissingInputs
from portal.core.load_share import allocate_to_load
from portal.core.money import ZERO, total
from portal.core.time import Span, day_label, floor_to, hour_label, operating_day
from portal.core.workings import Source, Working
from portal.disputes.rules import claim_payment
from portal.marketdata.queries import hourly_load
from portal.settlement.models import Run, RunType
from portal.settlement.settler import (
    CLAIM_CHARGE,
    CLAIM_PAYMENT,
    Charge,
    ChargeType,
    Period,
    Settler,
)
from portal.system.jobs import Progress

CAPACITY = ChargeType("PCOOMRP", "OOM Capacity Payment", "6.8.2.2")
ENERGY_UP = ChargeType("PEOOMUP", "OOM Energy Up Payment", "6.8.2.3(2)")
ENERGY_DOWN = ChargeType("PEOOMDN", "OOM Energy Down Payment", "6.8.2.3(5)")
CAPACITY_CHARGE = ChargeType("LAOOMC", "OOM Capacity Charge to Load", "6.9.7.1")
ENERGY_CHARGE = ChargeType("LAOOME", "OOM Energy Charge to Load", "6.9.7.2")
_POOLED = {CAPACITY_CHARGE: "PCOOMRPTOT", ENERGY_CHARGE: "PEOOMTOT", CLAIM_CHARGE: "CLAIMAMTTOT"}
# Payments by the charge that recovers them, and by the hours whose Load pays.
Pools = dict[tuple[ChargeType, Span], list[Decimal]]


def period_of(day: date) -> Period:
    return Period(day.isoformat(), day_label(day), day, day)


def _claim_charges(
    run: Run, payments: Sequence[Payment], data: Measurements
) -> Iterator[tuple[Charge, Span]]:
    """A claim tops up the standard payment, so it is worked out again whenever that is."""
    day, today = run.first_day, defaultdict(list)
    for one in payments:
        today[one.instructions[0].resource_id, one.working.name].append(one)
    found = records.standing_claims().filter(day=day).exclude(instruction__cancelled=True)
    for claim in found.prefetch_related("lines", "dispute__grants").order_by("pk"):
        dispute = claim.dispute
        verified = claims.verified_cost(claim.lines.all())
        awarded = total(one.cost for one in dispute.grants.all() if one.key == "adr")
        if not (verified or awarded):
            continue
        code = claims.CODES[claim.kind]
        posted = claims.posted_payments(claim) if claim.first_day < day else []
        paid = [one for one in posted if operating_day(one[0]) != day]
        paid += [
            (one.start, one.working)
            for one in today[claim.resource_id, code]
            if one.start in claim.span
        ]
        basis = claims.Basis(claim, paid, data.fuel_index)
        owed = with_adr_award(basis.recovery(verified), awarded)
        mw = claim.instruction.mw if claim.instruction else None
        kept = verification.Claim(basis.service, verified, awarded, code, claim.span, mw)
        run.kept[claim.qse_id][dispute.reference] = verification.CLAIM.dump_python(
            kept, mode="json"
        )
        owed = replace(owed, sources=[Source(str(dispute), dispute.get_absolute_url())])
        payment = claim_payment(CLAIM_PAYMENT.code, owed, section=owed.section)
        yield (
            Charge(
                claim.qse,
                CLAIM_PAYMENT,
                day,
                payment.value,
                payment,
                resource=claim.resource.name,
                detail=dispute.reference,
            ),
            claim.span,
        )


def _to_load(
    day: date, pools: Pools, loads: Mapping[datetime, Mapping[Company, Decimal]]
) -> Iterator[Charge]:
    for (charge_type, span), amounts in pools.items():
        hours = span.hours()
        by_qse: dict[Company, Decimal] = defaultdict(Decimal)
        for qse, mwh in (item for hour in hours for item in loads[hour].items()):
            by_qse[qse] += max(mwh, ZERO)
        paid = Working(_POOLED[charge_type], total(amounts), unit="$")
        start: datetime | None = span.start
        detail = ""
        if charge_type == CLAIM_CHARGE:
            start, detail = None, f"{hour_label(hours[0])} to {hour_label(hours[-1])}"
        for qse, share in allocate_to_load(
            charge_type.code, paid, by_qse, section=charge_type.section
        ).items():
            yield Charge(qse, charge_type, day, share.value, share, start, detail=detail)


class OutOfMeritSettler(Settler):
    program = "oom"
    name = "Out-of-Merit"
    report_id = 90410
    charge_types = (CAPACITY, ENERGY_UP, ENERGY_DOWN, CAPACITY_CHARGE, ENERGY_CHARGE)
    input_events = ("oom.input.", "upload.stored.oom-", "upload.withdrawn.oom-", "dispute.cost_")

    def periods(self, today: date) -> list[Period]:
        """A cancelled instruction's day stays, so that a later run can take its payment back."""
        spans = Instruction.objects.order_by().values_list("start", "end").distinct()
        days = {day for start, end in spans for day in Span(start, end).days() if day < today}
        return [period_of(day) for day in sorted(days, reverse=True)]

    def on_approved(self, run: Run) -> None:
        calendar.follow_run(run)

    def charges(self, run: Run, progress: Progress) -> Iterator[Charge]:
        day, span = run.first_day, Span.of_days(run.first_day)
        progress(20, "Reading prices, meter data and Resource Plans")
        inputs, missing = Payments(span, initial=run.type == RunType.INITIAL), []
        try:
            payments = inputs.all()
        except MissingInputs as gaps:
            missing = gaps.missing
        try:
            hourly_load(
                hour for one in inputs.instructions for hour in one.span.hours() if hour in span
            )
        except MissingInputs as gaps:
            missing += gaps.missing
        if missing:
            raise MissingInputs(missing)

        progress(60, "Applying the rules")
        for one in inputs.instructions:
            if one.service == Service.OOMC:
                kept = run.kept.setdefault(one.qse_id, {"oomc": []})
                kept["oomc"].append([one.resource.name, one.start.isoformat(), one.end.isoformat()])
        pools: Pools = defaultdict(list)
        for payment in payments:
            first, working = payment.instructions[0], payment.working
            hourly = working.name == CAPACITY.code
            pools[
                CAPACITY_CHARGE if hourly else ENERGY_CHARGE, Span.of_hour(floor_to(payment.start))
            ].append(working.value)
            yield Charge(
                first.qse,
                self.charge_type(working.name),
                day,
                working.value,
                working,
                payment.start,
                first.resource.name,
                detail="" if hourly else interval_label(payment.start),
                quantity=first.mw if hourly else energy_of(working),
            )
        for charge, hours in _claim_charges(run, payments, inputs.data):
            pools[CLAIM_CHARGE, hours].append(charge.amount)
            yield charge
        yield from _to_load(
            day, pools, hourly_load(hour for _, hours in pools for hour in hours.hours())
        )


SETTLER = OutOfMeritSettler()
