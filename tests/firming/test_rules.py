from datetime import date
from decimal import Decimal as D

import pytest
from hypothesis import given
from hypothesis import strategies as st

from firming.rules import applicability, reserve_hours, sagc, settlement, telemetry
from firming.rules.applicability import Facts, FormV
from firming.rules.quantities import ResourceHour, incentive_quantity, penalty_quantity
from firming.rules.telemetry import Sample
from portal.core.parameters import protocol_values
from portal.core.seasons import Season
from portal.core.time import DAY, MINUTE, Span, at
from portal.core.workings import Working

SUMMER, FALL = Season(2029, "summer"), Season(2029, "fall")
SIX = at("2029-08-06T18:00")


def known(**values):
    return {name: Working(name, D(value)) for name, value in values.items()}


@pytest.mark.parametrize(
    ("facts", "obligated", "section"),
    [
        (Facts("generation", date(2027, 1, 1), date(2028, 10, 1)), True, "28.2.1(1)"),
        (Facts("generation", date(2026, 12, 31), date(2028, 1, 1)), False, "28.2.1(1)(a)"),
        (Facts("generation", date(2027, 1, 1), date(2028, 10, 2)), False, "28.2.1(1)(b)"),
        (Facts("storage", date(2027, 1, 1), date(2028, 1, 1)), False, "28.2.1(2)(a)"),
        (Facts("generation", date(2027, 1, 1), date(2028, 1, 1), "rmr"), False, "28.2.1(2)(c)"),
    ],
)
def test_who_is_obligated(facts, obligated, section):
    finding = applicability.obligation(facts, FALL)
    assert (finding.holds, finding.section) == (obligated, section)


def test_form_v_starts_and_ends_at_season_starts():
    assert FormV(date(2029, 9, 16)).covers(FALL)
    assert not FormV(date(2029, 9, 17)).covers(FALL)
    assert not FormV(date(2029, 1, 1), changed=date(2029, 9, 30)).covers(FALL)
    assert FormV(date(2029, 1, 1), changed=date(2029, 10, 1)).covers(FALL)


def test_three_percent_of_the_years_eue_makes_an_hour_high_risk():
    entry = reserve_hours.UnservedEnergy
    eue = [entry(7, 22, D(1)), entry(9, 22, D(2)), entry(8, 23, D("2.9")), entry(1, 9, D("94.1"))]
    assert list(reserve_hours.high_risk_hours(SUMMER, eue, protocol_values)) == [22]


@pytest.mark.parametrize(
    ("samples", "counts"),
    [
        ({0: 2999, 8: 2999, 15: 4000}, True),
        ({0: 3000, 8: 3000, 15: 4000}, False),
        ({0: 2000, 7: 2000, 14: 4000, 15: 2000}, False),
        ({0: 2000, 11: 2000}, False),
        ({0: 2000, 10: 2000}, True),
        ({-10: 2000, -5: 2000, 0: 2000, 10: 4000}, False),
        ({-1: 2000, 5: 2000}, True),
    ],
)
def test_fifteen_unbroken_minutes_inside_one_hour(samples, counts):
    held = [(SIX + minute * MINUTE, D(prc)) for minute, prc in samples.items()]
    assert bool(reserve_hours.hours_below(SUMMER, [18, 19], held, protocol_values)) is counts


def test_beyond_fifteen_hours_the_lowest_stay_and_ties_go_to_the_earlier():
    hours = [
        reserve_hours.ReserveHour(SIX + n * DAY, D(1000 if n == 16 else 2000), D(20))
        for n in range(17)
    ]
    assert reserve_hours.lowest_hours(hours, protocol_values) == [*hours[:14], hours[16]]


def test_sagc_uses_each_years_rating_and_caps_the_mean():
    years = [sagc.YearOfTelemetry(2027, 1, D(100), 1), sagc.YearOfTelemetry(2028, 3, D(300), 1)]
    assert sagc.sagc(
        sagc.mean_ratio(years, {2027: D(100), 2028: D(200)}), D(90), protocol_values
    ).value == D("56.3")
    assert sagc.sagc(
        sagc.mean_ratio(years, {2027: D(100), 2028: D(100)}), D(90), protocol_values
    ).value == D("67.5")
    assert list(sagc.history_window(SUMMER, date(2000, 1, 1))) == [2024, 2025, 2026, 2027, 2028]
    assert sagc.history_window(SUMMER, date(2028, 9, 30)) == {2028: Span.of_days(date(2028, 9, 30))}


@pytest.mark.parametrize("start", [SIX, at("2029-11-04T01:00-06:00"), at("2029-03-11T03:00")])
def test_an_interval_holds_across_the_hours_edges(start):
    samples = [
        Sample(start + minute * MINUTE, D(mw)) for minute, mw in ((-30, 40), (15, 80), (70, 0))
    ]
    assert telemetry.hourly_average("HATHSL", samples, start).value == 70
    assert telemetry.hourly_average("HATHSL", samples[:1], start) is None


def test_a_train_takes_its_largest_available_configuration():
    assert (
        telemetry.available_hsl([Sample(SIX, D(480), "OUT"), Sample(SIX, D(250), "OFF")]).value
        == 250
    )


@pytest.mark.parametrize(
    ("kind", "obligated", "values", "short", "long"),
    [
        ("generation", True, known(SAGC=100, HATHSL=10, DAESR=50, DAASQ=10, RCCRS=40), 30, 0),
        ("generation", True, known(SAGC=100, HATHSL=0, GFEXEMPTFLAG=1, FTCS=15), 15, 0),
        ("generation", True, known(SAGC=100, HATHSL=130, FTCS=10), 0, 20),
        ("generation", True, known(SAGC=100, HATHSL=60, FTCP=55), 0, 0),
        ("generation", False, known(SAGC=100, HATHSL=104, FTCS=10), 6, 0),
        ("distribution_generation", False, known(HATHSL=4, FTCS=10), 6, 0),
        ("storage", False, known(HATHSL=50, SOCBH=12, SOCBHM=5, FTCS=25, FTCP=3), 15, 0),
        ("load", False, known(HATNPC=12, HATLPC=4, HADAL=1, FTCS=15), 6, 0),
        ("load", False, known(HATNPC=1, HATLPC=4), 0, 0),
        ("controllable_load", False, known(HATMPC=12, HATLPC=4, FTCS=15), 7, 0),
    ],
)
def test_short_and_long_for_every_kind(kind, obligated, values, short, long):
    hour = ResourceHour(kind, obligated, values)
    assert (penalty_quantity(hour).value, incentive_quantity(hour).value) == (short, long)


@given(st.lists(st.tuples(*[st.decimals(0, 900, places=1)] * 2), min_size=1, max_size=8))
def test_penalties_pay_for_incentives_and_load(pairs):
    hour = settlement.Hour(SIX, Working("DASWCAP", D("1234.57")))
    fleet = [
        settlement.Participant(
            str(n), "generation", True, {SIX: known(SAGC=capability, HATHSL=hsl)}
        )
        for n, (capability, hsl) in enumerate(pairs)
    ]
    settled = settlement.settle(
        list(settlement.positions([hour], fleet, [])), protocol_values, money=True
    )
    to_load = sum(share.value for share in settled.to_load({"A": D(1), "B": D(2)}).values())
    left = settled.penalties + settled.incentives + to_load
    # Rounding each incentive can overdraw the penalties by half a cent apiece, never underspend.
    assert -D("0.005") * len(pairs) <= left <= 0
    assert settled.incentive_price.value <= 1000
