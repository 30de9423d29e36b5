"""Laying a company's own readings over ERCOT's. It needs no Django."""

import polars as pl

from portal.marketdata.reader.schema import Layout, Timing


def replacements(ercot: pl.DataFrame, own: pl.DataFrame, layout: Layout) -> pl.DataFrame:
    """The rows that, stored after ERCOT's, put the company's values in their place.

    A value that the company left out stays ERCOT's. Where its telemetry of an hour has time stamps
    of its own, ERCOT's samples of that hour are blanked, since the two would otherwise interleave.
    """
    keys, values = layout.keys, layout.values
    ercot, own = ercot.select(*keys, *values), own.select(*keys, *values)
    merged = own.join(ercot, keys, "left", suffix="_ercot").select(
        *keys, *(pl.coalesce(name, f"{name}_ercot") for name in values)
    )
    if layout.timing is not Timing.INSTANT:
        return merged
    hour = pl.col("time").dt.truncate("1h").alias("hour")
    by_hour = [*(key for key in keys if key != "time"), "hour"]
    aligned = own.join(ercot, keys, "semi").with_columns(hour)
    restamped = own.with_columns(hour).join(aligned, by_hour, "anti")
    blanked = ercot.with_columns(hour).join(restamped, by_hour, "semi").select(keys)
    return pl.concat([merged, blanked], how="diagonal")
