"""RFPs, clearing and the ledger."""

from django.db.models import Count
from django.forms.models import model_to_dict
from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404
from django.template.defaultfilters import pluralize
from django.urls import reverse
from django.utils.text import slugify

from ers import forms
from ers.models import Enrollment, Term, TimePeriod
from ers.operations import awards, results, rfps
from ers.queries import records
from ers.queries.ledger import Ledger
from ers.rules.terms import REPORT_DAYS, cap_year, standard_term
from ers.views.common import Section, act, choices, linked, number, page, to
from portal.accounts.models import STAFF_ROLES, Role
from portal.accounts.viewer import Viewer
from portal.core.errors import MissingInputs
from portal.core.money import dollars, plain
from portal.core.time import DAY, EARLIEST_DAY, LATEST_DAY, day_label, time_label
from portal.submissions.kinds import Note
from portal.system import audit, clock
from portal.web import tables
from portal.web.access import MEMBER, Request, allow
from portal.web.tags import badge


def _status(term: Term) -> str:
    if term.state == Term.State.ISSUED:
        return "Open" if records.is_open(term) else "Closed"
    return term.get_state_display()


class TermTable(tables.Table):
    days_label = tables.Text("Term", linkify=True, order_by="first_day")
    closes_at = tables.Moment("Offers close")
    award_by = tables.Day("Awards by")
    state = tables.Text("RFP")

    def render_state(self, record: Term) -> str:
        return badge(_status(record))

    def value_state(self, record: Term) -> str:
        return _status(record)


def _term(request: Request, pk: int) -> Term:
    return get_object_or_404(records.terms(request.viewer), pk=pk)


@allow(MEMBER)
def terms(request: Request) -> HttpResponse:
    return tables.list_page(
        request,
        TermTable,
        records.terms(request.viewer),
        title="ERS terms and RFPs",
        lead="ERCOT buys Emergency Response Service for each term through an RFP.",
        empty="No RFP has been issued.",
        actions=[to("Draft an RFP", "draft")],
    )


def _time_periods(request: Request, found: Term) -> Section:
    hours, rows = list(records.hours_of(found).values()), []
    for one in found.time_periods.all():
        links = []
        if found.state == Term.State.DRAFT:
            links = [
                to("Edit", "time-period", found.pk, one.pk),
                to("Remove", "remove-time-period", one.pk),
            ]
        elif found.state == Term.State.ISSUED:
            links = [to("Set limits", "limits", one.pk)]
        when = (one.name, one.get_days_display(), one.endings_label or "All others")
        limits = (number(one.mw_limit), None if one.cost_limit is None else dollars(one.cost_limit))
        rows.append((*when, f"{hours.count(one.name):,}", *limits, choices(request, *links)))
    header = ("Time Period", "Days", "Hours Ending", "Hours", "MW limit", "Cost limit", "Change")
    shown = len(header) if any(row[-1] for row in rows) else -1
    return Section("Time Periods", header[:shown], [row[:shown] for row in rows])


def _taking_part(request: Request, found: Term) -> Section:
    """The QSE's Resources for an open RFP, and those of its last term that it has yet to name."""
    own = records.enrollments(request.viewer).defer("review")
    named = own.filter(term=found).annotate(offered=Count("offers"))
    last = own.filter(term__first_day__lt=found.first_day).order_by("term__first_day").last()
    earlier = own.filter(term=last.term if last else None).exclude(name__in=named.values("name"))

    def step(label: str, key: str, resource: Enrollment) -> str:
        return choices(
            request, to(label, "submissions:new", key, query=f"?enrollment={resource.pk}")
        )

    rows = [
        (
            linked(one),
            f"{one.offered} offer{pluralize(one.offered)} made",
            step("Change", "ers-offer", one),
        )
        if one.offered
        else (linked(one), "Identified, not offered", step("Offer it", "ers-offer", one))
        for one in named
    ]
    rows += [
        (linked(one), f"From {one.term}", step("Identify it again", "ers-identification", one))
        for one in earlier
    ]
    return Section(
        "Your Resources",
        ("Resource", "Status", "Next"),
        rows,
        "Identify each Resource for this term, upload its meter history, then offer it.",
        empty="You have identified none.",
    )


@allow(MEMBER)
def term(request: Request, pk: int) -> HttpResponse:
    found = _term(request, pk)
    draft, issued, awarded = (found.state == state for state in Term.State)
    is_open = records.is_open(found)
    reported = found.reported_on and f"Posted {day_label(found.reported_on)}"
    schedule = [
        ("RFP", _status(found)),
        ("Identification and offers close", time_label(found.closes_at)),
        ("Awards by", day_label(found.award_by)),
        ("Self-test schedules by", day_label(awards.self_tests_due(found))),
        ("Reports", reported or f"By {day_label(found.last_day + REPORT_DAYS * DAY)}"),
    ]
    sections = [Section("Schedule", facts=schedule), _time_periods(request, found)]
    if is_open and request.viewer.company and request.viewer.company.is_qse:
        sections.insert(0, _taking_part(request, found))
    if awarded:
        rows = [
            (linked(p, f"Contract Period {p.number}"), p.days_label) for p in found.periods.all()
        ]
        sections.append(Section("Contract Periods", ("Period", "Days"), rows))
    actions = [
        draft and to("Issue the RFP", "issue", pk),
        draft and to("Edit the schedule", "draft", pk),
        draft and to("Add a Time Period", "time-period", pk),
        is_open and to("Identify a Resource", "submissions:new", "ers-identification"),
        is_open and to("Make offers", "submissions:new", "ers-offer"),
        issued and not is_open and to("Clear the offers", "clear", pk),
        awarded and to("Portfolio", "portfolio", pk),
        not draft and to("Documents", "documents", query=f"?term={slugify(str(found))}"),
        awarded and clock.today() > found.last_day and to("Post the reports", "report", pk),
    ]
    history = audit.history(found) if request.viewer.is_staff else ()
    lead, crumb = (
        f"The RFP for {found.days_label}. Section 3.14.3.1.",
        to("Terms and RFPs", "terms"),
    )
    return page(request, f"ERS, {found}", lead, sections, actions, crumb=crumb, history=history)


@allow(Role.ANALYST)
def draft(request: Request, pk: int | None = None) -> HttpResponse:
    found = None if pk is None else _term(request, pk)
    latest = Term.objects.first()
    after = max(standard_term(clock.today())[1], latest.last_day if latest else EARLIEST_DAY)
    first = min(after + DAY, LATEST_DAY)
    usual = {"first_day": first, "last_day": standard_term(first)[1], "award_by": first - 10 * DAY}
    return act(
        request,
        rfps.draft,
        found,
        form=forms.RfpForm,
        back=found or reverse("ers:terms"),
        initial=model_to_dict(found) if found else usual,
        title="Draft an RFP",
        lead="It starts with the latest term's Time Periods. Only staff see it until it is issued.",
    )


@allow(Role.ANALYST)
def time_period(request: Request, pk: int, period_id: int | None = None) -> HttpResponse:
    found = _term(request, pk)
    period = TimePeriod(term=found)
    if period_id is not None:
        period = get_object_or_404(found.time_periods, pk=period_id)
    initial = model_to_dict(period) | {"endings": period.endings_label}
    options = {"initial": initial, "title": f"A Time Period of {found}"}
    return act(
        request, rfps.set_time_period, period, form=forms.TimePeriodForm, back=found, **options
    )


@allow(Role.ANALYST)
def remove_time_period(request: Request, pk: int) -> HttpResponse:
    period = get_object_or_404(TimePeriod, pk=pk)
    title = f"Remove {period} from {period.term}"
    return act(
        request, rfps.remove_time_period, period, back=period.term, title=title, submit="Remove"
    )


@allow(Role.ANALYST)
def limits(request: Request, pk: int) -> HttpResponse:
    period = get_object_or_404(TimePeriod, pk=pk)
    options = {"initial": model_to_dict(period), "title": f"Limits of {period}, {period.term}"}
    options["lead"] = "Clearing buys the cheapest offers until it reaches either limit."
    return act(request, rfps.set_limits, period, form=forms.LimitsForm, back=period.term, **options)


@allow(Role.ANALYST)
def issue(request: Request, pk: int) -> HttpResponse:
    found = _term(request, pk)
    lead = "Every QSE is told. The schedule and the Time Periods are then fixed."
    return act(
        request, rfps.issue, found, title=f"Issue the RFP for {found}", lead=lead, submit="Issue"
    )


@allow(Role.ANALYST)
def report(request: Request, pk: int) -> HttpResponse:
    def post_or_say_why(by: Viewer, found: Term) -> None:
        if missing := results.report(by, found):
            raise MissingInputs(missing)

    found = _term(request, pk)
    return act(
        request,
        post_or_say_why,
        found,
        title=f"Post the reports for {found}",
        lead="Figures that have changed are posted as corrections, and suspensions are proposed.",
        submit="Post the reports",
        done="The reports are posted.",
    )


def _year(year: int | None) -> int:
    if year is not None and not EARLIEST_DAY.year < year < LATEST_DAY.year:
        raise Http404
    return year or cap_year(clock.today())


@allow(*STAFF_ROLES)
def ledger(request: Request, year: int | None = None) -> HttpResponse:
    book, notes, figures = Ledger.of(_year(year)), [], []
    try:
        figures = [
            ("ERS Cap", dollars(book.cap), "Set by the PUCT"),
            ("Self-provision", dollars(book.self_provision), "At the average price"),
            ("Committed", dollars(book.committed), "Awards and renewals"),
            ("Left", dollars(book.left), "An award beyond this is refused"),
        ]
    except MissingInputs as gap:
        notes = [Note(f"{gap} An Administrator sets it under Parameters.", True)]
    rows = [
        (linked(e.period), e.time_period, plain(e.mw), dollars(e.cost), dollars(e.self_provision))
        for e in book.entries
    ]
    header = ("Contract Period", "Time Period", "MW", "Committed", "Value of self-provision")
    years = {cap_year(day) for day in Term.objects.values_list("first_day", flat=True)}
    return page(
        request,
        f"ERS Cap, {book.label}",
        "What is committed if every award is delivered in full. Section 3.14.3.1(9).",
        [Section("Commitments", header, rows)],
        [book.year < cap_year(clock.today()) and to("Post the yearly review", "review", book.year)],
        figures=figures,
        notes=notes,
        tabs=[to(str(one), "ledger", one) for one in sorted({*years, book.year})],
        current_tab=reverse("ers:ledger", args=[book.year]),
    )


@allow(Role.ANALYST)
def review(request: Request, year: int) -> HttpResponse:
    return act(
        request,
        results.post_yearly_review,
        _year(year),
        form=forms.FindingsForm,
        back=reverse("ers:ledger", args=[year]),
        title=f"Yearly review of ERS, {year}",
        lead="The portal adds the year's MW, costs, deployments and suspensions, as totals.",
        submit="Post the review",
        done="The review is posted.",
    )
