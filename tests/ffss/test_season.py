from datetime import date
from decimal import Decimal

import pytest
from django.core.files.base import ContentFile

from ffss import demo, reports
from ffss.demo import ALTERNATE, PRIMARY, RIVAL
from ffss.models import Award, Contract, Flag, PlanDay, Qualification, Rfp
from ffss.operations import certification, deployments, notices, plans, procurement, review
from ffss.queries import records
from ffss.queries.ledger import Ledger
from portal.core.errors import Refused
from portal.core.time import HOUR, Span, at
from portal.deadlines.models import Obligation
from portal.demo.market import feed_load
from portal.demo.story import settle
from portal.disputes.models import Resolution
from portal.disputes.operations.review import resolve
from portal.mis.models import Posting
from portal.settlement.models import Line, Run, RunType
from portal.settlement.operations import approve_run
from portal.submissions import operations as workflow
from portal.submissions.models import filing_kinds
from tests.support import client_of, posted, span, text_of, work
from tests.verify.support import members, verify

STAGE = "planned"
FULL = {
    "average_hsl": Decimal(100),
    "average_instructed": Decimal(100),
    "average_generation": Decimal(100),
}


def deploy(cast, award, start, hours=0, **outcome):
    one = deployments.instruct(
        cast["analyst"], award, start=at(start), reason="pressure", evidence="Seen"
    )
    if hours:
        deployments.recall(cast["analyst"], one, end=at(start) + hours * HOUR)
    if outcome:
        deployments.record_outcome(cast["analyst"], one, **outcome)
    return one


def paid_in(award, hour):
    season = Ledger(records.all_awards().get(pk=award.pk)).season
    return -season.payment(season.places(Span.of_hour(at(hour)))[0]).value


def out(cast, award, start, end, by="qse", **more):
    return notices.report_unavailable(
        cast[by], award, resource=award.primary, start=at(start), end=at(end), text="Out", **more
    )


def watch(cast, start, end):
    deployments.issue_watch(cast["analyst"], start=at(start), end=at(end), note="Cold.")


def file(cast, part, key, typed, attached=False):
    files = [ContentFile(b"Fictional.", "proof.txt")] * attached
    return workflow.file(cast[part], filing_kinds()[f"ffss-{key}"], typed, files)


@pytest.fixture
def november(cast, award):
    feed_load(cast, span("2029-11-15", "2029-12-01"))
    return settle(cast, "ffss", "2029-11", RunType.INITIAL)


def totals(run, code, field="amount"):
    return sum(
        Line.objects.filter(statement__run=run, charge_code=code).values_list(field, flat=True)
    )


def test_a_claw_back_resettles_the_days_that_it_reaches(cast, award, november, capsys, tmp_path):
    assert (totals(november, "FFSSAMT"), totals(november, "LAFFSSAMT")) == (-384_000, 384_000)
    deploy(cast, award, "2029-12-08T06:00", 12, outcome="failed", cause="other")
    work()
    correction = Run.objects.get(type=RunType.RESETTLEMENT)
    approve_run(cast["analyst"], correction)
    assert (totals(correction, "FFSSAMT", "billed"), totals(correction, "LAFFSSAMT", "billed")) == (
        168_000,
        -168_000,
    )
    review.review(award.pk)
    assert Run.objects.count() == 2
    status, printed = verify(capsys, tmp_path, members(correction.statements.get(qse=award.qse)))
    assert status == 0 and "768 agree, 0 differ, 0 not recomputed" in printed, printed


def test_a_run_lists_what_is_missing(cast, award):
    PlanDay.objects.filter(day="2029-11-15").delete()
    deploy(cast, award, "2029-11-20", 2)
    with pytest.raises(
        RuntimeError, match=r"no QSE Load.*no Availability Plan for Nov 15.*no recorded outcome"
    ):
        settle(cast, "ffss", "2029-11", RunType.INITIAL)


def test_granted_fuel_is_spread_to_the_cent_and_paid_once(cast, time, award, november):
    one = deploy(cast, award, "2029-11-30T22:30", 2, outcome="ran", **FULL)
    typed = {
        "deployment": one,
        "unit": "MMBtu",
        "consumed": 2000,
        "heat_content": 1,
        "equation": "10 × MW",
        "purchased": 2000,
        "paid": 150,
        "day_ahead": 30,
        "real_time": 20,
        "officer": "on",
        "contact_name": "A",
        "contact_details": "B",
    }
    assert records.last_day_to_claim(one) == date(2030, 3, 10)
    dispute = file(cast, "qse", "fuel-claim", typed, True).dispute
    with pytest.raises(Refused, match="already claims"):
        file(cast, "qse", "fuel-claim", typed, True)
    resolve(
        cast["reviewer"], dispute, Resolution.GRANTED, explanation="Shown.", amount=dispute.amount
    )
    work()
    hours = ("2029-11-30T22:00", "2029-11-30T23:00", "2029-12-01T00:00", "2029-12-01T01:00")
    assert [paid_in(award, hour) - 1000 for hour in hours] == [
        *map(Decimal, ("33.34", "33.33", "33.33", 0))
    ]
    correction = Run.objects.get(state="draft")
    assert totals(correction, "FFSSAMT", "billed") == Decimal("-66.67")
    assert totals(correction, "CLAIMAMT") == 0

    other = deploy(cast, award, "2029-11-20", 2, outcome="ran", **FULL)
    time.jump_to("2030-03-11")
    assert file(cast, "qse", "fuel-claim", typed | {"deployment": other}, True).status == "rejected"


def test_a_report_to_the_control_room_overrides_the_plan(cast, time, award):
    watch(cast, "2029-12-10", "2029-12-14")
    report = out(cast, award, "2029-12-10T09:00", "2029-12-12")
    out(cast, award, "2029-12-13", "2029-12-14", "analyst", transmission=True)
    assert Obligation.objects.get(key=plans.update_duty(report)).due_at == at("2029-12-10T10:00")
    notices.end_unavailability(cast["qse"], report, end=at("2029-12-10T17:00"))
    assert Ledger(award).season.clawbacks == []
    time.jump_to("2029-12-14")
    assert [one.days for one in Ledger(award).season.clawbacks] == [15]


def test_the_market_learns_only_the_mw_of_a_deployment(cast, award):
    asked = deployments.request(
        cast["qse"], award, start=at("2029-12-10T09:30"), reason="curtailment", evidence="Secret"
    )
    deployments.approve(
        cast["analyst"], asked, start=asked.start, ruc=span("2029-12-10T06:00", "2029-12-10T11:00")
    )
    with pytest.raises(Refused, match="Someone acted first"):
        deployments.deny(cast["second-analyst"], asked, reason="No")
    with pytest.raises(Refused, match="already deployed"):
        deploy(cast, award, "2029-12-10T12:00")
    deployments.recall(cast["analyst"], asked, end=at("2029-12-10T15:00"))
    assert asked.cancelled_ruc_hours == [at("2029-12-10T09:00"), at("2029-12-10T10:00")]
    assert [
        posted(one)[0]["Notice"]
        for one in Posting.objects.filter(period__contains="Service deployed")
        | Posting.objects.filter(period__contains="Service recalled")
    ] == [
        f"ERCOT has {verb} 100 MW of Firm Fuel Supply Service." for verb in ("recalled", "deployed")
    ]
    assert Posting.objects.get(
        report_id=reports.INSTRUCTIONS.id, replaced_by=None
    ).public_from == date(2030, 6, 9)


def test_exhausted_fuel_is_deemed_available_until_it_is_restocked(cast, award):
    one = deploy(cast, award, "2029-12-08")
    assert notices.give(cast["qse"], award, kind="fuel_warning", start=at("2029-12-10T14:59")).late
    empty = notices.give(cast["qse"], award, kind="fuel_exhausted", start=at("2029-12-10T08:30"))
    assert not any(hour.deemed for hour in Ledger(award).hours)
    assert "Approve" in text_of(client_of(cast["analyst"]).get(empty.get_absolute_url()))
    notices.decide(cast["analyst"], empty, approved=True)
    one.refresh_from_db()
    assert one.end == at("2029-12-10T08:30") and Ledger(award).hours[-1].deemed
    order = notices.give(
        cast["analyst"], award, kind="restocking", start=at("2029-12-11"), end=at("2029-12-13")
    )
    assert order.status == "ordered"
    assert [hour.start for hour in Ledger(award).hours if hour.deemed] == span(
        "2029-12-10T09:00", "2029-12-13"
    ).hours()


@pytest.mark.parametrize(("edition", "capacity"), [("current", 100), ("2023", 0)])
def test_exhausted_emission_hours_earn_credit_only_in_the_current_edition(cast, award, capacity):
    deploy(cast, award, "2029-12-01")
    notices.give(cast["analyst"], award, kind="emissions_exhausted", start=at("2029-12-03"))
    out(cast, award, "2029-12-03", "2030-03-16")
    watch(cast, "2029-12-05", "2029-12-06")
    ledger = Ledger(award)
    assert (ledger.hours[-1].capacity(Decimal(100)), ledger.season.clawbacks) == (capacity, [])


def test_approved_maintenance_of_four_hours_is_no_failure(cast, award):
    one, pause = deploy(cast, award, "2029-12-08", 24), span("2029-12-08T06:00", "2029-12-08T10:00")
    with pytest.raises(Refused, match="four hours at most"):
        notices.give(
            cast["qse"], award, kind="maintenance", start=pause.start, end=pause.end + HOUR
        )
    asked = notices.give(cast["qse"], award, kind="maintenance", start=pause.start, end=pause.end)
    notices.decide(cast["analyst"], asked, approved=True)
    with pytest.raises(Refused, match="approved maintenance"):
        deployments.record_outcome(
            cast["analyst"], one, outcome="failed", cause="fuel", off_line=pause
        )


def test_two_fuel_failures_raise_a_flag_that_a_correction_lowers(cast, award):
    first, _ = (
        deploy(cast, award, day, 5, outcome="failed", cause="fuel")
        for day in ("2029-12-01", "2029-12-05")
    )
    work()
    assert (Flag.objects.get().ground, Ledger(award).season.days_paid) == ("failed_deployments", 0)
    deployments.record_outcome(cast["analyst"], first, outcome="failed", cause="transmission")
    work()
    assert not Flag.objects.exists()


def test_low_availability_is_flagged_once_its_hour_has_come(cast, time, award):
    out(cast, award, "2029-12-10", "2030-02-01")
    work()
    assert not Flag.objects.exists()
    time.jump_to("2030-01-05")
    review.daily(date(2030, 1, 5))
    work()
    assert (
        "49% in Jan 4, 2030 HE 24. That factor rests on 1,224 hour(s)" in Flag.objects.get().detail
    )
    certification.dismiss(cast["reviewer"], Flag.objects.get(), reason="Repairs are under way.")
    review.review(award.pk)
    assert Flag.objects.get().status == "dismissed"


@pytest.fixture
def decertified(cast, award):
    typed = {
        "resource": award.primary,
        "changed_on": "2029-12-05",
        "description": "An agreement ended.",
    }
    assert "flagged as late" in file(cast, "owner", "material-change", typed).signed.checks[0][0]
    return certification.decertify(cast["reviewer"], Flag.objects.get(), reason="Adverse.")


def test_payment_stops_until_recertification(cast, time, award, decertified):
    time.jump_to("2029-12-12T09:00")
    for step, words in (
        (
            lambda: file(
                cast,
                "qse",
                "corrective-plan",
                {"decertification": decertified, "causes": "A", "actions": "B"},
            ),
            "corrective action plan",
        ),
        (lambda: demo.qualify(cast, "qse", PRIMARY, "2029-12-11"), "No test at 100 MW"),
    ):
        with pytest.raises(Refused, match=words):
            certification.recertify(cast["reviewer"], decertified, reason="Done")
        workflow.approve(cast["reviewer"], step())
    certification.recertify(cast["reviewer"], decertified, reason="Done")
    hours = ("2029-12-10T09:00", "2029-12-10T10:00", "2029-12-12T09:00", "2029-12-12T10:00")
    assert [paid_in(award, hour) for hour in hours] == [1000, 0, 0, 1000]


def test_a_decertification_lasts_into_the_offers_next_season(cast, award, decertified):
    Rfp.objects.update(last_season=2030)
    later = Award.objects.create(offer=award.offer, season=2030, qse=award.qse, price=10)
    assert paid_in(later, "2030-11-15") == 0


def test_a_named_alternate_carries_on_and_backs_no_other_primary(cast, award, decertified):
    alternate, offer = cast.resource(ALTERNATE), records.all_awards().get().offer
    offer.pk, offer.primary, offer.submission = (
        None,
        cast.resource(demo.THIRD),
        Qualification.objects.first().submission,
    )
    offer.save()
    offer.alternates.add(alternate)
    other = Award.objects.create(offer=offer, season=2029, qse=award.qse, price=10)
    assert "Name an alternate" in text_of(
        client_of(cast["qse"]).get(decertified.get_absolute_url())
    )
    certification.name_successor(cast["qse"], decertified, alternate=alternate)
    plans.save(
        cast["qse"],
        award,
        alternate,
        dict.fromkeys(span("2029-12-10", "2029-12-11").hours(), (True, Decimal(100))),
    )
    assert (paid_in(award, "2029-12-10T10:00"), Ledger(award).carriers[at("2029-12-10T10:00")]) == (
        1000,
        alternate,
    )
    assert [
        alternate.pk in Ledger(other).usable(at(f"2029-12-10T{hour}")) for hour in ("09", "10")
    ] == [True, False]


def test_replaced_capacity_cannot_be_recertified(cast, time, award, decertified):
    typed = {
        "edition": "current",
        "first_day": "2030-01-01",
        "duration_hours": 48,
        "budget": 3_000_000,
        "offer_cap": 17,
        "qualify_by": "2029-12-15",
        "offers_by": "2029-12-20",
    }
    assert (
        client_of(cast["analyst"])
        .post(f"/ffss/decertification/{decertified.pk}/replace/", typed)
        .status_code
        == 302
    )
    workflow.approve(cast["reviewer"], demo.qualify(cast, "rival-qse", RIVAL, "2029-12-01"))
    demo.offer(cast, "rival-qse", RIVAL, "12")
    time.jump_to("2029-12-21")
    procurement.award(cast["analyst"], decertified.rfps.get())
    replacement = records.awards(cast["rival-qse"]).get()
    assert (replacement.span.start, paid_in(replacement, "2030-01-01")) == (at("2030-01-01"), 1200)
    with pytest.raises(Refused, match="has replaced this capacity"):
        certification.recertify(cast["reviewer"], decertified, reason="Done")


def test_only_an_uncertified_agreement_revokes_an_award(cast, award):
    Qualification.objects.filter(resource=award.primary).update(agreements=["FT-1"])
    typed = {
        "resource": award.primary,
        "name": "ft-1",
        "type": "transport",
        "counterparty": "A pipeline",
    }
    workflow.approve(cast["reviewer"], file(cast, "owner", "contract", typed, True))
    with pytest.raises(Refused, match="not certified"):
        certification.revoke(cast["reviewer"], award, agreement="FT-1", reason="Interruptible")
    change = {
        "resource": award.primary,
        "changed_on": "2029-12-10",
        "contract": Contract.objects.get(),
        "description": "Amended",
    }
    workflow.approve(cast["reviewer"], file(cast, "qse", "material-change", change))
    client_of(cast["reviewer"]).post(
        f"/ffss/awards/{award.pk}/revoke/", {"agreement": "FT-1", "reason": "Interruptible"}
    )
    work()
    PlanDay.objects.all().delete()
    ledger = Ledger(records.all_awards().get())
    assert (ledger.season.days_paid, list(ledger.missing(award.span.end))) == (0, [])
    assert not award.primary.contracts.exists()


def test_a_supply_force_majeure_needs_its_documents(cast, award):
    typed = {
        "resource": cast.resource(PRIMARY),
        "start_0": "2029-08-01",
        "start_1": "10:00",
        "basis": "supply",
        "description": "A",
        "effect": "B",
        "heat_rate": 10,
        "nominations": "C",
    }
    with pytest.raises(Refused, match=r"This basis needs it.*Attach the agreements"):
        file(cast, "owner", "force-majeure", typed)
    report = file(cast, "owner", "force-majeure", typed | {"inventory": "D", "flows": "E"}, True)
    assert "excuses nothing" in text_of(client_of(cast["owner"]).get(report.get_absolute_url()))
