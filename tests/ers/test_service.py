"""From the award to the settlement, through the real operations."""

from datetime import date
from decimal import Decimal as D

import pytest
from django.core.files.base import ContentFile

from ers import filings, reports
from ers.demo.fleet import NEWCOMER, feed
from ers.models import (
    Absence,
    ContractPeriod,
    Enrollment,
    Suspension,
    Term,
)
from ers.operations import (
    offers,
    periods,
    resources,
    results,
    suspensions,
    trials,
)
from ers.operations.settlement import SETTLER
from ers.queries import records
from ers.queries.portfolio import Portfolio
from portal.core.errors import MissingInputs, Refused
from portal.core.time import at
from portal.deadlines.models import Message, Obligation
from portal.demo.story import settle
from portal.settlement.models import Line, Run, RunType
from portal.submissions import operations as workflow
from tests.ers.support import (
    COLD,
    DIESEL,
    MILL,
    REFINERY,
    SITES,
    SPRING,
    STORES,
    SUMMER,
    WIRES,
    deploy,
    hours,
    latest,
    resource,
)
from tests.support import client_of, span, upload, work

DEMO_PROGRAMS = ["ers"]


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


def test_a_notice_can_be_cancelled_for_the_hours_still_to_come(demo, time):
    mill = resource(MILL, SUMMER)
    typed = {"enrollment": mill, "cause": "Work.", **hours("2029-08-20", "2029-08-21")}
    workflow.file(demo["qse"], filings.Unavailability(), typed)
    past, notice = mill.absences.order_by("start")
    url = f"/ers/resources/notices/{notice.pk}/cancel/"
    assert client_of(demo["rival-qse"]).post(url).status_code == 404
    time.jump_to("2029-08-20T09:30")
    client_of(demo["qse"]).post(url)
    assert Absence.objects.get(pk=notice.pk).span == span("2029-08-20", "2029-08-20T10:00")
    with pytest.raises(Refused, match="still to come"):
        trials.cancel_notice(demo["qse"], past)


def test_a_passed_test_uses_no_hours_and_changes_the_designation(demo, time):
    def testable():
        posting = latest(reports.TEST_PORTFOLIO, demo.company("qse"))
        return {row["Resource"] for row in posting if not row["NoTestBefore"]}

    pumps, test = resource(NEWCOMER, SUMMER), span("2029-08-10T08:05", "2029-08-10T17:00")
    assert testable() == {NEWCOMER.name} and pumps.baseline == "alternate"
    trials.record_test(demo["analyst"], pumps, start=test.start, end=test.end)
    time.jump_to("2029-08-11T09:00")
    feed(demo, span("2029-08-10", "2029-08-11"))
    work()
    assert pumps.trials.get().passed and testable() == set()
    assert pumps.participations.get().depleted_at is None


def test_a_recovering_resource_is_not_tested(demo, time):
    deploy(demo, time, "2029-08-10T09:00", "2029-08-10T10:00")
    time.jump_to("2029-08-10T19:30")
    test = {"start": at("2029-08-10T19:30"), "end": at("2029-08-10T20:30")}
    with pytest.raises(Refused, match="recovering until Aug 10, 2029 20:00"):
        trials.record_test(demo["analyst"], resource(NEWCOMER, SUMMER), **test)


def test_a_deployment_stays_within_its_contract_period(demo, time):
    with pytest.raises(Refused, match="ended at Oct 1, 2029 00:00"):
        deploy(demo, time, "2029-09-30T22:00", "2029-10-01T02:00")


def test_late_meter_data_is_a_duty_and_its_upload_posts_the_reports(demo, time):
    summer, rival = Term.objects.get(first_day=SUMMER), demo.company("rival-qse")
    time.jump_to("2029-10-10T12:00")
    results.report(None, summer)
    owed = Obligation.objects.filter(key=f"ers:meters:{summer.pk}:{rival.pk}")
    assert (owed.get().due_at, owed.get().state) == (at("2029-11-10"), "open")
    feed(demo, span("2029-08-10", "2029-10-01"))
    upload(
        demo["rival-qse"], "ers-meter", f"ESI ID,Start,kWh\n{REFINERY.meters[0]},2029-10-01 00:00,5"
    )
    assert owed.get().state == "met"
    assert results.report(demo["analyst"], summer) == [] and summer.reported_on
    told = Message.objects.filter(
        company=rival, subject=f"Your ERS reports for {summer} are posted"
    )
    assert told.count() == 1
