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
from portal.marketdata.reader.layouts import QSE_LOAD
from portal.marketdata.reader.schema import Layout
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
        if layout is QSE_LOAD:
            known = {key for key, company in company_directory().items() if company.is_qse}
            if unknown := sorted(
                name for name in frame["qse"].unique() if name.casefold() not in known
            ):
                names = ", ".join(unknown[:10])
                yield f"These are not registered QSEs, so a run for these days would stop: {names}."
