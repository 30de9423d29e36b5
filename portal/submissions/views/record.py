from typing import Any

from django.http import FileResponse, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse

from portal import programs
from portal.accounts.viewer import Viewer
from portal.core.time import time_label
from portal.programs import Link
from portal.submissions import queries
from portal.submissions.forms import AssignForm, DecisionForm
from portal.submissions.models import AWAITING_REVIEW, UNDECIDED, Status, Submission, Version
from portal.system import audit
from portal.web import pdf, tables
from portal.web.access import SIGNED_IN, Request, allow
from portal.web.downloads import download, stored_download


class SubmissionTable(tables.Table):
    reference = tables.Text("Reference", linkify=True, order_by="pk")
    form = tables.Text("Form", accessor="kind__title", order_by="kind_key")
    subject = tables.Text("About")
    filer = tables.Text("Filed by", order_by="company__name")
    submitted_at = tables.Moment("Submitted")
    status = tables.Status("Status")


@allow(SIGNED_IN)
def filings(request: Request) -> HttpResponse:
    return tables.list_page(
        request,
        SubmissionTable,
        queries.submissions(request.viewer),
        title="Filings",
        lead="Every form, from draft to decision.",
        empty="Nothing has been filed yet.",
        search=("subject", "company__name"),
        filters={
            "program": tables.choice("Program", "program", programs.choices()),
            "status": tables.choice("Status", "status", Status.choices),
        },
        actions=[]
        if request.viewer.is_staff
        else [Link("New filing", reverse("submissions:choose"))],
    )


def detail_context(
    viewer: Viewer, submission: Submission, decision: DecisionForm | None = None
) -> dict[str, Any]:
    versions = list(submission.versions.prefetch_related("attachments"))
    undecided = submission.status in UNDECIDED
    reviews = undecided and viewer.has(submission.review_role)
    assign = AssignForm(initial={"assignee": submission.assignee or viewer.user})
    assign.offer("assignee", queries.reviewers(submission))
    return {
        "submission": submission,
        "title": str(submission),
        "lead": f"{submission.reference}, filed by {submission.filer}.",
        "version": versions[-1],
        "versions": versions,
        "changes": queries.changes(*versions[-2:]) if len(versions) > 1 else None,
        "notes": list(submission.kind.outcome(submission)),
        "history": audit.history(submission),
        "question": queries.open_question(submission),
        "may_amend": undecided and queries.may_draft(viewer, submission),
        "may_withdraw": undecided and queries.may_sign(viewer, submission),
        "awaiting_review": submission.status in AWAITING_REVIEW,
        "reviews": reviews,
        "own_filing": reviews and queries.had_a_hand_in(viewer.user, submission),
        "decision": decision or DecisionForm(initial={"version": versions[-1].number}),
        "assign": assign,
        "withheld": submission.kind.withholds_attachments(submission)
        and not queries.is_filer(viewer, submission),
    }


def detail_page(
    request: Request, submission: Submission, decision: DecisionForm | None = None
) -> HttpResponse:
    if own_page := submission.kind.page_url(submission):
        return redirect(own_page)
    context = detail_context(request.viewer, submission, decision)
    return render(request, "submissions/detail.html", context)


@allow(SIGNED_IN)
def detail(request: Request, pk: int) -> HttpResponse:
    submission = get_object_or_404(queries.submissions(request.viewer), pk=pk)
    if submission.current:
        return detail_page(request, submission)
    if queries.may_draft(request.viewer, submission):
        return redirect("submissions:edit", pk)
    page = {"title": str(submission), "lead": "This is a draft. A Preparer can open and finish it."}
    return render(request, "base.html", page)


def _version(request: Request, pk: int, number: int) -> Version:
    submission = get_object_or_404(queries.submissions(request.viewer), pk=pk)
    return get_object_or_404(submission.versions, number=number)


def _receipt(version: Version) -> list[pdf.Section]:
    submission = version.submission
    facts = [
        ("Reference", f"{submission.reference}, version {version.number}"),
        ("Form", submission.kind.title),
        ("Filed by", submission.filer),
        *([("DUNS number", submission.company.duns)] if submission.company else []),
        ("Received", time_label(version.signed_at, seconds=True)),
        ("Marked as Protected Information", "Yes" if version.marked_protected else "No"),
    ]
    signature = [
        ("Attestation", version.wording),
        ("Signed by", version.signer_name),
        ("Title", version.signer_title),
        ("SHA-256 of content and attachments", version.checksum),
    ]
    attached = [(one.name, f"SHA-256 {one.checksum}") for one in version.attachments.all()]
    sections = [
        ("Filing", facts),
        ("Content", version.shown),
        ("Attachments", attached),
        ("Signature", signature),
    ]
    return [(heading, rows) for heading, rows in sections if rows]


@allow(SIGNED_IN)
def receipt(request: Request, pk: int, number: int) -> HttpResponse:
    version = _version(request, pk, number)
    submission = version.submission
    context = {
        "title": f"Receipt for {submission.reference}",
        "lead": (
            f"Received on {time_label(version.signed_at, seconds=True)}. Keep this as proof of "
            "filing."
        ),
        "version": version,
        "submission": submission,
        "sections": _receipt(version),
        "notes": list(submission.kind.outcome(submission)),
    }
    return render(request, "submissions/receipt.html", context)


@allow(SIGNED_IN)
def receipt_pdf(request: Request, pk: int, number: int) -> HttpResponse:
    version = _version(request, pk, number)
    reference = version.submission.reference
    content = pdf.document(f"Receipt for {reference}", _receipt(version))
    return download(content, f"receipt-{reference}-v{number}.pdf")


@allow(SIGNED_IN)
def attachment(request: Request, pk: int, attachment_id: int) -> FileResponse:
    submission = get_object_or_404(queries.submissions(request.viewer), pk=pk)
    found = get_object_or_404(queries.attachments(request.viewer, submission), pk=attachment_id)
    return stored_download(found.checksum, found.name)
