"""Settling a Contract Period (Sections 6.6.11 and 9.14.5)."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date, datetime
from decimal import Decimal

from django.urls import reverse

from ers.models import ContractPeriod, Participation, Suspension
from ers.queries import ledger, meters, records
from ers.queries.portfolio import Portfolio
from ers.rules import availability
from ers.rules import settlement as rules
from ers.verification import FACTS
from portal.accounts.models import Company
from portal.core.errors import MissingInputs
from portal.core.money import ZERO
from portal.core.statement_dates import statement_dates
from portal.core.time import Span, operating_day
from portal.core.workings import Source, Working
from portal.marketdata.queries import hourly_load
from portal.marketdata.reader.layouts import METER
from portal.marketdata.reader.schema import Layout
from portal.settlement.models import Run, RunType
from portal.settlement.settler import Charge, ChargeType, Period, Settler
from portal.system.jobs import Progress
from portal.system.queries import business_calendar

COMPETITIVE = ChargeType("COMPAMT", "ERS Competitive Capacity Payment", "6.6.11.1")
SELF_PROVIDED = ChargeType("SPAMT", "ERS Self-Provision Payment", "6.6.11.1")
TO_LOAD = ChargeType("LAERSAMT", "ERS Capacity Charge", "6.6.11.2")


def period_of(period: ContractPeriod) -> Period:
    return Period(period.key, str(period), period.first_day, period.last_day)


def _awards(period: ContractPeriod, portfolio: Portfolio) -> Iterator[tuple[str, rules.Award]]:
    results = portfolio.availability(strict=True)
    so_far = "The term's figure so far. A later run corrects it."
    note = "" if portfolio.term.span.end <= portfolio.now else so_far
    url = reverse("ers:portfolio", args=[period.term_id, portfolio.qse.pk])
    available, performed = (
        replace(one, note=f"{one.note} {note}".strip(), sources=[Source("The portfolio", url)])
        for one in (availability.portfolio(list(results.values())), portfolio.event_factor())
    )
    recouped = Suspension.objects.filter(term=period.term, qse=portfolio.qse, recoup=True)
    paid_hours = ledger.paid_hours(period)
    causes = {one.enrollment_id: one for one in recouped}
    for one, result in results.items():
        for offer in one.offers.all() if one.period == period else ():
            name, label = offer.time_period.name, "SP" if offer.price is None else "COMP"
            source = Source("The award", offer.get_absolute_url())
            mw = Working(f"{label}OFFERMW", one.mw[name], unit="MW", sources=[source])
            if cause := causes.get(one.enrollment_id) or causes.get(None):
                source = Source("The suspension that recoups this", cause.get_absolute_url())
                mw = replace(mw, value=ZERO, section="8.1.3.3(8)", sources=[source])
            hours = paid_hours[one.paid_until][name]
            factors = (result.weight, available, performed)
            yield name, rules.Award(portfolio.qse, result.name, mw, offer.price, hours, *factors)


def _load_span(period: ContractPeriod, serving: Sequence[Participation]) -> Span:
    """ERSLRS stops with the hour of a release that depleted some QSE's whole portfolio."""
    ends: dict[int, list[datetime]] = defaultdict(list)
    for one in serving:
        ends[one.enrollment.qse_id].append(one.depleted_at or period.span.end)
    return Span(period.span.start, min(period.span.end, *map(max, ends.values())))


def _loads(
    hourly: Mapping[datetime, Mapping[Company, Decimal]], hours: Sequence[datetime]
) -> dict[Company, Decimal]:
    loads: dict[Company, Decimal] = defaultdict(Decimal)
    for start in hours:
        for qse, mwh in hourly[start].items():
            loads[qse] += mwh
    return loads


class ErsSettler(Settler):
    program = "ers"
    name = "ERS"
    report_id = 90330
    charge_types = (COMPETITIVE, SELF_PROVIDED, TO_LOAD)
    # The settlement follows the period's Final statement, and the resettlement is on a True-Up.
    scheduled_runs = (RunType.FINAL, RunType.TRUE_UP)
    input_events = ("ers.", "upload.stored.ers-meter", "upload.withdrawn.ers-meter")
    dispute_kind = "ers-dispute"

    def periods(self, today: date) -> Iterator[Period]:
        ended = records.periods().filter(last_day__lt=today).exclude(participations=None)
        return map(period_of, ended.reverse())

    def due(self, period: Period, run_type: RunType) -> date:
        calendar = business_calendar()
        first = statement_dates(period.last_day, calendar).ers_settlement
        return first if run_type == RunType.FINAL else statement_dates(first, calendar).true_up

    def last_day_to_dispute(self, run: Run) -> date:
        return business_calendar().add(operating_day(run.approved_at or run.started_at), 10)

    def own_series(self, qse: Company) -> list[tuple[Layout, str]]:
        return [(METER, meters.scope_of(qse))]

    def charges(self, run: Run, progress: Progress) -> Iterator[Charge]:
        period = next(one for one in records.periods() if one.key == run.period_key)
        serving = list(records.all_participations(period=period))
        awards, missing, hourly = defaultdict(list), [], {}
        qses = sorted({one.enrollment.qse for one in serving})
        for number, qse in enumerate(qses):
            progress(10 + 60 * number // len(qses), "Measuring availability and events")
            try:
                portfolio = Portfolio(period.term, qse)
                for name, award in _awards(period, portfolio):
                    awards[name].append(award)
                run.kept[qse.pk] = FACTS.dump_python(portfolio.facts(period), mode="json")
            except MissingInputs as gap:
                missing += gap.missing
        every_hour, names = _load_span(period, serving).hours(), records.hours_of(period.term)
        try:
            hourly = hourly_load(every_hour)
        except MissingInputs as gap:
            missing += gap.missing
        if missing:
            raise MissingInputs(missing)

        progress(70, "Applying the rules")
        for name, own in sorted(awards.items()):
            # A short period may hold no hour of a Time Period that a depleted Resource is paid for.
            hours = [start for start in every_hour if names.get(start) == name] or every_hour
            settled = rules.settle(own, _loads(hourly, hours))
            lines = [(a.qse, COMPETITIVE, amount, a.name) for a, amount in settled.competitive]
            for charge_type, amounts in (
                (SELF_PROVIDED, settled.self_provided),
                (TO_LOAD, settled.charges),
            ):
                lines += [(qse, charge_type, amount, "") for qse, amount in amounts.items()]
            for qse, charge_type, amount, resource in lines:
                yield Charge(
                    qse, charge_type, run.last_day, amount.value, amount, None, resource, name
                )


SETTLER = ErsSettler()
