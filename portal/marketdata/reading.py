"""The background job that reads an upload and prepares its preview."""

import hashlib
import json
from dataclasses import asdict, replace
from typing import Any

import polars as pl
from django.core.exceptions import PermissionDenied
from django.db import transaction

from portal.accounts.viewer import Viewer, viewer_of
from portal.core.errors import Refused
from portal.core.money import exact
from portal.marketdata import store
from portal.marketdata.kinds import MAX_RECORD_ROWS
from portal.marketdata.models import Original, Preview, RememberedMapping, Upload
from portal.marketdata.reader.files import Reading, read_file
from portal.marketdata.reader.schema import (
    MAX_PROBLEMS,
    ROW,
    SHEET,
    Hints,
    Layout,
    NeedsMapping,
    Problem,
    Unreadable,
)
from portal.marketdata.summary import summarise
from portal.system import files
from portal.system.jobs import Progress


def header_checksum(header: list[str]) -> str:
    return hashlib.sha256(json.dumps(header).encode()).hexdigest()


def _read(original: Original, hints: dict[str, Any]) -> list[Reading]:
    layouts = original.upload.kind.layouts
    chosen = [layout for layout in layouts if layout.key == hints.get("layout")] or layouts
    told = Hints(hints.get("columns"), hints.get("constants", {}))
    return read_file(files.path(original.checksum), chosen, told, original.name)


def _read_or_recall(original: Original) -> list[Reading]:
    try:
        return _read(original, original.hints)
    except NeedsMapping as unknown:
        known = RememberedMapping.objects.filter(
            user=original.upload.created_by,
            header_checksum=header_checksum(next(iter(unknown.rows), [])),
        ).first()
        offered = [layout.key for layout in original.upload.kind.layouts]
        if known is None or "columns" in original.hints or known.hints["layout"] not in offered:
            raise
        return _read(original, known.hints)


def apply_rows(by: Viewer, upload: Upload, layout: Layout, frame: pl.DataFrame) -> None:
    """Put every row through the kind's operation. The caller's transaction makes it all or none."""
    problems = []
    labels = {field.name: field.label for field in layout.all_fields}
    rows: list[dict[str, Any]] = [
        {name: exact(v) if isinstance(v, float) else v for name, v in row.items()}
        for row in frame.iter_rows(named=True)
    ]
    if upload.kind.whole_tables:
        upload.kind.apply_table(by, upload.scope, layout, rows)
        return
    for row in rows:
        try:
            with transaction.atomic():
                upload.kind.apply_row(by, upload.scope, layout, row)
        except (Refused, PermissionDenied) as refusal:
            field = getattr(refusal, "field", None) or ""
            value = "" if row.get(field) is None else str(row[field])[:80]
            problems.append(
                Problem(row[SHEET], str(refusal), row[ROW], labels.get(field, ""), value)
            )
            if len(problems) == MAX_PROBLEMS:
                break
    if problems:
        raise Unreadable(problems)


def _preview(by: Viewer, original: Original, reading: Reading) -> Preview:
    upload, layout = original.upload, reading.layout
    is_series = layout in upload.kind.series
    if not is_series:
        if reading.frame.height > MAX_RECORD_ROWS:
            raise Refused(f"It has more than {MAX_RECORD_ROWS:,} rows. Split it.")
        if role := upload.kind.confirming_role:
            by = replace(by, roles=by.roles | {role})
        with transaction.atomic():
            apply_rows(by, upload, layout, reading.frame)
            transaction.set_rollback(True)
    summary = summarise(reading, upload.scope, is_series=is_series)
    summary["notes"] += list(upload.kind.warnings(by, layout, reading.frame))
    return Preview(original=original, summary=summary, **store.extract(layout, reading.frame))


def read_upload(upload: Upload, progress: Progress) -> None:
    if upload.state != Upload.State.READING:
        return
    by = viewer_of(upload.created_by, upload.company)
    originals, previews = list(upload.originals.all()), []
    for index, original in enumerate(originals):
        progress(5 + 90 * index // len(originals), f"Reading {original.name}")
        original.question, original.problems = None, []
        try:
            previews += [_preview(by, original, reading) for reading in _read_or_recall(original)]
        except Refused as fault:
            if isinstance(fault, NeedsMapping) and fault.rows:
                asked = {"layout": fault.layout.key, "reason": fault.problems[0].remedy}
                original.question = asked | {"rows": fault.rows, "found": fault.found}
            else:
                found = (
                    fault.problems
                    if isinstance(fault, Unreadable)
                    else [Problem(original.name, str(fault))]
                )
                original.problems = [asdict(problem) for problem in found]

    state = Upload.State.PREVIEW
    if any(original.problems for original in originals):
        state = Upload.State.REJECTED
    elif any(original.question for original in originals):
        state = Upload.State.NEEDS_MAPPING
    with transaction.atomic():
        if Upload.objects.filter(pk=upload.pk, state=Upload.State.READING).update(state=state):
            Original.objects.bulk_update(originals, ["question", "problems"])
            Preview.objects.bulk_create(previews if state == Upload.State.PREVIEW else [])
            if state == Upload.State.REJECTED:
                upload.kind.on_rejected(by, upload)
