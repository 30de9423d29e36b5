"""The demo's firming history: winter 2028 is settled, and summer 2029 is under way."""

from decimal import Decimal
from functools import partial

import polars as pl
from django.core.files.base import ContentFile

from firming import filings, layouts
from firming.demo.feed import feed
from firming.models import Transfer
from firming.operations import exemptions, preseason, transfers
from portal.core.seasons import Season
from portal.core.time import Span, at
from portal.demo.cast import Cast
from portal.demo.market import keep
from portal.demo.story import Story, settle
from portal.marketdata.reader.layouts import OFFER_CAPS
from portal.registry.operations import record_contract
from portal.settlement.models import RunType
from portal.submissions import operations as workflow

STORY = Story()
STORY.feed(feed)
STORY.suggest("owner", "File Form V for MESA_COGEN", "submissions:new", "form-v")
STORY.suggest(
    "owner", "See which of your Resources are obligated, and why", "firming:applicability"
)
STORY.suggest(
    "qse", "Cover August's firming shortfall with a transfer from PECAN_BESS", "firming:position"
)
STORY.suggest("partner-qse", "Confirm a transfer that the QSE has reported", "firming:transfers")
STORY.suggest(
    "analyst", "Calculate and post SAGC for fall 2029", "firming:sagc", Season(2029, "fall")
)

for season, days in {
    "2028-summer": ("2028-10-05", "2028-11-22", "2029-03-29"),
    "2028-fall": ("2028-12-05", "2029-01-24", "2029-05-29"),
    "2028-winter": ("2029-03-05", "2029-04-24"),
    "2029-spring": ("2029-06-05", "2029-07-25"),
}.items():
    for day, run_type in zip(days, RunType, strict=False):
        STORY.at(f"{day}T14:00")(
            partial(settle, program="firming", period_key=season, run_type=run_type)
        )


def _span(start: str, end: str) -> Span:
    return Span(at(start), at(end))


def _report(cast: Cast, by: str, buyer: str, seller: str, mw: str, span: Span) -> Transfer:
    buying, selling = (cast.resource(name).tenures.get().qse for name in (buyer, seller))
    terms = {"buying_qse": buying, "buyer": buyer, "selling_qse": selling, "seller": seller}
    return transfers.report(cast[by], mw=Decimal(mw), span=span, **terms)


@STORY.setup
def load_tables(cast: Cast) -> None:
    keep(OFFER_CAPS, [pl.DataFrame({"time": [at("2027-01-01")], "DASWCAP": [5000.0]})])
    eue = {
        "month": ["1", "8", "8", "9"],
        "hour_ending": ["8", "21", "22", "23"],
        "MWh": [410.0, 380.0, 190.0, 20.0],
    }
    keep(layouts.EUE, [pl.DataFrame(eue)])
    black_start = _span("2028-06-01", "2031-01-01")
    record_contract(
        cast["analyst"],
        resource=cast.resource("PECAN_GT"),
        service="black_start",
        mw=Decimal(60),
        span=black_start,
    )


@STORY.at("2028-06-01T09:00")
def open_the_first_season(cast: Cast) -> None:
    preseason.post_baseline(cast["analyst"], Season(2028, "summer"))


@STORY.at("2028-08-21T10:30")
def exclude_a_cogenerator(cast: Cast) -> None:
    form = workflow.file(
        cast["owner"],
        filings.FormV(),
        {"resource": cast.resource("YUCCA_COGEN"), "dedicated_mw": 48},
    )
    workflow.approve(cast["reviewer"], form)


@STORY.at("2029-01-22T11:00")
def cover_the_cold_snap(cast: Cast) -> None:
    snap = _span("2029-01-15", "2029-01-17")
    bought = _report(cast, "qse", "CAPROCK_WIND", "PECAN_BESS", "30", snap)
    transfers.confirm(cast["partner-qse"], bought, revision=bought.revision)
    _report(cast, "qse", "CAPROCK_SOLAR", "CAPROCK_BESS", "15.5", snap)
    exemptions.grant(
        cast["reviewer"],
        resource=cast.resource("REDFISH_WIND"),
        cause="transmission",
        span=_span("2029-01-16T04:00", "2029-01-16T12:00"),
        evidence="A fictional line outage, from the Outage Scheduler.",
    )


@STORY.at("2029-08-08T15:20")
def leave_work_waiting(cast: Cast) -> None:
    workflow.file(
        cast["rival-owner"],
        filings.FormV(),
        {"resource": cast.resource("REDFISH_COGEN"), "dedicated_mw": 61},
    )
    _report(
        cast,
        "partner-qse",
        "CAPROCK_WIND",
        "PECAN_MILL",
        "12",
        _span("2029-08-07T19:00", "2029-08-07T20:00"),
    )
    request = {
        "resource": cast.resource("REDFISH_GT"),
        "cause": "environmental",
        **{
            "first_hour_0": "2029-08-06",
            "first_hour_1": 17,
            "last_hour_0": "2029-08-06",
            "last_hour_1": 22,
        },
        "evidence": "Derated to stay within a fictional air permit.",
    }
    letter = ContentFile(b"A fictional permit letter.\n", "permit-letter.txt")
    workflow.file(cast["rival-qse"], filings.ExemptionRequest(), request, [letter])
