"""What Generation Firming posts."""

from firming.rules.terms import PROTECTED_DAYS
from portal.core.spreadsheets import HOUR_COLUMNS
from portal.mis.reports import Area, Disclosure, Protection, ReportType

_PROTECTED = [Protection("(mm)", PROTECTED_DAYS, "the season's last day")]
_SAGC_FACTS = ("Season", "Resource", "SAGC", "CapacityToProvideMW")
_TRANSFER_FACTS = (
    *("Season", "Transfer", "BuyingQSE", "BuyingResource", "SellingQSE", "SellingResource", "MW"),
    *(f"First{column}" for column in HOUR_COLUMNS),
    *(f"Last{column}" for column in HOUR_COLUMNS),
)

BASELINE = ReportType(
    90101,
    "firming",
    "Firming Baseline Period",
    Area.PUBLIC,
    "The hours of each day in which reserves can count as low.",
    ("Season", "HourEnding", "Basis"),
    "28.3.1(2)",
)
SAGC_DISCLOSURE = ReportType(
    90103,
    "firming",
    "SAGC Disclosure",
    Area.PUBLIC,
    "Each Resource's SAGC and capacity to provide firming service, once their protection has "
    "ended.",
    _SAGC_FACTS,
    "1.3.1.1(mm)",
)
SAGC = ReportType(
    90102,
    "firming",
    "SAGC",
    Area.CERTIFIED,
    "Your Resources' SAGC, and their capacity to provide firming service: the rating less SAGC.",
    (*_SAGC_FACTS, "RatingMW", "Basis", "ShareOfWindowCovered"),
    "28.3.1(1)",
    _PROTECTED,
    Disclosure(SAGC_DISCLOSURE),
)
TRANSFER_DISCLOSURE = ReportType(
    90105,
    "firming",
    "Firming Transfers Disclosure",
    Area.PUBLIC,
    "Confirmed Generation Firming Transfers, once their protection has ended.",
    _TRANSFER_FACTS,
    "1.3.1.1(mm)",
)
TRANSFERS = ReportType(
    90104,
    "firming",
    "Firming Transfers",
    Area.CERTIFIED,
    "The transfers that name you, confirmed or not. It is posted again after every change.",
    (*_TRANSFER_FACTS, "Status"),
    "28.5.2(3)",
    _PROTECTED,
    Disclosure(TRANSFER_DISCLOSURE, lambda row: row["Status"] == "Confirmed"),
)
QUANTITIES = ReportType(
    90106,
    "firming",
    "Firming Long and Short Quantities",
    Area.CERTIFIED,
    "How short (FCPQ) or long (FCIQ) your Resources were. Transfers count from the Final run on.",
    (*HOUR_COLUMNS, "Resource", "FCPQ", "FCIQ"),
    "28.3.2(1)",
)
RESERVE_HOURS = ReportType(
    90107,
    "firming",
    "Low Operation Reserve Hours",
    Area.SECURE,
    "The hours on which a season was settled.",
    (*HOUR_COLUMNS, "LowestPRC"),
    "2.1",
)
PUCT_REPORT = ReportType(
    90108,
    "firming",
    "Firming Report to the PUCT",
    Area.PUBLIC,
    "A season's qualifying hours, total penalties and incentives, and main causes of exemptions.",
    ("Season", "Item", "Detail", "Value"),
    "28.3.2(3)",
)
ALL = (
    BASELINE,
    SAGC,
    SAGC_DISCLOSURE,
    TRANSFERS,
    TRANSFER_DISCLOSURE,
    QUANTITIES,
    RESERVE_HOURS,
    PUCT_REPORT,
)
