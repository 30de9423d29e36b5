"""An award's season view and its Availability Plans."""

from collections.abc import Iterator
from datetime import date
from itertools import groupby
from typing import Any

from django.contrib import messages
from django.core.exceptions import ValidationError
from django.http import Http404, HttpResponse
from django.shortcuts import render
from django.urls import reverse

from ffss.forms.actions import PlanForm
from ffss.models import Award, PlanDay
from ffss.operations import plans
from ffss.queries import records
from ffss.queries.ledger import Ledger
from ffss.queries.outlook import daily_factors, outlook
from ffss.rules import clawbacks, terms
from ffss.rules.availability import runs_of
from ffss.views.common import QSE, award_or_404, award_tabs, link
from portal.core.money import dollars, plain
from portal.core.time import DAY, Span, day_label, days_from, hour_ending, operating_day
from portal.programs import Link
from portal.registry.models import Resource
from portal.settlement.queries import statements
from portal.submissions.kinds import Note
from portal.system import audit, clock
from portal.web import charts, tables
from portal.web.access import MEMBER, Request, allow
from portal.web.forms import DayField, form_page
from portal.web.navigation import open_links

_DAYS_SHOWN = 21


class AwardTable(tables.Table):
    name = tables.Text(
        "Primary", accessor="offer__primary__name", linkify=lambda record: record.get_absolute_url()
    )
    winter = tables.Text("Season", order_by="season")
    qse = tables.Text("QSE", accessor="qse__name")
    mw = tables.Number("MW", accessor="offer__mw")
    price = tables.Money("Price per MW per hour")
    status = tables.Status("Status", order_by="revoked")


def _upload_link() -> Link:
    return Link("Upload Availability Plans", reverse("marketdata:new", args=["ffss-plan"]))


@allow(MEMBER, kinds=QSE)
def awards(request: Request) -> HttpResponse:
    return tables.list_page(
        request,
        AwardTable,
        records.awards(request.viewer),
        title="FFSS awards",
        lead="Open an award for its season view, Availability Plans and control room notices.",
        empty="There is no award.",
        search=("offer__primary__name",),
        actions=[_upload_link()],
    )


def _chart(ledger: Ledger) -> charts.Chart | None:
    factors, today = daily_factors(ledger), clock.today()
    series: dict[str, charts.Values] = {
        "So far": [factor if day <= today else None for day, factor in factors.items()],
    }
    for name, line in (
        ("Full fee", terms.FULL_FEE_FROM),
        ("Decertification", terms.LEAST_AVAILABILITY),
    ):
        percent = ledger.season.values(line) * 100
        series[f"{name}: {plain(percent)}%"] = [percent] * len(factors)
    if today < ledger.award.winter.last_day:
        series["As planned"] = [factor if day >= today else None for day, factor in factors.items()]
    labels = [f"{day:%b} {day.day}" for day in factors]
    return charts.lines(
        "Each day's lowest rolling availability factor, against its two lines", labels, series, "%"
    )


def _weeks(ledger: Ledger) -> list[list[dict[str, Any]]]:
    days, reductions = ledger.span.days(), ledger.season.reductions
    stopped = {operating_day(hour.start) for hour in ledger.hours if not hour.in_service}
    sunday = days[0] - (days[0].isoweekday() % 7) * DAY
    cells = [
        {"day": day, "reduction": reductions.get(day), "stopped": day in stopped}
        for day in days_from(sunday, days[-1] + (6 - days[-1].isoweekday() % 7) * DAY)
    ]
    return [cells[first : first + 7] for first in range(0, len(cells), 7)]


def _clawbacks(ledger: Ledger) -> Iterator[dict[str, Any]]:
    for index, one in enumerate(ledger.season.clawbacks):
        days = [day for day, parts in ledger.season.taken.items() if index in parts]
        yield {"clawback": one, "first": min(days, default=None), "last": max(days, default=None)}


def _notes(ledger: Ledger) -> Iterator[Note]:
    now = clock.now()
    if ledger.award.revoked:
        yield Note(
            f"The award is revoked, and every day is clawed back. {ledger.award.revoked}", True
        )
    for gap in ledger.missing(now):
        yield Note(f"{gap} The figures below leave that out.", True)
    for span in runs_of(hour.start for hour in ledger.hours if not hour.in_service):
        yield Note(
            f"Payment is stopped from {span}: no certified Resource carries the award.", True
        )
    for watch in ledger.watches:
        if watch not in ledger.season.watches:
            season = ledger.season
            coming = clawbacks.for_watch(watch, season.hours, season.edition, season.values)
            effect = (
                f"{coming.reason} That will claw back {coming.days} day(s) once it is over."
                if coming
                else "No hour of it is missed."
            )
            yield Note(
                f"A Watch runs from {watch}. By the plans and reports so far: {effect}", True
            )


@allow(MEMBER, kinds=QSE)
def award_page(request: Request, pk: int) -> HttpResponse:
    award = award_or_404(request, pk)
    ledger, offer = Ledger(award), award.offer
    capacity = ledger.season.capacity_reduction(ledger.hours[-1].start)
    own = statements(request.viewer).filter(
        qse=award.qse,
        run__program="ffss",
        run__state="approved",
        run__first_day__range=(award.winter.first_day, award.winter.last_day),
    )
    context = {
        "lead": (
            f"{plain(offer.mw)} MW at {dollars(award.price)} per MW per hour, under the "
            f"{offer.rfp.get_edition_display()}."
        ),
        "notes": list(_notes(ledger)),
        "outlook": outlook(ledger, clock.now()),
        "season": ledger.season,
        "chart": _chart(ledger),
        "is_over": clock.now() >= award.span.end,
        "weeks": _weeks(ledger),
        "clawbacks": list(_clawbacks(ledger)),
        "statements": own.order_by("run__first_day", "run_id"),
        "rows": [
            ("QSE", award.qse),
            ("Alternates", ", ".join(map(str, offer.alternates.all())) or "None"),
            ("Reserved fuel", f"{plain(offer.fuel)} MMBtu, for {offer.rfp.duration_hours} hours"),
            ("LSL", f"{plain(offer.lsl)} MW"),
            ("Emission hours", offer.emission_hours),
            ("Tested capacity", f"{plain(capacity.leaves()['FFSSTCAP'])} MW"),
            ("Capacity reduction factor", plain(capacity.value)),
        ],
    }
    return render(request, "ffss/award.html", context | award_tabs(award, "Season view"))


def _resource_or_404(award: Award, resource_id: int) -> Resource:
    for resource in award.resources:
        if resource.pk == resource_id:
            return resource
    raise Http404


def _day_of(request: Request, award: Award) -> date:
    days = award.span.days()
    try:
        wanted: date = DayField().clean(request.GET.get("day"))
    except ValidationError:
        wanted = clock.today()
    return min(max(wanted, days[0]), days[-1])


def _summary(planned: PlanDay) -> str:
    """A day in words: each run of like hours."""
    parts = []
    for mw, group in groupby(planned.by_hour.items(), lambda hour: plans.offered(hour[1])):
        first, *later = (hour_ending(start) for start, _ in group)
        hours = f"HE {first}" + (f" to {later[-1]}" if later else "")
        parts.append(f"{hours}: {f'{plain(mw)} MW' if mw else 'unavailable'}")
    return "; ".join(parts)


@allow(MEMBER, kinds=QSE)
def plan(request: Request, pk: int, resource_id: int) -> HttpResponse:
    award = award_or_404(request, pk)
    resource, first = _resource_or_404(award, resource_id), _day_of(request, award)
    days = [day for day in award.span.days() if day >= first][:_DAYS_SHOWN]
    stored = {one.day: one for one in PlanDay.objects.filter(resource=resource, day__in=days)}
    edit = link(f"Edit {day_label(first)}", "edit-plan", pk, resource_id)
    links = [
        Link(edit.label, f"{edit.url}?day={first}"),
        *[link("Switch to an alternate", "switch", pk)] * (len(award.resources) > 1),
        _upload_link(),
    ]
    context = {
        "lead": (
            "Hourly, 14 days ahead, with changes within 60 minutes. A day's plan is public from "
            "day 61."
        ),
        "actions": [] if award.revoked else open_links(request.viewer, links),
        "resource": resource,
        "first": first,
        "earlier": first > award.span.days()[0] and first - _DAYS_SHOWN * DAY,
        "later": days[-1] < award.winter.last_day and days[-1] + DAY,
        "edit_url": edit.url if open_links(request.viewer, [edit]) and not award.revoked else "",
        "days": [(day, stored.get(day), day in stored and _summary(stored[day])) for day in days],
        "history": audit.history(award).filter(name="ffss.plan_saved").order_by("-pk")[:10],
    }
    return render(request, "ffss/plan.html", context | award_tabs(award, "Availability Plans"))


@allow(*plans.PLANNERS, kinds=QSE)
def edit_plan(request: Request, pk: int, resource_id: int) -> HttpResponse:
    award = award_or_404(request, pk)
    resource, day = _resource_or_404(award, resource_id), _day_of(request, award)
    stored = PlanDay.objects.filter(resource=resource, day=day).first()
    usual = (resource == award.primary, award.offer.mw)
    initial: dict[str, object] = {}
    for start, (available, hsl) in (
        stored.by_hour if stored else dict.fromkeys(Span.of_days(day).hours(), usual)
    ).items():
        initial |= {f"available_{hour_ending(start)}": available, f"hsl_{hour_ending(start)}": hsl}

    def save(**values: Any) -> None:
        if plans.save(request.viewer, award, resource, **values):
            messages.warning(request, "It came after its deadline, so it is flagged as late.")

    return form_page(
        request,
        PlanForm,
        save,
        title=f"Availability Plan of {resource}: {day_label(day)}",
        lead="Tick each Hour Ending (HE) in which it can run on reserved fuel."
        + ("" if stored else " This day has no plan yet."),
        submit="Save the plan",
        done="The Availability Plan is saved.",
        back=f"{award.plan_url(resource)}?day={day}",
        initial=initial,
        form_options={"award": award, "day": day},
        template="ffss/edit_plan.html",
    )
