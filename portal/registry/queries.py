from datetime import date

from django.db.models import DateTimeField, Exists, ExpressionWrapper, F, OuterRef, Q, QuerySet
from django.db.models.functions import TruncDate

from portal.accounts.models import Company
from portal.accounts.viewer import Viewer
from portal.core.time import DAY, LATEST_DAY, MINUTE, Span, day_start
from portal.registry.models import ReliabilityContract, Resource, Tenure
from portal.system import clock


def registered() -> QuerySet[Resource]:
    """Every Resource, for ERCOT's own calculations. Pages use `resources`."""
    return Resource.objects.prefetch_related("tenures__owner", "tenures__qse", "ratings")


def tenures_during(first: date, last: date) -> QuerySet[Tenure]:
    return Tenure.objects.filter(Q(end=None) | Q(end__gt=first), start__lte=last)


def resources(
    viewer: Viewer, first: date | None = None, last: date | None = None
) -> QuerySet[Resource]:
    """Those that the viewer owns or represents on any of these days: by default, from today."""
    if viewer.is_staff:
        return registered()
    tenures = tenures_during(first or clock.today(), last or first or LATEST_DAY)
    return registered().filter(pk__in=viewer.scope(tenures, "owner", "qse").values("resource"))


def owned(company: Company | None, day: date) -> QuerySet[Resource]:
    """Those that it owns on `day`, or has registered for a later day."""
    tenures = tenures_during(day, LATEST_DAY).filter(owner=company)
    earlier = Tenure.objects.filter(resource=OuterRef("resource"), start__lt=OuterRef("start"))
    current = tenures.filter(Q(start__lte=day) | ~Exists(earlier))
    return registered().filter(pk__in=current.values("resource"))


def represented(
    company: Company | None, first: date, last: date | None = None
) -> QuerySet[Resource]:
    tenures = tenures_during(first, last or first).filter(qse=company)
    return registered().filter(pk__in=tenures.values("resource"))


def qse_throughout(resource: Resource, span: Span) -> Company | None:
    """The QSE that represents the Resource on every day of the span, if one does."""
    days = span.days()
    changes = [t.start for t in resource.tenures.all() if days[0] < t.start <= days[-1]]
    found = {resource.qse_on(day) for day in (days[0], days[-1], *changes)}
    return found.pop() if len(found) == 1 else None


def visible_spans(viewer: Viewer, resource: Resource) -> list[Span]:
    """When the Resource's telemetry is the viewer's to see."""
    return [
        Span(day_start(tenure.start), day_start(tenure.end or LATEST_DAY + DAY))
        for tenure in resource.tenures.all()
        if viewer.is_staff or viewer.company in (tenure.owner, tenure.qse)
    ]


def of_their_time(viewer: Viewer, rows: QuerySet) -> QuerySet:
    """Rows with a span, seen by the Resource's owner and QSE at some time in that span."""
    if viewer.is_staff:
        return rows
    tenures = viewer.scope(Tenure.objects.all(), "owner", "qse").filter(
        Q(end=None) | Q(end__gt=OuterRef("first_day")),
        resource=OuterRef("resource"),
        start__lte=OuterRef("last_day"),
    )
    days = rows.alias(
        first_day=TruncDate("start"),
        last_day=TruncDate(ExpressionWrapper(F("end") - MINUTE, DateTimeField())),
    )
    return days.filter(Exists(tenures))


def contracts(viewer: Viewer) -> QuerySet[ReliabilityContract]:
    return of_their_time(viewer, ReliabilityContract.objects.select_related("resource"))


def contracts_during(span: Span) -> QuerySet[ReliabilityContract]:
    return ReliabilityContract.objects.filter(start__lt=span.end, end__gt=span.start)
