"""A QSE's own meter data. Each company's readings have a scope of their own in the store."""

from collections.abc import Iterable, Sequence
from datetime import date, datetime
from decimal import Decimal

import polars as pl
from django.db.models import Q

from ers.determinants import Energy
from ers.layouts import TEMPERATURE
from ers.models import Absence, Enrollment, Event, Trial, span_until
from ers.rules.responses import LOOK_BACK
from portal.accounts.models import Company
from portal.core.money import exact
from portal.core.time import Span, day_start, operating_day
from portal.marketdata import store
from portal.marketdata.reader.layouts import METER
from portal.system import clock


def scope_of(qse: Company) -> str:
    return f"ers-meters-{qse.pk}"


def readings(qse: Company, span: Span | None = None) -> pl.LazyFrame:
    return store.scan(METER, span, scope_of(qse)).rows


def energy(qse: Company, resources: Iterable[Enrollment], span: Span) -> Energy:
    return Energy(readings(qse, span), {one.name: one.meters for one in resources})


def temperatures(span: Span) -> dict[datetime, Decimal]:
    rows = store.scan(TEMPERATURE, span).rows.select("time", "F").drop_nulls().collect()
    return {time: exact(degrees) for time, degrees in rows.iter_rows()}


def disturbed_days(resources: Sequence[Enrollment]) -> dict[str, set[date]]:
    """The days of each Resource's events, tests and outages, in any term. They share one QSE."""
    found: dict[str, set[date]] = {one.name: set() for one in resources}
    theirs = Enrollment.objects.filter(qse__in=[one.qse_id for one in resources], name__in=found)
    columns, now = ("enrollment__name", "start", "end"), clock.now()
    called = Event.objects.filter(
        Q(period__participations__group=1) | Q(second_start__isnull=False),
        period__participations__enrollment__in=theirs,
    )
    for name, start, end in (
        *Trial.objects.filter(enrollment__in=theirs).values_list(*columns),
        *Absence.objects.filter(enrollment__in=theirs).values_list(*columns),
        *called.values_list("period__participations__enrollment__name", "start", "end"),
    ):
        found[name].update(span_until(start, end, now).days())
    return found


def with_history(span: Span) -> Span:
    """The span, and the days before it from which a baseline may draw."""
    return Span(day_start(operating_day(span.start) - LOOK_BACK), span.end)
