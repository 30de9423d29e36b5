"""The Board route, for costs whose documentation the Protocols do not lay down."""

from datetime import date
from decimal import Decimal

from django.core.exceptions import PermissionDenied
from django.db import transaction

from oom_disputes.models import BoardSession, Claim, CostLine, Revision
from oom_disputes.operations import claims, duties
from oom_disputes.queries.claims import Basis
from oom_disputes.queries.records import adopted_categories
from oom_disputes.rules.claims import LABELS, OTHER
from oom_disputes.rules.terms import REVISION_DAYS
from portal.accounts.models import Role
from portal.accounts.viewer import Viewer
from portal.core.errors import Refused
from portal.core.money import ZERO
from portal.core.time import DAY, close_of, day_label, operating_day
from portal.deadlines import operations as deadlines
from portal.disputes.operations import steps
from portal.mis.operations import post_notice
from portal.system import audit, clock
from portal.system.queries import parameters_on

State = CostLine.State


def _reschedule() -> None:
    for claim in Claim.objects.filter(lines__state=State.BEFORE_BOARD).distinct():
        steps.lock(claim.dispute)
        duties.update_board_duties(claim)


@transaction.atomic
def schedule_session(by: Viewer, *, day: date) -> None:
    by.require(Role.BOARD_SECRETARY)
    session, created = BoardSession.objects.get_or_create(day=day)
    if created:
        audit.record(
            by, "oom.session_scheduled", f"An Executive Session is on {session}", target=session
        )
        _reschedule()


@transaction.atomic
def remove_session(by: Viewer, session: BoardSession) -> None:
    by.require(Role.BOARD_SECRETARY)
    if session.lines.exists():
        raise Refused("Decisions were taken at this session, so it stays on record.")
    audit.record(
        by, "oom.session_removed", f"The Executive Session of {session} was removed", target=session
    )
    session.delete()
    _reschedule()


def _hear(by: Viewer, line: CostLine, session: BoardSession, version: int | None) -> Basis:
    by.require(Role.BOARD_SECRETARY)
    claim = claims.lock(by, line, [State.BEFORE_BOARD], version)
    filed = operating_day(claim.dispute.submission.submitted_at or clock.now())
    if not filed <= session.day <= clock.today():
        raise Refused(
            f"Choose a session that has been held since the claim was filed on {day_label(filed)}.",
            field="session",
        )
    line.decided_at_session = session
    return Basis.posted(claim)


def _revision_duty(revision: Revision) -> str:
    return f"oom:revision:{revision.pk}"


def _require_revision(line: CostLine) -> None:
    """One request settles a category, so none is owed for a second cost of the same kind."""
    same = Revision.objects.filter(line__category=line.category, line__claim__qse=line.claim.qse)
    if line.category in adopted_categories(date.max) or (line.category != OTHER and same.exists()):
        return
    today = clock.today()
    revision = Revision.objects.create(
        line=line, due=today + int(parameters_on(today)(REVISION_DAYS)) * DAY
    )
    deadlines.oblige(
        line.claim.qse,
        _revision_duty(revision),
        f"File the Protocol Revision Request for {line.label} ({line.claim.dispute.reference})",
        due=close_of(revision.due),
        program="oom",
        section=duties.BOARD_SECTION,
        url=revision.get_absolute_url(),
        consequence="Until it is adopted, every such cost goes to the Board again.",
    )


@transaction.atomic
def approve(
    by: Viewer,
    line: CostLine,
    *,
    session: BoardSession,
    amount: Decimal | None = None,
    comment: str = "",
    documents: str = "",
    version: int | None = None,
) -> None:
    """A documented cost is paid on a Resettlement at once. Any other still needs its documents."""
    basis = _hear(by, line, session, version)
    claim, amount = basis.claim, line.amount if amount is None else amount
    claims.check_allowable(basis, line, amount)
    if amount < line.amount and not comment:
        raise Refused("Give the QSE the reason.", field="comment")
    line.state, line.allowed, line.comment = State.IN_REVIEW, amount, comment
    line.documents = line.documents or documents
    line.save()
    steps.record(
        by,
        claim.dispute,
        "board_approved",
        f"{line.label} approved by the Board on {session}",
        comment,
    )
    _require_revision(line)
    if line.documents and not claim.awaits_certification:
        claims.settle_line(by, basis, line, amount, comment)
        return
    lacking = "the owner's certification" if line.documents else "documents: amend the claim"
    steps.tell_qse(
        claim.dispute, f"{line.label} approved by the Board", f"To be paid, it needs {lacking}."
    )
    if not line.documents:
        duties.require_documents(line)
    duties.update_board_duties(claim)


@transaction.atomic
def refuse(
    by: Viewer, line: CostLine, *, session: BoardSession, comment: str, version: int | None = None
) -> None:
    claims.settle_line(by, _hear(by, line, session, version), line, ZERO, comment)


@transaction.atomic
def report_revision(by: Viewer, revision: Revision, *, number: str) -> None:
    """The request itself is filed under Section 21, outside the portal."""
    by.require(Role.SIGNER)
    revision.refresh_from_db(from_queryset=Revision.objects.select_for_update())
    claim = revision.line.claim
    if by.company != claim.qse:
        raise PermissionDenied("Only the QSE that claimed the cost reports this.")
    if revision.adopted_from:
        raise Refused("It has already been adopted.")
    revision.number = number
    revision.save()
    summary = f"Protocol Revision Request {number} filed for {claim.dispute.reference}"
    audit.record(by, "oom.revision_filed", summary, target=revision, company=claim.qse)
    deadlines.meet(_revision_duty(revision))
    deadlines.notify(Role.BOARD_SECRETARY, summary, url=revision.get_absolute_url())


@transaction.atomic
def adopt_revision(by: Viewer, revision: Revision, *, effective: date, name: str = "") -> None:
    """Adopting an “Other” cost lists that one cost under its own name, not every other."""
    by.require(Role.BOARD_SECRETARY)
    revision.refresh_from_db(from_queryset=Revision.objects.select_for_update())
    if not revision.number or revision.adopted_from:
        raise Refused("Only a request that is filed, and not yet adopted, can be adopted.")
    category = revision.line.category
    if category == OTHER and not name:
        raise Refused("Give the name that the Protocols now use for this cost.", field="name")
    revision.category = f"revision_{revision.pk}" if category == OTHER else category
    revision.name, revision.adopted_from = name or LABELS[category], effective
    revision.save()
    summary = f"Protocol Revision Request {revision.number} is adopted"
    audit.record(
        by, "oom.revision_adopted", summary, target=revision, company=revision.line.claim.qse
    )
    post_notice(
        summary,
        f"In claims filed from {day_label(effective)}, “{revision.name}” needs documents, and no "
        "longer the Board's approval.",
    )
