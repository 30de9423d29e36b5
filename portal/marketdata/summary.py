"""The preview of a file: what was understood, and what storing it would change."""

from datetime import datetime
from typing import Any

import polars as pl

from portal.core.spreadsheets import cell
from portal.core.time import MINUTE, Span, hour_label, time_label
from portal.marketdata import store
from portal.marketdata.reader.files import Reading
from portal.marketdata.reader.schema import Layout, Timing

LISTED = 12


def _text(layout: Layout, value: object) -> str:
    if isinstance(value, datetime):
        return (
            hour_label(value) if layout.timing is Timing.HOUR else time_label(value, seconds=True)
        )
    if isinstance(value, float):
        return f"{value:.10g}"
    return "missing" if value is None else value if isinstance(value, str) else cell(value)


def _gaps(reading: Reading, names: list[str]) -> tuple[int, list[str]]:
    """Breaks in time that are well beyond the file's usual step."""
    step = pl.col("time").diff()
    rows = reading.frame.select(*names, "time").sort("time")
    rows = rows.with_columns(step=step.over(names) if names else step).drop_nulls("step")
    if rows.is_empty():
        return 0, []
    usual = reading.layout.timing.step or rows.select(pl.col("step").median()).item() * 2.5
    gaps = rows.filter(pl.col("step") > usual)
    listed = [
        " ".join([*name, f"between {time_label(end - length)} and {time_label(end)}"])
        for *name, end, length in gaps.sort("step", descending=True).head(5).iter_rows()
    ]
    return gaps.height, listed


def _changes(reading: Reading, scope: str) -> dict[str, Any]:
    layout, frame, span = reading.layout, reading.frame, None
    if "time" in layout.keys:
        first, last = frame.select(pl.min("time"), pl.max("time").alias("last")).row(0)
        span = Span(first, last + MINUTE)
    both = (
        frame.lazy()
        .join(store.scan(layout, span, scope).rows, layout.keys, suffix="_was")
        .collect()
    )
    changed = both.filter(
        pl.any_horizontal(pl.col(n).ne_missing(pl.col(f"{n}_was")) for n in layout.values)
    )
    examples = [
        f"{', '.join(_text(layout, row[key]) for key in layout.keys)}: {name} "
        f"{_text(layout, row[f'{name}_was'])} becomes {_text(layout, row[name])}"
        for row in changed.head(5).iter_rows(named=True)
        for name in layout.values
        if row[name] != row[f"{name}_was"]
    ]
    counts = {"new": frame.height - both.height, "same": both.height - changed.height}
    if layout.replaces_all:
        stored = store.scan(layout, span, scope).rows.select(pl.len()).collect().item()
        if lost := stored - both.height:
            examples.append(f"This file replaces the whole table: {lost:,} stored row(s) will go.")
    return counts | {"changed": changed.height, "examples": examples}


def summarise(reading: Reading, scope: str, *, is_series: bool) -> dict[str, Any]:
    layout, frame = reading.layout, reading.frame
    keys = [field for field in layout.fields if field.key and field.type in ("text", "id")]
    names = frame[keys[0].name].unique().sort().to_list() if keys else []
    labels = {"time": "Time"} if "time" in layout.keys else {}
    labels |= {f.name: f.label for f in layout.fields if frame[f.name].count() or f.required}
    in_words = [pl.col(f.name).replace(dict(f.choices)) for f in layout.fields if f.choices]
    numbers = [f.name for f in layout.fields if f.type == "number" and f.required]
    gap_count, gaps = _gaps(reading, [f.name for f in keys]) if "time" in layout.keys else (0, [])
    return {
        "label": layout.label,
        "notes": reading.notes[:LISTED],
        "names_label": keys[0].label if keys else "",
        "name_count": len(names),
        "names": names[:LISTED],
        "blanks": sum(frame[name].null_count() for name in numbers),
        "gap_count": gap_count,
        "gaps": gaps,
        "changes": _changes(reading, scope) if is_series else None,
        "header": list(labels.values()),
        "sample": [
            [_text(layout, v) for v in row]
            for row in frame.head(5).with_columns(in_words).select(list(labels)).rows()
        ],
    }
