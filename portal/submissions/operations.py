"""The one workflow. Every change of state goes through `_move`."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import datetime
from typing import Any
from uuid import uuid4

from django.core.exceptions import PermissionDenied
from django.core.files.base import File
from django.db import transaction

from portal.accounts.models import Role, User
from portal.accounts.viewer import Viewer
from portal.core.errors import Refused
from portal.core.time import close_of, operating_day
from portal.deadlines import operations as deadlines
from portal.submissions import drafts, queries
from portal.submissions.filing_form import FilingForm
from portal.submissions.kinds import FilingKind
from portal.submissions.models import (
    AWAITING_REVIEW,
    UNDECIDED,
    Status,
    Submission,
    Version,
    Wording,
)
from portal.system import audit, clock, jobs
from portal.system.queries import business_calendar


def _require_reviewer(by: Viewer, submission: Submission) -> None:
    if not submission.review_role or (submission.sealed_until or clock.now()) > clock.now():
        raise Refused("This filing is not open to review.")
    by.require(Role(submission.review_role))
    if queries.had_a_hand_in(by.user, submission):
        raise Refused("You prepared or signed this filing, so someone else must review it.")


def _require_signer(by: Viewer, submission: Submission) -> None:
    if not queries.may_sign(by, submission):
        raise PermissionDenied("This needs the role Authorized Representative.")


@contextmanager
def _move(
    by: Viewer | None,
    submission: Submission,
    event: str,
    sources: Sequence[Status],
    target: Status,
    *,
    comment: str = "",
    version: int | None = None,
) -> Iterator[None]:
    """Lock the row, check role and state, make the change, and write the audit event.

    With `by` None the portal itself acts. `version` is the one that the actor was looking at.
    """
    with transaction.atomic():
        submission.refresh_from_db(from_queryset=Submission.objects.select_for_update())
        if by and target in (Status.SUBMITTED, Status.WITHDRAWN):
            _require_signer(by, submission)
        elif by:
            _require_reviewer(by, submission)
        if submission.status not in sources:
            status = submission.get_status_display()
            raise Refused(f"Someone acted first: {submission.reference} is now “{status}”.")
        if version is not None and submission.signed.number != version:
            raise Refused("The filing was amended while you were reading it. Read the new version.")
        submission.status, submission.updated_at = target, clock.now()
        if target not in UNDECIDED:
            submission.decided_at, submission.amending = submission.updated_at, False
        submission.save()
        yield
        submission.save()
        audit.record(
            by,
            f"submission.{event.replace(' ', '_')}",
            f"{submission.reference} ({submission}): {event}",
            target=submission,
            company=submission.company,
            comment=comment,
            sealed_until=submission.sealed_until,
        )


def _tell_filer(submission: Submission, comment: str) -> None:
    if submission.company is None:
        jobs.enqueue("submissions.tell_applicant", submission_id=submission.pk)
    elif submission.kind.tells_filer(submission):
        subject = f"{submission.get_status_display()}: {submission}"
        url = submission.get_absolute_url()
        deadlines.notify(submission.company, subject, comment, url=url, topic="news of a filing")


def _review_due(submission: Submission) -> datetime:
    start = operating_day(max(clock.now(), submission.sealed_until or clock.now()))
    return close_of(business_calendar().add(start, submission.kind.review_business_days))


def valid_form(by: Viewer, submission: Submission) -> FilingForm:
    """The working copy, checked as of now. Its errors are on the form."""
    form = drafts.build_form(by, submission.kind, submission)
    if form.is_valid() and submission.kind.evidence and not drafts.working_attachments(submission):
        form.add_error(None, f"Attach {submission.kind.evidence}.")
    return form


@transaction.atomic
def submit(
    by: Viewer,
    submission: Submission,
    *,
    name: str,
    title: str,
    checksum: str | None = None,
    protect: bool = False,
    comment: str = "",
) -> Version:
    """Sign the working copy. `checksum` is that of what the signer was shown."""
    try:
        submission.refresh_from_db(from_queryset=Submission.objects.select_for_update())
    except Submission.DoesNotExist:
        raise Refused("This draft has been deleted.") from None
    _require_signer(by, submission)
    if not submission.is_editable and submission.signed.checksum == checksum:
        return submission.signed  # The second half of a double click.
    kind, form = submission.kind, valid_form(by, submission)
    if not form.is_valid():
        raise Refused(" ".join(str(error) for errors in form.errors.values() for error in errors))
    signed_checksum = drafts.checksum(submission, form)
    if checksum not in (None, signed_checksum):
        raise Refused("The filing changed after you opened this page. Read it again, then sign.")

    values = form.cleaned_data
    sources = [Status.DRAFT, Status.INFORMATION_REQUESTED, *AWAITING_REVIEW * submission.amending]
    event = "amended" if submission.current else "submitted"
    with _move(by, submission, event, sources, Status.SUBMITTED, comment=comment):
        submission.submitted_at = submission.submitted_at or submission.updated_at
        submission.subject, submission.amending = kind.subject(values)[:300], False
        submission.sealed_until = kind.sealed_until(values)
        submission.also_names = kind.also_names(values)
        submission.review_due = _review_due(submission)
        version = submission.current = submission.versions.create(
            number=submission.versions.count() + 1,
            content=form.content,
            shown=form.shown,
            typed=submission.draft,
            checks=[[note.text, note.warning] for note in kind.checks(submission, values)],
            wording=queries.wording(kind),
            marked_protected=protect,
            checksum=signed_checksum,
            signer=by.person,
            signer_name=name,
            signer_title=title,
            signed_at=submission.updated_at,
        )
        version.attachments.set(drafts.working_attachments(submission))
        submission.save()
        kind.on_submitted(by, submission, values)
    if reason := kind.reason_to_reject(submission):
        reject(None, submission, comment=reason)
    elif kind.review_role is None:
        with _move(None, submission, "accepted", AWAITING_REVIEW, Status.APPROVED):
            kind.on_approved(by, submission)
    elif not submission.sealed_until:
        deadlines.notify(
            kind.review_role,
            f"To review: {submission} ({submission.filer})",
            url=submission.get_absolute_url(),
            topic="a filing to review",
        )
    return version


@transaction.atomic
def file(
    by: Viewer, kind: FilingKind, typed: Mapping[str, Any], attachments: Iterable[File] = ()
) -> Submission:
    """Draft, attach and sign in one step, for callers that are not the form's page."""
    lists = {name: value if isinstance(value, list) else [value] for name, value in typed.items()}
    as_text = {name: [str(getattr(v, "pk", v)) for v in values] for name, values in lists.items()}
    submission = drafts.save(by, drafts.start(by, kind, uuid4()), as_text)
    for attachment in attachments:
        drafts.attach(by, submission, attachment)
    submit(by, submission, name=by.person.name, title=by.person.title)
    return submission


@transaction.atomic
def begin_amendment(by: Viewer, submission: Submission) -> None:
    """The signed version stays under review until the amendment is signed."""
    if not queries.may_draft(by, submission):
        raise PermissionDenied("This needs the role Preparer.")
    if not Submission.objects.filter(pk=submission.pk, status__in=UNDECIDED).update(amending=True):
        raise Refused("This filing has been decided, so it can no longer be amended.")


def withdraw(by: Viewer, submission: Submission, *, reason: str) -> None:
    with _move(by, submission, "withdrawn", UNDECIDED, Status.WITHDRAWN, comment=reason):
        submission.kind.on_ended(by, submission)


def assign(by: Viewer, submission: Submission, *, assignee: User) -> None:
    if assignee not in queries.reviewers(submission):
        raise Refused(f"{assignee} cannot review this filing.")
    with _move(
        by, submission, "assigned", AWAITING_REVIEW, Status.IN_REVIEW, comment=f"To {assignee}."
    ):
        submission.assignee = assignee
        submission.kind.on_taken_up(by, submission)


def request_information(
    by: Viewer, submission: Submission, *, comment: str, version: int | None = None
) -> None:
    if not comment:
        raise Refused("Say what you need from the filer.", field="comment")
    target = Status.INFORMATION_REQUESTED
    with _move(
        by,
        submission,
        "information requested",
        AWAITING_REVIEW,
        target,
        comment=comment,
        version=version,
    ):
        submission.assignee = submission.assignee or by.user
        submission.kind.on_taken_up(by, submission)
        _tell_filer(submission, comment)


def approve(
    by: Viewer | None, submission: Submission, *, comment: str = "", version: int | None = None
) -> None:
    with _move(
        by, submission, "approved", UNDECIDED, Status.APPROVED, comment=comment, version=version
    ):
        submission.kind.on_approved(by or Viewer(), submission)
        _tell_filer(submission, comment)


def reject(
    by: Viewer | None, submission: Submission, *, comment: str, version: int | None = None
) -> None:
    if not comment:
        raise Refused("Give the filer a reason.", field="comment")
    with _move(
        by, submission, "rejected", UNDECIDED, Status.REJECTED, comment=comment, version=version
    ):
        submission.kind.on_rejected(by, submission, comment)
        submission.kind.on_ended(by, submission)
        _tell_filer(submission, comment)


@transaction.atomic
def set_wording(by: Viewer, kind: FilingKind, *, text: str) -> None:
    by.require(Role.ADMINISTRATOR)
    Wording.objects.create(kind_key=kind.key, text=text, set_at=clock.now(), set_by=by.person)
    audit.record(by, "wording.set", f"The attestation of {kind.title} was replaced", comment=text)
