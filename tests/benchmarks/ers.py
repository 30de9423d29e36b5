"""ERS at scale: a term of 10,000 sites against bare scans, and settlement at ten times its size.

Each market is a portal home of its own under the folder, and is made only once.
"""

import os
import sys
import time
from dataclasses import replace
from datetime import date
from decimal import Decimal
from pathlib import Path
from tempfile import TemporaryDirectory

import django
import polars as pl

from portal.core.time import HOUR, INTERVAL, Span, at
from tests.benchmarks.measure import best_of, measure

DAYS = {"first_day": date(2028, 10, 1), "last_day": date(2029, 1, 31)}
CALL = Span(at("2029-01-16T06:50"), at("2029-01-16T10:00"))
# QSEs, Resources of each, and sites of each Resource.
MARKETS = {"sites": (1, 100, 100), "usual": (5, 10, 4), "tenfold": (5, 100, 4)}


def enroll(period, qse, name, meters):
    from ers.models import Site

    term = period.term
    one = term.enrollments.create(qse=qse, name=name, kind="load", baseline="middle")
    Site.objects.bulk_create(Site(enrollment=one, term=term, esi_id=m, tdsp=qse) for m in meters)
    award = {"awarded_mw": Decimal(len(meters)) / 100, "price": Decimal(7)}
    offers = [one.offers.create(time_period=each, **award) for each in term.time_periods.all()]
    period.participations.create(enrollment=one).offers.set(offers)


def make(market):
    """Every site is always available, and gives 96% of its obligation in the one event."""
    from django.core.management import call_command

    from ers.models import Term
    from ers.queries.meters import scope_of
    from ers.rules.terms import DEFAULT_BLOCKS
    from portal.accounts.models import Company
    from portal.demo.market import during, times
    from portal.marketdata import store
    from portal.marketdata.reader.layouts import METER, QSE_LOAD

    call_command("migrate", verbosity=0)
    term = Term.objects.create(**DAYS, closes_at=at("2028-09-01"), award_by=date(2028, 9, 8))
    for block in DEFAULT_BLOCKS:
        term.time_periods.create(name=block.name, days=block.days, endings=list(block.endings))
    period = term.periods.create(**DAYS, number=1)
    period.events.create(start=CALL.start, second_start=CALL.start, end=CALL.end)
    qses, resources, each = MARKETS[market]
    noise = (pl.int_range(pl.len()).hash() % 1000) / 1000
    for number in range(qses):
        qse = Company.objects.create(name=f"QSE {number}", duns=f"{number + 1:09}", is_qse=True)
        meters = [f"1099{number:03}{site:010}" for site in range(resources * each)]
        for index in range(resources):
            enroll(period, qse, f"R{index}", meters[index * each : (index + 1) * each])
        for day in term.span.days():
            rows = times(Span.of_days(day), INTERVAL).join(
                pl.DataFrame({"site": meters}), how="cross"
            )
            kwh = (5 + noise - 2.4 * during(CALL)).round(3)
            store.add(METER, rows.with_columns(kWh=kwh), "Made up", scope_of(qse))
        load = times(term.span, HOUR).with_columns(qse=pl.lit(qse.name), MWh=1000.0 + number)
        store.add(QSE_LOAD, load, "Made up")


def evaluate():
    from ers.models import Term
    from ers.queries.portfolio import Portfolio
    from ers.rules import availability
    from portal.accounts.models import Company

    portfolio = Portfolio(Term.objects.get(), Company.objects.get())
    results = list(portfolio.availability(strict=True).values())
    assert availability.portfolio(results).value == 1
    assert round(portfolio.event_factor().value, 2) == Decimal("0.96")


def meter_files():
    from portal.marketdata.models import Batch
    from portal.system import files

    batches = Batch.objects.filter(layout_key="meter")
    return pl.scan_parquet([files.path(batch.checksum) for batch in batches])


def sum_by_site():
    meter_files().group_by("site").agg(pl.sum("kWh")).collect(engine="streaming")


def sum_of_one_column():
    meter_files().select(pl.sum("kWh")).collect(engine="streaming")


def settle():
    """A whole run, down to its stored lines."""
    from django.db import transaction

    from ers.operations.settlement import SETTLER
    from portal.settlement import operations
    from portal.settlement.models import Line, RunType
    from portal.system import clock, jobs

    with transaction.atomic():
        (period,) = SETTLER.periods(clock.today())
        operations.start_run(None, SETTLER, period, RunType.FINAL)
        jobs.run_until(clock.now(), raise_errors=True)
        amounts = list(Line.objects.values_list("amount", flat=True))
        assert amounts and sum(amounts) == 0
        transaction.set_rollback(True)


def step(name, *arguments):
    """Runs in the measured process. Start-up is left out of the time, as it would flatter."""
    django.setup()
    import ers.queries.portfolio  # noqa: F401
    from portal.system import clock

    started, processor = time.perf_counter(), time.process_time()
    with clock.frozen(at("2029-04-20")):
        globals()[name](*arguments)
    print(time.perf_counter() - started, time.process_time() - processor)


def run(folder, market, *arguments):
    home = {"PORTAL_HOME": str(folder / market), "DJANGO_SETTINGS_MODULE": "portal.settings"}
    program = "import sys; from tests.benchmarks.ers import step; step(*sys.argv[1:])"
    found = measure("-c", program, *arguments, **home)
    seconds, cpu_seconds = map(float, found.output.split())
    return replace(found, seconds=seconds, cpu_seconds=cpu_seconds)


def ratio(ours, theirs):
    by_processor = ours.cpu_seconds / theirs.cpu_seconds
    return f"{ours.seconds / theirs.seconds:.1f} times as long ({by_processor:.1f} by CPU)"


def main(folder):
    os.environ.pop("DATABASE_URL", None)
    for market in MARKETS:
        if not (folder / market).exists():
            run(folder, market, "make", market)
    steps = ("evaluate", "sum_by_site", "sum_of_one_column")
    ours, *bare = best_of(2, *(lambda name=name: run(folder, "sites", name) for name in steps))
    print(f"ERS availability and one event, 10,000 sites over a term: {ours}")
    for name, theirs in zip(("sum by site", "sum of the kWh column alone"), bare, strict=True):
        print(f"  bare {name} {theirs}: {ratio(ours, theirs)}")
    usual, tenfold = best_of(
        2, lambda: run(folder, "usual", "settle"), lambda: run(folder, "tenfold", "settle")
    )
    print(f"ERS settlement of 50 Resources {usual}; of 500 {tenfold}")
    print(f"  {ratio(tenfold, usual)}")


if __name__ == "__main__":
    with TemporaryDirectory() as scratch:
        main(Path(sys.argv[1] if sys.argv[1:] else scratch))
