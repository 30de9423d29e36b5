"""ERS: a term of 10,000 sites against bare scans, and settlement at ten times its size."""

from functools import partial

from tests.benchmarks.measure import Bound, best_of, in_a_copy, made_once, tenfold, timed_part

USUAL, QSES = 50, 5


def bounds(folder):
    sites = made_once(folder / "ers-sites", "ers_market.build", 1, 100, 100)
    steps = ("evaluate", "sum_by_site", "sum_of_one_column")
    ours, by_site, column = best_of(
        3, *(partial(timed_part, sites, f"ers_market.{step}") for step in steps)
    )
    print(f"ERS: availability and one event, for 10,000 sites and {int(column.output):,} readings")
    print(f"  portal {ours}\n  bare Polars sum by site {by_site}")
    ratio = ours.seconds / column.seconds
    print(f"  bare sum of the kWh column, which reads no site or time: {column}; {ratio:.1f} times")
    yield Bound("Multiple of the sum by site", ours.seconds / by_site.seconds, 3)
    yield Bound("Peak MB", ours.peak_mb, 2000)

    def settle(size):
        market = made_once(folder / f"ers-{size}", "ers_market.build", QSES, size // QSES, 4)
        return in_a_copy(market, "ers_market.settle")

    yield tenfold("ERS: a term's settlement, from its meter readings", USUAL, settle)
