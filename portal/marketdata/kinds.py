"""What a program says about one of its uploads. Reading, preview and storing are shared."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import polars as pl
from django.http import Http404
from django.urls import reverse

from portal import programs
from portal.accounts.models import Role
from portal.accounts.queries import company_directory
from portal.accounts.viewer import Viewer
from portal.marketdata.models import Upload
from portal.marketdata.reader.layouts import LOAD_RESOURCE, QSE_LOAD, SCED, STORAGE
from portal.marketdata.reader.schema import Layout
from portal.registry.models import Resource
from portal.system import clock
from portal.web.access import Access

MAX_RECORD_ROWS = 5000


class UploadKind:
    key: str
    title: str
    purpose: str
    access: Access
    # Time series, stored in Parquet.
    series: Sequence[Layout] = ()
    # Tables whose every row goes through an operation, in `apply_row`.
    records: Sequence[Layout] = ()
    # Whether `records` are judged and stored whole, in `apply_table`, as when a gap is a fault.
    whole_tables = False
    # Seen by its sender alone, not by their colleagues or by staff.
    private = False
    # Needed to confirm, where storing the rows binds the company. Others may still upload.
    confirming_role: Role | None = None

    @property
    def layouts(self) -> list[Layout]:
        return [*self.series, *self.records]

    def default_scope(self, viewer: Viewer) -> str:
        """Whose data an upload becomes when its address names no scope."""
        return ""

    def check_scope(self, viewer: Viewer, scope: str) -> None:
        """Raise Http404 unless the viewer may add to `scope`."""
        if scope:
            raise Http404

    def return_url(self, scope: str) -> str:
        raise NotImplementedError

    def apply_row(self, by: Viewer, scope: str, layout: Layout, row: Mapping[str, Any]) -> None:
        """Store one row, or raise Refused. Numbers are Decimals. A preview rolls it back."""
        raise NotImplementedError

    def apply_table(
        self, by: Viewer, scope: str, layout: Layout, rows: Sequence[Mapping[str, Any]]
    ) -> None:
        """Store all the rows, or raise Unreadable with their faults. A preview rolls it back."""
        raise NotImplementedError

    def warnings(self, by: Viewer, layout: Layout, frame: pl.DataFrame) -> Iterable[str]:
        """What the sender should know before confirming a series. Raise Refused to refuse it."""
        return ()

    def on_rejected(self, by: Viewer, upload: Upload) -> None:
        """Runs when the reader has found faults."""

    def on_stored(self, by: Viewer, scope: str) -> None:
        """Runs in the transaction that stores an upload."""


def _doubts_about_telemetry(frame: pl.DataFrame) -> Iterable[str]:
    registered = Resource.objects.values_list("name", "units", "nameplate_mw")
    sizes = {one.upper(): float(mw) for name, units, mw in registered for one in (name, *units)}
    if unknown := sorted(set(frame["resource"].unique()) - set(sizes)):
        yield f"{len(unknown):,} name(s) are not registered, such as {', '.join(unknown[:5])}."
    if ahead := frame.filter(pl.col("time") > clock.now()).height:
        yield f"{ahead:,} row(s) are in the future. Check their dates."
    if "HSL" in frame.columns:
        highest = frame.group_by("resource").agg(pl.max("HSL")).drop_nulls().rows()
        if high := sorted(name for name, mw in highest if mw > 1.5 * sizes.get(name, mw)):
            yield f"HSL is far above the nameplate for {', '.join(high[:5])}. Check its unit."


class MarketData(UploadKind):
    key = "market-data"
    title = "Market data"
    purpose = (
        "Telemetry, prices and Load for settlement. The kind of each file is recognised by its "
        "columns."
    )
    access = Access.of(Role.ANALYST)

    @property
    def series(self) -> list[Layout]:  # type: ignore[override]
        return list({one.key: one for p in programs.installed() for one in p.datasets}.values())

    def return_url(self, scope: str) -> str:
        return reverse("marketdata:market")

    def warnings(self, by: Viewer, layout: Layout, frame: pl.DataFrame) -> Iterable[str]:
        if layout in (SCED, STORAGE, LOAD_RESOURCE):
            yield from _doubts_about_telemetry(frame)
        if layout is QSE_LOAD:
            known = {key for key, company in company_directory().items() if company.is_qse}
            if unknown := sorted(
                name for name in frame["qse"].unique() if name.casefold() not in known
            ):
                names = ", ".join(unknown[:10])
                yield f"These are not registered QSEs, so a run for these days would stop: {names}."
