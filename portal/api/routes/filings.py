"""Any registered form can be filed here, with no code of its own."""

from typing import Any
from uuid import uuid4

from django.db import transaction
from django.db.models import QuerySet
from django.http import Http404
from django.shortcuts import get_object_or_404
from ninja import Field, File, Schema, Status, UploadedFile

from portal.accounts.models import Role
from portal.accounts.viewer import Viewer
from portal.api import forms
from portal.api.errors import Invalid
from portal.api.routing import Body, Moment, OneOf, Reason, Router, narrowed, paged
from portal.core.errors import Refused
from portal.submissions import drafts, models, operations, queries
from portal.submissions.kinds import FilingKind, startable
from portal.submissions.models import Attachment, Submission
from portal.web.access import MEMBER, Request, allow

router = Router(tags=["Filings"])


class FormOut(Schema):
    key: str
    program: str
    title: str
    purpose: str
    section: str
    evidence: str = Field(description="What must be attached, if anything.")


class FormDetailOut(FormOut):
    attestation: str = Field(description="What signing declares.")
    fields: list[forms.FieldOut]


class SubmissionOut(Schema):
    id: int
    reference: str
    form: str = Field(alias="kind_key")
    program: str
    subject: str
    filer: str
    status: OneOf[models.Status]
    submitted_at: Moment | None
    decided_at: Moment | None
    page: str = Field(alias="get_absolute_url")


class AttachmentOut(Schema):
    name: str
    sha256: str = Field(alias="checksum")
    size: int


class VersionOut(Schema):
    number: int
    content: dict[str, Any]
    attachments: list[AttachmentOut]
    wording: str
    signer_name: str
    signed_at: Moment
    sha256: str = Field(alias="checksum")


class SubmissionDetailOut(SubmissionOut):
    signed: VersionOut | None = Field(alias="current")
    question: str = Field(description="What the reviewer has asked, while it is unanswered.")
    notes: list[str] = Field(description="What the filing means as things stand.")

    @staticmethod
    def resolve_question(submission: Submission) -> str:
        return queries.open_question(submission)

    @staticmethod
    def resolve_notes(submission: Submission) -> list[str]:
        notes = submission.kind.outcome(submission) if submission.current else ()
        return [note.text for note in notes]


class Signature(Body):
    protect: bool = Field(False, description="Mark the filing as Protected Information.")
    comment: str = Field("", max_length=5000, description="A note to the reviewer.")


class Filing(Signature):
    values: dict[str, Any] = Field(description="By the names that `/forms/{key}` lists.")
    sign: bool = Field(description="True makes the attestation and submits. False keeps a draft.")


def _kind(viewer: Viewer, key: str) -> FilingKind:
    kind = models.filing_kinds().get(key)
    # A form that a person files for themselves is not for a company's key.
    if kind is None or not kind.filed_by:
        raise Http404
    kind.access.check(viewer)
    return kind


def _own(viewer: Viewer, pk: int) -> Submission:
    return get_object_or_404(queries.submissions(viewer), pk=pk, company=viewer.company)


def _sign(by: Viewer, submission: Submission, signature: Signature) -> Submission:
    by.require(Role.SIGNER)
    if not submission.is_editable:
        raise Refused(f"{submission.reference} has already been submitted.")
    form = operations.valid_form(by, submission)
    if not form.is_valid():
        raise Invalid(forms.faults_of(form))
    signer = {"name": by.person.name, "title": by.person.title}
    operations.submit(
        by,
        submission,
        **signer,
        checksum=None,
        protect=signature.protect,
        comment=signature.comment,
    )
    return submission


def _fill(by: Viewer, submission: Submission, filing: Filing) -> Submission:
    kind = submission.kind
    # As a link's query would, so that a form whose fields follow from one value has them.
    query = {name: str(v) for name, v in filing.values.items() if isinstance(v, str | int)}
    blank = drafts.build_form(by, kind, None, kind.initial(by, query))
    submission = drafts.save(by, submission, forms.typed(blank, filing.values))
    if submission.current:
        # The form would pass over a change to these in silence.
        for name in kind.fixed_fields:
            if submission.draft.get(name, []) not in ([], [str(submission.content[name])]):
                raise Refused("An amendment cannot change this. File a new form.", field=name)
    return _sign(by, submission, filing) if filing.sign else submission


@router.get("/forms", response=list[FormOut], summary="The forms that this key may start")
@allow(MEMBER)
def form_list(request: Request) -> list[FilingKind]:
    return [kind for kind in startable(request.viewer) if kind.filed_by]


@router.get("/forms/{slug:key}", response=FormDetailOut, summary="A form's fields and choices")
@allow(Role.PREPARER)
def form(request: Request, key: str) -> dict[str, Any]:
    viewer, kind = request.viewer, _kind(request.viewer, key)
    blank = drafts.build_form(viewer, kind, None, kind.initial(viewer, request.GET))
    about = {name: getattr(kind, name) for name in FormOut.model_fields}
    return about | {"attestation": queries.wording(kind), "fields": forms.describe(blank)}


@router.post("/forms/{slug:key}", response={201: SubmissionDetailOut}, summary="File a form")
@allow(Role.PREPARER)
@transaction.atomic
def file(request: Request, key: str, filing: Filing) -> Status[Submission]:
    """If it is refused, nothing is kept. To attach files, keep a draft and sign it afterwards."""
    draft = drafts.start(request.viewer, _kind(request.viewer, key), uuid4())
    return Status(201, _fill(request.viewer, draft, filing))


@router.get("/submissions", response=list[SubmissionOut], summary="Filings, the newest first")
@allow(MEMBER)
@paged
def submissions(
    request: Request, form: str | None = None, status: OneOf[models.Status] | None = None
) -> QuerySet[Submission]:
    return narrowed(queries.submissions(request.viewer), kind_key=form, status=status)


@router.get("/submissions/{int:pk}", response=SubmissionDetailOut, summary="One filing")
@allow(MEMBER)
def submission(request: Request, pk: int) -> Submission:
    return get_object_or_404(queries.submissions(request.viewer), pk=pk)


@router.put("/submissions/{int:pk}", response=SubmissionDetailOut, summary="Replace its values")
@allow(Role.PREPARER)
@transaction.atomic
def replace(request: Request, pk: int, filing: Filing) -> Submission:
    """Once it has been submitted this is an amendment: signing it makes a new version."""
    found = _own(request.viewer, pk)
    if not found.is_editable:
        operations.begin_amendment(request.viewer, found)
    return _fill(request.viewer, found, filing)


@router.post(
    "/submissions/{int:pk}/attachments", response={201: AttachmentOut}, summary="Attach a file"
)
@allow(Role.PREPARER)
def attach(request: Request, pk: int, file: File[UploadedFile]) -> Status[Attachment]:
    try:
        return Status(201, drafts.attach(request.viewer, _own(request.viewer, pk), file))
    except Refused as refusal:
        raise Refused(str(refusal), field="file") from None


@router.post("/submissions/{int:pk}/sign", response=SubmissionDetailOut, summary="Sign a draft")
@allow(Role.SIGNER)
def sign(request: Request, pk: int, signature: Signature) -> Submission:
    return _sign(request.viewer, _own(request.viewer, pk), signature)


@router.post("/submissions/{int:pk}/withdraw", response=SubmissionDetailOut, summary="Withdraw")
@allow(Role.SIGNER)
def withdraw(request: Request, pk: int, body: Reason) -> Submission:
    found = _own(request.viewer, pk)
    operations.withdraw(request.viewer, found, reason=body.reason)
    return found
