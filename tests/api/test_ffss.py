from datetime import date
from decimal import Decimal

import pytest

from ffss import demo
from ffss.demo import ALTERNATE, PRIMARY
from ffss.operations import deployments, procurement
from ffss.queries import records
from portal.accounts.models import Role
from portal.core.time import at
from portal.submissions import operations as workflow
from tests.api.script import Script, faults

OUT = {"resource": PRIMARY, "start": "2029-12-10T09:00", "end": "2029-12-10T15:00", "text": "Leak"}


@pytest.fixture
def award(cast, time):
    demo.register_resources(cast)
    terms = {"budget": Decimal(5_000_000), "offer_cap": Decimal(15), "edition": "current"}
    rfp = procurement.issue(cast["analyst"], first_day=date(2029, 11, 15), **terms)
    for name in (PRIMARY, ALTERNATE):
        workflow.approve(cast["reviewer"], demo.qualify(cast, "qse", name, "2029-08-01"))
    demo.offer(cast, "qse", PRIMARY, "9", alternates=[cast.resource(ALTERNATE)])
    time.jump_to("2029-09-10")
    procurement.award(cast["analyst"], rfp)
    time.jump_to("2029-12-10T09:00")
    return records.all_awards().get()


def send_plan(script, day, endings):
    rows = [f"{PRIMARY},{day},{ending},Y,110.5" for ending in endings]
    script.store("ffss-plan", "\n".join(["Resource,Date,Hour Ending,Available,HSL", *rows]))


def test_an_availability_plan_is_uploaded_and_read_back(cast, award):
    script, path = Script(cast["qse"], Role.PREPARER), f"ffss/awards/{award.pk}/plan"
    assert script.read("ffss/awards")["items"][0]["alternates"] == [ALTERNATE]
    send_plan(script, "03/10/2030", [1, 2, *range(4, 25)])
    hours = script.read(path, day="2030-03-10")
    assert [Decimal(one["hsl"]) for one in hours] == [Decimal("110.5")] * 23
    assert [one["hour"][11:] for one in hours[1:3]] == ["01:00:00-06:00", "03:00:00-05:00"]
    assert list(faults(script.get(f"/api/v1/{path}?day=9999-12-31"), 404)) == ["day"]
    assert faults(Script(cast["rival-qse"]).get(f"/api/v1/{path}?day=2030-03-10"), 404)


def test_unavailability_is_reported_once_and_ended(cast, award):
    script, path = Script(cast["qse"], Role.PREPARER), f"ffss/awards/{award.pk}/unavailability"
    assert faults(Script(cast["qse"], Role.VIEWER).send(path, OUT), 403)
    assert faults(Script(cast["rival-qse"]).send(path, OUT), 404)
    assert list(faults(script.send(path, OUT | {"transmission": True}))) == ["transmission"]
    assert list(faults(script.send(path, OUT | {"resource": "REDFISH_GT"}))) == ["resource"]
    for _ in range(2):
        assert script.send(path, OUT, once="leak").status_code == 201
    (notice,) = script.read("ffss/notices", award=award.pk)["items"]
    ended = script.send(f"ffss/notices/{notice['id']}/end", {"end": "2029-12-10T11:30"})
    assert ended.json()["end"] == "2029-12-10T11:30:00-06:00"


def test_a_switch_updates_both_plans(cast, award):
    script, path = Script(cast["qse"]), f"ffss/awards/{award.pk}"
    send_plan(script, "12/11/2029", range(1, 25))
    hour = "2029-12-11T06:00:00-06:00"
    terms = {"alternate": ALTERNATE, "first_hour": hour, "last_hour": hour, "hsl": 100}
    assert script.send(f"{path}/switch", terms | {"text": "Leak"}).json()["kind"] == "switch"
    plan = script.read(f"{path}/plan", day="2029-12-11")
    available = {one["resource"]: one["available"] for one in plan if one["hour"] == hour}
    assert available == {PRIMARY: False, ALTERNATE: True}


def test_a_notice_about_a_deployment_needs_one(cast, award):
    script, path = Script(cast["qse"]), f"ffss/awards/{award.pk}/notices"
    warning = {"kind": "fuel_warning", "start": "2029-12-10T20:00"}
    assert "deployment" in str(faults(script.send(path, warning)))
    assert list(faults(script.send(path, warning | {"kind": "switch"}))) == ["kind"]
    send_plan(script, "12/10/2029", range(1, 25))
    start = at("2029-12-10T09:00")
    deployments.issue_watch(cast["analyst"], start=start, end=at("2029-12-12"), note="Ice.")
    deployments.instruct(cast["analyst"], award, start=start, reason="Gas is cut", evidence="Call")
    given = script.send(path, warning).json()
    assert (given["kind"], given["resource"], given["late"]) == ("fuel_warning", PRIMARY, False)
