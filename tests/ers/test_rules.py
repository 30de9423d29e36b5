from datetime import date, timedelta
from decimal import Decimal as D

import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ers import determinants
from ers.rules import availability, baselines, clearing, events, settlement, terms
from ers.rules.terms import Block, Days, Method
from portal.core.business_days import BusinessCalendar
from portal.core.errors import MissingInputs
from portal.core.parameters import protocol_values as values
from portal.core.time import HOUR, INTERVAL, Span, at, central, operating_day
from portal.core.workings import Working
from tests.support import span

CALENDAR = BusinessCalendar(())
WEEK = span("2029-06-04", "2029-06-11")


@pytest.mark.parametrize(
    ("day", "first", "last"),
    [
        (date(2029, 1, 31), date(2028, 10, 1), date(2029, 1, 31)),
        (date(2029, 2, 1), date(2029, 2, 1), date(2029, 5, 31)),
        (date(2029, 9, 30), date(2029, 6, 1), date(2029, 9, 30)),
    ],
)
def test_standard_terms(day, first, last):
    assert terms.standard_term(day) == (first, last)


@pytest.mark.parametrize(("day", "hours"), [(date(2029, 3, 11), 3), (date(2029, 11, 4), 5)])
def test_a_weekend_block_follows_the_clock_change(day, hours):
    blocks = [Block("REST", Days.ALL), Block("NIGHT", Days.OTHER, [1, 2, 3, 4])]
    names = list(terms.time_periods(Span.of_days(day), blocks, CALENDAR).values())
    assert (names.count("NIGHT"), names.count("REST")) == (hours, 20)


def test_blocks_may_not_share_an_hour():
    assert terms.overlap(terms.DEFAULT_BLOCKS) is None
    assert terms.overlap([*terms.DEFAULT_BLOCKS, Block("X", Days.ALL, [9])]) == ("BH1", "X")


def clear(offers, mw=None, cost=None):
    return clearing.clear(offers, {}, hours=10, mw_limit=mw, cost_limit=cost, values=values)


def test_the_latest_of_two_whole_offers_gives_way():
    offers = [clearing.Offer(name, D(6), D(5)) for name in "AB"]
    assert clear(offers, mw=D(10)).awards == {"A": 6, "B": 0}


@given(st.lists(st.tuples(st.integers(1, 500), st.integers(0, 9), st.booleans()), max_size=9))
def test_awards_keep_within_both_limits_and_every_minimum(bids):
    offers = [clearing.Offer(str(i), D(mw) / 10, D(p), cut) for i, (mw, p, cut) in enumerate(bids)]
    cleared = clear(offers, mw=D(70), cost=D(2500))
    assert sum(cleared.awards.values()) <= 70
    assert cleared.cost.value <= 2500
    for offer in offers:
        won = cleared.awards[offer.name]
        assert won == 0 or (D("0.1") if offer.prorate else offer.mw) <= won <= offer.mw


def test_groups_are_even_and_follow_the_seed():
    sizes = {number: D(5 + number % 7) for number in range(80)}
    groups = clearing.draw_groups(sizes, "a")
    first = sum(mw for key, mw in sizes.items() if groups[key] == 1)
    assert abs(2 * first - sum(sizes.values())) <= max(sizes.values())
    assert groups == clearing.draw_groups(sizes, "a") != clearing.draw_groups(sizes, "b")


def evaluate(method=Method.DEFAULT, level="2", term=WEEK, **facts):
    hours = terms.time_periods(term, [Block("ALL", Days.ALL)], CALENDAR)
    period = availability.Period(WEEK, hours, [], "deployments" in facts, CALENDAR, values)
    metered = dict.fromkeys(WEEK.hours(), D(level)) | facts.pop("dips", {})
    metered = {start: mw for start, mw in metered.items() if mw is not None}
    record = availability.Record("R", method, {"ALL": D(1)}, metered, **facts)
    return availability.evaluate(record, period)


def test_exactly_95_percent_is_not_available():
    assert [evaluate(level=mw).combined.value for mw in ("0.95", "0.951")] == [0, 1]


def test_a_missing_hour_stops_the_evaluation():
    with pytest.raises(MissingInputs, match="1 committed hour"):
        evaluate(dips={WEEK.start: None})


@pytest.mark.parametrize(("given", "hours"), [(date(2029, 5, 29), 165), (date(2029, 5, 30), 168)])
def test_only_a_timely_notice_uses_the_allowance(given, hours):
    notice = availability.Notice(span("2029-06-05", "2029-06-06"), given)
    assert evaluate(notices=[notice]).hours == {"ALL": hours}


@pytest.mark.parametrize(("carried", "depleted"), [(239, False), (240, True)])
def test_depletion_counts_carried_time_and_not_the_ramp(carried, depleted):
    call = span("2029-06-05T08:00", "2029-06-05T12:10")
    result = evaluate(deployments=[call], carried=timedelta(minutes=carried))
    assert result.depleted_at == (call.end if depleted else None)
    assert result.weight.value == D("0.25") * (result.share_of_term.value if depleted else 1)


def test_a_short_period_is_deemed_available_and_a_whole_term_is_not():
    dips = dict.fromkeys(WEEK.hours()[:42], D(0))
    assert evaluate(dips=dips).combined.value == D("0.75")
    assert evaluate(dips=dips, term=span("2029-06-01", "2029-10-01")).combined.value == 1


def test_an_alternate_baseline_load_covers_for_another_up_to_the_cap():
    over = evaluate(Method.ALTERNATE, "2", base_load={"ALL": D("0.5")})
    assert over.combined.value == 1
    assert availability.portfolio([over, evaluate(level="0")]).value == D("0.75")
    assert availability.portfolio([over]).value == 1


def test_a_long_portfolio_table_is_summed_by_time_period():
    results = [evaluate(level="2"), evaluate(level="0")]
    short, long = availability.portfolio(results), availability.portfolio(results * 60)
    assert short.value == long.value == D("0.5")
    assert (short.table[0][0], long.table[0][0]) == ("Resource", "Time Period")
    assert {row[-1] for row in long.table[1:]} == {"0.5"}


def test_a_generator_is_unavailable_while_it_runs_or_has_failed_a_test():
    failed = availability.Trial(span("2029-06-05T10:30", "2029-06-05T12:00"), True, False)
    result = evaluate(Method.GENERATOR, "0", dips={WEEK.start: D(1)}, trials=[failed])
    assert result.combined.value == D(165) / 168


def test_event_weights_fade_and_a_last_partial_interval_is_dropped():
    call = span("2029-11-03T19:50", "2029-11-04T12:05")
    starts = call.steps(INTERVAL)
    response = events.Response("G", Method.GENERATOR, *[dict.fromkeys(starts, D(1))] * 2)
    weights = [one.weight for one in events.intervals(call, response)]
    assert weights == [1] * 32 + [D("0.75")] * 32 + [D("0.5")] * 4


@pytest.mark.parametrize(
    ("factor", "count"), [("0.95", 0), ("0.75", 1), ("0.7499", 2), ("0.30", 2), ("0.2999", 3)]
)
def test_the_scale_of_suspensions(factor, count):
    assert events.suspension_terms(D(factor), D("0.94"), values) == count
    assert events.suspension_terms(D(factor), D("0.95"), values) == 0


def award(qse, mw, price=None):
    ones = [Working(name, D(1)) for name in ("ERSAFWT", "ERSAFCOMB", "ERSEPF")]
    return settlement.Award(qse, qse, Working("MW", D(mw)), price and D(price), 410, *ones)


@given(st.lists(st.integers(1, 10**6), min_size=3, max_size=3), st.integers(1, 9999))
def test_whole_self_provision_nets_to_zero_and_charges_equal_payments(loads, price):
    awards = [award("A", 70, D(price) / 100), award("B", 10**9), award("C", 1)]
    settled = settlement.settle(awards, dict(zip("ABC", map(D, loads), strict=True)))
    assert abs(settled.self_provided["B"].value + settled.charges["B"].value) <= D("0.01")
    assert sum(charge.value for charge in settled.charges.values()) == -settled.payments.value


def test_limits_when_everyone_self_provides():
    shares = {qse: Working("ERSLRS", D(1) / 3) for qse in "ABC"}
    limits = settlement.upper_limits(D(0), {"A": D(1), "B": D(5), "C": D(9)}, shares)
    assert [round(limit.value, 9) for limit in limits.values()] == [1, 1, 1]


@pytest.mark.parametrize(("claimed", "counts"), [(90, True), (91, False), (110, True)])
def test_the_ten_percent_test(claimed, counts):
    assert settlement.load_changed_enough(D(100), D(claimed), values) is counts


CALL = span("2029-06-29T15:00", "2029-06-29T16:00")
MONTH = span("2029-05-01", "2029-06-30")


def history(kwh, **more):
    return baselines.History({t: D(kwh(t)) for t in MONTH.steps(INTERVAL)}, CALENDAR, **more)


def test_middle_8_of_10_drops_the_extremes_and_excluded_days():
    found = baselines.middle_8_of_10(
        history(lambda t: central(t).day, excluded={date(2029, 6, 27)}), CALL
    )
    assert [day.day for day in found.days] == [15, 18, 19, 20, 21, 22, 25, 26]
    assert {round(kwh, 9) for kwh in found.kwh.values()} == {29}


def test_matching_day_pair_finds_the_days_with_the_same_lead_up():
    def kwh(start):
        busy = operating_day(start).toordinal() % 2 == date(2029, 6, 29).toordinal() % 2
        return 1 + busy * central(start).hour

    assert set(baselines.matching_day_pair(history(kwh), CALL).kwh.values()) == {16}


def test_the_regression_recovers_a_load_that_follows_the_heat():
    degrees = {hour: D(70 + index * 7 % 31) for index, hour in enumerate(MONTH.hours())}

    def kwh(start):
        return 10 + 2 * (degrees[start.replace(minute=0)] - 65)

    assert baselines.fit(history(kwh, temperatures=degrees), "regression").error < D("1e-9")
    assert "calendar alone" in baselines.fit(history(kwh), "regression").note


def test_a_baseline_needs_ten_days():
    with pytest.raises(MissingInputs, match="has 4"):
        baselines.middle_8_of_10(history(lambda t: 1), span("2029-05-07T15:00", "2029-05-07T16:00"))


def test_a_gap_at_one_site_is_a_gap_and_never_zero():
    start = at("2029-06-04")
    times = Span(start, start + 2 * HOUR).steps(INTERVAL)
    rows = [("A", t, 100.0) for t in times]
    rows += [("B", t, None if t == times[5] else 25.0) for t in times[:-1]]
    readings = pl.LazyFrame(rows, schema=["site", "time", "kWh"], orient="row")
    energy = determinants.Energy(readings, {"R": ["A", "B"], "UNREAD": ["C"]})
    assert energy.hourly_mw("R") == {start: D("0.5")}
    assert energy.kwh("R", Span(times[4], times[7])) == {times[4]: 125, times[6]: 125}
    assert energy.kwh("UNREAD") == {}
    gaps = determinants.gaps(readings, dict.fromkeys("AB", (start, start + 2 * HOUR))).rows()
    assert gaps == [("B", times[5], times[6]), ("B", times[7], start + 2 * HOUR)]
