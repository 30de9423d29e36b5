"""What makes a Generation Firming Transfer valid (Section 28.5)."""

from datetime import datetime
from decimal import Decimal

from firming.rules.terms import season_dates, transfer_window
from portal.core.errors import Refused
from portal.core.money import rounded
from portal.core.seasons import Season
from portal.core.time import Span, day_label, operating_day


def check_quantity(mw: Decimal) -> None:
    if mw < 1:
        raise Refused("A transfer is at least 1 MW (Section 28.5.1(5)).", field="mw")
    if mw != rounded(mw, 1):
        raise Refused("Give the quantity in tenths of a MW (Section 28.5.1(5)).", field="mw")


def season_of(span: Span) -> Season:
    if span.end <= span.start:
        raise Refused("The last hour must not be before the first.", field="last_hour")
    season = Season.of(operating_day(span.start))
    if span.end > season.span.end:
        message = f"The hours must lie in one season, and {season} ends on "
        raise Refused(f"{message}{day_label(season.last_day)}.", field="last_hour")
    return season


def check_window(season: Season, now: datetime) -> None:
    window = transfer_window(season)
    if now < window.start:
        message = f"Transfers for {season} can be reported from {day_label(season.first_day)}"
    elif now >= window.end:
        last_day = season_dates(season).last_day_for_transfers
        message = f"The last day to report, confirm or reject transfers for {season} was "
        message += day_label(last_day)
    else:
        return
    raise Refused(f"{message} (Section 28.5(1)).", field="first_hour")
