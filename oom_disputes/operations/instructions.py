"""Recording Dispatch Instructions, and the zone and category that they settle under."""

from datetime import date
from decimal import Decimal

from django.db import transaction

from oom_disputes import reports
from oom_disputes.models import QUANTITIES, Instruction, Profile, Service
from oom_disputes.operations import calendar
from oom_disputes.operations.settlement import SETTLER, period_of
from oom_disputes.queries.market import Measurements
from oom_disputes.queries.payments import low_limit_conflict
from oom_disputes.queries.records import issued_during, profile_on
from portal.accounts.models import Company, Role
from portal.accounts.viewer import Viewer
from portal.core.errors import MissingInputs, Refused
from portal.core.money import plain, rounded
from portal.core.time import DAY, HOUR, INTERVAL, Span, close_of, day_label, day_start, floor_to
from portal.deadlines.operations import notify
from portal.mis.operations import post
from portal.registry.models import Resource
from portal.registry.queries import qse_throughout
from portal.settlement.operations import expect_statements, forget_statements
from portal.settlement.queries import approved_runs
from portal.system import audit, clock, jobs

LONGEST = 7 * DAY


@transaction.atomic
def set_profile(
    by: Viewer,
    *,
    resource: Resource,
    effective: date,
    zone: str,
    category: str = "",
    aggregated: bool = False,
) -> None:
    by.require(Role.ANALYST)
    if resource.kind == Resource.Kind.STORAGE:
        raise Refused("The zonal Protocols have no rules for storage.", field="resource")
    if resource.generates != bool(category):
        raise Refused(
            "A generator needs a Resource Category, and a Load has none.", field="category"
        )
    if aggregated and not resource.units:
        raise Refused(
            f"{resource} is registered without units, so it cannot be an Aggregated Unit.",
            field="aggregated",
        )
    profile, _ = Profile.objects.update_or_create(
        resource=resource,
        effective=effective,
        defaults={"zone": zone, "category": category, "aggregated": aggregated},
    )
    summary = f"{resource} is in the {profile.get_zone_display()} zone from {day_label(effective)}"
    audit.record(
        by, "oom.input.profile_set", summary, target=profile, comment=profile.get_category_display()
    )


def _whole_steps(span: Span, service: str) -> Span:
    """A span counts for every hour (OOMC) or interval (energy) that it touches."""
    if span.end <= span.start:
        raise Refused("The end must be later than the start.", field="end")
    if span.length > LONGEST:
        raise Refused("An instruction lasts seven days at most. Check the dates.", field="end")
    if span.start > clock.now() + 2 * DAY:
        raise Refused("An instruction cannot start more than two days ahead.", field="start")
    step = HOUR if service == Service.OOMC else INTERVAL
    return Span(floor_to(span.start, step), span.steps(step)[-1] + step)


def _check_resource(new: Instruction) -> None:
    resource, profile = new.resource, profile_on(new.resource, new.first_day)
    if profile is None:
        raise Refused(
            f"{resource} has no Congestion Zone on that day. Set it under Zones and categories.",
            field="resource",
        )
    if not resource.generates and new.service != Service.UP:
        raise Refused("A Load acting as a Resource provides only OOME Up.", field="service")
    if profile.aggregated and new.service != Service.OOMC and new.unit not in resource.units:
        raise Refused(
            f"{resource} is an Aggregated Unit. Name one of its units: "
            f"{', '.join(resource.units)}.",
            field="unit",
        )
    if new.unit and (not profile.aggregated or new.service == Service.OOMC):
        raise Refused(
            "Leave this empty. Only energy instructions to an Aggregated Unit name a unit.",
            field="unit",
        )
    if not 0 < new.mw <= resource.nameplate_mw:
        raise Refused(
            f"Enter more than 0, and at most the Resource's {plain(resource.nameplate_mw)} MW.",
            field="mw",
        )
    if new.service in (Service.ZONAL_UP, Service.ZONAL_DOWN) and not new.online:
        raise Refused(
            "Zonal OOME comes only from Resources that are already On-line (Section 6.8.2.2(1)).",
            field="online",
        )


def _check_against(new: Instruction, other: Instruction) -> None:
    if other.quantity_name == new.quantity_name and other.unit == new.unit:
        raise Refused(
            f"It overlaps another instruction: {other}. Cancel that one first.", field="start"
        )
    services, shared = {new.service, other.service}, new.span.overlap(other.span)
    if shared and Service.OOMC in services and services & set(QUANTITIES["IOOMUP"]):
        try:
            conflict = low_limit_conflict(
                Measurements(shared, [new.resource]), new.resource, shared
            )
        except MissingInputs as gap:
            conflict = f"{gap} Load it first: under OOMC, OOME Up is allowed only above that limit."
        if conflict:
            raise Refused(conflict, field="service")


def _announce(by: Viewer, instruction: Instruction, comment: str = "") -> None:
    event = instruction.status.lower()
    summary = f"Instruction {event}: {instruction}"
    audit.record(
        by,
        f"oom.input.instruction_{event}",
        summary,
        target=instruction,
        company=instruction.qse,
        comment=comment,
    )
    notify(
        instruction.qse,
        summary,
        comment,
        url=instruction.get_absolute_url(),
        topic="a Dispatch Instruction",
    )
    jobs.enqueue(
        "oom.post_instructions", qse_id=instruction.qse_id, day=instruction.last_day.isoformat()
    )


@transaction.atomic
def record(
    by: Viewer,
    *,
    resource: Resource,
    service: str,
    span: Span,
    mw: Decimal,
    online: bool,
    unit: str = "",
) -> Instruction:
    """Recording the same instruction again changes nothing."""
    by.require(Role.ANALYST)
    span = _whole_steps(span, service)
    if not (qse := qse_throughout(resource, span)):
        raise Refused(
            f"No one QSE represents {resource} throughout. Record an instruction for each QSE's "
            "days.",
            field="resource",
        )
    unit = next((name for name in resource.units if name.casefold() == unit.casefold()), unit)
    new = Instruction(
        resource=resource,
        unit=unit,
        qse=qse,
        service=service,
        start=span.start,
        end=span.end,
        mw=rounded(mw, 3),
        online=online,
    )
    _check_resource(new)
    Resource.objects.select_for_update().get(pk=resource.pk)
    others = issued_during(span).filter(resource=resource)
    facts = ("unit", "service", "start", "end", "mw", "online")
    if same := others.filter(**{name: getattr(new, name) for name in facts}).first():
        return same
    for other in others:
        _check_against(new, other)
    new.save()
    for day in span.days():
        expect_statements(SETTLER, period_of(day))
        calendar.expect_resettlement(day, "an instruction was recorded")
    _announce(by, new)
    return new


@transaction.atomic
def cancel(by: Viewer, instruction: Instruction, *, reason: str) -> None:
    by.require(Role.ANALYST)
    instruction.refresh_from_db(from_queryset=Instruction.objects.select_for_update())
    if instruction.cancelled:
        raise Refused("This instruction is already cancelled.")
    instruction.cancelled = True
    instruction.save()
    calendar.close_window(instruction)
    for day in instruction.span.days():
        calendar.expect_resettlement(day, "an instruction was cancelled")
        if not (issued_during(Span.of_days(day)) or approved_runs("oom", day.isoformat())):
            forget_statements(SETTLER, period_of(day))
    _announce(by, instruction, reason)


def post_instructions(qse: Company, day: date) -> None:
    ended = Instruction.objects.filter(qse=qse, end__gt=day_start(day), end__lte=close_of(day))
    rows = [
        (
            one.pk,
            qse.name,
            one.resource.name,
            one.unit,
            one.get_service_display(),
            one.mw,
            one.start,
            one.end,
            one.status,
        )
        for one in ended.select_related("resource").order_by("start", "pk")
    ]
    post(reports.INSTRUCTIONS, day_label(day), rows, company=qse, day=day)
