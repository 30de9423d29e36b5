"""What passes between a QSE and the control room (Section 3.14.5(4), (5) and (8))."""

from datetime import datetime
from decimal import Decimal
from typing import Any

from django.db import transaction

from ffss.models import Award, Deployment, Notice
from ffss.models.service import INSTRUCTED
from ffss.operations import deployments, plans
from ffss.operations.common import announce, lock, oblige
from ffss.queries import records
from ffss.queries.ledger import Ledger
from ffss.rules.terms import LONGEST_MAINTENANCE, PLAN_UPDATE, TESTING, WARNING_AHEAD
from portal.accounts.models import Role
from portal.accounts.viewer import Viewer
from portal.core.errors import Refused
from portal.core.money import ZERO, plain
from portal.core.time import Span, time_label
from portal.deadlines import operations as deadlines
from portal.registry.models import Resource
from portal.system import clock

Kind, Status = Notice.Kind, Notice.Status
WARNINGS = (Kind.FUEL_WARNING, Kind.EMISSION_WARNING)
EXHAUSTIONS = (Kind.FUEL_EXHAUSTED, Kind.EMISSIONS_EXHAUSTED)
WITH_AN_END = (Kind.MAINTENANCE, Kind.RESTOCKING)
# These move money or change the VDI, so they wait for ERCOT.
NEED_APPROVAL = (Kind.EMISSION_WARNING, *EXHAUSTIONS, *WITH_AN_END)


def _add(by: Viewer, award: Award, kind: str, span: Span, **facts: Any) -> Notice:
    same = award.notices.filter(
        kind=kind, start=span.start, end=span.end, resource=facts["resource"]
    )
    if same.exclude(status__in=[Status.DENIED, Status.CANCELLED]).exists():
        raise Refused("This notice has already been given.")
    given = {"status": Status.RECEIVED} | facts
    notice = award.notices.create(
        kind=kind, start=span.start, end=span.end, received_at=clock.now(), **given
    )
    late = ", flagged as late" if notice.late else ""
    announce(
        by, award, "notice", f"{notice} ({notice.get_status_display()}{late})", notice, notice.text
    )
    return notice


def _forward(start: datetime, end: datetime | None) -> Span:
    if end is None or end <= start:
        raise Refused("Give an end that is later than the start.", field="end")
    return Span(start, end)


@transaction.atomic
def report_unavailable(
    by: Viewer,
    award: Award,
    *,
    resource: Resource,
    start: datetime,
    end: datetime,
    text: str,
    outage_type: str = "",
    transmission: bool = False,
) -> Notice:
    """The Resource counts as unavailable in these hours, whatever its plan shows."""
    lock(by, award, *plans.PLANNERS)
    span = _forward(start, end)
    if not (inside := span.overlap(award.span)):
        raise Refused("This time is outside the award's season.", field="start")
    excused = transmission and by.is_staff
    notice = _add(
        by, award, Kind.UNAVAILABLE, inside, resource=resource, text=text, transmission=excused
    )
    if outage_type:
        plans.report_outage(resource, inside, outage_type, ZERO, text)
    if not plans.reflects(notice):
        oblige(
            award.qse,
            plans.update_duty(notice),
            f"Show {resource} as unavailable in its Availability Plan from {time_label(start)}",
            due=clock.now() + PLAN_UPDATE,
            section=f"{TESTING}(8)",
            url=f"{award.plan_url(resource)}?day={inside.days()[0]}",
            consequence="The update is recorded as late. The hours count as unavailable anyway.",
        )
    return notice


@transaction.atomic
def switch(
    by: Viewer,
    award: Award,
    *,
    alternate: Resource,
    span: Span,
    hsl: Decimal,
    text: str,
    identified_at: datetime | None = None,
    outage_type: str = "",
) -> Notice:
    """Tell the control room that an alternate stands in, and update both plans."""
    lock(by, award, *plans.PLANNERS)
    if span.overlap(award.span) != span:
        raise Refused("These hours are outside the award's season.", field="first_hour")
    ledger = Ledger(award)
    lead = ledger.lead(span.start)
    if lead in (None, alternate.pk) or alternate.pk not in ledger.usable(span.start):
        raise Refused(f"{alternate} cannot stand in for this award then.", field="alternate")
    primary, plan = ledger.resources[lead or 0], records.plans(award.resources, span)
    # An alternate needs no plan until it stands in, so the rest of its days is unavailable.
    whole_days = Span.of_days(span.days()[0], span.days()[-1]).hours()
    standing_in = dict.fromkeys(whole_days, (False, hsl)) | plan[alternate.pk]
    standing_in |= dict.fromkeys(span.hours(), (True, hsl))
    out = {hour: (False, plan[primary.pk].get(hour, (False, ZERO))[1]) for hour in span.hours()}
    late = plans.save(
        by,
        award,
        primary,
        out,
        identified_at=identified_at,
        outage_type=outage_type,
        outage_cause=text,
    )
    late |= plans.save(by, award, alternate, standing_in, identified_at=identified_at)
    text = f"It stands in for {primary} at {plain(hsl)} MW. {text}"
    return _add(by, award, Kind.SWITCH, span, resource=alternate, text=text, late=late)


def _deployment_for(award: Award, kind: str, time: datetime) -> Deployment:
    latest = award.deployments.filter(status__in=INSTRUCTED, start__lte=time).last()
    follows = kind in (Kind.RESTOCKING, Kind.REDUCED)
    if latest is None or not (follows or time <= latest.span.end):
        when = "during or after" if follows else "during"
        raise Refused(f"This notice is for a time {when} a deployment.", field="start")
    return latest


@transaction.atomic
def give(
    by: Viewer,
    award: Award,
    *,
    kind: str,
    start: datetime,
    end: datetime | None = None,
    text: str = "",
) -> Notice:
    """A notice about a deployment. What an Analyst records is approved, or ordered, at once."""
    lock(by, award, *plans.PLANNERS)
    span = _forward(start, end) if kind in WITH_AN_END else Span(start, start)
    deployment, now = _deployment_for(award, kind, start), clock.now()
    if kind == Kind.MAINTENANCE and span.length > LONGEST_MAINTENANCE:
        raise Refused(
            f"Maintenance may last four hours at most (Section {TESTING}(10)).", field="end"
        )
    if kind in EXHAUSTIONS and start > now:
        raise Refused("This time has not come yet. Give a warning instead.", field="start")
    status = Status.REQUESTED if kind in NEED_APPROVAL else Status.RECEIVED
    if by.is_staff and kind in NEED_APPROVAL:
        status = Status.ORDERED if kind == Kind.RESTOCKING else Status.APPROVED
    late = kind in WARNINGS and start - now < WARNING_AHEAD
    facts = {"resource": deployment.resource, "deployment": deployment, "text": text}
    notice = _add(by, award, kind, span, status=status, late=late, **facts)
    if kind == Kind.FUEL_WARNING:
        deadlines.meet(deployments.warning_duty(deployment))
        oblige(
            award.qse,
            f"ffss:exhaustion:{notice.pk}",
            f"Tell ERCOT if the reserved fuel of {notice.resource} runs out",
            due=max(start, now) + PLAN_UPDATE,
            section="3.14.5(4)(g)",
            url=deployments.notice_url(award, Kind.FUEL_EXHAUSTED),
            consequence="No hour is deemed available until ERCOT has the notice.",
            lapses=True,
        )
    elif kind == Kind.FUEL_EXHAUSTED:
        for warning in deployment.notices.filter(kind=Kind.FUEL_WARNING):
            deadlines.meet(f"ffss:exhaustion:{warning.pk}")
    _take_effect(by, notice)
    return notice


def _take_effect(by: Viewer, notice: Notice) -> None:
    """Exhaustion, and a warning of emission exhaustion, end the VDI at that time."""
    deployment, ends = notice.deployment, notice.kind in (Kind.EMISSION_WARNING, *EXHAUSTIONS)
    if (
        ends
        and notice.stands
        and deployment
        and not deployment.outcome
        and deployment.start < notice.start < deployment.span.end
    ):
        deployments.recall(by, deployment, end=notice.start)


def _lock(by: Viewer, notice: Notice, *roles: Role) -> None:
    lock(by, notice.award, *roles)
    notice.refresh_from_db()


@transaction.atomic
def decide(by: Viewer, notice: Notice, *, approved: bool, reason: str = "") -> None:
    """Approve or deny a request. A notice that already stands can only be cancelled."""
    _lock(by, notice, Role.ANALYST)
    if notice.status == Status.REQUESTED:
        notice.status = Status.APPROVED if approved else Status.DENIED
    elif notice.stands and not approved:
        notice.status = Status.CANCELLED
        deadlines.cancel(plans.update_duty(notice))
        if notice.kind == Kind.UNAVAILABLE:
            plans.end_outages(notice.resource, {notice.start: notice.resource.nameplate_mw})
    else:
        raise Refused(f"Someone acted first: it is now “{notice.get_status_display()}”.")
    notice.save()
    announce(by, notice.award, "notice", f"{notice.get_status_display()}: {notice}", notice, reason)
    _take_effect(by, notice)


@transaction.atomic
def end_unavailability(by: Viewer, notice: Notice, *, end: datetime) -> None:
    """The Resource is back sooner than was expected."""
    _lock(by, notice, *plans.PLANNERS)
    if notice.kind != Kind.UNAVAILABLE or not notice.stands:
        raise Refused("Only a standing report of unavailability can be ended.")
    if not notice.start < end < notice.end:
        raise Refused(f"Give a time within {notice.span}.", field="end")
    if not by.is_staff and end < clock.now() - PLAN_UPDATE:
        raise Refused("This was over 60 minutes ago. Ask ERCOT to record it.", field="end")
    notice.end = end
    notice.save()
    if plans.reflects(notice):
        deadlines.meet(plans.update_duty(notice))
    plans.end_outages(notice.resource, {end: notice.resource.nameplate_mw})
    summary = f"{notice.resource} is available again from {time_label(end)}"
    announce(by, notice.award, "notice", summary, notice)
