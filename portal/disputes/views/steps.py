"""One page for each step that a Reviewer or the QSE can take."""

from collections.abc import Iterator
from typing import Any

from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import redirect
from django.views.decorators.http import require_POST

from portal.accounts.models import Role
from portal.core.money import dollars
from portal.disputes import forms, queries
from portal.disputes.models import Dispute
from portal.disputes.operations import adr, corrections, review
from portal.disputes.views.record import QSE, dispute_or_404
from portal.submissions.kinds import Note
from portal.web.access import Request, allow
from portal.web.forms import Form, ReasonForm, form_page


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
    dispute = dispute_or_404(request, pk)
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
        dispute_or_404(request, pk),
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
    dispute = dispute_or_404(request, pk)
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
    dispute = dispute_or_404(request, pk)
    corrections.discard(request.viewer, dispute)
    return redirect(dispute)


def _at_stake(dispute: Dispute) -> Iterator[Note]:
    what = ", ".join(filter(None, (dispute.charge_type.name, dispute.resource, dispute.days_label)))
    yield Note(f"{dispute.qse} asks for {dollars(dispute.amount)}: {what}.")
    if granted := queries.granted_so_far(dispute):
        yield Note(f"{dollars(granted)} of that is granted already.")
    if dispute.status == Dispute.Status.ADR:
        yield Note(f"Its position: {dispute.proceeding.position}")
    elif reasons := dispute.submission.content.get("reasons"):
        yield Note(f"Its reasons: {reasons}")


def _decision_page(request: Request, dispute: Dispute, operation: Any, **page: Any) -> HttpResponse:
    return _step_page(
        request,
        dispute,
        forms.ResolutionForm,
        operation,
        initial={"version": dispute.submission.signed.number},
        context={"notes": list(_at_stake(dispute))},
        form_options={"dispute": dispute},
        **page,
    )


@allow(Role.REVIEWER)
def resolve(request: Request, pk: int) -> HttpResponse:
    dispute = dispute_or_404(request, pk)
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
    dispute = dispute_or_404(request, pk)
    review.answer_exceptions(request.viewer, dispute, accept=True)
    messages.success(request, "The exceptions are accepted.")
    return redirect(dispute)


@allow(Role.SIGNER, kinds=QSE)
def refuse(request: Request, pk: int) -> HttpResponse:
    return _step_page(
        request,
        dispute_or_404(request, pk),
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
        dispute_or_404(request, pk),
        forms.AdrForm,
        adr.start_adr,
        title="Start ADR",
        lead="It ends with a Market Notice that names your company and the outcome.",
        submit="Start ADR",
        done="ADR has started.",
    )


@allow(Role.REVIEWER)
def end_adr(request: Request, pk: int) -> HttpResponse:
    dispute = dispute_or_404(request, pk)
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
