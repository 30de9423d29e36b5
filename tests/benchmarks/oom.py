"""Settle an out-of-merit day at its usual size and at ten times that.

Run it as `python -m tests.benchmarks.oom`.
"""

import json
import shutil
import sys
import time
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory

import django

from tests.benchmarks.measure import measure

# A fleet is a unit that starts and claims its fuel, one held down, an Aggregated Unit and a Load.
USUAL_FLEETS, FACTOR, MOST_TIMES = 5, 10, 12
FLEET = {"STEAM": [], "HELD": [], "PEAKERS": ["A", "B"], "MILL": []}
SINCE, DAY = date(2005, 1, 1), date(2029, 8, 1)


def prepare(fleets):
    # These need the settings, which only the measured processes have.
    import polars as pl

    from oom_disputes import demo, layouts
    from oom_disputes.operations import instructions
    from portal.core.time import Span
    from portal.demo.cast import assemble
    from portal.demo.market import feed_load, keep, times
    from tests.oom_disputes import market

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


def settle_the_day(fleets):
    """Times the Initial run, and the Final that pays the claims, each with its approval."""
    from django.core.management import call_command

    from oom_disputes.operations import claims
    from portal.settlement.models import Line
    from portal.system import clock
    from tests.oom_disputes import market
    from tests.support import PRESENT, work

    def timed(run_type):
        work()
        started = time.process_time()
        market.settle(cast, run_type)
        return time.process_time() - started

    call_command("migrate", verbosity=0)
    with clock.frozen(PRESENT):
        cast, starts = prepare(fleets)
        seconds = timed("initial")
        for start in starts:
            claims.verify(cast["reviewer"], market.file(cast, market.fuel_claim(start)).lines.get())
        seconds += timed("final")
    assert Line.objects.filter(charge_code="CLAIMAMT", billed__lt=0).count() == fleets
    print(json.dumps([Line.objects.count(), seconds]))


def main(folder):
    seconds = []
    for fleets in (USUAL_FLEETS, FACTOR * USUAL_FLEETS):
        home = folder / f"oom-{fleets}"
        shutil.rmtree(home, ignore_errors=True)
        own = {"PORTAL_HOME": str(home), "DJANGO_SETTINGS_MODULE": "portal.settings"}
        done = measure("-m", "tests.benchmarks.oom", "--fleets", fleets, DATABASE_URL="", **own)
        lines, used = json.loads(done.output)
        seconds.append(used)
        print(
            f"Out-of-merit, {fleets * len(FLEET)} Resources and {fleets} claims, two runs: "
            f"{lines:,} lines, {used:.1f} s of CPU, {done.peak_mb:,.0f} MB"
        )
    ratio = seconds[1] / seconds[0]
    print(f"  {FACTOR} times the size: {ratio:.1f} times the time (limit {MOST_TIMES})")
    return ratio > MOST_TIMES


if __name__ == "__main__":
    if sys.argv[1:2] == ["--fleets"]:
        django.setup()
        settle_the_day(int(sys.argv[2]))
    else:
        with TemporaryDirectory() as scratch:
            sys.exit(main(Path(sys.argv[1] if sys.argv[1:] else scratch)))
