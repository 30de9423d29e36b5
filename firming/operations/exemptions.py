"""Exemptions and Market Suspensions (Section 28.7)."""

from django.db import transaction

from firming.models import Exemption, MarketSuspension
from firming.rules.terms import FIRST_SEASON
from portal.accounts.models import Role
from portal.accounts.viewer import Viewer
from portal.core.errors import Refused
from portal.core.time import Span, operating_day
from portal.deadlines.operations import notify
from portal.mis.operations import post_notice
from portal.registry.models import Resource
from portal.submissions.models import Submission
from portal.system import audit
from portal.system.locks import take_turns

RECORDERS = (Role.REVIEWER, Role.ANALYST)


def _announce(by: Viewer, exemption: Exemption, comment: str) -> None:
    event, qse = exemption.status.lower(), exemption.resource.qse_on(operating_day(exemption.start))
    summary = f"Exemption {event}: {exemption.resource}, {exemption.span}"
    audit.record(
        by, f"firming.exemption_{event}", summary, target=exemption, company=qse, comment=comment
    )
    if qse and (exemption.revoked or not exemption.submission):
        notify(qse, summary, comment, url=exemption.get_absolute_url())


@transaction.atomic
def grant(
    by: Viewer,
    *,
    resource: Resource,
    cause: str,
    span: Span,
    evidence: str,
    submission: Submission | None = None,
) -> Exemption:
    """Recording the same exemption again changes nothing."""
    by.require(*RECORDERS)
    if not resource.generates:
        raise Refused(
            "Only a Generation Resource has an obligation to be exempt from.", field="resource"
        )
    Resource.objects.select_for_update().get(pk=resource.pk)
    exemption, created = Exemption.objects.get_or_create(
        resource=resource,
        cause=cause,
        start=span.start,
        end=span.end,
        submission=submission,
        revoked=False,
        defaults={"evidence": evidence},
    )
    if created:
        _announce(by, exemption, exemption.get_cause_display())
    return exemption


@transaction.atomic
def revoke(by: Viewer, exemption: Exemption, *, reason: str) -> None:
    by.require(*RECORDERS)
    if not Exemption.objects.filter(pk=exemption.pk, revoked=False).update(revoked=True):
        raise Refused("This exemption is already revoked.")
    exemption.revoked = True
    _announce(by, exemption, reason)


@transaction.atomic
def record_suspension(by: Viewer, *, span: Span, reason: str) -> None:
    by.require(Role.ANALYST)
    if span.start < FIRST_SEASON.span.start:
        raise Refused(
            f"The program begins with {FIRST_SEASON}. Check the date.", field="first_hour"
        )
    take_turns(MarketSuspension)
    if MarketSuspension.objects.filter(start__lt=span.end, end__gt=span.start).exists():
        raise Refused("A Market Suspension is already recorded in these hours.", field="first_hour")
    suspension = MarketSuspension.objects.create(start=span.start, end=span.end, reason=reason)
    audit.record(
        by,
        "firming.suspension_recorded",
        f"Market Suspension, {span}",
        target=suspension,
        comment=reason,
    )
    post_notice(f"Market Suspension, {span}", "No firming penalty is charged for these hours.")


@transaction.atomic
def remove_suspension(by: Viewer, suspension: MarketSuspension, *, reason: str) -> None:
    by.require(Role.ANALYST)
    subject = f"Market Suspension, {suspension.span}"
    audit.record(
        by,
        "firming.suspension_removed",
        f"{subject}, was removed",
        target=suspension,
        comment=reason,
    )
    post_notice(subject, "This notice is withdrawn: the market was not suspended.")
    suspension.delete()
