"""Polars reduces meter readings to each Resource's energy. A gap at any site is a gap."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from datetime import UTC, datetime
from decimal import Decimal

import polars as pl

from portal.core.money import exact

Sites = Mapping[str, Collection[str]]
ByResource = dict[str, dict[datetime, Decimal]]


def interval_energy(readings: pl.LazyFrame, sites: Sites) -> pl.DataFrame:
    """`resource`, `time` and `kWh`, for the intervals in which all of its sites have a reading."""
    names = list(sites)
    members = pl.LazyFrame(
        [(site, index) for index, name in enumerate(names) for site in sites[name]],
        schema={"site": pl.String, "index": pl.UInt32},
        orient="row",
    )
    sizes = pl.Series([len(sites[name]) for name in names], dtype=pl.UInt32)
    return (
        readings.select(pl.col("site").cast(pl.String), "time", "kWh")
        .join(members, on="site")
        .group_by("index", "time")
        .agg(pl.col("kWh").sum(), read=pl.col("kWh").count())
        .collect(engine="streaming")
        .filter(pl.col("read") == pl.lit(sizes).gather(pl.col("index")))
        .select("time", "kWh", resource=pl.lit(pl.Series(names, dtype=pl.String)).gather("index"))
    )


def _by_resource(frame: pl.DataFrame, scale: int = 0) -> ByResource:
    found: ByResource = defaultdict(dict)
    # Rounding drops the residue of adding floats; meters have far fewer places.
    rows = frame.select("resource", pl.col("time").dt.epoch("s"), pl.col("kWh").round(7))
    for name, second, kwh in rows.iter_rows():
        found[name][datetime.fromtimestamp(second, UTC)] = exact(kwh).scaleb(scale)
    return found


def interval_kwh(energy: pl.DataFrame) -> ByResource:
    return _by_resource(energy)


def hourly_mw(energy: pl.DataFrame) -> ByResource:
    """Average MW in the hours that have all four intervals."""
    hours = energy.group_by("resource", pl.col("time").dt.truncate("1h"))
    return _by_resource(hours.agg(pl.col("kWh").sum(), pl.len()).filter(pl.col("len") == 4), -3)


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
    fences = [bounds.select("site", time=edge) for edge in (pl.col("from") - step, pl.col("to"))]
    return (
        pl.concat([read.select("site", "time"), *fences])
        .sort("site", "time")
        .select("site", start=pl.col("time").shift().over("site") + step, end="time")
        .filter(pl.col("start") < pl.col("end"))
        .collect()
    )
