from portal.mis import operations
from portal.mis.reports import report_types
from portal.system import jobs


@jobs.handler("mis.disclose")
def disclose(report_id: int, period: str) -> None:
    operations.disclose(report_types()[report_id], period)
