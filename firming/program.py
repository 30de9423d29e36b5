from collections.abc import Iterator

from django.urls import reverse

from firming import filings, layouts, reports, uploads
from firming.models import Transfer
from firming.operations import calendar
from firming.operations.settlement import SETTLER
from firming.queries import records
from firming.rules.terms import PARAMETERS
from portal.accounts.viewer import Viewer
from portal.programs import Link, Program


def _waiting(viewer: Viewer) -> Iterator[Link]:
    reported = records.transfers(viewer).filter(
        status=Transfer.Status.UNCONFIRMED, reported_by=viewer.company
    )
    for transfer in reported[:8]:
        yield Link(
            f"Transfer: {transfer}",
            transfer.get_absolute_url(),
            f"For {transfer.counterparty} to confirm",
        )


PROGRAM = Program(
    key="firming",
    name="Generation Firming",
    summary=(
        "New generators must be available when reserves run low, or pay. Those that do more are "
        "paid."
    ),
    pages=(
        ("Seasons", "firming:season"),
        ("Does it apply?", "firming:applicability"),
        ("SAGC", "firming:sagc"),
        ("Position", "firming:position"),
        ("Transfers", "firming:transfers"),
        ("Exemptions", "firming:exemptions"),
        ("Studies", "firming:studies"),
    ),
    filings=(filings.FormV(), filings.ChangeNotice(), filings.ExemptionRequest()),
    uploads=(uploads.TransferList(), uploads.ExemptionList(), uploads.StudyData()),
    datasets=(layouts.EUE,),
    reports=reports.ALL,
    parameters=PARAMETERS,
    settler=SETTLER,
    daily=calendar.daily,
    waiting=_waiting,
    resource_links=lambda resource: [
        Link("Firming", reverse("firming:resource", args=[resource.pk]))
    ],
    glossary={
        "DAASQ": "Ancillary Services awarded in the Day-Ahead Market",
        "DAESR": "Energy sold in the Day-Ahead Market",
        "EUE": "Expected Unserved Energy",
        "FCAV": "Firming capacity available",
        "FCIAMT": "Firming incentive payment",
        "FCIAMTTOT": "All firming incentives of the season",
        "FCIPR": "Firming incentive price",
        "FCIQ": "Quantity long",
        "FCIQTOT": "All long quantities of the season",
        "FCPAMT": "Firming penalty charge",
        "FCPAMTTOT": "All firming penalties of the season",
        "FCPPR": "Firming penalty price",
        "FCPQ": "Quantity short",
        "FCRQ": "Firming capacity required",
        "FTCP": "Bought through confirmed transfers",
        "FTCS": "Sold through confirmed transfers",
        "GFEXEMPTFLAG": "1 if the Resource is fully exempt in the hour",
        "HADAL": "Hourly average Ancillary Service deployed from a Load Resource",
        "HATHSL": "Hourly average telemetered High Sustained Limit",
        "HATLPC": "Hourly average telemetered Low Power Consumption",
        "HATMPC": "Hourly average telemetered Maximum Power Consumption",
        "HATNPC": "Hourly average telemetered net power consumption",
        "LAFCEXAMT": "The firming surplus paid to a QSE's Load",
        "RCCRS": "Capacity contracted for Black Start or Firm Fuel Supply Service",
        "SAGC": (
            "Seasonal Average Generation Capability: the MW that a Resource must have available"
        ),
        "SBSRC": "The Resource's rating when the season begins",
        "SLRS": "Seasonal Load Ratio Share",
        "SOCBH": "State of charge when the hour begins",
        "SOCBHM": "Minimum state of charge when the hour begins",
        "SRC": "The Resource's rating in that past season",
        "THSL": "Telemetered High Sustained Limit",
        "TLMP": "How long a SCED interval lasts within the hour",
    },
)
