"""The out-of-merit benchmark's work in one home."""

from datetime import date

import polars as pl
from django.core.management import call_command

from oom_disputes import demo, layouts
from oom_disputes.operations import claims, instructions
from portal.core.time import Span
from portal.demo.cast import assemble
from portal.demo.market import feed_load, keep, times
from portal.settlement.models import Line
from portal.system import clock
from tests.benchmarks.measure import stopwatch
from tests.oom_disputes import market
from tests.support import PRESENT, work

# A fleet is a unit that starts and claims its fuel, one held down, an Aggregated Unit and a Load.
FLEET = {"STEAM": [], "HELD": [], "PEAKERS": ["A", "B"], "MILL": []}
SINCE, DAY = date(2005, 1, 1), date(2029, 8, 1)


def prepare(fleets):
    cast, day = assemble(), Span.of_days(DAY)
    demo.register(cast)
    feed_load(cast, day)
    market.measure(layouts.PRICES, day, zone="WEST", MCPE=40.0)
    keep(layouts.FUEL_PRICE, [pl.DataFrame({"date": [DAY], "price": 5.0})])
    names = {f"{role}_{number}": role for number in range(fleets) for role in FLEET}
    metered = {"STEAM": 10.0, "HELD": 15.0, "PEAKERS": 32.0, "MILL": 20.0}
    rows = pl.DataFrame({"resource": list(names), "MR": [metered[x] for x in names.values()]})
    rows = rows.with_columns(OL=100.0, MINCAP=40.0, BP=30.0)
    for layout in (layouts.METER, layouts.PLANS, layouts.PREMIUMS):
        every = times(day, layout.timing.step).join(rows, how="cross")
        keep(layout, [every.select(*layout.keys, *layout.values)])

    starts = []
    for name, role in names.items():
        kind, category = ("load", "") if role == "MILL" else ("generation", "gas_steam")
        units = [f"{name}{unit}" for unit in FLEET[role]]
        resource = cast.add_resource("owner", name, kind, "gas", 200, "", str(SINCE), units=units)
        profile = {"zone": "west", "category": category, "aggregated": bool(units)}
        instructions.set_profile(cast["analyst"], resource=resource, effective=SINCE, **profile)
        when = market.hours(12, 20)
        if role == "STEAM":
            starts.append(market.instruct(cast, name, "oomc", when, 200, online=False))
        elif role == "PEAKERS":
            for unit, service in zip(units, ("oome_up", "local_up"), strict=True):
                market.instruct(cast, name, service, when, 20, unit=unit)
        else:
            market.instruct(cast, name, "oome_down" if role == "HELD" else "oome_up", when, 20)
    return cast, starts


@clock.frozen(PRESENT)
def settle_the_day(resources):
    """Times the Initial run, and the Final that pays the claims, each with its approval."""

    def timed(run_type):
        work()
        with stopwatch():
            market.settle(cast, run_type)

    call_command("migrate", verbosity=0)
    cast, starts = prepare(resources // len(FLEET))
    timed("initial")
    for start in starts:
        claims.verify(cast["reviewer"], market.file(cast, market.fuel_claim(start)).lines.get())
    timed("final")
    assert Line.objects.filter(charge_code="CLAIMAMT", billed__lt=0).count() == len(starts)
    return Line.objects.count()
