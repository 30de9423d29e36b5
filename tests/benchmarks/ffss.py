"""FFSS: the rolling factor, a season of 40 Resources, and a month of ten times as many."""

import time
from collections import deque
from decimal import Decimal

from ffss.rules.availability import Hour, rolling
from portal.core.time import HOUR, at
from tests.benchmarks.measure import Bound, in_a_copy, made_once, tenfold

USUAL = 40
SEASON = ("2029-11", "2029-12", "2030-01", "2030-02", "2030-03")


def rolling_seconds(*cases):
    """The fastest turn of each (hours, window). A turn takes milliseconds, so they alternate."""
    longest = max(count for count, _ in cases)
    hours = [Hour(at("2029-11-15") + i * HOUR, Decimal(100), i % 7 > 0) for i in range(longest)]

    def once(count, window):
        own, started = hours[:count], time.process_time()
        deque(rolling(own, Decimal(100), window), maxlen=0)
        return time.process_time() - started

    turns = [[once(*case) for case in cases] for _ in range(30)]
    return [min(own) for own in zip(*turns, strict=True)]


def bounds(folder):
    def settle(size, months=SEASON[:1]):
        home = folder / f"ffss-{size}-{len(months)}"
        market = made_once(home, "ffss_market.build", size, *months)
        return in_a_copy(market, "ffss_market.settle", *months)

    print("FFSS: the rolling availability factor")
    season, longer, narrow = rolling_seconds((2903, 1452), (8 * 2903, 1452), (2903, 12))
    yield Bound("Eight times the hours, as a multiple of the time", longer / season, 10)
    yield Bound("A window 121 times as long, as a multiple of the time", season / narrow, 2)

    whole = settle(USUAL, SEASON)
    print(f"FFSS: a season of {USUAL} Resources, {int(whole.output):,} lines: {whole}")
    yield Bound("Peak MB", whole.peak_mb, 500)
    yield tenfold("FFSS: November's Initial run, with its approval", USUAL, settle)
