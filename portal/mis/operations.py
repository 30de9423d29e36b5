import hashlib
import io
import re
import zipfile
from collections.abc import Iterable, Sequence
from datetime import date, datetime

from django.db import transaction

from portal.accounts.models import Company
from portal.accounts.viewer import Viewer
from portal.core.spreadsheets import to_csv
from portal.core.time import central, day_start, is_repeated
from portal.mis import queries
from portal.mis.models import Posting, Subscription
from portal.mis.reports import MARKET_NOTICE, Area, ReportType
from portal.system import audit, clock, files, jobs


def _file_name(report: ReportType, company: Company | None, period: str, now: datetime) -> str:
    local = central(now)
    friendly = re.sub(r"[^A-Za-z0-9]+", "_", f"{report.name} {period}").strip("_")[:120]
    return ".".join(
        [
            "cdr" if report.area == Area.PUBLIC else "rpt",
            f"{report.id:08}",
            (company.duns if company else "").zfill(16),
            f"{local:%Y%m%d.%H%M%S}{local.microsecond // 1000:03}",
            f"{friendly}{'_xhr' * is_repeated(now)}_csv.zip",
        ]
    )


def _zipped(file_name: str, content: bytes, now: datetime) -> bytes:
    member = zipfile.ZipInfo(
        file_name.removesuffix("_csv.zip") + ".csv", central(now).timetuple()[:6]
    )
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w") as archive:
        archive.writestr(member, content, zipfile.ZIP_DEFLATED)
    return out.getvalue()


@transaction.atomic
def post(
    report: ReportType,
    period: str,
    rows: Iterable[Sequence[object]],
    *,
    company: Company | None = None,
    day: date | None = None,
) -> Posting:
    """Post `rows`, in the order of the report's columns. Posting the same again changes nothing.

    `day` is the last day that the rows cover, from which their protection is counted.
    """
    table, period = list(rows), period[:200]
    if any(len(row) != len(report.columns) for row in table):
        raise ValueError(f"A row does not match the columns of {report.name}.")
    content = to_csv(report.columns, table)
    content_checksum = hashlib.sha256(content).hexdigest()
    same_subject = Posting.objects.filter(report_id=report.id, company=company, period=period)
    # Two corrections queue up behind the first posting, so each replaces the one before.
    same_subject.select_for_update().order_by("pk").first()
    previous = same_subject.order_by("pk").last()
    if previous and previous.content_checksum == content_checksum:
        return previous
    now = clock.now()
    name = _file_name(report, company, period, now)
    archive = _zipped(name, content, now)
    posting = Posting.objects.create(
        report_id=report.id,
        area=report.area,
        company=company,
        period=period,
        file_name=name,
        checksum=files.put(archive),
        content_checksum=content_checksum,
        size=len(archive),
        rows=len(table),
        posted_at=now,
        public_from=report.public_from(day),
        replaces=previous,
    )
    audit.record(None, "posting.posted", f"Posted {posting}", target=posting, company=company)
    if queries.subscribers(posting).exists():
        jobs.enqueue("mis.announce", posting_id=posting.pk)
    if posting.public_from:
        starts = day_start(posting.public_from)
        # One job serves every company's posting. A correction after that day needs its own.
        key = f"{report.id}:{period}:{posting.public_from}" if starts > now else ""
        jobs.enqueue("mis.disclose", key=key, at=starts, report_id=report.id, period=period)
    return posting


@transaction.atomic
def disclose(report: ReportType, period: str) -> None:
    """Publishing is its own step, and copies only the columns that the Public type lists."""
    if report.disclosure is None:
        return
    public = report.disclosure.report
    sources = Posting.objects.filter(report_id=report.id, period=period)
    # Two workers queue up here, so the second finds the first one's disclosure.
    sources.select_for_update().order_by("pk").first()
    expired = sources.filter(replaced_by=None, public_from__lte=clock.today()).order_by(
        "company__name"
    )
    # A fact that names two companies was posted to both, and is disclosed once.
    disclosed: dict[tuple[str, ...], None] = {}
    for posting in expired:
        header, *rows = queries.rows_of(posting)
        for row in (dict(zip(header, cells, strict=True)) for cells in rows):
            if report.disclosure.keeps(row):
                disclosed[tuple(row[column] for column in public.columns)] = None
    if expired:
        post(public, period, disclosed)


def post_notice(subject: str, text: str) -> Posting:
    """A second notice with the same subject is a correction of the first."""
    return post(MARKET_NOTICE, subject, [(clock.today(), subject, text)])


def set_subscription(by: Viewer, report: ReportType, *, wanted: bool) -> None:
    if wanted:
        Subscription.objects.get_or_create(membership=by.memberships[0], report_id=report.id)
    else:
        queries.subscriptions(by).filter(report_id=report.id).delete()
