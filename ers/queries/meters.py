"""A QSE's own meter data. Each company's readings have a scope of their own in the store."""

from collections.abc import Iterable, Sequence
from datetime import date, datetime
from decimal import Decimal

import polars as pl
from django.db.models import Q

from ers import determinants
from ers.layouts import TEMPERATURE
from ers.models import Absence, Enrollment, Event, Trial, span_until
from ers.rules import baselines, events
from ers.rules.terms import Method
from portal.accounts.models import Company
from portal.core.errors import MissingInputs
from portal.core.money import exact
from portal.core.time import DAY, Span
from portal.marketdata import store
from portal.marketdata.reader.layouts import METER
from portal.system import clock
from portal.system.queries import business_calendar

# How far back a baseline looks for its days.
LOOK_BACK = 90 * DAY


def scope_of(qse: Company) -> str:
    return f"ers-meters-{qse.pk}"


def readings(qse: Company, span: Span | None = None) -> pl.LazyFrame:
    return store.scan(METER, span, scope_of(qse)).rows


def energy(qse: Company, resources: Iterable[Enrollment], span: Span) -> pl.DataFrame:
    sites = {one.name: one.meters for one in resources}
    return determinants.interval_energy(readings(qse, span), sites)


def kwh_of(frame: pl.DataFrame, name: str, span: Span) -> dict[datetime, Decimal]:
    within = pl.col("time").is_between(span.start, span.end, closed="left")
    return determinants.interval_kwh(frame.filter(pl.col("resource") == name, within))[name]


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


def baseline_mwh(
    enrollment: Enrollment, history: baselines.History, call: Span
) -> dict[datetime, Decimal]:
    try:
        if enrollment.event_method is Method.DEFAULT:
            kwh = baselines.DEFAULTS[enrollment.judged_on or enrollment.baseline](history, call).kwh
        elif enrollment.event_method is Method.ALTERNATE:
            partial = [start for start, part in events.fractions(call).items() if part < 1]
            kwh = {start: baselines.usual_load(history, start) for start in partial}
        else:
            kwh = {}
    except MissingInputs as gap:
        raise MissingInputs(f"{enrollment}: {one}" for one in gap.missing) from None
    return {start: value / 1000 for start, value in kwh.items()}


def history_before(enrollment: Enrollment, call: Span) -> baselines.History:
    span = Span(call.start - LOOK_BACK, call.end)
    kwh = kwh_of(energy(enrollment.qse, [enrollment], span), enrollment.name, span)
    excluded = disturbed_days([enrollment])[enrollment.name]
    return baselines.History(kwh, business_calendar(), excluded, temperatures(span))
