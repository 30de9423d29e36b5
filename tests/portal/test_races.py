"""Two people at once, on real connections."""

from concurrent.futures import ThreadPoolExecutor
from datetime import date
from decimal import Decimal
from functools import partial
from threading import Barrier
from time import sleep
from uuid import uuid4

import pytest
from django.db import connection

from ers.models import Emergency, Term
from ers.operations import rfps
from ers.operations.deployments import set_level
from ffss.models import Rfp, Watch
from ffss.operations import deployments, procurement
from firming.filings import FormV
from firming.models import MarketSuspension, Transfer
from firming.operations import exemptions, transfers
from firming.operations.settlement import SETTLER, period_of
from portal.accounts.models import Role
from portal.core.errors import Refused
from portal.core.seasons import Season
from portal.core.time import at
from portal.deadlines.models import Message
from portal.deadlines.operations import oblige
from portal.settlement.models import Run, RunType
from portal.settlement.operations import start_run
from portal.submissions import drafts
from portal.submissions import operations as workflow
from portal.submissions.models import Submission
from portal.system import audit, clock, jobs
from portal.system.models import Job
from tests.portal.test_postings import disclosures, post_sagc
from tests.support import PRESENT, colleague, posted, span

pytestmark = pytest.mark.django_db(transaction=True)


def at_once(*actions):
    """What each returned, or the refusal that it met."""
    barrier = Barrier(len(actions))

    def run(action):
        try:
            with clock.frozen(PRESENT):
                barrier.wait()
                return action()
        except Refused as refusal:
            return refusal
        finally:
            connection.close()

    with ThreadPoolExecutor(len(actions)) as pool:
        return list(pool.map(run, actions))


def refusals(outcomes):
    return [str(outcome) for outcome in outcomes if isinstance(outcome, Refused)]


def test_of_two_reviewers_one_wins_and_the_other_is_told(cast):
    workflow.file(
        cast["owner"], FormV(), {"resource": cast.resource("MESA_COGEN"), "dedicated_mw": 70}
    )
    first, second = cast["reviewer"], colleague(cast["reviewer"], Role.REVIEWER)
    one, other = Submission.objects.get(), Submission.objects.get()
    (told,) = refusals(
        at_once(
            lambda: workflow.approve(first, one),
            lambda: workflow.reject(second, other, comment="No."),
        )
    )
    assert f"Someone acted first: {one.reference} is now" in told


def test_a_double_click_signs_once(cast):
    owner, form = (
        cast["owner"],
        {"resource": [str(cast.resource("MESA_COGEN").pk)], "dedicated_mw": ["70"]},
    )
    draft = drafts.save(owner, drafts.start(owner, FormV(), uuid4()), form)
    seen = drafts.checksum(draft, workflow.valid_form(owner, draft))

    def sign():
        return workflow.submit(owner, Submission.objects.get(), name="A", title="B", checksum=seen)

    assert at_once(sign, sign) == [draft.versions.get()] * 2


def test_both_sides_of_a_transfer_at_once_confirm_it(cast):
    buyer, seller = cast["qse"], cast["partner-qse"]
    terms = {"buying_qse": buyer.company, "buyer": "CAPROCK_WIND", "selling_qse": seller.company}
    terms |= {"seller": "PECAN_BESS", "mw": Decimal(5), "span": span("2029-08-06", "2029-08-07")}
    at_once(lambda: transfers.report(buyer, **terms), lambda: transfers.report(seller, **terms))
    assert Transfer.objects.get().status == Transfer.Status.CONFIRMED


def test_two_runs_for_one_period_start_one(cast):
    period, analysts = period_of(Season(2029, "spring")), (cast["analyst"], cast["second-analyst"])
    outcomes = at_once(
        *(lambda by=by: start_run(by, SETTLER, period, RunType.INITIAL) for by in analysts)
    )
    assert (Run.objects.count(), len(refusals(outcomes))) == (1, 1)


FIRST_RECORDS = {
    Rfp: partial(
        procurement.issue,
        edition="current",
        first_day=date(2029, 11, 15),
        budget=Decimal(6_000_000),
        offer_cap=Decimal(17),
    ),
    Watch: partial(
        deployments.issue_watch, start=at("2029-12-01"), end=at("2029-12-03"), note="Cold."
    ),
    Term: partial(
        rfps.draft,
        first_day=date(2030, 2, 1),
        last_day=date(2030, 5, 31),
        closes_at=at("2030-01-10"),
        award_by=date(2030, 1, 20),
    ),
    Emergency: partial(set_level, level=1, when=PRESENT),
    MarketSuspension: partial(
        exemptions.record_suspension, span=span("2029-08-01", "2029-08-02"), reason="A test"
    ),
}


@pytest.mark.parametrize("model", FIRST_RECORDS, ids=lambda model: model.__name__)
def test_a_double_click_adds_one_record_to_an_empty_table(cast, monkeypatch, model):
    record = audit.record

    def record_slowly(*arguments, **options):
        # Keeps the first click uncommitted while the second makes its checks.
        sleep(0.5)
        return record(*arguments, **options)

    monkeypatch.setattr(audit, "record", record_slowly)
    click = partial(FIRST_RECORDS[model], cast["analyst"])
    outcomes = at_once(click, click)
    assert (model.objects.count(), len(refusals(outcomes))) == (1, 1)


def test_two_sweeps_apply_a_miss_once(cast):
    oblige(Role.ANALYST, "test", "Something", due=PRESENT, program="portal")
    at_once(jobs.sweep, jobs.sweep)
    assert Message.objects.get().subject == "Missed: Something"


def test_two_workers_disclose_one_period_once(cast, time):
    # Posted after its protection has ended, each company's posting asks for the disclosure.
    time.jump_to("2029-09-01")
    post_sagc(cast, "qse", 1)
    post_sagc(cast, "rival-qse", 2)

    def work(job):
        with clock.frozen(job.run_at):
            jobs.run(job, raise_errors=True)

    first, second = Job.objects.filter(name="mis.disclose")
    at_once(lambda: work(first), lambda: work(second))
    assert [row["SAGC"] for row in posted(disclosures().get())] == ["1", "2"]
