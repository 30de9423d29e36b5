"""The audit trail. An event is written in the transaction of the change that it records."""

from datetime import datetime

from django.db.models import Model, QuerySet

from portal.accounts.models import Company
from portal.accounts.viewer import Viewer
from portal.system import clock
from portal.system.models import AuditEvent


def _name_of(target: Model) -> str:
    return f"{target._meta.label_lower}:{target.pk}"


def record(
    by: Viewer | None,
    name: str,
    summary: str,
    *,
    target: Model | None = None,
    company: Company | None = None,
    comment: str = "",
    sealed_until: datetime | None = None,
) -> AuditEvent:
    """`by` is None when the portal itself acts."""
    return AuditEvent.objects.create(
        at=clock.now(),
        name=name,
        summary=summary,
        comment=comment,
        actor=by.user if by else None,
        company=company,
        target=_name_of(target) if target else "",
        sealed_until=sealed_until,
    )


def events(viewer: Viewer) -> QuerySet[AuditEvent]:
    visible = viewer.scope(AuditEvent.objects.select_related("actor", "company"), "company")
    return visible.exclude(sealed_until__gt=clock.now()) if viewer.is_staff else visible


def history(target: Model) -> QuerySet[AuditEvent]:
    """Every event of one record, for a viewer who has already been allowed that record."""
    return AuditEvent.objects.filter(target=_name_of(target)).select_related("actor").order_by("pk")
