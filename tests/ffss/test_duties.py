from datetime import date
from decimal import Decimal

import pytest

from ffss.demo import PRIMARY, qualify
from ffss.models import Award, Flag, Qualification, Rfp
from ffss.operations import certification, deployments, notices, review
from portal.core.time import at
from portal.deadlines.models import Obligation
from portal.deadlines.queries import to_do
from portal.registry.models import Tenure
from portal.submissions import operations as workflow
from tests.ffss.support import FULL, claim, deploy, file, out, set_hours
from tests.support import client_of, text_of, work

STAGE = "awarded"


def owed(viewer, key="ffss:decide:"):
    work()
    return [one.title for one in to_do(viewer).filter(key__startswith=key)]


def duty(key):
    work()
    return Obligation.objects.get(key__startswith=f"ffss:{key}:")


def test_the_offers_are_posted_within_ten_business_days(unplanned):
    assert (duty("offers").state, duty("offers").due_at) == ("met", at("2029-09-25"))


def test_the_full_award_is_owed_from_november_15(cast, time, unplanned):
    assert (duty("ready").state, duty("ready").due_at) == ("open", at("2029-11-15"))
    set_hours(cast, unplanned, "2029-11-15", "2029-11-17", True)
    assert duty("ready").state == "met"
    set_hours(cast, unplanned, "2029-11-15", "2029-11-16", False)
    assert duty("ready").state == "open"
    time.move_to("2029-11-16")
    review.daily(date(2029, 11, 16))
    assert duty("ready").state == "met_late"


def test_the_control_room_owes_each_answer_and_outcome(cast, time, award):
    analyst, when = cast["analyst"], f"{PRIMARY} from Dec 10, 2029 09:30 CST"
    asked = deployments.request(
        cast["qse"], award, start=at("2029-12-10T09:30"), reason="pressure", evidence="Seen"
    )
    assert owed(analyst) == [f"Answer the request to deploy {when}"]
    assert "For ERCOT to approve" in text_of(client_of(cast["qse"]).get("/"))
    deployments.approve(analyst, asked, start=asked.start)
    assert owed(analyst) == [f"Record the recall and outcome of {when}"]
    time.jump_to("2029-12-10T12:00")
    empty = notices.give(cast["qse"], award, kind="fuel_exhausted", start=at("2029-12-10T11:00"))
    assert owed(analyst)[0].startswith("Answer: Fuel exhausted")
    notices.decide(analyst, empty, approved=True)
    deployments.record_outcome(analyst, asked, outcome="ran", **FULL)
    assert owed(analyst) == []


def test_a_warning_is_owed_six_hours_before_the_remaining_fuel_runs_out(cast, award):
    deploy(cast, award, "2029-12-01", 20)
    one = deploy(cast, award, "2029-12-10T09:00")
    assert duty("warning").due_at == at("2029-12-11T07:00")
    deployments.recall(cast["analyst"], one, end=at("2029-12-11"))
    assert duty("warning").state == "cancelled"
    deployments.recall(cast["analyst"], one, end=at("2029-12-12"))
    assert duty("warning").state == "open"
    notices.give(cast["qse"], award, kind="fuel_warning", start=at("2029-12-11T13:00"))
    assert duty("warning").state == "met"


def test_a_plan_must_follow_all_of_a_report(cast, award):
    out(cast, award, "2029-12-10T09:00", "2029-12-10T15:00")
    set_hours(cast, award, "2029-12-10T09:00", "2029-12-10T14:00", False)
    assert duty("update").state == "open"
    set_hours(cast, award, "2029-12-10T14:00", "2029-12-10T15:00", False)
    assert duty("update").state == "met"


def test_a_withdrawn_claim_is_owed_again(cast, award):
    filed = claim(cast, deploy(cast, award, "2029-12-01", 2, outcome="ran", **FULL))
    assert duty("claim").state == "met"
    workflow.withdraw(cast["qse"], filed, reason="A wrong invoice")
    assert duty("claim").state == "open"


@pytest.mark.parametrize(("changed", "state"), [("2029-12-06", "met"), ("2029-12-05", "met_late")])
def test_a_material_change_is_due_in_two_business_days(cast, award, changed, state):
    typed = {"resource": award.primary, "changed_on": changed, "description": "It ended."}
    file(cast, "qse", "material-change", typed)
    assert duty("change").state == state


def test_a_reviewer_owes_each_decision_on_certification(cast, time, award):
    reviewer = cast["reviewer"]
    for day in ("2029-12-01", "2029-12-05"):
        deploy(cast, award, day, 5, outcome="failed", cause="fuel")
    assert owed(reviewer) == [f"Decide whether to decertify {PRIMARY}"]
    one = certification.decertify(reviewer, Flag.objects.get(), reason="Twice.")
    time.jump_to("2029-12-12")
    typed = {"decertification": one, "causes": "A", "actions": "B"}
    workflow.approve(reviewer, file(cast, "qse", "corrective-plan", typed))
    assert owed(reviewer) == []
    workflow.approve(reviewer, qualify(cast, "qse", PRIMARY, "2029-12-11"))
    assert owed(reviewer) == [f"Decide whether to recertify {PRIMARY}"]
    certification.recertify(reviewer, one, reason="Corrected.")
    assert owed(reviewer) == []


def test_a_revocation_ends_the_later_seasons_and_their_duties(cast, unplanned):
    Rfp.objects.update(last_season=2030)
    later = Award.objects.create(
        offer=unplanned.offer, season=2030, qse=unplanned.qse, price=Decimal(10)
    )
    review.review(later.pk)
    assert len(owed(cast["qse"], "ffss:ready:")) == 2
    Qualification.objects.update(agreements=["FT-1"])
    certification.revoke(cast["reviewer"], unplanned, agreement="FT-1", reason="Interruptible")
    assert owed(cast["qse"], "ffss:ready:") == owed(cast["qse"], "ffss:plan:") == []
    assert [one.status for one in Award.objects.all()] == ["Revoked"] * 2


def test_duties_follow_the_primary_to_a_new_qse(cast, unplanned):
    Tenure.objects.filter(resource=unplanned.primary).update(qse=cast.company("partner-qse"))
    review.daily(date(2029, 9, 10))
    assert [len(owed(cast[part], "ffss:plan:")) for part in ("qse", "partner-qse")] == [0, 1]
