import csv
import io
import zipfile
from collections.abc import Iterator
from datetime import datetime

from django.db.models import Q, QuerySet
from django.db.models.expressions import RawSQL

from portal.accounts.viewer import Viewer
from portal.mis.models import Posting, Subscription
from portal.mis.reports import Area, ReportType, report_types
from portal.system import files


def _areas(viewer: Viewer) -> list[Area]:
    return list(Area) if viewer.company or viewer.is_staff else [Area.PUBLIC]


def reports(viewer: Viewer) -> list[ReportType]:
    return [report for report in report_types().values() if report.area in _areas(viewer)]


def postings(viewer: Viewer) -> QuerySet[Posting]:
    rows = Posting.objects.filter(area__in=_areas(viewer)).select_related("company")
    return rows if viewer.is_staff else rows.filter(Q(company=None) | Q(company=viewer.company))


def of_report(viewer: Viewer, report: ReportType) -> QuerySet[Posting]:
    rows = postings(viewer).filter(report_id=report.id)
    return viewer.scope(rows, "company") if report.area == Area.CERTIFIED else rows


def last_posted(viewer: Viewer) -> dict[int, datetime]:
    """By report ID. One look at an index for each report, since grouping would read every row."""
    shown = reports(viewer)
    found: dict[int, datetime] = {}
    certified = [report.id for report in shown if report.area == Area.CERTIFIED]
    others = [report.id for report in shown if report.area != Area.CERTIFIED]
    everyones = Posting.objects.all()
    for ids, rows in ((others, everyones), (certified, viewer.scope(everyones, "company"))):
        if ids:
            newest = rows.filter(report_id=RawSQL("wanted.column1", ())).values("pk")[:1]
            query, values = newest.query.sql_with_params()
            wanted = ", ".join(["(%s)"] * len(ids))
            each = RawSQL(f"SELECT ({query}) FROM (VALUES {wanted}) wanted", (*values, *ids))
            found |= dict(Posting.objects.filter(pk__in=each).values_list("report_id", "posted_at"))
    return found


def rows_of(posting: Posting) -> Iterator[list[str]]:
    """The posting's CSV, header first."""
    with zipfile.ZipFile(files.path(posting.checksum)) as archive:
        member = archive.open(archive.namelist()[0])
        yield from csv.reader(io.TextIOWrapper(member, "utf-8", newline=""))


def subscriptions(viewer: Viewer) -> QuerySet[Subscription]:
    return Subscription.objects.filter(membership__in=viewer.memberships[:1])


def subscribers(posting: Posting) -> QuerySet[Subscription]:
    """Of a Certified document, only its own company's people, and staff."""
    rows = Subscription.objects.filter(report_id=posting.report_id)
    if posting.company:
        return rows.filter(Q(membership__company=posting.company) | Q(membership__company=None))
    return rows
