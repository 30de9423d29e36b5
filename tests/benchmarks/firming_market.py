"""The firming benchmark's work in one home."""

import polars as pl
from django.core.management import call_command

from firming.operations import preseason
from portal.core.seasons import Season
from portal.core.time import DAY, HOUR, MINUTE, Span, at
from portal.demo import cast as casting
from portal.demo import market, story
from portal.marketdata.reader import layouts
from portal.registry.models import Resource
from portal.settlement.models import Line, RunType
from portal.system import clock, jobs
from tests.benchmarks.measure import stopwatch

SEASON, NOW = Season(2029, "spring"), at("2029-08-10")
LOW_HOURS = [at("2029-05-01T18:00") + day * DAY for day in range(15)]


def build(resources):
    """Five-minute telemetry of the whole season. About half of the fleet is short in each hour."""
    call_command("migrate", verbosity=0)
    names = [f"UNIT_{number}" for number in range(resources)]
    fleet = pl.DataFrame({"resource": names})
    with clock.frozen(NOW):
        cast = casting.assemble()
        Resource.objects.update(sgia_executed=None)
        for number, name in enumerate(names):
            owner = list(casting.FLEETS)[number % 3]
            cast.add_resource(owner, name, "generation", "wind", 200, "2027-01-15", "2027-10-15")
        market.keep(layouts.SCED, [fleet.with_columns(time=at("2028-04-01"), HSL=100.0)])
        for day in SEASON.span.days():
            rows = market.times(Span.of_days(day), 5 * MINUTE).join(fleet, how="cross")
            hsl = pl.int_range(pl.len()).hash(day.toordinal()) % 2000 / 10
            market.keep(layouts.SCED, [rows.with_columns(HSL=hsl, status=pl.lit("ON"))])
        low = pl.any_horizontal(market.during(Span(start, start + HOUR)) for start in LOW_HOURS)
        prc = pl.when(low).then(2500.0).otherwise(6000.0)
        market.keep(layouts.PRC, [market.times(SEASON.span, MINUTE).with_columns(PRC=prc)])
        awards = pl.DataFrame({"time": LOW_HOURS, "energy": 10.0}).join(fleet, how="cross")
        market.keep(layouts.DAM_AWARDS, [awards])
        market.keep(
            layouts.OFFER_CAPS, [pl.DataFrame({"time": [at("2029-01-01")], "DASWCAP": 5e3})]
        )
        market.feed_load(cast, SEASON.span)
        preseason.post_baseline(cast["analyst"], SEASON)
        preseason.request_sagc(cast["analyst"], SEASON)
        jobs.run_until(NOW, raise_errors=True)


def settle():
    with clock.frozen(NOW), stopwatch():
        story.settle(casting.Cast(), "firming", SEASON.key, RunType.FINAL)
        jobs.run_until(NOW, raise_errors=True)
    amounts = list(Line.objects.values_list("amount", flat=True))
    # Each incentive is rounded, so together they can exceed the penalties by a little.
    assert any(amounts) and 0 <= -200 * sum(amounts) <= len(amounts)
    return len(amounts)
