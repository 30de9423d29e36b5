"""Leases, and the status page. tests/faults kills real workers."""

import threading
from datetime import timedelta
from time import sleep

import pytest
from django.db import connection

from portal.system import clock, jobs, tasks
from portal.system.models import AuditEvent, Heartbeat, Job
from tests.support import client_of, text_of

starts = []
may_finish = threading.Event()


@jobs.handler("test.long_task", long=True)
def long_task(progress, waits=False, fails=False):
    starts.append(1)
    if waits:
        may_finish.wait(60)
    if fails:
        raise RuntimeError("a protected value")


@pytest.fixture(autouse=True)
def fresh():
    starts.clear()
    may_finish.clear()


@pytest.fixture
def running(transactional_db):
    """Starts a long job in another thread, where it stays until the test ends."""
    job = Job.objects.create(name="test.long_task", arguments={"waits": True}, run_at=clock.now())

    def work():
        jobs.run(job)
        connection.close()

    def start():
        worker.start()
        while not starts and worker.is_alive():
            sleep(0.01)
        job.refresh_from_db()
        return job

    worker = threading.Thread(target=work)
    yield start
    may_finish.set()
    worker.join()
    job.refresh_from_db()
    assert (job.state, job.attempts, starts) == ("done", 1, [1])


def test_a_heartbeat_renews_the_lease_of_a_job_that_reports_no_progress(settings, running):
    settings.JOB_LEASE_SECONDS = 0.1
    job = running()
    renewed = Job.objects.filter(held_until__gt=job.held_until)
    assert any(renewed.exists() or sleep(0.02) for _ in range(2000))


def test_a_living_worker_keeps_its_job_though_its_lease_ran_out(running):
    job = running()
    Job.objects.update(held_until=clock.real_now())
    jobs.run(job)
    assert starts == [1]


@pytest.mark.parametrize(("lost", "state"), [(4, "done"), (5, "failed")])
def test_a_job_that_keeps_losing_its_worker_ends_as_failed(time, lost, state):
    job = jobs.enqueue("test.long_task")
    Job.objects.update(attempts=lost, held_until=clock.real_now())
    jobs.run(job)
    assert (Job.objects.get().state, bool(starts)) == (state, state == "done")


def test_a_late_failure_does_not_reopen_a_finished_job(time):
    job = jobs.enqueue("test.long_task")
    jobs.run(job)
    jobs._put_off(job, RuntimeError())
    assert Job.objects.get().state == "done"


def test_staff_see_a_failed_job_and_run_it_again(cast):
    job = jobs.enqueue("test.long_task", fails=True)
    for _ in range(jobs.MAX_ATTEMPTS + 1):
        Job.objects.update(held_until=None)
        jobs.run(job)
    assert len(starts) == jobs.MAX_ATTEMPTS
    staff = client_of(cast["analyst"])
    page = text_of(staff.get("/jobs/"))
    assert "Test: long task" in page and "An error (RuntimeError) 5 It waits for you" in page
    assert "protected value" not in page
    assert client_of(cast["qse"]).post("/jobs/", {"job": job.pk}).status_code == 404
    assert staff.post("/jobs/", {"job": "9" * 5000}).status_code == 404
    for answer in ("will run again now", "already been started again"):
        assert answer in text_of(staff.post("/jobs/", {"job": job.pk}, follow=True))
    assert job in jobs.due(clock.now())
    assert AuditEvent.objects.filter(name="job.retried").count() == 1


def test_one_press_runs_every_failed_job_again(cast):
    for _ in range(2):
        jobs.run(jobs.enqueue("test.long_task", fails=True))
    assert jobs.troubled().count() == 2
    client_of(cast["admin"]).post("/jobs/", {"job": "all"})
    assert jobs.due(clock.now()).filter(name="test.long_task", error="").count() == 2


def test_the_status_page_says_when_the_heartbeat_stops(cast):
    def page():
        return text_of(client_of(cast["admin"]).get("/jobs/"))

    assert "Silent Last heartbeat None yet" in page()
    tasks.sweep()
    assert "Running Last heartbeat 0 minutes ago" in page()
    Heartbeat.objects.update(at=clock.real_now() - timedelta(hours=2))
    assert "Silent Last heartbeat 2 hours ago" in page()
