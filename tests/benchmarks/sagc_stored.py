"""SAGC from five stored summers of the whole fleet's SCED, against a bare Polars group-by."""

from tests.benchmarks.measure import Bound, best_of, in_home, made_once, measure

RESOURCES, SEASON = 1200, "2029-summer"
NAMES = [f"STATION_{number}_UNIT1" for number in range(RESOURCES)]
BARE = """
import sys, polars as pl
rows = pl.scan_parquet(sys.argv[2:])
means = rows.group_by("resource").agg(pl.len(), pl.mean("HSL")).collect(engine="streaming")
print(round(means.filter(resource=sys.argv[1])["HSL"].item(), 1))
"""


def store_history():
    """One batch a day, as ERCOT publishes it."""
    import polars as pl
    from django.core.management import call_command

    from firming.rules.sagc import history_window
    from portal.core.seasons import Season
    from portal.core.time import DAY, MINUTE, Span
    from portal.demo.market import times
    from portal.marketdata import store
    from portal.marketdata.reader.layouts import SCED

    call_command("migrate", verbosity=0)
    fleet = pl.DataFrame({"resource": NAMES})
    for summer in history_window(Season.parse(SEASON), None).values():
        for number in range(summer.length // DAY):
            day = Span(summer.start + number * DAY, summer.start + (number + 1) * DAY)
            rows = times(day, 5 * MINUTE).join(fleet, how="cross", maintain_order="left")
            hsl = pl.int_range(pl.len()).hash(number) % 3000 / 10
            store.add(SCED, rows.with_columns(HSL=hsl, status=pl.lit("ON")), str(day.start))


def stored_paths():
    from portal.marketdata.models import Batch
    from portal.system import files

    return "\n".join(str(files.path(batch.checksum)) for batch in Batch.objects.all())


def compute():
    from decimal import Decimal

    from firming.rules import sagc
    from firming.sagc_history import yearly_hsl
    from portal.core.parameters import protocol_values
    from portal.core.seasons import Season
    from portal.marketdata import store
    from portal.marketdata.reader.layouts import SCED

    window, rating = sagc.history_window(Season.parse(SEASON), None), Decimal(300)
    history = yearly_hsl(store.scan(SCED), dict.fromkeys(NAMES, ()), dict.fromkeys(NAMES, window))
    ratings = dict.fromkeys(window, rating)
    found = [
        sagc.sagc(sagc.mean_ratio(history[n], ratings), rating, protocol_values) for n in NAMES
    ]
    return f"{found[7].value} {sum(y.intervals for years in history.values() for y in years)}"


def bounds(folder):
    home = made_once(folder / "summers", "sagc_stored.store_history")
    paths = in_home(home, "sagc_stored.stored_paths").output.splitlines()
    ours, bare = best_of(
        3,
        lambda: in_home(home, "sagc_stored.compute"),
        lambda: measure("-c", BARE, NAMES[7], *paths),
    )
    capability, rows = ours.output.split()
    assert float(capability) == float(bare.output)
    print(f"SAGC from five stored summers, {int(rows):,} rows")
    print(f"  portal {ours}\n  bare Polars group-by {bare}")
    yield Bound("Multiple of the time", ours.seconds / bare.seconds, 2)
    yield Bound("Peak MB", ours.peak_mb, 1000)
