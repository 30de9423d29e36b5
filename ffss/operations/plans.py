"""Availability Plans (Sections 2.1 and 8.1.1.2.1.6(7)), and what is disclosed from them."""

from collections.abc import Mapping
from datetime import date, datetime
from decimal import Decimal

from django.db import transaction

from ffss import reports
from ffss.models import Award, Notice, PlanDay
from ffss.models.service import PlanHour
from ffss.operations.common import lock, oblige, review_later
from ffss.queries import records
from ffss.rules.availability import runs_of
from ffss.rules.terms import PLAN_AHEAD, PLAN_PUBLIC_AFTER, PLAN_UPDATE, TESTING, Edition
from portal.accounts.models import Role
from portal.accounts.viewer import Viewer
from portal.core.errors import Refused
from portal.core.money import ZERO, plain, rounded
from portal.core.spreadsheets import hour_cells
from portal.core.time import HOUR, Span, close_of, day_label, day_start, hour_label, operating_day
from portal.deadlines import operations as deadlines
from portal.deadlines.models import Obligation
from portal.mis.operations import post
from portal.registry import outages
from portal.registry.models import Outage, Resource
from portal.system import audit, clock, jobs

PLANNERS = (Role.PREPARER, Role.ANALYST)
Plan = Mapping[datetime, PlanHour]


def offered(hour: PlanHour) -> Decimal:
    return hour[1] if hour[0] else ZERO


def check_hour(award: Award, resource: Resource, start: datetime, hour: PlanHour) -> None:
    if start not in award.span:
        raise Refused(f"{hour_label(start)} is outside the award's season.", field="day")
    if hour[0] and not hour[1]:
        raise Refused(f"{hour_label(start)} is available, so it needs an HSL above 0.", field="HSL")
    if hour[1] > 2 * resource.nameplate_mw:
        nameplate = f"the nameplate of {plain(resource.nameplate_mw)} MW"
        raise Refused(f"The HSL of {hour_label(start)} is far above {nameplate}.", field="HSL")


def _check_change(by: Viewer, before: Plan, changed: Plan) -> None:
    over = clock.now() - PLAN_UPDATE - HOUR
    for start in sorted(changed):
        if not by.is_staff and start < over and offered(changed[start]) > offered(before[start]):
            raise Refused(
                f"{hour_label(start)} is over, so its availability can no longer be raised. Ask "
                "ERCOT to correct it, or dispute the statement."
            )


def _store(resource: Resource, plan: Plan, days: list[date], late: set[date]) -> None:
    stored = PlanDay.objects.filter(resource=resource, day__in=days)
    late = late | set(stored.filter(late=True).values_list("day", flat=True))
    rows = []
    for day in days:
        starts = Span.of_days(day).hours()
        if gap := next((start for start in starts if start not in plan), None):
            raise Refused(f"{resource} has no Availability Plan for {hour_label(gap)}.")
        hours = [[plan[start][0], str(plan[start][1])] for start in starts]
        rows.append(PlanDay(resource=resource, day=day, hours=hours, late=day in late))
        public = day_start(day + PLAN_PUBLIC_AFTER)
        key = day.isoformat() if public > clock.now() else ""
        jobs.enqueue("ffss.disclose_plans", key=key, at=public, day=day.isoformat())
    stored.delete()
    PlanDay.objects.bulk_create(rows)


def report_outage(
    resource: Resource, span: Span, outage_type: str, available_mw: Decimal, cause: str
) -> None:
    source = f"ffss:{resource.pk}:{int(span.start.timestamp())}"
    outages.report_outage(
        source, resource, span, type=outage_type, available_mw=available_mw, cause=cause
    )


def end_outages(resource: Resource, back: Mapping[datetime, Decimal]) -> None:
    """An outage ends at the first of its hours in which more is available than it left."""
    for one in Outage.objects.filter(resource=resource, source__startswith="ffss:"):
        ends = [
            max(time, one.start)
            for time, mw in back.items()
            if mw > one.available_mw and (time in one.span or one.span.touches_hour(time))
        ]
        if ends and min(ends) == one.start:
            outages.withdraw_outage(one.source)
        elif ends:
            outages.report_outage(
                one.source,
                resource,
                Span(one.start, min(ends)),
                type=one.type,
                available_mw=one.available_mw,
                cause=one.cause,
                planned_end=one.planned_end,
            )


@transaction.atomic
def save(
    by: Viewer,
    award: Award,
    resource: Resource,
    hours: Plan,
    *,
    identified_at: datetime | None = None,
    outage_type: str = "",
    outage_cause: str = "",
) -> bool:
    """Store these hours, and say whether they came late. The same hours again change nothing."""
    lock(by, award, *PLANNERS)
    Resource.objects.select_for_update().get(pk=resource.pk)
    now, before = clock.now(), records.plans([resource], award.span)[resource.pk]
    if identified_at and identified_at > now:
        raise Refused("This time has not come yet.", field="identified_at")
    tenths = {start: (on, rounded(hsl, 1)) for start, (on, hsl) in hours.items()}
    new = {start: hour for start, hour in tenths.items() if before.get(start) != hour}
    if not new:
        return False
    for start, hour in new.items():
        check_hour(award, resource, start, hour)
    changed = {start: hour for start, hour in new.items() if start in before}
    _check_change(by, before, changed)

    days = sorted({operating_day(start) for start in new})
    first_filed = {operating_day(start) for start in new if start not in before}
    wanted_ahead = resource == award.primary or award.edition == Edition.OF_2023
    late = {d for d in first_filed if now >= (_due(award, d) if wanted_ahead else close_of(d))}
    if changed and not by.is_staff and now - (identified_at or min(now, *changed)) > PLAN_UPDATE:
        late |= {operating_day(start) for start in changed}
    _store(resource, before | new, days, late)

    lowered = [
        s
        for s, hour in new.items()
        if offered(hour) < offered(before.get(s, (True, award.offer.mw)))
    ]
    end_outages(
        resource, {s: offered(h) for s, h in changed.items() if offered(h) > offered(before[s])}
    )
    for span in runs_of(lowered) if outage_type else ():
        report_outage(
            resource, span, outage_type, min(offered(new[s]) for s in span.hours()), outage_cause
        )
    summary = (
        f"Availability Plan of {resource}: {len(new):,} hour(s) from {hour_label(min(new))} to "
        f"{hour_label(max(new))}{', flagged as late' if late else ''}"
    )
    audit.record(by, "ffss.plan_saved", summary, target=award, company=award.qse)
    if late:
        deadlines.notify(Role.ANALYST, summary, url=award.plan_url(resource))
    for report in award.notices.filter(resource=resource, kind=Notice.Kind.UNAVAILABLE):
        if reflects(report):
            deadlines.meet(update_duty(report))
    for affected in records.awards_naming(resource).filter(season=award.season):
        review_later(affected)
    return bool(late)


def update_duty(report: Notice) -> str:
    return f"ffss:update:{report.pk}"


def reflects(report: Notice) -> bool:
    """Whether the plan shows none of the reported hours as available."""
    plan = records.plans([report.resource], report.span)[report.resource_id]
    return not any(plan[hour][0] for hour in report.span.hours() if hour in plan)


def _due(award: Award, day: date) -> datetime:
    """Fourteen days ahead, unless the award itself came later."""
    awarded = operating_day(award.offer.rfp.awarded_at or clock.now())
    return close_of(max(day - PLAN_AHEAD, awarded))


def expect_plan(award: Award, resource: Resource, *, wanted: bool) -> None:
    """Keep one duty open: the first day that has no plan."""
    planned = set(PlanDay.objects.filter(resource=resource).values_list("day", flat=True))
    prefix = f"ffss:plan:{award.pk}:{resource.pk}:"
    owed = Obligation.objects.filter(key__startswith=prefix, state__in=["open", "missed"])
    for key in owed.values_list("key", flat=True):
        if date.fromisoformat(key.removeprefix(prefix)) in planned:
            deadlines.meet(key)
        elif not wanted:
            deadlines.cancel(key)
    if wanted and (day := next((d for d in award.span.days() if d not in planned), None)):
        oblige(
            award.qse,
            f"{prefix}{day}",
            f"File the Availability Plan of {resource} from {day_label(day)}",
            due=_due(award, day),
            section=f"{TESTING}(7)",
            url=award.plan_url(resource),
            consequence="It is flagged as late, and the day cannot be settled without it.",
        )


def disclose(day: date) -> None:
    planned = PlanDay.objects.filter(day=day).select_related("resource").order_by("resource__name")
    rows = [
        (*hour_cells(start), one.resource.name, available, hsl)
        for one in planned
        for start, (available, hsl) in one.by_hour.items()
    ]
    post(reports.PLANS, day_label(day), rows)
