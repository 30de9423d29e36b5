"""Availability and one event for 10,000 sites over a term, against bare scans of the same files.

Run `python -m tests.benchmarks.ers [SITES]`. The data is made first, in a process of its own, so
that the peak memory is the evaluation's alone.
"""

import os
import resource
import subprocess
import sys
import time
from datetime import date
from decimal import Decimal
from tempfile import TemporaryDirectory

import django
import polars as pl

from portal.core.time import INTERVAL, Span, at

SITES_EACH = 100
DAYS = {"first_day": date(2028, 10, 1), "last_day": date(2029, 1, 31)}
CALL = Span(at("2029-01-16T06:50"), at("2029-01-16T10:00"))


def make(sites):
    from django.core.management import call_command

    from ers.models import Site, Term
    from ers.queries.meters import scope_of
    from ers.rules.terms import DEFAULT_BLOCKS
    from portal.accounts.models import Company
    from portal.demo.market import during, times
    from portal.marketdata import store
    from portal.marketdata.reader.layouts import METER

    call_command("migrate", verbosity=0)
    qse = Company.objects.create(name="Benchmark", duns="000000001", is_qse=True, is_tdsp=True)
    term = Term.objects.create(**DAYS, closes_at=at("2028-09-01"), award_by=date(2028, 9, 8))
    for block in DEFAULT_BLOCKS:
        term.time_periods.create(name=block.name, days=block.days, endings=list(block.endings))
    period = term.periods.create(**DAYS, number=1)
    period.events.create(start=CALL.start, second_start=CALL.start, end=CALL.end)
    meters = [f"1099{number:013}" for number in range(sites)]
    for first in range(0, sites, SITES_EACH):
        one = term.enrollments.create(qse=qse, name=f"R{first}", kind="load", baseline="middle")
        own = meters[first : first + SITES_EACH]
        Site.objects.bulk_create(Site(enrollment=one, term=term, esi_id=m, tdsp=qse) for m in own)
        offers = [
            one.offers.create(time_period=each, awarded_mw=Decimal(1))
            for each in term.time_periods.all()
        ]
        period.participations.create(enrollment=one).offers.set(offers)
    noise = (pl.int_range(pl.len()).hash() % 1000) / 1000
    for day in term.span.days():
        rows = times(Span.of_days(day), INTERVAL).join(pl.DataFrame({"site": meters}), how="cross")
        kwh = (5 + noise - 2.4 * during(CALL)).round(3)
        store.add(METER, rows.with_columns(kWh=kwh), "Made up", scope_of(qse))


def timed(work):
    wall, processor = time.perf_counter(), time.process_time()
    return work(), time.perf_counter() - wall, time.process_time() - processor


def measure():
    from ers.models import Term
    from ers.queries.portfolio import Portfolio
    from ers.rules import availability
    from portal.accounts.models import Company
    from portal.marketdata.models import Batch
    from portal.system import clock, files

    def evaluate():
        portfolio = Portfolio(Term.objects.get(), Company.objects.get())
        results = list(portfolio.availability(strict=True).values())
        return availability.portfolio(results).value, portfolio.event_factor().value

    scan = pl.scan_parquet([files.path(batch.checksum) for batch in Batch.objects.all()])
    bare = {
        "sum of kWh alone": scan.select(pl.col("kWh").sum()),
        "sum by site": scan.group_by("site").agg(pl.col("kWh").sum()),
        "sum by site and day": scan.group_by("site", pl.col("time").dt.date()).agg(pl.sum("kWh")),
    }
    with clock.frozen(at("2029-02-10")):
        (available, performed), wall, processor = timed(evaluate)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(f"{sum(batch.rows for batch in Batch.objects.all()):,} readings")
    print(f"ERSAFCOMB {available:.4f}, ERSEPF {performed:.4f}")
    print(f"Evaluation: {wall:.1f} s, {processor:.1f} s of processor, peak {peak:,.0f} MB")
    for name, query in bare.items():
        _, bare_wall, bare_processor = timed(lambda query=query: query.collect(engine="streaming"))
        ratios = f"{wall / bare_wall:.1f} times; by processor, {processor / bare_processor:.1f}"
        print(f"Bare {name}: {bare_wall:.1f} s. The evaluation takes {ratios}.")


def main(arguments):
    if arguments[:1] in (["make"], ["measure"]):
        django.setup()
        make(int(arguments[1])) if arguments[0] == "make" else measure()
        return
    with TemporaryDirectory() as home:
        settings = {"PORTAL_HOME": home, "DJANGO_SETTINGS_MODULE": "portal.settings"}
        environment = {k: v for k, v in os.environ.items() if k != "DATABASE_URL"} | settings
        for step in (["make", *(arguments or ["10000"])], ["measure"]):
            subprocess.run(
                [sys.executable, "-m", __spec__.name, *step], env=environment, check=True
            )


if __name__ == "__main__":
    main(sys.argv[1:])
