"""Building the demo, and moving its clock."""

from collections.abc import Collection
from datetime import date, datetime
from functools import partial

from django.conf import settings
from django.db import transaction

from portal import programs
from portal.accounts.models import STAFF_ROLES
from portal.accounts.viewer import Viewer
from portal.core.errors import Refused
from portal.core.time import DAY, Span, at, day_label, day_start, operating_day, time_label
from portal.deadlines.models import Message
from portal.deadlines.operations import mark_read
from portal.demo import cast as casting
from portal.demo.market import feed_load
from portal.demo.story import Step, stories
from portal.system import audit, clock, daily, jobs
from portal.system.models import DemoClock, Job

DATA_FROM = date(2027, 10, 1)
OPENING = at("2028-06-01T08:00")
PRESENT = at("2029-08-10T09:00")
LONGEST_MOVE = 731 * DAY
MOVE = "demo.move_clock"


@transaction.atomic
def feed_until(day: date, only: Collection[str] = ()) -> None:
    """Bring the fictional market data up to the start of `day`. Only a demo has a clock row."""
    state = DemoClock.objects.select_for_update().filter(fed_until__lt=day).first()
    if state and state.fed_until:
        span, cast = Span.of_days(state.fed_until, day - DAY), casting.Cast()
        for feed in (feed_load, *(feed for story in stories(only) for feed in story.feeds)):
            feed(cast, span)
        state.fed_until = day
        state.save()


def _set_clock(instant: datetime) -> None:
    DemoClock.objects.update(offset=instant - clock.real_now())


def _round(only: Collection[str], cast: casting.Cast) -> None:
    for program in programs.installed():
        if program.daily and (not only or program.key in only):
            program.daily(clock.today())


@transaction.atomic
def build(only: Collection[str] = ()) -> None:
    """Play every program's story in time order. `only` limits it to these programs."""
    DemoClock.objects.create(fed_until=DATA_FROM)
    with clock.frozen(OPENING):
        cast = casting.assemble()
        for setup in (setup for story in stories(only) for setup in story.setups):
            setup(cast)
        feed_until(operating_day(PRESENT), only)
    # History needs the daily round only now and then, which keeps a first start short.
    days = [day for day in Span(OPENING, PRESENT).days() if day.day == 1]
    rounds: list[tuple[datetime, Step]] = [
        (max(day_start(day), OPENING), partial(_round, only)) for day in days
    ]
    steps = sorted(
        [*rounds, *(step for story in stories(only) for step in story.steps)],
        key=lambda step: step[0],
    )
    for instant, step in steps:
        jobs.run_until(instant, raise_errors=True)
        with clock.frozen(instant):
            step(cast)
    jobs.run_until(PRESENT, raise_errors=True)
    with clock.frozen(PRESENT):
        daily.start_daily_round()
    jobs.run_until(PRESENT, raise_errors=True)
    for part in casting.PARTS:
        old = Message.objects.filter(company=cast[part].company, at__lt=PRESENT - 14 * DAY)
        mark_read(cast[part], old)
    _set_clock(PRESENT)


@transaction.atomic
def request_move(by: Viewer, *, to: datetime) -> Job:
    by.require(*STAFF_ROLES)
    if not settings.PORTAL_DEMO or not DemoClock.objects.select_for_update().first():
        raise Refused("Only the demo's clock can be moved.")
    if not clock.now() < to <= clock.now() + LONGEST_MOVE:
        message = f"It is {time_label(clock.now())}. Choose a later time, at most two years ahead."
        raise Refused(message, field="to")
    if Job.objects.filter(name=MOVE, state=Job.State.WAITING).exists():
        raise Refused("The clock is already moving. Wait for it to arrive.")
    audit.record(by, "clock.moved", f"The demo's clock was moved to {time_label(to)}")
    return jobs.enqueue(MOVE, to=to.isoformat())


def move_clock(to: datetime, progress: jobs.Progress) -> None:
    """Everything that falls due on the way happens, in order."""
    start = clock.now()
    progress(2, "Loading fictional market data")
    feed_until(operating_day(to))

    def report(job: Job) -> None:
        if job.name == daily.DAILY_ROUND and to > start:
            share = max(job.run_at - start, 0 * DAY) / (to - start)
            progress(5 + int(90 * share), f"Passing {day_label(operating_day(job.run_at))}")

    jobs.run_until(to, before=report)
    _set_clock(max(to, start))
