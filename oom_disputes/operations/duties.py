"""The dated duties that a claim gives rise to."""

from typing import Any

from django.urls import reverse

from oom_disputes.models import WITH_REVIEWER, BoardSession, Claim, CostLine
from oom_disputes.queries.records import next_session
from portal.accounts.models import Role
from portal.core.time import close_of, operating_day
from portal.deadlines import operations as deadlines
from portal.submissions.models import Submission
from portal.system import clock
from portal.system.queries import business_calendar

BOARD_SECTION = "6.8.2.2(5)(b)(iv)"


def board_session(claim: Claim) -> BoardSession | None:
    """The next regular session after the claim was last signed."""
    return next_session(operating_day(claim.dispute.submission.signed.signed_at))


def update_board_duties(claim: Claim) -> None:
    dispute, lines = claim.dispute, list(claim.lines.all())
    present, decide = (f"oom:claim:{claim.pk}:{name}" for name in ("present", "decide"))
    if not any(line.state == CostLine.State.BEFORE_BOARD for line in lines):
        heard = any(line.decided_at_session_id for line in lines)
        for key in (present, decide):
            (deadlines.meet if heard else deadlines.cancel)(key)
        return
    if not (session := board_session(claim)):
        return
    facts: dict[str, Any] = {"program": "oom", "section": BOARD_SECTION}
    deadlines.oblige(
        claim.qse,
        present,
        f"Present {dispute.reference} to the Board in person",
        due=close_of(session.day),
        url=dispute.get_absolute_url(),
        consequence="The Board approves only what is presented in person.",
        lapses=True,
        **facts,
    )
    recorded_by = close_of(business_calendar().add(session.day, 1))
    deadlines.oblige(
        Role.BOARD_SECRETARY,
        decide,
        f"Record the Board's decision on {dispute.reference}",
        due=recorded_by,
        url=reverse("oom:agenda"),
        consequence="The QSE is paid late.",
        **facts,
    )
    if not any(line.state in WITH_REVIEWER for line in lines):
        # The Reviewer has nothing left to do, so the queue must not call the review overdue.
        Submission.objects.filter(pk=dispute.submission_id).update(review_due=recorded_by)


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
