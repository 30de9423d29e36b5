"""From the RFP to the award, through the real operations."""

from datetime import date
from decimal import Decimal as D
from uuid import uuid4

import pytest
from django.urls import reverse

from ers import filings, reports
from ers.demo import identify, offer, rows
from ers.layouts import AFFIRMATIONS
from ers.models import (
    Agreement,
    Enrollment,
    Offer,
    Term,
)
from ers.operations import (
    awards,
    offers,
    rfps,
)
from ers.queries import meters, records
from ers.queries.ledger import Ledger
from ers.rules.terms import CAP
from portal.core.errors import Refused
from portal.core.time import at
from portal.deadlines.models import Message, Obligation
from portal.mis.models import Posting
from portal.submissions import operations as workflow
from portal.submissions.queries import submissions
from portal.system import audit
from portal.system.operations import set_parameter
from tests.ers.support import (
    FALL,
    MILL,
    REFINERY,
    SITES,
    SMELTER,
    SPRING,
    STORES,
    WIRES,
    award_the_fall,
    latest,
    problems,
    resource,
)
from tests.support import client_of, posted, text_of, upload

DEMO_PROGRAMS = ["ers"]


def test_the_history_has_posted_its_documents_and_left_nothing_overdue(demo):
    not_yet = (reports.SUBMISSION_ERRORS, reports.METER_ERRORS, reports.YEARLY_REVIEW)
    filled = set(Posting.objects.filter(rows__gt=0).values_list("report_id", flat=True))
    assert tuple(one for one in reports.ALL if one.id not in filled) == not_yet
    assert not Obligation.objects.filter(program="ers", state__in=["missed", "met_late"]).exists()
    listed = {row["ESI ID"] for row in latest(reports.TDSP_LIST, demo.company("tdsp"))}
    assert listed & set(STORES.meters) == set(STORES.meters[::2])


def test_a_workbook_finds_sites_that_are_taken_without_naming_the_other_company(demo):
    upload(
        demo["analyst"],
        "ers-commitments",
        "ESI ID,Service,First Day,Last Day\n77,LM,2029-09-01,2029-10-01",
    )
    lines = [("A", "11"), ("A", REFINERY.meters[0]), ("B", "77")]
    body = "".join(f"{name},Load,Owner,Site,{esi},{WIRES}\n" for name, esi in lines)
    sent = upload(demo["qse"], "ers-sites", SITES + body)
    taken, committed = (remedy for _, remedy in problems(sent))
    assert "another ERS Resource" in taken and "another program" in committed
    assert "Tidewater" not in taken and "REDFISH" not in taken
    assert len(latest(reports.SUBMISSION_ERRORS, demo.company("qse"))) == 2
    assert not Enrollment.objects.filter(name="A").exists()


def test_the_prefilled_form_uploads_as_it_is(demo):
    form = latest(reports.PREFILLED, demo.company("partner-qse"))
    text = "\n".join(",".join(row) for row in (form[0], *(row.values() for row in form)))
    upload(demo["partner-qse"], "ers-sites", text)
    assert resource(SMELTER, FALL).meters == SMELTER.meters


def test_meter_data_stays_with_its_sender_and_its_gaps_are_reported(demo):
    upload(demo["qse"], "ers-sites", f"{SITES}A,Load,Owner,Site,11,{WIRES}")
    readings = (
        "ESI ID,Start,kWh\n11,2029-08-01 10:00,5\n11,2029-08-01 10:15,\n11,2029-08-01 10:45,5"
    )
    upload(demo["qse"], "ers-meter", readings)
    errors = Posting.objects.filter(report_id=reports.METER_ERRORS.id, period__startswith="Oct")
    (gap,) = posted(errors.filter(company=demo.company("qse")).first())
    assert (gap["From"], gap["MissingIntervals"]) == ("2029-08-01T10:15:00-05:00", "2")
    rival = meters.readings(demo.company("rival-qse")).select("site").unique().collect()
    assert rival["site"].to_list() == REFINERY.meters


@pytest.mark.parametrize(
    ("mw", "affirmed", "when", "reason"),
    [
        ("0.099", "Y", "2029-08-10T10:00", "at least 0.1 MW"),
        ("5", "N", "2029-08-10T10:00", "needs this affirmation"),
        ("5", "Y", "2029-08-17T17:00", "closed on Aug 17, 2029 17:00"),
    ],
)
def test_a_bad_offer_is_refused_with_its_reason(demo, time, mw, affirmed, when, reason):
    time.jump_to(when)
    header = ",".join(["Resource,Time Period,MW,Price", *(c for c, _ in AFFIRMATIONS.values())])
    line = ",".join([f"{REFINERY.name},BH1,{mw},4", *[affirmed] * len(AFFIRMATIONS)])
    ((_, remedy),) = problems(upload(demo["rival-qse"], "ers-offers", f"{header}\n{line}"))
    assert reason in remedy
    one = resource(REFINERY, FALL)
    grid = rows("offers", [{"resource": one, "time_period": "BH1", "mw": mw, "price": 4}])
    ticks = dict.fromkeys(AFFIRMATIONS, affirmed == "Y")
    with pytest.raises(Refused, match=reason if affirmed == "Y" else "Tick this box"):
        workflow.file(demo["rival-qse"], filings.Offers(), {"term": one.term, **grid, **ticks})


def test_offers_are_sealed_from_staff_until_the_close(demo, time):
    def seen():
        analyst, fall = demo["analyst"], "Oct 2029"
        return (
            records.offers(analyst).filter(enrollment__term__first_day=FALL).count(),
            submissions(analyst).filter(kind_key="ers-offer", subject__contains=fall).count(),
            audit.events(analyst).filter(name="ers.offered", summary__contains=fall).count(),
        )

    assert seen() == (0, 0, 0)
    with pytest.raises(Refused, match="sealed"):
        awards.award(demo["analyst"], Term.objects.get(first_day=FALL))
    time.jump_to("2029-08-17T17:00")
    assert seen() == (4, 1, 4)


def test_the_cap_refuses_an_award_until_an_offer_is_limited(demo, time):
    book = Ledger.of(2029)
    cap = book.committed + book.self_provision + 3_000_000
    set_parameter(demo["admin"], CAP, effective=SPRING, value=cap, citation="Test")
    with pytest.raises(Refused, match="pass the ERS Cap"):
        award_the_fall(demo, time)
    nights = Offer.objects.get(enrollment=resource(REFINERY, FALL), time_period__name="NBH")
    offers.limit(demo["analyst"], nights, mw=D(50), reason="Its history supports less.")
    award_the_fall(demo, time)
    assert [row["MW"] for row in latest(reports.PROCUREMENT)] == ["190.000"] * 3 + ["50.000"]


def test_self_provision_shrinks_to_the_proxy_limit_for_two_business_days(demo, time):
    identify(demo, SMELTER)
    offer(demo, SMELTER)
    award_the_fall(demo, time)
    first, second, *_ = resource(SMELTER, FALL).offers.all()
    assert first.proxy_limit == round(D("0.35") * 190 / D("0.65"), 6)
    with pytest.raises(Refused, match=r"at least 102\.308"):
        offers.reduce(demo["partner-qse"], first, mw=D("102.307"))
    time.jump_to("2029-08-22T23:59")
    offers.reduce(demo["partner-qse"], first, mw=D("102.308"))
    assert latest(reports.AWARDS, demo.company("partner-qse"))[0]["AwardedMW"] == "102.308"
    time.jump_to("2029-08-23T00:00")
    with pytest.raises(Refused, match="last day to reduce"):
        offers.reduce(demo["partner-qse"], second, mw=D(200))


def test_an_rfp_takes_any_time_periods_that_do_not_overlap(demo):
    days = {"first_day": date(2030, 2, 1), "last_day": date(2030, 5, 31)}
    term = rfps.draft(
        demo["analyst"], closes_at=at("2030-01-10"), award_by=date(2030, 1, 20), **days
    )
    client, url = client_of(demo["analyst"]), f"{term.get_absolute_url()}time-periods/new/"
    clash = client.post(url, {"name": "X", "days": "all", "endings": "6-9"})
    assert "BH1 and X would share an hour" in text_of(clash)
    client.post(url, {"name": "WE", "days": "other", "endings": "6-9, 17"})
    assert list(records.hours_of(term).values()).count("WE") == 5 * 35
    assert client_of(demo["qse"]).get(term.get_absolute_url()).status_code == 404


def test_an_agreement_does_not_end_inside_an_awarded_period(demo):
    agreement = Agreement.objects.get(qse=demo.company("qse"))
    awards.terminate(demo["qse"], agreement, reason="We are leaving.")
    assert agreement.last_day == date(2029, 9, 30)


def duty(key):
    return Obligation.objects.get(key=f"ers:{key}")


def test_the_summary_and_the_tdsp_lists_are_duties_that_the_award_meets(demo, time):
    fall = Term.objects.get(first_day=FALL)
    keys = [f"{what}:{fall.pk}:1" for what in ("tdsps", "summary")]
    assert [(duty(key).due_at, duty(key).state) for key in keys] == [
        (at("2029-09-30"), "open"),
        (at("2029-10-01"), "open"),
    ]
    award_the_fall(demo, time)
    assert {duty(key).state for key in keys} == {"met"}
    later = duty(f"summary:{Term.objects.get(first_day=SPRING).pk}:2")
    assert (later.due_at, later.state) == (at("2029-02-17"), "met")


def test_an_award_calls_for_an_agreement_that_covers_it(demo, time):
    rival = demo["rival-qse"]
    awards.terminate(rival, Agreement.objects.get(qse=rival.company), reason="A new signer.")
    award_the_fall(demo, time)
    key = f"agreement:{Term.objects.get(first_day=FALL).pk}:{rival.company.pk}"
    with pytest.raises(Refused, match="award from Oct 1, 2029"):
        workflow.file(rival, filings.AttachmentG(), {"first_day": "2029-10-02"})
    signed = workflow.file(rival, filings.AttachmentG(), {"first_day": "2029-10-01"})
    assert duty(key).state == "met"
    workflow.withdraw(rival, signed, reason="The wrong person signed.")
    assert duty(key).state == "open"


def test_a_workbook_self_provides_at_no_price(demo):
    identify(demo, SMELTER)
    columns = ["Resource,Time Period,MW,Price,Proxy LRS", *(c for c, _ in AFFIRMATIONS.values())]

    def send(price):
        cells = [f"{SMELTER.name},bh1,50,{price},0.35", *"Y" * len(AFFIRMATIONS)]
        return upload(demo["partner-qse"], "ers-offers", f"{','.join(columns)}\n{','.join(cells)}")

    assert "has a price of 0" in problems(send(5))[0][1]
    send(0)
    made = resource(SMELTER, FALL).offers.get()
    assert (made.mw, made.price, made.proxy_share) == (50, None, D("0.35"))


def test_a_site_found_in_another_program_wins_no_award(demo, time):
    listed = f"{REFINERY.meters[0]},LM,2029-12-01,2030-02-28"
    upload(demo["analyst"], "ers-commitments", f"ESI ID,Service,First Day,Last Day\n{listed}")
    assert Message.objects.filter(company=demo.company("rival-qse"), subject__contains="dually")
    award_the_fall(demo, time)
    assert {one.awarded_mw for one in resource(REFINERY, FALL).offers.all()} == {0}


def test_the_form_cannot_drop_the_sites_of_a_large_aggregation(demo):
    body = "".join(f"{MILL.name},Load,Owner,Site {n},{n},{WIRES}\n" for n in range(101))
    upload(demo["qse"], "ers-sites", SITES + body)
    with pytest.raises(Refused, match="101 sites"):
        identify(demo, MILL)
    client, large = client_of(demo["qse"]), resource(MILL, FALL)
    (site,) = client.get(f"{large.get_absolute_url()}sites/?q=Site 100").context["table"].data
    client.post(f"/ers/resources/sites/{site.pk}/remove/")
    assert large.sites.count() == 100


@pytest.mark.parametrize(
    ("mw", "words"), [("400", "ERCOT may limit the award"), ("0.05", "at least 0.1 MW")]
)
def test_the_offer_form_answers_too_much_and_too_little(demo, mw, words):
    one = resource(REFINERY, FALL)
    grid = rows("offers", [{"resource": one.pk, "time_period": "BH2", "mw": mw, "price": 4}])
    typed = {"term": one.term_id, **grid, **dict.fromkeys(AFFIRMATIONS, "on")}
    client, url = client_of(demo["rival-qse"]), reverse("submissions:new", args=["ers-offer"])
    assert "5.90" in client.get(url, {"enrollment": one.pk}).content.decode()
    assert words in text_of(
        client.post(url, typed | {"action": "continue", "token": uuid4()}, follow=True)
    )


def test_a_commitment_whose_id_could_match_no_site_is_refused(demo):
    listed = "ESI ID,Service,First Day,Last Day\n1099 0001,LM,2029-12-01,2030-02-28"
    ((column, remedy),) = problems(upload(demo["analyst"], "ers-commitments", listed))
    assert column == "ESI ID" and "letters and digits" in remedy
