from datetime import date, timedelta
from urllib.parse import urlsplit

import pytest
from django.test import Client
from icalendar import Calendar

from portal.accounts.models import Role
from portal.accounts.operations import remove_person
from portal.core.time import close_of
from portal.deadlines import feed, queries
from portal.deadlines import operations as deadlines
from portal.deadlines.models import Obligation
from portal.system import clock, daily, jobs
from portal.system.models import Job
from portal.system.operations import set_holiday
from portal.system.queries import business_calendar
from tests.support import client_of, colleague, text_of

DUE = close_of(date(2029, 8, 31))
calls = []


@jobs.handler("test.note")
def note(what, fails=False):
    deadlines.notify(Role.ADMINISTRATOR, what)
    if fails:
        raise RuntimeError
    calls.append(what)


@pytest.fixture
def duty(cast):
    calls.clear()
    on_miss = ("test.note", {"what": "missed"})
    return deadlines.oblige(
        cast["qse"].company, "d", "File it", due=DUE, program="portal", on_miss=on_miss
    )


def subjects(viewer):
    return list(queries.messages(viewer).order_by("pk").values_list("subject", flat=True))


def test_reminders_come_7_days_and_1_day_before_and_a_miss_applies_once(cast, time, duty):
    time.move_to("2029-08-24T23:59")
    assert subjects(cast["qse"]) == []
    time.move_to("2029-08-31T23:59")
    assert (subjects(cast["qse"]), calls) == (
        ["Due in 7 days: File it", "Due in 1 day: File it"],
        [],
    )
    time.move_to("2029-09-01")
    for job in Job.objects.all():
        jobs.run(job)
    assert (subjects(cast["qse"])[2:], calls) == (["Missed: File it"], ["missed"])
    assert subjects(cast["rival-qse"]) == []


def test_a_duty_that_is_met_stays_quiet(cast, time, duty):
    deadlines.meet("d")
    time.move_to("2029-09-02")
    assert (subjects(cast["qse"]), calls, Obligation.objects.get().state) == ([], [], "met")


def test_a_moved_deadline_forgets_its_old_time(cast, time, duty):
    deadlines.oblige(cast["qse"].company, "d", "File it", due=DUE + timedelta(30), program="portal")
    time.move_to("2029-09-05")
    assert (subjects(cast["qse"]), calls) == ([], [])


def test_after_weeks_of_downtime_the_sweep_catches_up_without_stale_reminders(cast, time, duty):
    daily.start_daily_round()
    time.jump_to("2029-09-02T12:00")
    jobs.sweep()
    assert [s for s in subjects(cast["qse"]) if "File it" in s] == ["Missed: File it"]
    assert calls == ["missed"]
    assert Job.objects.filter(name=daily.DAILY_ROUND, state="done").count() == 24


def test_a_failed_job_leaves_nothing_behind_and_is_tried_again_later(cast):
    job = jobs.enqueue("test.note", what="half done", fails=True)
    jobs.sweep()
    job.refresh_from_db()
    assert (job.state, job.attempts, subjects(cast["admin"])) == ("waiting", 1, [])
    assert job.held_until > clock.real_now()


def test_the_feed_holds_ones_own_deadlines_and_ends_with_the_membership(cast, duty):
    member = colleague(cast["qse"], Role.VIEWER).memberships[0]
    url = urlsplit(feed.address(member)).path
    (event,) = Calendar.from_ical(Client().get(url).content).events
    assert (event["summary"], event["dtstart"].dt) == ("File it", date(2029, 8, 31))
    assert b"File it" not in feed.calendar_of(cast["rival-qse"])
    remove_person(cast["qse"], member)
    assert Client().get(url).status_code == 404


def test_staff_edit_the_holiday_table(cast):
    friday = date(2029, 8, 31)
    assert business_calendar().add(friday, 1) == date(2029, 9, 4)
    set_holiday(cast["admin"], day=date(2029, 9, 3), is_holiday=False)
    assert business_calendar().add(friday, 1) == date(2029, 9, 3)
    set_holiday(cast["admin"], day=date(2029, 9, 3), name="A closure")
    assert business_calendar().add(friday, 1) == date(2029, 9, 4)


def test_a_duty_that_comes_back_after_its_time_is_missed(cast, time, duty):
    deadlines.cancel("d")
    time.move_to("2029-09-02")
    deadlines.oblige(cast["qse"].company, "d", "File it", due=DUE, program="portal")
    time.move_to("2029-09-03")
    assert (subjects(cast["qse"]), calls) == (["Missed: File it"], ["missed"])


def test_an_open_duty_follows_its_party_and_its_words(cast, time, duty):
    deadlines.oblige(cast["rival-qse"].company, "d", "File that", due=DUE, program="portal")
    time.move_to("2029-08-26")
    assert subjects(cast["rival-qse"]) == ["Due in 7 days: File that"]
    assert (subjects(cast["qse"]), list(queries.to_do(cast["qse"]))) == ([], [])


def test_asking_again_leaves_a_met_duty_alone(cast, duty):
    deadlines.meet("d")
    deadlines.oblige(Role.ANALYST, "d", "File that", due=DUE + timedelta(1), program="portal")
    assert Obligation.objects.values_list("state", "title", "due_at").get() == (
        "met",
        "File it",
        DUE,
    )


def test_the_calendar_shows_a_holiday_of_the_next_year(cast):
    assert "New Year" in text_of(client_of(cast["qse"]).get("/calendar/2029/12/"))
