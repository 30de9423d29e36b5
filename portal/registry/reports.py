from portal.mis.reports import Area, Disclosure, Protection, ReportType

_OUTAGE_FACTS = (
    *("OperatingDay", "Resource", "FuelType", "OutageType", "Start", "PlannedEnd", "ActualEnd"),
    *("SeasonalRatingMW", "AvailableMW", "OutagedMW", "NatureOfWork"),
)
OUTAGE_DISCLOSURE = ReportType(
    90003,
    "portal",
    "Unplanned Outages Disclosure",
    Area.PUBLIC,
    "Forced and Maintenance Outages and Forced Derates that QSEs reported, by Operating Day.",
    _OUTAGE_FACTS,
    "1.3.1.1(c)(i)",
)
OUTAGES = ReportType(
    90002,
    "portal",
    "Unplanned Outages",
    Area.CERTIFIED,
    "The Forced and Maintenance Outages and Forced Derates that you reported, by Operating Day.",
    _OUTAGE_FACTS,
    "1.3.1.1(c)(i)",
    [Protection("(c)(i)", 3)],
    Disclosure(OUTAGE_DISCLOSURE),
)
