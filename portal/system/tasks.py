from datetime import date

from portal import programs, reception
from portal.celery import app
from portal.core.time import DAY
from portal.system import chain, daily, jobs, status
from portal.system.models import Job


@app.task(name="portal.run_job")
def run_job(job_id: int) -> None:
    if job := Job.objects.filter(pk=job_id).first():
        jobs.run(job)


@app.task(name="portal.sweep")
def sweep() -> None:
    status.record_heartbeat()
    daily.start_daily_round()
    jobs.sweep(reception.grace())
    chain.extend()


@jobs.handler(daily.DAILY_ROUND)
def daily_round(day: str) -> None:
    # A job each, so that one program's fault holds up neither the others nor tomorrow.
    for program in programs.installed():
        if program.daily:
            jobs.enqueue(
                "system.program_day", key=f"{program.key}:{day}", program=program.key, day=day
            )
    daily.schedule_round(date.fromisoformat(day) + DAY)


@jobs.handler("system.program_day")
def program_day(program: str, day: str) -> None:
    for one in programs.installed():
        if one.key == program and one.daily:
            one.daily(date.fromisoformat(day))
