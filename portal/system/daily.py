"""The daily round. Each day's job schedules the next, so none is skipped after downtime."""

from datetime import date

from portal import programs
from portal.core.time import day_start
from portal.system import clock, jobs
from portal.system.models import Job

DAILY_ROUND = "system.daily_round"


def schedule_round(day: date) -> None:
    jobs.enqueue(DAILY_ROUND, key=day.isoformat(), at=day_start(day), day=day.isoformat())


def start_daily_round() -> None:
    if not Job.objects.filter(name=DAILY_ROUND, state=Job.State.WAITING).exists():
        schedule_round(clock.today())


def repeat_round() -> None:
    """After a change to what the programs' rounds read, so that they need not wait for tomorrow."""
    for program in programs.installed():
        if program.daily:
            jobs.enqueue("system.program_day", program=program.key, day=clock.today().isoformat())
