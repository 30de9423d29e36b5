"""The program's postings in one list, by term."""

from django.db.models import Q
from django.http import HttpResponse

from ers import reports
from ers.queries import records
from portal.mis.queries import postings
from portal.web import tables
from portal.web.access import MEMBER, Request, allow

NAMES = {report.id: report.name.removeprefix("ERS ") for report in reports.ALL}


class DocumentTable(tables.Table):
    report_id = tables.Text("Document", linkify=True)
    period = tables.Text("Covers")
    company = tables.Text("For", accessor="company__name", default="Public")
    posted_at = tables.Moment("Posted")

    def render_report_id(self, value: int) -> str:
        return NAMES[value]


@allow(MEMBER)
def document_list(request: Request) -> HttpResponse:
    viewer = request.viewer
    terms = {str(term): Q(period__startswith=str(term)) for term in records.terms(viewer)}
    current = postings(viewer).filter(report_id__in=NAMES, replaced_by=None)
    return tables.list_page(
        request,
        DocumentTable,
        current.select_related("company").order_by("-pk"),
        title="ERS documents",
        lead="Awards, reports and lists, each in its latest version. Open one to read or save it.",
        empty="Nothing has been posted yet.",
        filters={
            "term": tables.switch("Term", terms),
            "document": tables.choice("Document", "report_id", NAMES.items()),
        },
    )
