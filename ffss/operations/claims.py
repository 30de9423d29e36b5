"""Fuel replacement claims (Section 6.6.14.1). The dispute process reviews and grants them."""

from django.db.models import QuerySet
from django.urls import reverse

from ffss.models import Deployment, FuelClaim
from ffss.operations.common import oblige
from ffss.queries import records
from portal.core.errors import Refused
from portal.core.time import close_of
from portal.deadlines import operations as deadlines
from portal.disputes.models import Dispute
from portal.submissions.models import Submission


def claim_url(deployment: Deployment) -> str:
    return f"{reverse('submissions:new', args=['ffss-fuel-claim'])}?deployment={deployment.pk}"


def standing(deployment: Deployment) -> QuerySet[FuelClaim]:
    ended = (Dispute.Status.REJECTED, Dispute.Status.WITHDRAWN)
    return deployment.claims.exclude(dispute__status__in=ended)


def check_no_other(deployment: Deployment, own: Submission | None) -> None:
    if other := standing(deployment).exclude(dispute__submission=own.pk if own else 0).first():
        message = f"{other.dispute.reference} already claims this deployment's fuel."
        raise Refused(message, field="deployment")


def expect(deployment: Deployment) -> None:
    """The date is worked out again as statements are posted."""
    oblige(
        deployment.award.qse,
        f"ffss:claim:{deployment.pk}",
        f"Claim replacement fuel for the deployment of {deployment}",
        due=close_of(records.last_day_to_claim(deployment)),
        section="6.6.14.1(1)(c)",
        url=claim_url(deployment),
        consequence="The fuel is not paid for.",
        lapses=True,
    )


def record(dispute: Dispute, deployment: Deployment) -> None:
    Deployment.objects.select_for_update().get(pk=deployment.pk)
    check_no_other(deployment, dispute.submission)
    FuelClaim.objects.update_or_create(dispute=dispute, defaults={"deployment": deployment})
    deadlines.meet(f"ffss:claim:{deployment.pk}")
