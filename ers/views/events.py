"""Emergencies, deployments, and what each portfolio did."""

from collections.abc import Iterator, Sequence
from decimal import Decimal

from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404
from django.urls import reverse

from ers import forms, reports
from ers.models import Emergency, Event, Term
from ers.operations import deployments
from ers.queries import records
from ers.queries.portfolio import Performance, Portfolio
from ers.rules import availability, events
from ers.rules.terms import PASSING, Method, reaches
from ers.views.common import QSE, Section, act, choices, linked, number, page, to
from portal.accounts.models import Company, Role
from portal.core.errors import MissingInputs
from portal.core.money import plain
from portal.core.time import central, time_label
from portal.programs import Link
from portal.submissions.kinds import Note
from portal.system import audit, clock
from portal.web import charts
from portal.web.access import MEMBER, Request, allow
from portal.web.tags import badge

SHOWN = 30


@allow(MEMBER, kinds=QSE)
def event_list(request: Request) -> HttpResponse:
    called = [
        (linked(one), one.end and time_label(one.end), one.called_as, linked(one.period))
        for one in records.events().reverse()[:SHOWN]
    ]
    alerts = [
        (
            f"Level {one.level}",
            time_label(one.start),
            time_label(one.end) if one.end else "In effect",
        )
        for one in Emergency.objects.all()[:SHOWN]
    ]
    tests = [
        (linked(t.enrollment), t.get_kind_display(), t.span, number(t.factor), badge(t.result))
        for t in records.trials(request.viewer).filter(start__lte=clock.now()).reverse()[:SHOWN]
    ]
    return page(
        request,
        "ERS deployments and tests",
        "ERS is deployed in an EEA of Level 2 or more. A test starts from the Resource's page.",
        [
            Section("Deployments", ("VDI", "Release", "Called", "Contract Period"), called),
            Section("Energy Emergency Alerts", ("Level", "From", "To"), alerts),
            Section("Tests", ("Resource", "Test", "When", "Factor", "Result"), tests),
        ],
        [to("Deploy ERS", "deploy"), to("Record an EEA level", "level")],
    )


def _chart(one: Performance) -> charts.Chart | None:
    response, counted = one.response, one.intervals
    metered = [response.metered.get(i.start) for i in counted]
    series: dict[str, Sequence[Decimal | None]] = {"Meter": [m and m * 4 for m in metered]}
    if response.method is Method.GENERATOR:
        series["Obligation"] = [i.obligation * 4 for i in counted]
    else:
        base = [events.base_energy(response, i.start, i.fraction) * 4 for i in counted]
        series["Obligation"] = [b - i.obligation * 4 for b, i in zip(base, counted, strict=True)]
        series["Baseline"] = base
    labels = [f"{central(i.start):%H:%M}" for i in counted]
    about = f"{response.name} in the event: {', '.join(series).lower()}"
    return charts.lines(about, labels, series, "MW")


def _verdict(counted: Sequence[events.Interval], portfolio: Portfolio) -> str:
    met = "met" if events.ten_minutes_met(counted, portfolio.values) else "missed"
    return f"ERSEPF {plain(events.performance(counted).value, 4)}; the ten minutes were {met}."


def _event_sections(portfolio: Portfolio, found: Event) -> Iterator[Section]:
    try:
        performances, pooled = portfolio.performances(found), portfolio.pooled(found)
    except MissingInputs as gap:
        yield Section("Awaiting meter data", text=str(gap))
        return
    workings = [("ERSEPF", events.performance(pooled))]
    yield Section(str(portfolio.qse), text=_verdict(pooled, portfolio), workings=workings)
    for one in performances:
        name, response = one.enrollment.name, one.response
        if not response.dispatched:
            yield Section(name, text="Not dispatched, so it counts as meeting its obligation.")
        elif response.dually_committed:
            yield Section(name, text="Dually committed, so it counts as having failed.")
        else:
            workings = [("ERSEPF", events.performance(one.intervals))]
            text = _verdict(one.intervals, portfolio)
            yield Section(name, text=text, chart=_chart(one), workings=workings)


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
    sections = (
        _event_sections(Portfolio(found.period.term, qse), found) if qse and found.end else ()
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
        tabs=[to(str(one), "event", pk, one.pk) for one in others],
        current_tab=qse and reverse("ers:event", args=[pk, qse.pk]),
        crumb=to("Deployments and tests", "events"),
        history=audit.history(found),
    )


def _standing(
    request: Request, portfolio: Portfolio
) -> tuple[list[Section], list[tuple[str, str, str]], list[Note]]:
    line, results = portfolio.values(PASSING), portfolio.availability(strict=False)
    whole, notes = availability.portfolio(list(results.values())), []

    def figure(label: str, factor: Decimal) -> tuple[str, str, str]:
        return label, plain(factor, 4), f"{'Meets' if reaches(factor, line) else 'Below'} {line}"

    figures, workings = (
        [figure("Availability so far, ERSAFCOMB", whole.value)],
        [("ERSAFCOMB", whole)],
    )
    if unmetered := sum(len(one.missing) for one in results.values()):
        text = f"{unmetered:,} committed hour(s) have no meter data yet. They are left out here, "
        notes.append(Note(f"{text}and the reports and the settlement wait for them.", True))
    try:
        performed = portfolio.event_factor()
        figures.append(figure("Event performance, ERSEPF", performed.value))
        workings.append(("ERSEPF", performed))
    except MissingInputs as gap:
        notes.append(Note(str(gap), True))
    rows = [
        (
            *(linked(one.enrollment), one.period.number, f"{sum(result.hours.values()):,}"),
            ", ".join(f"{name} {plain(f.value, 3)}" for name, f in result.factors.items()),
            *(number(result.combined.value), number(result.weight.value)),
            f"{result.allowance_used} of {result.allowance}",
        )
        for one, result in results.items()
    ]
    header = ("Resource", "Period", "Hours", "ERSAF", "ERSAFCOMB", "ERSAFWT", "Notice hours used")
    called = [
        (choices(request, to(str(one), "event", one.pk, portfolio.qse.pk)), time_label(one.end))
        for one in portfolio.events
        if one.end
    ]
    return (
        [
            Section("Availability by Resource", header, rows),
            Section("Deployments", ("Charts", "Release"), called, empty="None in this term."),
            Section("How the portfolio's factors were reached", workings=workings),
        ],
        figures,
        notes,
    )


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
            *(to(str(one), "portfolio", term.pk, one.pk) for one in others if term and one != qse),
        ],
        figures=figures,
        notes=notes,
        tabs=[to(str(one), "portfolio", one.pk) for one in list(awarded[:9])[::-1]],
        current_tab=term and reverse("ers:portfolio", args=[term.pk]),
    )


@allow(Role.ANALYST)
def level(request: Request) -> HttpResponse:
    words = {"title": "Record an EEA level", "lead": "Its hours do not count for availability."}
    return act(
        request, deployments.set_level, form=forms.LevelForm, back=reverse("ers:events"), **words
    )


@allow(Role.ANALYST)
def deploy(request: Request) -> HttpResponse:
    return act(
        request,
        deployments.deploy,
        form=forms.DeploymentForm,
        back=reverse("ers:events"),
        title="Deploy ERS",
        lead="Give the time of the VDI. Each QSE is told which of its Resources must respond.",
        submit="Deploy",
    )


@allow(Role.ANALYST)
def second_group(request: Request, pk: int) -> HttpResponse:
    found, words = (
        get_object_or_404(records.events(), pk=pk),
        {"title": "Call Group 2", "submit": "Deploy"},
    )
    return act(request, deployments.call_second_group, found, form=forms.WhenForm, **words)


@allow(Role.ANALYST)
def release(request: Request, pk: int) -> HttpResponse:
    found = get_object_or_404(records.events(), pk=pk)
    lead = "If a Resource has reached eight hours, the Contract Period ends that day."
    words = {"title": "Release ERS", "lead": lead, "submit": "Release"}
    return act(request, deployments.release, found, form=forms.WhenForm, **words)
