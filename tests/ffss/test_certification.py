from datetime import date
from decimal import Decimal

import pytest

from ffss import demo
from ffss.demo import ALTERNATE, PRIMARY, RIVAL
from ffss.models import Award, Contract, Flag, PlanDay, Qualification, Rfp
from ffss.operations import certification, deployments, plans, procurement, review
from ffss.queries import records
from ffss.queries.ledger import Ledger
from portal.core.errors import Refused
from portal.core.time import at
from portal.submissions import operations as workflow
from tests.ffss.support import deploy, file, out, paid_in
from tests.support import client_of, span, text_of, work

STAGE = "planned"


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
