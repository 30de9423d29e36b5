from datetime import date, datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from portal.core.business_days import BusinessCalendar, standard_holidays
from portal.core.errors import Refused
from portal.core.seasons import Season
from portal.core.statement_dates import statement_dates
from portal.core.time import (
    DAY,
    Span,
    at,
    close_of,
    deadline_label,
    hour_ending,
    hour_label,
    hour_start,
    is_repeated,
)

days = st.dates(date(2007, 1, 1), date(2099, 12, 31))
clock_change_weeks = st.builds(
    date, st.integers(2007, 2099), st.sampled_from([3, 11]), st.integers(1, 14)
)


@given(days | clock_change_weeks)
def test_every_day_has_the_right_hours(day):
    endings = list(range(1, 25))
    if day.weekday() == 6 and day.month == 3 and 8 <= day.day <= 14:
        endings.remove(3)
    if day.weekday() == 6 and day.month == 11 and day.day <= 7:
        endings.insert(2, 2)
    hours = Span.of_days(day).hours()
    assert [hour_ending(start) for start in hours] == endings
    assert [hour_start(day, f"{hour_ending(h)}{'*' * is_repeated(h)}") for h in hours] == hours


def test_the_repeated_hour_is_marked_and_the_skipped_one_refused():
    assert hour_label(at("2028-11-05T01:00-06:00")) == "Nov 5, 2028 HE 2 (repeated)"
    assert hour_label(at("2028-11-05T01:00")) == "Nov 5, 2028 HE 2"
    with pytest.raises(Refused, match="clocks skip"):
        hour_start(date(2029, 3, 11), 3)
    with pytest.raises(Refused, match="not repeated"):
        hour_start(date(2029, 3, 12), "2*")


def test_a_span_counts_for_every_hour_it_touches_and_not_its_end():
    assert len(Span(at("2029-08-06T18:59"), at("2029-08-06T19:01")).hours()) == 2
    assert len(Span(at("2029-08-06T18:00"), at("2029-08-06T19:00")).hours()) == 1


def test_a_deadline_reads_as_the_day_that_it_closes():
    assert close_of(date(2029, 9, 16)) == datetime.fromisoformat("2029-09-17T05:00Z")
    assert deadline_label(close_of(date(2029, 9, 16))) == "end of Sep 16, 2029"


@given(days)
def test_seasons_tile_the_calendar(day):
    season = Season.of(day)
    assert season.first_day <= day <= season.last_day
    assert season.shifted(1).first_day == season.last_day + DAY
    assert Season.parse(season.key) == season


@given(st.integers(2000, 2100))
def test_every_year_has_nine_holidays_on_weekdays(year):
    assert [day.weekday() < 5 for day in standard_holidays(year)] == [True] * 9


@pytest.mark.parametrize(
    ("year", "observed"), [(2021, [23, 24]), (2022, [23, 26]), (2023, [25, 26])]
)
def test_christmas_moves_to_the_nearest_free_weekdays(year, observed):
    assert [
        day.day for day in standard_holidays(year) if day.month == 12 and day.year == year
    ] == observed


def test_statements_move_on_to_a_business_day():
    dates = statement_dates(date(2029, 9, 30), BusinessCalendar(standard_holidays(2029)))
    assert (dates.initial, dates.final) == (date(2029, 10, 5), date(2029, 11, 26))
