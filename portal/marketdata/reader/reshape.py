"""Layouts that are not one row per reading, turned into sheets that are."""

import re
from collections.abc import Sequence
from dataclasses import replace

import polars as pl

from portal.marketdata.reader.by_day import SITE_HEADERS, by_day, cell_at
from portal.marketdata.reader.headers import normal
from portal.marketdata.reader.schema import ROW
from portal.marketdata.reader.sheets import Sheet, sheet_of_rows
from portal.marketdata.reader.stamps import parse_stamp


def _without_rows(sheet: Sheet, title: str, pattern: str) -> Sheet | None:
    """If a column has this title: the sheet, less the rows in which it matches."""
    titles = ([normal(cell) for cell in row] for row in sheet.head)
    column = next((row.index(title) for row in titles if title in row), None)
    if column is None:
        return None

    def load(first: int, columns: Sequence[int]) -> pl.DataFrame:
        rows = sheet.load(first, sorted({*columns, column}))
        return rows.filter(~cell_at(column).str.contains(pattern).fill_null(False))

    return replace(sheet, load=load)


def _is_a_reading(cells: list[str]) -> bool:
    """A date, a time, and a value unless it is missing."""
    if len(cells) not in (2, 3):
        return False
    day, end = parse_stamp(cells[0]) or parse_stamp(cells[0], day_first=True), parse_stamp(cells[1])
    return bool(day and day.day and not day.clock and end and end.clock is not None)


def _ers_workbook(sheet: Sheet) -> Sheet | None:
    """The meter ID alone in a row, and under it date, interval-ending time and kWh."""
    filled = [[cell for cell in row if cell] for row in sheet.head]
    first = next((index for index, cells in enumerate(filled) if _is_a_reading(cells)), 0)
    above = [cells for cells in filled[:first] if cells]
    labels = {normal(label) for label in SITE_HEADERS}
    alone = [cells[-1] for cells in above if len(cells) == 1 or normal(cells[0]) in labels]
    names = [name for name in alone if " " not in name]
    # Of a one-word title and an ID, the ID has the digits.
    names = [name for name in names if re.search("[0-9]", name)] or names
    if len(names) != 1 or any(len(cells) > 2 for cells in above):
        return None
    places = [index for index, cell in enumerate(sheet.head[first]) if cell]
    # Two cells throughout are a time stamp and a value, under a header.
    if len(places) == 2 and not any(len(cells) == 3 for cells in filled[first:]):
        return None
    places = [*places, places[1] + 1][:3]
    rows = sheet.load(first, places).select(ROW, *map(str, places))
    rows = rows.filter(pl.any_horizontal(cell_at(index).is_not_null() for index in places))
    header = ["Date", "Interval Ending", "kWh", "Site"]
    return sheet_of_rows(sheet, header, rows.with_columns(site=pl.lit(names[0])))


def meter(sheet: Sheet) -> Sheet:
    # Smart Meter Texas lists a site's exports as further rows for the same intervals.
    consumed = _without_rows(sheet, "consumptionsurplusgeneration", "(?i)^surplus")
    days = (by_day(sheet, index) for index in range(len(sheet.head)))
    return consumed or next(filter(None, days), None) or _ers_workbook(sheet) or sheet


def prices(sheet: Sheet) -> Sheet:
    """ERCOT's Real-Time prices list each Load Zone twice: the second is weighted by energy."""
    return _without_rows(sheet, "settlementpointtype", "^LZ(_DC)?EW$") or sheet


def unit_list(sheet: Sheet) -> Sheet:
    """ERCOT's SARA and MORA lists mix units with headings, subtotals and negative adjustments."""
    for index, row in enumerate(sheet.head):
        titles = [normal(cell) for cell in row]
        ratings = [i for i, title in enumerate(titles) if re.search("capacity|mora|sara", title)]
        if {"unitcode", "county"} <= set(titles) and ratings:
            code, county = titles.index("unitcode"), titles.index("county")
            rating = next((i for i in ratings if "installed" not in titles[i]), ratings[0])
            places = sorted({code, county, rating})
            rows = sheet.load(index + 1, places)
            no_capacity = (cell_at(rating).cast(pl.Float64, strict=False) < 0.1).fill_null(False)
            is_unit = pl.all_horizontal(cell_at(place).is_not_null() for place in places)
            units = rows.filter(is_unit & ~no_capacity).select(ROW, str(code), str(rating))
            return sheet_of_rows(sheet, ["Unit Code", "Rating MW"], units)
    return sheet
