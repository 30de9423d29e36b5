"""Reading whole files into typed frames."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl

from portal.core.cases import FileInput
from portal.marketdata.reader.cells import Cells
from portal.marketdata.reader.headers import Match, recognise
from portal.marketdata.reader.schema import (
    MAX_PROBLEMS,
    ROW,
    SHEET,
    Field,
    Hints,
    Layout,
    NeedsMapping,
    Problem,
    Timing,
    Unreadable,
)
from portal.marketdata.reader.sheets import Sheet, Unpacker
from portal.marketdata.reader.timing import UTC_TIME, field_times, row_times

_DTYPES: dict[str, pl.DataType] = {
    "text": pl.String(),
    "id": pl.String(),
    "hour": pl.String(),
    "number": pl.Float64(),
    "day": pl.Date(),
    "time": UTC_TIME,
    "flag": pl.Boolean(),
}


@dataclass(frozen=True)
class Reading:
    """One file's rows of one layout: `time`, the layout's fields, SHEET and ROW."""

    layout: Layout
    frame: pl.DataFrame
    notes: list[str]


def empty_frame(layout: Layout) -> pl.DataFrame:
    timed = {} if layout.timing is Timing.NONE else {"time": UTC_TIME}
    return pl.DataFrame(schema=timed | {f.name: _DTYPES[f.type] for f in layout.fields})


def _column(cells: Cells, field: Field) -> pl.Series:
    name = field.name
    if name not in cells.positions:
        constant = cells.match.constants.get(name)
        constant = constant.upper() if constant and field.capitals else constant
        return pl.repeat(constant, cells.frame.height, dtype=_DTYPES[field.type], eager=True)
    if field.type == "time":
        return field_times(cells, name)
    if field.key or field.filled:
        cells.complain(pl.col(name).is_null(), name, f"Every row needs its {field.label}.")
    if field.type == "number":
        return cells.number(name, field)
    if field.type == "day":
        return cells.day(name)
    if field.type == "hour":
        return cells.hour(name)
    return cells.flag(name) if field.type == "flag" else cells.text(name, field)


def _read_sheet(sheet: Sheet, match: Match) -> tuple[pl.DataFrame, Cells]:
    layout, cells = match.layout, Cells(sheet, match)
    if cells.frame.is_empty():
        return empty_frame(layout), cells
    columns = {field.name: _column(cells, field) for field in layout.fields}
    for other in layout.alternatives:
        if other.converts_to and other.name in cells.positions:
            name, factor = other.converts_to
            if name not in cells.positions:
                columns[name] = cells.number(other.name, other) * factor
    wide = {}
    if layout.wide and match.wide:
        value_field = next(f for f in layout.fields if f.name == layout.wide[1])
        wide = {name: cells.number(f"_wide{i}", value_field) for i, name in match.wide.items()}
    if layout.timing is not Timing.NONE:
        keys = pl.DataFrame({f.name: columns[f.name] for f in layout.fields if f.key})
        numbers = [columns[f.name] for f in layout.fields if f.type == "number"]
        has_values = pl.any_horizontal(
            False, *(pl.lit(column.is_not_null()) for column in (*numbers, *wide.values()))
        )
        columns = {"time": row_times(cells, keys, has_values), **columns}
    frame = pl.DataFrame(columns).with_columns(
        cells.frame[ROW], pl.lit(sheet.name, pl.Categorical).alias(SHEET)
    )
    if layout.wide and wide:
        name_field, value_name = layout.wide
        frame = pl.concat(
            frame.with_columns(pl.lit(name).alias(name_field), values.alias(value_name))
            for name, values in wide.items()
        )
    return frame.drop_nulls("time") if "time" in layout.keys else frame, cells


def _without_repeats(frame: pl.DataFrame, layout: Layout) -> pl.DataFrame:
    """A row given twice counts once. Two different values for one key are an error."""
    if not layout.keys or frame.select(pl.struct(layout.keys).hash().n_unique()).item() == len(
        frame
    ):
        return frame
    distinct = frame.unique([*layout.keys, *layout.values], keep="first", maintain_order=True)
    earlier = distinct.with_columns(_earlier=pl.col(ROW).first().over(layout.keys))
    clashes = earlier.filter(~pl.struct(layout.keys).is_first_distinct()).head(MAX_PROBLEMS)
    if clashes.is_empty():
        return distinct
    key = " and ".join(
        [f.label for f in layout.fields if f.key] + ["time"] * ("time" in layout.keys)
    )
    raise Unreadable(
        Problem(name, f"Row {other} has the same {key} with other values. Keep one of them.", row)
        for name, row, other in clashes.select(SHEET, ROW, "_earlier").iter_rows()
    )


def read_file(
    path: Path, layouts: Sequence[Layout], hints: Hints | None = None, name: str = ""
) -> list[Reading]:
    """Everything in the file that fits one of `layouts`. Any fault refuses the whole file."""
    name = name or path.name
    frames: dict[str, list[pl.DataFrame]] = defaultdict(list)
    problems: list[Problem] = []
    notes: list[str] = []
    unrecognised: list[NeedsMapping] = []
    with TemporaryDirectory() as scratch:
        unpacker = Unpacker(Path(scratch))
        for sheet in unpacker.sheets(path, name):
            for layout in layouts:
                sheet = layout.reshape(sheet) if layout.reshape else sheet
            try:
                match = recognise(sheet, layouts, hints or Hints())
            except NeedsMapping as unknown:
                unrecognised.append(unknown)
                unpacker.passed_over.append(sheet.name)
                continue
            frame, cells = _read_sheet(sheet, match)
            problems += cells.problems
            notes += cells.notes
            if not frame.is_empty():
                frames[match.layout.key].append(frame)
    if problems:
        raise Unreadable(problems)
    if not frames and unrecognised:
        raise max(unrecognised, key=lambda unknown: len(unknown.found))
    if not frames:
        raise Unreadable([Problem(name, "It has no rows of data.")])
    notes += [
        f"{other} is not data of this kind, and was left out." for other in unpacker.passed_over
    ]
    return [
        Reading(layout, _without_repeats(pl.concat(frames[layout.key]), layout), notes)
        for layout in layouts
        if layout.key in frames
    ]


def latest(frames: Sequence[pl.LazyFrame], layout: Layout) -> pl.LazyFrame:
    """Several files as one: a later file replaces an earlier one's values for the same key."""
    if len(frames) == 1:
        return frames[0]
    return pl.concat(frames).unique(layout.keys, keep="last", maintain_order=True)


def read_case_files(files: Iterable[FileInput], layout: Layout) -> pl.LazyFrame:
    """The `files` of a `calculate` case, with each row's file name as `source`."""
    frames = []
    for file in files:
        constants = {"resource": file.resource, "site": file.site}
        hints = Hints(file.columns, {name: value for name, value in constants.items() if value})
        (reading,) = read_file(file.path, [layout], hints)
        frames.append(reading.frame.lazy().drop(ROW).rename({SHEET: "source"}))
    return latest(frames or [empty_frame(layout).lazy().with_columns(source=pl.lit(""))], layout)
