"""Fictional prices, Resource Plans and meter data for the demo's out-of-merit Resources."""

import math
from dataclasses import dataclass

import polars as pl

from oom_disputes import layouts
from portal.core.time import HOUR, INTERVAL, Span, at
from portal.demo.cast import Cast
from portal.demo.market import HOUR_OF_DAY, LOCAL, during, keep, times, wave

FED = Span(at("2029-01-01"), at("2199-01-01"))


@dataclass(frozen=True)
class Unit:
    fleet: str
    fuel: str
    mw: int
    zone: str
    category: str
    planned: float
    low_limit: float
    units: tuple[str, ...] = ()


UNITS = {
    "CAPROCK_STEAM": Unit("owner", "gas", 220, "west", "gas_steam", 60, 60),
    "CAPROCK_PEAKERS": Unit(
        "owner",
        "gas",
        180,
        "north",
        "simple_cycle",
        80,
        30,
        ("CAPROCK_PEAKER_1", "CAPROCK_PEAKER_2"),
    ),
    "CAPROCK_SMELTER": Unit("owner", "other", 40, "south", "", 32, 0),
    "CAPROCK_MESA_WIND": Unit("owner", "wind", 120, "west", "renewable", 70, 0),
    "REDFISH_STEAM": Unit("rival", "gas", 300, "houston", "gas_steam", 90, 90),
}


def _fuel_prices(span: Span) -> pl.DataFrame:
    noons = times(span, HOUR).filter(LOCAL.dt.hour() == 12, LOCAL.dt.weekday() <= 5)
    return noons.select(date=LOCAL.dt.date(), price=(4.2 + wave("gas", 600) * 0.8).round(2))


def feed(cast: Cast, whole: Span) -> None:
    if not (span := whole.overlap(FED)):
        return
    hours, intervals = times(span, HOUR), times(span, INTERVAL)
    daily = 30 + 8 * ((HOUR_OF_DAY - 11) * math.pi / 12).sin()
    keep(layouts.FUEL_PRICE, [_fuel_prices(span)])
    keep(
        layouts.PRICES,
        [
            intervals.with_columns(
                zone=pl.lit(zone.upper()), MCPE=(daily + 5 * wave(zone, 31)).round(2)
            )
            for zone in sorted({unit.zone for unit in UNITS.values()})
        ],
    )
    keep(
        layouts.PLANS,
        [
            hours.with_columns(
                resource=pl.lit(name),
                OL=pl.lit(float(unit.planned)),
                MINCAP=pl.lit(float(unit.low_limit)),
            )
            for name, unit in UNITS.items()
        ],
    )
    keep(
        layouts.METER,
        [
            intervals.with_columns(
                resource=pl.lit(name), MR=(unit.planned / 4 * (1 + wave(name, 9) / 8)).round(2)
            )
            for name, unit in UNITS.items()
        ],
    )
    keep(
        layouts.PREMIUMS, [hours.with_columns(resource=pl.lit("CAPROCK_SMELTER"), BP=pl.lit(35.0))]
    )


def follow(name: str, span: Span, mw: float, *, starts: bool = False) -> None:
    """Meter data of a Resource that runs at `mw`, after a ramp if it `starts` unplanned."""
    whole = Span(span.start - 3 * HOUR * starts, span.end)
    ramp = ((pl.col("time") - span.start).dt.total_minutes() + 60).clip(0) / 60
    output = pl.when(during(span)).then(1 + wave(name, 2) / 50).otherwise(ramp) * mw / 4
    keep(
        layouts.METER,
        [times(whole, INTERVAL).with_columns(resource=pl.lit(name), MR=output.round(2))],
    )
    if starts:
        off_line = times(whole, HOUR).with_columns(
            resource=pl.lit(name), OL=pl.lit(0.0), MINCAP=pl.lit(float(UNITS[name].low_limit))
        )
        keep(layouts.PLANS, [off_line])
