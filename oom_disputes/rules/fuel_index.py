"""The Fuel Index Price of a day (Section 6.8.2.3(7))."""

from bisect import bisect_left
from collections.abc import Mapping
from dataclasses import replace
from datetime import date
from decimal import Decimal

from oom_disputes.rules.terms import FIP_GAP
from portal.core.errors import MissingInputs
from portal.core.money import cents, dollars, plain
from portal.core.parameters import ParameterValues
from portal.core.time import day_label
from portal.core.workings import Working

# A longer silence means that prices were not loaded, not that none were published.
LONGEST_SILENCE = 31


def price_label(price: Decimal) -> str:
    """Cents at least, and further places only where the price has them."""
    return dollars(price) if price == cents(price) else f"{'-' * (price < 0)}${plain(abs(price))}"


class FuelIndex:
    def __init__(self, published: Mapping[date, Working]) -> None:
        self.published = published
        self.days = sorted(published)

    def on(self, day: date, values: ParameterValues, *, initial: bool) -> Working:
        used = self._day_used(day, values, initial)
        note = f"Published for {day_label(used)}"
        if used != day:
            note += (
                f", the {'last day before' if used < day else 'next day after'} {day_label(day)} "
                "with a price"
            )
        return replace(
            self.published[used], name="FIP", section="6.8.2.3(7)", unit="$/MMBtu", note=f"{note}."
        )

    def _day_used(self, day: date, values: ParameterValues, initial: bool) -> date:
        if day in self.published:
            return day
        place = bisect_left(self.days, day)
        before, after = (
            self.days[index]
            if 0 <= index < len(self.days) and abs((self.days[index] - day).days) <= LONGEST_SILENCE
            else None
            for index in (place - 1, place)
        )
        if after and not initial:
            return after
        if after and before:
            return before if (after - before).days - 1 > values(FIP_GAP) else after
        side = "before" if after else "after"
        raise MissingInputs(
            [f"No Fuel Index Price is loaded for {day_label(day)} or for the days {side} it."]
        )
