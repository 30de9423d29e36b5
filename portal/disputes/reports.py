from portal.mis.reports import Area, Disclosure, Protection, ReportType

ADR_MATERIAL = ReportType(
    90010,
    "portal",
    "ADR Material",
    Area.PUBLIC,
    "What was argued and found in each ended Alternative Dispute Resolution, except what has "
    "another protection.",
    ("Reference", "QSE", "Program", "ChargeType", "Outcome", "Position", "Finding"),
    "1.3.1.1(ee)",
)
_AMOUNTS = ("Reference", "QSE", "FirstOperatingDay", "LastOperatingDay", "ChargeType", "Amount")
ADR_AMOUNTS_DISCLOSURE = ReportType(
    90012,
    "portal",
    "ADR Amounts Disclosure",
    Area.PUBLIC,
    "The amount disputed in each ended Alternative Dispute Resolution, once its statement is "
    "public.",
    _AMOUNTS,
    "1.3.1.1(ee)",
)
ADR_AMOUNTS = ReportType(
    90011,
    "portal",
    "ADR Amounts",
    Area.CERTIFIED,
    "The amount that you disputed in an ended Alternative Dispute Resolution.",
    _AMOUNTS,
    "1.3.1.1(ee)",
    [Protection("(j)", 180)],
    Disclosure(ADR_AMOUNTS_DISCLOSURE),
)
ALL = (ADR_MATERIAL, ADR_AMOUNTS, ADR_AMOUNTS_DISCLOSURE)
