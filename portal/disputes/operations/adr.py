"""Alternative Dispute Resolution, and what becomes public when it ends (Section 1.3.1.1(ee))."""

from decimal import Decimal

from django.db import transaction

from portal import programs
from portal.accounts.models import Role
from portal.accounts.viewer import Viewer
from portal.deadlines import operations as deadlines
from portal.disputes import reports
from portal.disputes.models import Dispute, DisputeType, Proceeding, Resolution
from portal.disputes.operations import review, steps
from portal.mis.operations import post, post_notice
from portal.system import clock

WITHHELD = "Withheld as Protected Information"


@transaction.atomic
def start_adr(by: Viewer, dispute: Dispute, *, position: str, protected_detail: str = "") -> None:
    steps.lock(dispute)
    review.require_signer(by, dispute)
    steps.meet_clock(dispute, "adr_due")
    Proceeding.objects.create(
        dispute=dispute,
        started_at=clock.now(),
        position=position,
        protected_detail=protected_detail,
    )
    dispute.status = Dispute.Status.ADR
    steps.record(by, dispute, "adr_started", "ADR started")
    url = dispute.get_absolute_url()
    deadlines.notify(Role.REVIEWER, f"ADR started: {dispute}", url=url, topic="news of a dispute")


def stays_protected(dispute: Dispute) -> bool:
    """Resource-specific costs, and whatever the filer marked, are never disclosed."""
    marked = dispute.submission.versions.filter(marked_protected=True).exists()
    return marked or dispute.type == DisputeType.COST


def _disclose(dispute: Dispute, proceeding: Proceeding) -> None:
    reference, qse, protected = dispute.reference, dispute.qse, stays_protected(dispute)
    program, outcome = programs.name_of(dispute.program), proceeding.get_outcome_display()
    proceeding.notice = post_notice(
        f"ADR {reference} has ended",
        f"The Alternative Dispute Resolution between {qse} and ERCOT over "
        f"{dispute.charge_type.name} ({program}) has ended. Outcome: {outcome}.",
    )
    texts = (WITHHELD, WITHHELD) if protected else (proceeding.position, proceeding.finding)
    post(
        reports.ADR_MATERIAL,
        reference,
        [(reference, qse.name, program, dispute.charge_code, outcome, *texts)],
    )
    if not protected:
        row = (
            reference,
            qse.name,
            dispute.first_day,
            dispute.last_day,
            dispute.charge_code,
            dispute.amount,
        )
        day = dispute.statement.run.last_day if dispute.statement else dispute.last_day
        post(reports.ADR_AMOUNTS, reference, [row], company=qse, day=day)


@transaction.atomic
def end_adr(
    by: Viewer,
    dispute: Dispute,
    resolution: Resolution,
    *,
    explanation: str,
    amount: Decimal | None = None,
) -> None:
    """Record the outcome and post the Market Notice. A denial leaves earlier grants standing."""
    steps.lock(dispute)
    steps.require_decider(by, dispute)
    if dispute.status != Dispute.Status.ADR:
        raise steps.overtaken(dispute)
    if resolution != Resolution.DENIED:
        review.grant_remedy(by, dispute, "adr", amount)
        dispute.resolution, dispute.explanation = resolution, explanation
    proceeding = dispute.proceeding
    proceeding.outcome, proceeding.finding = resolution, explanation
    _disclose(dispute, proceeding)
    proceeding.save()
    dispute.status = Dispute.Status.OPEN
    steps.record(by, dispute, "adr_ended", f"ADR ended: {resolution.label}", explanation)
    steps.tell_qse(dispute, f"ADR ended, {resolution.label}", explanation)
    dispute.kind.on_decided(by, dispute)
    steps.close_if_done(dispute)
