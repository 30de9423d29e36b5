"""Reading whole files into typed frames."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl

from portal.core.cases import FileInput
from portal.marketdata.reader.cells import Cells
from portal.marketdata.reader.headers import Match, recognise
from portal.marketdata.reader.schema import (
    DAY_FIRST,
    MAX_PROBLEMS,
    ROW,
    SHEET,
    Evidence,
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


def _typed(cells: Cells) -> pl.DataFrame:
    sheet, match, layout = cells.sheet, cells.match, cells.match.layout
    if cells.frame.is_empty():
        return empty_frame(layout)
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
    return frame.drop_nulls("time") if "time" in layout.keys else frame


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


@dataclass(frozen=True)
class _Table:
    """One sheet, once it is read."""

    name: str
    match: Match
    frame: pl.DataFrame
    problems: list[Problem]
    notes: list[str]
    evidence: Mapping[str, Evidence]


def _read_sheet(sheet: Sheet, match: Match, told: Mapping[str, bool]) -> _Table:
    cells = Cells(sheet, match, told)
    return _Table(sheet.name, match, _typed(cells), cells.problems, cells.notes, cells.evidence)


def _tables(
    path: Path, name: str, layouts: Sequence[Layout], hints: Hints, told: Sequence[dict[str, bool]]
) -> tuple[list[_Table], list[str]]:
    """The sheets that fit a layout, and the names of the others. `told` has one entry a table."""
    tables, unrecognised, conventions = [], [], iter(told)
    with TemporaryDirectory() as scratch:
        unpacker = Unpacker(Path(scratch))
        for sheet in unpacker.sheets(path, name):
            for reshape in dict.fromkeys(layout.reshape for layout in layouts):
                sheet = reshape(sheet) if reshape else sheet
            try:
                match = recognise(sheet, layouts, hints)
            except NeedsMapping as unknown:
                unrecognised.append(unknown)
                unpacker.passed_over.append(sheet.name)
            else:
                tables.append(_read_sheet(sheet, match, next(conventions, {})))
    if unrecognised and not any(table.frame.height or table.problems for table in tables):
        raise max(unrecognised, key=lambda unknown: len(unknown.found))
    return tables, unpacker.passed_over


def _shown_by_others(tables: Sequence[_Table]) -> list[dict[str, bool]]:
    """For each table, the conventions that it leaves open and that tables with its header show."""
    shown: dict[tuple[str, ...], set[bool | None]] = defaultdict(set)
    for table in tables:
        for convention, evidence in table.evidence.items():
            shown[convention, *table.match.header] |= {evidence.shown} - {None}
    told: list[dict[str, bool]] = [{} for _ in tables]
    for table, settled in zip(tables, told, strict=True):
        for convention, evidence in table.evidence.items():
            answers = shown[convention, *table.match.header] if evidence.is_lacking else set()
            if len(answers) > 1:
                remedy = f"Its {convention} is not clear, and other sheets use both. Send it alone."
                raise Unreadable([Problem(table.name, remedy)])
            # Month first is how it has been read already.
            if answers and (convention, *answers) != (DAY_FIRST, False):
                settled[convention] = True in answers
    return told


def read_file(
    path: Path, layouts: Sequence[Layout], hints: Hints | None = None, name: str = ""
) -> list[Reading]:
    """Everything in the file that fits one of `layouts`. Any fault refuses the whole file."""
    read = partial(_tables, path, name or path.name, layouts, hints or Hints())
    tables, passed_over = read(())
    if any(told := _shown_by_others(tables)):
        tables, passed_over = read(told)
    if problems := [problem for table in tables for problem in table.problems]:
        raise Unreadable(problems)
    frames = defaultdict(list)
    for table in tables:
        if table.frame.height:
            frames[table.match.layout.key].append(table.frame)
    if not frames:
        raise Unreadable([Problem(name or path.name, "It has no rows of data.")])
    notes = [note for table in tables for note in table.notes]
    notes += [f"{other} is not data of this kind, and was left out." for other in passed_over]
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
