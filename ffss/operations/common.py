"""What the program's operations share."""

from datetime import datetime
from typing import Any

from django.core.exceptions import PermissionDenied
from django.db.models import Model

from ffss.models import Award
from portal.accounts.models import Role
from portal.accounts.viewer import Viewer
from portal.core.errors import Refused
from portal.core.time import HOUR, floor_to
from portal.deadlines import operations as deadlines
from portal.system import audit, clock, jobs


def oblige(party: deadlines.Party, key: str, title: str, **terms: Any) -> None:
    deadlines.oblige(party, key, title, program="ffss", **terms)


def lock(by: Viewer, award: Award, *roles: Role) -> None:
    """Changes to one award queue up. A company may change only its own."""
    by.require(*roles)
    if not by.is_staff and by.company != award.qse:
        raise PermissionDenied("This is another QSE's award.")
    if Award.objects.select_for_update().get(pk=award.pk).revoked:
        raise Refused("This award has been revoked.")


def review_later(award: Award, at: datetime | None = None) -> None:
    jobs.enqueue("ffss.review", at=at, award_id=award.pk)


def announce(
    by: Viewer | None, award: Award, event: str, summary: str, target: Model, comment: str = ""
) -> None:
    """Record a change, tell the other side, and have its consequences worked out."""
    audit.record(by, f"ffss.{event}", summary, target=target, company=award.qse, comment=comment)
    party: deadlines.Party = Role.ANALYST if by and by.company else award.qse
    url = getattr(target, "get_absolute_url", award.get_absolute_url)()
    deadlines.notify(party, summary, comment, url=url, topic="news of Firm Fuel Supply Service")
    review_later(award)


def next_hour() -> datetime:
    return floor_to(clock.now()) + HOUR
