"""From the data request to the resolution, and the clocks that run meanwhile."""

from datetime import datetime
from decimal import Decimal

from django.core.exceptions import PermissionDenied
from django.db import transaction

from portal.accounts.models import Role
from portal.accounts.viewer import Viewer
from portal.core.errors import Refused
from portal.core.money import dollars
from portal.core.time import DAY, close_of, day_label, deadline_label
from portal.core.workings import Working
from portal.deadlines import operations as deadlines
from portal.disputes import queries
from portal.disputes.models import Dispute, DisputeType, Resolution
from portal.disputes.operations import billing, reminders, steps
from portal.marketdata.models import Batch
from portal.submissions import operations as submissions
from portal.submissions.queries import may_sign
from portal.system import audit, clock
from portal.system.queries import business_calendar

BUSINESS_DAYS_FOR_EXCEPTIONS = 10
DAYS_FOR_ADR = 45


def request_data(by: Viewer, dispute: Dispute, *, question: str) -> None:
    """The QSE answers by signing a new version of its filing."""
    submissions.request_information(by, dispute.submission, comment=question)
    dispute.refresh_from_db()


def reject(by: Viewer, dispute: Dispute, *, reason: str) -> None:
    """For what is not a proper dispute. One that fails on its merits is Denied instead."""
    submissions.reject(by, dispute.submission, comment=reason)
    dispute.refresh_from_db()


@transaction.atomic
def return_documents(dispute: Dispute) -> None:
    """From now on only the QSE can download the attachments. Their checksums stay on record."""
    now = clock.now()
    if Dispute.objects.filter(pk=dispute.pk, documents_returned_at=None).update(
        documents_returned_at=now
    ):
        dispute.documents_returned_at = now
        summary = f"{dispute.reference}: documents returned to the QSE"
        audit.record(
            None,
            "dispute.documents_returned",
            summary,
            target=dispute.submission,
            company=dispute.qse,
        )


def _end_review(by: Viewer | None, dispute: Dispute, comment: str, version: int | None) -> None:
    steps.drop_data_request(dispute)
    reminders.close_asking(dispute)
    dispute.status = Dispute.Status.OPEN
    dispute.review_ended_at = clock.now()
    dispute.save()
    submission = dispute.submission
    decide = submissions.reject if dispute.resolution == Resolution.DENIED else submissions.approve
    reviewer = by if by and by.has(submission.review_role) else None
    decide(reviewer, submission, comment=comment, version=version)
    if dispute.kind.returns_documents:
        return_documents(dispute)


def hand_to(dispute: Dispute, role: Role, *, due: datetime | None = None) -> None:
    """Move a locked dispute to the queue of the role that is to act next."""
    submission = dispute.submission
    if submission.review_role != role:
        days = dispute.kind.review_business_days
        submission.review_role, submission.assignee = role, None
        submission.review_due = close_of(business_calendar().add(clock.today(), days))
    submission.review_due = due or submission.review_due
    submission.save(update_fields=["review_role", "assignee", "review_due"])
    if role != Role.REVIEWER:
        reminders.close_asking(dispute)


def _store_corrections(by: Viewer | None, dispute: Dispute) -> None:
    for correction in dispute.corrections.filter(batch=None):
        fields = ("layout_key", "scope", "checksum", "rows", "first", "last")
        correction.batch = Batch.objects.create(
            **{name: getattr(correction, name) for name in fields},
            label=f"the correction granted in {dispute.reference}",
            stored_at=clock.now(),
        )
        correction.save()
        steps.record(by, dispute, "corrected", f"data corrected from {correction.file_name}")


def grant_remedy(by: Viewer | None, dispute: Dispute, key: str, amount: Decimal | None) -> None:
    """Pay the cost that was allowed, or else correct the input."""
    if dispute.type != DisputeType.COST:
        _store_corrections(by, dispute)
        billing.grant(by, dispute, key, "The corrected input")
    elif amount:
        left = dispute.amount - queries.granted_so_far(dispute)
        if amount > left:
            raise Refused(
                f"No more than {dollars(left)} is claimed and not yet granted.", field="amount"
            )
        dispute.kind.grant_cost(by, dispute, key, Working("Cost allowed", amount, unit="$"))


def _open_adr_window(dispute: Dispute) -> None:
    steps.start_clock(dispute, "adr_due", clock.today() + DAYS_FOR_ADR * DAY)


@transaction.atomic
def resolve(
    by: Viewer | None,
    dispute: Dispute,
    resolution: Resolution,
    *,
    explanation: str,
    amount: Decimal | None = None,
    version: int | None = None,
) -> None:
    """Decide the dispute. `amount` is a cost to grant besides the parts granted so far."""
    steps.lock(dispute)
    steps.require_decider(by, dispute)
    if not dispute.is_undecided:
        raise steps.overtaken(dispute)
    if not explanation:
        raise Refused("Give the QSE the reasons.", field="explanation")
    if by:
        dispute.kind.check_resolution(dispute, resolution)
    if resolution != Resolution.DENIED:
        grant_remedy(by, dispute, "resolution", amount)
    elif dispute.grants.exists():
        raise Refused(
            "A part has been granted, so choose Granted with Exceptions.", field="resolution"
        )
    dispute.resolution, dispute.explanation = resolution, explanation
    _end_review(by, dispute, explanation, version)
    following = ""
    if resolution == Resolution.DENIED:
        _open_adr_window(dispute)
    elif resolution == Resolution.WITH_EXCEPTIONS:
        last_day = business_calendar().add(clock.today(), BUSINESS_DAYS_FOR_EXCEPTIONS)
        steps.start_clock(dispute, "exceptions_due", last_day)
        following = f"\n\nAccept or refuse the exceptions by the end of {day_label(last_day)}."
    if dispute.adr_due:
        following = f"\n\nYou can start ADR until the {deadline_label(dispute.adr_due)}."
    steps.record(by, dispute, "resolved", resolution.label, explanation)
    steps.tell_qse(dispute, resolution.label, explanation + following)
    dispute.kind.on_decided(by, dispute)
    steps.close_if_done(dispute)


def require_signer(by: Viewer, dispute: Dispute) -> None:
    if not may_sign(by, dispute.submission):
        raise PermissionDenied("This needs the role Authorized Representative.")


@transaction.atomic
def answer_exceptions(by: Viewer, dispute: Dispute, *, accept: bool, reason: str = "") -> None:
    """The granted part is paid either way. Refused exceptions can go to ADR, like a denial."""
    steps.lock(dispute)
    require_signer(by, dispute)
    steps.meet_clock(dispute, "exceptions_due")
    if not accept:
        _open_adr_window(dispute)
        subject, url = f"Exceptions refused: {dispute}", dispute.get_absolute_url()
        deadlines.notify(Role.REVIEWER, subject, reason, url=url, topic="news of a dispute")
    answer = "accepted" if accept else "refused"
    steps.record(by, dispute, f"exceptions_{answer}", f"exceptions {answer}", reason)
    steps.close_if_done(dispute)


@transaction.atomic
def apply_clocks(dispute: Dispute) -> None:
    """Apply what silence means. Safe to run at any time, and twice."""
    steps.lock(dispute)
    now = clock.now()
    if dispute.data_due and dispute.data_due <= now:
        missed = f"ERCOT's data request had no answer by the {deadline_label(dispute.data_due)}."
        partly = dispute.grants.exists()
        outcome = Resolution.WITH_EXCEPTIONS if partly else Resolution.DENIED
        resolve(None, dispute, outcome, explanation=missed)
    if dispute.exceptions_due and dispute.exceptions_due <= now:
        dispute.exceptions_due = None
        steps.record(None, dispute, "exceptions_accepted", "exceptions accepted by silence")
    if dispute.adr_due and dispute.adr_due <= now:
        dispute.adr_due = None
        steps.record(None, dispute, "adr_lapsed", "the time for ADR ran out")
    steps.close_if_done(dispute)
