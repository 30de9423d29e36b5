"""The demo's ERS market, taken further through the real operations."""

from datetime import date
from decimal import Decimal as D

import pytest
from django.core.files.base import ContentFile

from ers import filings, reports
from ers.demo import identify, offer, rows
from ers.demo.fleet import FLEET, feed
from ers.layouts import AFFIRMATIONS
from ers.models import Agreement, ContractPeriod, Enrollment, Offer, Suspension, Term
from ers.operations import (
    awards,
    deployments,
    offers,
    periods,
    resources,
    results,
    rfps,
    suspensions,
    trials,
)
from ers.operations.settlement import SETTLER
from ers.queries import meters, records
from ers.queries.ledger import Ledger
from ers.queries.portfolio import Portfolio
from ers.rules.terms import CAP
from portal.core.errors import MissingInputs, Refused
from portal.core.time import at
from portal.deadlines.models import Message, Obligation
from portal.demo.story import settle
from portal.mis.models import Posting
from portal.settlement.models import Line, Run, RunType
from portal.submissions import operations as workflow
from portal.submissions.queries import submissions
from portal.system import audit
from portal.system.operations import set_parameter
from tests.support import client_of, posted, span, text_of, upload, work

DEMO_PROGRAMS = ["ers"]
MILL, STORES, COLD, DIESEL, SMELTER, REFINERY = FLEET
SPRING, SUMMER, FALL = date(2029, 2, 1), date(2029, 6, 1), date(2029, 10, 1)
SITES = "Resource,Type,Owner,Site Name,ESI ID,TDSP\n"
WIRES = "Hill Country Wires (fictional)"


def resource(member, first_day):
    return Enrollment.objects.get(name=member.name, term__first_day=first_day)


def latest(report, company=None):
    return posted(Posting.objects.filter(report_id=report.id, company=company).first())


def problems(sent):
    return [(p["column"], p["remedy"]) for p in sent.originals.get().problems]


def hours(first, last):
    return {"first_hour_0": first, "first_hour_1": 1, "last_hour_0": last, "last_hour_1": 24}


def award_the_fall(demo, time):
    time.jump_to("2029-08-20T10:00")
    awards.award(demo["analyst"], Term.objects.get(first_day=FALL))


def deploy(demo, time, start, end, **options):
    time.jump_to(end)
    if not records.events().filter(period__term__first_day=SUMMER).exists():
        deployments.set_level(demo["analyst"], level=2, when=at(start))
    event = deployments.deploy(demo["analyst"], when=at(start), **options)
    deployments.release(demo["analyst"], event, when=at(end))
    return event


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


def test_a_reassignment_waits_for_consent(demo):
    mill = resource(MILL, SUMMER)
    before = mill.baseline
    resources.assign_baseline(demo["analyst"], mill, baseline="alternate")
    assert before != "alternate" and resource(MILL, SUMMER).baseline == before
    resources.answer_reassignment(demo["qse"], mill, consent=True)
    assert resource(MILL, SUMMER).baseline == "alternate"


def test_notices_and_verified_outages_excuse_hours(demo):
    mill = resource(MILL, SUMMER)

    def standing():
        found = Portfolio(mill.term, mill.qse).availability(strict=False)
        return next(one for one in found.values() if one.name == MILL.name)

    before, about = standing(), {"enrollment": mill, "cause": "A fault."}
    workflow.file(demo["qse"], filings.Unavailability(), about | hours("2029-08-20", "2029-08-25"))
    letter = [ContentFile(b"Verified.", "letter.txt")]
    typed = about | hours("2029-08-01", "2029-08-01")
    workflow.approve(
        demo["reviewer"], workflow.file(demo["qse"], filings.OutageEvidence(), typed, letter)
    )
    after = standing()
    assert (before.allowance_used, after.allowance_used, after.allowance) == (24, 58, 58)
    assert sum(before.hours.values()) - sum(after.hours.values()) == 24


def test_a_self_test_schedule_cannot_grow_or_change_late(demo, time):
    diesel = resource(DIESEL, SUMMER)
    filed = list(diesel.trials.values("start", "end", "mw"))
    moved = {"start": at("2029-09-04T10:00"), "end": at("2029-09-04T11:00"), "mw": D(8)}
    with pytest.raises(Refused, match="cannot grow past 1"):
        trials.set_schedule(demo["qse"], diesel, [*filed, moved])
    time.jump_to("2029-07-03T00:00")
    with pytest.raises(Refused, match="was Jul 2, 2029"):
        trials.set_schedule(demo["qse"], diesel, [moved])
    time.jump_to("2029-07-02T23:00")
    trials.set_schedule(demo["qse"], diesel, [moved])
    assert diesel.trials.get().start == moved["start"]


def test_a_good_deployment_earns_a_year_and_two_failed_tests_a_proposal(demo):
    mill, analyst = resource(MILL, SUMMER), demo["analyst"]
    with pytest.raises(Refused, match="before Feb 13, 2030"):
        trials.record_test(analyst, mill, start=at("2029-08-07T14:00"), end=at("2029-08-07T15:00"))
    Enrollment.objects.update(last_success=None)
    for day in ("2029-08-07", "2029-08-08"):
        assert not Suspension.objects.filter(enrollment=mill).exists()
        trials.record_test(analyst, mill, start=at(f"{day}T14:00"), end=at(f"{day}T15:00"))
        work()
    assert Suspension.objects.get(enrollment=mill).ground == suspensions.TESTS


def test_group_two_waits_for_its_own_call(demo, time):
    event = deploy(demo, time, "2029-08-10T14:00", "2029-08-10T16:00", by_group=True)
    serving = records.all_participations(period=event.period)
    assert {(one.group, event.call(one) is not None) for one in serving} == {(1, True), (2, False)}
    told = Message.objects.filter(subject__startswith="ERS Group 1 is deployed")
    assert {one.company for one in told} == {p.enrollment.qse for p in serving if p.group == 1}


def test_depletion_carry_over_renewal_and_revocation(demo, time):
    deploy(demo, time, "2029-08-10T09:50", "2029-08-10T19:00")
    first, second = ContractPeriod.objects.filter(term__first_day=SUMMER)
    assert (first.last_day, second.first_day) == (date(2029, 8, 10), date(2029, 8, 11))
    carried = second.participations.get()
    assert (carried.enrollment.name, carried.carried.seconds) == (DIESEL.name, 6 * 3600)
    periods.renew(demo["analyst"], second, time_periods=["BH2", "BH3"])
    assert second.participations.get(enrollment__name=MILL.name).mw == {"BH2": 60, "BH3": 60}
    time.move_to("2029-08-13T13:00")
    periods.revoke(demo["qse"], resource(DIESEL, SUMMER))
    deploy(demo, time, "2029-08-13T13:50", "2029-08-13T16:00")
    third = ContractPeriod.objects.get(number=3)
    assert (third.first_day, periods.renewable(third)) == (date(2029, 8, 14), [])
    assert not third.participations.filter(enrollment__name=DIESEL.name).exists()


def test_a_suspension_follows_the_sites_until_a_test_is_passed(demo, time):
    proposal = Suspension.objects.get(status="proposed")
    assert (str(proposal), proposal.terms) == (COLD.name, 1)
    suspensions.decide(demo["reviewer"], proposal, count=1, reason="No excuse.", recoup=True)
    assert (proposal.first_day, proposal.last_day) == (SUMMER, date(2029, 9, 30))
    upload(demo["qse"], "ers-sites", f"{SITES}NEW,Load,Owner,Site,{COLD.meters[0]},{WIRES}")
    renamed = Enrollment.objects.get(name="NEW")
    with pytest.raises(Refused, match="until it passes"):
        offers.put_offer(demo["qse"], renamed, time_period="BH1", mw=D(5), price=D(5))
    suspensions.request_reinstatement(demo["qse"], proposal)
    test = span("2029-08-10T08:00", "2029-08-10T09:00")
    trials.record_test(demo["analyst"], proposal.enrollment, start=test.start, end=test.end)
    feed(demo, span("2029-08-10", "2029-08-11"))
    work()
    assert records.bar_to_offering(renamed) == ""
    run = settle(demo, "ers", "2029-02-01-1", RunType.RESETTLEMENT, "Recouped.")
    taken_back = Line.objects.filter(statement__run=run, resource=COLD.name)
    assert {(line.amount, line.billed > 0) for line in taken_back} == {(0, True)}


def test_a_dual_commitment_fails_and_another_baseline_must_pass(demo):
    cold, stores, reviewer = resource(COLD, SPRING), resource(STORES, SPRING), demo["reviewer"]
    other = "matching" if cold.baseline == "middle" else "middle"
    with pytest.raises(Refused, match="which fails"):
        suspensions.judge_on(reviewer, cold, baseline=other, reason="It fits better.")
    suspensions.find_dual_commitment(reviewer, stores, found=True, reason="Also in a TDSP program.")
    work()
    proposed = dict(Suspension.objects.filter(enrollment=stores).values_list("ground", "terms"))
    assert proposed == {"Dual commitment": 1, "Availability": 1, "Event performance": 3}


def test_settlement_balances_and_nets_self_provision_to_zero(demo):
    run = settle(demo, "ers", "2029-02-01-2", RunType.FINAL)
    lines = list(Line.objects.filter(statement__run=run).select_related("statement"))
    assert sum(line.amount for line in lines) == 0
    own = [line for line in lines if line.statement.qse == demo.company("partner-qse")]
    for name in ("BH1", "BH2", "BH3", "NBH"):
        credit, charge = (line.amount for line in own if line.detail == name)
        assert credit < 0 and abs(credit + charge) <= D("0.01")


def test_missing_meter_data_stops_reports_and_runs(demo, time):
    time.jump_to("2029-10-02T09:00")
    missing = results.report(demo["analyst"], Term.objects.get(first_day=SUMMER))
    assert len(missing) == 3 and "lacks meter data" in missing[0]
    gap = latest(reports.METER_ERRORS, demo.company("rival-qse"))[0]
    assert (gap["From"][:10], gap["MissingIntervals"]) == ("2029-08-10", str(52 * 96))
    with pytest.raises(MissingInputs, match="lacks meter data"):
        list(SETTLER.charges(Run(period_key="2029-06-01-1"), lambda *progress: None))


def test_dispute_windows_and_the_ten_percent_test(demo):
    assert SETTLER.last_day_to_dispute(Run.objects.get(program="ers")) == date(2029, 5, 14)
    run = settle(demo, "ers", "2029-02-01-1", RunType.TRUE_UP)
    line = Line.objects.filter(statement__run=run, statement__qse=demo.company("qse")).last()
    load = line.working.leaves()["Load"]
    typed = {"statement": line.statement, "line": line, "charge_code": "LAERSAMT", "type": "data"}
    typed |= {"first_day": run.last_day, "last_day": run.last_day, "hours": "All", "amount": 9}
    typed |= {"reasons": "Our Load was less.", "contact_name": "Desk", "contact_details": "x"}
    with pytest.raises(Refused, match="only from 10%"):
        workflow.file(demo["qse"], filings.ErsDispute(), typed | {"load_mwh": load * D("0.91")})
    filed = workflow.file(demo["qse"], filings.ErsDispute(), typed | {"load_mwh": load * D("0.9")})
    duty = Obligation.objects.get(key=f"ers:dispute:{filed.dispute.pk}")
    assert duty.due_at == at("2029-09-25T00:00")


def test_the_yearly_review_is_due_by_april_15(demo, time):
    time.jump_to("2030-02-01T09:00")
    results.expect_reviews_and_rfps(date(2030, 2, 1))
    results.post_yearly_review(demo["analyst"], 2029, findings="It worked.")
    duty = Obligation.objects.get(key="ers:review:2029")
    assert (duty.due_at, duty.state) == (at("2030-04-16"), "met")
    assert "9.33" in [row["Value"] for row in latest(reports.YEARLY_REVIEW)]
