"""Polars reduces bulk telemetry to the few values that the rules need. No Django here."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from datetime import datetime
from itertools import groupby

import polars as pl

from firming.rules import reserve_hours, telemetry
from firming.rules.applicability import GENERATING_KINDS
from firming.rules.reserve_hours import LONGEST_HOLD, ReserveHour
from firming.rules.telemetry import Sample
from firming.rules.terms import LOW_PRC
from portal.core.money import exact, total
from portal.core.parameters import ParameterValues
from portal.core.seasons import Season
from portal.core.time import CENTRAL, DAY, HOUR, Span
from portal.core.workings import Working
from portal.marketdata.reader.layouts import (
    ANCILLARY_AWARDS,
    DAM_AWARDS,
    LOAD_RESOURCE,
    SCED,
    STORAGE,
)
from portal.marketdata.reader.schema import Layout
from portal.marketdata.reader.timing import UTC_TIME
from portal.marketdata.series import Series

# Each Resource's names in telemetry: its own, and for a train those of its configurations.
Units = Mapping[str, Sequence[str]]
Hourly = dict[str, dict[datetime, dict[str, Working]]]
_STORAGE = {"SOCBH": "SOC", "SOCBHM": "MinSOC"}
_LOAD = {"HATNPC": "NPC", "HATLPC": "LPC", "HATMPC": "MPC", "HADAL": "deployed"}
_time = pl.col("time")


def of_resources(rows: pl.LazyFrame, units: Units) -> pl.LazyFrame:
    """These Resources' rows, each under the Resource's own name. Rows come in capitals."""
    owners = {unit.upper(): name for name, own in units.items() for unit in (name, *own)}
    owner = pl.col("resource").replace_strict(owners, default=None, return_dtype=pl.String)
    return rows.filter(pl.col("resource").is_in(list(owners))).with_columns(owner)


def _samples(
    series: Series, column: str, units: Units, hours: Sequence[datetime]
) -> dict[str, list[Sample]]:
    """Each Resource's samples inside the hours, and the last one before each hour."""
    rows = of_resources(series.rows, units).filter(_time < max(hours) + HOUR)
    status = pl.col("status").str.to_uppercase().fill_null("") if column == "HSL" else pl.lit("")
    # An outage needs no HSL beside it: it counts as 0 either way.
    value = pl.when(status.is_in(telemetry.UNAVAILABLE)).then(pl.col(column).fill_null(0))
    rows = rows.select(
        "resource", "time", "source", status=status, value=value.otherwise(pl.col(column))
    ).drop_nulls("value")
    inside = _time.dt.truncate("1h").is_in(pl.Series(hours, dtype=UTC_TIME).implode())
    gap = pl.sum_horizontal(_time >= start for start in hours)
    last_before = rows.filter(~inside).group_by("resource", gap.alias("gap")).agg(pl.max("time"))
    wanted = pl.concat([rows.filter(inside), rows.join(last_before, ["resource", "time"], "semi")])

    samples = defaultdict(list)
    ordered = wanted.sort("resource", "time", "status").collect(engine="streaming").iter_rows()
    for (name, time), same in groupby(ordered, key=lambda row: row[:2]):
        configurations = [
            Sample(time, exact(mw), state, series.describe(source))
            for *_, source, state, mw in same
        ]
        samples[name].append(telemetry.available_hsl(configurations))
    return samples


def hourly(
    series: Series, columns: Mapping[str, str], units: Units, hours: Sequence[datetime]
) -> Hourly:
    """Determinants by Resource and hour. `columns` maps each determinant to its column."""
    found: Hourly = {name: {hour: {} for hour in hours} for name in units}
    for determinant, column in columns.items() if hours and units else ():
        is_charge = determinant in _STORAGE
        reduce = telemetry.first_in_hour if is_charge else telemetry.hourly_average
        for name, samples in _samples(series, column, units, hours).items():
            for hour in hours:
                if working := reduce(determinant, samples, hour):
                    found[name][hour][determinant] = working
    return found


def _awards(dam: Series, units: Units, hours: Sequence[datetime], found: Hourly) -> None:
    rows = of_resources(dam.rows, units).filter(
        _time.is_in(pl.Series(hours, dtype=UTC_TIME).implode())
    )
    by_hour = rows.collect().partition_by("resource", "time", as_dict=True)
    for (name, hour), awarded in by_hour.items():
        sources = [dam.describe(source) for source in awarded["source"].unique(maintain_order=True)]
        for determinant, columns in (("DAESR", ("energy",)), ("DAASQ", ANCILLARY_AWARDS)):
            mw = total(exact(value) for column in columns for value in awarded[column].drop_nulls())
            found[name][hour][determinant] = Working(determinant, mw, unit="MW", sources=sources)


def measure(
    scan: Callable[[Layout], Series],
    units: Units,
    kinds: Mapping[str, str],
    hours: Sequence[datetime],
) -> Hourly:
    """Everything that telemetry and the Day-Ahead Market say about these Resources' hours."""
    found: Hourly = {name: {hour: {} for hour in hours} for name in units}
    if not hours:
        return found
    for layout, columns, of_kinds in (
        (SCED, {"HATHSL": "HSL"}, (*GENERATING_KINDS, "storage")),
        (STORAGE, {"HATHSL": "HSL", **_STORAGE}, ("storage",)),
        (LOAD_RESOURCE, _LOAD, ("load", "controllable_load")),
    ):
        if these := {name: own for name, own in units.items() if kinds[name] in of_kinds}:
            for name, by_hour in hourly(scan(layout), columns, these, hours).items():
                for hour, values in by_hour.items():
                    found[name][hour] |= values
    _awards(scan(DAM_AWARDS), units, hours, found)
    return found


def prc_samples(prc: Series, season: Season) -> pl.LazyFrame:
    rows = prc.rows.filter(_time >= season.span.start - LONGEST_HOLD, _time < season.span.end)
    return rows.select("time", "PRC").drop_nulls().sort("time")


def hours_below(
    prc: Series, season: Season, baseline: Sequence[int], values: ParameterValues
) -> list[ReserveHour]:
    # Only a low sample, and the one that ends it, can matter.
    is_low = pl.col("PRC") <= float(values(LOW_PRC))
    rows = prc_samples(prc, season).filter(is_low | is_low.shift(1)).collect()
    samples = [(time, exact(mw)) for time, mw in rows.iter_rows()]
    return reserve_hours.hours_below(season, baseline, samples, values)


def prc_gaps(prc: Series, season: Season, span: Span) -> list[Span]:
    """The stretches of `span` in which no sample holds."""
    times = prc_samples(prc, season).select("time").collect().to_series()
    ends = pl.concat([pl.Series("time", [span.start], UTC_TIME), times + LONGEST_HOLD])
    starts = pl.concat([times, pl.Series("time", [span.end], UTC_TIME)])
    gaps = pl.DataFrame({"from": ends, "to": starts}).filter(pl.col("from") < pl.col("to"))
    return [inside for gap in gaps.iter_rows() if (inside := span.overlap(Span(*gap)))]


def lowest_prc(prc: Series, season: Season) -> list[tuple[datetime, float | None]]:
    """For a chart: the lowest PRC of each hour or, over more than three weeks, of each day."""
    rows = prc_samples(prc, season).filter(_time >= season.span.start).collect()
    if rows.is_empty():
        return []
    step = "1d" if rows["time"][-1] - rows["time"][0] > 21 * DAY else "1h"
    local = rows.with_columns(_time.dt.convert_time_zone(CENTRAL.key))
    return (
        local.group_by_dynamic("time", every=step)
        .agg(pl.min("PRC"))
        .upsample("time", every=step)
        .rows()
    )
