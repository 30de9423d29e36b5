"""What the program's operations share."""

from collections.abc import Mapping
from datetime import date, datetime
from typing import Any

from django.core.exceptions import PermissionDenied
from django.db.models import Model

from ers.models import Enrollment, Term
from ers.queries import records
from portal.accounts.models import Company, Role
from portal.accounts.viewer import Viewer
from portal.core.errors import Refused
from portal.core.time import close_of, time_label
from portal.deadlines import operations as deadlines
from portal.system import jobs


def lock(record: Model) -> None:
    rows = type(record)._default_manager.select_for_update(no_key=True)
    record.refresh_from_db(from_queryset=rows)


def require_own(by: Viewer, qse: Company, role: Role = Role.SIGNER) -> None:
    by.require(role)
    if by.company != qse:
        raise PermissionDenied("This belongs to another company.")


def require_open(term: Term) -> None:
    lock(term)
    if not records.is_open(term):
        raise Refused(f"The RFP for {term} closed on {time_label(term.closes_at)}.", field="term")


def require_awarded(enrollment: Enrollment) -> None:
    if not enrollment.participations.exists():
        raise Refused(f"{enrollment} has no award for {enrollment.term}.", field="enrollment")


def tell(party: Company | Role, subject: str, body: str = "", *, url: str) -> None:
    deadlines.notify(party, subject, body, url=url, topic="news of Emergency Response Service")


def oblige(
    party: Company | Role, key: str, title: str, due: date | datetime, section: str, **more: Any
) -> None:
    instant = due if isinstance(due, datetime) else close_of(due)
    extras: Mapping[str, Any] = {"program": "ers", "section": section, **more}
    deadlines.oblige(party, f"ers:{key}", title, due=instant, **extras)


def meet(key: str) -> None:
    deadlines.meet(f"ers:{key}")


def reopen(key: str) -> None:
    deadlines.reopen(f"ers:{key}")


def correct_reports(resource: Enrollment) -> None:
    """After a change to a term that has been reported on."""
    if resource.term.reported_on:
        jobs.enqueue("ers.report", term_id=resource.term_id, qse_id=resource.qse_id)
