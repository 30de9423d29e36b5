"""The two programs meet only in the registry."""

from datetime import date
from decimal import Decimal

import polars as pl

from ffss.demo import ALTERNATE, PRIMARY
from ffss.operations import notices
from firming.models import Baseline, Capability
from firming.queries.season import SeasonInputs
from firming.rules.quantities import penalty_quantity
from portal.core.seasons import Season
from portal.core.time import MINUTE
from portal.demo.market import during, times
from portal.marketdata import store
from portal.marketdata.reader import layouts
from portal.registry.models import Resource
from tests.support import span, work

STAGE = "planned"
WINTER = Season(2029, "winter")
LOW, SWITCHED = (
    span("2029-12-11T06:00", "2029-12-11T08:00"),
    span("2029-12-11T07:00", "2029-12-11T08:00"),
)


def test_firming_excuses_the_resource_that_has_the_duty_in_each_hour(cast, award):
    both = [PRIMARY, ALTERNATE]
    Resource.objects.update(sgia_executed=None)
    Resource.objects.filter(name__in=both).update(sgia_executed=date(2027, 2, 1))
    sagc = {"season_key": WINTER.key, "mw": 90, "rating": 120, "intervals": 1, "coverage": 1}
    for name in both:
        Capability.objects.create(resource=cast.resource(name), **sagc)
    Baseline.objects.create(season_key=WINTER.key, hours=[7, 8])
    reserves = pl.when(during(LOW)).then(2500.0).otherwise(6000.0)
    store.add(layouts.PRC, times(WINTER.span, 10 * MINUTE).with_columns(PRC=reserves), "a test")
    rows = times(LOW, 60 * MINUTE).join(pl.DataFrame({"resource": both}), how="cross")
    store.add(layouts.SCED, rows.with_columns(HSL=0.0), "a test")
    alternate = cast.resource(ALTERNATE)
    notices.switch(
        cast["qse"], award, alternate=alternate, span=SWITCHED, hsl=Decimal(100), text="Out"
    )
    work()

    short = {
        (one.resource, one.hour.start): penalty_quantity(one.facts).value
        for one in SeasonInputs(WINTER).positions(with_transfers=False)
    }
    assert [[short[name, hour] for hour in LOW.hours()] for name in both] == [[0, 90], [90, 0]]
