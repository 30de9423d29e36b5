"""SAGC from five stored summers of the whole fleet's SCED, against a bare Polars group-by."""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from tests.benchmarks.measure import best_of, measure

RESOURCES, SEASON = 1200, "2029-summer"
NAMES = [f"STATION_{number}_UNIT1" for number in range(RESOURCES)]
BARE = """
import sys, polars as pl
rows = pl.scan_parquet(open(sys.argv[1]).read().split())
means = rows.group_by("resource").agg(pl.len(), pl.mean("HSL")).collect(engine="streaming")
print(round(means.filter(resource=sys.argv[2])["HSL"].item(), 1))
"""


def start():
    import django

    django.setup()


def store_history(listing):
    """One batch a day, as ERCOT publishes it."""
    import polars as pl
    from django.core.management import call_command

    from firming.rules.sagc import history_window
    from portal.core.seasons import Season
    from portal.core.time import DAY, MINUTE, Span
    from portal.demo.market import times
    from portal.marketdata import store
    from portal.marketdata.reader.layouts import SCED
    from portal.system import files

    call_command("migrate", verbosity=0)
    fleet, paths = pl.DataFrame({"resource": NAMES}), []
    for summer in history_window(Season.parse(SEASON), None).values():
        for number in range(summer.length // DAY):
            day = Span(summer.start + number * DAY, summer.start + (number + 1) * DAY)
            rows = times(day, 5 * MINUTE).join(fleet, how="cross", maintain_order="left")
            hsl = pl.int_range(pl.len()).hash(number) % 3000 / 10
            batch = store.add(SCED, rows.with_columns(HSL=hsl, status=pl.lit("ON")), str(day.start))
            paths.append(str(files.path(batch.checksum)))
    Path(listing).write_text("\n".join(paths))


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
    print(found[7].value, sum(year.intervals for years in history.values() for year in years))


def main(folder):
    listing = folder / "summers.txt"

    def in_portal(step):
        return measure(
            "-c",
            f"from tests.benchmarks.sagc_stored import *; start(); {step}",
            PORTAL_HOME=str(folder / "summers"),
            DJANGO_SETTINGS_MODULE="portal.settings",
            DATABASE_URL=f"sqlite:///{folder / 'summers.sqlite3'}",
        )

    if not listing.exists():
        in_portal(f"store_history({str(listing)!r})")
    ours, bare = best_of(
        2, lambda: in_portal("compute()"), lambda: measure("-c", BARE, listing, NAMES[7])
    )
    capability, rows = ours.output.split()
    assert float(capability) == float(bare.output)
    print(f"SAGC from five stored summers, {int(rows):,} rows")
    print(f"  portal {ours}; bare Polars {bare}: {ours.seconds / bare.seconds:.1f} times the time")


if __name__ == "__main__":
    with TemporaryDirectory() as scratch:
        main(Path(sys.argv[1] if sys.argv[1:] else scratch))
