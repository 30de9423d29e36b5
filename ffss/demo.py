"""The demo's FFSS history: 2028-29 is settled, and the RFP for 2029-30 is open."""

from decimal import Decimal
from functools import partial
from typing import Any

from django.core.files.base import ContentFile

from ffss.filings.procurement import OfferFiling, QualificationFiling
from ffss.filings.service import FuelReplacementClaim
from ffss.models import Award, Deployment, Rfp
from ffss.operations import deployments, notices, plans, procurement, season_reports
from ffss.operations.settlement import SETTLER
from ffss.queries import records
from ffss.rules.terms import Winter
from portal.core.time import HOUR, Span, at
from portal.demo.cast import Cast
from portal.demo.story import Story, settle
from portal.disputes.models import Dispute, Resolution
from portal.disputes.operations.review import resolve
from portal.settlement.models import Run
from portal.settlement.operations import approve_run
from portal.submissions import operations as workflow
from portal.submissions.models import Submission
from portal.system import clock

STORY = Story()
SETTLED = Winter(2028)
PRIMARY, ALTERNATE, THIRD, RIVAL = "CAPROCK_ST1", "CAPROCK_ST2", "CAPROCK_ST3", "REDFISH_ST1"
STORED_GAS = {"path": "own_storage", "fuel_source": "Salt Fork Storage"}

STORY.suggest("qse", f"Qualify {PRIMARY} on contracted gas, then offer it for FFSS", "ffss:rfps")
STORY.suggest("qse", "See which days of last winter's FFSS fee a Watch clawed back", "ffss:awards")
STORY.suggest("owner", "Have a gas contract certified for FFSS", "submissions:new", "ffss-contract")
STORY.suggest("rival-qse", f"Offer {RIVAL} for FFSS, once a reviewer has qualified it", "ffss:rfps")
STORY.suggest("reviewer", f"Check the FFSS test of {RIVAL}", "ffss:qualifications")
STORY.suggest("analyst", "See how last year's FFSS offers cleared", "ffss:rfps")


def _award() -> Award:
    return records.all_awards().get(season=SETTLED.year)


def qualify(cast: Cast, part: str, name: str, tested_on: str, **changes: Any) -> Submission:
    rfp = Rfp.objects.latest("pk")
    typed = {
        "resource": cast.resource(name),
        "period": f"{rfp.pk}:{rfp.winters[0].year}",
        "path": "dual_fuel",
        "fuel_source": "Fictional fuel oil tank",
        "storage_capacity": 70_000,
        "heat_rate": 10,
        "lsl": 30,
        "shown_by": "self_test",
        "tested_at_0": tested_on,
        "tested_at_1": "10:00",
        "tested_mw": 110,
    }
    return workflow.file(cast[part], QualificationFiling(), typed | changes)


def offer(cast: Cast, part: str, name: str, price: str, **changes: Any) -> Submission:
    typed = {
        "rfp": Rfp.objects.latest("pk"),
        "resource": cast.resource(name),
        "mw": 100,
        "price": price,
        "fuel": 50_000,
        "emission_hours": 200,
        "restock_hours": 72,
    }
    return workflow.file(cast[part], OfferFiling(), typed | changes)


@STORY.setup
def register_resources(cast: Cast) -> None:
    for name in (PRIMARY, ALTERNATE, THIRD, RIVAL):
        fleet = "rival" if name == RIVAL else "owner"
        cast.add_resource(fleet, name, "generation", "gas", 120, "2009-03-02", "2011-05-01")


@STORY.at("2028-07-24T10:00", "2029-07-24T10:00")
def issue_the_rfp(cast: Cast) -> None:
    procurement.issue(
        cast["analyst"],
        edition="current",
        first_day=Winter.of(clock.today()).first_day,
        budget=Decimal(4_000_000),
        offer_cap=Decimal(17),
    )


@STORY.at("2028-08-09T11:00")
def qualify_and_offer(cast: Cast) -> None:
    for name in (PRIMARY, ALTERNATE):
        workflow.approve(cast["reviewer"], qualify(cast, "qse", name, "2028-08-02", **STORED_GAS))
    workflow.approve(cast["reviewer"], qualify(cast, "rival-qse", RIVAL, "2028-08-02"))
    offer(cast, "qse", PRIMARY, "9.50", alternates=[cast.resource(ALTERNATE)])
    offer(cast, "rival-qse", RIVAL, "14.25")


@STORY.at("2028-09-20T10:00")
def award_and_plan(cast: Cast) -> None:
    procurement.award(cast["analyst"], Rfp.objects.get())
    hours = dict.fromkeys(SETTLED.span.hours(), (True, Decimal(115)))
    plans.save(cast["qse"], _award(), cast.resource(PRIMARY), hours)


@STORY.at("2029-01-13T15:00")
def issue_a_watch(cast: Cast) -> None:
    deployments.issue_watch(
        cast["analyst"],
        start=at("2029-01-14"),
        end=at("2029-01-18"),
        note="A fictional arctic front is coming.",
    )


@STORY.at("2029-01-14T05:40")
def lose_the_primary(cast: Cast) -> None:
    """It is out for 24 hours of the Watch, and the alternate covers the last 14."""
    out, cause = (
        Span(at("2029-01-14T06:00"), at("2029-01-15T06:00")),
        "A frozen feedwater line (fictional)",
    )
    hours = dict.fromkeys(out.hours(), (False, Decimal(115)))
    plans.save(
        cast["qse"],
        _award(),
        cast.resource(PRIMARY),
        hours,
        outage_type="forced_outage",
        outage_cause=cause,
    )
    covered = Span(out.start + 10 * HOUR, out.end)
    notices.switch(
        cast["qse"],
        _award(),
        alternate=cast.resource(ALTERNATE),
        span=covered,
        hsl=Decimal(110),
        text=cause,
    )


@STORY.at("2029-01-16T04:30")
def deploy(cast: Cast) -> None:
    start = at("2029-01-16T05:00")
    asked = deployments.request(
        cast["qse"],
        _award(),
        start=start,
        reason="curtailment",
        evidence="A fictional pipeline has curtailed deliveries.",
    )
    deployments.approve(cast["analyst"], asked, start=start)
    deployments.recall(cast["analyst"], asked, end=start + 18 * HOUR)


@STORY.at("2029-01-17T10:00")
def record_the_outcome(cast: Cast) -> None:
    averages = {
        "average_hsl": Decimal(112),
        "average_instructed": Decimal(100),
        "average_generation": Decimal(99),
    }
    deployments.record_outcome(
        cast["analyst"],
        Deployment.objects.get(),
        outcome="ran",
        cause="",
        off_line=None,
        **averages,
    )


@STORY.at("2029-01-24T10:00")
def claim_the_fuel(cast: Cast) -> None:
    typed = {
        "deployment": Deployment.objects.get(),
        "unit": "Mcf",
        "consumed": 17_200,
        "heat_content": "1.037",
        "equation": "MMBtu per hour = 60 + 9.4 × MW (fictional)",
        "purchased": 17_200,
        "paid": 412_800,
        "day_ahead": 0,
        "real_time": 286_000,
        "officer": "on",
        "contact_name": "Demo QSE",
        "contact_details": "qse@demo.example",
    }
    invoice = ContentFile(b"A fictional gas invoice.\n", "invoice.txt")
    dispute = Dispute.objects.get(
        submission=workflow.file(cast["qse"], FuelReplacementClaim(), typed, [invoice])
    )
    resolve(
        cast["reviewer"],
        dispute,
        Resolution.GRANTED,
        explanation="The invoice supports the claim.",
        amount=dispute.amount,
    )


@STORY.at("2029-01-19T10:00")
def approve_the_resettlement(cast: Cast) -> None:
    """The Watch's claw-back reached December, which was settled."""
    for run in Run.objects.filter(program="ffss", state=Run.State.DRAFT):
        approve_run(cast["analyst"], run)


# To keep a first start short, only March has an Initial. The other months start with their Final.
for month, days in {
    "2028-11": (None, "2028-12-05", "2029-05-29"),
    "2028-12": (None, "2029-01-05", "2029-06-29"),
    "2029-01": (None, "2029-02-05", "2029-07-30"),
    "2029-02": (None, "2029-03-05", None),
    "2029-03": ("2029-03-20", "2029-05-09", None),
}.items():
    for day, run_type in zip(days, SETTLER.scheduled_runs, strict=True):
        if day:
            STORY.at(f"{day}T11:00")(
                partial(settle, program="ffss", period_key=month, run_type=run_type)
            )


@STORY.at("2029-04-10T10:00")
def report_the_season(cast: Cast) -> None:
    season_reports.post_deployment_report(cast["analyst"], SETTLED)


@STORY.at("2029-08-07T14:00")
def leave_work_waiting(cast: Cast) -> None:
    """The QSE's alternates are qualified for the open RFP. Its primary is still to be."""
    for name in (ALTERNATE, THIRD):
        workflow.approve(cast["reviewer"], qualify(cast, "qse", name, "2029-08-01", **STORED_GAS))
    qualify(cast, "rival-qse", RIVAL, "2029-08-03")
