"""Unplanned outages, whichever program's form reports them. Each day's are posted once it ends."""

from collections import defaultdict
from datetime import date, datetime
from decimal import Decimal

from django.db import transaction
from django.db.models import Prefetch

from portal.accounts.models import Company
from portal.core.money import ZERO
from portal.core.seasons import Season
from portal.core.time import Span, close_of, day_label
from portal.mis.models import Posting
from portal.mis.operations import post
from portal.registry.models import Outage, Resource
from portal.registry.queries import registered
from portal.registry.reports import OUTAGES
from portal.system import clock, jobs


def _repost(span: Span) -> None:
    for day in span.days():
        key = day.isoformat() if close_of(day) > clock.now() else ""
        jobs.enqueue("registry.post_outages", key=key, at=close_of(day), day=day.isoformat())


@transaction.atomic
def withdraw_outage(source: str) -> None:
    for outage in Outage.objects.filter(source=source):
        outage.delete()
        _repost(outage.span)


@transaction.atomic
def report_outage(
    source: str,
    resource: Resource,
    span: Span,
    *,
    type: str,
    available_mw: Decimal,
    cause: str,
    planned_end: datetime | None = None,
) -> None:
    """`source` names the reporting record, so that reporting it again corrects it."""
    withdraw_outage(source)
    Outage.objects.create(
        source=source,
        resource=resource,
        type=type,
        start=span.start,
        end=span.end,
        planned_end=planned_end or span.end,
        available_mw=available_mw,
        cause=cause[:300],
    )
    _repost(span)


def post_outages(day: date) -> None:
    span, period = Span.of_days(day), day_label(day)
    rows: dict[Company | None, list[tuple[object, ...]]] = defaultdict(list)
    for earlier in Posting.objects.filter(report_id=OUTAGES.id, period=period).select_related(
        "company"
    ):
        rows[earlier.company] = []
    outages = Outage.objects.filter(start__lt=span.end, end__gt=span.start).order_by("start", "pk")
    for one in outages.prefetch_related(Prefetch("resource", registered())):
        resource = one.resource
        rating = resource.rating_on(Season.of(day).name, day)
        rows[resource.qse_on(day)].append(
            (
                *(day, resource.name, resource.get_fuel_display(), one.get_type_display()),
                *(one.start, one.planned_end, one.end if one.end <= clock.now() else None),
                *(rating and rating.mw, one.available_mw),
                *(rating and max(ZERO, rating.mw - one.available_mw), one.cause),
            )
        )
    for qse, own in rows.items():
        if qse:
            post(OUTAGES, period, own, company=qse, day=day)
