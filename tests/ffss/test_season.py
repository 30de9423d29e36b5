from datetime import date
from decimal import Decimal

import pytest
from django.core.files.base import ContentFile

from ffss import reports
from ffss.models import PlanDay
from ffss.operations import deployments, notices, plans, review
from ffss.queries import records
from ffss.queries.ledger import Ledger
from portal.core.errors import Refused
from portal.core.time import HOUR, at
from portal.deadlines.models import Obligation
from portal.demo.market import feed_load
from portal.demo.story import settle
from portal.disputes.models import Resolution
from portal.disputes.operations.review import resolve
from portal.mis.models import Posting
from portal.settlement.models import Line, Run, RunType
from portal.settlement.operations import approve_run
from portal.system.models import Job
from portal.verify.verifier import walk
from tests.ffss.support import FULL, claim, deploy, out, paid_in, watch
from tests.support import client_of, posted, span, text_of, work
from tests.verify.support import members, verify

STAGE = "planned"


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
    assert records.last_day_to_claim(one) == date(2030, 3, 10)
    dispute = claim(cast, one).dispute
    with pytest.raises(Refused, match="already claims"):
        claim(cast, one)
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
    assert claim(cast, other).status == "rejected"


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


def test_a_line_names_the_records_that_it_rests_on(cast, award):
    deploy(cast, award, "2029-11-20", 2, outcome="failed", cause="other")
    feed_load(cast, span("2029-11-15", "2029-12-01"))
    settle(cast, "ffss", "2029-11", RunType.INITIAL)
    client, line = client_of(cast["qse"]), Line.objects.filter(charge_code="FFSSAMT").first()
    sources = {name: step.sources for name, step in walk(line.working) if step.sources}
    assert list(sources) == ["FFSSAWARD", "FFSSCRF", "FFSSHREAF", "FFSSDRP"]
    assert [client.get(source.url).status_code for (source,) in sources.values()] == [200] * 4


def test_every_type_of_run_bills_only_the_difference(cast, time, award, november):
    # Written past the operation, which would start a Resettlement.
    first = PlanDay.objects.first()
    first.hours[0] = [True, "85"]
    first.save()
    Job.objects.filter(name="ffss.review").delete()
    billed = [
        totals(settle(cast, "ffss", "2029-11", run_type), "FFSSAMT", "billed")
        for run_type in (RunType.FINAL, RunType.TRUE_UP)
    ]
    # The first hour's factor is 0.85, which costs a tenth. From the second it is above 0.9.
    assert billed == [100, 0]


def test_the_season_view_foretells_a_watch_that_is_not_over(cast, award):
    watch(cast, "2029-12-10", "2029-12-12")
    out(cast, award, "2029-12-11", "2029-12-11T06:00")
    page = text_of(client_of(cast["qse"]).get(award.get_absolute_url()))
    assert "6 of its 48 hours. That will claw back 23 day(s)" in page and "121 of 121" in page


def test_own_telemetry_is_worth_what_the_corrected_outcome_pays(cast, award):
    short = FULL | {"average_generation": Decimal(70)}
    one = deploy(cast, award, "2029-11-30T06:00", 2, outcome="ran", cause="other", **short)
    feed_load(cast, span("2029-11-15", "2029-12-01"))
    statement = settle(cast, "ffss", "2029-11", RunType.INITIAL).statements.get(qse=award.qse)
    client, url = client_of(cast["qse"]), f"/disputes/compare/{statement.pk}/"
    own = b"Time Stamp,Resource Name,Net Output\n11/30/2029 06:00,CAPROCK_ST1,100\n"
    (difference,) = client.post(url, {"file": ContentFile(own, "ours.csv")}).context["differences"]
    draft = client.post(f"{url}draft/", {"ticket": difference.ticket}, follow=True)
    assert draft.context["form"].is_valid(), draft.context["form"].errors

    deployments.record_outcome(cast["analyst"], one, outcome="ran", **FULL)
    work()
    # Three tenths of 15 days, at $24,000 a day.
    assert (
        difference.worth == totals(Run.objects.get(state="draft"), "FFSSAMT", "billed") == -108_000
    )
