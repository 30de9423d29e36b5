from datetime import date
from decimal import Decimal
from uuid import uuid4

import pytest
from django.core.exceptions import PermissionDenied

from oom_disputes import filings, layouts
from oom_disputes.demo import typed_rows
from oom_disputes.models import BoardSession, Claim, Revision
from oom_disputes.operations import board, claims, instructions
from portal.core.errors import Refused
from portal.core.time import close_of
from portal.deadlines.models import Obligation
from portal.disputes.filings import StatementDispute, facts_of
from portal.disputes.models import Resolution
from portal.disputes.operations import adr
from portal.mis.models import Posting
from portal.settlement.models import Line, Run
from portal.settlement.operations import approve_run
from portal.submissions import operations as workflow
from portal.submissions.models import Submission
from tests.oom_disputes.market import (
    CURVE,
    SWING,
    amend,
    amounts,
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
    state_of,
    typed,
)
from tests.support import client_of, posted, text_of, work

NEW = "/filings/new/oom-claim/"


def test_fuel_does_not_wait_for_the_board_and_each_part_is_paid_once(market, oomc):
    claim = file(market, fuel_claim(oomc, costs=SWING))
    assert line_of(claim, "fuel").amount == 1680 * 9
    claims.verify(market["reviewer"], line_of(claim, "fuel"))
    assert billed(settle(market, "resettlement")) == 15120 * Decimal("1.1") - 4800

    approve(market, line_of(claim, "swing_gas"))
    run = Run.objects.get(state="draft", type="resettlement")
    due = dict(Obligation.objects.filter(state="open").values_list("title", "due_at"))
    assert due[f"Approve the Resettlement that bills {claim.dispute}"] == close_of(
        date(2029, 8, 13)
    )
    assert due[
        f"File the Protocol Revision Request for Swing gas ({claim.dispute.reference})"
    ] == close_of(date(2029, 9, 9))
    approve_run(market["analyst"], run)
    assert billed(run) == 2750
    assert billed(settle(market, "final")) == 0
    assert state_of(claim) == "Closed, Granted"


def test_a_claim_gives_way_when_the_standard_payment_rises(market, oomc):
    claims.verify(market["reviewer"], line_of(file(market, fuel_claim(oomc)), "fuel"))
    settle(market, "final")
    measure(layouts.PRICES, oomc.span, zone="WEST", MCPE=30.0)
    run = settle(market, "true_up")
    assert (sum(amounts(run, "PCOOMRP", "billed")), billed(run)) == (-1600, -1600)


def test_cancelling_the_instruction_takes_the_claim_back(market, oomc):
    claims.verify(market["reviewer"], line_of(file(market, fuel_claim(oomc)), "fuel"))
    paid = billed(settle(market, "final"))
    instructions.cancel(market["analyst"], oomc, reason="Wrong unit.")
    assert billed(settle(market, "true_up")) == -paid < 0


def test_oome_up_pays_incremental_fuel_for_its_share_of_an_aggregated_unit(market):
    first = instruct(market, "PEAKERS", "oome_up", hours(9, 10), 30, unit="PEAKER_1", metered=140)
    instruct(market, "PEAKERS", "oome_up", hours(9, 10), 10, unit="PEAKER_2")
    settle(market)
    claims.verify(market["reviewer"], line_of(file(market, fuel_claim(first)), "fuel"))
    assert billed(settle(market, "final")) == 30 * 10 * 9 - 30 * 20


def test_a_load_is_held_to_its_cap_and_gets_no_idled_labor_for_three_hours(market):
    measure(layouts.PREMIUMS, hours(9, 12), resource="MILL", BP=10.0)
    instruction = instruct(market, "MILL", "oome_up", hours(9, 12), 2, metered=22)
    settle(market)
    costs = [cost("raw_material", 15000), cost("idled_labor", 4000)]
    claim = file(
        market,
        typed({"instruction": instruction.pk, "restart_hours": 5}, costs=costs),
        filings.LoadClaim,
    )
    claims.verify(market["reviewer"], line_of(claim, "raw_material"))
    with pytest.raises(Refused, match="longer than 3 hours"):
        claims.verify(market["reviewer"], line_of(claim, "idled_labor"))
    claims.refuse(market["reviewer"], line_of(claim, "idled_labor"), comment="Too short.")
    assert billed(settle(market, "final")) == 12000
    assert state_of(claim) == "Open, Granted with Exceptions"


def test_dear_gas_waits_for_documents_and_can_then_be_reduced(market, oomc):
    claim, reviewer = file(market, fuel_claim(oomc, "5.75", "")), market["reviewer"]
    with pytest.raises(Refused, match="needs documents"):
        claims.verify(reviewer, line_of(claim, "fuel"))
    claims.ask_for_documents(reviewer, line_of(claim, "fuel"), comment="The invoice.")
    amend(market, claim, fuel_claim(oomc, "5.75"))
    with pytest.raises(Refused, match="amended while"):
        claims.verify(reviewer, line_of(claim, "fuel"), version=1)
    with pytest.raises(Refused, match=r"at most \$9,660.00"):
        claims.verify(reviewer, line_of(claim, "fuel"), amount=Decimal(9661), comment="More.")
    claims.verify(reviewer, line_of(claim, "fuel"), amount=Decimal(9000), comment="As invoiced.")
    assert billed(settle(market, "final")) == 9900 - 4800


def test_staff_can_find_a_document_that_the_qse_attached_and_did_not_name(market, oomc):
    claim = file(market, fuel_claim(oomc, documents="", costs=[cost("swing_gas", 2500, "")]))
    fuel, swing = claim.lines.all()
    found = {"documents": "invoice.txt", "version": 1}
    client_of(market["reviewer"]).post(
        f"/oom/claims/costs/{fuel.pk}/verify/", found | {"decision": "accept"}
    )
    client_of(market["board"]).post(
        f"/oom/board/costs/{swing.pk}/",
        found | {"decision": "approve", "session": BoardSession.objects.get().pk},
    )
    assert state_of(claim) == "Open, Granted"
    assert {line.documents for line in claim.lines.all()} == {"invoice.txt"}


def test_silence_denies_the_claim_and_adr_can_still_pay(market, oomc, time):
    claim = file(market, fuel_claim(oomc, costs=SWING))
    claims.ask_for_documents(market["reviewer"], line_of(claim, "fuel"), comment="The contract.")
    time.move_to("2029-08-18T00:01")
    assert state_of(claim) == "Open, Denied"
    assert {line.state for line in claim.lines.all()} == {"refused"}
    assert not Obligation.objects.filter(
        key__startswith="oom:claim", state__in=["open", "missed"]
    ).exists()
    adr.start_adr(market["qse"], claim.dispute, position="It was sent.")
    adr.end_adr(
        market["reviewer"],
        claim.dispute,
        Resolution.GRANTED,
        explanation="So it was.",
        amount=Decimal(700),
    )
    assert billed(settle(market, "final")) == 700


def test_a_cost_is_decided_once_by_its_own_role_and_survives_amendment(market, oomc):
    claim = file(market, fuel_claim(oomc, costs=SWING))
    stale = line_of(claim, "fuel")
    claims.verify(market["reviewer"], line_of(claim, "fuel"))
    for line in (stale, line_of(claim, "swing_gas")):
        with pytest.raises(Refused, match="no longer yours"):
            claims.verify(market["reviewer"], line)
    with pytest.raises(PermissionDenied):
        board.approve(
            market["reviewer"], line_of(claim, "swing_gas"), session=BoardSession.objects.get()
        )
    with pytest.raises(Refused, match="must stay as it was"):
        amend(market, claim, fuel_claim(oomc, "12", costs=SWING))
    amend(market, claim, fuel_claim(oomc, costs=[cost("swing_gas", 900)]))
    assert list(claim.lines.values_list("state", "amount")) == [
        ("accepted", 15120),
        ("before_board", 900),
    ]


def test_an_amendment_cannot_claim_verified_fuel_again_at_a_second_price(market, oomc):
    claim = file(market, fuel_claim(oomc, costs=SWING))
    claims.verify(market["reviewer"], line_of(claim, "fuel"))
    halves = [{"price": price, "share": 50, "documents": "invoice.txt"} for price in (9, 12)]
    with pytest.raises(Refused, match="must stay as it was"):
        amend(market, claim, fuel_claim(oomc, costs=SWING) | typed_rows(fuel=halves))


def test_costs_cannot_go_round_the_claim_as_an_ordinary_dispute(market, oomc):
    line = Line.objects.filter(charge_code="PCOOMRP").first()
    with pytest.raises(Refused, match="a form of its own for costs"):
        workflow.file(market["qse"], StatementDispute(), typed(facts_of(line) | {"type": "cost"}))


def test_a_request_for_documents_is_answered_before_its_cost_is_decided(market, oomc):
    claim = file(market, fuel_claim(oomc, costs=SWING))
    claims.ask_for_documents(market["reviewer"], line_of(claim, "fuel"), comment="The contract.")
    with pytest.raises(Refused, match="once the QSE has answered"):
        claims.refuse(market["reviewer"], line_of(claim, "fuel"), comment="Never mind.")


def test_a_standard_payment_that_was_a_charge_is_made_good_by_the_first_cost(market):
    measure(layouts.PRICES, hours(14, 18), zone="WEST", MCPE=80.0)
    instruction = instruct(market, "STEAM", "oomc", hours(14, 18), 200)
    settle(market)
    claim = file(market, fuel_claim(instruction))
    claims.verify(market["reviewer"], line_of(claim, "fuel"))
    assert claim.dispute.grants.get().amount == billed(settle(market, "final")) == 16632 + 1600


def test_the_form_says_what_the_test_must_span_and_remembers_the_last_one(market, oomc):
    later = instruct(market, "STEAM", "oomc", hours(1, 2, "2029-08-02"), 200, metered=0)
    settle(market, day="2029-08-02")
    file(market, fuel_claim(oomc))
    page = client_of(market["qse"]).get(NEW, {"instruction": later.pk, "test_points": "junk"})
    assert "test points that span 40 MW" in text_of(page)
    assert [row["mw"].value() for row in page.context["form"].formsets["test_points"]] == [
        "20",
        "60",
        "200",
    ]
    checks = file(market, fuel_claim(later)).dispute.submission.signed.checks
    assert ["The meter shows no output in 4 of the instructed intervals.", True] in checks


def test_an_approved_cost_without_documents_still_needs_them(market, oomc):
    claim = file(market, fuel_claim(oomc, costs=[cost("swing_gas", 2500, "")]))
    claims.verify(market["reviewer"], line_of(claim, "fuel"))
    approve(market, line_of(claim, "swing_gas"), amount=Decimal(2000), comment="Part of it.")
    assert not Run.objects.filter(type="resettlement").exists()
    owed = Obligation.objects.filter(key__endswith=":documents", company=claim.qse)
    assert owed.get().due_at == close_of(date(2029, 8, 17))
    amend(market, claim, fuel_claim(oomc, costs=SWING))
    assert owed.get().state == "met"
    claims.verify(market["reviewer"], line_of(claim, "swing_gas"))
    work()
    assert billed(Run.objects.get(type="resettlement")) == 17120 * Decimal("1.1") - 4800


def test_the_board_decides_only_at_a_session_that_has_been_held(market, oomc, time):
    time.move_to("2029-08-13T09:00")
    line = line_of(file(market, fuel_claim(oomc, costs=SWING)), "swing_gas")
    board.schedule_session(market["board"], day=date(2029, 10, 16))
    assert Obligation.objects.get(key__endswith=":present").due_at == close_of(date(2029, 10, 16))
    for session in BoardSession.objects.all():
        with pytest.raises(Refused, match="has been held since"):
            board.approve(market["board"], line, session=session)


@pytest.mark.parametrize(("category", "ordinary"), [("swing_gas", True), ("other", False)])
def test_an_adopted_category_is_ordinary_from_its_date(market, oomc, time, category, ordinary):
    costs = [cost(category, 2500, description="Balancing")]
    approve(market, line_of(file(market, fuel_claim(oomc, costs=costs)), category))
    revision = Revision.objects.get()
    board.report_revision(market["qse"], revision, number="PRR 9001")
    board.adopt_revision(market["board"], revision, effective=date(2029, 8, 11), name="Balancing")
    assert Obligation.objects.get(key=f"oom:revision:{revision.pk}").state == "met"
    later = [
        instruct(market, "STEAM", "oomc", hours(hour, hour + 1, "2029-08-02"), 9) for hour in (1, 3)
    ]
    settle(market, day="2029-08-02")
    assert (
        line_of(file(market, fuel_claim(later[0], costs=costs)), category).state == "before_board"
    )
    time.move_to("2029-08-11T09:00")
    claim = file(market, fuel_claim(later[1], costs=[*costs, cost(revision.category, 5)]))
    assert [line.state == "in_review" for line in claim.lines.exclude(category="fuel")] == [
        ordinary,
        True,
    ]


@pytest.mark.parametrize(
    ("when", "state"),
    [
        ("2030-01-15T09:00", "Not Started"),
        ("2030-02-11T23:59", "Not Started"),
        ("2030-02-12T00:00", "Rejected"),
    ],
)
def test_a_claim_can_be_filed_until_ten_business_days_after_the_true_up(
    market, oomc, time, when, state
):
    time.jump_to(when)
    claim = file(market, fuel_claim(oomc))
    assert state_of(claim) == state
    assert ("Feb 11, 2030" in claim.dispute.explanation) == (state == "Rejected")


def test_bad_input_gets_a_message_and_the_draft_is_kept(market, oomc):
    client = client_of(market["qse"])

    def sent(values):
        token = uuid4()
        page = client.post(NEW, values | {"token": token, "action": "continue"}, follow=True)
        draft = Submission.objects.get(token=token)
        assert (draft.status, draft.draft["reasons"]) == ("draft", ["It cost more."])
        return text_of(page)

    unsettled = instruct(market, "STEAM", "oomc", hours(1, 2, "2029-08-02"), 200)
    assert "A cost cannot be negative" in sent(fuel_claim(oomc, costs=[cost("swing_gas", -5)]))
    assert "covers 60 to 200 MW, but the unit's output was 40 MW" in sent(
        fuel_claim(oomc, curve=CURVE[1:])
    )
    assert "Attach the documents" in sent(fuel_claim(oomc))
    assert "Claim at least one cost" in sent(typed({"instruction": oomc.pk}))
    assert "needs the Board, so fill this in" in sent(
        fuel_claim(oomc, costs=SWING) | {"presenter": ""}
    )
    assert "No statement has paid for Aug 2, 2029" in sent(fuel_claim(unsettled))
    first = file(market, fuel_claim(oomc))
    assert f"{first.dispute.reference} already claims costs" in sent(fuel_claim(oomc))
    workflow.withdraw(market["qse"], first.dispute.submission, reason="Start again.")
    file(market, fuel_claim(oomc))
    assert Claim.objects.count() == 2


def test_costs_and_documents_stay_secret_and_are_returned(market, oomc, time, mailoutbox):
    claim = file(market, fuel_claim(oomc, costs=SWING))
    submission = claim.dispute.submission
    invoice = submission.attachments.get()
    document = f"{submission.get_absolute_url()}attachments/{invoice.pk}/"

    def opens(url):
        parts = ("qse", "reviewer", "board", "owner", "rival-qse")
        return [part for part in parts if client_of(market[part]).head(url).status_code < 400]

    assert opens(document) == opens(claim.get_absolute_url()) == ["qse", "reviewer", "board"]
    assert "STEAM" not in text_of(client_of(market["rival-qse"]).get("/oom/board/"))
    claims.verify(market["reviewer"], line_of(claim, "fuel"))
    approve(market, line_of(claim, "swing_gas"))
    assert opens(document) == ["qse"]
    assert invoice.checksum[:16] in text_of(
        client_of(market["reviewer"]).get(claim.dispute.get_absolute_url())
    )
    approve_run(market["analyst"], Run.objects.get(state="draft"))
    time.move_to("2030-01-30T09:00")
    public = Posting.objects.filter(area="public")
    rivals = Run.objects.first().statements.get(qse=market.company("rival-qse")).lines.all()
    outside = str(
        [
            [posted(one) for one in public],
            [(m.subject, m.body) for m in mailoutbox],
            list(rivals.values("workings", "detail")),
        ]
    )
    assert mailoutbox and "CLAIMAMT" in str([posted(one) for one in public])
    for secret in ("15120", "15,120", "2500.00", "2,500", "Swing", "invoice"):
        assert secret not in outside
