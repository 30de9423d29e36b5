from collections.abc import Iterable
from datetime import date, datetime
from decimal import Decimal

import polars as pl
from dateutil.relativedelta import relativedelta
from django.db.models import QuerySet

from ffss.layouts import NET_OUTPUT
from ffss.models import (
    Award,
    Contract,
    Decertification,
    Deployment,
    Flag,
    Notice,
    Offer,
    PlanDay,
    Qualification,
    Rfp,
    Watch,
)
from ffss.models.service import PlanHour
from ffss.rules.clawbacks import Clawback, for_deployment
from ffss.rules.qualification import average_output, same_name
from ffss.rules.terms import CLAIM_WITHIN, Winter
from portal.accounts.viewer import Viewer
from portal.core.money import exact
from portal.core.statement_dates import statement_dates
from portal.core.time import HOUR, Span, operating_day
from portal.marketdata import store
from portal.registry.models import GENERATING, Resource
from portal.registry.queries import represented
from portal.settlement.queries import approved_runs
from portal.submissions.models import UNDECIDED, Status
from portal.system import clock
from portal.system.queries import business_calendar, parameters_on

STANDING = (*UNDECIDED, Status.APPROVED)


def all_awards() -> QuerySet[Award]:
    """For ERCOT's own calculations. Pages use `awards`."""
    rows = Award.objects.select_related("qse", "offer__rfp", "offer__primary", "offer__submission")
    return rows.prefetch_related("offer__alternates")


def awards(viewer: Viewer) -> QuerySet[Award]:
    return viewer.scope(all_awards(), "qse")


def awards_naming(resource: Resource) -> QuerySet[Award]:
    backed = Offer.objects.filter(alternates=resource)
    return all_awards().filter(offer__in=Offer.objects.filter(primary=resource) | backed)


def qualifications(viewer: Viewer) -> QuerySet[Qualification]:
    rows = Qualification.objects.select_related("resource", "submission")
    return viewer.scope(rows, "submission__company")


def approved_tests(winter: Winter) -> QuerySet[Qualification]:
    return Qualification.objects.filter(season=winter.year, submission__status=Status.APPROVED)


def qualification_of(resource: Resource, winter: Winter) -> Qualification | None:
    return approved_tests(winter).filter(resource=resource).last()


def offerable(viewer: Viewer, day: date) -> QuerySet[Resource]:
    """The Generation Resources that the QSE represents, but for those that burn nothing."""
    unfuelled = (Resource.Fuel.WIND, Resource.Fuel.SOLAR, Resource.Fuel.HYDRO)
    own = represented(viewer.company, day).filter(kind__in=GENERATING)
    return own.exclude(fuel__in=unfuelled)


def latest_qualifications(viewer: Viewer, winter: Winter) -> dict[int, Qualification]:
    """By Resource: the approved one that counts or, with none, the one that is under review."""
    standing = qualifications(viewer).filter(season=winter.year, submission__status__in=STANDING)
    ordered = sorted(standing, key=lambda one: one.submission.status == Status.APPROVED)
    return {one.resource_id: one for one in ordered}


def certified_names(resource: Resource) -> set[str]:
    standing = Contract.objects.filter(resource=resource, changed_on=None)
    return {same_name(name) for name in standing.values_list("name", flat=True)}


def offers(viewer: Viewer, rfp: Rfp) -> QuerySet[Offer]:
    """Staff see none until the RFP closes."""
    rows = rfp.offers.select_related("primary", "qse", "submission").prefetch_related("alternates")
    if viewer.is_staff and clock.now() < rfp.closes:
        return rows.none()
    return viewer.scope(rows.exclude(submission__status=Status.WITHDRAWN), "qse")


def watches(span: Span) -> QuerySet[Watch]:
    return Watch.objects.filter(cancelled=False, start__lt=span.end, end__gt=span.start).order_by(
        "start"
    )


def _of_awards(viewer: Viewer, rows: QuerySet) -> QuerySet:
    joined = rows.select_related(
        "resource", "award__qse", "award__offer__rfp", "award__offer__primary"
    )
    return viewer.scope(joined, "award__qse")


def deployments(viewer: Viewer) -> QuerySet[Deployment]:
    return _of_awards(viewer, Deployment.objects.all())


def notices(viewer: Viewer) -> QuerySet[Notice]:
    return _of_awards(viewer, Notice.objects.all())


def flags(viewer: Viewer) -> QuerySet[Flag]:
    return _of_awards(viewer, Flag.objects.all())


def decertifications(viewer: Viewer) -> QuerySet[Decertification]:
    return _of_awards(viewer, Decertification.objects.select_related("successor"))


def plans(resources: Iterable[Resource], span: Span) -> dict[int, dict[datetime, PlanHour]]:
    """Each Resource's Availability Plan, by its key. An hour with no plan is absent."""
    found: dict[int, dict[datetime, PlanHour]] = {resource.pk: {} for resource in resources}
    days = span.days()
    for one in PlanDay.objects.filter(resource__in=found, day__range=(days[0], days[-1])):
        found[one.resource_id] |= one.by_hour
    return found


def telemetry(resource: Resource, span: Span) -> tuple[Decimal | None, set[str]]:
    """The average net output and the statuses shown, as far as telemetry is loaded."""
    rows = (
        store.scan(NET_OUTPUT, Span(span.start - HOUR, span.end))
        .rows.filter(pl.col("resource").is_in(resource.telemetry_names), pl.col("MW").is_not_null())
        # Of a train's configurations, the one that runs has the output.
        .sort("time", "MW")
        .unique("time", keep="last", maintain_order=True)
        .select("time", "MW", "status")
        .collect()
        .rows()
    )
    statuses = {status.upper() for time, _, status in rows if status and time in span}
    return average_output([(time, exact(mw)) for time, mw, _ in rows], span), statuses


def clawback_of(deployment: Deployment) -> Clawback | None:
    award = deployment.award
    values = parameters_on(award.winter.first_day)
    return for_deployment(deployment.facts, award.offer.mw, award.edition, values)


def initial_statement_due(day: date) -> date:
    month_end = min(day + relativedelta(day=31), Winter.of(day).last_day)
    return statement_dates(month_end, business_calendar()).initial


def last_day_to_claim(deployment: Deployment) -> date:
    """Ninety days from the Initial statement that holds the day of the VDI."""
    day = operating_day(deployment.start)
    due = initial_statement_due(day)
    first = approved_runs("ffss", f"{day:%Y-%m}").last()
    posted = operating_day(first.approved_at) if first and first.approved_at else due
    return posted + CLAIM_WITHIN
