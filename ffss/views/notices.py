"""An award's dealings with the control room."""

from functools import partial

from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.views.decorators.http import require_POST

from ffss.forms import actions as forms
from ffss.models import Notice
from ffss.operations import notices as operations
from ffss.operations.plans import PLANNERS
from ffss.queries import records
from ffss.views.common import QSE, act_on, award_or_404, award_tabs, control_room_links, link
from portal.accounts.models import Role
from portal.core.time import time_label
from portal.programs import Link
from portal.system import audit, clock
from portal.web.access import MEMBER, Request, allow
from portal.web.forms import ReasonForm
from portal.web.navigation import open_links

Kind = Notice.Kind
_EFFECTS = {
    Kind.UNAVAILABLE: "These hours count as unavailable, whatever the Availability Plan shows.",
    Kind.SWITCH: "The alternate has the duty in these hours, and both plans show it.",
    Kind.FUEL_WARNING: "Give another notice when the fuel has run out.",
    Kind.EMISSION_WARNING: "The VDI ends at this time. Give another notice when it comes.",
    Kind.FUEL_EXHAUSTED: "The award counts as available from the next hour until it is restocked.",
    Kind.EMISSIONS_EXHAUSTED: "No later hour of this season counts as missed in a Watch.",
    Kind.REDUCED: "ERCOT may order restocking.",
    Kind.MAINTENANCE: "Being Off-Line in this time is not a failure.",
    Kind.RESTOCKING: "The reserved fuel must be back by the end of this time.",
}


@allow(MEMBER, kinds=QSE)
def control_room(request: Request, pk: int) -> HttpResponse:
    award = award_or_404(request, pk)
    context = {
        "lead": "Deployments, and what has passed between the QSE and ERCOT's control room.",
        "actions": open_links(request.viewer, control_room_links(award)),
        "deployments": award.deployments.select_related("resource"),
        "notices": award.notices.select_related("resource"),
    }
    return render(request, "ffss/control_room.html", context | award_tabs(award, "Control room"))


@allow(*PLANNERS, kinds=QSE)
def unavailable(request: Request, pk: int) -> HttpResponse:
    award = award_or_404(request, pk)
    return act_on(
        request,
        award,
        forms.UnavailableForm,
        operations.report_unavailable,
        title=f"Report unavailability: {award}",
        lead=(
            "These hours count as unavailable, whatever the plan shows. The plan must follow "
            "within 60 minutes."
        ),
        submit="Report it",
        done="The control room has the report.",
        initial={"resource": award.primary, "start": clock.now()},
        form_options={"award": award},
        back=reverse("ffss:control-room", args=[pk]),
    )


@allow(*PLANNERS, kinds=QSE)
def switch(request: Request, pk: int) -> HttpResponse:
    award = award_or_404(request, pk)
    return act_on(
        request,
        award,
        forms.SwitchForm,
        operations.switch,
        title=f"Switch to an alternate: {award}",
        lead=(
            "This tells the control room and updates both Availability Plans. Update the COPs "
            "too. Section 3.14.5(8)."
        ),
        submit="Switch",
        done="Both plans are updated.",
        initial={"hsl": award.offer.mw, "first_hour": max(clock.now(), award.span.start)},
        form_options={"award": award},
        back=reverse("ffss:control-room", args=[pk]),
    )


@allow(*PLANNERS, kinds=QSE)
def give(request: Request, pk: int) -> HttpResponse:
    award = award_or_404(request, pk)
    return act_on(
        request,
        award,
        forms.NoticeForm,
        operations.give,
        title=f"Give a notice: {award}",
        lead=(
            "Exhaustion, maintenance and restocking count once ERCOT approves them. Restocking "
            "that ERCOT enters is an order."
        ),
        submit="Give the notice",
        done="The notice is recorded.",
        initial={"kind": request.GET.get("kind"), "start": clock.now()},
        back=reverse("ffss:control-room", args=[pk]),
    )


def _found(request: Request, pk: int) -> Notice:
    return get_object_or_404(records.notices(request.viewer), pk=pk)


@allow(MEMBER, kinds=QSE)
def notice(request: Request, pk: int) -> HttpResponse:
    one = _found(request, pk)
    waiting, links = one.status == Notice.Status.REQUESTED, []
    if one.stands and one.kind == Kind.UNAVAILABLE:
        plan = f"{one.award.plan_url(one.resource)}?day={one.span.days()[0]}"
        links.append(Link("Update the Availability Plan", plan))
        links.append(link("It is back sooner", "end-notice", pk))
    if waiting or one.stands:
        links.append(link("Deny" if waiting else "Cancel it", "refuse-notice", pk))
    rows = [
        ("Status", one.get_status_display()),
        ("When", one.when),
        ("Received", time_label(one.received_at) + ", flagged as late" * one.late),
        ("Details", one.text),
        ("Cause", "Transmission: a Watch does not count these hours" * one.transmission),
    ]
    context = {
        "title": f"{one.get_kind_display()}: {one.resource}",
        "lead": "It counts once ERCOT approves it."
        if waiting
        else _EFFECTS[Kind(one.kind)] * one.stands,
        "actions": open_links(request.viewer, links),
        "approval": waiting
        and request.viewer.has(Role.ANALYST)
        and reverse("ffss:approve-notice", args=[pk]),
        "award": one.award,
        "rows": [row for row in rows if row[1]],
        "history": audit.history(one),
    }
    return render(request, "ffss/record.html", context)


@allow(Role.ANALYST)
@require_POST
def approve(request: Request, pk: int) -> HttpResponse:
    operations.decide(request.viewer, _found(request, pk), approved=True)
    messages.success(request, "It is approved, and the QSE has been told.")
    return redirect("ffss:notice", pk)


@allow(Role.ANALYST)
def refuse(request: Request, pk: int) -> HttpResponse:
    one = _found(request, pk)
    verb = "Deny" if one.status == Notice.Status.REQUESTED else "Cancel"
    return act_on(
        request,
        one,
        ReasonForm,
        partial(operations.decide, approved=False),
        title=f"{verb}: {one}",
        lead="It will not count. Plans stay as they are.",
        submit=f"{verb} the notice",
    )


@allow(*PLANNERS, kinds=QSE)
def end(request: Request, pk: int) -> HttpResponse:
    one = _found(request, pk)
    return act_on(
        request,
        one,
        forms.EndForm,
        operations.end_unavailability,
        title=f"{one.resource} is back sooner",
        lead="Then show it as available in its plan.",
        done="The report is ended.",
        initial={"end": clock.now()},
    )
