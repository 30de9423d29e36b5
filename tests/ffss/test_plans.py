from decimal import Decimal

import pytest

from ffss import reports
from ffss.demo import ALTERNATE, PRIMARY, RIVAL
from ffss.models import PlanDay
from ffss.operations import notices, review
from portal.core.errors import Refused
from portal.core.time import at
from portal.deadlines.models import Obligation
from portal.mis.models import Posting
from portal.registry.models import Outage, ReliabilityContract
from tests.ffss.support import set_hours
from tests.support import client_of, posted, span, text_of, upload, work

STAGE = "awarded"
SHORT_DAY = [1, 2, *range(4, 25)]


def plan_file(day, hours, name=PRIMARY):
    rows = [f"{name},{day},{hour},Y,110" for hour in hours]
    return "\n".join(["Resource Name,Delivery Date,Hour Ending,Available,HSL", *rows])


def test_a_file_names_each_missing_or_doubled_hour(cast, unplanned):
    def faults(*given):
        sent = upload(cast["qse"], "ffss-plan", plan_file(*given))
        return [problem["remedy"] for problem in sent.originals.get().problems]

    assert faults("11/20/2029", [*range(1, 7), 6, *range(8, 25)]) == [
        "CAPROCK_ST1 has no row for Nov 20, 2029 HE 7. Add it.",
        "Nov 20, 2029 HE 6 of CAPROCK_ST1 is also in row 7. Keep one.",
    ]
    assert "clocks skip that hour" in faults("03/10/2030", range(1, 25))[0]
    assert "outside the award's season" in faults("11/14/2029", range(1, 25))[0]
    assert "None of your FFSS awards" in faults("11/20/2029", range(1, 25), RIVAL)[0]
    assert not PlanDay.objects.exists()
    assert faults("03/10/2030", SHORT_DAY) == []
    assert len(PlanDay.objects.get().hours) == 23


def test_the_grid_has_23_hours_on_the_short_day_and_repeats_them(cast, unplanned):
    client = client_of(cast["qse"])
    url = f"{unplanned.plan_url(unplanned.primary)}edit/?day=2030-03-10"
    assert "HE 3 available" not in text_of(client.get(url))
    typed = {f"{name}_{hour}": 90 for hour in SHORT_DAY for name in ("available", "hsl")}
    assert "HE 5 HSL : An available hour needs an HSL" in text_of(
        client.post(url, typed | {"hsl_5": ""})
    )
    assert client.post(url, typed | {"through": "2030-03-11"}).status_code == 302
    assert [len(one.hours) for one in PlanDay.objects.all()] == [23, 24]
    assert client_of(cast["rival-qse"]).post(url, typed).status_code == 404


@pytest.mark.parametrize(
    ("edition", "owing"), [("current", [PRIMARY]), ("2023", [PRIMARY, ALTERNATE])]
)
def test_the_first_day_with_no_plan_is_owed_14_days_ahead(cast, time, unplanned, owing):
    review.review(unplanned.pk)
    owed = Obligation.objects.filter(key__startswith="ffss:plan:", state="open")
    assert [(one.title.split()[5], one.due_at) for one in owed] == [
        (name, at("2029-11-02")) for name in owing
    ]
    assert not set_hours(cast, unplanned, "2029-11-15", "2029-11-17", True)
    work()
    assert owed.filter(title__contains=PRIMARY).get().due_at == at("2029-11-04")
    time.jump_to("2029-11-04")
    assert set_hours(cast, unplanned, "2029-11-17", "2029-11-18", True)


def test_a_late_change_is_flagged_and_the_past_cannot_be_improved(cast, award):
    assert not set_hours(cast, award, "2029-12-10T08:00", "2029-12-10T12:00", False)
    assert set_hours(
        cast, award, "2029-12-11", "2029-12-12", False, identified_at=at("2029-12-10T07:59")
    )
    assert set_hours(cast, award, "2029-12-01", "2029-12-02", False)
    assert [one.day.day for one in PlanDay.objects.filter(late=True)] == [1, 11]
    with pytest.raises(Refused, match="can no longer be raised"):
        set_hours(cast, award, "2029-12-01", "2029-12-02", True)


def test_an_outage_is_reported_and_ends_when_the_plan_does(cast, award):
    set_hours(
        cast,
        award,
        "2029-12-10T09:00",
        "2029-12-13",
        False,
        outage_type="forced_outage",
        outage_cause="Tube leak",
    )
    set_hours(cast, award, "2029-12-12", "2029-12-13", True)
    outage = Outage.objects.get()
    assert (outage.span, outage.planned_end, outage.cause) == (
        span("2029-12-10T09:00", "2029-12-12"),
        at("2029-12-13"),
        "Tube leak",
    )


def test_a_plan_is_public_from_day_61(cast, time, unplanned):
    set_hours(cast, unplanned, "2029-11-15", "2029-11-17", True)
    public = Posting.objects.filter(report_id=reports.PLANS.id)
    time.move_to("2030-01-14T23:59")
    assert not public.exists()
    time.move_to("2030-01-15")
    rows = posted(public.get())
    assert (len(rows), list(rows[0].values())) == (
        24,
        ["11/15/2029", "01:00", "N", PRIMARY, "Y", "110.0"],
    )


def test_the_resource_with_the_duty_has_the_reliability_contract(cast, award):
    hours = span("2029-12-11T06:00", "2029-12-11T10:00")
    notices.switch(
        cast["qse"],
        award,
        alternate=cast.resource(ALTERNATE),
        span=hours,
        hsl=Decimal(100),
        text="Out",
    )
    work()
    assert [
        (one.resource.name, one.span, one.mw)
        for one in ReliabilityContract.objects.filter(service="ffss").order_by("start")
    ] == [
        (PRIMARY, span("2029-11-15", "2029-12-11T06:00"), 100),
        (ALTERNATE, hours, 100),
        (PRIMARY, span("2029-12-11T10:00", "2030-03-16"), 100),
    ]
