"""gridstatus reads a document of every report type, also those of which the demo has none yet."""

from datetime import date

from portal.core.spreadsheets import HOUR_COLUMNS, hour_cells
from portal.core.time import Span, at
from portal.demo.cast import assemble
from portal.mis.operations import post
from portal.mis.reports import Area, report_types
from portal.system import clock
from tests.api.manual import read_with_gridstatus
from tests.api.script import Script

LONG_DAY = Span.of_days(date(2029, 11, 4))


def rows_for(report):
    hourly = (dict(zip(HOUR_COLUMNS, hour_cells(start), strict=True)) for start in LONG_DAY.hours())
    return [[hour.get(column, -1.5) for column in report.columns] for hour in hourly]


def test_gridstatus_reads_every_report_type(live_server, settings):
    settings.PORTAL_URL = address = live_server.url.replace("localhost", "127.0.0.1")
    settings.API_REQUESTS_A_MINUTE = 10**6
    cast, reports = assemble(), report_types().values()
    for report in reports:
        companies = ("qse", "rival-qse") if report.area == Area.CERTIFIED else (None,)
        for part in companies:
            company = part and cast.company(part)
            with clock.frozen(at("2029-11-04T01:30-06:00")):
                post(report, "Posted in the repeated hour", rows_for(report), company=company)
            with clock.frozen(at("2029-11-05T08:00")):
                post(report, "With no rows", [], company=company)

    public = {str(report.id): 2 for report in reports if report.area == Area.PUBLIC}
    assert read_with_gridstatus(address, "a password for ERCOT") == public
    everything = {str(report.id): 2 for report in reports}
    assert read_with_gridstatus(address, Script(cast["qse"]).secret) == everything
