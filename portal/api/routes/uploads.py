"""Any registered upload: send, read the preview, then confirm."""

from typing import Any

from django.db.models import QuerySet
from django.http import Http404
from django.shortcuts import get_object_or_404
from ninja import Field, File, Form, Schema, Status, UploadedFile

from portal.api.errors import Invalid
from portal.api.forms import faults_of
from portal.api.routing import Moment, OneOf, Router, paged
from portal.marketdata import operations, queries
from portal.marketdata.forms import UploadForm
from portal.marketdata.kinds import UploadKind
from portal.marketdata.models import Original, Preview, Upload, upload_kinds
from portal.web.access import MEMBER, Request, allow

router = Router(tags=["Uploads"])


class LayoutOut(Schema):
    key: str
    label: str
    columns: list[str]

    @staticmethod
    def resolve_columns(layout: Any) -> list[str]:
        return [field.label for field in layout.all_fields]


class UploadKindOut(Schema):
    key: str
    title: str
    purpose: str
    layouts: list[LayoutOut]


class UploadOut(Schema):
    id: int
    kind: str = Field(alias="kind_key")
    scope: str
    names: str
    created_at: Moment
    state: OneOf[Upload.State] = Field(description="Ask again while it is `reading`.")
    page: str = Field(alias="get_absolute_url")


class ProblemOut(Schema):
    sheet: str
    row: int | None = None
    field: str = Field("", alias="column")
    value: str = ""
    message: str = Field(alias="remedy")


class PreviewOut(Schema):
    layout: str = Field(alias="layout_key")
    rows: int
    first: Moment | None
    last: Moment | None
    summary: dict[str, Any]


class UploadDetailOut(UploadOut):
    problems: list[ProblemOut]
    previews: list[PreviewOut]

    @staticmethod
    def resolve_problems(upload: Upload) -> list[dict[str, Any]]:
        return [problem for one in upload.originals.all() for problem in _problems(one)]

    @staticmethod
    def resolve_previews(upload: Upload) -> QuerySet[Preview]:
        return Preview.objects.filter(original__upload=upload)


def _problems(original: Original) -> list[dict[str, Any]]:
    if original.question:
        return [{"sheet": original.name, "remedy": original.question["reason"]}]
    return list(original.problems)


def _offered() -> dict[str, UploadKind]:
    # A private upload belongs to one person's study, which a key does not have.
    return {key: kind for key, kind in upload_kinds().items() if not kind.private}


@router.get("/upload-kinds", response=list[UploadKindOut], summary="What this key may upload")
@allow(MEMBER)
def kinds(request: Request) -> list[UploadKind]:
    return [kind for kind in _offered().values() if kind.access.allows(request.viewer)]


@router.post("/upload-kinds/{slug:key}", response={202: UploadDetailOut}, summary="Send files")
@allow(MEMBER)
def send(
    request: Request,
    key: str,
    files: File[list[UploadedFile]],
    scope: Form[str] = "",
    layout: Form[str] = "",
) -> Status[Upload]:
    """Nothing is stored until the upload is confirmed. `scope` ends the address of its page."""
    if (kind := _offered().get(key)) is None or "\0" in scope:
        raise Http404
    kind.access.check(request.viewer)
    form = UploadForm(request.POST, request.FILES, layouts=kind.layouts)
    if not form.is_valid():
        raise Invalid(faults_of(form))
    chosen = form.cleaned_data.get("layout", "")
    return Status(202, operations.receive(request.viewer, kind, files, scope=scope, layout=chosen))


@router.get("/uploads", response=list[UploadOut], summary="Uploads, the newest first")
@allow(MEMBER)
@paged
def uploads(request: Request) -> QuerySet[Upload]:
    return queries.uploads(request.viewer)


@router.get("/uploads/{int:pk}", response=UploadDetailOut, summary="Its preview or its problems")
@allow(MEMBER)
def upload(request: Request, pk: int) -> Upload:
    return get_object_or_404(queries.uploads(request.viewer), pk=pk)


@router.post("/uploads/{int:pk}/confirm", response=UploadDetailOut, summary="Store it")
@allow(MEMBER)
def confirm(request: Request, pk: int) -> Upload:
    found = upload(request, pk)
    operations.confirm(request.viewer, found)
    return found


@router.post("/uploads/{int:pk}/discard", response=UploadDetailOut, summary="Store nothing")
@allow(MEMBER)
def discard(request: Request, pk: int) -> Upload:
    found = upload(request, pk)
    operations.discard(request.viewer, found)
    return found
