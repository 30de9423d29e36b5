"""Corrected data, prepared during the review and stored only if the dispute is granted."""

from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import polars as pl
from django.db import transaction

from portal import programs
from portal.accounts.viewer import Viewer
from portal.core.errors import Refused
from portal.core.money import exact, plain
from portal.core.time import time_label
from portal.disputes.models import Dispute
from portal.disputes.operations import steps
from portal.marketdata import store
from portal.marketdata.own_values import replacements
from portal.marketdata.reader.files import read_file
from portal.marketdata.reader.schema import Layout
from portal.registry.queries import represented, visible_spans

MOST_SHOWN = 50


def _layouts(dispute: Dispute) -> list[Layout]:
    """Time series about one Resource or QSE. Market-wide data is the Analyst's to correct."""
    used = (p for p in programs.installed() if p.key in ("portal", dispute.program))
    datasets = {layout.key: layout for program in used for layout in program.datasets}.values()
    own = [layout for layout, _ in dispute.settler.own_series(dispute.qse)]
    return own + [x for x in datasets if "time" in x.keys and {"resource", "qse"} & set(x.keys)]


def _scope(dispute: Dispute, layout: Layout) -> str:
    own = dispute.settler.own_series(dispute.qse)
    return next((scope for one, scope in own if one.key == layout.key), store.MARKET)


def _in_dispute(dispute: Dispute, layout: Layout, rows: pl.DataFrame) -> pl.DataFrame:
    """Only the QSE's own data of the disputed days, so that no file can move anyone else's."""
    rows = rows.filter(
        pl.col("time").is_between(dispute.span.start, dispute.span.end, closed="left")
    )
    if _scope(dispute, layout) != store.MARKET:
        return rows
    if "resource" not in layout.keys:
        return rows.filter(
            pl.col("qse").str.to_lowercase().is_in([dispute.qse.name.lower(), dispute.qse.duns])
        )
    resources = represented(dispute.qse, dispute.first_day, dispute.last_day)
    own = [
        pl.col("resource").is_in(one.telemetry_names)
        & pl.col("time").is_between(span.start, span.end, closed="left")
        for one in resources
        if dispute.resource in ("", one.name)
        for span in visible_spans(Viewer(company=dispute.qse), one)
    ]
    return rows.filter(pl.any_horizontal(False, *own))


def _shown(value: object) -> str:
    return (
        "None" if value is None else plain(exact(value)) if isinstance(value, float) else str(value)
    )


def _changes(layout: Layout, ercot: pl.DataFrame, rows: pl.DataFrame) -> Iterator[list[str]]:
    both = rows.join(ercot, layout.keys, "left", suffix="_ercot").sort(layout.keys)
    for row in both.iter_rows(named=True):
        whose = ", ".join(str(row[key]) for key in layout.keys if key != "time")
        for field in (f for f in layout.fields if not f.key):
            before, after = row[f"{field.name}_ercot"], row[field.name]
            if before != after:
                yield [
                    whose,
                    time_label(row["time"], seconds=True),
                    field.label,
                    _shown(before),
                    _shown(after),
                ]


def _require_open(by: Viewer, dispute: Dispute) -> None:
    steps.lock(dispute)
    steps.require_decider(by, dispute)
    if not dispute.takes_corrections:
        raise steps.overtaken(dispute)


def prepare(by: Viewer, dispute: Dispute, path: Path, name: str) -> None:
    """Read a file of corrected values. It takes the place of any that was prepared before."""
    steps.require_decider(by, dispute)
    found = []
    for reading in read_file(path, _layouts(dispute), name=name):
        layout, own = reading.layout, _in_dispute(dispute, reading.layout, reading.frame)
        scope = _scope(dispute, layout)
        ercot = _in_dispute(dispute, layout, store.scan(layout, dispute.span, scope).rows.collect())
        rows = replacements(ercot, own, layout)
        if changes := list(islice(_changes(layout, ercot, rows), MOST_SHOWN)):
            left_out = reading.frame.height - own.height
            found.append(
                store.extract(layout, rows)
                | {"scope": scope, "changes": changes, "left_out": left_out}
            )
    if not found:
        whose = dispute.resource or dispute.qse
        raise Refused(
            f"{name} changes nothing in ERCOT's data for {whose} on {dispute.days_label}."
        )
    with transaction.atomic():
        _require_open(by, dispute)
        dispute.corrections.filter(batch=None).delete()
        for fields in found:
            dispute.corrections.create(file_name=name, **fields)
        steps.record(by, dispute, "correction_prepared", f"correction prepared from {name}")


@transaction.atomic
def discard(by: Viewer, dispute: Dispute) -> None:
    _require_open(by, dispute)
    dispute.corrections.filter(batch=None).delete()
    steps.record(by, dispute, "correction_discarded", "correction discarded")
