from django.http import HttpResponse
from django.shortcuts import get_object_or_404, render
from django.urls import reverse

from firming.forms import ExemptionForm
from firming.models import Exemption
from firming.operations import exemptions as operations
from firming.queries import records
from firming.views.common import WITH_RESOURCES
from portal.core.time import hour_label
from portal.programs import Link
from portal.submissions.queries import submissions
from portal.system import audit
from portal.web import tables
from portal.web.access import MEMBER, Request, allow
from portal.web.forms import ReasonForm, form_page
from portal.web.navigation import open_links


class ExemptionTable(tables.Table):
    name = tables.Text(
        "Resource", accessor="resource__name", linkify=lambda record: record.get_absolute_url()
    )
    cause = tables.Text("Cause")
    start = tables.Hour("First hour")
    last_hour = tables.Hour("Last hour", order_by="end")
    status = tables.Status("Status", order_by="revoked")


@allow(MEMBER, kinds=WITH_RESOURCES)
def exemptions(request: Request) -> HttpResponse:
    return tables.list_page(
        request,
        ExemptionTable,
        records.exemptions(request.viewer).order_by("-start"),
        title="Firming exemptions",
        lead=(
            "Hours in which a Resource's own obligation is excused. A request appears here once "
            "it is approved."
        ),
        empty="No exemption has been granted.",
        search=("resource__name",),
        filters={"cause": tables.choice("Cause", "cause", Exemption.Cause.choices)},
        actions=[
            Link("Request an exemption", reverse("submissions:new", args=["firming-exemption"])),
            Link("Record an exemption", reverse("firming:record-exemption")),
            Link("Upload a file", reverse("marketdata:new", args=["firming-exemptions"])),
        ],
    )


@allow(MEMBER, kinds=WITH_RESOURCES)
def exemption(request: Request, pk: int) -> HttpResponse:
    found = get_object_or_404(records.exemptions(request.viewer), pk=pk)
    links = (
        [] if found.revoked else [Link("Revoke", reverse("firming:revoke-exemption", args=[pk]))]
    )
    filing = (
        found.submission_id and submissions(request.viewer).filter(pk=found.submission_id).first()
    )
    if filing:
        links.append(Link("Open the request", filing.get_absolute_url()))
    rows = [
        ("Status", found.status),
        ("Cause", found.get_cause_display()),
        ("First hour", hour_label(found.start)),
        ("Last hour", hour_label(found.last_hour)),
        # What a QSE wrote in its request stays with those who may read the request.
        *([("Evidence", found.evidence)] if filing or not found.submission_id else []),
    ]
    context = {
        "title": f"Exemption of {found.resource}",
        "lead": "It excuses the Resource's own SAGC, never what it has sold. Section 28.7.",
        "actions": open_links(request.viewer, links),
        "rows": rows,
        "history": audit.history(found),
    }
    return render(request, "firming/exemption.html", context)


@allow(*operations.RECORDERS)
def record(request: Request) -> HttpResponse:
    return form_page(
        request,
        ExemptionForm,
        lambda **facts: operations.grant(request.viewer, **facts),
        title="Record an exemption",
        lead="From ERCOT's own records. It counts in the next settlement run.",
        done="The exemption is granted, and the QSE has been told.",
        back=reverse("firming:exemptions"),
    )


@allow(*operations.RECORDERS)
def revoke(request: Request, pk: int) -> HttpResponse:
    found = get_object_or_404(records.exemptions(request.viewer), pk=pk)
    return form_page(
        request,
        ReasonForm,
        lambda reason: operations.revoke(request.viewer, found, reason=reason),
        title=f"Revoke the exemption of {found.resource}",
        lead="The next settlement run bills the difference.",
        submit="Revoke",
        back=found.get_absolute_url(),
    )
