from datetime import date
from decimal import Decimal
from uuid import uuid4

import pytest

from ffss import demo, reports
from ffss.demo import ALTERNATE, PRIMARY, RIVAL, THIRD
from ffss.models import Award, Offer
from ffss.operations import procurement, review
from portal.core.errors import Refused
from portal.deadlines.models import Obligation
from portal.mis.models import Posting
from portal.registry.models import Tenure
from portal.registry.operations import record_contract
from portal.submissions import drafts
from portal.submissions import operations as workflow
from portal.submissions.models import filing_kinds
from tests.support import client_of, posted, span, text_of, upload

STAGE = "open"


def errors_of(cast, rfp, **changes):
    typed = {
        "rfp": rfp.pk,
        "resource": cast.resource(PRIMARY).pk,
        "mw": 100,
        "price": 10,
        "fuel": 48_000,
        "emission_hours": 48,
        "restock_hours": 1,
    } | changes
    kind = filing_kinds()["ffss-offer"]
    draft = drafts.start(cast["qse"], kind, uuid4())
    draft.draft = {
        name: list(map(str, v if isinstance(v, list) else [v])) for name, v in typed.items()
    }
    return {
        name: " ".join(errors)
        for name, errors in drafts.build_form(cast["qse"], kind, draft).errors.items()
    }


def test_a_bad_offer_is_refused_beside_its_field_with_the_section(cast, rfp):
    def pks(*names):
        return [cast.resource(name).pk for name in names]

    other_tank = demo.qualify(cast, "qse", THIRD, "2029-08-01", fuel_source="Another tank")
    workflow.approve(cast["reviewer"], other_tank)
    assert errors_of(cast, rfp, alternates=pks(ALTERNATE)) == {}
    for changes, field, words in (
        (
            {"mw": "110.1", "fuel": 60_000},
            "mw",
            "tested at 110 MW, and no more can be offered (Section 8.1.1.2.1.6(5))",
        ),
        ({"mw": "29.9"}, "mw", "below the LSL of CAPROCK_ST1, 30 MW (Section 8.1.1.2.1.6(2))"),
        ({"fuel": 47_999}, "fuel", "needs 48,000 MMBtu (Section 3.14.5(3)(c))"),
        ({"black_start_fuel": 1}, "fuel", "on top of the Black Start fuel (Section 3.14.5(9))"),
        (
            {"alternates": pks(ALTERNATE, THIRD, "CAPROCK_GT1", "LLANO_CC")},
            "alternates",
            "three alternates at most (Section 3.14.5(7))",
        ),
        ({"alternates": pks(THIRD)}, "alternates", "(Section 3.14.5(6)(c))"),
        ({"alternates": pks("CAPROCK_GT1")}, "alternates", "no approved qualification"),
        ({"alternates": pks(PRIMARY)}, "alternates", "is the primary"),
        ({"alternates": pks(RIVAL)}, "alternates", "that you represent (Section 3.14.5(3))"),
        ({"resource": pks(RIVAL)}, "resource", "that you represent (Section 3.14.5(3))"),
        ({"price": "17.01"}, "price", "$17.00"),
        ({"emission_hours": 47}, "emission_hours", "48 hours"),
        ({"switchable": "on"}, "undertaking", "(Section 3.14.5(12))"),
    ):
        found = errors_of(cast, rfp, **changes)
        assert list(found) == [field] and words in found[field], found
    record_contract(
        cast["analyst"],
        resource=cast.resource(PRIMARY),
        service="black_start",
        mw=Decimal(9),
        span=span("2029-01-01", "2031-01-01"),
    )
    assert list(errors_of(cast, rfp)) == ["black_start_fuel"]


def test_a_test_is_checked_against_loaded_telemetry(cast, rfp):
    waiting = demo.qualify(cast, "qse", THIRD, "2029-08-01")
    rows = [
        f"08/01/2029 10:{minute}:00,{THIRD},{mw},ONTEST"
        for minute, mw in (("00", 100), ("30", 110))
    ]
    rows.append(f"08/02/2029 10:00:00,{THIRD},115,ON")
    upload(
        cast["analyst"],
        "ffss-net-output",
        "\n".join(
            [
                "SCED Time Stamp,Resource Name,Telemetered Net Output,Telemetered Resource Status",
                *rows,
            ]
        ),
    )
    with pytest.raises(Refused, match="Telemetry averages 105 MW"):
        workflow.approve(cast["reviewer"], waiting)
    with pytest.raises(Refused, match="not ONTEST"):
        demo.qualify(cast, "qse", THIRD, "2029-08-02")
    assert (
        demo.qualify(cast, "qse", THIRD, "2029-08-01", tested_mw=105).signed.checks[0][1] is False
    )


@pytest.mark.parametrize("edition", ["2023"])
def test_a_bad_qualification_is_refused(cast, time, rfp):
    for changes, words in (
        ({"path": "contracted_gas"}, "2023 Protocols"),
        ({"storage_capacity": 52_799}, "needs 52,800 MMBtu"),
        ({"shown_by": "deployment"}, "no successful deployment"),
        ({"tested_at_0": "2029-08-11"}, "not over yet"),
        ({"tested_at_0": "2028-08-15"}, "The test is yearly"),
        ({"lsl": 111}, "at least the LSL"),
    ):
        with pytest.raises(Refused, match=words):
            demo.qualify(cast, "qse", THIRD, "2029-08-01", **changes)
    time.jump_to("2029-08-16")
    with pytest.raises(Refused, match="closed on Aug 15, 2029"):
        demo.qualify(cast, "qse", THIRD, "2029-08-01")


def test_an_offer_is_sealed_until_it_binds(cast, time, rfp):
    form, staff = demo.offer(cast, "qse", PRIMARY, "13.79"), client_of(cast["analyst"])
    with pytest.raises(Refused, match="already offers"):
        demo.offer(cast, "qse", PRIMARY, "9")
    for page in (
        rfp.get_absolute_url(),
        "/queue/",
        "/filings/",
        "/audit/",
        "/calendar/",
        "/inbox/",
        "/",
    ):
        text = text_of(staff.get(page))
        assert "13.79" not in text and "Offer Submission" not in text, page
    assert (
        staff.get(f"/ffss/rfps/{rfp.pk}/offers/{Offer.objects.get().pk}/leave-out/").status_code
        == 404
    )
    with pytest.raises(Refused, match="sealed"):
        procurement.award(cast["analyst"], rfp)

    time.jump_to("2029-09-02")
    assert "13.79" in text_of(staff.get(rfp.get_absolute_url()))
    assert "13.79" not in text_of(client_of(cast["rival-qse"]).get(rfp.get_absolute_url()))
    with pytest.raises(Refused, match="This RFP is closed"):
        demo.offer(cast, "qse", ALTERNATE, "9")
    with pytest.raises(Refused, match="binds you"):
        workflow.withdraw(cast["qse"], form, reason="Second thoughts")
    with pytest.raises(Refused, match="awarded together"):
        workflow.approve(cast["analyst"], form)


def test_awards_clear_at_the_highest_accepted_price(cast, time, rfp):
    workflow.approve(cast["reviewer"], demo.qualify(cast, "rival-qse", RIVAL, "2029-08-01"))
    forms = [
        demo.offer(cast, *terms)
        for terms in (("qse", ALTERNATE, "5"), ("qse", PRIMARY, "8"), ("rival-qse", RIVAL, "10"))
    ]
    time.jump_to("2029-09-05")
    seen = procurement.fingerprint(list(Offer.objects.all())[:2])
    staff, cheapest = (
        client_of(cast["analyst"]),
        f"/ffss/rfps/{rfp.pk}/offers/{Offer.objects.first().pk}",
    )
    staff.post(f"{cheapest}/leave-out/", {"reason": "An error"})
    assert "Clearing price $8.00" in text_of(staff.post(f"{cheapest}/put-back/", follow=True))
    staff.post(f"{cheapest}/leave-out/", {"reason": "Its tank leaks."})
    with pytest.raises(Refused, match="stack changed"):
        procurement.award(cast["analyst"], rfp, expected=seen)
    procurement.award(cast["analyst"], rfp)
    with pytest.raises(Refused, match="has been awarded"):
        procurement.award(cast["analyst"], rfp)

    assert [(one.primary.name, one.price) for one in Award.objects.all()] == [
        (PRIMARY, 10),
        (RIVAL, 10),
    ]
    assert "Its tank leaks." in text_of(client_of(cast["qse"]).get(forms[0].get_absolute_url()))
    own = posted(Posting.objects.get(report_id=reports.AWARDS.id, company=cast.company("qse")))
    assert [(row["Primary"], row["ClearingPrice"], row["LSL"]) for row in own] == [
        (PRIMARY, "10.00", "30.0")
    ]
    assert [row["Price"] for row in posted(Posting.objects.get(report_id=reports.OFFERS.id))] == [
        "5.00",
        "8.00",
        "10.00",
    ]


def test_no_resource_wins_twice_for_one_season(cast, time, rfp):
    demo.offer(cast, "qse", PRIMARY, "5")
    Tenure.objects.filter(resource__name=PRIMARY).update(qse=cast.company("partner-qse"))
    demo.offer(cast, "partner-qse", PRIMARY, "6")
    time.jump_to("2029-09-05")
    with pytest.raises(Refused, match="would hold two awards at once"):
        procurement.award(cast["analyst"], rfp)


def test_an_open_rfp_leads_each_resource_to_its_next_form(cast, rfp):
    client = client_of(cast["qse"])
    page = text_of(client.get(rfp.get_absolute_url()))
    assert f"{PRIMARY} Approved Offer it 110 MW" in page
    assert f"{THIRD} Not qualified Qualify it" in page and RIVAL not in page

    def opened(viewer, resource):
        return client_of(viewer).get(f"/filings/new/ffss-qualification/?resource={resource}")

    own = cast.resource(PRIMARY).pk
    assert opened(cast["qse"], own).context["form"].initial["heat_rate"] == 10
    for viewer, named in ((cast["rival-qse"], own), (cast["qse"], "x"), (cast["qse"], "9" * 30)):
        assert b'fuel oil tank"' not in opened(viewer, named).content


def test_the_rfp_is_a_duty_and_later_seasons_need_a_yearly_test(cast, time, rfp):
    time.jump_to("2030-07-01")
    review.daily(date(2030, 7, 1))
    assert Obligation.objects.get(key="ffss:rfp:2030").state == "open"
    longer = procurement.issue(
        cast["analyst"],
        edition="current",
        first_day=date(2030, 11, 15),
        seasons=2,
        budget=Decimal(6_000_000),
        offer_cap=Decimal(17),
    )
    assert (Obligation.objects.get(key="ffss:rfp:2030").state, longer.hours) == ("met", 2903 + 2927)
    workflow.approve(cast["reviewer"], demo.qualify(cast, "qse", PRIMARY, "2030-06-01"))
    demo.offer(cast, "qse", PRIMARY, "10")
    time.jump_to("2030-09-05")
    procurement.award(cast["analyst"], longer)
    time.jump_to("2031-08-01")
    demo.qualify(cast, "qse", PRIMARY, "2031-07-01", period=f"{longer.pk}:2031")
    assert Obligation.objects.get(key__startswith="ffss:test:2031").state == "met"
