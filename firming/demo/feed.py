"""Fictional telemetry, with a cold snap every January and a heat wave every August."""

import math

import polars as pl

from portal.core.time import HOUR, INTERVAL, MINUTE, Span, at, day_start, operating_day
from portal.demo.cast import Cast
from portal.demo.market import HOUR_OF_DAY, during, keep, times, wave
from portal.marketdata.reader import layouts
from portal.registry.models import Resource

_SCARCE = (
    ("01-15T05:10", "01-15T06:50"),
    ("01-15T17:05", "01-15T17:45"),
    ("01-16T06:00", "01-16T06:40"),
    ("08-06T18:10", "08-06T19:55"),
    ("08-07T19:05", "08-07T19:50"),
    ("08-21T18:20", "08-21T19:40"),
)


def _scarce(span: Span, margin: int = 0) -> pl.Expr:
    years = range(max(span.start.year, 2029), span.end.year + 1)
    spells = [
        Span(at(f"{year}-{start}") - margin * HOUR, at(f"{year}-{end}") + margin * HOUR)
        for year in years
        for start, end in _SCARCE
    ]
    return pl.any_horizontal(False, *map(during, spells))


def _share_available(resource: Resource, tight: pl.Expr) -> pl.Expr:
    drift = wave(resource.name, 31)
    if resource.fuel == Resource.Fuel.WIND:
        return pl.when(tight).then(0.12 + drift / 20).otherwise(0.4 + 0.3 * drift)
    if resource.fuel == Resource.Fuel.SOLAR:
        return ((HOUR_OF_DAY - 7) * math.pi / 13).sin().clip(0, 1) * (0.8 + drift / 10)
    return pl.when(tight & (resource.name == "REDFISH_GT")).then(0.35).otherwise(0.88 + drift / 25)


def _telemetry(resource: Resource, span: Span) -> list[pl.DataFrame]:
    since = max(span.start, day_start(resource.commissioned or operating_day(span.end)))
    rows = (
        times(span, INTERVAL)
        .filter(pl.col("time") >= since)
        .with_columns(pl.col("time").dt.offset_by("14s"))
    )
    mw, tight = float(resource.nameplate_mw), _scarce(span, margin=2)
    if resource.kind == Resource.Kind.STORAGE:
        charge = (mw * (1.3 + wave(resource.name, 9) / 2)).round(1)
        values = {
            "HSL": pl.lit(mw),
            "status": pl.lit("ON"),
            "SOC": charge,
            "MinSOC": pl.lit(mw / 10),
        }
    elif resource.generates:
        values = {"HSL": (mw * _share_available(resource, tight)).round(1), "status": pl.lit("ON")}
    else:
        use = (mw * (0.8 + wave(resource.name, 20) / 10)).round(1)
        values = {"NPC": use, "LPC": pl.lit(mw / 8), "MPC": pl.lit(mw), "deployed": pl.lit(0.0)}
    rows, names = rows.with_columns(**values), resource.units or [resource.name]
    # A train's configurations grow in size, up to the whole plant.
    return [
        rows.with_columns(pl.col("^HSL$").mul(size / len(names)).round(1), resource=pl.lit(name))
        for size, name in enumerate(names, 1)
    ]


def feed(cast: Cast, span: Span) -> None:
    resources = list(Resource.objects.all())
    storage = [one for one in resources if one.kind == Resource.Kind.STORAGE]
    loads = [one for one in resources if not one.generates and one not in storage]
    for layout, these in (
        (layouts.SCED, [one for one in resources if one.generates]),
        (layouts.STORAGE, storage),
        (layouts.LOAD_RESOURCE, loads),
    ):
        keep(layout, [frame for one in these for frame in _telemetry(one, span)])

    usual = 7200 + 1100 * wave("prc", 53) - 900 * ((HOUR_OF_DAY - 12) * math.pi / 12).sin()
    tight = pl.when(_scarce(span, margin=1)).then(3700 + 300 * wave("prc", 2)).otherwise(usual)
    prc = pl.when(_scarce(span)).then(2450 + 400 * wave("prc", 3)).otherwise(tight)
    keep(layouts.PRC, [times(span, 5 * MINUTE).with_columns(PRC=prc.round(0))])
    awarded = times(span, HOUR).with_columns(
        resource=pl.lit("REDFISH_GT"), energy=120.0, RegUp=15.0
    )
    keep(layouts.DAM_AWARDS, [awarded])
