from django.http import HttpResponse
from django.shortcuts import get_object_or_404

from ers import forms
from ers.models import Suspension
from ers.operations import suspensions as operations
from ers.queries import records
from ers.views.common import QSE, Section, act, page, to
from portal.accounts.models import Role
from portal.core.time import day_label
from portal.system import audit
from portal.web import tables
from portal.web.access import MEMBER, Request, allow

Status = Suspension.Status


class SuspensionTable(tables.Table):
    subject = tables.Text("Of", linkify=True, order_by="enrollment__name")
    term = tables.Text("Term", order_by="term__first_day")
    ground = tables.Text("Ground")
    terms = tables.Number("Terms")
    last_day = tables.Day("Through")
    status = tables.Status("Status")


def _suspension(request: Request, pk: int) -> Suspension:
    return get_object_or_404(records.suspensions(request.viewer), pk=pk)


@allow(MEMBER, kinds=QSE)
def suspension_list(request: Request) -> HttpResponse:
    return tables.list_page(
        request,
        SuspensionTable,
        records.suspensions(request.viewer),
        title="ERS suspensions",
        lead="The portal proposes what Section 8.1.3.3 allows, and a Reviewer decides.",
        empty="None has been proposed.",
        filters={"status": tables.choice("Status", "status", Status.choices)},
    )


@allow(MEMBER, kinds=QSE)
def suspension(request: Request, pk: int) -> HttpResponse:
    found = _suspension(request, pk)
    resource, first, last = found.enrollment_id, found.first_day, found.last_day
    facts = [
        ("Status", found.get_status_display()),
        ("QSE", found.qse),
        ("Ground", f"{found.ground}, in {found.term}"),
        ("Finding", found.finding),
        ("Terms of suspension", found.terms),
        ("Days", first and last and f"{day_label(first)} to {day_label(last)}"),
        ("Payments", found.recoup and "Recouped in the next run of each Contract Period"),
        ("Reasons", found.reason),
    ]
    return page(
        request,
        f"Suspension of {found}",
        "A suspended Resource can be offered again once its terms are over and it passes a test."
        if resource
        else "A suspended QSE can offer no Resource until its terms are over.",
        [Section("The case", facts=[(label, value) for label, value in facts if value])],
        [
            found.status == Status.PROPOSED and to("Decide", "decide", pk),
            bool(resource)
            and found.status == Status.IMPOSED
            and to("Ask for a test", "reinstate", pk),
            found.status == Status.REQUESTED and to("Test it", "test", resource),
            bool(resource) and to("The Resource", "resource", resource),
            to("The portfolio", "portfolio", found.term_id, found.qse_id),
        ],
        crumb=to("Suspensions", "suspensions"),
        history=audit.history(found),
    )


@allow(Role.REVIEWER)
def decide(request: Request, pk: int) -> HttpResponse:
    found = _suspension(request, pk)
    words = {"title": f"Decide on suspending {found}", "lead": found.finding, "submit": "Decide"}
    initial = {"count": found.terms}
    return act(request, operations.decide, found, form=forms.DecisionForm, initial=initial, **words)


@allow(Role.SIGNER, kinds=QSE)
def reinstate(request: Request, pk: int) -> HttpResponse:
    found = _suspension(request, pk)
    words = {"title": f"Ask to reinstate {found}", "lead": "ERCOT will test it without notice."}
    return act(request, operations.request_reinstatement, found, submit="Ask for a test", **words)
