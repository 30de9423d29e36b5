from collections.abc import Sequence
from typing import Any

import polars as pl
from django.core.files.base import File
from django.db import transaction

from portal.accounts.viewer import Viewer
from portal.core.errors import Refused
from portal.core.time import day_label
from portal.marketdata import reading
from portal.marketdata.kinds import UploadKind
from portal.marketdata.models import Batch, Original, Preview, RememberedMapping, Upload
from portal.marketdata.reader.bounds import MAX_UNPACKED_BYTES
from portal.system import audit, clock, files, jobs

State = Upload.State


def _read_in_background(upload: Upload) -> None:
    upload.state, upload.job = State.READING, jobs.enqueue("marketdata.read", upload_id=upload.pk)
    upload.save()


def _lock(by: Viewer, upload: Upload, *states: State) -> None:
    upload.kind.access.check(by)
    upload.kind.check_scope(by, upload.scope)
    upload.refresh_from_db(from_queryset=Upload.objects.select_for_update())
    if upload.state not in states:
        raise Refused(f"This upload is already “{upload.get_state_display()}”.")


def receive(
    by: Viewer, kind: UploadKind, sent: Sequence[File], *, scope: str = "", layout: str = ""
) -> Upload:
    kind.access.check(by)
    scope = scope or kind.default_scope(by)
    kind.check_scope(by, scope)
    if sum(file.size for file in sent) > MAX_UNPACKED_BYTES:
        raise Refused("Together these are over 5 GB. Send them in parts.", field="files")
    kept = [(files.safe_name(file.name), files.put(file.chunks()), file.size) for file in sent]
    with transaction.atomic():
        upload = Upload.objects.create(
            kind_key=kind.key,
            scope=scope,
            company=by.company,
            created_by=by.person,
            private=kind.private,
            created_at=clock.now(),
            names=", ".join(name for name, _, _ in kept)[:300],
        )
        for name, checksum, size in kept:
            upload.originals.create(
                name=name, checksum=checksum, size=size, hints={"layout": layout}
            )
        _read_in_background(upload)
    return upload


@transaction.atomic
def answer(by: Viewer, original: Original, hints: dict[str, Any]) -> None:
    """Take a person's word on which column is which, and remember it for their next such file."""
    upload = original.upload
    _lock(by, upload, State.NEEDS_MAPPING)
    if original.question and isinstance(hints["columns"], dict):
        RememberedMapping.objects.update_or_create(
            user=by.person,
            header_checksum=reading.header_checksum(original.question["rows"][0]),
            # A Resource's name belongs to one file, so it is asked for each time.
            defaults={"hints": hints | {"constants": {}}},
        )
    original.hints, original.question = hints, None
    original.save()
    if not upload.originals.filter(question__isnull=False).exists():
        _read_in_background(upload)


def stored_before(upload: Upload, preview: Preview) -> Batch | None:
    same = Batch.objects.filter(
        layout_key=preview.layout_key, scope=upload.scope, withdrawn_at=None
    )
    for batch in same.filter(original__checksum=preview.original.checksum).select_related(
        "original"
    ):
        if batch.original and batch.original.hints.get("constants") == preview.original.hints.get(
            "constants"
        ):
            return batch
    return None


@transaction.atomic
def confirm(by: Viewer, upload: Upload) -> None:
    _lock(by, upload, State.PREVIEW)
    kind, now = upload.kind, clock.now()
    if kind.confirming_role:
        by.require(kind.confirming_role)
    layouts = {layout.key: layout for layout in kind.layouts}
    for preview in Preview.objects.filter(original__upload=upload).select_related("original"):
        layout, original = layouts[preview.layout_key], preview.original
        if layout in kind.records:
            reading.apply_rows(
                by, upload, layout, pl.read_parquet(files.path(preview.checksum), glob=False)
            )
        elif not stored_before(upload, preview):
            Batch.objects.create(
                **{
                    name: getattr(preview, name)
                    for name in ("layout_key", "checksum", "rows", "first", "last")
                },
                scope=upload.scope,
                original=original,
                label=(
                    f"{original.name}, loaded {day_label(clock.today())}, SHA-256 "
                    f"{original.checksum[:12]}…"
                ),
                stored_at=now,
            )
    upload.state = State.STORED
    upload.save()
    kind.on_stored(by, upload.scope)
    if not kind.private:
        summary = f"{kind.title} stored from {upload.names}"
        audit.record(
            by, f"upload.stored.{kind.key}", summary, target=upload, company=upload.company
        )


@transaction.atomic
def discard(by: Viewer, upload: Upload) -> None:
    _lock(by, upload, State.READING, State.NEEDS_MAPPING, State.PREVIEW)
    upload.state = State.DISCARDED
    upload.save()


@transaction.atomic
def withdraw(by: Viewer, upload: Upload, *, reason: str) -> None:
    """Stop using a stored series, so that the values before it apply again. The files are kept."""
    _lock(by, upload, State.STORED)
    if not Batch.objects.filter(original__upload=upload).update(withdrawn_at=clock.now()):
        raise Refused("This upload stored no time series, so there is nothing to withdraw.")
    upload.state = State.DISCARDED
    upload.save()
    upload.kind.on_stored(by, upload.scope)
    if not upload.private:
        summary, name = f"{upload.names} was withdrawn", f"upload.withdrawn.{upload.kind_key}"
        audit.record(by, name, summary, target=upload, company=upload.company, comment=reason)


@transaction.atomic
def forget_scope(scope: str) -> None:
    """Drop the uploads of a private scope whose owner is being deleted."""
    Batch.objects.filter(scope=scope, original__upload__private=True).delete()
    Upload.objects.filter(scope=scope, private=True).delete()
