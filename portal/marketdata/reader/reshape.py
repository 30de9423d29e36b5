"""Layouts that are not one row per reading, turned into sheets that are."""

import re
from collections.abc import Sequence
from dataclasses import replace

import polars as pl

from portal.core.time import DAY, INTERVAL, Span, day_start
from portal.marketdata.reader.headers import has_date, normal
from portal.marketdata.reader.schema import ROW, Problem, Unreadable
from portal.marketdata.reader.sheets import BLANKS, Sheet, sheet_of_rows
from portal.marketdata.reader.stamps import is_day_first, parse_stamp

_SITE_HEADERS = {"esiid", "site", "siteid", "meterid", "meter"}
# The 25-hour day repeats, and the 23-hour day skips, four intervals after the first eight.
_CHANGE, _HOUR, _DAY = 8, 4, 96


def _cell(index: int) -> pl.Expr:
    text = pl.col(str(index)).str.strip_chars()
    return pl.when(~text.is_in(BLANKS)).then(text)


def _ers_workbook(sheet: Sheet) -> Sheet | None:
    """The meter ID alone in row 1, an empty row, then date, interval-ending time and kWh."""
    filled = [(index, row) for index, row in enumerate(sheet.head) if any(row)]
    if len(filled) < 2:
        return None
    title, (first, row) = [cell for cell in filled[0][1] if cell], filled[1]
    if len(title) > 2 or " " in title[-1] or len(row) < 3:
        return None
    day, end = parse_stamp(row[0]) or parse_stamp(row[0], day_first=True), parse_stamp(row[1])
    if not (day and day.day and end and end.clock is not None):
        return None
    rows = sheet.load(first, range(3)).filter(
        pl.any_horizontal(_cell(i).is_not_null() for i in range(3))
    )
    return sheet_of_rows(
        sheet, ["Date", "Interval Ending", "kWh", "Site"], rows.with_columns(site=pl.lit(title[-1]))
    )


def _slots(header: list[str]) -> tuple[list[int], list[int]]:
    """The columns of a usual day's 96 intervals, and those that only the 25-hour day fills."""
    timed = [
        (i, stamp) for i, cell in enumerate(header) if ":" in cell and (stamp := parse_stamp(cell))
    ]
    if len(timed) >= _DAY:
        clocks = [stamp.clock for _, stamp in timed]
        extra = [
            i
            for n, (i, stamp) in enumerate(timed)
            if stamp.repeated
            or (stamp.clock and stamp.clock in clocks[:n])
            or (stamp.clock or DAY) > DAY
        ]
        usual = [i for i, _ in timed if i not in extra]
    else:
        numbered = [i for i, cell in enumerate(header) if re.fullmatch(r"\D*\d{1,3}(\.0)?", cell)]
        usual, extra = numbered[:_DAY], numbered[_DAY:]
    return usual, extra or [len(header) + offset for offset in range(_HOUR)]


def _by_day(sheet: Sheet, index: int) -> Sheet | None:
    """One row per day, with 92, 96 or 100 values."""
    header = sheet.head[index]
    usual, extra = _slots(header)
    below = next((row for row in sheet.head[index + 1 :] if any(row)), [])
    dated = next((i for i, cell in enumerate(below) if i not in usual and has_date(cell)), None)
    if len(usual) != _DAY or len(extra) != _HOUR or dated is None:
        return None
    site = next((i for i, cell in enumerate(header) if normal(cell) in _SITE_HEADERS), None)
    rows = sheet.load(index + 1, sorted({*usual, *extra, dated, site or 0}))
    texts = rows.select(_cell(dated).drop_nulls().unique()).to_series().to_list()
    day_first = is_day_first(texts)
    days = {
        text: stamp.day
        for text in texts
        if (stamp := parse_stamp(text, day_first=day_first)) and stamp.day
    }
    lengths = {text: Span.of_days(day).length // INTERVAL for text, day in days.items()}
    length = _cell(dated).replace_strict(lengths, default=_DAY)

    def filled(columns: list[int]) -> pl.Expr:
        return pl.any_horizontal(_cell(i).is_not_null() for i in columns)

    skipped = usual[_CHANGE : _CHANGE + _HOUR]
    too_many = ((length < _DAY) & filled(skipped) & filled(usual[-_HOUR:])) | (
        (length <= _DAY) & filled(extra)
    )
    if faulty := rows.filter(too_many)[ROW].to_list():
        raise Unreadable(
            Problem(sheet.name, "This day has more values than intervals.", row) for row in faulty
        )
    # Extra columns that are named as the repeated hour's belong there; others just run on.
    named = (
        extra[0] < len(header)
        and ":" in header[extra[0]]
        and not header[extra[0]].startswith(("24", "25"))
    )
    in_place = [*usual[:_CHANGE], *extra, *usual[_CHANGE:]]
    arrangements = [
        ((length < _DAY) & filled(skipped), usual[:-_HOUR]),
        ((length < _DAY) & ~filled(skipped), [i for i in usual if i not in skipped]),
        (length == _DAY, usual),
        ((length > _DAY) & filled(extra), in_place if named else usual + extra),
        ((length > _DAY) & ~filled(extra), in_place),
    ]
    midnight = _cell(dated).replace_strict(
        {t: day_start(day) for t, day in days.items()}, default=None
    )
    parts = [
        chosen.select(
            ROW,
            # A date that cannot be read passes through, to be reported or dropped as a footer.
            start=(midnight + slot * INTERVAL).dt.to_string("%FT%TZ").fill_null(_cell(dated)),
            value=_cell(column),
            site=_cell(site) if site is not None else pl.lit(None, pl.String),
        )
        for where, columns in arrangements
        if (chosen := rows.filter(where)).height
        for slot, column in enumerate(columns)
    ]
    readings = pl.concat(parts).filter(
        pl.col("start").is_not_null() | pl.col("value").is_not_null()
    )
    readings = readings.unique([ROW, "start"], maintain_order=True).sort(ROW, maintain_order=True)
    words = " ".join(cell for row in sheet.head[: index + 2] for cell in row).lower()
    unit = "kW" if re.search(r"(?<![a-z])kw(?![a-z])", words) and "kwh" not in words else "kWh"
    if site is None:
        return sheet_of_rows(sheet, ["Start", unit], readings.drop("site"))
    return sheet_of_rows(sheet, ["Start", unit, "Site"], readings)


def _consumption_only(sheet: Sheet, column: int) -> Sheet:
    """Smart Meter Texas lists a site's exports as further rows for the same intervals."""

    def load(first: int, columns: Sequence[int]) -> pl.DataFrame:
        rows = sheet.load(first, sorted({*columns, column}))
        return rows.filter(~pl.col(str(column)).str.contains("(?i)^\\s*surplus").fill_null(False))

    return replace(sheet, load=load)


def meter(sheet: Sheet) -> Sheet:
    for index, row in enumerate(sheet.head):
        titles = [normal(cell) for cell in row]
        if "consumptionsurplusgeneration" in titles:
            return _consumption_only(sheet, titles.index("consumptionsurplusgeneration"))
        if len(row) > _DAY and (by_day := _by_day(sheet, index)):
            return by_day
    return _ers_workbook(sheet) or sheet


def unit_list(sheet: Sheet) -> Sheet:
    """ERCOT's SARA and MORA lists mix units with headings, subtotals and negative adjustments."""
    for index, row in enumerate(sheet.head):
        titles = [normal(cell) for cell in row]
        capacities = [i for i, title in enumerate(titles) if "capacity" in title]
        if {"unitcode", "county"} <= set(titles) and capacities:
            code, county = titles.index("unitcode"), titles.index("county")
            rating = next((i for i in capacities if "installed" not in titles[i]), capacities[0])
            rows = sheet.load(index + 1, sorted({code, county, rating}))
            no_capacity = (_cell(rating).cast(pl.Float64, strict=False) < 0.1).fill_null(False)
            is_unit = (
                _cell(code).is_not_null()
                & _cell(county).is_not_null()
                & _cell(rating).is_not_null()
            )
            units = rows.filter(is_unit & ~no_capacity).select(ROW, str(code), str(rating))
            return sheet_of_rows(sheet, ["Unit Code", "Rating MW"], units)
    return sheet
