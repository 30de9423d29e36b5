"""From a Resource's meter readings to what it did in one deployment or test."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal

from ers.rules import baselines, events
from ers.rules.terms import Method
from portal.core.business_days import BusinessCalendar
from portal.core.errors import MissingInputs
from portal.core.time import DAY, INTERVAL, Span, day_start, floor_to, operating_day

# How far back a baseline looks for its days.
LOOK_BACK = 90 * DAY


@dataclass(frozen=True)
class Setting:
    """What the Resources of one QSE are measured with."""

    # A Resource's kWh by interval, from its name and a span.
    read: Callable[[str, Span], Mapping[datetime, Decimal]]
    # The Time Period of each hour.
    hours: Mapping[datetime, str]
    calendar: BusinessCalendar
    temperatures: Mapping[datetime, Decimal]


@dataclass(frozen=True)
class Duty:
    """What one event asked of one Resource."""

    name: str
    method: Method
    # The default baseline, where that is the method.
    baseline: str
    # By Time Period.
    mw: Mapping[str, Decimal]
    base_load: Mapping[str, Decimal]
    event: Span
    # None if its group was not called.
    call: Span | None
    dually_committed: bool
    disturbed_days: list[date]

    def _history(self, setting: Setting, call: Span) -> baselines.History:
        """Where only the latest ten like days matter, a few weeks usually hold them."""
        searches = self.method is Method.DEFAULT and self.baseline != "middle"
        day = operating_day(call.start)
        for reach in (LOOK_BACK,) if searches else (16 * DAY, 42 * DAY, LOOK_BACK):
            kwh = setting.read(self.name, Span(day_start(day - reach), call.end))
            history = baselines.History(
                kwh, setting.calendar, self.disturbed_days, setting.temperatures
            )
            if len(history.like(day)) >= baselines.DAYS_NEEDED:
                break
        return history

    def _baseline_kwh(self, setting: Setting, call: Span) -> dict[datetime, Decimal]:
        if self.method is Method.DEFAULT:
            return baselines.DEFAULTS[self.baseline](self._history(setting, call), call).kwh
        if self.method is Method.GENERATOR:
            return {}
        partial = (start for start, part in events.fractions(call).items() if part < 1)
        return {s: baselines.usual_load(self._history(setting, call), s) for s in partial}

    def response(self, setting: Setting) -> events.Response:
        starts = self.event.steps(INTERVAL)
        names = {start: setting.hours.get(floor_to(start), "") for start in starts}
        mw, base_load = (
            {start: by_name[name] for start, name in names.items() if name in by_name}
            for by_name in (self.mw, self.base_load)
        )
        baseline = {}
        if self.call and mw and not self.dually_committed:
            try:
                baseline = self._baseline_kwh(setting, self.call)
            except MissingInputs as gap:
                raise MissingInputs(f"{self.name}: {one}" for one in gap.missing) from None
        metered = setting.read(self.name, Span(starts[0], self.event.end))
        return events.Response(
            self.name,
            self.method,
            mw,
            {start: kwh / 1000 for start, kwh in metered.items()},
            {start: kwh / 1000 for start, kwh in baseline.items()},
            base_load,
            dispatched=self.call is not None,
            dually_committed=self.dually_committed,
        )

    def intervals(self, response: events.Response) -> list[events.Interval]:
        return events.intervals(self.call or self.event, response)
