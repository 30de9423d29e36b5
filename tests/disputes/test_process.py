from datetime import date
from decimal import Decimal

import pytest
from django.core.exceptions import PermissionDenied

from portal.accounts.models import Role
from portal.core.errors import Refused
from portal.core.money import total
from portal.core.time import HOUR, close_of
from portal.core.workings import Working
from portal.deadlines.models import Message, Obligation
from portal.demo.story import settle
from portal.disputes import reports
from portal.disputes.filings import StatementDispute
from portal.disputes.models import Resolution
from portal.disputes.operations import adr, billing, corrections, review
from portal.mis.models import Posting
from portal.settlement import operations as settlement
from portal.settlement.models import Line, Run, RunType
from portal.submissions import operations as workflow
from portal.submissions.queries import queue
from portal.system import files
from tests.support import client_of, colleague, posted, text_of, work

DEMO_PROGRAMS = ["firming"]
pytestmark = pytest.mark.usefixtures("demo", "in_time")
OURS = "Resource Name,SCED Time Stamp,HSL\n" + "".join(
    f"{name},01/{day}/2029 05:{minute:02}:14,44\n"
    for name, day in (("CAPROCK_WIND", 15), ("CAPROCK_WIND", 16), ("REDFISH_WIND", 15))
    for minute in (0, 15, 30, 45)
)


def state(dispute):
    dispute.refresh_from_db()
    return dispute.get_status_display(), dispute.get_resolution_display()


def duty_states(part):
    found = Obligation.objects.filter(key__startswith="dispute", key__contains=part)
    return list(found.order_by("pk").values_list("state", flat=True))


def cost(amount):
    return Working("Cost", Decimal(amount), unit="$")


def billed(run, code):
    return total(
        Line.objects.filter(statement__run=run, charge_code=code).values_list("billed", flat=True)
    )


def approve_resettlement(demo):
    work()
    run = Run.objects.get(type=RunType.RESETTLEMENT, state=Run.State.DRAFT)
    settlement.approve_run(demo["analyst"], run)
    work()
    return run


def true_up(demo):
    return settle(demo, "firming", "2028-winter", RunType.TRUE_UP)


def test_a_dispute_joins_the_queue_and_opens_when_taken_up(demo, file):
    dispute = file()
    assert state(dispute) == ("Not Started", "")
    assert dispute.submission in queue(demo["reviewer"]).filter(program="firming")
    workflow.assign(demo["reviewer"], dispute.submission, assignee=demo["reviewer"].user)
    assert state(dispute) == ("Open", "")


@pytest.mark.parametrize(
    ("when", "status"), [("2029-07-30T23:59", "Not Started"), ("2029-07-31T00:00", "Rejected")]
)
def test_the_window_closes_20_business_days_before_the_true_up(time, file, when, status):
    time.jump_to(when)
    dispute = file()
    assert state(dispute) == (status, "")
    assert ("the last day to file was Jul 30, 2029" in dispute.explanation) == (
        status == "Rejected"
    )


def test_a_true_up_can_be_disputed_for_10_business_days(demo, time, file, line):
    time.jump_to("2029-08-27T10:00")
    again = Line.objects.get(statement__run=true_up(demo), key=line.key)
    assert file(again).last_day_to_file == date(2029, 9, 11)  # Labor Day is passed over.


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"last_day": "2029-02-01"}, "must lie in one month"),
        ({"last_day": "2029-01-14"}, "not be before the first"),
        ({"first_day": "2029-03-01", "last_day": "2029-03-01"}, "This statement covers"),
        ({"amount": "-1"}, "Enter an amount above 0"),
    ],
)
def test_bad_input_is_refused(file, changes, message):
    with pytest.raises(Refused, match=message):
        file(**changes)


def test_a_rivals_statement_cannot_be_disputed(file):
    with pytest.raises(Refused, match="Choose from the list"):
        file(Line.objects.filter(resource="REDFISH_GT").first())


def test_an_unanswered_data_request_denies_and_then_closes(demo, time, file):
    dispute = file()
    review.request_data(demo["reviewer"], dispute, question="Send the historian's export.")
    assert dispute.data_due == close_of(date(2029, 7, 10))  # July 4 is passed over.
    time.move_to("2029-07-10T23:59")
    assert state(dispute) == ("Open", "")
    time.move_to("2029-07-11T00:00")
    assert state(dispute) == ("Open", "Denied")
    assert dispute.adr_due == close_of(date(2029, 8, 25))
    time.jump_to("2029-08-26T00:00")
    review.apply_clocks(dispute)
    assert state(dispute) == ("Closed", "Denied")


def test_an_answer_stops_the_clock(demo, time, file):
    dispute = file()
    for _ in range(2):
        review.request_data(demo["reviewer"], dispute, question="More, please.")
        workflow.submit(demo["qse"], dispute.submission, name="Q", title="Officer")
    time.move_to("2029-07-12T00:00")
    assert state(dispute) == ("Open", "")
    assert duty_states(":data_due:") == ["met", "met"]
    assert duty_states(":ask:") == ["met", "met", "open"]


def test_an_answer_after_the_deadline_is_refused_even_if_the_worker_is_down(demo, time, file):
    dispute = file()
    review.request_data(demo["reviewer"], dispute, question="More, please.")
    time.jump_to("2029-07-11T00:00")
    with pytest.raises(Refused, match="ran out at the end of Jul 10"):
        workflow.submit(demo["qse"], dispute.submission, name="Q", title="Officer")


def test_data_can_be_asked_for_only_within_7_business_days(demo, time, file):
    dispute = file()
    time.jump_to("2029-07-13T00:00")
    with pytest.raises(Refused, match="last day to ask for data was Jul 12"):
        review.request_data(demo["reviewer"], dispute, question="Too late.")


def test_the_chance_to_ask_for_data_is_on_the_reviewers_calendar(demo, file):
    dispute = file()
    duty = Obligation.objects.get(key__contains=":ask:")
    assert (duty.role, duty.due_at) == (Role.REVIEWER, close_of(date(2029, 7, 12)))
    review.resolve(demo["reviewer"], dispute, Resolution.DENIED, explanation="No.")
    assert duty_states(":ask:") == ["cancelled"]


def test_a_qse_is_reminded_two_weeks_before_its_window_closes(demo, time, file, line):
    time.jump_to("2029-08-27T10:00")
    again = Line.objects.get(statement__run=true_up(demo), key=line.key)
    windows = Obligation.objects.filter(title__contains="Winter 2028 True-Up", role="")
    time.move_to("2029-08-28T23:00")
    assert not windows.all()
    time.move_to("2029-08-29T00:00")
    assert windows.get(company=demo.company("qse")).due_at == close_of(date(2029, 9, 11))
    file(again)
    assert windows.get(company=demo.company("qse")).state == "met"
    assert windows.get(company=demo.company("rival-qse")).state == "open"


def test_a_data_grant_corrects_only_the_disputed_input(demo, file, line):
    dispute = file()
    corrections.prepare(demo["reviewer"], dispute, files.path(files.put(OURS.encode())), "ours.csv")
    assert dispute.corrections.get().left_out == 8
    review.resolve(demo["reviewer"], dispute, Resolution.GRANTED, explanation="Agreed.")
    work()
    assert not Run.objects.filter(type=RunType.RESETTLEMENT)
    waiting = text_of(client_of(demo["qse"]).get(dispute.get_absolute_url()))
    assert "The True-Up run, due Aug 27, 2029" in waiting
    run = true_up(demo)
    # The hour's last sample also holds for the first 14 seconds of the next.
    changed, following = Line.objects.filter(statement__run=run, charge_code="FCPAMT").exclude(
        billed=0
    )
    assert (following.resource, following.start) == (line.resource, line.start + HOUR)
    assert (changed.key, changed.billed) == (line.key, changed.amount - line.amount)
    assert changed.billed < 0 and [name for name, *_ in changed.moved] == ["HATHSL"]
    assert state(dispute) == ("Closed", "Granted")
    page = text_of(client_of(demo["qse"]).get(changed.get_absolute_url()))
    assert f"the correction granted in {dispute.reference}" in page


def test_a_denial_stores_no_correction(demo, file):
    dispute = file()
    corrections.prepare(demo["reviewer"], dispute, files.path(files.put(OURS.encode())), "ours.csv")
    review.resolve(demo["reviewer"], dispute, Resolution.DENIED, explanation="No.")
    assert billed(true_up(demo), "FCPAMT") == 0


def test_a_cost_is_paid_once_and_load_is_charged_the_same(demo, file):
    dispute = file(type="cost")
    for _ in range(2):
        billing.grant(demo["reviewer"], dispute, "fuel", "Fuel", cost("1000.01"), at_once=True)
    first = approve_resettlement(demo)
    assert (billed(first, "CLAIMAMT"), billed(first, "LACLAIMAMT")) == (
        Decimal("-1000.01"),
        Decimal("1000.01"),
    )
    assert state(dispute) == ("Open", "")
    review.resolve(
        demo["reviewer"], dispute, Resolution.GRANTED, explanation="Yes.", amount=Decimal(7)
    )
    second = true_up(demo)
    assert (billed(second, "CLAIMAMT"), billed(second, "LACLAIMAMT")) == (-7, 7)
    assert state(dispute) == ("Closed", "Granted")
    rivals = Line.objects.filter(statement__qse=demo.company("rival-qse"), charge_code="LACLAIMAMT")
    assert rivals and not any(dispute.reference in f"{x.detail}{x.workings}" for x in rivals)


def test_a_grant_that_misses_the_last_run_gets_a_resettlement(demo, file):
    dispute = file(type="cost")
    run = settlement.start_run(
        demo["analyst"], dispute.settler, dispute.statement.run.period, RunType.TRUE_UP
    )
    work()
    review.resolve(
        demo["reviewer"], dispute, Resolution.GRANTED, explanation="Yes.", amount=Decimal(50)
    )
    work()
    settlement.approve_run(demo["second-analyst"], run)
    assert (billed(run, "CLAIMAMT"), state(dispute)[0]) == (0, "Open")
    assert billed(approve_resettlement(demo), "CLAIMAMT") == -50
    assert state(dispute)[0] == "Closed"
    assert Run.objects.filter(type=RunType.RESETTLEMENT).count() == 1


def test_two_urgent_grants_share_one_resettlement_due_the_next_business_day(demo, file):
    dispute = file(type="cost")
    for key in ("a", "b"):
        billing.grant(demo["reviewer"], dispute, key, "Fuel", cost(10), at_once=True)
        work()
    assert billed(approve_resettlement(demo), "CLAIMAMT") == -20
    duties = Obligation.objects.filter(key__contains=":bill:")
    assert {(o.due_at, o.state) for o in duties} == {(close_of(date(2029, 7, 3)), "met")}


def test_no_more_than_the_claim_can_be_granted(demo, file):
    with pytest.raises(Refused, match=r"No more than \$5,000.00"):
        review.resolve(
            demo["reviewer"],
            file(type="cost"),
            Resolution.GRANTED,
            explanation="Yes.",
            amount=Decimal(5001),
        )


def test_silence_accepts_exceptions(demo, time, file):
    dispute = file()
    review.resolve(
        demo["reviewer"], dispute, Resolution.WITH_EXCEPTIONS, explanation="One hour only."
    )
    true_up(demo)
    time.move_to("2029-07-17T23:59")
    assert state(dispute) == ("Open", "Granted with Exceptions")
    time.move_to("2029-07-18T00:00")
    assert state(dispute) == ("Closed", "Granted with Exceptions")


@pytest.mark.parametrize(("answer", "status"), [("accept", "Closed"), ("refuse", "Open")])
def test_the_qse_answers_exceptions_on_the_page(demo, file, answer, status):
    dispute, qse = file(type="cost"), client_of(demo["qse"])
    url = dispute.get_absolute_url()
    decision = {"resolution": "with_exceptions", "amount": 9, "explanation": "Part.", "version": 1}
    client_of(demo["reviewer"]).post(f"{url}resolve/", decision)
    assert "accepted or refused until the end of Jul 17, 2029" in text_of(qse.get(url))
    page = text_of(qse.post(f"{url}exceptions/{answer}/", {"reason": "All of it."}, follow=True))
    assert ("Start ADR" in page) == (answer == "refuse")
    assert billed(true_up(demo), "CLAIMAMT") == -9
    assert state(dispute) == (status, "Granted with Exceptions")


def test_refused_exceptions_go_to_adr_whose_material_becomes_public(demo, time, file):
    dispute = file()
    review.resolve(
        demo["reviewer"], dispute, Resolution.WITH_EXCEPTIONS, explanation="One hour only."
    )
    with pytest.raises(PermissionDenied):
        review.answer_exceptions(colleague(demo["qse"], Role.PREPARER), dispute, accept=False)
    review.answer_exceptions(demo["qse"], dispute, accept=False, reason="All hours.")
    adr.start_adr(demo["qse"], dispute, position="All hours count.", protected_detail="A secret")
    assert state(dispute)[0] == "ADR"
    assert not Posting.objects.filter(report_id=reports.ADR_MATERIAL.id)
    adr.end_adr(demo["reviewer"], dispute, Resolution.GRANTED, explanation="They do.")
    assert "Outcome: Granted" in posted(dispute.proceeding.notice)[0]["Notice"]
    (material,) = posted(Posting.objects.get(report_id=reports.ADR_MATERIAL.id))
    assert (material["Position"], material["Finding"]) == ("All hours count.", "They do.")
    assert "secret" not in str(material) and "5000" not in str(material)
    assert Posting.objects.get(report_id=reports.ADR_AMOUNTS.id).public_from == date(2029, 8, 28)


def test_a_cost_claims_adr_discloses_no_words_and_no_amount(demo, file):
    dispute = file(type="cost")
    review.resolve(demo["reviewer"], dispute, Resolution.DENIED, explanation="No.")
    adr.start_adr(demo["qse"], dispute, position="Gas cost us $9.")
    adr.end_adr(demo["reviewer"], dispute, Resolution.DENIED, explanation="Not $9.")
    assert "$9" not in str(posted(Posting.objects.get(report_id=reports.ADR_MATERIAL.id)))
    assert not Posting.objects.filter(report_id=reports.ADR_AMOUNTS.id)
    assert state(dispute) == ("Closed", "Denied")


def test_adr_cannot_start_after_45_days(demo, time, file):
    dispute = file()
    review.resolve(demo["reviewer"], dispute, Resolution.DENIED, explanation="No.")
    time.jump_to("2029-08-17T00:00")
    with pytest.raises(Refused, match="end of Aug 16"):
        adr.start_adr(demo["qse"], dispute, position="Late.")


def test_the_second_reviewer_is_told_and_the_qse_hears_once(demo, file):
    dispute = file()
    review.resolve(demo["reviewer"], dispute, Resolution.DENIED, explanation="No.")
    with pytest.raises(Refused, match="is now “Open, Denied”"):
        review.resolve(
            colleague(demo["reviewer"], Role.REVIEWER),
            dispute,
            Resolution.GRANTED,
            explanation="Yes.",
        )
    assert Message.objects.filter(company=dispute.qse, url=dispute.get_absolute_url()).count() == 1


def test_the_plain_approval_of_a_filing_cannot_decide_a_dispute(demo, file):
    with pytest.raises(Refused, match="its own page"):
        workflow.approve(demo["reviewer"], file().submission)


def test_withdrawing_stops_the_data_request(demo, time, file):
    dispute = file()
    review.request_data(demo["reviewer"], dispute, question="More.")
    workflow.withdraw(demo["qse"], dispute.submission, reason="Our mistake.")
    time.move_to("2029-07-12T00:00")
    assert state(dispute) == ("Withdrawn", "")


def test_returned_documents_stay_with_the_qse_alone(demo, file, monkeypatch):
    monkeypatch.setattr(StatementDispute, "returns_documents", True)
    dispute = file(type="cost", attach="An invoice")
    attachment = dispute.submission.attachments.get()
    url = f"/filings/{dispute.submission_id}/attachments/{attachment.pk}/"
    staff = client_of(demo["reviewer"])
    assert staff.get(url).status_code == 200
    review.resolve(demo["reviewer"], dispute, Resolution.DENIED, explanation="No.")
    assert dispute.submission not in queue(demo["reviewer"])
    assert (staff.get(url).status_code, client_of(demo["qse"]).get(url).status_code) == (404, 200)
    assert attachment.checksum[:16] in text_of(staff.get(dispute.get_absolute_url()))


def test_pages_are_the_qses_alone(demo, file, line):
    dispute = file(reasons="<script>alert(1)</script>")
    for part, status in (("qse", 200), ("reviewer", 200), ("rival-qse", 404), ("owner", 404)):
        response = client_of(demo[part]).get(dispute.get_absolute_url())
        assert response.status_code == status
        assert b"<script>alert" not in response.content
    assert dispute.reference not in text_of(client_of(demo["rival-qse"]).get("/disputes/"))
    form = client_of(demo["rival-qse"]).get(f"/filings/new/dispute/?line={line.pk}")
    assert b"CAPROCK_WIND" not in form.content
