"""When an Operating Day's statements are posted, and until when they can be disputed."""

from dataclasses import dataclass
from datetime import date

from portal.core.business_days import BusinessCalendar
from portal.core.time import DAY


@dataclass(frozen=True)
class StatementDates:
    initial: date
    final: date
    true_up: date
    last_day_to_dispute: date
    last_day_to_dispute_true_up: date
    ers_settlement: date
    last_day_to_dispute_ers: date


def statement_dates(day: date, calendar: BusinessCalendar) -> StatementDates:
    initial, final, true_up = (calendar.on_or_after(day + days * DAY) for days in (5, 55, 180))
    ers_settlement = calendar.on_or_after(final + 20 * DAY)
    return StatementDates(
        initial=initial,
        final=final,
        true_up=true_up,
        last_day_to_dispute=calendar.add(true_up, -20),
        last_day_to_dispute_true_up=calendar.add(true_up, 10),
        ers_settlement=ers_settlement,
        last_day_to_dispute_ers=calendar.add(ers_settlement, 10),
    )
