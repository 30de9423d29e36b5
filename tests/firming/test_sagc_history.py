import random
from datetime import date
from decimal import Decimal

import polars as pl
import pytest

from firming.rules.sagc import history_window
from firming.sagc_history import yearly_hsl
from portal.core.seasons import Season
from portal.core.time import MINUTE, at, floor_to
from portal.marketdata import store
from portal.marketdata.reader.layouts import SCED

UNITS = {"PLAIN": (), "NEW": (), "TRAIN": ("TRAIN_1", "TRAIN_2")}
COMMISSIONED = {"NEW": date(2028, 6, 3)}


@pytest.mark.parametrize("seed", range(4))
def test_batches_of_any_shape_sum_like_their_rows_one_by_one(time, seed):
    chance, held = random.Random(seed), {}
    for _ in range(9):
        start = at("2028-05-30") + chance.randrange(1000) * 20 * MINUTE
        rows = {
            (name, start + step * 20 * MINUTE): chance.choice([None, chance.randrange(9999) / 10])
            for step in range(chance.choice([1, 4, 70, 300]))
            for name in ("PLAIN", "NEW", "TRAIN_1", "TRAIN_2", "STRANGER")
        }
        held |= rows
        table = [(*key, hsl) for key, hsl in rows.items()]
        store.add(SCED, pl.DataFrame(table, ["resource", "time", "HSL"], orient="row"), "A batch")
    summer = Season.parse("2029-summer")
    windows = {name: history_window(summer, COMMISSIONED.get(name)) for name in UNITS}

    found = yearly_hsl(store.scan(SCED), UNITS, windows)

    for name, own in UNITS.items():
        largest = {}
        for (unit, moment), hsl in held.items():
            if unit in (name, *own) and hsl is not None and moment >= windows[name][2028].start:
                largest[moment] = max(largest.get(moment, 0), Decimal(str(hsl)))
        (year,) = found[name]
        assert (year.year, year.intervals) == (2028, len(largest))
        assert year.hsl_sum == sum(largest.values())
        assert year.hours_with_data == len(set(map(floor_to, largest)))
