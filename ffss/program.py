from collections.abc import Iterator

from ffss import reports, uploads
from ffss.filings import procurement, service
from ffss.models import Deployment, Flag, Notice
from ffss.operations import review
from ffss.operations.settlement import SETTLER
from ffss.queries import records
from ffss.rules.terms import PARAMETERS
from portal.accounts.viewer import Viewer
from portal.programs import Link, Program


def _waiting(viewer: Viewer) -> Iterator[Link]:
    if viewer.is_staff:
        return  # For them these are duties.
    for one in records.deployments(viewer).filter(status=Deployment.Status.REQUESTED):
        yield Link(f"Request to deploy {one}", one.get_absolute_url(), "For ERCOT to approve")
    for notice in records.notices(viewer).filter(status=Notice.Status.REQUESTED):
        yield Link(str(notice), notice.get_absolute_url(), "For ERCOT to approve")
    for flag in records.flags(viewer).filter(status=Flag.Status.OPEN):
        yield Link(
            f"Decertification of {flag.resource}",
            flag.get_absolute_url(),
            "For a Reviewer to decide",
        )


PROGRAM = Program(
    key="ffss",
    name="Firm Fuel Supply Service",
    summary=(
        "Generators are paid to keep fuel in reserve for the winter, and lose the fee if they fail."
    ),
    pages=(
        ("RFPs and offers", "ffss:rfps"),
        ("Qualifications", "ffss:qualifications"),
        ("Awards and plans", "ffss:awards"),
        ("Watches", "ffss:watches"),
        ("Control room", "ffss:deployments"),
        ("Decertification", "ffss:flags"),
        ("Season reports", "ffss:reports"),
    ),
    filings=(
        procurement.QualificationFiling(),
        procurement.ContractCertification(),
        procurement.OfferFiling(),
        service.FuelReplacementClaim(),
        service.ForceMajeureReport(),
        service.MaterialChange(),
        service.CorrectivePlan(),
    ),
    uploads=(uploads.PlanUpload(), uploads.OutputUpload()),
    reports=reports.ALL,
    parameters=PARAMETERS,
    settler=SETTLER,
    daily=review.daily,
    waiting=_waiting,
    glossary={
        "AVCAP": "Available capacity in the hour, up to the award",
        "AVCAPSUM": "Available capacity, added over this hour and up to 1,451 before it",
        "COP": "Current Operating Plan",
        "FFSS": "Firm Fuel Supply Service",
        "FFSSACAP": "Awarded capacity",
        "FFSSACAPSUM": "Awarded capacity, added over the same hours",
        "FFSSAMT": "The hour's Firm Fuel Supply Service payment",
        "FFSSAMTTOT": "All Firm Fuel Supply Service payments of the hour",
        "FFSSARF": "Availability reduction factor",
        "FFSSAWARD": "The hour's fee before any reduction",
        "FFSSCRF": "Capacity reduction factor, for a test below the award",
        "FFSSDCB": "Days clawed back for a Watch",
        "FFSSDRP": "The part of the day's fee that is clawed back",
        "FFSSDW": "Hours of the Watch",
        "FFSSFRC": "The hour's part of an approved fuel replacement cost",
        "FFSSHREAF": "Hourly Rolling Equivalent Availability Factor",
        "FFSSPR": "Clearing price, per MW per hour",
        "FFSSSBF": "Hourly standby fee",
        "FFSSTCAP": "Tested capacity",
        "FFSSUHDW": "Hours of the Watch with no Resource available",
        "HLRS": "Hourly Load Ratio Share",
        "LAFFSSAMT": "A QSE's share of the hour's Firm Fuel Supply Service payments",
        "LSL": "Low Sustained Limit: the least that a Resource can produce while On-Line",
        "ONTEST": "The telemetered status of a Resource that is running a test",
        "RFP": "Request for Proposals",
        "RUC": "Reliability Unit Commitment",
        "VDI": "Verbal Dispatch Instruction",
    },
)
