from collections.abc import Iterator
from typing import Any

from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.views.decorators.http import require_POST

from portal import programs
from portal.accounts.models import Kind, Role
from portal.accounts.viewer import Viewer
from portal.disputes import forms, queries
from portal.disputes.models import Dispute, DisputeType, Proceeding, Resolution
from portal.disputes.operations import adr, corrections, review
from portal.programs import Link
from portal.settlement.models import Statement
from portal.submissions.models import AWAITING_REVIEW, UNDECIDED
from portal.submissions.queries import had_a_hand_in, may_sign
from portal.submissions.views.record import detail_context
from portal.system import clock
from portal.web import tables
from portal.web.access import MEMBER, Request, allow
from portal.web.forms import Form, ReasonForm, form_page
from portal.web.navigation import open_links

QSE = (Kind.QSE,)


class DisputeTable(tables.Table):
    reference = tables.Text(
        "Reference", linkify=True, order_by="submission_id", attrs={"td": {"class": "unbroken"}}
    )
    qse = tables.Text("QSE", accessor="qse__name")
    charge_type = tables.Text("Charge Type", accessor="charge_type__name", order_by="charge_code")
    resource = tables.Text("Resource")
    days_label = tables.Text("Operating Days", order_by="first_day")
    amount = tables.Money("Disputed")
    status = tables.Status("Status")
    resolution = tables.Status("Resolution")


@allow(MEMBER, kinds=QSE)
def disputes(request: Request) -> HttpResponse:
    return tables.list_page(
        request,
        DisputeTable,
        queries.disputes(request.viewer),
        title="Disputes",
        lead=(
            "Disputes and cost claims of every program. A draft is under Filings until it is "
            "signed."
        ),
        empty="Nothing has been disputed. Each statement line has a “Dispute this” button.",
        search=("resource", "charge_code", "qse__name"),
        filters={
            "program": tables.choice("Program", "program", programs.choices()),
            "type": tables.choice("Type", "type", DisputeType.choices),
            "status": tables.choice("Status", "status", Dispute.Status.choices),
            "resolution": tables.choice("Resolution", "resolution", Resolution.choices),
        },
        actions=[Link("New dispute", reverse("submissions:new", args=["dispute"]))],
        exclude=[] if request.viewer.is_staff else ["qse"],
    )


def _dispute(request: Request, pk: int) -> Dispute:
    return get_object_or_404(queries.disputes(request.viewer), pk=pk)


def _steps(viewer: Viewer, dispute: Dispute) -> Iterator[Link]:
    def step(label: str, name: str) -> Link:
        return Link(label, reverse(f"disputes:{name}", args=[dispute.pk]))

    submission, in_adr = dispute.submission, dispute.status == Dispute.Status.ADR
    yield from dispute.kind.links(viewer, dispute)
    if may_sign(viewer, submission):
        if dispute.exceptions_due:
            yield step("Refuse the exceptions", "refuse")
        if dispute.adr_due:
            yield step("Start ADR", "start-adr")
    if not viewer.has(Role.REVIEWER) or had_a_hand_in(viewer.user, submission):
        return
    if in_adr:
        yield step("End the ADR", "end-adr")
    if dispute.is_undecided and not dispute.kind.resolves_itself:
        yield step("Resolve", "resolve")
    if dispute.takes_corrections:
        yield step("Correct the data", "correct")
    if submission.review_role != Role.REVIEWER:
        return
    if submission.status in AWAITING_REVIEW and clock.today() <= (
        queries.last_day_to_ask(dispute) or clock.today()
    ):
        yield step("Ask for data", "ask")
    if submission.status in UNDECIDED:
        yield step("Reject", "reject")


@allow(MEMBER, kinds=QSE)
def detail(request: Request, pk: int) -> HttpResponse:
    viewer, dispute = request.viewer, _dispute(request, pk)
    grants = list(dispute.grants.select_related("billed_in"))
    paid_on = Statement.objects.filter(qse=dispute.qse, run__in=[g.billed_in_id for g in grants])
    statements = {statement.run_id: statement for statement in paid_on}
    context = {
        "dispute": dispute,
        "steps": open_links(viewer, _steps(viewer, dispute)),
        "grants": [
            (one, statements.get(one.billed_in_id or 0), one.billed_in or queries.run_to_come(one))
            for one in grants
        ],
        "with_reviewers": dispute.submission.review_role == Role.REVIEWER,
        "corrections": [
            x for x in dispute.corrections.all() if x.batch_id or dispute.takes_corrections
        ],
        "change_columns": ("For", "Time", "Value", "ERCOT's", "Corrected"),
        "proceeding": Proceeding.objects.filter(dispute=dispute).first(),
        "last_day_to_ask": queries.last_day_to_ask(dispute),
        "may_accept": dispute.exceptions_due and may_sign(viewer, dispute.submission),
        **dispute.kind.panel_context(viewer, dispute),
    }
    return render(
        request, "disputes/detail.html", detail_context(viewer, dispute.submission) | context
    )


def _step_page(
    request: Request,
    dispute: Dispute,
    form_class: type[Form],
    operation: Any,
    *,
    title: str,
    **page: Any,
) -> HttpResponse:
    return form_page(
        request,
        form_class,
        lambda **values: operation(request.viewer, dispute, **values),
        title=f"{title}: {dispute.reference}",
        back=dispute.get_absolute_url(),
        **page,
    )


@allow(Role.REVIEWER)
def ask(request: Request, pk: int) -> HttpResponse:
    dispute = _dispute(request, pk)
    return _step_page(
        request,
        dispute,
        forms.QuestionForm,
        review.request_data,
        title="Ask for data",
        lead=(
            f"With no answer in {dispute.kind.days_to_answer} Business Days, the dispute is Denied."
        ),
        submit="Send the request",
        done="The QSE has been asked.",
    )


@allow(Role.REVIEWER)
def reject(request: Request, pk: int) -> HttpResponse:
    return _step_page(
        request,
        _dispute(request, pk),
        ReasonForm,
        review.reject,
        title="Reject",
        lead=(
            "Reject only what is not a proper dispute. A denial, unlike a rejection, can go to ADR."
        ),
        submit="Reject",
        done="The dispute is Rejected.",
    )


@allow(Role.REVIEWER)
def correct(request: Request, pk: int) -> HttpResponse:
    dispute = _dispute(request, pk)
    return _step_page(
        request,
        dispute,
        forms.CorrectionForm,
        corrections.prepare,
        title="Correct the data",
        lead=(
            "Only the QSE's own rows of the disputed days are taken. You see the changes next, "
            "and nothing is stored unless the dispute is granted."
        ),
        submit="Show the changes",
        form_options={"dispute": dispute},
    )


@allow(Role.REVIEWER)
@require_POST
def discard_correction(request: Request, pk: int) -> HttpResponse:
    dispute = _dispute(request, pk)
    corrections.discard(request.viewer, dispute)
    return redirect(dispute)


def _decision_page(request: Request, dispute: Dispute, operation: Any, **page: Any) -> HttpResponse:
    return _step_page(
        request,
        dispute,
        forms.ResolutionForm,
        operation,
        initial={"version": dispute.submission.signed.number},
        form_options={"dispute": dispute},
        **page,
    )


@allow(Role.REVIEWER)
def resolve(request: Request, pk: int) -> HttpResponse:
    dispute = _dispute(request, pk)
    if dispute.kind.resolves_itself:
        return redirect(dispute)
    return _decision_page(
        request,
        dispute,
        review.resolve,
        title="Resolve",
        lead="The next run bills what you grant. If no run is left, a Resettlement starts.",
        submit="Resolve",
        done="The dispute is resolved, and the QSE has been told.",
    )


@allow(Role.SIGNER, kinds=QSE)
@require_POST
def accept(request: Request, pk: int) -> HttpResponse:
    dispute = _dispute(request, pk)
    review.answer_exceptions(request.viewer, dispute, accept=True)
    messages.success(request, "The exceptions are accepted.")
    return redirect(dispute)


@allow(Role.SIGNER, kinds=QSE)
def refuse(request: Request, pk: int) -> HttpResponse:
    return _step_page(
        request,
        _dispute(request, pk),
        ReasonForm,
        lambda by, dispute, reason: review.answer_exceptions(
            by, dispute, accept=False, reason=reason
        ),
        title="Refuse the exceptions",
        lead=(
            f"The granted part is still paid. You then have {review.DAYS_FOR_ADR} days to take "
            "the rest to ADR."
        ),
        submit="Refuse the exceptions",
        done="The exceptions are refused.",
    )


@allow(Role.SIGNER, kinds=QSE)
def start_adr(request: Request, pk: int) -> HttpResponse:
    return _step_page(
        request,
        _dispute(request, pk),
        forms.AdrForm,
        adr.start_adr,
        title="Start ADR",
        lead="It ends with a Market Notice that names your company and the outcome.",
        submit="Start ADR",
        done="ADR has started.",
    )


@allow(Role.REVIEWER)
def end_adr(request: Request, pk: int) -> HttpResponse:
    dispute = _dispute(request, pk)
    public = (
        "The reasons stay protected."
        if adr.stays_protected(dispute)
        else (
            "The reasons become public with it, so leave out amounts and other Protected "
            "Information."
        )
    )
    return _decision_page(
        request,
        dispute,
        lambda by, dispute, version, **values: adr.end_adr(by, dispute, **values),
        title="End the ADR",
        lead=f"This posts a Market Notice with the outcome. {public}",
        submit="Record and post the notice",
        done="The ADR has ended, and the Market Notice is posted.",
    )
