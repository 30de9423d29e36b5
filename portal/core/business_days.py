"""Business Days: weekdays that are not in the holiday table."""

from collections.abc import Container
from dataclasses import dataclass
from datetime import date

from dateutil.relativedelta import MO, TH, relativedelta

from portal.core.time import DAY


def standard_holidays(year: int) -> dict[date, str]:
    """A year's holidays as observed. New Year's Day can land on the December 31 before."""
    thanksgiving = date(year, 11, 1) + relativedelta(weekday=TH(4))
    named = {
        date(year, 1, 1): "New Year's Day",
        date(year, 1, 1) + relativedelta(weekday=MO(3)): "Martin Luther King Jr. Day",
        date(year, 5, 31) + relativedelta(weekday=MO(-1)): "Memorial Day",
        date(year, 7, 4): "Independence Day",
        date(year, 9, 1) + relativedelta(weekday=MO(1)): "Labor Day",
        thanksgiving: "Thanksgiving",
        thanksgiving + DAY: "Friday after Thanksgiving",
        date(year, 12, 24): "Christmas Eve",
        date(year, 12, 25): "Christmas Day",
    }
    observed = {day: name for day, name in named.items() if day.weekday() < 5}
    for day, name in named.items():
        if day.weekday() >= 5:
            # Of two equally near, a Saturday takes the earlier and a Sunday the later.
            first = -DAY if day.weekday() == 5 else DAY
            nearby = (day + offset * first for offset in (1, -1, 2, -2, 3, -3))
            free = next(near for near in nearby if near.weekday() < 5 and near not in observed)
            observed[free] = f"{name} (observed)"
    return dict(sorted(observed.items()))


@dataclass(frozen=True)
class BusinessCalendar:
    holidays: Container[date]

    def is_business_day(self, day: date) -> bool:
        return day.weekday() < 5 and day not in self.holidays

    def on_or_after(self, day: date) -> date:
        return day if self.is_business_day(day) else self.add(day, 1)

    def add(self, day: date, count: int) -> date:
        """The `count`th Business Day after `day`, or before it if negative."""
        step = DAY if count > 0 else -DAY
        for _ in range(abs(count)):
            day += step
            while not self.is_business_day(day):
                day += step
        return day
