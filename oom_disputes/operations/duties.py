"""The dated duties that a claim gives rise to."""

from datetime import datetime
from typing import Any

from django.urls import reverse

from oom_disputes.models import WITH_REVIEWER, BoardSession, Claim, CostLine
from oom_disputes.queries.records import next_session
from portal.accounts.models import Role
from portal.core.time import close_of, operating_day
from portal.deadlines import operations as deadlines
from portal.deadlines.models import Obligation
from portal.disputes.operations import review
from portal.system import clock
from portal.system.queries import business_calendar

BOARD_SECTION = "6.8.2.2(5)(b)(iv)"


def board_session(claim: Claim) -> BoardSession | None:
    """The next regular session after the claim was last signed."""
    return next_session(operating_day(claim.dispute.submission.signed.signed_at))


def _hearing(claim: Claim, session: BoardSession, key: str) -> datetime:
    """Returns when the decision is to be on record."""
    dispute, recorded_by = claim.dispute, close_of(business_calendar().add(session.day, 1))
    facts: dict[str, Any] = {"program": "oom", "section": BOARD_SECTION}
    deadlines.oblige(
        claim.qse,
        f"{key}present",
        f"Present {dispute.reference} to the Board in person",
        due=close_of(session.day),
        url=dispute.get_absolute_url(),
        consequence="The Board approves only what is presented in person.",
        lapses=True,
        **facts,
    )
    deadlines.oblige(
        Role.BOARD_SECRETARY,
        f"{key}decide",
        f"Record the Board's decision on {dispute.reference}",
        due=recorded_by,
        url=reverse("oom:agenda"),
        consequence="The QSE is paid late.",
        **facts,
    )
    return recorded_by


def _documents_key(line: CostLine) -> str:
    return f"oom:cost:{line.pk}:documents"


def require_documents(line: CostLine) -> None:
    dispute = line.claim.dispute
    deadlines.oblige(
        dispute.qse,
        _documents_key(line),
        f"Amend {dispute.reference} with the documents for {line.label}",
        due=close_of(business_calendar().add(clock.today(), dispute.kind.days_to_answer)),
        program="oom",
        section=BOARD_SECTION,
        url=dispute.get_absolute_url(),
        consequence="The Reviewer can refuse the cost, although the Board approved it.",
    )


def update_board_duties(claim: Claim) -> None:
    """Bring the calendar, and the queue that the claim waits in, into line with its costs."""
    lines, prefix = list(claim.lines.all()), f"oom:claim:{claim.pk}:board:"
    waits = any(line.state == CostLine.State.BEFORE_BOARD for line in lines)
    heard = [line for line in lines if line.decided_at_session_id]
    others, due = Obligation.objects.filter(key__startswith=prefix), None
    if waits and (session := board_session(claim)):
        due = _hearing(claim, session, f"{prefix}{session.day}:")
        others = others.exclude(key__startswith=f"{prefix}{session.day}:")
    for key in others.values_list("key", flat=True):
        (deadlines.meet if heard and not waits else deadlines.cancel)(key)
    for line in heard:
        if line.documents:
            deadlines.meet(_documents_key(line))
        elif not line.is_open:
            deadlines.cancel(_documents_key(line))
    if any(line.state in WITH_REVIEWER for line in lines):
        review.hand_to(claim.dispute, Role.REVIEWER)
    elif waits:
        review.hand_to(claim.dispute, Role.BOARD_SECRETARY, due=due)


def certification_key(claim: Claim, version_id: int | None) -> str:
    return f"oom:claim:{claim.pk}:certify:{version_id}"


def update_certification_duty(claim: Claim) -> None:
    submission = claim.dispute.submission
    if not submission.also_names:
        return
    wanted = claim.dispute.is_undecided and claim.awaits_certification
    for version_id in submission.versions.values_list("pk", flat=True):
        if not wanted or version_id != submission.current_id:
            deadlines.cancel(certification_key(claim, version_id))
    if wanted:
        title, url = (
            f"Certify the wind claim {submission.reference} for {claim.resource}",
            claim.get_absolute_url(),
        )
        soonest = business_calendar().add(clock.today(), claim.dispute.kind.days_to_answer)
        deadlines.oblige(
            submission.also_names,
            certification_key(claim, submission.current_id),
            title,
            due=close_of(max(claim.dispute.last_day_to_file, soonest)),
            program="oom",
            section="6.8.2.3(6)",
            url=url,
            consequence="No cost can be verified without it.",
        )
        deadlines.notify(submission.also_names, title, url=url, topic="a filing to certify")
