"""FFSS: the rolling factor, a season of 40 Resources, and a month of ten times as many."""

import os
import shutil
import sys
import time
from decimal import Decimal
from pathlib import Path
from tempfile import TemporaryDirectory

from ffss.rules.availability import Hour, rolling
from portal.core.time import HOUR, at
from tests.benchmarks.measure import measure

USUAL = 40
MOST_MEGABYTES = 500
MOST_TIMES = 12
SEASON = ("2029-11", "2029-12", "2030-01", "2030-02", "2030-03")


def rolling_seconds(count, window):
    hours = [Hour(at("2029-11-15") + i * HOUR, Decimal(100), i % 7 > 0) for i in range(count)]

    def once():
        started = time.process_time()
        list(rolling(hours, Decimal(100), window))
        return time.process_time() - started

    return min(once() for _ in range(9))


def in_home(home, *arguments):
    own = {"PORTAL_HOME": str(home), "DJANGO_SETTINGS_MODULE": "portal.settings"}
    return measure("-m", "tests.benchmarks.ffss_market", *arguments, **own)


def settle(folder, resources, months):
    """Lines, seconds of CPU and peak MB. Each market is built once, and settled in a copy."""
    market, copy = folder / f"ffss-{resources}-{len(months)}", folder / "ffss-settled"
    if not market.exists():
        in_home(copy, "build", resources, *months)
        copy.rename(market)
    shutil.copytree(market, copy)
    try:
        measured = in_home(copy, "settle", *months)
    finally:
        shutil.rmtree(copy)
    lines, seconds = measured.output.split()
    return int(lines), float(seconds), measured.peak_mb


def main(folder):
    os.environ.pop("DATABASE_URL", None)
    season = rolling_seconds(2903, 1452)
    longer, wider = rolling_seconds(8 * 2903, 1452) / season, season / rolling_seconds(2903, 12)
    print("FFSS rolling availability factor")
    print(f"  8 times the hours: {longer:.1f} times the time; 121 times the window: {wider:.1f}")

    lines, seconds, peak = settle(folder, USUAL, SEASON)
    print(f"FFSS season of {USUAL} Resources: five Initial runs, {lines:,} lines")
    print(f"  {seconds:.0f} s of CPU, {peak:.0f} MB (at most {MOST_MEGABYTES})")

    usual, tenfold = (settle(folder, count, SEASON[:1]) for count in (USUAL, 10 * USUAL))
    print(f"FFSS November of {10 * USUAL} Resources against {USUAL}")
    for lines, seconds, peak in (usual, tenfold):
        print(f"  {lines:,} lines: {seconds:.1f} s of CPU, {peak:.0f} MB")
    print(f"  {tenfold[1] / usual[1]:.1f} times the time (at most {MOST_TIMES})")


if __name__ == "__main__":
    with TemporaryDirectory() as scratch:
        main(Path(sys.argv[1] if sys.argv[1:] else scratch))
