import csv
import io
import zipfile
from collections.abc import Iterator

from django.db.models import Q, QuerySet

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
