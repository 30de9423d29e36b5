from datetime import date, datetime
from typing import Any

from django.db.models import Q, QuerySet

from ers.models import (
    Agreement,
    Commitment,
    ContractPeriod,
    Enrollment,
    Event,
    Offer,
    Participation,
    Suspension,
    Term,
    Trial,
)
from ers.rules.terms import time_periods
from portal.accounts.models import Company
from portal.accounts.viewer import Viewer
from portal.core.time import day_label
from portal.system import clock
from portal.system.models import Job
from portal.system.queries import business_calendar

IN_FORCE = (Suspension.Status.IMPOSED, Suspension.Status.REQUESTED, Suspension.Status.REINSTATED)


def terms(viewer: Viewer) -> QuerySet[Term]:
    return Term.objects.all() if viewer.is_staff else Term.objects.exclude(state=Term.State.DRAFT)


def unawarded_terms() -> QuerySet[Term]:
    return Term.objects.filter(state=Term.State.ISSUED).order_by("first_day")


def open_terms() -> QuerySet[Term]:
    return unawarded_terms().filter(closes_at__gt=clock.now())


def is_open(term: Term) -> bool:
    return term.state == Term.State.ISSUED and clock.now() < term.closes_at


def hours_of(term: Term) -> dict[datetime, str]:
    return time_periods(term.span, term.blocks, business_calendar())


def enrollments(viewer: Viewer) -> QuerySet[Enrollment]:
    return viewer.scope(Enrollment.objects.select_related("term", "qse"), "qse")


def offers(viewer: Viewer) -> QuerySet[Offer]:
    """Staff see none until its RFP has closed."""
    rows = Offer.objects.select_related("enrollment__qse", "enrollment__term", "time_period")
    if viewer.is_staff:
        return rows.filter(enrollment__term__closes_at__lte=clock.now())
    return viewer.scope(rows, "enrollment__qse")


def all_participations(**conditions: Any) -> QuerySet[Participation]:
    """Every company's, for ERCOT's own calculations. Pages use `participations`."""
    rows = Participation.objects.filter(**conditions)
    return rows.select_related("period__term", "enrollment__qse").prefetch_related(
        "offers__time_period"
    )


def participations(viewer: Viewer, **conditions: Any) -> QuerySet[Participation]:
    return viewer.scope(all_participations(**conditions), "enrollment__qse")


def qses_in(term: Term) -> list[Company]:
    serving = Enrollment.objects.filter(term=term).exclude(participations=None)
    return list(Company.objects.filter(pk__in=serving.values("qse")))


def periods() -> QuerySet[ContractPeriod]:
    return ContractPeriod.objects.select_related("term")


def period_on(day: date) -> ContractPeriod | None:
    return periods().filter(first_day__lte=day, last_day__gte=day).first()


def events() -> QuerySet[Event]:
    """A deployment is announced to every QSE. What each did in it is in `Portfolio`."""
    return Event.objects.select_related("period__term")


def trials(viewer: Viewer) -> QuerySet[Trial]:
    return viewer.scope(Trial.objects.select_related("enrollment__qse"), "enrollment__qse")


def agreements(viewer: Viewer) -> QuerySet[Agreement]:
    return viewer.scope(Agreement.objects.select_related("qse", "submission__current"), "qse")


def agreement_through(qse: Company | None, day: date) -> Agreement | None:
    return Agreement.objects.filter(Q(last_day=None) | Q(last_day__gte=day), qse=qse).first()


def terms_lacking_agreement(qse: Company) -> list[Term]:
    """The terms, not yet over, in which the QSE has an award that no agreement covers."""
    awarded = Term.objects.filter(periods__participations__enrollment__qse=qse)
    running = awarded.filter(last_day__gte=clock.today()).distinct().order_by("first_day")
    return [term for term in running if not agreement_through(qse, term.last_day)]


def suspensions(viewer: Viewer) -> QuerySet[Suspension]:
    return viewer.scope(Suspension.objects.select_related("term", "qse", "enrollment"), "qse")


def pending_review(qse: Company) -> Job | None:
    waiting = Job.objects.filter(name="ers.review", state=Job.State.WAITING)
    return waiting.filter(arguments__qse_id=qse.pk).first()


def same_resource(enrollment: Enrollment) -> QuerySet[Enrollment]:
    return Enrollment.objects.filter(qse=enrollment.qse, name=enrollment.name)


def commitments(term: Term) -> QuerySet[Commitment]:
    return Commitment.objects.filter(first_day__lte=term.last_day, last_day__gte=term.first_day)


def bar_to_offering(enrollment: Enrollment) -> str:
    """Why it cannot be offered. A suspension follows the sites, so a new name does not end it."""
    own_sites = enrollment.sites.values("esi_id")
    about_it = (
        Q(enrollment__in=same_resource(enrollment))
        | Q(enrollment__sites__esi_id__in=own_sites)
        | Q(enrollment=None, qse=enrollment.qse)
    )
    for one in Suspension.objects.filter(about_it, status__in=IN_FORCE).distinct():
        who = f"{enrollment}, or one of its sites," if one.enrollment_id else str(enrollment.qse)
        if one.last_day and enrollment.term.first_day <= one.last_day:
            return f"{who} is suspended from ERS through {day_label(one.last_day)}."
        if one.enrollment_id and one.status != Suspension.Status.REINSTATED:
            return f"{who} is suspended until it passes a reinstatement test."
    if committed := commitments(enrollment.term).filter(esi_id__in=own_sites).first():
        return f"Site {committed.esi_id} is committed to another program during this term."
    return ""
