"""ERCOT's own MIS addresses, so that existing scripts need only another host."""

import math
from datetime import datetime
from typing import Annotated, Any

from django.conf import settings
from django.db.models import QuerySet
from django.http import FileResponse, HttpResponse
from django.shortcuts import get_object_or_404
from django.template.loader import render_to_string
from django.urls import reverse
from ninja import Field, Form, Query, Schema
from ninja.errors import AuthenticationError

from portal.accounts import keys
from portal.api.errors import Missing
from portal.api.routing import Router
from portal.core.errors import Refused
from portal.core.time import EARLIEST_DAY, LATEST_DAY, central, close_of, from_central
from portal.mis import queries
from portal.mis.models import Posting
from portal.mis.reports import Area, ReportType, report_types
from portal.mis.views import MOST_AT_ONCE, zip_of
from portal.web.access import PUBLIC, Request, allow
from portal.web.downloads import stored_download

router = Router(tags=["MIS, as ERCOT serves it"])
TOKEN_PATH = "/ercotb2c.onmicrosoft.com/B2C_1_PUBAPI-ROPC-FLOW/oauth2/v2.0/token"
ARCHIVE = "/api/public-reports/archive/{emilId}"
_SECURITY_STATUS = {Area.PUBLIC: "P", Area.SECURE: "S", Area.CERTIFIED: "C"}
# Documents are kept for good, but clients expect a date.
_NEVER = close_of(LATEST_DAY)
DocId = Annotated[int, Field(ge=0, lt=2**31)]


class ArchiveQuery(Schema):
    postDatetimeFrom: datetime | None = Field(None, description="Central, without an offset.")
    postDatetimeTo: datetime | None = Field(None, description="Up to and including this second.")
    page: int = Field(1, ge=1, le=10**6)
    size: int = Field(MOST_AT_ONCE, ge=1, description="More than 1,000 counts as 1,000.")
    download: DocId | None = Field(None, description="Answer with this document's zip instead.")


class Chosen(Schema):
    docIds: list[DocId] = Field(min_length=1, max_length=MOST_AT_ONCE)


def _postings(request: Request, report: ReportType) -> QuerySet[Posting]:
    if report not in queries.reports(request.viewer):
        # An empty list would let an expired key pass for a quiet day.
        raise AuthenticationError
    return queries.postings(request.viewer).filter(report_id=report.id)


def _report(report_id: int) -> ReportType:
    if report := report_types().get(report_id):
        return report
    raise Missing("There is no such report type.", field="reportTypeId")


def _product(emil: str) -> ReportType:
    for report in report_types().values():
        if report.emil_id == emil.upper():
            return report
    raise Missing("There is no such report type.", field="emilId")


def _archive_url(report: ReportType) -> str:
    return settings.PORTAL_URL + reverse("api:mis_archive", args=[report.emil_id])


def _file(postings: QuerySet[Posting], pk: int) -> FileResponse:
    found = get_object_or_404(postings, pk=pk)
    return stored_download(found.checksum, found.file_name, "application/zip")


def _friendly_name(posting: Posting) -> str:
    return posting.file_name.split(".")[-2]


def _document(posting: Posting, report: ReportType) -> dict[str, str]:
    prefix, _, duns, *_ = posting.file_name.split(".")
    return {
        "DocID": str(posting.pk),
        "ReportTypeID": str(report.id),
        "ReportName": report.name,
        "FriendlyName": _friendly_name(posting),
        "ConstructedName": posting.file_name,
        "Prefix": prefix,
        "Extension": "zip",
        "ContentSize": str(posting.size),
        "PublishDate": central(posting.posted_at).isoformat(timespec="seconds"),
        "ExpiredDate": central(_NEVER).isoformat(timespec="seconds"),
        "DUNS": duns,
        "SecurityStatus": _SECURITY_STATUS[report.area],
        "ILMStatus": "EXT",
        "DocCount": "0",
    }


@router.get("/misapp/servlets/IceDocListJsonWS", summary="A report type's documents")
@allow(PUBLIC)
def document_list(request: Request, reportTypeId: int) -> dict[str, Any]:
    report = _report(reportTypeId)
    listed = [{"Document": _document(posting, report)} for posting in _postings(request, report)]
    return {"ListDocsByRptTypeRes": {"DocumentList": listed}}


@router.get("/misdownload/servlets/mirDownload", summary="One document's zip")
@allow(PUBLIC)
def download(request: Request, doclookupId: int) -> FileResponse:
    return _file(queries.postings(request.viewer), doclookupId)


@router.get("/misapp/GetReports.do", summary="A report type's documents, as an HTML table")
@allow(PUBLIC)
def document_table(request: Request, reportTypeId: int) -> HttpResponse:
    report = _report(reportTypeId)
    page = {"postings": _postings(request, report), "report": report}
    return HttpResponse(render_to_string("api/documents.html", page))


@router.get("/api/public-reports", summary="The report types")
@allow(PUBLIC)
def products(request: Request) -> dict[str, Any]:
    listed = [
        {
            "emilId": report.emil_id,
            "name": report.name,
            "description": report.description,
            "reportTypeId": report.id,
            "securityClassification": report.area.label,
            "_links": {
                "self": {"href": settings.PORTAL_URL + report.get_absolute_url()},
                "archive": {"href": _archive_url(report)},
            },
        }
        for report in queries.reports(request.viewer)
    ]
    return {"_embedded": {"products": listed}}


def _instant(wall: datetime, field: str, *, repeated: bool) -> datetime:
    if not EARLIEST_DAY <= wall.date() <= LATEST_DAY:
        raise Refused("Check the year: it must be from 1900 to 2199.", field=field)
    try:
        return from_central(wall, repeated=repeated)
    except Refused as refusal:
        raise Refused(str(refusal), field=field) from None


@router.get(ARCHIVE, summary="A report type's documents, by page")
@allow(PUBLIC)
def archive(request: Request, emilId: str, query: Query[ArchiveQuery]) -> Any:
    report = _product(emilId)
    postings = _postings(request, report)
    if query.download is not None:
        return _file(postings, query.download)
    # A bound in the hour that occurs twice takes in both.
    if query.postDatetimeFrom:
        first = _instant(query.postDatetimeFrom, "postDatetimeFrom", repeated=False)
        postings = postings.filter(posted_at__gte=first)
    if query.postDatetimeTo:
        last = _instant(query.postDatetimeTo, "postDatetimeTo", repeated=True)
        postings = postings.filter(posted_at__lte=last.replace(microsecond=999_999))
    total, size = postings.count(), min(query.size, MOST_AT_ONCE)
    url = _archive_url(report)
    listed = [
        {
            "docId": one.pk,
            "friendlyName": _friendly_name(one),
            "postDatetime": central(one.posted_at)
            .replace(tzinfo=None)
            .isoformat(timespec="milliseconds"),
            "_links": {"endpoint": {"href": f"{url}?download={one.pk}"}},
        }
        for one in postings[(query.page - 1) * size : query.page * size]
    ]
    pages = {"totalPages": math.ceil(total / size), "currentPage": query.page}
    return {"_meta": {"totalRecords": total, "pageSize": size, **pages}, "archives": listed}


@router.post(f"{ARCHIVE}/download", summary="Many documents, as a zip of zips")
@allow(PUBLIC)
def download_many(request: Request, emilId: str, chosen: Chosen) -> FileResponse:
    found = _postings(request, _product(emilId)).filter(pk__in=chosen.docIds)
    if missing := sorted(set(chosen.docIds) - {one.pk for one in found}):
        raise Missing(f"This report type has no document {missing[0]} for you.", field="docIds")
    return zip_of(found, f"{emilId.upper()}.zip")


@router.post(TOKEN_PATH, summary="The token that ERCOT's clients ask for first")
@allow(PUBLIC)
def token(request: Request, password: Form[str] = "") -> dict[str, str]:
    """With an API key as the password, that key. With anything else, a token for Public reports."""
    return {"id_token": password if keys.find(password) else "public", "token_type": "Bearer"}
