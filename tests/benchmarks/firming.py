"""Firming: a season's Final run, for the usual fleet and for ten times that."""

from tests.benchmarks.measure import in_a_copy, made_once, tenfold

USUAL = 200


def bounds(folder):
    def settle(size):
        market = made_once(folder / f"firming-{size}", "firming_market.build", size)
        return in_a_copy(market, "firming_market.settle")

    yield tenfold("Firming: a Final run over 15 low hours, with its approval", USUAL, settle)
