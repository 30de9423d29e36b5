"""The ERS benchmark's work in one home."""

from datetime import date
from decimal import Decimal

import polars as pl
from django.core.management import call_command

from ers.models import Site, Term
from ers.operations.settlement import SETTLER
from ers.queries.meters import scope_of
from ers.queries.portfolio import Portfolio
from ers.rules import availability
from ers.rules.terms import DEFAULT_BLOCKS
from portal.accounts.models import Company
from portal.core.time import HOUR, INTERVAL, Span, at
from portal.demo.market import during, times
from portal.marketdata import store
from portal.marketdata.models import Batch
from portal.marketdata.reader.layouts import METER, QSE_LOAD
from portal.settlement.models import Line, RunType
from portal.settlement.operations import start_run
from portal.system import clock, files, jobs
from tests.benchmarks.measure import stopwatch

NOW = at("2029-04-20")
DAYS = {"first_day": date(2028, 10, 1), "last_day": date(2029, 1, 31)}
CALL = Span(at("2029-01-16T06:50"), at("2029-01-16T10:00"))


def enroll(period, qse, name, meters):
    term = period.term
    one = term.enrollments.create(qse=qse, name=name, kind="load", baseline="middle")
    Site.objects.bulk_create(Site(enrollment=one, term=term, esi_id=m, tdsp=qse) for m in meters)
    award = {"awarded_mw": Decimal(len(meters)) / 100, "price": Decimal(7)}
    offers = [one.offers.create(time_period=each, **award) for each in term.time_periods.all()]
    period.participations.create(enrollment=one).offers.set(offers)


@clock.frozen(NOW)
def build(qses, resources, each):
    """So many QSEs, Resources of each, and sites of each Resource.

    Every site is always available, and gives 96% of its obligation in the one event.
    """

    call_command("migrate", verbosity=0)
    term = Term.objects.create(**DAYS, closes_at=at("2028-09-01"), award_by=date(2028, 9, 8))
    for block in DEFAULT_BLOCKS:
        term.time_periods.create(name=block.name, days=block.days, endings=list(block.endings))
    period = term.periods.create(**DAYS, number=1)
    period.events.create(start=CALL.start, second_start=CALL.start, end=CALL.end)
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


@clock.frozen(NOW)
@stopwatch()
def evaluate():
    portfolio = Portfolio(Term.objects.get(), Company.objects.get())
    results = list(portfolio.availability(strict=True).values())
    assert availability.portfolio(results).value == 1
    assert round(portfolio.event_factor().value, 2) == Decimal("0.96")


def meter_files():
    batches = Batch.objects.filter(layout_key="meter")
    return pl.scan_parquet([files.path(batch.checksum) for batch in batches])


@stopwatch()
def sum_by_site():
    meter_files().group_by("site").agg(pl.sum("kWh")).collect(engine="streaming")


@stopwatch()
def sum_of_one_column():
    return meter_files().select(pl.len(), pl.sum("kWh")).collect(engine="streaming")[0, 0]


@clock.frozen(NOW)
def settle():
    """A whole run, down to its stored lines."""
    with stopwatch():
        (period,) = SETTLER.periods(clock.today())
        start_run(None, SETTLER, period, RunType.FINAL)
        jobs.run_until(NOW, raise_errors=True)
    amounts = list(Line.objects.values_list("amount", flat=True))
    assert any(amounts) and sum(amounts) == 0
    return len(amounts)
