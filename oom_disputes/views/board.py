from decimal import Decimal
from typing import Any

from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.views.decorators.http import require_POST

from oom_disputes.forms.records import AdoptionForm, BoardDecisionForm, RevisionForm, SessionForm
from oom_disputes.models import BoardSession, CostLine
from oom_disputes.operations import board as operations
from oom_disputes.queries import records
from oom_disputes.views.claims import line_page
from portal.accounts.models import Kind, Role
from portal.core.time import day_label, operating_day
from portal.programs import Link
from portal.system import audit, clock
from portal.web.access import MEMBER, Request, allow
from portal.web.forms import form_page
from portal.web.navigation import open_links

RECENT = 25
REVISION_LEADS = {
    "Awaiting filing": (
        "The QSE files it under Section 21 with the language that the Board saw, and then "
        "reports its number here."
    ),
    "Filed": "Once it is adopted, the Board Secretary records that here.",
    "Adopted": "This kind of cost now needs documents, and no longer the Board.",
}


@allow(MEMBER, kinds=(Kind.QSE,))
def agenda(request: Request) -> HttpResponse:
    viewer, sessions = request.viewer, list(BoardSession.objects.all())
    lines = records.cost_lines(viewer)
    waiting = lines.filter(state=CostLine.State.BEFORE_BOARD).select_related(
        "claim__dispute__submission__current"
    )

    def session_of(line: CostLine) -> BoardSession | None:
        signed = operating_day(line.claim.dispute.submission.signed.signed_at)
        return next((one for one in sessions if one.day >= signed), None)

    context = {
        "title": "Board agenda",
        "lead": (
            "Costs without documentation rules go to the Executive Session of the next regular "
            "meeting. Section 6.8.2.2(5)(b)(iv)."
        ),
        "actions": open_links(viewer, [Link("Schedule a session", reverse("oom:schedule"))]),
        "items": [(line, session_of(line)) for line in waiting],
        "decided": lines.exclude(decided_at_session=None).order_by("-decided_at_session__day")[
            :RECENT
        ],
        "today": clock.today(),
        "sessions": [one for one in sessions if one.day >= clock.today()],
        "revisions": records.revisions(viewer),
    }
    return render(request, "oom_disputes/agenda.html", context)


@allow(Role.BOARD_SECRETARY)
def schedule(request: Request) -> HttpResponse:
    return form_page(
        request,
        SessionForm,
        lambda day: operations.schedule_session(request.viewer, day=day),
        title="Schedule a session",
        lead=(
            "A waiting cost goes on the agenda of the first session from the day that it was "
            "signed."
        ),
        done="The session is scheduled.",
        back=reverse("oom:agenda"),
    )


@allow(Role.BOARD_SECRETARY)
@require_POST
def remove_session(request: Request, session_id: int) -> HttpResponse:
    operations.remove_session(request.viewer, get_object_or_404(BoardSession, pk=session_id))
    messages.success(request, "The session is removed.")
    return redirect("oom:agenda")


@allow(Role.BOARD_SECRETARY)
def decide(request: Request, pk: int) -> HttpResponse:
    line = get_object_or_404(records.cost_lines(request.viewer), pk=pk)

    def record(decision: str, amount: Decimal | None, documents: str = "", **facts: Any) -> None:
        if decision == "refuse":
            operations.refuse(request.viewer, line, **facts)
        else:
            operations.approve(request.viewer, line, amount=amount, documents=documents, **facts)

    lead = (
        "Approving a documented cost starts a Resettlement at once. The QSE must then file a "
        "Protocol Revision Request."
    )
    return line_page(request, line, form_class=BoardDecisionForm, operation=record, lead=lead)


@allow(MEMBER, kinds=(Kind.QSE,))
def revision(request: Request, pk: int) -> HttpResponse:
    found = get_object_or_404(records.revisions(request.viewer), pk=pk)
    claim, links = found.line.claim, []
    if not found.adopted_from:
        links.append(Link("Report it as filed", reverse("oom:report-revision", args=[pk])))
        if found.number:
            links.append(Link("Record its adoption", reverse("oom:adopt-revision", args=[pk])))
    links.append(Link("Open the claim", claim.dispute.get_absolute_url()))
    context = {
        "title": f"Protocol Revision Request: {found.line.label}",
        "lead": REVISION_LEADS[found.status],
        "actions": open_links(request.viewer, links),
        "rows": [
            ("Status", found.status),
            ("QSE", claim.qse.name),
            ("Last day to file", day_label(found.due)),
            ("Number", found.number or "Not given"),
            ("Proposed Protocol language", claim.protocol_language),
            *([("In effect from", day_label(found.adopted_from))] if found.adopted_from else []),
        ],
        "history": audit.history(found),
    }
    return render(request, "oom_disputes/revision.html", context)


@allow(Role.SIGNER, kinds=(Kind.QSE,))
def report_revision(request: Request, pk: int) -> HttpResponse:
    found = get_object_or_404(records.revisions(request.viewer), pk=pk)
    return form_page(
        request,
        RevisionForm,
        lambda number: operations.report_revision(request.viewer, found, number=number),
        title="Report the Protocol Revision Request as filed",
        lead="This meets your duty, and tells the Board Secretary.",
        done="The request is on record.",
        initial={"number": found.number},
        back=found.get_absolute_url(),
    )


@allow(Role.BOARD_SECRETARY)
def adopt_revision(request: Request, pk: int) -> HttpResponse:
    found = get_object_or_404(records.revisions(request.viewer), pk=pk)
    return form_page(
        request,
        AdoptionForm,
        lambda **facts: operations.adopt_revision(request.viewer, found, **facts),
        title=f"Record the adoption of {found.number}",
        lead=(
            "In claims filed from that day, this cost needs documents and no longer the Board. A "
            "Market Notice says so."
        ),
        done="The adoption is recorded.",
        back=found.get_absolute_url(),
    )
