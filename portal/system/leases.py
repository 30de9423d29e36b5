"""How a long job stays with one living worker.

The lease, which a heartbeat renews, says when another worker should try the job. The lock says
whether it may: a worker that is only slow keeps its lock, and a dead one cannot.
"""

import fcntl
import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import datetime, timedelta
from pathlib import Path

from django.conf import settings
from django.db import Error, connection

from portal.system import clock
from portal.system.models import Job

log = logging.getLogger(__name__)


def next_expiry() -> datetime:
    return clock.real_now() + timedelta(seconds=settings.JOB_LEASE_SECONDS)


@contextmanager
def _session_lock(job: Job) -> Iterator[bool]:
    """It is on the connection that the job writes through, so both end together."""
    with connection.cursor() as cursor:
        # The server then notices within a minute that a worker's machine has vanished.
        cursor.execute(
            "SET tcp_keepalives_idle = 30; SET tcp_keepalives_interval = 10;"
            " SET tcp_keepalives_count = 3"
        )
        cursor.execute("SELECT pg_try_advisory_lock(%s)", [job.pk])
        (locked,) = cursor.fetchone()
    try:
        yield locked
    finally:
        if locked:
            with suppress(Error), connection.cursor() as cursor:
                cursor.execute("SELECT pg_advisory_unlock(%s)", [job.pk])


@contextmanager
def _file_lock(job: Job) -> Iterator[bool]:
    """SQLite serves one machine, whose kernel frees the lock of a process that dies."""
    path = Path(settings.PORTAL_HOME) / "locks" / str(job.pk)
    path.parent.mkdir(exist_ok=True)
    with path.open("w") as file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            locked = False
        else:
            locked = True
        yield locked
        # Only the lock of a job that will never start again is safe to remove.
        if Job.objects.filter(pk=job.pk, state=Job.State.DONE).exists():
            path.unlink(missing_ok=True)


@contextmanager
def _heartbeat(job: Job) -> Iterator[None]:
    finished = threading.Event()

    def renew() -> None:
        while not finished.wait(settings.JOB_LEASE_SECONDS / 3):
            try:
                Job.objects.filter(pk=job.pk).update(held_until=next_expiry())
            except Error:
                log.warning("The lease of job %s was not renewed.", job.pk, extra={"job": job.pk})
            finally:
                connection.close()

    thread = threading.Thread(target=renew, name=f"heartbeat-{job.pk}", daemon=True)
    thread.start()
    try:
        yield
    finally:
        finished.set()
        thread.join()


@contextmanager
def held(job: Job) -> Iterator[bool]:
    """Yields whether this worker has the job to itself."""
    if connection.in_atomic_block:
        # The caller's transaction holds the job's row until it ends.
        yield True
        return
    lock = _session_lock if connection.vendor == "postgresql" else _file_lock
    with lock(job) as locked, _heartbeat(job):
        yield locked
