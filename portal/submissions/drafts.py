"""The working copy of a filing: what was typed, and its attachments."""

import hashlib
import json
from collections.abc import Mapping
from typing import Any
from uuid import UUID

from django.core.exceptions import PermissionDenied
from django.core.files.base import File
from django.db import transaction

from portal.accounts.viewer import Viewer
from portal.core.errors import Refused
from portal.submissions import queries
from portal.submissions.filing_form import FilingForm, Typed
from portal.submissions.kinds import FilingKind
from portal.submissions.models import Attachment, Status, Submission
from portal.system import clock, files

MAX_ATTACHMENT_BYTES = 50 * 1024**2


def build_form(
    viewer: Viewer,
    kind: FilingKind,
    submission: Submission | None,
    initial: Mapping[str, Any] | None = None,
) -> FilingForm:
    typed = submission.draft if submission else None
    form = kind.form_class(typed, viewer=viewer, submission=submission, initial=dict(initial or {}))
    if submission and submission.current:
        for name in kind.fixed_fields:
            form.fields[name].disabled = True
            form.initial[name] = submission.content[name]
    return form


def working_attachments(submission: Submission) -> list[Attachment]:
    return list(submission.attachments.filter(removed=False))


def checksum(submission: Submission, form: FilingForm) -> str:
    """The SHA-256 of everything that a signature covers, as canonical JSON."""
    covered = {
        "form": submission.kind_key,
        "content": form.content,
        "shown": form.shown,
        "attachments": [[one.name, one.checksum] for one in working_attachments(submission)],
        "wording": queries.wording(submission.kind),
    }
    return hashlib.sha256(json.dumps(covered, sort_keys=True).encode()).hexdigest()


def _editable(by: Viewer, submission: Submission) -> Submission:
    locked = Submission.objects.select_for_update().filter(pk=submission.pk).first()
    if locked is None:
        raise Refused("This draft has been deleted.")
    if not queries.may_draft(by, locked):
        raise PermissionDenied("This needs the role Preparer.")
    if not locked.is_editable:
        raise Refused(f"{locked.reference} has been submitted, so it can no longer be edited.")
    return locked


@transaction.atomic
def start(by: Viewer, kind: FilingKind, token: UUID) -> Submission:
    kind.access.check(by)
    submission, _ = Submission.objects.get_or_create(
        token=token,
        defaults={
            "kind_key": kind.key,
            "program": kind.program,
            "company": by.company if kind.filed_by else None,
            "created_by": by.person,
            "review_role": kind.review_role or "",
            "updated_at": clock.now(),
        },
    )
    if submission.kind_key != kind.key or not queries.is_filer(by, submission):
        raise Refused("This form was opened for another company. Open it again.")
    return submission


@transaction.atomic
def save(by: Viewer, submission: Submission, typed: Typed) -> Submission:
    """Keep whatever was typed, valid or not."""
    submission = _editable(by, submission)
    submission.draft = {
        name.replace("\0", ""): [value.replace("\0", "") for value in values]
        for name, values in typed.items()
    }
    if submission.status == Status.DRAFT:
        values = build_form(by, submission.kind, submission).valid_so_far
        submission.subject = submission.kind.subject(values)[:300]
        submission.updated_at = clock.now()
    submission.save()
    return submission


def attach(by: Viewer, submission: Submission, file: File) -> Attachment:
    name = files.safe_name(file.name)
    if not 0 < file.size <= MAX_ATTACHMENT_BYTES:
        raise Refused(f"{name} was not attached: it must not be empty, or over 50 MB.")
    stored = files.put(file.chunks())
    with transaction.atomic():
        attachments = _editable(by, submission).attachments
        return attachments.get_or_create(name=name, checksum=stored, size=file.size, removed=False)[
            0
        ]


@transaction.atomic
def detach(by: Viewer, submission: Submission, attachment_id: int) -> None:
    _editable(by, submission).attachments.filter(pk=attachment_id).update(removed=True)


@transaction.atomic
def discard(by: Viewer, submission: Submission) -> None:
    submission = _editable(by, submission)
    if submission.status != Status.DRAFT:
        raise Refused("Only a draft can be deleted. Withdraw the filing instead.")
    submission.delete()
