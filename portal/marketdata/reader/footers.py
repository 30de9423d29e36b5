"""Totals and notes under a table. A last row that is merely faulty is not one of them."""

from collections.abc import Iterable

import polars as pl

from portal.marketdata.reader.schema import Layout

# The sheet's first column, whatever it holds.
FIRST = "_first"
_SUMMARY = r"(?i)^((grand |sub)?totals?|sum|average|count|notes?|sources?)\b"
_PROSE = r"^[^\d].*\s.*[a-z]"
# The start of a date in any form, even of one that cannot be read.
_DATED = r"(?i)^'?(\d+[-/.:]\d|\d{5}|\d\d?[- ][a-z]+[- ]\d|([a-z]+,? )?[a-z]+\.? \d\d?,? \d)"
_LONGEST = 50


def _any_has(names: Iterable[str], pattern: str) -> pl.Expr:
    found = (pl.col(name).str.contains(pattern) for name in names)
    return pl.any_horizontal(False, *found).fill_null(False)


def footer_rows(frame: pl.DataFrame, layout: Layout, read: list[str], numbers: list[str]) -> int:
    """How many of the last rows are no data. `read` names the columns that hold fields."""
    fields = [field for field in layout.all_fields if field.name in read]
    dates = [field.name for field in fields if field.type in ("day", "time")]
    is_summary = _any_has([FIRST, *read], _SUMMARY)
    is_dated = _any_has(dates, _DATED)
    no_number = ~_any_has(numbers, r"^[^A-Za-z]+$")
    is_prose = pl.coalesce(FIRST, *read).str.contains(_PROSE).fill_null(False) & no_number
    alone = pl.sum_horizontal(pl.col(*read).is_not_null()) == 1
    if "time" in layout.keys:
        is_footer = (is_summary | is_prose | (alone & no_number)) & ~is_dated
    else:
        # A record may well belong to a company whose name begins with “Total”.
        needed = [field.name for field in fields if field.key or field.filled]
        is_whole = pl.all_horizontal(True, *(pl.col(name).is_not_null() for name in needed))
        has_a_name = pl.any_horizontal(False, *(~_any_has([name], _SUMMARY) for name in needed))
        is_note = alone & (is_prose | _any_has(dates, r"^\D+$"))
        is_footer = (is_summary & ~is_dated & ~(is_whole & has_a_name)) | is_note
    last_rows = frame.tail(_LONGEST).select(is_footer).to_series().reverse().to_list()
    return [*last_rows, False].index(False)
