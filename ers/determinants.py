"""Polars reduces meter readings to each Resource's energy. A gap at any site is a gap."""

from bisect import bisect_left
from collections.abc import Collection, Mapping
from datetime import UTC, datetime
from decimal import Decimal
from functools import cached_property

import polars as pl

from portal.core.time import Span

Sites = Mapping[str, Collection[str]]
# Meters have far fewer places than this. Rounding to it drops the residue of adding floats.
PLACES = 7


def _summed(readings: pl.LazyFrame, sites: Sites) -> pl.DataFrame:
    """`index` of the Resource, `time` and `kWh`, where all of its sites have a reading."""
    members = pl.LazyFrame(
        [(site, index) for index, own in enumerate(sites.values()) for site in own],
        schema={"site": pl.String, "index": pl.UInt32},
        orient="row",
    )
    sizes = pl.Series([len(own) for own in sites.values()], dtype=pl.UInt32)
    return (
        readings.select(pl.col("site").cast(pl.String), "time", "kWh")
        .join(members, on="site")
        .group_by("index", "time")
        .agg(pl.col("kWh").sum(), read=pl.col("kWh").count())
        .collect(engine="streaming")
        .filter(pl.col("read") == pl.lit(sizes).gather(pl.col("index")))
        .select("index", "time", "kWh")
    )


class _Instants(dict[int, datetime]):
    """Resources share their times, so each is made once."""

    def __missing__(self, second: int) -> datetime:
        self[second] = datetime.fromtimestamp(second, UTC)
        return self[second]


class Energy:
    """Each Resource's readings, summed over its sites. They become Decimals only when asked for."""

    def __init__(self, readings: pl.LazyFrame, sites: Sites) -> None:
        self._summed, self._names = _summed(readings, sites), list(sites)
        self._instants = _Instants()

    def _by_name(self, frame: pl.DataFrame, value: pl.Expr) -> dict[str, pl.DataFrame]:
        rows = frame.select("index", second=pl.col("time").dt.epoch("s"), value=value)
        parts = rows.sort("index", "second").partition_by("index", as_dict=True)
        return {name: parts.get((i,), rows.clear()) for i, name in enumerate(self._names)}

    @cached_property
    def _intervals(self) -> dict[str, pl.DataFrame]:
        return self._by_name(self._summed, pl.col("kWh").round(PLACES))

    @cached_property
    def _hours(self) -> dict[str, pl.DataFrame]:
        hours = self._summed.group_by("index", pl.col("time").dt.truncate("1h"))
        whole = hours.agg(pl.col("kWh").sum(), pl.len()).filter(pl.col("len") == 4)
        return self._by_name(whole, (pl.col("kWh") / 1000).round(PLACES + 3))

    def _within(self, rows: pl.DataFrame, span: Span | None) -> dict[datetime, Decimal]:
        if span:
            edges = (span.start, span.end)
            first, last = (bisect_left(rows["second"], edge.timestamp()) for edge in edges)
            rows = rows[first:last]
        times = map(self._instants.__getitem__, rows["second"].to_list())
        values = map(Decimal, rows["value"].cast(pl.String).to_list())
        return dict(zip(times, values, strict=True))

    def kwh(self, name: str, span: Span | None = None) -> dict[datetime, Decimal]:
        """By interval."""
        return self._within(self._intervals[name], span)

    def hourly_mw(self, name: str, span: Span | None = None) -> dict[datetime, Decimal]:
        """Average MW in the hours that have all four intervals."""
        return self._within(self._hours[name], span)


def gaps(readings: pl.LazyFrame, edges: Mapping[str, tuple[datetime, datetime]]) -> pl.DataFrame:
    """`site`, `start` and `end` of each run of missing intervals between a site's two edges."""
    step = pl.duration(minutes=15)
    bounds = pl.LazyFrame(
        [(site, *pair) for site, pair in edges.items()],
        schema={
            "site": pl.String,
            "from": pl.Datetime("us", "UTC"),
            "to": pl.Datetime("us", "UTC"),
        },
        orient="row",
    )
    read = (
        readings.drop_nulls("kWh")
        .select(pl.col("site").cast(pl.String), "time")
        .join(bounds, on="site")
        .filter(pl.col("time") >= pl.col("from"), pl.col("time") < pl.col("to"))
    )
    # Counting streams, and sorting does not. So only the sites that lack something are sorted.
    counts = read.group_by("site").len().collect(engine="streaming").lazy()
    wanted = (pl.col("to") - pl.col("from")).dt.total_minutes() // 15
    bounds = bounds.join(counts, "site", "left").filter(pl.col("len").fill_null(0) < wanted)
    if not (short := bounds.collect()["site"].to_list()):
        read = read.clear()
    read = read.filter(pl.col("site").is_in(short))
    fences = [bounds.select("site", time=edge) for edge in (pl.col("from") - step, pl.col("to"))]
    return (
        pl.concat([read.select("site", "time"), *fences])
        .sort("site", "time")
        .select("site", start=pl.col("time").shift().over("site") + step, end="time")
        .filter(pl.col("start") < pl.col("end"))
        .collect(engine="streaming")
    )
