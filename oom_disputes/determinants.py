"""From stored rows to the values that the rules take. It needs no Django."""

from collections.abc import Collection
from datetime import datetime
from decimal import Decimal

import polars as pl

from oom_disputes.rules.fuel_index import FuelIndex
from portal.core.money import exact
from portal.core.time import INTERVAL, central
from portal.core.workings import Source, Working
from portal.marketdata.series import Series


def fuel_index(prices: Series) -> FuelIndex:
    """A day listed with a blank price is a day on which none was published."""
    rows = prices.rows.select("date", "price", "source").drop_nulls().collect().rows()
    return FuelIndex(
        {
            day: Working("FIP", exact(price), sources=[prices.describe(source)])
            for day, price, source in rows
        }
    )


def interval_label(start: datetime) -> str:
    return f"{central(start):%H:%M}–{central(start + INTERVAL):%H:%M}"


def by_name_and_time(
    series: Series, name: pl.Expr, column: str, wanted: Collection[str]
) -> dict[tuple[str, datetime], tuple[Decimal, Source]]:
    """In the order of storing, so that a correction wins even if it spells the name another way."""
    rows = series.rows.select(name.alias("name"), "time", column, "source")
    found = rows.filter(pl.col("name").is_in(list(wanted))).sort(pl.col("source").cast(pl.Int64))
    latest = {(who, start): (value, source) for who, start, value, source in found.collect().rows()}
    return {
        key: (exact(value), series.describe(source))
        for key, (value, source) in latest.items()
        if value is not None
    }
