from calendar import SUNDAY, Calendar
from collections import defaultdict
from datetime import date

from dateutil.relativedelta import relativedelta
from django.db.models import Q
from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render

from portal import programs
from portal.core.time import EARLIEST_DAY, LATEST_DAY, MINUTE, Span, operating_day
from portal.deadlines import feed, operations, queries
from portal.deadlines.models import Obligation
from portal.system import clock
from portal.system.queries import Holidays
from portal.web import tables
from portal.web.access import MEMBER, PUBLIC, Request, allow


class MessageTable(tables.Table):
    subject = tables.Text("Subject", linkify=True)
    at = tables.Moment("Sent")
    is_read = tables.Status("Status")

    def render_is_read(self, value: bool) -> str:
        return "Read" if value else tables.badge("New")

    def value_is_read(self, value: bool) -> str:
        return "Read" if value else "New"


class ObligationTable(tables.Table):
    due_at = tables.Deadline("Due")
    title = tables.Text("What", linkify=lambda record: record.own_url or None)
    party_name = tables.Text("Who", orderable=False)
    section = tables.Text("Section")
    consequence = tables.Text("If it is missed", orderable=False)
    state = tables.Status("Status")


@allow(MEMBER)
def inbox(request: Request) -> HttpResponse:
    if request.method == "POST":
        operations.mark_read(request.viewer, queries.unread_messages(request.viewer))
        return redirect("deadlines:inbox")
    return tables.list_page(
        request,
        MessageTable,
        queries.messages(request.viewer),
        title="Inbox",
        lead="Reminders, decisions and notices. E-mail only tells you to look here.",
        empty="No messages yet.",
        search=("subject", "body"),
        filters={"show": tables.switch("Show", {"New": Q(is_read=False), "Read": Q(is_read=True)})},
        template="deadlines/inbox.html",
    )


@allow(MEMBER)
def message(request: Request, pk: int) -> HttpResponse:
    visible = queries.messages(request.viewer).filter(pk=pk)
    found = get_object_or_404(visible)
    operations.mark_read(request.viewer, visible)
    page = {"message": found, "title": found.subject, "lead": "A message from your inbox."}
    return render(request, "deadlines/message.html", page)


@allow(MEMBER)
def calendar(request: Request, year: int | None = None, month: int | None = None) -> HttpResponse:
    today = clock.today()
    year, month = (today.year, today.month) if year is None or month is None else (year, month)
    if not (EARLIEST_DAY.year <= year <= LATEST_DAY.year and 1 <= month <= 12):
        raise Http404
    first, weeks = date(year, month, 1), Calendar(SUNDAY).monthdatescalendar(year, month)
    shown, duties = Span.of_days(weeks[0][0], weeks[-1][-1]), queries.obligations(request.viewer)
    by_day = defaultdict(list)
    for duty in duties.filter(due_at__gt=shown.start, due_at__lte=shown.end):
        by_day[operating_day(duty.due_at - MINUTE)].append(duty)
    table = Holidays()
    holidays = {**table.of_year(weeks[0][0].year), **table.of_year(weeks[-1][-1].year)}
    context = {
        "title": f"Calendar: {first:%B %Y}",
        "lead": "A deadline on a day runs to the end of that day, Central.",
        "month": first,
        "today": today,
        "earlier": first - relativedelta(months=1),
        "later": first + relativedelta(months=1),
        "weeks": [[(day, holidays.get(day), by_day[day]) for day in week] for week in weeks],
        "upcoming": queries.to_do(request.viewer)[:15],
        "feed": feed.address(request.viewer.memberships[0]),
    }
    return render(request, "deadlines/calendar.html", context)


@allow(MEMBER)
def obligations(request: Request) -> HttpResponse:
    return tables.list_page(
        request,
        ObligationTable,
        queries.obligations(request.viewer).order_by("-due_at"),
        title="All deadlines",
        lead="Each duty with a date, past and future. Reminders come 7 days and 1 day before.",
        search=("title", "section"),
        filters={
            "program": tables.choice("Program", "program", programs.choices()),
            "state": tables.choice("Status", "state", Obligation.State.choices[:-1]),
        },
    )


@allow(PUBLIC)
def calendar_feed(request: Request, token: str) -> HttpResponse:
    if not (viewer := feed.subscriber(token)):
        raise Http404
    return HttpResponse(feed.calendar_of(viewer), "text/calendar; charset=utf-8")
