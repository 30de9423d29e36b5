"""The measurements that settlement and the fuel worksheet read."""

from collections.abc import Iterable
from datetime import datetime
from decimal import Decimal
from functools import cached_property

import polars as pl

from oom_disputes import determinants, layouts
from oom_disputes.models import Profile
from oom_disputes.rules.fuel_index import LONGEST_SILENCE, FuelIndex
from portal.core.errors import MissingInputs
from portal.core.time import DAY, HOUR, Span, floor_to, hour_label
from portal.core.workings import Source, Working
from portal.marketdata import store
from portal.marketdata.reader.schema import Layout
from portal.registry.models import Resource

# Each value's layout, unit, and name in a message.
_KINDS = {
    "MCPE": (layouts.PRICES, "$/MWh", "MCPE"),
    "MR": (layouts.METER, "MWh", "meter data"),
    "OL": (layouts.PLANS, "MW", "planned output in its Resource Plan"),
    "MINCAP": (layouts.PLANS, "MW", "Low Sustainable Limit in its Resource Plan"),
    "BPRP": (layouts.RESERVE_BIDS, "$/MW", "Replacement Reserve bid"),
    "BP": (layouts.PREMIUMS, "$/MWh", "bid premium"),
}
ZONE = pl.col("zone").str.to_lowercase().str.replace(r"^lz_| zone$", "")


def fuel_index(span: Span | None = None) -> FuelIndex:
    """With a span, only the prices that can bear on its days."""
    prices = store.scan(layouts.FUEL_PRICE)
    if span:
        days, reach = span.days(), LONGEST_SILENCE * DAY
        prices = prices.where(pl.col("date").is_between(days[0] - reach, days[-1] + reach))
    return determinants.fuel_index(prices)


class Measurements:
    """Each dataset is read once, and only if it is asked for."""

    def __init__(self, span: Span, resources: Iterable[Resource]) -> None:
        self.span = Span(floor_to(span.start), span.end)
        self.names = {resource.name.lower() for resource in resources}
        self._read: dict[tuple[str, str], dict[tuple[str, datetime], tuple[Decimal, Source]]] = {}

    @cached_property
    def fuel_index(self) -> FuelIndex:
        return fuel_index(self.span)

    def _stored(self, layout: Layout, name: str, who: str, start: datetime) -> Working | None:
        if (layout.key, name) not in self._read:
            key, wanted = pl.col("resource").str.to_lowercase(), self.names
            if name == "MCPE":
                key, wanted = ZONE, set(Profile.Zone.values)
            series = store.scan(layout, self.span)
            self._read[layout.key, name] = determinants.by_name_and_time(series, key, name, wanted)
        found = self._read[layout.key, name].get(
            (who.lower(), floor_to(start, layout.timing.step or HOUR))
        )
        return Working(name, found[0], unit=_KINDS[name][1], sources=[found[1]]) if found else None

    def find(self, name: str, who: str, start: datetime) -> Working | None:
        """`who` names a Resource or, for MCPE, a zone. An hourly price fills in for intervals."""
        found = self._stored(_KINDS[name][0], name, who, start)
        if found is None and name == "MCPE":
            return self._stored(layouts.HOURLY_PRICES, name, who, start)
        return found

    def need(self, name: str, who: str, start: datetime) -> Working:
        if found := self.find(name, who, start):
            return found
        whose = f"The {who.title()} zone" if name == "MCPE" else who
        raise MissingInputs([f"{whose} has no {_KINDS[name][2]} for {hour_label(start)}."])
