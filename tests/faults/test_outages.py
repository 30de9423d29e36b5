"""The real `web`, `worker` and `beat` commands, while what they stand on fails."""

import json
from contextlib import closing, contextmanager

import psycopg
import redis

from tests.faults.servers import free_port, health, until

# The incentive to the long Resource, and the penalties of the two short ones.
CHARGES = [-20_000, 10_000, 50_000]


def wait_for_job(portal, job):
    done = f"SELECT state = 'done' FROM system_job WHERE id = {job}"
    until(lambda: portal.postgres.value(done), "the job")


def wait_for_sweeps(portal, number):
    seen, last = set(), "SELECT max(at) FROM system_heartbeat"
    until(lambda: seen.add(portal.postgres.value(last)) or len(seen) > number, "sweeps")


def attempts(portal, job):
    return portal.postgres.value(f"SELECT attempts FROM system_job WHERE id = {job}")


@contextmanager
def settlement_stuck_midway(portal):
    """Yields the job once a worker has begun its statements and waits to write their lines."""
    with closing(psycopg.connect(portal.postgres.url())) as obstacle:
        obstacle.execute("LOCK settlement_line IN SHARE MODE")
        job = portal.play("accept_and_send", "settlement")
        waiting = (
            "SELECT count(*) FROM pg_locks"
            " WHERE NOT granted AND relation = 'settlement_line'::regclass"
        )
        until(lambda: portal.postgres.value(waiting), "a worker to reach the lines")
        yield job


def assert_settled_once(portal):
    seen = portal.play("conclude")
    charged = [float(amount) for resource, amount, *_ in seen["lines"] if resource]
    assert sorted(filter(None, charged)) == CHARGES
    assert len(seen["statements"]) == 3
    assert len({(qse, key) for *_, qse, key, _ in seen["lines"]}) == len(seen["lines"])
    assert sum(subject.startswith("To approve") for *_, subject in seen["messages"]) == 1


def test_a_job_stays_with_a_living_worker_and_passes_on_from_a_dead_one(portal, start):
    first, _ = start("worker"), start("beat")
    with settlement_stuck_midway(portal) as job:
        second = start("worker")
        until(lambda: second.said("ready"), "the second worker")
        wait_for_sweeps(portal, 3)
        assert attempts(portal, job) == 1
        first.stop()
    wait_for_job(portal, job)
    assert attempts(portal, job) == 2
    assert_settled_once(portal)


def test_work_survives_redis_being_down_and_restarting_empty(portal, start):
    def queued():
        with redis.from_url(portal.redis.url) as queue:
            return queue.llen("reliability-portal:celery")

    before = queued()
    lost = portal.play("accept_and_send", "settlement")
    assert queued() == before + 1
    portal.redis.stop()
    portal.redis.start()
    assert queued() == 0
    start("worker"), start("beat")
    wait_for_job(portal, lost)

    # Again, now under a worker and a beat that must find their way back.
    portal.redis.stop()
    try:
        never_sent = portal.play("accept_and_send", "upload")
    finally:
        portal.redis.start()
    wait_for_job(portal, never_sent)
    assert (attempts(portal, lost), attempts(portal, never_sent)) == (1, 1)
    assert_settled_once(portal)


def test_while_redis_is_down_people_sign_in_and_attempts_are_still_limited(portal):
    portal.redis.stop()
    try:
        opened = portal.play("sign_in", "the right one", *["wrong"] * 5, "the right one")
    finally:
        portal.redis.start()
    assert opened == [True] + [False] * 6


def test_postgresql_crashes_in_the_middle_of_a_settlement(portal, start):
    port = free_port()
    web, worker, _ = start("web", f"--port={port}"), start("worker"), start("beat")
    until(lambda: health(port) == 200 and web.said("GET health"), "the web server")
    with settlement_stuck_midway(portal) as job:
        portal.postgres.stop()
        try:
            until(lambda: worker.said("(settlement.calculate) failed"), "the worker to notice")
            assert health(port) == 503
        finally:
            portal.postgres.start()
    wait_for_job(portal, job)
    assert health(port) == 200
    assert_settled_once(portal)
    for process in (web, worker):
        whole_lines = process.log.read_text().split("\n")[:-1]
        assert "ERROR" in {json.loads(line)["level"] for line in whole_lines}


def test_beat_asks_for_a_sweep_as_soon_as_it_starts(portal, start):
    beat = start("beat", SWEEP_SECONDS="86400")
    until(lambda: beat.said("Sending due task"), "the first sweep")


def test_after_a_week_without_beat_two_beats_and_two_workers_catch_up_once(portal, start):
    portal.play("fall_silent_for_a_week")
    workers = [start("worker"), start("worker")]
    until(lambda: all(worker.said("ready") for worker in workers), "the workers")
    beats = [start("beat"), start("beat")]
    until(lambda: all(beat.said("Sending due task") for beat in beats), "both beats")
    # The clock was set to 14:00, and each day's round asks for the next as it runs on from there.
    behind = (
        "SELECT count(*) FROM system_job WHERE state <> 'done' AND run_at < '2029-09-01 14:30Z'"
    )
    until(lambda: not portal.postgres.value(behind), "the week's work")
    wait_for_sweeps(portal, 3)

    seen = portal.play("conclude")
    assert seen["jobs"].count(["system.daily_round", "done"]) == 8
    assert [s for *_, s in seen["messages"] if "File it" in s] == ["Missed: File it"]
    (disclosed,) = (rows for name, _, rows in seen["postings"] if "Disclosure: Winter" in name)
    assert [row["SAGC"] for row in disclosed] == ["1", "2"]
    assert not any(worker.said('"ERROR"') for worker in workers)
