"""Where an award stands: what the season view shows."""

from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal

from ffss.queries.ledger import Ledger
from ffss.rules.availability import Rolling
from portal.core.money import ZERO, cents
from portal.core.time import HOUR, operating_day


@dataclass
class Outlook:
    # Of the hours that are over.
    earned: Decimal = ZERO
    lost: Decimal = ZERO
    fuel: Decimal = ZERO
    # Of the hours to come, if the plans hold.
    at_stake: Decimal = ZERO
    latest: Rolling | None = None


def outlook(ledger: Ledger, now: datetime) -> Outlook:
    """A past hour with no plan is left out: it is not known to have earned anything."""
    season, found = ledger.season, Outlook()
    unknown = {start for hours in ledger.unplanned.values() for start in hours}
    full = cents(season.award_amount.value)
    for index, hour in enumerate(season.hours):
        parts = dict(season.payment(index).steps)
        fee = parts["FFSSSBF"].value
        found.fuel += parts["FFSSFRC"].value
        if hour.start + HOUR > now:
            found.at_stake += fee
        elif hour.start not in unknown:
            found.earned += fee
            found.lost += full - fee
            found.latest = season.rolling[index] or found.latest
    return found


def daily_factors(ledger: Ledger) -> dict[date, Decimal | None]:
    """Each day's lowest FFSSHREAF, in percent."""
    lowest: dict[date, Decimal | None] = dict.fromkeys(ledger.span.days())
    for hour, sums in zip(ledger.hours, ledger.season.rolling, strict=True):
        if sums:
            day, percent = operating_day(hour.start), sums.factor * 100
            before = lowest[day]
            lowest[day] = percent if before is None else min(before, percent)
    return lowest
