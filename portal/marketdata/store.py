"""The Parquet store. Callers scope what they read: a batch holds many companies' rows."""

from datetime import datetime, timedelta
from io import BytesIO
from typing import Any, NamedTuple

import polars as pl
from django.db.models import Q, QuerySet

from portal.core.time import Span
from portal.core.workings import Source
from portal.marketdata.models import Batch
from portal.marketdata.reader.files import empty_frame, latest
from portal.marketdata.reader.schema import Layout
from portal.marketdata.series import Part, Series
from portal.system import clock, files

MARKET = ""


def extract(layout: Layout, frame: pl.DataFrame) -> dict[str, Any]:
    """Write the rows as Parquet, and return the fields of an `Extract`."""
    out, timed = BytesIO(), "time" in layout.keys
    (frame.sort("time", maintain_order=True) if timed else frame).write_parquet(out)
    return {
        "layout_key": layout.key,
        "checksum": files.put(out.getvalue()),
        "rows": frame.height,
        "first": frame["time"].min() if timed else None,
        "last": frame["time"].max() if timed else None,
    }


def add(layout: Layout, frame: pl.DataFrame, label: str, scope: str = MARKET) -> Batch:
    """Store rows that did not come from an uploaded file. Columns left out are missing values."""
    whole = pl.concat([empty_frame(layout), frame], how="diagonal_relaxed")
    whole = whole.with_columns(
        pl.col(f.name).str.to_uppercase() for f in layout.fields if f.capitals
    )
    return Batch.objects.create(
        **extract(layout, whole), scope=scope, label=label, stored_at=clock.now()
    )


class Mark(NamedTuple):
    """A state of the store, to be read again later."""

    last_batch: int
    at: datetime


def mark() -> Mark:
    return Mark(Batch.objects.values_list("pk", flat=True).last() or 0, clock.now())


def batches(layout: Layout, scope: str = MARKET) -> QuerySet[Batch]:
    return Batch.objects.filter(layout_key=layout.key, scope=scope, withdrawn_at=None)


def _overlapping(found: list[Batch]) -> list[list[Batch]]:
    """Only batches whose times overlap can replace each other, so only they pay for the check."""
    groups: list[list[Batch]] = []
    reach = None
    for batch in sorted(found, key=lambda one: (one.first or one.pk, one.pk)):
        if not groups or (reach and batch.first and batch.first > reach):
            groups.append([])
        groups[-1].append(batch)
        reach = max(filter(None, (reach, batch.last)), default=None)
    return [sorted(group, key=lambda one: one.pk) for group in groups]


def scan(
    layout: Layout, span: Span | None = None, scope: str = MARKET, *, as_of: Mark | None = None
) -> Series:
    """The current value of every key, with the batch that it came from as `source`."""
    found = batches(layout, scope)
    if as_of:
        held = Q(withdrawn_at=None) | Q(withdrawn_at__gt=as_of.at)
        found = Batch.objects.filter(
            held, layout_key=layout.key, scope=scope, pk__lte=as_of.last_batch
        )
    if layout.replaces_all:
        found = found.filter(pk__in=found.order_by("-pk")[:1].values("pk"))
    if span:
        found = found.filter(first__lt=span.end, last__gte=span.start)
    labels = {str(batch.pk): Source(batch.label) for batch in found}
    empty = empty_frame(layout)

    def rows(batch: Batch) -> pl.LazyFrame:
        stored = pl.scan_parquet(files.path(batch.checksum), glob=False).select(empty.columns)
        if span:
            stored = stored.filter(pl.col("time") >= span.start, pl.col("time") < span.end)
        return stored.with_columns(source=pl.lit(str(batch.pk)))

    def part(group: list[Batch]) -> Part:
        times = [time for one in group for time in (one.first, one.last) if time]
        return Part(
            latest([rows(one) for one in group], layout),
            Span(min(times), max(times) + timedelta.resolution) if times else None,
            str(group[0].pk) if len(group) == 1 else None,
        )

    parts = [part(group) for group in _overlapping(list(found))]
    frames = [one.rows for one in parts] or [empty.lazy().with_columns(source=pl.lit(""))]
    return Series(pl.concat(frames), labels.__getitem__, parts)
