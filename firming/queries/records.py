from collections.abc import Iterator
from datetime import datetime

from django.db.models import Prefetch, Q, QuerySet

from firming.models import Attestation, Capability, ChangeNotice, Exemption, Study, Transfer
from firming.rules.applicability import Facts, FormV
from portal.accounts.viewer import Viewer
from portal.core.money import plain
from portal.core.seasons import Season
from portal.core.time import hour_label, operating_day
from portal.registry import queries as registry
from portal.registry.models import Resource
from portal.submissions.models import Status
from portal.system import clock

STANDING = ~Q(submission__status__in=[Status.REJECTED, Status.WITHDRAWN])
# Two reports that differ in more fields than this are different deals, not a slip.
NEAR = 2


def with_attestations(resources: QuerySet[Resource]) -> QuerySet[Resource]:
    notices = Prefetch("notices", ChangeNotice.objects.filter(STANDING))
    approved = Attestation.objects.filter(submission__status=Status.APPROVED).select_related(
        "submission"
    )
    return resources.prefetch_related(Prefetch("attestations", approved.prefetch_related(notices)))


def _submitted(attestation: Attestation) -> datetime:
    return attestation.submission.submitted_at or clock.now()


def facts_of(resource: Resource) -> Facts:
    """The Resource must come from `with_attestations`."""
    forms = [
        FormV(
            operating_day(_submitted(one)),
            min((n.changed_on for n in one.notices.all()), default=None),
        )
        for one in resource.attestations.all()
    ]
    return Facts(
        resource.kind, resource.sgia_executed, resource.commissioned, resource.exclusion, forms
    )


def open_attestations() -> QuerySet[Attestation]:
    """Forms V that are approved or under review, and that no Notice of Change has ended."""
    ended = ChangeNotice.objects.filter(STANDING).values("attestation")
    return Attestation.objects.filter(STANDING).exclude(pk__in=ended).select_related("submission")


def capabilities(viewer: Viewer, season: Season) -> QuerySet[Capability]:
    theirs = registry.resources(viewer, season.first_day, season.last_day)
    return Capability.objects.filter(season_key=season.key, resource__in=theirs).select_related(
        "resource"
    )


def capability_history(viewer: Viewer, resource: Resource) -> list[Capability]:
    spans = registry.visible_spans(viewer, resource)
    seen = [c for c in resource.capabilities.all() if any(c.season.span.overlap(s) for s in spans)]
    return sorted(seen, key=lambda capability: capability.season.first_day)


def all_transfers() -> QuerySet[Transfer]:
    return Transfer.objects.select_related(
        "buyer", "seller", "buying_qse", "selling_qse", "reported_by"
    )


def transfers(viewer: Viewer) -> QuerySet[Transfer]:
    return viewer.scope(all_transfers(), "buying_qse", "selling_qse")


def terms(transfer: Transfer) -> dict[str, str]:
    """The fields of Section 28.5.1(1), in words."""
    return {
        "Buying QSE": transfer.buying_qse.name,
        "Buying Resource": transfer.buyer.name,
        "Selling QSE": transfer.selling_qse.name,
        "Selling Resource": transfer.seller.name,
        "Quantity": f"{plain(transfer.mw)} MW",
        "First hour": hour_label(transfer.start),
        "Last hour": hour_label(transfer.last_hour),
    }


def near_matches(transfer: Transfer) -> Iterator[tuple[Transfer, list[tuple[str, str, str]]]]:
    """The other QSE's unconfirmed reports that almost agree, each with (field, here, there)."""
    if transfer.status != Transfer.Status.UNCONFIRMED:
        return
    others = all_transfers().filter(
        status=Transfer.Status.UNCONFIRMED,
        season_key=transfer.season_key,
        buying_qse=transfer.buying_qse,
        selling_qse=transfer.selling_qse,
        reported_by=transfer.counterparty,
    )
    here = terms(transfer)
    for other in others:
        differing = [
            (name, here[name], there) for name, there in terms(other).items() if there != here[name]
        ]
        if len(differing) <= NEAR:
            yield other, differing


def exemptions(viewer: Viewer) -> QuerySet[Exemption]:
    return registry.of_their_time(
        viewer, Exemption.objects.select_related("resource", "submission")
    )


def studies(viewer: Viewer) -> QuerySet[Study]:
    return Study.objects.filter(user=viewer.user, company=viewer.company).select_related("job")
