"""Out-of-merit: a day's settlement, at its usual size and at ten times that."""

import shutil

from tests.benchmarks.measure import tenfold, timed_part

USUAL = 20


def bounds(folder):
    def settle(size):
        shutil.rmtree(home := folder / "oom", ignore_errors=True)
        return timed_part(home, "oom_market.settle_the_day", size)

    yield tenfold("Out-of-merit: a day's Initial run, and the Final with its claims", USUAL, settle)
