"""Meter data with one row for each day, and a column for each of its 92, 96 or 100 intervals."""

import re
from collections import defaultdict
from dataclasses import dataclass
from datetime import timedelta
from enum import Enum

import polars as pl

from portal.core.time import DAY, INTERVAL, Span, day_start
from portal.marketdata.reader.headers import has_date, normal
from portal.marketdata.reader.schema import ROW, Problem, Unreadable
from portal.marketdata.reader.sheets import BLANKS, Sheet, sheet_of_rows
from portal.marketdata.reader.stamps import date_order, parse_stamp

SITE_HEADERS = ("ESI ID", "Site ID", "Meter ID", "Meter Number", "Meter", "Site")
_DATE_HEADERS = ("Usage Date", "Operating Day", "Delivery Date", "Read Date", "Date", "Day")
# The 25-hour day repeats, and the 23-hour day skips, four intervals after the first eight.
_CHANGE, _HOUR, _DAY = 8, 4, 96


def cell_at(index: int) -> pl.Expr:
    text = pl.col(str(index)).str.strip_chars()
    return pl.when(~text.is_in(BLANKS)).then(text)


class _LongDay(Enum):
    """What the header says about the repeated hour's place."""

    # It has columns of its own.
    APART = "apart"
    # The 96 columns are named by the clock. A row of 100 values runs on past them.
    OMITTED = "omitted"
    # Intervals are counted to 100.
    COUNTED = "counted"
    UNSAID = "unsaid"


@dataclass(frozen=True)
class _Columns:
    # A usual day's intervals in order, and the four that only the 25-hour day fills.
    usual: list[int]
    extra: list[int]
    long_day: _LongDay


def _padded(found: list[int], width: int, long_day: _LongDay) -> _Columns:
    """A row may run on past its header."""
    columns = [*found, *range(width, width + _DAY + _HOUR - len(found))]
    return _Columns(columns[:_DAY], columns[_DAY:], long_day)


def _by_clock(header: list[str]) -> _Columns | None:
    first: dict[timedelta, int] = {}
    again = []
    for index, title in enumerate(header):
        if ":" in title and (stamp := parse_stamp(title)) and stamp.clock is not None:
            # After the day's last quarter, 00:00 is its end.
            ends_the_day = not stamp.clock and DAY - INTERVAL in first
            clock = DAY if ends_the_day else stamp.clock
            if stamp.repeated or clock in first:
                again.append((clock, index))
            else:
                first[clock] = index
    ordered = [first[clock] for clock in sorted(first)]
    if len(ordered) == _DAY and len(again) == _HOUR:
        return _Columns(ordered, [index for _, index in sorted(again)], _LongDay.APART)
    if len(ordered) in (_DAY, _DAY + _HOUR) and not again:
        counted = len(ordered) > _DAY
        return _padded(ordered, len(header), _LongDay.COUNTED if counted else _LongDay.OMITTED)
    return None


def _by_number(header: list[str]) -> _Columns | None:
    series: dict[str, dict[int, int]] = defaultdict(dict)
    for index, title in enumerate(header):
        if parts := re.fullmatch(r"(\D*)([0-9]{1,3})(\.0)?", title):
            series[normal(parts[1])][int(parts[2])] = index
    for numbered in series.values():
        count, lowest = len(numbered), min(numbered)
        in_a_run = lowest <= 1 and max(numbered) == lowest + count - 1
        if in_a_run and count in (_DAY - _HOUR, _DAY, _DAY + _HOUR):
            long_day = _LongDay.COUNTED if count > _DAY else _LongDay.UNSAID
            return _padded([numbered[n] for n in sorted(numbered)], len(header), long_day)
    return None


def _named(header: list[str], names: tuple[str, ...]) -> int | None:
    titles = [normal(title) for title in header]
    return next((titles.index(name) for name in map(normal, names) if name in titles), None)


def _starts_at(rows: pl.DataFrame, dated: int) -> tuple[pl.Expr, pl.Expr]:
    """Each row's midnight, and how many intervals its day has."""
    texts = rows.select(cell_at(dated).drop_nulls().unique()).to_series().to_list()
    day_first = bool(date_order(texts).shown)
    stamps = {text: parse_stamp(text, day_first=day_first) for text in texts}
    days = {text: stamp.day for text, stamp in stamps.items() if stamp and stamp.day}
    midnights = {text: day_start(day) for text, day in days.items()}
    lengths = {text: Span.of_days(day).length // INTERVAL for text, day in days.items()}
    return (
        cell_at(dated).replace_strict(
            midnights, default=None, return_dtype=pl.Datetime("us", "UTC")
        ),
        cell_at(dated).replace_strict(lengths, default=_DAY, return_dtype=pl.Int64),
    )


def _filled(columns: list[int]) -> pl.Expr:
    return pl.any_horizontal(cell_at(index).is_not_null() for index in columns)


def _arrangements(
    sheet: Sheet, rows: pl.DataFrame, length: pl.Expr, columns: _Columns
) -> list[tuple[pl.Expr, list[int]]]:
    """Which rows keep their intervals in which columns."""
    usual, extra = columns.usual, columns.extra
    skipped, is_short, is_long = usual[_CHANGE : _CHANGE + _HOUR], length < _DAY, length > _DAY
    too_many = (is_short & _filled(skipped) & _filled(usual[-_HOUR:])) | (~is_long & _filled(extra))
    too_few = is_long & ~_filled(extra) & pl.lit(columns.long_day is _LongDay.UNSAID)
    problems = [
        Problem(sheet.name, remedy, row)
        for faulty, remedy in (
            (too_many, "This day has more values than intervals."),
            (
                too_few & _filled(usual[_CHANGE:]),
                "Clocks go back on this day, so it has 100 intervals, and it is not clear which "
                "four are left out. Give 100 columns, with blanks for what is missing.",
            ),
        )
        for row in rows.filter(faulty)[ROW]
    ]
    if problems:
        raise Unreadable(problems)
    in_place = [*usual[:_CHANGE], *extra, *usual[_CHANGE:]]
    is_apart = pl.lit(columns.long_day is _LongDay.APART)
    if columns.long_day is _LongDay.OMITTED:
        is_apart = ~_filled(extra)
    return [
        (is_short & _filled(skipped), usual[:-_HOUR]),
        (is_short & ~_filled(skipped), [index for index in usual if index not in skipped]),
        (length == _DAY, usual),
        (is_long & is_apart, in_place),
        (is_long & ~is_apart, usual + extra),
    ]


def _readings(sheet: Sheet, first: int, columns: _Columns, dated: int, site: int | None) -> Sheet:
    rows = sheet.load(first, sorted({*columns.usual, *columns.extra, dated, site or 0}))
    midnight, length = _starts_at(rows, dated)
    parts = [
        chosen.select(
            ROW,
            # A date that cannot be read passes through, to be reported or dropped as a footer.
            start=(midnight + slot * INTERVAL).dt.to_string("%FT%TZ").fill_null(cell_at(dated)),
            value=cell_at(column),
            site=pl.lit(None, pl.String) if site is None else cell_at(site),
        )
        for where, places in _arrangements(sheet, rows, length, columns)
        if (chosen := rows.filter(where)).height
        for slot, column in enumerate(places)
    ]
    readings = pl.concat(parts).filter(pl.any_horizontal(pl.col("start", "value").is_not_null()))
    readings = readings.unique([ROW, "start"], maintain_order=True).sort(ROW, maintain_order=True)
    words = " ".join(cell for row in sheet.head[: first + 1] for cell in row).lower()
    unit = "kW" if re.search(r"(?<![a-z])kw(?![a-z])", words) and "kwh" not in words else "kWh"
    if site is None:
        return sheet_of_rows(sheet, ["Start", unit], readings.drop("site"))
    return sheet_of_rows(sheet, ["Start", unit, "Site"], readings)


def _without_header(sheet: Sheet, index: int, dated: int) -> Sheet | None:
    """The meter if it is named, the date, and then nothing but readings."""
    row = sheet.head[index]
    names, values = [i for i in range(dated) if row[i]], row[dated + 1 :]
    if len(names) > 1 or any(re.search("[A-Za-z:]", v) and v not in BLANKS for v in values):
        return None
    columns = _padded([], dated + 1, _LongDay.UNSAID)
    if any(any(other[columns.extra[-1] + 1 :]) for other in sheet.head):
        return None
    return _readings(sheet, index, columns, dated, names[0] if names else None)


def by_day(sheet: Sheet, index: int) -> Sheet | None:
    """The sheet as one row for each interval, if such a table starts at this row."""
    header = sheet.head[index]
    if sum(map(bool, header)) <= _DAY - _HOUR:
        return None
    dates = [i for i, cell in enumerate(header) if has_date(cell)]
    if not (columns := _by_clock(header) or (not dates and _by_number(header))):
        return _without_header(sheet, index, dates[0]) if len(dates) == 1 else None
    below = next((row for row in sheet.head[index + 1 :] if any(row)), [])
    dates = [i for i, cell in enumerate(below) if has_date(cell)]
    if (dated := _named(header, _DATE_HEADERS)) is None and len(dates) > 1:
        remedy = "Several columns hold dates. Name the one of the readings “Usage Date”."
        raise Unreadable([Problem(sheet.name, remedy, index + 1)])
    if not below or (dated is None and not dates):
        return None
    return _readings(
        sheet,
        index + 1,
        columns,
        dates[0] if dated is None else dated,
        _named(header, SITE_HEADERS),
    )
