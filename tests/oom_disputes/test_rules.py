from datetime import date
from decimal import Decimal as D

import pytest
from hypothesis import given
from hypothesis import strategies as st

from oom_disputes.calculations import CALCULATIONS
from oom_disputes.rules import capacity, energy, terms, wind
from oom_disputes.rules.claims import Cost, Service, Standing, assess
from oom_disputes.rules.fuel_cost import HeatRateCurve, Loading, fuel_cost
from oom_disputes.rules.fuel_index import FuelIndex
from portal.core.errors import MissingInputs, Refused
from portal.core.money import cents
from portal.core.parameters import protocol_values as VALUES
from portal.core.workings import Working


def w(name, value):
    return Working(name, D(value))


def readings(price, metered, count):
    return [capacity.Reading(w("MCPE", price), w("MR", metered))] * count


def pay(kind, direction, **facts):
    facts = dict.fromkeys(energy.INSTRUCTIONS, 0) | facts
    return energy.payment(kind, direction, lambda name: w(name, facts[name]), VALUES).value


@pytest.mark.parametrize(
    ("price", "bid", "paid"),
    [
        (50, None, "-2400"),
        (50, w("BPRP", 10), "-1000"),
        (50, w("BPRP", 0), "0"),
        (200, None, "3600"),
    ],
)
def test_capacity_is_capped_by_a_bid_and_can_be_a_charge(price, bid, paid):
    start = capacity.start_price(w("RCGSC", 6000), readings(50, 2, 12), 3)
    operating = capacity.operating_price(w("RCGMEC", 70), w("MINCAP", 40), readings(price, 12, 4))
    assert start.value == 1600
    assert capacity.payment(start, operating, bid, w("COOMRP", 100)).value == D(paid)


@pytest.mark.parametrize(
    ("metered", "price", "paid"), [(28, 40, -60), (50, 40, -100), (20, 40, 0), (50, 61, 0)]
)
def test_energy_up_is_held_to_the_meter_and_the_instruction(metered, price, paid):
    assert pay("unit", energy.UP, IOOMUP=5, MR=metered, OL=25, MCPE=price, RCGFC_up=60) == paid


@pytest.mark.parametrize(("price", "paid"), [(50, -20), (105, -6), (120, 0)])
def test_a_load_is_paid_its_premium_up_to_the_oome_price(price, paid):
    assert pay("load", energy.UP, IOOMUP=4, MR=4, OL=6, MCPE=price, BP=10, FIP=6) == paid


@given(st.tuples(*[st.integers(0, 30)] * 4), st.integers(60, 140))
def test_an_aggregated_unit_is_paid_as_the_protocol_nets_it(quantities, metered):
    up, down, local_up, local_down = quantities
    rising = max(0, up - down) + max(0, local_up - local_down)
    falling = max(0, down - up) + max(0, local_down - local_up)
    share = D(up + down) / sum(quantities) if any(quantities) else 0
    facts = dict(zip(energy.INSTRUCTIONS, quantities, strict=True), MR=metered, OL=100, MCPE=40)
    for direction, net, moved, price in (
        (energy.UP, rising - falling, metered - 100, 23),
        (energy.DOWN, falling - rising, 100 - metered, 5),
    ):
        expected = cents(-D(max(0, min(moved, max(0, net)))) * share * price)
        assert pay("aggregated", direction, RCGFC_up=63, RCGFC_down=35, **facts) == expected


INDEX = FuelIndex({date(2029, 3, day): w("FIP", day) for day in (2, 5, 9)})


@pytest.mark.parametrize(
    ("day", "initial", "later"), [(2, 2, 2), (3, 5, 5), (4, 5, 5), (6, 5, 9), (8, 5, 9)]
)
def test_only_a_gap_of_three_days_makes_the_initial_run_look_back(day, initial, later):
    found = [INDEX.on(date(2029, 3, day), VALUES, initial=run).value for run in (True, False)]
    assert found == [initial, later]


@pytest.mark.parametrize(
    ("day", "initial"),
    [
        (date(2029, 3, 10), True),
        (date(2029, 3, 10), False),
        (date(2029, 3, 1), True),
        (date(2028, 3, 1), False),
    ],
)
def test_a_day_beyond_the_loaded_prices_is_missing(day, initial):
    with pytest.raises(MissingInputs):
        INDEX.on(day, VALUES, initial=initial)


def test_a_generic_cost_without_a_value_is_named():
    with pytest.raises(MissingInputs, match="RCGSC, Coal and lignite"):
        terms.GenericCost("coal", "RCGSC").value(VALUES, lambda: w("FIP", 5))


CURVE = HeatRateCurve([(D(100), D(10)), (D(50), D(12))])


def test_fuel_is_the_difference_in_input_between_two_loadings():
    assert fuel_cost(CURVE, [Loading("", D(2), D(0), D(50))], D(3), "").value == 3600
    assert fuel_cost(CURVE, [Loading("", D("0.25"), D(50), D(75))], D(4), "").value == 200


@pytest.mark.parametrize(
    ("points", "message"),
    [
        ([(50, 12)], "at least two"),
        ([(50, 12), (50, 11)], "Two test points"),
        ([(50, 12), (60, 9)], "no more fuel"),
        ([(50, 12), (60, 11)], "covers 50 to 60 MW"),
    ],
)
def test_a_curve_that_cannot_be_used_says_why(points, message):
    with pytest.raises(Refused, match=message):
        HeatRateCurve((D(mw), D(rate)) for mw, rate in points).fuel_per_hour(D(40))


@pytest.mark.parametrize(
    ("kind", "received", "payable"), [("oomc", 900, 200), ("oomc", 1200, 0), ("oome_up", 900, 100)]
)
def test_only_oomc_earns_the_premium(kind, received, payable):
    assert (
        assess(Service(kind, D(received)), [Cost("fuel", D(1000), True)], VALUES).payable.value
        == payable
    )


@pytest.mark.parametrize(
    ("gas", "price", "waiting"), [(True, "4.5999", 0), (True, "4.60", 10), (False, "1", 10)]
)
def test_only_gas_below_115_percent_needs_no_documents(gas, price, waiting):
    found = assess(
        Service("oomc", D(0), gas, D(4)), [Cost("fuel", D(10), fuel_price=D(price))], VALUES
    )
    assert found.amount(Standing.AWAITING_DOCUMENTS) == waiting


@pytest.mark.parametrize(
    ("hours", "restart", "payable"), [("3", 0, 0), ("3.25", 1, 8500), ("4", 9, 14000)]
)
def test_a_loads_idled_labor_and_cap(hours, restart, payable):
    service = Service("load", D(100), mw=D(2), hours=D(hours), restart_hours=D(restart))
    assert assess(service, [Cost("idled_labor", D(50_000), True)], VALUES).payable.value == payable


@pytest.mark.parametrize(
    ("month", "share", "hours"),
    [
        ((2003, 6), "0.15", 720),
        ((2003, 7), "0.1", 744),
        ((2004, 4), "0.1", 719),
        ((2006, 10), "0.05", 745),
    ],
)
def test_the_wind_cap_follows_the_year_and_the_true_hours(month, share, hours):
    assert wind.cap(date(*month, 1), D(10), VALUES).value == 81 * D(share) * hours


@pytest.mark.parametrize(
    ("month", "cost", "reached", "payable"),
    [
        ((2006, 12), 1500, None, 1400),
        ((2006, 12), 1000, None, 0),
        ((2007, 1), 1500, None, 0),
        ((2002, 6), 1500, None, 0),
        ((2005, 4), 1500, date(2005, 3, 9), 1400),
        ((2005, 5), 1500, date(2005, 3, 9), 0),
    ],
)
def test_wind_pays_only_inside_the_provision(month, cost, reached, payable):
    service = Service(
        "wind",
        D(1000),
        mw=D(80),
        month=date(*month, 1),
        excess_payment=D(100),
        limit_reached=reached,
    )
    assert assess(service, [Cost("lost_credits", D(cost), True)], VALUES).payable.value == payable


def test_the_wind_limit_is_reached_by_the_payment_that_completes_it():
    paid = [(date(2005, 3, 9), D(1)), (date(2004, 1, 5), D(9_999_999))]
    assert wind.limit_reached_on(paid, VALUES) == date(2005, 3, 9)
    assert wind.limit_reached_on(paid[1:], VALUES) is None


@pytest.mark.parametrize(
    ("name", "case", "field"),
    [
        (
            "oom-energy",
            {"kind": "unit", "intervals": [{"MCPE": 1, "OL": 1, "units": [{"IOOMUP": 1}]}]},
            "intervals.0.MR",
        ),
        ("oom-claim", {"kind": "load", "payment_received": 0, "hours": 1, "costs": []}, "MW"),
        (
            "oom-capacity",
            {
                "online": False,
                "RCGMEC": 1,
                "MINCAP": 1,
                "hours": [{"intervals": [{"MCPE": 1, "MR": 1}] * 4}],
            },
            "prior_intervals",
        ),
    ],
)
def test_calculate_names_a_missing_measurement(name, case, field):
    calculation = next(one for one in CALCULATIONS if one.name == name)
    with pytest.raises(Refused) as refusal:
        calculation.run(calculation.input.model_validate(case))
    assert refusal.value.field == field
