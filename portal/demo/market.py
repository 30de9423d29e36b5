"""Fictional data that every program needs. A value depends on its time alone, so reruns agree."""

import math
from datetime import timedelta
from zlib import crc32

import polars as pl

from portal.core.time import CENTRAL, HOUR, Span
from portal.demo.cast import Cast
from portal.marketdata import store
from portal.marketdata.reader.layouts import QSE_LOAD
from portal.marketdata.reader.schema import Layout

LABEL = "Fictional demo data"
LOCAL = pl.col("time").dt.convert_time_zone(CENTRAL.key)
HOUR_OF_DAY = LOCAL.dt.hour() + LOCAL.dt.minute() / 60


def times(span: Span, step: timedelta) -> pl.DataFrame:
    every = pl.datetime_range(span.start, span.end, step, closed="left", time_unit="us", eager=True)
    return every.alias("time").to_frame()


def wave(seed: str, hours: float) -> pl.Expr:
    """Drifts between -1 and 1, over roughly this many hours."""
    angle = (
        pl.col("time").dt.epoch("s") * (2 * math.pi / (hours * 3600)) + crc32(seed.encode()) % 97
    )
    return angle.sin() * 0.6 + (angle * 0.377).sin() * 0.4


def during(span: Span) -> pl.Expr:
    return pl.col("time").is_between(span.start, span.end, closed="left")


def keep(layout: Layout, frames: list[pl.DataFrame]) -> None:
    if (rows := pl.concat(frames, how="diagonal_relaxed")).height:
        store.add(layout, rows, LABEL)


def feed_load(cast: Cast, span: Span) -> None:
    daily = 1 + 0.2 * ((HOUR_OF_DAY - 11) * math.pi / 12).sin()
    frames = [
        times(span, HOUR).with_columns(
            qse=pl.lit(cast.company(part).name),
            MWh=(usual * daily * (1 + wave(part, 170) / 10)).round(1),
        )
        for part, usual in (("qse", 14_000), ("partner-qse", 21_000), ("rival-qse", 26_000))
    ]
    keep(QSE_LOAD, frames)
