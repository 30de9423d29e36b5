"""Energy Emergency Alerts, deployment and release (Section 6.5.9.4.2)."""

from datetime import datetime

from django.db import transaction
from django.db.models import Q
from django.urls import reverse

from ers.models import Emergency, Event
from ers.operations import periods
from ers.operations.common import lock, tell
from ers.queries import records
from ers.rules.terms import GROUPS_FROM, RAMP, RECOVERY
from portal.accounts.models import Role
from portal.accounts.viewer import Viewer
from portal.core.errors import Refused
from portal.core.money import ZERO, plain, total
from portal.core.time import day_label, floor_to, operating_day, time_label
from portal.system import audit, clock, jobs
from portal.system.queries import parameters_on


def _start(by: Viewer, when: datetime) -> None:
    by.require(Role.ANALYST)
    periods.lock_ledger()
    if when > clock.now():
        raise Refused(f"It is {time_label(clock.now())}. Record it once it happens.", field="when")


@transaction.atomic
def set_level(by: Viewer, *, level: int, when: datetime) -> None:
    """Level 0 ends the EEA."""
    _start(by, when)
    last = Emergency.objects.first()
    if last and (when <= last.start or when < (last.end or when)):
        raise Refused("It must follow the last change of level.", field="when")
    if level == (last.level if last and not last.end else 0):
        raise Refused("That is the level already.", field="level")
    if not level and Event.objects.filter(Q(end=None) | Q(end__gt=when)).exists():
        raise Refused("Release ERS before the EEA ends.", field="when")
    Emergency.objects.filter(end=None).update(end=when)
    if level:
        Emergency.objects.create(level=level, start=when)
    summary = f"{f'EEA Level {level} began' if level else 'The EEA ended'} {time_label(when)}"
    period = records.period_on(operating_day(when))
    for qse in records.qses_in(period.term) if period else ():
        tell(qse, summary, url=reverse("ers:events"))
    audit.record(by, "ers.eea", summary)


def _announce(by: Viewer, event: Event, groups: set[int], subject: str, advice: str) -> None:
    serving = records.all_participations(period=event.period, group__in=groups, depleted_at=None)
    for qse in sorted({one.enrollment.qse for one in serving}):
        names = ", ".join(one.enrollment.name for one in serving if one.enrollment.qse == qse)
        tell(qse, subject, f"{names}: {advice}", url=event.get_absolute_url())
    audit.record(by, "ers.deployment", subject, target=event)


def _call(by: Viewer, event: Event, groups: set[int], when: datetime) -> None:
    who = "ERS" if len(groups) > 1 else f"ERS Group {min(groups)}"
    advice = f"be at the contracted level by {time_label(when + RAMP)}, and stay until released."
    _announce(by, event, groups, f"{who} is deployed: VDI at {time_label(when)}", advice)


@transaction.atomic
def deploy(by: Viewer, *, when: datetime, by_group: bool = False) -> Event:
    _start(by, when)
    if not (period := records.period_on(operating_day(when))):
        raise Refused("No Contract Period covers that day.", field="when")
    during = Emergency.objects.filter(Q(end=None) | Q(end__gt=when), start__lte=when)
    if not during.filter(level__gte=2).exists():
        raise Refused("ERS is deployed in EEA Level 2 or 3. Record the level first.", field="when")
    if Event.objects.filter(Q(end=None) | Q(end__gt=when)).exists():
        raise Refused("It must follow the release of the last deployment.", field="when")
    name = records.hours_of(period.term).get(floor_to(when), "")
    serving = records.all_participations(period=period, depleted_at=None)
    if not serving:
        raise Refused("No Resource has an obligation left in this period.", field="when")
    mw = total(one.mw.get(name, ZERO) for one in serving)
    if by_group and mw < (least := parameters_on(period.first_day)(GROUPS_FROM)):
        message = f"{plain(mw)} MW is available. Below {plain(least)} MW it is one block."
        raise Refused(message, field="by_group")
    event = period.events.create(start=when, second_start=None if by_group else when)
    _call(by, event, {1} if by_group else {1, 2}, when)
    return event


def _amend(by: Viewer, event: Event, when: datetime) -> None:
    _start(by, when)
    lock(event)
    if event.end:
        raise Refused("This deployment has been released.")
    if when <= (event.second_start or event.start):
        raise Refused("It must be later than the VDI.", field="when")
    if when > (ends := records.periods().get(pk=event.period_id).span.end):
        raise Refused(
            f"Its Contract Period ended at {time_label(ends)}. Release it at that time, then "
            "deploy the next period's Resources.",
            field="when",
        )


@transaction.atomic
def call_second_group(by: Viewer, event: Event, *, when: datetime) -> None:
    _amend(by, event, when)
    if event.second_start:
        raise Refused("Group 2 is deployed already.")
    event.second_start = when
    event.save()
    _call(by, event, {2}, when)


@transaction.atomic
def release(by: Viewer, event: Event, *, when: datetime) -> None:
    _amend(by, event, when)
    event.end = when
    event.save()
    groups = {1, 2} if event.second_start else {1}
    advice = f"be ready to respond again by {time_label(when + RECOVERY)}."
    _announce(by, event, groups, f"ERS is released at {time_label(when)}", advice)
    depleted = periods.after_release(event)
    for qse in sorted({one.enrollment.qse for one in depleted}):
        names = ", ".join(one.enrollment.name for one in depleted if one.enrollment.qse == qse)
        body = f"{event.period} ends on {day_label(event.period.last_day)}."
        tell(qse, f"Depleted: {names}", body, url=event.period.get_absolute_url())
    jobs.enqueue("ers.measure")
