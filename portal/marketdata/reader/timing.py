"""From a row's date, time and repeated-hour cells to one instant in UTC."""

import re
from collections import defaultdict
from collections.abc import Sequence
from datetime import date, datetime, time, timedelta
from typing import Any

import polars as pl

from portal.core.time import CENTRAL, DAY, HOUR, INTERVAL, Span, day_start
from portal.marketdata.reader.cells import Cells
from portal.marketdata.reader.stamps import Stamp

UTC_TIME = pl.Datetime("us", "UTC")
# A start on the Central wall clock or, if `is_utc`, in UTC; and whether it is marked as repeated.
_Start = tuple[datetime | None, bool, bool]
_UNREAD: _Start = (None, False, False)
_UTC = re.compile("utc|gmt", re.IGNORECASE)
_OTHER_ZONE = re.compile(r"(?i)(?<![a-z])([emp][sdp]t|eastern|mountain|pacific)(?![a-z])")


def _counts_hours(day: date, clocks: set[timedelta]) -> bool:
    """Whether a clock-change day numbers its hours 1 to 25, or 1 to 23, instead of by the clock."""
    hours = Span.of_days(day).length // HOUR
    if hours == 23:
        return clocks == {number * HOUR for number in range(1, 24)}
    return hours == 25 and max(clocks) > DAY


def _start(day: date | None, stamp: Stamp, back: timedelta, counted: bool, utc: bool) -> _Start:
    if day is None or (stamp.clock is None and back):
        return _UNREAD
    clock = stamp.clock or timedelta()
    if back and not clock and stamp.day is None:
        clock = DAY  # Beside its date, an interval that ends at 00:00 is the day's last.
    if counted:
        return day_start(day).replace(tzinfo=None) + clock - back, True, False
    if clock > DAY:
        return _UNREAD
    wall = datetime.combine(day, time.min) + clock - back
    if stamp.offset is not None or utc:
        return wall - (stamp.offset or timedelta()), True, False
    return wall, False, stamp.repeated


def _midnight_as_24(
    texts: pl.DataFrame, name: str, stamps: dict[str, Stamp | None], step: timedelta
) -> pl.DataFrame:
    """Some files give the interval that ends at 00:00 the next day's date. Its neighbor tells."""

    def ends_at(clock: timedelta) -> pl.Expr:
        found = [
            text
            for text, stamp in stamps.items()
            if stamp and not stamp.day and stamp.clock == clock
        ]
        return pl.col(name).is_in(found)

    day, midnight = pl.col("_day"), ends_at(timedelta())

    def beside(clock: timedelta, days_back: int) -> pl.Expr:
        found = (
            ends_at(clock).shift(side) & (day.shift(side) == day - days_back * DAY)
            for side in (1, -1)
        )
        return (midnight & pl.any_horizontal(found)).any()

    opens_its_day = beside(DAY - step, 1) | (beside(step, 0) & ~beside(DAY - step, 0))
    if not texts.select(opens_its_day).item():
        return texts
    return texts.with_columns(pl.when(midnight).then(day - DAY).otherwise(day).alias("_day"))


def _starts(cells: Cells, name: str, back: timedelta, date_name: str | None) -> pl.DataFrame:
    """Each row's `_Start`. Every distinct text is parsed once, however many rows repeat it."""
    stamps = cells.stamps(name)
    no_day = pl.lit(None, pl.Date)
    texts = cells.frame.select(name, _day=cells.day(date_name) if date_name else no_day)
    if back and date_name:
        texts = _midnight_as_24(texts, name, stamps, back)
    distinct = texts.unique().rows() if date_name else [(text, None) for text in (*stamps, None)]
    pairs = [(text, day, stamps.get(text)) for text, day in distinct]
    clocks = defaultdict(set)
    for _, day, stamp in pairs:
        if back and stamp and stamp.clock and stamp.offset is None and (stamp.day or day):
            clocks[stamp.day or day].add(stamp.clock)
    counted = {day for day, seen in clocks.items() if _counts_hours(day, seen)}
    title = cells.match.title(cells.positions[name])
    utc = bool(_UTC.search(title))
    if _OTHER_ZONE.search(title):
        local = [text for text, stamp in stamps.items() if stamp and stamp.offset is None]
        remedy = "The header names another time zone. Give Central times, or add their offsets."
        cells.complain(pl.col(name).is_in(local), name, remedy)
    if back == HOUR and "0" in stamps:
        remedy = "Hour Ending runs from 1 to 24. Head hours that count from 0 “Hour Beginning”."
        cells.complain(pl.col(name) == "0", name, remedy)
    rows = [
        (text, day, *_UNREAD)
        if stamp is None
        else (text, day, *_start(stamp.day or day, stamp, back, (stamp.day or day) in counted, utc))
        for text, day, stamp in pairs
    ]
    schema: dict[str, Any] = {name: pl.String, "_day": pl.Date, "wall": pl.Datetime("us")}
    parsed = pl.DataFrame(rows, schema | {"is_utc": pl.Boolean, "marked": pl.Boolean}, orient="row")
    starts = _with_readings(parsed.drop(name, "_day"))
    if not date_name:
        return starts[texts[name].cast(pl.Enum(list(stamps))).to_physical().fill_null(len(stamps))]
    numbered = parsed.select(name, "_day").with_row_index()
    joined = texts.join(numbered, on=[name, "_day"], nulls_equal=True, maintain_order="left")
    return starts[joined["index"]]


def _repeated_by_order(rows: pl.DataFrame, keys: Sequence[str]) -> pl.Expr:
    """Where nothing marks the second pass through an hour, the order of the rows shows it."""
    wall, group = pl.col("wall"), [*keys, pl.col("wall").dt.date(), "twice"]
    steps = wall.diff().over(keys) if keys else wall.diff()
    newest_first = rows.select((steps < timedelta()).sum() > (steps > timedelta()).sum()).item()
    steps_back = (wall < wall.shift(-1 if newest_first else 1)).fill_null(False)
    after_the_step = steps_back.cum_sum(reverse=newest_first).over(group) > 0
    occurs_again = wall.cum_count(reverse=newest_first).over([*group, "wall"]) > 1
    return pl.when(steps_back.sum().over(group) == 1).then(after_the_step).otherwise(occurs_again)


def _localized(ambiguous: str) -> pl.Expr:
    zoned = pl.col("wall").dt.replace_time_zone(
        CENTRAL.key, ambiguous=pl.lit(ambiguous), non_existent="null"
    )
    as_utc = pl.col("wall").dt.replace_time_zone("UTC")
    return pl.when("is_utc").then(as_utc).otherwise(zoned.dt.convert_time_zone("UTC"))


def _with_readings(starts: pl.DataFrame) -> pl.DataFrame:
    """Adds the two instants that a wall time can be. They differ only in the repeated hour."""
    both = starts.with_columns(first=_localized("earliest"), second=_localized("latest"))
    return both.with_columns(twice=(pl.col("first") != pl.col("second")).fill_null(False))


def _across_the_change(rows: pl.DataFrame, keys: Sequence[str]) -> pl.DataFrame:
    """The interval after the one that ends at 01:45 may end by the new clock: 01:00 or 03:00."""
    if not (rows["twice"].any() or rows["first"].has_nulls()):
        return rows
    for side in (1, -1):
        shifted = pl.col("wall", "first", "second", "twice").shift(side)
        other = rows.select(shifted.over(keys) if keys else shifted)
        off_by = pl.col("wall") - other["wall"] - INTERVAL
        in_fall = (off_by == -HOUR) & other["twice"] & ~pl.col("twice")
        in_spring = (off_by == HOUR) & pl.col("first").is_null()
        follows = pl.when((in_fall | in_spring) & (other["wall"].dt.time() == time(1, 30)))
        rows = rows.with_columns(
            *(
                follows.then(other[start] + INTERVAL).otherwise(start).alias(start)
                for start in ("wall", "first", "second")
            ),
            twice=follows.then(other["twice"]).otherwise("twice"),
            marked=follows.then(False).otherwise("marked"),
        )
    return rows


def _check_quarter_hours(cells: Cells, name: str, times: pl.Series) -> None:
    if name == "end" and {"time", "interval"} & set(cells.positions) == {"time"}:
        start, end = (
            pl.col(column).replace_strict(
                {t: s.clock for t, s in cells.stamps(column).items() if s and s.clock is not None},
                default=None,
                return_dtype=pl.Duration(),
            )
            for column in ("time", "end")
        )
        # Within the hour, so that neither midnight nor a clock change matters.
        is_other = (end - start).dt.total_minutes() % 60 != 15
        cells.complain(is_other, name, "An interval must end 15 minutes after its start.")
        return
    distinct = times.drop_nulls().unique().sort()
    steps = distinct.diff().drop_nulls().unique().to_list()
    is_regular = len(distinct) >= 6 and steps in ([HOUR], [2 * INTERVAL])
    if is_regular or (len(distinct) >= 24 and distinct.dt.minute().n_unique() <= 2):
        remedy = "These readings are 30 or 60 minutes apart. Send 15-minute intervals."
        cells.complain(pl.int_range(pl.len()) == 0, name, remedy)


def _instants(
    cells: Cells, name: str, rows: pl.DataFrame, keys: Sequence[str], has_values: pl.Expr
) -> pl.Series:
    def complain(where: pl.Expr, remedy: str, also: pl.Expr | bool = True) -> None:
        if (faulty := rows.select(where).to_series()).any():
            cells.complain(pl.lit(faulty) & also, name, remedy)

    complain(
        pl.col("wall").is_null(), f"Write a time like 18:00 with its date. {cells.date_remedy}"
    )
    complain(
        pl.col("wall").is_not_null() & pl.col("first").is_null(),
        "Clocks skip this hour on that day. Remove the row or correct its time.",
        has_values,
    )
    complain(
        pl.col("marked") & ~pl.col("twice") & ~pl.col("is_utc"),
        "It is marked as the repeated hour, but only Hour Ending 2 of the fall change repeats.",
    )
    if rows["twice"].any():
        said = pl.col("marked").any() | pl.col("flagged")
        unmarked = rows.select(pl.col("twice") & ~said.over(pl.col("wall").dt.date())).to_series()
        if unmarked.any():
            by_order = pl.lit(unmarked) & _repeated_by_order(rows, keys)
            rows = rows.with_columns(marked=pl.col("marked") | by_order)
        return rows.select(pl.when("marked").then("second").otherwise("first")).to_series()
    return rows["first"]


def row_times(cells: Cells, keys: pl.DataFrame, has_values: pl.Expr) -> pl.Series:
    """The `time` of each row: null only for an empty row in the skipped hour."""
    have, step = cells.positions, cells.match.layout.timing.step
    # The end is preferred: Smart Meter Texas misnames one start in the repeated hour.
    name = "end" if "end" in have else "time"
    back = timedelta() if name == "time" or not step else HOUR if "interval" in have else step
    rows = _starts(cells, name, back, "date" if "date" in have else None)
    if "interval" in have:
        field = next(f for f in cells.match.layout.all_fields if f.name == "interval")
        # Clocks change on the hour, so a quarter of it lies the same way in every reading.
        into_hour = (cells.number("interval", field) - 1) * pl.lit(INTERVAL)
        rows = rows.with_columns(pl.col(start) + into_hour for start in ("wall", "first", "second"))
    flags = pl.lit(cells.flag("repeated") if "repeated" in have else None, pl.Boolean)
    rows = rows.with_columns(
        *keys, marked=pl.col("marked") | flags.fill_null(False), flagged=flags.is_not_null()
    )
    if back == INTERVAL:
        rows = _across_the_change(rows, keys.columns)
    times = _instants(cells, name, rows, keys.columns, has_values)
    if step:
        remedy = f"These rows must be {step.seconds // 60} minutes long, aligned to the hour."
        cells.complain(pl.lit(times != times.dt.truncate(step)), name, remedy)
    if step == INTERVAL:
        _check_quarter_hours(cells, name, times)
    return times


def field_times(cells: Cells, name: str) -> pl.Series:
    """A column of single moments, such as a span's start. The repeated hour needs a mark here."""
    rows = _starts(cells, name, timedelta(), None).with_columns(flagged=pl.lit(True))
    return _instants(cells, name, rows, (), pl.lit(True))
