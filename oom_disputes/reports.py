"""What out-of-merit settlement posts, besides its statements. No report holds a cost."""

from portal.mis.reports import Area, Disclosure, Protection, ReportType

_FACTS = ("Instruction", "QSE", "Resource", "Unit", "Service", "MW", "Start", "End")

INSTRUCTION_DISCLOSURE = ReportType(
    90402,
    "oom",
    "Out-of-Merit Dispatch Instructions Disclosure",
    Area.PUBLIC,
    "Each day's out-of-merit and Local Balancing Energy instructions, once their protection has "
    "ended.",
    _FACTS,
    "1.3.1.1(g)",
)
INSTRUCTIONS = ReportType(
    90401,
    "oom",
    "Out-of-Merit Dispatch Instructions",
    Area.CERTIFIED,
    "The instructions to your Resources, by the day on which they ended. It is posted again "
    "after every change.",
    (*_FACTS, "Status"),
    "6.8.2",
    [Protection("(g)", 180)],
    Disclosure(INSTRUCTION_DISCLOSURE, lambda row: row["Status"] == "Issued"),
)
ALL = (INSTRUCTIONS, INSTRUCTION_DISCLOSURE)
