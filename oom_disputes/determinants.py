"""From stored rows to the values that the rules take. It needs no Django."""

from oom_disputes.rules.fuel_index import FuelIndex
from portal.core.money import exact
from portal.core.workings import Working
from portal.marketdata.series import Series


def fuel_index(prices: Series) -> FuelIndex:
    """A day listed with a blank price is a day on which none was published."""
    rows = prices.rows.select("date", "price", "source").drop_nulls().collect().rows()
    return FuelIndex(
        {
            day: Working("FIP", exact(price), sources=[prices.describe(source)])
            for day, price, source in rows
        }
    )
