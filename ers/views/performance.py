"""What a portfolio did: its availability so far, and each deployment as charts."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from decimal import Decimal

from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404
from django.urls import reverse

from ers import reports
from ers.models import Event, Participation, Term
from ers.queries import records
from ers.queries.portfolio import Performance, Portfolio
from ers.rules import availability, events
from ers.rules.terms import PASSING, Method, reaches
from ers.views.common import QSE, Section, choices, linked, number, page, to
from portal.accounts.models import Company
from portal.core.errors import MissingInputs
from portal.core.money import plain
from portal.core.time import (
    HOUR,
    INTERVAL,
    Span,
    central,
    day_start,
    hour_label,
    operating_day,
    time_label,
)
from portal.programs import Link
from portal.submissions.kinds import Note
from portal.system import audit, clock
from portal.web import charts
from portal.web.access import MEMBER, Request, allow
from portal.web.tags import badge

MOST_CHARTS = 12
Figure = tuple[str, str, str]
Shown = tuple[list[Section], list[Figure], list[Note]]


def _labels(starts: Sequence[datetime]) -> list[str]:
    one_day = operating_day(starts[0]) == operating_day(starts[-1])
    return [format(central(start), "%H:%M" if one_day else "%b %d %H:%M") for start in starts]


def _resource_chart(portfolio: Portfolio, one: Performance) -> charts.Chart | None:
    """With an hour on either side, so that the response itself shows."""
    response, counted = one.response, one.intervals
    around = Span(counted[0].start - HOUR, counted[-1].start + INTERVAL + HOUR)
    kwh = portfolio.energy.kwh(response.name, around)
    mw = {"Meter": {start: value / 250 for start, value in kwh.items()}}
    if response.method is Method.GENERATOR:
        mw["Obligation: at or above"] = {i.start: i.obligation * 4 for i in counted}
    else:
        base = {i.start: events.base_energy(response, i.start, i.fraction) * 4 for i in counted}
        mw["Obligation: at or below"] = {i.start: base[i.start] - i.obligation * 4 for i in counted}
        mw["Baseline"] = base
    starts = around.steps(INTERVAL)
    series = {name: [values.get(start) for start in starts] for name, values in mw.items()}
    about = f"{response.name} in the event: {', '.join(series).lower()}"
    return charts.lines(about, _labels(starts), series, "MW")


def _portfolio_section(request: Request, portfolio: Portfolio, found: Event) -> Section:
    pooled = portfolio.pooled(found)
    series = {
        "Delivered": [one.reduction * 4 for one in pooled],
        "Obligation": [one.obligation * 4 for one in pooled],
    }
    about, starts = "The MW that the portfolio delivered and owed", [one.start for one in pooled]
    rows = []
    for one in portfolio.performances(found):
        name, key = one.enrollment.name, one.enrollment.pk
        url = reverse("ers:event", args=[found.pk, portfolio.qse.pk])
        rows.append(
            (
                choices(request, Link(name, f"{url}?resource={key}")) if _charted(one) else name,
                number(events.performance(one.intervals).value),
                _ten_minutes(portfolio, one.intervals) if _charted(one) else _why_not(one),
                one.enrollment.get_judged_on_display() or one.enrollment.method_label,
            )
        )
    return Section(
        "The whole portfolio",
        ("Resource", "ERSEPF", "Ten-minute requirement", "Measured on"),
        rows,
        "One Resource can cover for another, interval by interval.",
        chart=charts.lines(about, _labels(starts), series, "MW") if pooled else None,
        workings=[("ERSEPF", events.performance(pooled))] if pooled else [],
        empty="No Resource had an obligation in these hours.",
    )


def _charted(one: Performance) -> bool:
    return one.response.dispatched and not one.response.dually_committed


def _why_not(one: Performance) -> str:
    return "Dually committed, so it fails" if one.response.dispatched else "Not dispatched"


def _ten_minutes(portfolio: Portfolio, counted: Sequence[events.Interval]) -> str:
    return badge("Met" if events.ten_minutes_met(counted, portfolio.values) else "Missed")


def _figure(portfolio: Portfolio, label: str, factor: Decimal) -> Figure:
    line = portfolio.values(PASSING)
    return label, plain(factor, 4), f"{'Meets' if reaches(factor, line) else 'Below'} {line}"


def _deployment(request: Request, portfolio: Portfolio, found: Event) -> Shown:
    try:
        performances, pooled = portfolio.performances(found), portfolio.pooled(found)
    except MissingInputs as gap:
        return [], [], [Note(f"The results follow once the meter data is uploaded. {gap}", True)]
    met = "Met" if events.ten_minutes_met(pooled, portfolio.values) else "Missed"
    figures = [
        _figure(portfolio, "The portfolio's ERSEPF", events.performance(pooled).value),
        ("Ten-minute requirement", met, "Judged on the first full interval"),
    ]
    factors = [(one, events.performance(one.intervals)) for one in performances if _charted(one)]
    asked = [pair for pair in factors if str(pair[0].enrollment.pk) == request.GET.get("resource")]
    sections = [
        Section(
            one.response.name, chart=_resource_chart(portfolio, one), workings=[("ERSEPF", own)]
        )
        for one, own in asked or sorted(factors, key=lambda pair: pair[1].value)[:MOST_CHARTS]
    ]
    whole = _portfolio_section(request, portfolio, found)
    return [*sections, whole] if asked else [whole, *sections], figures if pooled else [], []


def _whose(
    request: Request, term: Term, qse_id: int | None
) -> tuple[Company | None, list[Company]]:
    """The QSE to show, and those among which the viewer may choose."""
    viewer = request.viewer
    open_to = records.qses_in(term) if viewer.is_staff else [viewer.own_company]
    chosen = next((qse for qse in open_to if qse_id in (None, qse.pk)), None)
    if qse_id is not None and not chosen:
        raise Http404
    return chosen, open_to if viewer.is_staff else []


@allow(MEMBER, kinds=QSE)
def event(request: Request, pk: int, qse_id: int | None = None) -> HttpResponse:
    found = get_object_or_404(records.events(), pk=pk)
    qse, others = _whose(request, found.period.term, qse_id)
    sections, figures, notes = (
        _deployment(request, Portfolio(found.period.term, qse), found)
        if qse and found.end
        else ([], [], [])
    )
    released = f"Released {time_label(found.end)}." if found.end else "It is still in effect."
    following = found.period.term.periods.filter(number=found.period.number + 1).first()
    return page(
        request,
        str(found),
        f"{found.called_as}. {released}",
        sections,
        [
            not found.end and to("Release", "release", pk),
            not found.end and not found.second_start and to("Call Group 2", "second-group", pk),
            to("Its Contract Period", "period", found.period_id),
            following and to("The next Contract Period", "period", following.pk),
        ],
        figures=figures,
        notes=notes,
        companies=[to(str(one), "event", pk, one.pk) for one in others],
        current_company=qse and reverse("ers:event", args=[pk, qse.pk]),
        crumb=to("Deployments and tests", "events"),
        history=audit.history(found),
    )


def _resource_table(
    portfolio: Portfolio, results: Mapping[Participation, availability.Availability]
) -> Section:
    names = [block.name for block in portfolio.term.blocks]
    rows = [
        (
            linked(one.enrollment),
            linked(one.period, str(one.period.number)),
            f"{sum(result.hours.values()):,}",
            *(number(f.value, 3) if (f := result.factors.get(name)) else None for name in names),
            number(result.combined.value),
            number(result.weight.value),
            f"{result.allowance_used} of {result.allowance}",
        )
        for one, result in results.items()
    ]
    return Section(
        "Availability by Resource",
        ("Resource", "Period", "Hours", *names, "ERSAFCOMB", "ERSAFWT", "Notice hours used"),
        rows,
        "Under each Time Period is its ERSAF, where 1 is fully available.",
    )


def _standing(request: Request, portfolio: Portfolio) -> Shown:
    results, today = portfolio.availability(strict=False), day_start(clock.today())
    whole, notes = availability.portfolio(list(results.values())), []
    label = "Availability" if portfolio.term.span.end <= today else "Availability so far"
    figures = [_figure(portfolio, f"{label}, ERSAFCOMB", whole.value)]
    workings = [("ERSAFCOMB", whole)]
    if gaps := [start for one in results.values() for start in one.missing if start < today]:
        text = f"Meter data is missing from {hour_label(min(gaps))}, for {len(gaps):,} committed "
        notes.append(
            Note(f"{text}hours in all. They are left out here, and hold up the reports.", True)
        )
    try:
        if portfolio.events:
            performed = portfolio.event_factor()
            figures.append(_figure(portfolio, "Event performance, ERSEPF", performed.value))
            workings.append(("ERSEPF", performed))
    except MissingInputs as gap:
        notes.append(Note(str(gap), True))
    called = [
        (choices(request, to(str(one), "event", one.pk, portfolio.qse.pk)), time_label(one.end))
        for one in portfolio.events
        if one.end
    ]
    sections = [
        _resource_table(portfolio, results),
        Section("Deployments", ("Charts", "Release"), called, empty="None in this term."),
        Section("How the portfolio's factors were reached", workings=workings),
    ]
    return sections, figures, notes


@allow(MEMBER, kinds=QSE)
def portfolio(request: Request, pk: int | None = None, qse_id: int | None = None) -> HttpResponse:
    awarded = Term.objects.filter(state=Term.State.AWARDED)
    current = awarded.filter(first_day__lte=clock.today()).first() or awarded.last()
    term = current if pk is None else get_object_or_404(awarded, pk=pk)
    qse, others = _whose(request, term, qse_id) if term else (None, [])
    found = Portfolio(term, qse) if term and qse else None
    sections, figures, notes = (
        _standing(request, found)
        if found and found.participations
        else ([], [], [Note("There is no award to show for this term.")])
    )
    return page(
        request,
        f"ERS portfolio, {term}" if term else "ERS portfolio",
        f"{qse or 'A QSE'} is judged, and paid, on its whole portfolio. Section 8.1.3.3.1.",
        sections,
        [
            to("Upload meter data", "marketdata:new", "ers-meter"),
            Link("Meter Data Error Report", reports.METER_ERRORS.get_absolute_url()),
        ],
        figures=figures,
        notes=notes,
        tabs=[to(str(one), "portfolio", one.pk) for one in list(awarded[:9])[::-1]],
        current_tab=term and reverse("ers:portfolio", args=[term.pk]),
        companies=[to(str(one), "portfolio", term.pk, one.pk) for one in others if term],
        current_company=term and qse and reverse("ers:portfolio", args=[term.pk, qse.pk]),
    )
