from django.contrib import messages
from django.db.models import Count, Max, Min, Sum
from django.http import FileResponse, Http404, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.views.decorators.http import require_POST

from portal.accounts.models import STAFF_ROLES
from portal.core.time import time_label
from portal.marketdata import operations, queries, store, workbooks
from portal.marketdata.forms import MappingForm, UploadForm
from portal.marketdata.kinds import MarketData, UploadKind
from portal.marketdata.models import Batch, Original, Preview, Upload, upload_kinds
from portal.marketdata.reader.schema import Problem
from portal.programs import Link
from portal.system import files
from portal.web import tables
from portal.web.access import SIGNED_IN, Request, allow
from portal.web.downloads import download, stored_download
from portal.web.forms import ReasonForm, form_page


class UploadTable(tables.Table):
    names = tables.Text("Files", linkify=True)
    kind = tables.Text("For", accessor="kind__title", order_by="kind_key")
    created_by = tables.Text("Sent by", accessor="created_by__name")
    created_at = tables.Moment("Sent")
    state = tables.Status("Status")


def _kind(key: str) -> UploadKind:
    if key not in upload_kinds():
        raise Http404
    return upload_kinds()[key]


def _upload(request: Request, pk: int) -> Upload:
    return get_object_or_404(queries.uploads(request.viewer), pk=pk)


def _original(request: Request, pk: int, original_id: int) -> Original:
    return get_object_or_404(_upload(request, pk).originals, pk=original_id)


@allow(SIGNED_IN)
def uploads(request: Request) -> HttpResponse:
    shared = [kind for kind in upload_kinds().values() if not kind.private]
    return tables.list_page(
        request,
        UploadTable,
        queries.uploads(request.viewer),
        title="Uploads",
        lead="Each file is kept as it was sent. Nothing is stored until its preview is confirmed.",
        empty="No file has been uploaded yet.",
        search=("names",),
        filters={"state": tables.choice("Status", "state", Upload.State.choices)},
        actions=[
            Link(f"Upload: {k.title}", reverse("marketdata:new", args=[k.key])) for k in shared
        ],
    )


@allow(*STAFF_ROLES)
def market(request: Request) -> HttpResponse:
    stored = (
        Batch.objects.filter(scope=store.MARKET, withdrawn_at=None).order_by().values("layout_key")
    )
    figures = stored.annotate(
        files=Count("pk"), all_rows=Sum("rows"), start=Min("first"), end=Max("last")
    )
    by_layout = {row["layout_key"]: row for row in figures}
    datasets = [(layout, by_layout.get(layout.key)) for layout in MarketData().series]
    lead = (
        "What settlement reads. For the same Resource and time, a later file replaces an earlier "
        "one."
    )
    return render(
        request,
        "marketdata/market.html",
        {"title": "Market data", "lead": lead, "datasets": datasets},
    )


@allow(SIGNED_IN)
def new(request: Request, key: str, scope: str = "") -> HttpResponse:
    kind = _kind(key)
    kind.access.check(request.viewer)
    kind.check_scope(request.viewer, scope)
    return form_page(
        request,
        UploadForm,
        lambda files, layout="": operations.receive(
            request.viewer, kind, files, scope=scope, layout=layout
        ),
        title=f"Upload: {kind.title}",
        lead=kind.purpose,
        submit="Upload and preview",
        back=kind.return_url(scope),
        form_options={"layouts": kind.layouts},
        template="marketdata/new.html",
        context={"kind": kind},
    )


new.access_for = lambda key, scope="": _kind(key).access  # type: ignore[attr-defined]


@allow(SIGNED_IN)
def template(request: Request, key: str, layout_key: str) -> HttpResponse:
    for layout in _kind(key).layouts:
        if layout.key == layout_key:
            return download(workbooks.template(layout), f"{layout.key}-template.csv")
    raise Http404


def _ask(request: Request, upload: Upload, original: Original) -> HttpResponse:
    question = original.question or {}
    layouts = {layout.key: layout for layout in upload.kind.layouts}
    layout = layouts.get(request.GET.get("layout", "")) or layouts[question["layout"]]
    return form_page(
        request,
        MappingForm,
        lambda hints: operations.answer(request.viewer, original, hints),
        title=f"Which column is which in {original.name}?",
        lead="Your answer is remembered for other files with the same header.",
        submit="Read the file",
        back=upload.get_absolute_url(),
        form_options={"original": original, "layout": layout},
        template="marketdata/mapping.html",
        context={
            "upload": upload,
            "question": question,
            "layout": layout,
            "layouts": layouts.values(),
        },
    )


@allow(SIGNED_IN)
def upload(request: Request, pk: int) -> HttpResponse:
    found = _upload(request, pk)
    originals, may_act = list(found.originals.all()), found.kind.access.allows(request.viewer)
    if found.state == Upload.State.NEEDS_MAPPING and may_act:
        return _ask(request, found, next(one for one in originals if one.question))
    previews = Preview.objects.filter(original__upload=found).select_related("original")
    pending = found.state == Upload.State.PREVIEW
    context = {
        "title": f"Upload of {found.names}",
        "lead": f"Sent by {found.created_by}, {time_label(found.created_at)}.",
        "upload": found,
        "originals": originals,
        "previews": [(one, pending and operations.stored_before(found, one)) for one in previews],
        "may_act": may_act,
        "has_series": Batch.objects.filter(original__upload=found, withdrawn_at=None).exists(),
        "back": found.kind.return_url(found.scope),
        "again": reverse("marketdata:new", args=[found.kind_key, *filter(None, [found.scope])]),
    }
    return render(request, "marketdata/upload.html", context)


@allow(SIGNED_IN)
@require_POST
def confirm(request: Request, pk: int) -> HttpResponse:
    found = _upload(request, pk)
    operations.confirm(request.viewer, found)
    messages.success(request, f"Stored: {found.names}.")
    return redirect(found.kind.return_url(found.scope))


@allow(SIGNED_IN)
@require_POST
def discard(request: Request, pk: int) -> HttpResponse:
    found = _upload(request, pk)
    operations.discard(request.viewer, found)
    messages.success(request, "Nothing was stored.")
    return redirect(found.kind.return_url(found.scope))


@allow(SIGNED_IN)
def withdraw(request: Request, pk: int) -> HttpResponse:
    found = _upload(request, pk)
    return form_page(
        request,
        ReasonForm,
        lambda reason: operations.withdraw(request.viewer, found, reason=reason),
        title=f"Withdraw {found.names}",
        lead=(
            "The values that it replaced apply again. Approved runs keep the values that they used."
        ),
        submit="Withdraw",
        done="Its values are no longer used.",
        back=found.get_absolute_url(),
    )


@allow(SIGNED_IN)
def original_file(request: Request, pk: int, original_id: int) -> FileResponse:
    original = _original(request, pk, original_id)
    return stored_download(original.checksum, original.name)


@allow(SIGNED_IN)
def marked(request: Request, pk: int, original_id: int) -> HttpResponse:
    original = _original(request, pk, original_id)
    problems = [Problem(**problem) for problem in original.problems]
    content = workbooks.marked_workbook(files.path(original.checksum), original.name, problems)
    return download(content, f"{original.name}-marked.xlsx")
