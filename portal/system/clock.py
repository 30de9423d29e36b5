"""The one market clock. Nothing else asks the system for the time."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import UTC, date, datetime, timedelta

from django.conf import settings

from portal.core.time import operating_day
from portal.system.models import DemoClock

_frozen: ContextVar[datetime | None] = ContextVar("frozen", default=None)
_arrived: ContextVar[datetime | None] = ContextVar("arrived", default=None)
_known_offset: ContextVar[list[timedelta] | None] = ContextVar("known_offset", default=None)


def real_now() -> datetime:
    """For leases, retries and expiring links, which must not jump with the demo."""
    return datetime.now(UTC)


def _offset() -> timedelta:
    if not settings.PORTAL_DEMO:
        return timedelta()
    known = _known_offset.get()
    if known:
        return known[0]
    offset = DemoClock.objects.values_list("offset", flat=True).first() or timedelta()
    if known is not None:
        known.append(offset)
    return offset


def now() -> datetime:
    return _frozen.get() or (_arrived.get() or real_now()) + _offset()


def today() -> date:
    return operating_day(now())


def is_frozen() -> bool:
    return _frozen.get() is not None


@contextmanager
def frozen(instant: datetime) -> Iterator[None]:
    token = _frozen.set(instant.astimezone(UTC))
    try:
        yield
    finally:
        _frozen.reset(token)


@contextmanager
def of_request(arrived: datetime | None) -> Iterator[None]:
    """Stand at the real time at which a request arrived, and look up the demo's offset once."""
    offset, arrival = _known_offset.set([]), _arrived.set(arrived)
    try:
        yield
    finally:
        _known_offset.reset(offset)
        _arrived.reset(arrival)
