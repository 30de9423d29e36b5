"""Seasonal Average Generation Capability (Section 28.6)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from firming.rules.terms import SAGC_CAP
from portal.core.money import ZERO, rounded, total
from portal.core.parameters import ParameterValues
from portal.core.seasons import Season
from portal.core.time import HOUR, Span
from portal.core.workings import Source, Working

HISTORY_YEARS = 5


@dataclass(frozen=True)
class YearOfTelemetry:
    year: int
    intervals: int
    hsl_sum: Decimal
    hours_with_data: int
    sources: Sequence[Source] = ()


def history_window(season: Season, commissioned: date | None) -> dict[int, Span]:
    """The same season in each of the five years before, since commissioning."""
    window = {}
    for year in range(season.year - HISTORY_YEARS, season.year):
        past = Season(year, season.name)
        first = max(past.first_day, commissioned or past.first_day)
        if first <= past.last_day:
            window[year] = Span.of_days(first, past.last_day)
    return window


def coverage(years: Sequence[YearOfTelemetry], window: Mapping[int, Span]) -> Decimal:
    """The share of the window's hours that have at least one interval."""
    hours = sum(span.length // HOUR for span in window.values())
    return Decimal(sum(year.hours_with_data for year in years)) / hours if hours else ZERO


def mean_ratio(years: Sequence[YearOfTelemetry], ratings: Mapping[int, Decimal]) -> Working:
    """A plain mean over all intervals, each against the rating of its own year."""
    count = Decimal(sum(year.intervals for year in years))
    by_year = {
        f"Ratios in {year.year}": Working(
            "Ratios",
            year.hsl_sum / ratings[year.year],
            formula="Sum of THSL / SRC",
            inputs={"Sum of THSL": year.hsl_sum, "SRC": ratings[year.year]},
            note=f"{year.intervals:,} SCED intervals.",
            sources=year.sources,
        )
        for year in years
    }
    return Working(
        "Mean ratio",
        total(ratios.value for ratios in by_year.values()) / count,
        formula="(1 / n) * Sum(THSL / SRC)",
        inputs={"n": count, **by_year},
    )


def sagc(ratio: Working, rating: Decimal, values: ParameterValues) -> Working:
    cap = values(SAGC_CAP)
    return Working(
        "SAGC",
        rounded(min(ratio.value, cap) * rating, 1),
        section="28.6",
        formula=f"Min(Mean ratio, {cap.normalize():f}) * SBSRC",
        inputs={"Mean ratio": ratio, "SBSRC": Working("SBSRC", rating, unit="MW")},
        unit="MW",
    )


def capacity_to_provide(rating: Decimal, capability: Decimal) -> Decimal:
    return max(ZERO, rating - capability)
