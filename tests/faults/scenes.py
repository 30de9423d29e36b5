"""What people and workers do in the fault tests. The stage calls these by name."""

import hashlib
import os
import signal
import time
from datetime import timedelta
from itertools import count

from django.conf import settings
from django.contrib.auth import SESSION_KEY
from django.core.files.base import ContentFile
from django.core.management import call_command
from django.db import connection
from django.test import Client

from firming.operations.settlement import SETTLER, period_of
from portal.core.time import at
from portal.deadlines import operations as deadlines
from portal.deadlines.models import Message
from portal.demo.cast import Cast, assemble
from portal.marketdata import operations as uploads
from portal.marketdata.models import Batch, Preview, Upload, upload_kinds
from portal.mis.models import Posting
from portal.settlement import operations as settlement
from portal.settlement.models import Line, Run, RunType, Statement
from portal.system import chain, clock, daily, files, tasks
from portal.system.backup import tables
from portal.system.models import AuditEvent, DemoClock, Job
from tests.firming.test_settlement import SPRING, load_market
from tests.portal.test_postings import post_sagc
from tests.support import PRESENT, posted

DISCLOSURE_DAY = at("2029-08-28")


def play(name, *arguments):
    try:
        with clock.frozen(PRESENT):
            return globals()[name](*arguments)
    finally:
        connection.close()


def open_market():
    call_command("migrate", verbosity=0)
    load_market(assemble())
    DemoClock.objects.create(offset=PRESENT - clock.real_now())


def accept(work):
    """Returns the job's number. No message is sent, so only a sweep or the test will run it."""
    cast = Cast()
    if work == "settlement":
        return settlement.start_run(
            cast["analyst"], SETTLER, period_of(SPRING), RunType.FINAL
        ).job_id
    if work == "upload":
        sent = [ContentFile(b"time,PRC\n8/%d/29 1:00,9\n" % day, f"{day}.csv") for day in (5, 6)]
        return uploads.receive(cast["analyst"], upload_kinds()["market-data"], sent).job_id
    post_sagc(cast, "qse", 1)
    post_sagc(cast, "rival-qse", 2)
    return Job.objects.get(name="mis.disclose", arguments__period="Winter 2028").pk


def accept_and_send(work):
    """As a page does, on the running clock."""
    clock._frozen.set(None)
    return accept(work)


def sign_in(*passwords):
    """Whether each password, in turn, opens a session."""
    user = Cast()["qse"].user
    user.set_password("the right one")
    user.save()
    clients = [Client(SERVER_NAME="localhost") for _ in passwords]
    for client, password in zip(clients, passwords, strict=True):
        client.post("/accounts/login/", {"login": user.email, "password": password})
    return [SESSION_KEY in client.session for client in clients]


def _run(job):
    with clock.frozen(Job.objects.get(pk=job).run_at):
        tasks.run_job(job)


def work_until(job, fatal_point):
    """Dies at that point, or says how many there are: around each query, commit and file write."""
    points = count()

    def point():
        if next(points) == fatal_point:
            os.kill(os.getpid(), signal.SIGKILL)

    def between_points(step):
        def watched(*arguments):
            point()
            result = step(*arguments)
            point()
            return result

        return watched

    os.fsync, connection._commit = between_points(os.fsync), between_points(connection._commit)
    with connection.execute_wrapper(between_points(lambda execute, *query: execute(*query))):
        _run(job)
    return next(points)


def take_over(job):
    """Another worker gets the message until the lease is out, and once more after it is done."""
    while Job.objects.filter(pk=job, state=Job.State.WAITING, error="").exists():
        _run(job)
        time.sleep(0.02)
    _run(job)
    return Job.objects.values_list("state", "error").get(pk=job)


def conclude():
    """People approve what is ready. Returns all that they can then see, in a fixed order."""
    cast = Cast()
    for run in Run.objects.all():
        settlement.approve_run(cast["second-analyst"], run)
    for upload in Upload.objects.all():
        uploads.confirm(cast["analyst"], upload)
    for stored in (*Posting.objects.all(), *Batch.objects.all()):
        content = files.path(stored.checksum).read_bytes()
        assert hashlib.sha256(content).hexdigest() == stored.checksum
    seen = {
        "statements": Statement.objects.values_list("qse__name", "amount", "billed"),
        "lines": Line.objects.values_list(
            "resource", "amount", "statement__qse", "key", "workings"
        ),
        "previews": Preview.objects.values_list("original__name", "rows"),
        "batches": Batch.objects.values_list("layout_key", "checksum"),
        "postings": [(str(one), one.company_id, posted(one)) for one in Posting.objects.all()],
        "messages": Message.objects.values_list("company", "role", "subject"),
        "events": AuditEvent.objects.values_list("name", "summary"),
        "jobs": Job.objects.values_list("name", "state"),
    }
    return {name: sorted(rows, key=str) for name, rows in seen.items()}


def fall_silent_for_a_week():
    """A deadline and a disclosure both fall in the week."""
    accept("disclosure")
    with clock.frozen(DISCLOSURE_DAY - timedelta(days=3)):
        daily.start_daily_round()
        deadlines.oblige(
            Cast().company("qse"), "d", "File it", due=DISCLOSURE_DAY, program="portal"
        )
    DemoClock.objects.update(offset=DISCLOSURE_DAY + timedelta(days=4, hours=9) - clock.real_now())


def seal():
    chain.extend()
    return chain.head().digest


def every_row():
    found = tables.by_name().items()
    return {name: list(model._base_manager.order_by("pk").values()) for name, model in found}


def command(*arguments):
    with (settings.PORTAL_HOME / "output").open("w") as output:
        call_command(*arguments, stdout=output)
