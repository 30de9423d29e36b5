"""Available capacity, hour by hour, and its rolling factor (Section 6.6.14.2)."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from typing import NamedTuple

from portal.core.money import ZERO
from portal.core.time import HOUR, Span, floor_to


@dataclass(frozen=True, slots=True)
class Hour:
    """What is known of one award in one hour."""

    start: datetime
    primary_hsl: Decimal
    primary_available: bool = True
    # The HSL of each alternate that shows available.
    alternates: Sequence[Decimal] = ()
    # Available by paragraphs (2)(c) to (e), whatever the plan shows.
    deemed: bool = False
    # Unavailable for a reason that a Watch does not count.
    excused: bool = False
    # False while no certified Resource carries the award.
    in_service: bool = True

    @property
    def available(self) -> bool:
        return self.primary_available or self.deemed or bool(self.alternates)

    def capacity(self, awarded: Decimal) -> Decimal:
        """AVCAP."""
        if self.primary_available or self.deemed:
            return min(self.primary_hsl, awarded)
        return min(*self.alternates, awarded) if self.alternates else ZERO


class Rolling(NamedTuple):
    """The sums behind one hour's FFSSHREAF."""

    available: Decimal
    awarded: Decimal
    hours: int

    @property
    def factor(self) -> Decimal:
        return self.available / self.awarded


def rolling(hours: Sequence[Hour], awarded: Decimal, window: int) -> Iterator[Rolling | None]:
    """Each hour is added once and taken away once. Hours out of service are in neither sum."""
    capacities = [hour.capacity(awarded) if hour.in_service else None for hour in hours]
    available, count = ZERO, 0
    for index, entering in enumerate(capacities):
        if entering is not None:
            available, count = available + entering, count + 1
        if index >= window and (leaving := capacities[index - window]) is not None:
            available, count = available - leaving, count - 1
        yield None if entering is None else Rolling(available, awarded * count, count)


def after_exhaustion(exhausted: datetime, restocked: Iterable[datetime], end: datetime) -> Span:
    """From the next hour until approved restocking is over or, with none, until `end`."""
    start = floor_to(exhausted)
    until = min((time for time in restocked if time > exhausted), default=end)
    return Span(start if start == exhausted else start + HOUR, until)


def runs_of(hours: Iterable[datetime]) -> list[Span]:
    """Hours joined into unbroken spans."""
    spans: list[Span] = []
    for start in sorted(hours):
        joins = spans and spans[-1].end == start
        spans.append(Span(spans.pop().start if joins else start, start + HOUR))
    return spans
