"""Market time: Central Prevailing Time on the page, UTC in every calculation.

Python adds and compares datetimes of one zone by their wall clocks, which is wrong across a clock
change. So every function here returns UTC, and `central` is for display and calendar facts only.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal
from zoneinfo import ZoneInfo

from portal.core.errors import Refused

CENTRAL = ZoneInfo("America/Chicago")
MINUTE = timedelta(minutes=1)
INTERVAL = timedelta(minutes=15)
HOUR = timedelta(hours=1)
DAY = timedelta(days=1)
# Dates outside these are typing slips, and date arithmetic near the calendar's ends overflows.
EARLIEST_DAY = date(1900, 1, 1)
LATEST_DAY = date(2199, 12, 31)


def central(instant: datetime) -> datetime:
    return instant.astimezone(CENTRAL)


def from_central(wall: datetime, *, repeated: bool = False) -> datetime:
    """The instant of a Central wall time. A time that already has an offset keeps it."""
    if wall.tzinfo is not None:
        return wall.astimezone(UTC)
    instant = wall.replace(tzinfo=CENTRAL, fold=int(repeated)).astimezone(UTC)
    if central(instant).replace(tzinfo=None) != wall:
        raise Refused(f"{wall:%Y-%m-%d %H:%M} does not exist: clocks skip that hour.")
    return instant


def at(text: str) -> datetime:
    """The instant of an ISO time, Central unless it has an offset."""
    return from_central(datetime.fromisoformat(text))


def operating_day(instant: datetime) -> date:
    return central(instant).date()


def day_start(day: date) -> datetime:
    return from_central(datetime.combine(day, time.min))


def close_of(day: date) -> datetime:
    """When "by this day" ends. Something is on time while `now < close_of(day)`."""
    return day_start(day + DAY)


def days_from(first: date, last: date) -> Iterator[date]:
    return (first + offset * DAY for offset in range((last - first).days + 1))


def floor_to(instant: datetime, step: timedelta = HOUR) -> datetime:
    """The start of the hour, or of a step that divides the hour, that holds `instant`."""
    utc = instant.astimezone(UTC)
    return utc - (utc - utc.replace(minute=0, second=0, microsecond=0)) % step


def hour_ending(instant: datetime) -> int:
    return central(instant).hour + 1


def is_repeated(instant: datetime) -> bool:
    """Whether this is in the second Hour Ending 2 of the 25-hour day."""
    return central(instant.astimezone(UTC)).fold == 1


def hour_start(day: date, hour: int | str) -> datetime:
    """The start of an Hour Ending, 1 to 24. The repeated one is written "2*"."""
    ending, repeated = int(str(hour).rstrip("*")), str(hour).endswith("*")
    start = from_central(datetime.combine(day, time(ending - 1)), repeated=repeated)
    if repeated and not is_repeated(start):
        raise Refused(f"Hour Ending {ending} is not repeated on {day_label(day)}.")
    return start


def day_label(day: date) -> str:
    return f"{day:%b} {day.day}, {day.year}"


def hour_label(start: datetime) -> str:
    mark = " (repeated)" if is_repeated(start) else ""
    return f"{day_label(operating_day(start))} HE {hour_ending(start)}{mark}"


def start_label(start: datetime) -> str:
    """An hour, or an interval that starts inside one."""
    inside = f" from {central(start):%H:%M}" if start != floor_to(start) else ""
    return hour_label(start) + inside


def time_label(instant: datetime, *, seconds: bool = False) -> str:
    local = central(instant)
    return f"{day_label(local.date())} {local:{'%H:%M:%S' if seconds else '%H:%M'} %Z}"


def deadline_label(due: datetime) -> str:
    """A deadline at midnight reads as the day that it closes."""
    day = operating_day(due)
    return f"end of {day_label(day - DAY)}" if due == day_start(day) else time_label(due)


def in_seconds(length: timedelta) -> Decimal:
    return Decimal(length // timedelta(microseconds=1)) / 1_000_000


@dataclass(frozen=True, order=True)
class Span:
    """From `start` up to, not including, `end`."""

    start: datetime
    end: datetime

    def __post_init__(self) -> None:
        object.__setattr__(self, "start", self.start.astimezone(UTC))
        object.__setattr__(self, "end", self.end.astimezone(UTC))

    @classmethod
    def of_days(cls, first: date, last: date | None = None) -> "Span":
        return cls(day_start(first), close_of(last or first))

    @classmethod
    def of_hour(cls, start: datetime) -> "Span":
        return cls(start, start.astimezone(UTC) + HOUR)

    def __contains__(self, instant: datetime) -> bool:
        return self.start <= instant.astimezone(UTC) < self.end

    def __str__(self) -> str:
        return f"{time_label(self.start)} to {time_label(self.end)}"

    @property
    def length(self) -> timedelta:
        return self.end - self.start

    def overlap(self, other: "Span") -> "Span | None":
        start, end = max(self.start, other.start), min(self.end, other.end)
        return Span(start, end) if start < end else None

    def touches_hour(self, start: datetime) -> bool:
        return self.overlap(Span.of_hour(start)) is not None

    def steps(self, step: timedelta) -> list[datetime]:
        """The start of every step that the span touches."""
        if self.start >= self.end:
            return []
        first = floor_to(self.start, step)
        return [first + index * step for index in range(-((first - self.end) // step))]

    def hours(self) -> list[datetime]:
        return self.steps(HOUR)

    def days(self) -> list[date]:
        last = operating_day(self.end - timedelta(microseconds=1))
        return list(days_from(operating_day(self.start), last))
