"""Who is to act next, and by when."""

from datetime import date

from oom_disputes import layouts
from oom_disputes.models import BoardSession, Revision
from oom_disputes.operations import board, claims, instructions
from portal.core.time import close_of
from portal.deadlines.models import Message, Obligation
from portal.submissions import operations as workflow
from portal.submissions.queries import queue
from tests.oom_disputes.market import (
    DAY,
    SWING,
    amend,
    approve,
    billed,
    cost,
    file,
    fuel_claim,
    hours,
    instruct,
    line_of,
    measure,
    settle,
)
from tests.support import client_of, span, text_of


def owed(start):
    return Obligation.objects.filter(key__startswith=start, state="open")


def test_the_last_day_to_claim_is_on_the_calendar_while_a_claim_can_be_made(market, oomc):
    window = owed("oom:window")
    assert (window.get().company, window.get().due_at) == (oomc.qse, close_of(date(2030, 2, 11)))
    claim = file(market, fuel_claim(oomc))
    assert not window.all()
    workflow.withdraw(market["qse"], claim.dispute.submission, reason="Start again.")
    assert window.all()
    instructions.cancel(market["analyst"], oomc, reason="Wrong unit.")
    assert not window.all()


def test_a_claim_waits_in_the_queue_of_whoever_acts_next(market, oomc):
    def queues():
        return [part for part in ("reviewer", "board") if queue(market[part])]

    claim = file(market, fuel_claim(oomc, costs=SWING))
    assert queues() == ["reviewer"]
    claims.verify(market["reviewer"], line_of(claim, "fuel"))
    assert queues() == ["board"] and not owed(f"dispute:{claim.dispute_id}:ask")
    amend(market, claim, fuel_claim(oomc, costs=[cost("swing_gas", 900, "")]))
    assert queues() == ["board"]
    approve(market, line_of(claim, "swing_gas"))
    assert queues() == ["reviewer"]


def test_the_board_secretary_cannot_reject_a_whole_claim(market, oomc):
    claim = file(market, fuel_claim(oomc, costs=SWING))
    claims.refuse(market["reviewer"], line_of(claim, "fuel"), comment="Not this unit's.")
    url = f"{claim.dispute.submission.get_absolute_url()}decide/"
    for decision in ("reject", "ask"):
        sent = {"decision": decision, "comment": "No.", "version": 1}
        assert client_of(market["board"]).post(url, sent).status_code == 403


def test_the_boards_duties_follow_its_sessions(market, oomc, time):
    time.jump_to("2029-08-13T09:00")
    line = line_of(file(market, fuel_claim(oomc, costs=SWING)), "swing_gas")
    for day in (date(2029, 12, 11), date(2029, 10, 16)):
        board.schedule_session(market["board"], day=day)
    assert [duty.due_at for duty in owed("oom:claim").order_by("due_at")] == [
        close_of(date(2029, 10, 16)),
        close_of(date(2029, 10, 17)),
    ]
    page = text_of(client_of(market["board"]).get(f"/oom/board/costs/{line.pk}/"))
    assert "can be recorded from Oct 16, 2029" in page
    for session in BoardSession.objects.all():
        board.remove_session(market["board"], session)
    assert not owed("oom:claim")


def test_one_revision_request_is_owed_for_a_category(market, oomc):
    claim = file(market, fuel_claim(oomc, costs=[*SWING, cost("swing_gas", 70)]))
    for line in claim.lines.filter(category="swing_gas"):
        approve(market, line)
    assert Revision.objects.count() == owed("oom:revision").count() == 1


def test_a_late_claim_troubles_nobody(market, oomc, time):
    time.jump_to("2030-03-01T09:00")
    file(market, fuel_claim(oomc, costs=SWING))
    assert not Message.objects.filter(subject__contains="Board")
    assert not owed("dispute:")


def test_a_day_with_nothing_left_to_settle_leaves_the_calendar(market):
    instruction = instruct(market, "STEAM", "oomc", hours(14, 18), 200)
    assert owed(f"statement:oom:{DAY}").count() == 3
    instructions.cancel(market["analyst"], instruction, reason="Wrong day.")
    assert not owed(f"statement:oom:{DAY}")


def test_a_change_after_the_true_up_asks_for_a_resettlement(market, oomc):
    settle(market, "final"), settle(market, "true_up")
    instructions.cancel(market["analyst"], oomc, reason="Wrong unit.")
    assert owed("oom:resettle").get().due_at == close_of(date(2029, 8, 24))
    settle(market, "resettlement")
    assert not owed("oom:resettle")


def test_a_claim_over_two_days_follows_a_correction_of_the_first(market):
    eve = "2029-07-31"
    instruction = instruct(market, "STEAM", "oomc", span(f"{eve}T23:00", f"{DAY}T01:00"), 200)
    settle(market, day=eve), settle(market)
    claims.verify(market["reviewer"], line_of(file(market, fuel_claim(instruction)), "fuel"))
    settle(market, "final"), settle(market, "true_up")
    measure(layouts.PRICES, span(f"{eve}T23:00", f"{DAY}T00:00"), zone="WEST", MCPE=30.0)
    settle(market, "final", eve)
    assert "Aug 1, 2029" in owed("oom:resettle").get().title
    assert billed(settle(market, "resettlement")) == -400
