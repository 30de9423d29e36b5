import zipfile
from collections.abc import Iterable
from itertools import islice
from tempfile import TemporaryFile

from django.contrib import messages
from django.http import FileResponse, Http404, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils.html import format_html
from django.views.decorators.http import require_POST

from portal import programs
from portal.core.errors import Refused
from portal.mis import operations, queries
from portal.mis.models import Posting
from portal.mis.reports import Area, ReportType
from portal.system import files
from portal.web import tables
from portal.web.access import MEMBER, PUBLIC, Request, allow
from portal.web.downloads import stored_download

PREVIEW_ROWS = 100
MOST_AT_ONCE = 1000
_AREAS = {
    Area.PUBLIC: "Open to anyone.",
    Area.SECURE: "Open to every signed-in Market Participant.",
    Area.CERTIFIED: "Each document is for one company alone.",
}


class PostingTable(tables.Table):
    choose = tables.Text("Select", accessor="pk", orderable=False, exclude_from_export=True)
    period = tables.Text("Covers", linkify=True)
    company = tables.Text("For", accessor="company__name")
    posted_at = tables.Moment("Posted")
    rows = tables.Number("Rows")
    publicity = tables.Text("Public", order_by="public_from")
    replaced = tables.Text("Status", accessor="pk", orderable=False)
    file = tables.Text("File", accessor="pk", orderable=False, exclude_from_export=True)

    def render_choose(self, record: Posting) -> str:
        box = '<input type="checkbox" form="many" name="id" value="{}" aria-label="Select {}">'
        return format_html(box, record.pk, record.period)

    def render_replaced(self, record: Posting) -> str:
        return "Replaced" if hasattr(record, "replaced_by") else "Current"

    def render_file(self, value: int) -> str:
        return format_html('<a href="{}">Download</a>', reverse("mis:download", args=[value]))


def report_or_404(request: Request, report_id: int) -> ReportType:
    for report in queries.reports(request.viewer):
        if report.id == report_id:
            return report
    raise Http404


@allow(PUBLIC)
def index(request: Request) -> HttpResponse:
    words, program = request.GET.get("q", "").casefold().split(), request.GET.get("program", "")
    last_posted = queries.last_posted(request.viewer)
    found = [
        report
        for report in queries.reports(request.viewer)
        if program in ("", report.program)
        and all(
            word in f"{report.name} {report.description} {report.id}".casefold() for word in words
        )
    ]
    areas = [
        (area.label, about, [(r, last_posted.get(r.id)) for r in found if r.area == area])
        for area, about in _AREAS.items()
    ]
    context = {
        "title": "Reports",
        "lead": "What ERCOT posts on the MIS. Open a report to download or subscribe.",
        "areas": [area for area in areas if area[2]],
        "programs": programs.choices(),
        "subscribed": set(
            queries.subscriptions(request.viewer).values_list("report_id", flat=True)
        ),
    }
    return render(request, "mis/index.html", context)


@allow(PUBLIC)
def report(request: Request, report_id: int) -> HttpResponse:
    found = report_or_404(request, report_id)
    return tables.list_page(
        request,
        PostingTable,
        queries.of_report(request.viewer, found).select_related("replaced_by"),
        title=found.name,
        lead=found.description,
        empty="Nothing has been posted here yet.",
        search=("period",),
        exclude=[] if request.viewer.is_staff and found.area == Area.CERTIFIED else ["company"],
        template="mis/report.html",
        context={
            "report": found,
            "subscribed": queries.subscriptions(request.viewer)
            .filter(report_id=report_id)
            .exists(),
        },
    )


@allow(PUBLIC)
def posting(request: Request, pk: int) -> HttpResponse:
    found = get_object_or_404(queries.postings(request.viewer), pk=pk)
    header, *rows = islice(queries.rows_of(found), PREVIEW_ROWS + 1)
    context = {"posting": found, "title": str(found), "header": header, "rows": rows}
    context["lead"] = "A posted file never changes. Its checksum shows that your copy is whole."
    return render(request, "mis/posting.html", context)


@allow(PUBLIC)
def download(request: Request, pk: int) -> FileResponse:
    found = get_object_or_404(queries.postings(request.viewer), pk=pk)
    return stored_download(found.checksum, found.file_name, "application/zip")


def zip_of(postings: Iterable[Posting], name: str) -> FileResponse:
    out = TemporaryFile()  # noqa: SIM115 (the response closes it)
    with zipfile.ZipFile(out, "w") as archive:
        for one in postings:
            archive.write(files.path(one.checksum), f"{one.pk}.{one.file_name}")
    out.seek(0)
    return FileResponse(out, as_attachment=True, filename=name)


@allow(PUBLIC)
def download_many(request: Request) -> FileResponse:
    chosen = {
        int(text) for text in request.GET.getlist("id") if text.isdecimal() and len(text) < 11
    }
    if not 0 < len(chosen) <= MOST_AT_ONCE:
        raise Refused(f"Select from 1 to {MOST_AT_ONCE:,} documents.")
    found = queries.postings(request.viewer).filter(pk__in=chosen)
    if len(found) < len(chosen):
        raise Http404
    return zip_of(found, "documents.zip")


@allow(MEMBER)
@require_POST
def subscribe(request: Request, report_id: int, wanted: bool) -> HttpResponse:
    found = report_or_404(request, report_id)
    operations.set_subscription(request.viewer, found, wanted=wanted)
    done = "You will get an e-mail for each new document." if wanted else "You are unsubscribed."
    messages.success(request, done)
    return redirect(found.get_absolute_url())
