"""The demo's ERS history: spring 2029 had a depletion, summer is running, and an RFP is open."""

from collections.abc import Mapping, Sequence
from datetime import date
from decimal import Decimal
from functools import partial
from typing import Any

from django.core.files.base import ContentFile

from ers import filings
from ers.demo.fleet import DEPLOYMENT, FLEET, NEWCOMER, SELF_TEST, Member, feed
from ers.layouts import AFFIRMATIONS
from ers.models import Enrollment, Suspension, Term
from ers.operations import awards, deployments, periods, resources, rfps, suspensions
from ers.queries import records
from ers.rules.terms import CAP, standard_term
from portal.accounts.models import Company, Kind
from portal.accounts.operations import add_company
from portal.core.time import DAY, HOUR, at, operating_day
from portal.demo.cast import Cast
from portal.demo.story import Story, settle
from portal.settlement.models import RunType
from portal.submissions import operations as workflow
from portal.system.operations import set_parameter

STORY = Story()
STORY.feed(feed)
for part, label, page in (
    ("qse", "Offer an ERS Resource in the open RFP for October", "ers:terms"),
    ("qse", "See how your ERS portfolio is doing against 0.95", "ers:portfolio"),
    (
        "partner-qse",
        "Self-provide ERS again for October: start from PECAN_SMELTER",
        "ers:resources",
    ),
    ("rival-qse", "Change or withdraw a sealed ERS offer", "ers:offers"),
    ("second-analyst", "Test CAPROCK_PUMPS for ERS, without notice", "ers:resources"),
    ("analyst", "Declare an emergency and deploy ERS", "ers:events"),
    ("analyst", "Move the clock past Aug 17, then clear October's ERS offers", "ers:terms"),
    ("reviewer", "Decide whether to suspend CAPROCK_COLD_STORE from ERS", "ers:suspensions"),
    ("tdsp", "See the ERS sites on your wires", "ers:documents"),
):
    STORY.suggest(part, label, page)
OTHER_TDSP = "Gulf Plains Wires (fictional)"


def rows(name: str, values: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    """A form's repeating rows, as a browser posts them."""
    cells = {f"{name}-{i}-{key}": v for i, row in enumerate(values) for key, v in row.items()}
    return cells | {f"{name}-TOTAL_FORMS": len(values)}


def _latest(name: str) -> Enrollment:
    return Enrollment.objects.filter(name=name).latest("term__first_day")


@STORY.setup
def set_the_cap(cast: Cast) -> None:
    add_company(cast["admin"], name=OTHER_TDSP, duns="000000451", kinds=[Kind.TDSP])
    cap, why = Decimal(75_000_000), "A fictional figure for the demo"
    set_parameter(cast["admin"], CAP, effective=date(2028, 2, 1), value=cap, citation=why)


def issue(cast: Cast, first_day: date, closes: str) -> None:
    term = rfps.draft(
        cast["analyst"],
        first_day=first_day,
        last_day=standard_term(first_day)[1],
        closes_at=at(closes),
        award_by=operating_day(at(closes)) + 7 * DAY,
    )
    for period in term.time_periods.all():
        rfps.set_limits(
            cast["analyst"], period, mw_limit=Decimal(600), cost_limit=Decimal(6_000_000)
        )
    rfps.issue(cast["analyst"], term)


def identify(cast: Cast, one: Member) -> None:
    tdsps = [cast.company("tdsp"), Company.objects.get(name=OTHER_TDSP)]
    sites = [
        {"site_name": f"Fictional site {meter[-5:]}", "esi_id": meter, "tdsp": tdsps[index % 2]}
        for index, meter in enumerate(one.meters, one.part == "rival-qse")
    ]
    owner = f"{one.name.replace('_', ' ').title()} (fictional)"
    facts = {"term": Term.objects.first(), "name": one.name, "kind": one.kind, "owner": owner}
    workflow.file(cast[one.part], filings.Identification(), facts | rows("sites", sites))


def offer(cast: Cast, one: Member) -> None:
    resource = _latest(one.name)
    row = {"resource": resource, "mw": one.mw, "opt_in": one.opt_in, "base_load": one.base_load}
    row |= {"price": one.price, "prorate": True} if one.price else {"proxy_share": "0.35"}
    grid = rows("offers", [row | {"time_period": name} for name in one.time_periods])
    kind = filings.Offers() if one.price else filings.SelfProvision()
    affirmed = dict.fromkeys(AFFIRMATIONS, True)
    workflow.file(cast[one.part], kind, {"term": resource.term, **grid, **affirmed})


def take_part(cast: Cast, members: Sequence[Member]) -> None:
    for one in members:
        identify(cast, one)
        if one.base_load:
            resources.request_alternate(cast[one.part], _latest(one.name))
        offer(cast, one)


def award(cast: Cast) -> None:
    awards.award(cast["analyst"], Term.objects.latest("first_day"))


for issued, first, closes, members in (
    ("2029-01-05", date(2029, 2, 1), "2029-01-22", FLEET),
    ("2029-04-25", date(2029, 6, 1), "2029-05-14", [*(m for m in FLEET if m.gave >= 1), NEWCOMER]),
    ("2029-08-06", date(2029, 10, 1), "2029-08-17", FLEET[-1:]),
):
    STORY.at(f"{issued}T09:30")(partial(issue, first_day=first, closes=f"{closes}T17:00"))
    day = date.fromisoformat(closes) - (9 if first.month == 10 else 1) * DAY
    STORY.at(f"{day}T11:00")(partial(take_part, members=members))
STORY.at("2029-01-24T10:00", "2029-05-16T10:00")(award)


@STORY.at("2029-01-25T10:00")
def sign_agreements(cast: Cast) -> None:
    for part in ("qse", "partner-qse", "rival-qse"):
        signed = workflow.file(cast[part], filings.AttachmentG(), {"first_day": "2029-02-01"})
        workflow.approve(cast["analyst"], signed)


@STORY.at("2029-02-13T17:45")
def deplete_and_renew(cast: Cast) -> None:
    analyst = cast["analyst"]
    deployments.set_level(analyst, level=1, when=DEPLOYMENT.start - HOUR)
    deployments.set_level(analyst, level=2, when=DEPLOYMENT.start)
    deployments.release(
        analyst, deployments.deploy(analyst, when=DEPLOYMENT.start), when=DEPLOYMENT.end
    )
    deployments.set_level(analyst, level=0, when=DEPLOYMENT.end + HOUR / 2)
    following = records.periods().get(number=2)
    periods.renew(analyst, following, time_periods=["BH1", "BH2", "BH3", "NBH"])


STORY.at("2029-04-30T14:00")(
    partial(settle, program="ers", period_key="2029-02-01-1", run_type=RunType.FINAL)
)


@STORY.at("2029-05-21T10:00")
def plan_the_summer(cast: Cast) -> None:
    day = operating_day(SELF_TEST.start)
    test = {"start_0": day, "start_1": "14:00", "end_0": day, "end_1": "15:00", "mw": 8}
    schedule = {"enrollment": _latest("CAPROCK_DIESEL"), **rows("tests", [test])}
    workflow.file(cast["qse"], filings.SelfTests(), schedule)
    hours = {"first_hour_0": "2029-06-23", "first_hour_1": 1, "last_hour_0": "2029-06-23"}
    notice = {"enrollment": _latest("CAPROCK_MILL"), "cause": "Fictional maintenance.", **hours}
    workflow.file(cast["qse"], filings.Unavailability(), notice | {"last_hour_1": 24})


@STORY.at("2029-07-25T10:00")
def excuse_the_qse(cast: Cast) -> None:
    """Its cold store is left for the Reviewer to decide."""
    reason = "One fictional site fell short, and the rest of the portfolio responded."
    suspensions.decide(
        cast["reviewer"], Suspension.objects.get(enrollment=None), count=0, reason=reason
    )


@STORY.at("2029-08-07T15:00")
def claim_an_outage(cast: Cast) -> None:
    """It is left for the Reviewer."""
    typed = {"enrollment": _latest("CAPROCK_STORES"), "cause": "A fictional feeder fault."}
    typed |= {"first_hour_0": "2029-08-02", "first_hour_1": 15}
    typed |= {"last_hour_0": "2029-08-02", "last_hour_1": 18}
    letter = ContentFile(b"A fictional letter from the TDSP confirms the fault.", "tdsp-letter.txt")
    workflow.file(cast["qse"], filings.OutageEvidence(), typed, [letter])
