"""A claim's cost lines, from filing to verification. The dispute process does the rest."""

from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal

from django.core.exceptions import PermissionDenied
from django.db import transaction
from django.urls import reverse

from oom_disputes.models import OPEN, VERIFIED, WITH_REVIEWER, Claim, CostLine
from oom_disputes.operations import calendar, duties
from oom_disputes.queries import claims
from oom_disputes.queries.quotes import Quote
from oom_disputes.rules.claims import Standing, why_not_allowed
from portal.accounts.models import Role
from portal.accounts.viewer import Viewer
from portal.core.errors import Refused
from portal.core.money import ZERO, dollars, total
from portal.core.workings import Working, named
from portal.deadlines import operations as deadlines
from portal.disputes.models import Dispute, Resolution
from portal.disputes.operations import billing, review, steps
from portal.registry.models import Resource
from portal.submissions.models import Submission

State = CostLine.State
CERTIFICATION = (
    "I am an authorized representative of this Resource, and I certify the costs, the production "
    "data and the wind-speed data in this claim. As its affidavit states, the Resource or its "
    "Affiliates have enough tax liability to use in full the lost credits that it claims."
)


def check_first(claim: Claim, submission: Submission | None) -> None:
    if other := claims.same_matter(claim).exclude(dispute__submission=submission).first():
        what, field = (
            ("instruction", "instruction") if claim.instruction else ("Resource and month", "month")
        )
        remedy = (
            "Amend that claim instead."
            if other.dispute.is_undecided
            else "It has been decided, and there can be no second claim."
        )
        raise Refused(
            f"{other.dispute.reference} already claims costs for this {what}. {remedy}", field=field
        )


def pair_lines(
    before: Sequence[CostLine], now: Sequence[CostLine]
) -> list[tuple[CostLine | None, CostLine]]:
    """Each line of an amendment, with the line that it was. What has been decided must be there."""
    left, pairs = sorted(before, key=lambda line: not line.is_locked), []
    for line in now:
        if earlier := next((one for one in left if one.identity == line.identity), None):
            left.remove(earlier)
        pairs.append((earlier, line))
    if lost := next((line for line in left if line.is_locked), None):
        raise Refused(
            f"“{lost.label}” for {dollars(lost.amount)} has been decided, so it must stay as it "
            "was."
        )
    return pairs


def store(dispute: Dispute, quote: Quote) -> None:
    """Keep the signed version's lines. It runs in the transaction of the signature."""
    claim = quote.basis.claim
    Resource.objects.select_for_update().get(pk=claim.resource_id)
    check_first(claim, dispute.submission)
    if earlier := Claim.objects.filter(dispute=dispute).first():
        claim.pk, claim.day, claim.further_excess = earlier.pk, earlier.day, earlier.further_excess
    # The day stays that of the first version, so that no second day's statement pays it too.
    claim.dispute, dispute.period_key = dispute, claim.day.isoformat()
    dispute.save(update_fields=["period_key"])
    claim.save()
    kept, new_to_board = [], False
    for before, line in pair_lines(list(claim.lines.all()), quote.lines):
        if before and before.is_locked:
            if before.is_open:
                before.documents, before.state = line.documents, State.IN_REVIEW
            line = before
        elif before:
            line.pk = before.pk
        new_to_board |= before is None and line.state == State.BEFORE_BOARD
        line.claim = claim
        line.save()
        kept.append(line.pk)
    claim.lines.exclude(pk__in=kept).delete()
    if not dispute.kind.is_in_time(dispute):
        return
    deadlines.meet(calendar.window_key(claim))
    if new_to_board:
        subject = f"For the Board's agenda: {dispute.reference}"
        deadlines.notify(
            Role.BOARD_SECRETARY, subject, url=reverse("oom:agenda"), topic="the Board's agenda"
        )
    duties.update_board_duties(claim)
    duties.update_certification_duty(claim)


def end(dispute: Dispute) -> None:
    """The dispute has been decided, so nothing that is still open will be."""
    claim = Claim.objects.get(dispute=dispute)
    claim.lines.filter(state__in=OPEN).update(
        state=State.REFUSED, allowed=ZERO, comment="The claim ended before this was verified."
    )
    if not claims.same_matter(claim).exists():
        deadlines.reopen(calendar.window_key(claim))
    duties.update_board_duties(claim)
    duties.update_certification_duty(claim)


def lock(by: Viewer, line: CostLine, states: Sequence[str], version: int | None) -> Claim:
    claim = line.claim
    steps.lock(claim.dispute)
    steps.require_decider(by, claim.dispute)
    if version not in (None, claim.dispute.submission.signed.number):
        raise Refused("The claim was amended while you were reading it. Read the new version.")
    if not claim.lines.filter(pk=line.pk, state__in=states).exists():
        raise Refused("Someone acted first: this cost is no longer yours to decide.")
    claim.refresh_from_db(
        fields=["certified_version", "further_excess", "restart_hours", "spare_wind"]
    )
    line.refresh_from_db(fields=["amount", "documents", "allowed", "state", "decided_at_session"])
    return claim


def check_allowable(basis: claims.Basis, line: CostLine, amount: Decimal) -> None:
    if basis.claim.instruction and basis.claim.instruction.cancelled:
        raise Refused("The instruction has been cancelled, so the cost can only be refused.")
    if reason := why_not_allowed(basis.service, line.cost, basis.values):
        raise Refused(f"{reason} The cost can only be refused.")
    if not 0 < amount <= line.cost.amount:
        raise Refused(
            f"Enter more than 0, and at most {dollars(line.cost.amount)}.", field="amount"
        )


def _grant(by: Viewer, basis: claims.Basis, line: CostLine) -> None:
    """Grant what this line adds to the recovery. It does not wait for the other lines."""
    claim, dispute = basis.claim, basis.claim.dispute
    lines = [one for one in claim.lines.all() if one.state in VERIFIED]
    verified = claims.verified_cost(lines)
    # A cost that the Board approved may start to pay only once a later one is verified.
    at_once = any(one.decided_at_session_id for one in lines)
    recovery = basis.recovery(verified)
    before = replace(basis.recovery(verified - line.cost.amount), name="Recovery before")
    if recovery.value > before.value:
        part = Working(
            "Granted",
            recovery.value - before.value,
            formula="Recovery - Recovery before",
            inputs=named(recovery, before),
            unit="$",
        )
        billing.grant(
            by,
            dispute,
            f"line-{line.pk}",
            line.label,
            part,
            span=claim.span,
            at_once=at_once,
        )


def _conclude(by: Viewer, basis: claims.Basis) -> None:
    lines = list(basis.claim.lines.all())
    if any(line.is_open for line in lines):
        return
    verified, claimed = claims.verified_cost(lines), total(line.amount for line in lines)
    deducted = basis.claim.further_excess
    resolution = (
        Resolution.GRANTED
        if verified == claimed and not deducted
        else Resolution.WITH_EXCEPTIONS
        if verified
        else Resolution.DENIED
    )
    reasons = [f"Of {dollars(claimed)} in costs, {dollars(verified)} is verified."]
    if verified and not basis.recovery(verified).value:
        reasons.append("The standard payment already covers that.")
    if verified and deducted:
        reasons.append(f"A further {dollars(deducted)} is deducted as excess payment.")
    reasons += [
        f"{line.label}: {line.comment}"
        for line in lines
        if line.comment and (deducted or line.state != State.ACCEPTED)
    ]
    review.resolve(by, basis.claim.dispute, resolution, explanation="\n".join(reasons))


def settle_line(
    by: Viewer, basis: claims.Basis, line: CostLine, allowed: Decimal, comment: str
) -> None:
    """Record the last word on a locked line, and resolve the dispute if it was the last line."""
    if allowed < line.cost.amount and not comment:
        raise Refused("Give the QSE the reason.", field="comment")
    others = basis.claim.lines.filter(state__in=OPEN).exclude(pk=line.pk)
    if line.state == State.ASKED and others.exists():
        # The request would run on, and silence on a decided cost would deny the others.
        raise Refused("You asked for this cost's documents. Decide it once the QSE has answered.")
    line.state = (
        State.ACCEPTED if allowed == line.amount else State.REDUCED if allowed else State.REFUSED
    )
    line.allowed, line.comment = allowed, comment or line.comment
    line.save()
    dispute, news = basis.claim.dispute, f"{line.label} {line.get_state_display().lower()}"
    if dispute.status == Dispute.Status.NOT_STARTED:
        dispute.status = Dispute.Status.OPEN
    steps.record(by, dispute, "cost_decided", news, comment)
    steps.tell_qse(dispute, news, comment)
    if line.state in VERIFIED:
        _grant(by, basis, line)
    duties.update_board_duties(basis.claim)
    _conclude(by, basis)


@transaction.atomic
def verify(
    by: Viewer,
    line: CostLine,
    *,
    amount: Decimal | None = None,
    comment: str = "",
    documents: str = "",
    further_excess: Decimal | None = None,
    version: int | None = None,
) -> None:
    """Accept the cost or, with a lower `amount`, reduce it. `documents` names an attachment."""
    by.require(Role.REVIEWER)
    claim = lock(by, line, WITH_REVIEWER, version)
    line.documents = line.documents or documents
    if further_excess is not None and further_excess != claim.further_excess:
        if not comment:
            raise Refused("Say which hours the wind could not have provided.", field="comment")
        claim.further_excess = further_excess
        claim.save(update_fields=["further_excess"])
    basis, amount = claims.Basis.posted(claim), line.cost.amount if amount is None else amount
    check_allowable(basis, line, amount)
    if basis.standing(line) == Standing.AWAITING_DOCUMENTS:
        raise Refused("This cost needs documents and has none. Ask for them, or refuse it.")
    if claim.awaits_certification:
        raise Refused("The Resource's owner has not certified this claim yet.")
    settle_line(by, basis, line, amount, comment)


@transaction.atomic
def refuse(by: Viewer, line: CostLine, *, comment: str, version: int | None = None) -> None:
    by.require(Role.REVIEWER)
    claim = lock(by, line, WITH_REVIEWER, version)
    settle_line(by, claims.Basis.posted(claim), line, ZERO, comment)


@transaction.atomic
def ask_for_documents(
    by: Viewer, line: CostLine, *, comment: str, version: int | None = None
) -> None:
    by.require(Role.REVIEWER)
    claim = lock(by, line, WITH_REVIEWER, version)
    if not comment:
        raise Refused("Say which documents you need.", field="comment")
    if claim.dispute.data_due:
        raise Refused("The QSE has yet to answer an earlier request. Ask again after that.")
    review.request_data(by, claim.dispute, question=f"{line.label}: {comment}")
    line.state, line.comment = State.ASKED, comment
    line.save()


@transaction.atomic
def certify(by: Viewer, claim: Claim, *, name: str, title: str, version: int) -> None:
    by.require(Role.SIGNER)
    dispute = claim.dispute
    steps.lock(dispute)
    claim.refresh_from_db(fields=["certified_version"])
    signed = dispute.submission.signed
    if by.company != dispute.submission.also_names:
        raise PermissionDenied("Only the Resource's owner certifies its claim.")
    if not dispute.is_undecided:
        raise steps.overtaken(dispute)
    if version != signed.number:
        raise Refused("The claim was amended while you were reading it. Read the new version.")
    if claim.awaits_certification:
        claim.certified_version = signed
        claim.save(update_fields=["certified_version"])
        record = f"{CERTIFICATION}\n\nSigned by {name}, {title}. SHA-256 {signed.checksum}"
        steps.record(
            by, dispute, "certified", f"version {version} certified by {by.company}", record
        )
        deadlines.meet(duties.certification_key(claim, signed.pk))
        deadlines.notify(
            Role.REVIEWER,
            f"Certified: {dispute}",
            url=dispute.get_absolute_url(),
            topic="a filing to review",
        )
