"""The Baseline Period (Section 28.4) and Low Operation Reserve Hours (Section 2.1)."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from decimal import Decimal

from firming.rules.terms import HIGH_RISK_SHARE, LOW_MINUTES, LOW_PRC, MOST_HOURS
from portal.core.money import total
from portal.core.parameters import ParameterValues
from portal.core.seasons import Season
from portal.core.time import MINUTE, Span, hour_ending, in_seconds
from portal.core.workings import Working

RAMP_HOURS = {
    "winter": (5, 6, 7, 16, 17, 18),
    "spring": (5, 6, 7, 18, 19, 20),
    "summer": (5, 6, 7, 18, 19, 20, 21),
    "fall": (5, 6, 7, 17, 18, 19),
}
LONGEST_HOLD = 10 * MINUTE


@dataclass(frozen=True)
class UnservedEnergy:
    month: int
    hour_ending: int
    mwh: Decimal


@dataclass(frozen=True)
class ReserveHour:
    start: datetime
    lowest_prc: Decimal
    minutes_low: Decimal


def high_risk_hours(
    season: Season, eue: Sequence[UnservedEnergy], values: ParameterValues
) -> dict[int, Working]:
    year = total(entry.mwh for entry in eue)
    found = {}
    for ending in range(1, 25):
        energy = total(e.mwh for e in eue if e.hour_ending == ending and e.month in season.months)
        if energy and energy >= values(HIGH_RISK_SHARE) * year:
            inputs = {"Season EUE": energy, "Annual EUE": year}
            found[ending] = Working(
                "Share", energy / year, "28.4(3)", "Season EUE / Annual EUE", inputs
            )
    return found


def baseline_hours(season: Season, high_risk: Iterable[int] = ()) -> list[int]:
    return sorted({*RAMP_HOURS[season.name], *high_risk})


def _held(samples: Sequence[tuple[datetime, Decimal]]) -> Iterator[tuple[Span, Decimal]]:
    for index, (taken, prc) in enumerate(samples, 1):
        expires = taken + LONGEST_HOLD
        yield Span(taken, min(expires, samples[index][0]) if index < len(samples) else expires), prc


def _longest_run(spans: Iterable[Span]) -> timedelta:
    longest, run = timedelta(), None
    for span in spans:
        run = Span(run.start, span.end) if run and run.end == span.start else span
        longest = max(longest, run.length)
    return longest


def hours_below(
    season: Season,
    baseline: Sequence[int],
    samples: Sequence[tuple[datetime, Decimal]],
    values: ParameterValues,
) -> list[ReserveHour]:
    """Baseline hours with PRC low for long enough inside that one hour. Samples are in order."""
    low: dict[datetime, list[tuple[Span, Decimal]]] = defaultdict(list)
    for span, prc in _held(samples):
        if prc < values(LOW_PRC):
            for hour in span.hours():
                if inside := span.overlap(Span.of_hour(hour)):
                    low[hour].append((inside, prc))
    candidates = (
        ReserveHour(
            hour,
            min(prc for _, prc in pieces),
            in_seconds(_longest_run(span for span, _ in pieces)) / 60,
        )
        for hour, pieces in low.items()
        if hour in season.span and hour_ending(hour) in baseline
    )
    return [hour for hour in candidates if hour.minutes_low >= values(LOW_MINUTES)]


def lowest_hours(below: Sequence[ReserveHour], values: ParameterValues) -> list[ReserveHour]:
    """The season's Low Operation Reserve Hours: the lowest, ties to the earlier, in time order."""
    kept = sorted(below, key=lambda hour: (hour.lowest_prc, hour.start))[: int(values(MOST_HOURS))]
    return sorted(kept, key=lambda hour: hour.start)
