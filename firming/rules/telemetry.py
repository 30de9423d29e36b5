"""Hourly values from SCED intervals (Section 28.8(5))."""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal

from portal.core.money import ZERO, plain, rounded, total
from portal.core.time import HOUR, in_seconds, time_label
from portal.core.workings import Source, Working

UNAVAILABLE = ("OUT", "OUTL")


@dataclass(frozen=True)
class Sample:
    time: datetime
    value: Decimal
    status: str = ""
    source: Source | None = None


def available_hsl(configurations: Sequence[Sample]) -> Sample:
    """One interval's HSL: 0 when out, and for a train the largest of its configurations."""
    counted = [
        Sample(one.time, ZERO, one.status, one.source) if one.status in UNAVAILABLE else one
        for one in configurations
    ]
    return max(counted, key=lambda sample: sample.value)


def _inside(samples: Sequence[Sample], start: datetime) -> tuple[int, int]:
    times = [sample.time for sample in samples]
    return bisect_left(times, start), bisect_left(times, start + HOUR)


def _sources(samples: Sequence[Sample]) -> list[Source]:
    return list(dict.fromkeys(sample.source for sample in samples if sample.source))


def hourly_average(name: str, samples: Sequence[Sample], start: datetime) -> Working | None:
    """Each sample holds until the next. An hour with no sample of its own is missing."""
    first, stop = _inside(samples, start)
    if first == stop:
        return None
    holding = samples[max(bisect_right(samples, start, key=lambda s: s.time) - 1, 0) : stop]
    edges = [max(sample.time, start) for sample in holding] + [start + HOUR]
    weighted = [(s, in_seconds(edges[i + 1] - edges[i])) for i, s in enumerate(holding)]
    # Seconds before a Resource's first sample ever are unknown, so they do not count as zero.
    covered = total(seconds for _, seconds in weighted)
    average = total(sample.value * seconds for sample, seconds in weighted) / covered
    return Working(
        name,
        rounded(average, 1) if name == "HATHSL" else average,
        section="28.8(5)",
        formula=f"Sum(MW * TLMP) / {covered.normalize():f}",
        unit="MW",
        sources=_sources(holding),
        table=[
            ("SCED interval", "Status", "MW", "TLMP (seconds)"),
            *(
                (time_label(s.time, seconds=True), s.status, plain(s.value), plain(seconds))
                for s, seconds in weighted
            ),
        ],
    )


def first_in_hour(name: str, samples: Sequence[Sample], start: datetime) -> Working | None:
    first, stop = _inside(samples, start)
    if first == stop:
        return None
    sample = samples[first]
    note = f"From the hour's first SCED interval, at {time_label(sample.time, seconds=True)}."
    return Working(name, sample.value, "28.8(5)", unit="MWh", note=note, sources=_sources([sample]))
