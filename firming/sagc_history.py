"""Five years of SCED, reduced to each Resource's yearly count and sum of HSL. No Django here."""

from collections.abc import Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal
from functools import cache

import polars as pl

from firming.determinants import Units, of_resources
from firming.rules.sagc import YearOfTelemetry
from portal.core.time import Span
from portal.marketdata.reader.timing import UTC_TIME
from portal.marketdata.series import Part, Series

# Rows are summed in blocks of 64 hours, with one bit for each hour that has a row.
_BLOCK_HOURS = 64
_BITS = pl.Series([1 << place for place in range(_BLOCK_HOURS)], dtype=pl.UInt64)
# A block's sum is rounded to whole steps. That removes the error of floats, and steps add exactly.
_STEPS_PER_MW = 10**7
_time = pl.col("time")


def _blocks(part: Part) -> pl.DataFrame:
    hour = _time.to_physical() // 3_600_000_000
    rows = part.rows.drop_nulls("HSL").with_columns(
        block=hour // _BLOCK_HOURS, bits=pl.lit(_BITS).gather(hour % _BLOCK_HOURS)
    )
    # Grouping by one key is much faster, so keys that cannot vary in this part are added later.
    fixed = {"source": pl.lit(part.source)} if part.source else {}
    spilled = 0
    if part.span:
        first, last = (int(t.timestamp()) // 3600 for t in (part.span.start, part.span.end))
        if last - first < _BLOCK_HOURS:
            fixed["block"] = pl.lit(first // _BLOCK_HOURS, pl.Int64)
            # The bits below its first hour's can only be hours of the next block.
            spilled = (1 << first % _BLOCK_HOURS) - 1
    keys = [key for key in ("resource", "source", "block") if key not in fixed]
    sums = rows.group_by(keys).agg(pl.len(), pl.sum("HSL"), pl.col("bits").bitwise_or())
    steps = (pl.col("HSL") * _STEPS_PER_MW).round().cast(pl.Int128)
    whole = sums.with_columns(steps, **fixed, spilled=pl.col("bits") & pl.lit(spilled, pl.UInt64))
    columns = ("resource", pl.col("source").cast(pl.String), "block", "len", "HSL", "bits")
    return whole.select(*columns, "spilled").collect(engine="streaming")


def _totals(parts: Iterable[Part]) -> pl.DataFrame:
    with ThreadPoolExecutor(min(pl.thread_pool_size(), 4)) as pool:
        blocks = pl.concat(pool.map(_blocks, parts), rechunk=True)
    own = blocks.select("resource", "block", pl.col("bits") ^ pl.col("spilled"))
    later = blocks.filter(pl.col("spilled") > 0).select(
        "resource", pl.col("block") + 1, bits="spilled"
    )
    hours = pl.concat([own, later]).group_by("resource", "block").agg(pl.col("bits").bitwise_or())
    counts = hours.group_by("resource").agg(pl.col("bits").bitwise_count_ones().sum())
    sums = blocks.group_by("resource").agg(pl.sum("len", "HSL"), pl.col("source").unique())
    return sums.join(counts, "resource")


def _one_year(sced: Series, units: Units, spans: Mapping[str, Span]) -> pl.DataFrame:
    whole = Span(min(s.start for s in spans.values()), max(s.end for s in spans.values()))
    parts = sced.parts_in(whole)
    # Most Resources need no work row by row. Trains do, and those commissioned in the season.
    special = {name: units[name] for name in spans if units[name] or spans[name] != whole}
    starts = {name: spans[name].start for name in special}

    def largest_configurations(part: Part) -> Part:
        start = pl.col("resource").replace_strict(starts, default=None, return_dtype=UTC_TIME)
        rows = of_resources(part.rows, special).filter(_time >= start).drop_nulls("HSL")
        largest = rows.group_by("resource", "time").agg(pl.max("HSL"), pl.first("source"))
        return part._replace(rows=largest)

    found = [_totals(map(largest_configurations, parts))] if special else []
    if plain := {name: () for name in spans if name not in special}:
        found.append(of_resources(_totals(parts).lazy(), plain).collect())
    return pl.concat(found)


def yearly_hsl(
    sced: Series, units: Units, windows: Mapping[str, Mapping[int, Span]]
) -> dict[str, list[YearOfTelemetry]]:
    found: dict[str, list[YearOfTelemetry]] = {name: [] for name in units}
    describe = cache(sced.describe)
    for year in sorted({year for window in windows.values() for year in window}):
        spans = {name: window[year] for name, window in windows.items() if year in window}
        for name, count, steps, sources, hours in _one_year(sced, units, spans).iter_rows():
            described = [describe(source) for source in sorted(sources)]
            hsl_sum = Decimal(steps) / _STEPS_PER_MW
            found[name].append(YearOfTelemetry(year, count, hsl_sum, hours, described))
    return found
