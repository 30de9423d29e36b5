"""What Firm Fuel Supply Service posts."""

from portal.core.spreadsheets import HOUR_COLUMNS
from portal.mis.reports import Area, Disclosure, Protection, ReportType

_INSTRUCTION = ("Resource", "MW", "Start", "Recall", "Reason")
_DEPLOYED = ("Season", "Resource", "MW", "Start", "Recall", "Reason")

RFPS = ReportType(
    90201,
    "ffss",
    "FFSS Requests for Proposals",
    Area.PUBLIC,
    "The terms and dates of each procurement.",
    (
        "Edition",
        "FirstDay",
        "LastDay",
        "DurationHours",
        "Budget",
        "OfferCap",
        "QualifyBy",
        "OffersBy",
        "AwardsBy",
    ),
    "3.14.5(2)",
)
AWARDS = ReportType(
    90202,
    "ffss",
    "FFSS Awards",
    Area.CERTIFIED,
    "Your awards, with the clearing price in dollars per MW per hour.",
    ("Season", "Primary", "Alternates", "ClearingPrice", "MW", "ReservedFuelMMBtu", "LSL"),
    "3.14.5(3)",
    [Protection("(jj)", None)],
)
OFFERS = ReportType(
    90203,
    "ffss",
    "FFSS Offered Resources",
    Area.PUBLIC,
    "Every Resource that was offered, as a primary or an alternate, with price and quantity.",
    ("Resource", "OfferedAs", "Price", "MW"),
    "3.14.5(3)(d)",
)
PLANS = ReportType(
    90204,
    "ffss",
    "FFSS Availability Plans Disclosure",
    Area.PUBLIC,
    "Each Operating Day's Availability Plans, posted on day 61 after it.",
    (*HOUR_COLUMNS, "Resource", "Available", "HSL"),
    "1.3.1.1(d)",
)
INSTRUCTION_DISCLOSURE = ReportType(
    90206,
    "ffss",
    "FFSS Dispatch Instructions Disclosure",
    Area.PUBLIC,
    "Deployments and recalls, once their protection has ended.",
    _INSTRUCTION,
    "1.3.1.1(g)",
)
INSTRUCTIONS = ReportType(
    90205,
    "ffss",
    "FFSS Dispatch Instructions",
    Area.CERTIFIED,
    "Your VDIs by the day on which they start, with any RUC hours that they cancel.",
    (*_INSTRUCTION, "CancelledRUCHours"),
    "3.14.5(4)",
    [Protection("(g)", 180)],
    Disclosure(INSTRUCTION_DISCLOSURE),
)
DEPLOYMENT_REPORT = ReportType(
    90207,
    "ffss",
    "FFSS Deployment Report",
    Area.PUBLIC,
    "A season's deployments for the Technical Advisory Committee, as totals by reason.",
    ("Season", "Reason", "Deployments", "Resources", "Hours", "MW"),
    "3.14.5(11)",
)
DEPLOYED_DISCLOSURE = ReportType(
    90209,
    "ffss",
    "FFSS Deployment Report by Resource Disclosure",
    Area.PUBLIC,
    "The deployment report with its Resources named, once their protection has ended.",
    _DEPLOYED,
    "1.3.1.1(g)",
)
DEPLOYED = ReportType(
    90208,
    "ffss",
    "FFSS Deployment Report by Resource",
    Area.CERTIFIED,
    "Your part of a season's deployment report.",
    _DEPLOYED,
    "3.14.5(11)",
    [Protection("(g)", 180, "the season's last deployment")],
    Disclosure(DEPLOYED_DISCLOSURE),
)
YEARLY_TOTALS = ReportType(
    90210,
    "ffss",
    "FFSS Yearly Totals",
    Area.PUBLIC,
    "A season's standby fees and fuel replacement costs, from the latest approved runs.",
    ("Season", "StandbyFees", "FuelReplacementCosts"),
    "3.14.5(13)",
)
ALL = (
    *(RFPS, AWARDS, OFFERS, PLANS, INSTRUCTIONS, INSTRUCTION_DISCLOSURE),
    *(DEPLOYMENT_REPORT, DEPLOYED, DEPLOYED_DISCLOSURE, YEARLY_TOTALS),
)
