"""A term's availability and event reports, and the yearly review."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal

from django.db import transaction
from django.urls import reverse

from ers import reports
from ers.models import Suspension, Term
from ers.operations import reviews, suspensions
from ers.operations.common import lock, meet, oblige, tell
from ers.operations.postings import Row, in_hours
from ers.queries import records
from ers.queries.ledger import Ledger
from ers.queries.portfolio import Portfolio
from ers.rules import availability, events, terms
from portal.accounts.models import Company, Role
from portal.accounts.viewer import Viewer
from portal.core.errors import MissingInputs, Refused
from portal.core.money import rounded
from portal.core.time import DAY, day_label
from portal.mis.models import Posting
from portal.mis.operations import post
from portal.system import audit, clock


def _six(value: Decimal) -> Decimal:
    return rounded(value, 6)


def _judged(portfolio: Portfolio, factor: Decimal) -> Row:
    return _six(factor), terms.reaches(factor, portfolio.values(terms.PASSING))


def _post_availability(portfolio: Portfolio, results: suspensions.Results) -> None:
    summary: list[Row] = []
    for period in dict.fromkeys(one.period for one in results):
        own = [result for one, result in results.items() if one.period == period]
        rows = [
            (
                *(one.name, name, one.mw[name], one.hours[name], _six(factor.value)),
                *(_six(part.value) for part in (one.combined, one.share_of_term, one.weight)),
                one.depleted_at is not None,
            )
            for one in own
            for name, factor in one.factors.items()
        ]
        post(reports.AVAILABILITY, str(period), rows, company=portfolio.qse)
        summary.append((str(period), *_judged(portfolio, availability.portfolio(own).value)))
    whole = availability.portfolio(list(results.values())).value
    summary.append(("The term", *_judged(portfolio, whole)))
    post(reports.PORTFOLIO_AVAILABILITY, str(portfolio.term), summary, company=portfolio.qse)


def _post_events(portfolio: Portfolio) -> None:
    def met(counted: Sequence[events.Interval]) -> bool:
        return events.ten_minutes_met(counted, portfolio.values)

    rows = [
        (
            *(event.start, event.end, one.enrollment.name, one.response.dispatched),
            one.enrollment.get_judged_on_display() or one.enrollment.method_label,
            *(_six(events.performance(one.intervals).value), met(one.intervals)),
        )
        for event in portfolio.events
        for one in portfolio.performances(event)
    ]
    pooled = {event: portfolio.pooled(event) for event in portfolio.events}
    summary = [
        (str(event), *_judged(portfolio, events.performance(counted).value), met(counted))
        for event, counted in pooled.items()
    ]
    whole = _judged(portfolio, portfolio.event_factor().value)
    summary.append(("The term", *whole, all(map(met, pooled.values()))))
    if rows:
        post(reports.EVENT_RESULTS, str(portfolio.term), rows, company=portfolio.qse)
    post(reports.PORTFOLIO_EVENTS, str(portfolio.term), summary, company=portfolio.qse)


def _ask_for_meter_data(portfolio: Portfolio, gap: MissingInputs) -> None:
    term, qse = portfolio.term, portfolio.qse
    url = reverse("ers:portfolio", args=[term.pk, qse.pk])
    body = f"{gap} The Meter Data Error Report lists every gap."
    tell(qse, f"Meter data is missing for ERS, {term}", body, url=url)
    oblige(
        qse,
        f"meters:{term.pk}:{qse.pk}",
        f"Upload the missing ERS meter data for {term}",
        max(term.last_day + terms.METER_DATA_DAYS * DAY, clock.today()),
        "8.1.3.4(1)",
        url=url,
        consequence="Your reports and the settlement wait for it.",
    )


def _report_to(term: Term, qse: Company) -> list[str]:
    portfolio, url = Portfolio(term, qse), reverse("ers:portfolio", args=[term.pk, qse.pk])
    reviews.post_gaps(term, qse, {})
    try:
        results = portfolio.availability(strict=True)
        pooled = [portfolio.pooled(event) for event in portfolio.events]
    except MissingInputs as gap:
        _ask_for_meter_data(portfolio, gap)
        return gap.missing
    meet(f"meters:{term.pk}:{qse.pk}")
    posted = Posting.objects.filter(company=qse, period__startswith=str(term))
    before = posted.count()
    _post_availability(portfolio, results)
    _post_events(portfolio)
    suspensions.propose_for(portfolio, results)
    if posted.count() > before:
        tell(qse, f"Your ERS reports for {term} are posted", url=url)
        if not all(events.ten_minutes_met(counted, portfolio.values) for counted in pooled):
            subject = f"Violation: {qse} missed the ten-minute deployment requirement in {term}"
            for party in (Role.REVIEWER, qse):
                tell(party, subject, "This alone suspends no Resource.", url=url)
    return []


@transaction.atomic
def report(by: Viewer | None, term: Term, only: Company | None = None) -> list[str]:
    """Post each QSE's reports whose data is whole. Returns what the others lack."""
    if by:
        by.require(Role.ANALYST)
    lock(term)
    if term.state != Term.State.AWARDED or clock.today() <= term.last_day:
        raise Refused(f"The reports follow the end of an awarded term, {day_label(term.last_day)}.")
    qses = records.qses_in(term)
    missing = [gap for qse in qses if only in (None, qse) for gap in _report_to(term, qse)]
    posted = Posting.objects.filter(report_id=reports.PORTFOLIO_AVAILABILITY.id, period=str(term))
    if not term.reported_on and {qse.pk for qse in qses} <= {one.company_id for one in posted}:
        term.reported_on = clock.today()
        term.save()
        meet(f"reports:{term.pk}")
        audit.record(by, "ers.reported", f"The ERS reports for {term} were posted", target=term)
    return missing


@transaction.atomic
def post_yearly_review(by: Viewer, year: int, *, findings: str) -> None:
    by.require(Role.ANALYST)
    ledger = Ledger.of(year)
    if not ledger.entries or clock.today() < date(year + 1, 2, 1):
        raise Refused("A year is reviewed once it has ended, and if it had awards.")
    rows: list[Row] = [
        (ledger.label, "Findings", findings),
        (ledger.label, "ERS Cap ($)", ledger.cap),
        (ledger.label, "Committed ($)", ledger.committed),
        (ledger.label, "Value of self-provision ($)", ledger.self_provision),
    ]
    rows += [(str(e.period), f"MW in {e.time_period}", e.mw) for e in ledger.entries]
    reviewed = {entry.period.term for entry in ledger.entries}
    for event in records.events().filter(period__term__in=reviewed):
        if event.end:
            rows.append((str(event), "Hours", in_hours(event.end - event.start)))
    suspended = Suspension.objects.filter(term__in=reviewed, status__in=records.IN_FORCE)
    rows.append((ledger.label, "Suspensions", suspended.count()))
    post(reports.YEARLY_REVIEW, ledger.label, rows)
    meet(f"review:{year}")
    audit.record(by, "ers.reviewed", f"The ERS review of {ledger.label} was posted")


def expect_reviews_and_rfps(today: date) -> None:
    """ERCOT's recurring duties, once the program is in use."""
    awarded = Term.objects.filter(state=Term.State.AWARDED)
    if not (latest := awarded.first()):
        return
    year, due = today.year - 1, date(today.year, 4, 15)
    days = (date(year, 2, 1), date(today.year, 1, 31))
    if today <= due and awarded.filter(first_day__range=days).exists():
        title = f"Report the yearly review of ERS for {year} to the Technical Advisory Committee"
        url = reverse("ers:ledger", args=[year])
        oblige(Role.ANALYST, f"review:{year}", title, due, "3.14.3.4(1)", url=url)
    starts = latest.last_day + DAY
    issued = Term.objects.filter(last_day__gte=starts).exclude(state=Term.State.DRAFT)
    if today <= starts - 30 * DAY and not issued.exists():
        title = f"Issue the ERS RFP for the term from {day_label(starts)}"
        url, due = reverse("ers:terms"), starts - 30 * DAY
        oblige(Role.ANALYST, f"rfp:{starts}", title, due, "3.14.3.1(1)", url=url, lapses=True)
