from decimal import Decimal as D

import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from portal.core.errors import Refused
from portal.core.money import allocate, cents, rounded, who_pays
from portal.core.spreadsheets import cell
from portal.core.workings import Source, Working


@given(
    st.decimals(-(10**9), 10**9, places=2),
    st.dictionaries(st.text(max_size=3), st.decimals(-100, 10**6, places=3), min_size=1),
)
def test_an_allocation_sums_to_the_cent_and_is_fair(amount, loads):
    whole = sum(max(load, 0) for load in loads.values())
    assume(whole > 0)
    parts = allocate(amount, loads)
    assert sum(parts.values()) == amount
    assert all(
        abs(parts[key] - amount * max(load, 0) / whole) < D("0.01") for key, load in loads.items()
    )
    assert parts == allocate(amount, dict(reversed(loads.items())))


def test_a_tied_cent_goes_to_the_first_key():
    assert allocate(D(-1), dict.fromkeys("CBA", D(1))) == {
        "A": D("-0.34"),
        "B": D("-0.33"),
        "C": D("-0.33"),
    }


def test_money_is_not_spread_over_no_load():
    with pytest.raises(Refused, match="no positive Load"):
        allocate(D(1), {"A": D(-5)})


def test_halves_round_away_from_zero_even_after_a_division():
    assert [str(cents(D(text))) for text in ("0.005", "-0.005", "-0.004")] == [
        "0.01",
        "-0.01",
        "0.00",
    ]
    assert rounded(D("0.25") / 3 * 3, 1) == D("0.3")


def test_the_sign_is_said_in_words():
    assert who_pays(D("-1234.5")) == "ERCOT pays $1,234.50"
    assert who_pays(D(7)) == "The QSE pays $7.00"


@pytest.mark.parametrize(
    ("value", "written"),
    [
        ("=1+1", "'=1+1"),
        (" @x", "' @x"),
        ("-1+1", "'-1+1"),
        ("-5.20", "-5.20"),
        (D("-5"), "-5"),
        (None, ""),
    ],
)
def test_a_cell_never_runs_as_a_formula(value, written):
    assert cell(value) == written


def test_workings_survive_storage():
    inner = Working("B", D("2.50"), sources=[Source("a file", "/x")], table=[["t"], ["1"]])
    outer = Working("A", D(5), "28.8", "2 * B", {"B": inner, "C": D(2)}, "MW")
    assert Working.from_json(outer.to_json()).to_json() == outer.to_json()
    assert outer.leaves() == {"B": D("2.50"), "C": D(2)}
