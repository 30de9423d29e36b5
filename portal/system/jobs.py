"""Background and scheduled work that happens once, even when Celery loses or repeats a message.

`enqueue` writes a row in the caller's transaction. Celery is told at commit, and beat sweeps for
whatever is due and still waiting. Handlers live in each app's `tasks` module.
"""

import logging
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cache, partial
from typing import Any, TypeVar
from uuid import uuid4

from django.db import transaction
from django.db.models import F, Q, QuerySet
from django.utils.module_loading import autodiscover_modules
from kombu.exceptions import OperationalError

from portal.celery import app
from portal.system import clock
from portal.system.models import Job

log = logging.getLogger(__name__)
LEASE = timedelta(minutes=10)
MAX_ATTEMPTS = 5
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


def _execute(job: Job) -> None:
    claimable, row = due(clock.now()).filter(pk=job.pk), Job.objects.filter(pk=job.pk)

    def progress(percent: int, step: str) -> None:
        row.update(percent=percent, step=step[:200], held_until=clock.real_now() + LEASE)

    if _is_long(job):
        if claimable.update(held_until=clock.real_now() + LEASE):
            _handlers[job.name].function(progress, **job.arguments)
            row.update(state=Job.State.DONE, percent=100, error="")
        return
    with transaction.atomic():
        if claimable.update(state=Job.State.DONE, percent=100, error=""):
            _handlers[job.name].function(**job.arguments)


def run(job: Job, *, raise_errors: bool = False) -> None:
    try:
        _execute(job)
    except Exception as error:
        if raise_errors:
            raise
        log.exception("Job %s (%s) failed.", job.pk, job.name)
        Job.objects.filter(pk=job.pk).update(
            attempts=F("attempts") + 1,
            error=type(error).__name__,
            held_until=clock.real_now() + timedelta(seconds=15 * 4**job.attempts),
            state=Job.State.FAILED if job.attempts + 1 >= MAX_ATTEMPTS else Job.State.WAITING,
        )


def sweep() -> None:
    """Run what is due, oldest first. Long jobs go to the queue, to hold up no deadline."""
    seen: list[int] = []
    while job := due(clock.now()).exclude(pk__in=seen).first():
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


def retry(job: Job) -> None:
    unfinished = Job.objects.filter(pk=job.pk).exclude(state=Job.State.DONE).exclude(error="")
    if unfinished.update(state=Job.State.WAITING, attempts=0, held_until=None, error=""):
        transaction.on_commit(partial(_send, job.pk))
