from collections.abc import Iterator
from datetime import date

from ers import filings, layouts, reports, uploads
from ers.models import Suspension
from ers.operations import results, trials
from ers.operations.settlement import SETTLER
from ers.queries import records
from ers.rules.terms import PARAMETERS
from portal.accounts.viewer import Viewer
from portal.programs import Link, Program


def _daily(today: date) -> None:
    trials.measure()
    results.expect_reviews_and_rfps(today)


def _waiting(viewer: Viewer) -> Iterator[Link]:
    undecided = (Suspension.Status.PROPOSED, Suspension.Status.REQUESTED)
    for one in records.suspensions(viewer).filter(status__in=undecided)[:8]:
        yield Link(f"ERS suspension of {one}", one.get_absolute_url(), one.get_status_display())


PROGRAM = Program(
    key="ers",
    name="Emergency Response Service",
    summary="Loads and small generators are paid to stand by, and to respond within ten minutes.",
    pages=(
        ("Terms and RFPs", "ers:terms"),
        ("ERS Resources", "ers:resources"),
        ("Offers and awards", "ers:offers"),
        ("Agreements", "ers:agreements"),
        ("Portfolio", "ers:portfolio"),
        ("Deployments and tests", "ers:events"),
        ("Suspensions", "ers:suspensions"),
        ("ERS documents", "ers:documents"),
        ("ERS Cap", "ers:ledger"),
    ),
    filings=filings.ALL,
    uploads=uploads.ALL,
    datasets=(layouts.TEMPERATURE,),
    reports=reports.ALL,
    parameters=PARAMETERS,
    settler=SETTLER,
    daily=_daily,
    waiting=_waiting,
    glossary={
        "COMPAMT": "Payment for competitively awarded ERS",
        "COMPAVGPRICE": "The average price of delivered competitive ERS",
        "COMPDELMW": "Competitive MW delivered, after availability and event performance",
        "COMPOFFERMW": "Competitive MW awarded",
        "EEA": "Energy Emergency Alert",
        "EIPF": "ERS Interval Performance Factor: reduction over obligation, from 0 to 1",
        "ERS": "Emergency Response Service",
        "ERSAF": "A Resource's availability factor in one Time Period",
        "ERSAFCOMB": "Availability factor, weighted by hours and MW",
        "ERSAFHRS": "The share of its awarded hours that a Resource's availability covers",
        "ERSAFWT": "The weight of availability, against event performance, in the payment",
        "ERSEPF": "Event performance factor",
        "ERSLRS": "A QSE's share of all Load in the Time Period",
        "ERSPAMTTOT": "All ERS payments of the Time Period",
        "ESI": "Electric Service Identifier: the number of a metered premise",
        "LAERSAMT": "The ERS charge to a QSE's Load",
        "MBL": "Maximum Base Load: the level to which a Load on the alternate baseline drops",
        "NBH": "Non-Business Hours: by default, the Time Period of all other hours",
        "RFP": "Request for Proposals",
        "SPAMT": "Credit for self-provided ERS",
        "SPCUL": "The most self-provided MW for which a QSE is credited",
        "SPDELMW": "Self-provided MW delivered",
        "SPOFFERMW": "Self-provided MW committed",
        "TPH": "The hours of the Time Period that are paid",
        "VDI": "Verbal Dispatch Instruction",
    },
)
