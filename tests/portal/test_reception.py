"""A busy server makes nobody late."""

from concurrent.futures import ThreadPoolExecutor
from datetime import date
from io import BytesIO
from threading import Event, Semaphore, get_ident
from types import SimpleNamespace
from uuid import uuid4

import pytest
from django.core.cache import cache

from firming.filings import FormV
from firming.operations.attestations import first_season, form_v_duty
from firming.rules.applicability import form_v_first_season
from portal import reception
from portal.core.time import MINUTE, close_of, operating_day
from portal.deadlines.models import Obligation
from portal.deadlines.operations import meet, oblige
from portal.demo.cast import assemble
from portal.reception import ARRIVED, Reception
from portal.submissions import drafts
from portal.submissions import operations as workflow
from portal.system import clock, tasks
from tests.support import PRESENT, client_of

DUE = close_of(date(2029, 8, 31))


def request(body, length=None):
    return {"CONTENT_LENGTH": str(length or len(body)), "wsgi.input": BytesIO(body)}


def test_a_crowd_is_timed_as_it_arrives_and_served_by_a_few_threads(monkeypatch):
    timed, opened, threads = Semaphore(0), Event(), set()

    def now():
        when = "after" if opened.is_set() else "before"
        timed.release()
        return when

    def busy(environ, start_response):
        opened.wait()
        threads.add(get_ident())
        return [environ["wsgi.input"].read(), environ[ARRIVED]]

    monkeypatch.setattr(reception, "real_now", now)
    door, bodies = Reception(busy, threads=2), [b"%d" % n * 100_000 for n in range(20)]
    with ThreadPoolExecutor(len(bodies)) as crowd:
        answers = crowd.map(lambda body: door(request(body), None), bodies)
        all_timed = all(timed.acquire(timeout=60) for _ in bodies)
        opened.set()
    assert all_timed
    assert list(answers) == [[body, "before"] for body in bodies]
    assert len(threads) <= 2


def test_a_request_that_is_cut_short_changes_nothing():
    statuses = []
    door = Reception(lambda *_: pytest.fail("Half a form was served."), threads=1)
    door(request(b"price=1", length=8), lambda status, _: statuses.append(status))
    assert statuses == ["400 Bad Request"]


def test_a_bulk_upload_is_not_timed_before_it_has_come(monkeypatch):
    monkeypatch.setattr(reception, "MOST_HELD", 3)
    door = Reception(lambda environ, _: [environ["wsgi.input"].read(), ARRIVED in environ], 1)
    assert door(request(b"a file"), None) == [b"a file", False]


def test_a_filing_is_judged_by_when_its_request_arrived(db):
    with clock.frozen(PRESENT):
        cast = assemble()
        owner, resource = cast["owner"], cast.resource("MESA_COGEN")
        typed = {"resource": [str(resource.pk)], "dedicated_mw": ["70"]}
        draft = drafts.save(owner, drafts.start(owner, FormV(), uuid4()), typed)
        checksum = drafts.checksum(draft, workflow.valid_form(owner, draft))
        season = form_v_first_season(operating_day(PRESENT))
        duty = form_v_duty(resource.pk, season)
        oblige(owner.company, duty, "File it", due=PRESENT + MINUTE, program="firming")
    signature = {"name": "A", "title": "B", "agree": "on", "checksum": checksum}
    client_of(owner).post(f"/filings/{draft.pk}/sign/", signature, **{ARRIVED: PRESENT})
    draft.refresh_from_db()
    assert (draft.submitted_at, draft.signed.signed_at) == (PRESENT, PRESENT)
    assert (first_season(draft), Obligation.objects.get(key=duty).state) == (season, "met")


def test_the_sweep_lets_the_line_clear_before_it_applies_a_miss(cast, time):
    oblige(cast["qse"].company, "d", "File it", due=DUE, program="portal")
    for when, state in (("2029-09-01T00:00:59", "open"), ("2029-09-01T00:01", "missed")):
        time.jump_to(when)
        tasks.sweep()
        assert Obligation.objects.get(key="d").state == state


def test_a_longer_line_makes_the_sweep_wait_longer(monkeypatch, settings):
    settings.CACHES = {"default": {"BACKEND": "django.core.cache.backends.locmem.LocMemCache"}}
    usual, door = reception.grace(), Reception(lambda *_: [], threads=1)
    monkeypatch.setattr(reception, "time", SimpleNamespace(monotonic=iter([0, 300]).__next__))
    door(request(b"x"), None)
    assert reception.grace() == usual + 5 * MINUTE
    cache.clear()


@pytest.mark.parametrize("lapses", [False, True])
def test_what_arrived_in_time_meets_a_duty_even_after_its_miss(cast, time, lapses):
    oblige(cast["qse"].company, "d", "File it", due=DUE, program="portal", lapses=lapses)
    time.move_to("2029-09-01T00:05")
    with clock.frozen(DUE - MINUTE):
        meet("d")
    assert Obligation.objects.get().state == "met"
