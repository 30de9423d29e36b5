"""The demo's fictional ERS Resources, and their meter data."""

import math
from collections import defaultdict
from dataclasses import dataclass
from datetime import date

import polars as pl

from ers.layouts import TEMPERATURE
from ers.models import Enrollment, Event, Site, Trial
from ers.queries.meters import scope_of
from portal.accounts.models import Company
from portal.core.time import HOUR, INTERVAL, Span, at, day_start
from portal.demo import market
from portal.demo.cast import Cast
from portal.demo.market import HOUR_OF_DAY, LOCAL, during, wave
from portal.marketdata import store
from portal.marketdata.reader.layouts import METER

METERED_FROM = date(2029, 1, 1)
DEPLOYMENT = Span(at("2029-02-13T07:50"), at("2029-02-13T17:10"))
SELF_TEST = Span(at("2029-07-10T14:00"), at("2029-07-10T15:00"))


@dataclass(frozen=True)
class Member:
    part: str
    name: str
    mw: int
    # None if self-provided.
    price: str | None
    time_periods: tuple[str, ...] = ("BH1", "BH2", "BH3", "NBH")
    kind: str = "load"
    sites: int = 1
    opt_in: bool = True
    # How much of its award it gives in the February deployment. Later, it gives all of it.
    gave: float = 1.05
    # With one, it asks for the alternate baseline.
    base_load: str = ""

    @property
    def meters(self) -> list[str]:
        return [f"1099{[*FLEET, NEWCOMER].index(self):09}{site:04}" for site in range(self.sites)]


# It joins for the summer, so it has not proven itself and can be tested.
NEWCOMER = Member("qse", "CAPROCK_PUMPS", 10, "7.00", opt_in=False, base_load="6.5")
FLEET = [
    Member("qse", "CAPROCK_MILL", 60, "6.50", gave=1.01),
    Member("qse", "CAPROCK_STORES", 12, "7.25", sites=3),
    Member("qse", "CAPROCK_COLD_STORE", 40, "6.75", opt_in=False, gave=0.78),
    Member("qse", "CAPROCK_DIESEL", 8, "8.00", ("BH2", "BH3"), "generator"),
    Member("partner-qse", "PECAN_SMELTER", 260, None),
    Member("rival-qse", "REDFISH_REFINERY", 190, "5.90"),
]
_TEMPERATURE = (
    68
    - 18 * ((LOCAL.dt.ordinal_day() - 20) * (2 * math.pi / 365)).cos()
    + 9 * ((HOUR_OF_DAY - 10) * math.pi / 12).sin()
    + 6 * wave("weather", 130)
)


def _kwh(meter: str, kind: str, mw: float, calls: list[tuple[Span, float]]) -> pl.Expr:
    """`mw` is this meter's part of the award, and each call says how much of that it gave."""
    given = pl.max_horizontal(0.0, *(during(span) * share for span, share in calls)) * mw
    usual = mw * (
        1.5 + (_TEMPERATURE - 65).abs() / 150 + wave(meter, 61) / 100 + wave(meter, 1.7) / 60
    )
    return ((given if kind == "generator" else usual - given) * 250).round(2)


def _later_calls(name: str, span: Span) -> list[tuple[Span, float]]:
    """Whatever has been recorded in the demo since it opened gets a full response."""
    tests = Trial.objects.filter(enrollment__name=name).values_list("start", "end")
    events = Event.objects.filter(period__participations__enrollment__name=name)
    recorded = [*tests, *events.values_list("start", "end")]
    whole = (Span(start, end or span.end).steps(INTERVAL) for start, end in recorded)
    return [(Span(steps[0], steps[-1] + INTERVAL), 1.1) for steps in whole if steps]


def feed(cast: Cast, span: Span) -> None:
    if not (metered := span.overlap(Span(day_start(METERED_FROM), span.end))):
        return
    market.keep(TEMPERATURE, [market.times(metered, HOUR).with_columns(F=_TEMPERATURE.round(1))])
    columns: dict[Company, dict[str, pl.Expr]] = defaultdict(dict)
    # A Resource that a visitor has added is metered too, once it has an award.
    for resource in Enrollment.objects.exclude(participations=None).order_by("term__first_day"):
        mw = max(offer.awarded_mw or 0 for offer in resource.offers.all())
        sites = list(Site.objects.filter(enrollment=resource).values_list("esi_id", flat=True))
        calls = _later_calls(resource.name, metered)
        for meter in sites:
            columns[resource.qse][meter] = _kwh(meter, resource.kind, float(mw) / len(sites), calls)
    for one in (*FLEET, NEWCOMER):
        calls = _later_calls(one.name, metered)
        if one in FLEET:
            calls.append((Span(DEPLOYMENT.start - INTERVAL / 3, DEPLOYMENT.end), one.gave))
        if one.kind == "generator":
            calls.append((SELF_TEST, 1.0))
        for meter in one.meters:
            columns[cast.company(one.part)][meter] = _kwh(
                meter, one.kind, one.mw / one.sites, calls
            )
    for qse, meters in columns.items():
        wide = market.times(metered, INTERVAL).with_columns(**meters)
        rows = wide.unpivot(index="time", variable_name="site", value_name="kWh")
        store.add(METER, rows, market.LABEL, scope_of(qse))
