"""Background and scheduled work that happens once, even when Celery loses or repeats a message.

`enqueue` writes a row in the caller's transaction. Celery is told at commit, and beat sweeps for
whatever is due and still waiting. Handlers live in each app's `tasks` module.
"""

import logging
import time
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cache, partial
from smtplib import SMTPException
from typing import Any, TypeVar
from uuid import uuid4

from django import db
from django.db import transaction
from django.db.models import F, Q, QuerySet
from django.utils.module_loading import autodiscover_modules
from kombu.exceptions import OperationalError

from portal.celery import app
from portal.system import clock, leases
from portal.system.models import Job

log = logging.getLogger(__name__)
MAX_ATTEMPTS = 5
OUTAGE = "Storage or a server failed"
WORKER_LOST = "Its worker stopped"
# (percent, what is happening now)
Progress = Callable[[int, str], None]
Function = TypeVar("Function", bound=Callable[..., None])


@dataclass(frozen=True)
class _Handler:
    function: Callable[..., None]
    long: bool


_handlers: dict[str, _Handler] = {}
_discover = cache(partial(autodiscover_modules, "tasks"))


def handler(name: str, *, long: bool = False) -> Callable[[Function], Function]:
    """A handler commits together with its job's done mark, so it acts exactly once.

    A `long` one is given `progress` first, runs outside a transaction so that people can watch,
    and must itself be safe to run twice.
    """

    def register(function: Function) -> Function:
        _handlers[name] = _Handler(function, long)
        return function

    return register


def enqueue(name: str, /, *, key: str = "", at: datetime | None = None, **arguments: Any) -> Job:
    """Run `name` now, or at a market time. With a `key`, asking again changes nothing."""
    now = clock.now()
    job, created = Job.objects.get_or_create(
        key=f"{name}:{key or uuid4()}",
        defaults={"name": name, "arguments": arguments, "run_at": max(at or now, now)},
    )
    # Under a frozen clock, whoever froze it runs the jobs, in order.
    if created and job.run_at <= now and not clock.is_frozen():
        transaction.on_commit(partial(_send, job.pk))
    return job


def _send(job_id: int) -> None:
    try:
        app.send_task("portal.run_job", [job_id], retry=False)
    except (OperationalError, OSError):
        log.warning("The queue is down. The sweep will run job %s.", job_id)


def due(until: datetime) -> QuerySet[Job]:
    free = Q(held_until=None) | Q(held_until__lte=clock.real_now())
    return Job.objects.filter(free, state=Job.State.WAITING, run_at__lte=until).order_by(
        "run_at", "pk"
    )


def _is_long(job: Job) -> bool:
    _discover()
    return job.name in _handlers and _handlers[job.name].long


def _waiting(job: Job) -> QuerySet[Job]:
    return Job.objects.filter(pk=job.pk, state=Job.State.WAITING)


def _run_long(job: Job) -> bool:
    def progress(percent: int, step: str) -> None:
        _waiting(job).update(percent=percent, step=step[:200])

    if not due(clock.now()).filter(pk=job.pk).update(held_until=leases.next_expiry()):
        return False
    with leases.held(job) as alone:
        if not alone:
            return False
        # Counted at the start, so that a job that kills its worker cannot do so for ever.
        spent = _waiting(job).filter(attempts__gte=MAX_ATTEMPTS)
        if spent.update(state=Job.State.FAILED, error=WORKER_LOST):
            log.error("Job %s (%s) lost its worker too often.", job.pk, job.name)
        if not _waiting(job).update(attempts=F("attempts") + 1, error=""):
            return False
        _handlers[job.name].function(progress, **job.arguments)
        _waiting(job).update(state=Job.State.DONE, percent=100)
    return True


@transaction.atomic
def _run_short(job: Job) -> bool:
    claimable = due(clock.now()).filter(pk=job.pk)
    if claimed := claimable.update(state=Job.State.DONE, percent=100, error=""):
        _handlers[job.name].function(**job.arguments)
    return bool(claimed)


def _is_outage(error: Exception) -> bool:
    """A disk, store or server that is away will be back. A lost file or refused mail will not."""
    away = isinstance(error, OSError | db.OperationalError)
    return away and not isinstance(error, FileNotFoundError | SMTPException)


@transaction.atomic
def _put_off(job: Job, error: Exception) -> None:
    # Only while it waits: another worker may have finished it since.
    if failed := _waiting(job).select_for_update().first():
        failed.attempts = max(failed.attempts + (not _is_long(job)), 1)
        failed.error = f"An error ({type(error).__name__})"
        if _is_outage(error):
            failed.attempts, failed.error = min(failed.attempts, MAX_ATTEMPTS - 1), OUTAGE
        failed.held_until = clock.real_now() + timedelta(seconds=15 * 4 ** (failed.attempts - 1))
        if failed.attempts >= MAX_ATTEMPTS:
            failed.state = Job.State.FAILED
        failed.save()


def run(job: Job, *, raise_errors: bool = False) -> None:
    started, fields = time.monotonic(), {"job": job.pk, "job_name": job.name}
    try:
        done = _run_long(job) if _is_long(job) else _run_short(job)
    except Exception as error:
        if raise_errors:
            raise
        log.exception("Job %s (%s) failed.", job.pk, job.name, extra=fields)
        _put_off(job, error)
        return
    if done:
        fields["ms"] = round(1000 * (time.monotonic() - started))
        log.info("Job %s (%s) is done.", job.pk, job.name, extra=fields)


def sweep(grace: timedelta = timedelta()) -> None:
    """Run what is due, oldest first. Long jobs go to the queue, to hold up no deadline."""
    seen: list[int] = []
    while job := due(clock.now() - grace).exclude(pk__in=seen).first():
        if _is_long(job):
            seen.append(job.pk)
            _send(job.pk)
        else:
            run(job)


def run_until(
    until: datetime, *, raise_errors: bool = False, before: Callable[[Job], None] | None = None
) -> None:
    """Run everything due by `until`, each with the clock standing at its own time."""
    while job := due(until).first():
        if before:
            before(job)
        with clock.frozen(job.run_at):
            run(job, raise_errors=raise_errors)


def troubled() -> QuerySet[Job]:
    return Job.objects.exclude(state=Job.State.DONE).exclude(error="").order_by("run_at", "pk")


def retry(job: Job) -> bool:
    fresh = {"state": Job.State.WAITING, "attempts": 0, "held_until": None, "error": ""}
    if again := troubled().filter(pk=job.pk).update(**fresh):
        transaction.on_commit(partial(_send, job.pk))
    return bool(again)
