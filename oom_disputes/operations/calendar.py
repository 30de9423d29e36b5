"""The dates that follow from an instruction: the last day to claim, and runs beyond the True-Up."""

from datetime import date
from functools import cache

from django.urls import reverse

from oom_disputes.models import Claim, Instruction
from oom_disputes.queries import claims, records
from oom_disputes.rules import wind
from oom_disputes.rules.claims import SECTIONS
from portal.accounts.models import Role
from portal.core.time import Span, close_of, day_label, day_start
from portal.deadlines import operations as deadlines
from portal.settlement.models import Line, Run, RunType
from portal.settlement.queries import approved_runs
from portal.system import clock
from portal.system.queries import business_calendar, parameters_on

BUSINESS_DAYS_TO_RESETTLE = 10


def window_key(claim: Claim) -> str:
    month = f"{claim.qse_id}:{claim.resource_id}:{claim.first_day}"
    return f"oom:window:{claim.instruction_id or month}"


def _claimable(one: Instruction, day: date) -> Claim | None:
    kind, month = claims.kind_of(one), day.replace(day=1)
    if kind != Claim.Kind.WIND:
        return claims.draft_for(one) if kind and one.last_day == day else None
    if wind.why_not_covered(month, parameters_on(month)):
        return None
    return claims.wind_draft(one.qse, one.resource, month)


def open_windows(day: date) -> None:
    """Once a day is settled its costs can be claimed. A late True-Up moves the last day."""
    last_day_to_file = cache(claims.last_day_to_file)
    for one in records.issued_during(Span.of_days(day)):
        claim = _claimable(one, day)
        if claim is None or last_day_to_file(claim.day) < clock.today():
            continue
        when = day_label(claim.first_day) if claim.instruction else f"{claim.first_day:%B %Y}"
        deadlines.oblige(
            one.qse,
            window_key(claim),
            f"If you wish, claim costs: {one.get_service_display()}, {one.unit or one.resource}, "
            f"{when}",
            due=close_of(last_day_to_file(claim.day)),
            program="oom",
            section=SECTIONS[claim.kind],
            url=one.get_absolute_url(),
            consequence="A later claim is Rejected.",
            lapses=True,
        )


def close_window(cancelled: Instruction) -> None:
    deadlines.cancel(window_key(claims.draft_for(cancelled)))


def expect_resettlement(day: date, why: str) -> None:
    """After the True-Up no scheduled run would bill a change."""
    done = list(approved_runs("oom", day.isoformat()))
    if any(run.type == RunType.TRUE_UP for run in done):
        deadlines.oblige(
            Role.ANALYST,
            f"oom:resettle:{done[0].pk}",
            f"Resettle out-of-merit service for {day_label(day)}: {why}",
            due=close_of(business_calendar().add(clock.today(), BUSINESS_DAYS_TO_RESETTLE)),
            program="oom",
            url=f"{reverse('settlement:start')}?period=oom/{day}&type={RunType.RESETTLEMENT}",
            consequence="The day's statements stay wrong.",
        )


def follow_run(run: Run) -> None:
    day = run.first_day
    deadlines.meet(f"oom:resettle:{run.previous_id}")
    open_windows(day)
    # A claim over several days is paid on its last, and rests on what the others paid.
    moved = Line.objects.filter(statement__run=run).exclude(billed=0)
    for claim in records.standing_claims().filter(
        day__gt=day, start__lt=close_of(day), end__gt=day_start(day)
    ):
        own = moved.filter(resource=claim.resource.name, charge_code=claims.CODES[claim.kind])
        if claims.verified_cost(claim.lines.all()) and own.exists():
            why = f"a payment that {claim.dispute.reference} tops up has changed"
            expect_resettlement(claim.day, why)
