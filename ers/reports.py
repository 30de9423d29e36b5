"""What ERS posts. The Certified documents are those of Section 3.14.3.4(3), in its order."""

from ers.layouts import IDENTIFICATION
from portal.mis.reports import Area, Protection, ReportType

_OFFERS, _CUSTOMERS = Protection("(b)", None), Protection("(r)", None)
_SITES = ",".join(field.label for field in IDENTIFICATION.fields)


def _certified(item: str, name: str, about: str, columns: str, why: Protection) -> ReportType:
    number, section = 90301 + ord(item) - ord("a"), f"3.14.3.4(3)({item})"
    listed = tuple(columns.split(","))
    return ReportType(number, "ers", f"ERS {name}", Area.CERTIFIED, about, listed, section, [why])


def _public(number: int, name: str, about: str, columns: str, section: str) -> ReportType:
    listed = tuple(columns.split(","))
    return ReportType(number, "ers", f"ERS {name}", Area.PUBLIC, about, listed, section)


AWARDS = _certified(
    "a",
    "Award Notification",
    "The terms on which each of your Resources serves in a Contract Period.",
    "Resource,TimePeriod,FirstDay,LastDay,AwardedMW,Price,SelfProvided,ProxyUpperLimitMW,"
    "MaximumBaseLoad,Method,RenewalOptIn,Renewed,HoursCarried",
    _OFFERS,
)
APPROVED = _certified(
    "b",
    "Resource Submission Form – Approved",
    "The Resources and sites that ERCOT has accepted for a term.",
    f"{_SITES},Method",
    _CUSTOMERS,
)
EVENT_RESULTS = _certified(
    "c",
    "Resource Event Performance Evaluation Results",
    "Each Resource's ERSEPF in each deployment.",
    "VDI,Release,Resource,Dispatched,Method,ERSEPF,TenMinutesMet",
    _CUSTOMERS,
)
AVAILABILITY = _certified(
    "d",
    "Resource Availability Summary",
    "Each Resource's availability in a Contract Period, by Time Period.",
    "Resource,TimePeriod,MW,HOURS,ERSAF,ERSAFCOMB,ERSAFHRS,ERSAFWT,Depleted",
    _CUSTOMERS,
)
TEST_PORTFOLIO = _certified(
    "e",
    "Test Portfolio Designation Notification",
    "Which of your Resources ERCOT may test without notice.",
    "Resource,SubjectToTest,NoTestBefore",
    _CUSTOMERS,
)
TEST_RESULTS = _certified(
    "f",
    "Resource Test Results",
    "The result of each test whose meter data has arrived.",
    "Resource,Test,Start,End,MW,Factor,Result",
    _CUSTOMERS,
)
PREFILLED = _certified(
    "g",
    "Pre-populated Resource Identification Forms",
    "Your last term's sites, ready to correct and upload for the new term.",
    _SITES,
    _CUSTOMERS,
)
GROUPS = _certified(
    "h",
    "Resource Group Assignments",
    "The group in which each of your Resources is deployed.",
    "Resource,Group",
    _CUSTOMERS,
)
SUBMISSION_ERRORS = _certified(
    "i",
    "Resource Submission Form – Error Reports",
    "What was wrong in a Resource identification workbook.",
    "File,Row,Column,Value,Remedy",
    _CUSTOMERS,
)
BASELINE_REVIEW = _certified(
    "j",
    "Preliminary Baseline Review Results",
    "How well each baseline predicts your Loads, and the MW that their history supports.",
    "Resource,Item,Detail,Value",
    _CUSTOMERS,
)
PORTFOLIO_AVAILABILITY = _certified(
    "k",
    "QSE Portfolio Availability Summary",
    "Your portfolio's availability in each Contract Period and over the term.",
    "Covers,ERSAFCOMB,Met",
    _CUSTOMERS,
)
PORTFOLIO_EVENTS = _certified(
    "l",
    "QSE Portfolio Event Performance Summary",
    "Your portfolio's performance in each deployment and over the term. A missed ten-minute "
    "requirement is a violation.",
    "Covers,ERSEPF,Met,TenMinutesMet",
    _CUSTOMERS,
)
METER_ERRORS = _certified(
    "m",
    "Meter Data Error Report",
    "The intervals that a site's meter data lacks. None of them counts as zero.",
    "Resource,ESI ID,From,To,MissingIntervals",
    _CUSTOMERS,
)
TDSP_LIST = ReportType(
    90320,
    "ers",
    "ERS Sites in a TDSP's Area",
    Area.CERTIFIED,
    "The ERS sites on your wires in a Contract Period. Keep this list confidential.",
    ("Resource", "Type", "Site Name", "ESI ID", "FirstDay", "LastDay"),
    "3.14.3.4(4)",
    [_CUSTOMERS],
)
PROCUREMENT = _public(
    90321,
    "Procurement Summary",
    "The MW and Resources procured for a Contract Period, and their projected cost.",
    "TimePeriod,MW,Loads,Generators,ProjectedCost",
    "3.14.3.4(2)",
)
GROUPING = _public(
    90322,
    "Grouping Method",
    "How Resources are drawn into the two deployment groups.",
    "Item,Value",
    "6.5.9.4.2(2)",
)
YEARLY_REVIEW = _public(
    90323,
    "Yearly Review",
    "What ERS cost and did in a February-to-January year, for the Technical Advisory Committee.",
    "Covers,Item,Value",
    "3.14.3.4(1)",
)
ALL = (
    *(AWARDS, APPROVED, EVENT_RESULTS, AVAILABILITY, TEST_PORTFOLIO, TEST_RESULTS, PREFILLED),
    *(GROUPS, SUBMISSION_ERRORS, BASELINE_REVIEW, PORTFOLIO_AVAILABILITY, PORTFOLIO_EVENTS),
    *(METER_ERRORS, TDSP_LIST, PROCUREMENT, GROUPING, YEARLY_REVIEW),
)
