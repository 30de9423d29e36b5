"""Meter data in each of its layouts."""

from datetime import datetime, time, timedelta

import pytest

from portal.core.time import INTERVAL, Span, at, central
from portal.marketdata.reader.layouts import METER
from portal.marketdata.reader.schema import Hints, NeedsMapping, Unreadable
from tests.reader.support import FALL, SPRING, USUAL, text, workbook

ENDS = [f"{n // 4:02}:{n % 4 * 15:02}" for n in range(1, 97)]
HEADERS = {
    "numbers": list(range(1, 101)),
    "named numbers": [f"INT{n:03}" for n in range(1, 97)],
    "ends": ENDS,
    "ends with midnight": [*ENDS[:-1], "00:00"],
    "starts": ["00:00", *ENDS[:-1]],
    "none": None,
}


def intervals_of(*days, site="007"):
    return [
        (site, start, n)
        for day in days
        for n, start in enumerate(Span.of_days(day).steps(INTERVAL))
    ]


def row_of(day):
    return ["'007", day, *range(len(intervals_of(day)))]


@pytest.mark.parametrize("header", HEADERS)
def test_one_row_per_day(read, header):
    rows = [["ESI ID", "Date", *HEADERS[header]]] if HEADERS[header] else []
    rows += map(row_of, (SPRING, USUAL, FALL))
    assert read(text(rows), METER) == intervals_of(SPRING, USUAL, FALL)


def test_the_short_day_alone_has_92_columns(read):
    rows = [["Meter Number", "Day", *range(1, 93)], row_of(SPRING)]
    assert read(text(rows), METER) == intervals_of(SPRING)


@pytest.mark.parametrize("labels", [list(range(1, 97)), ENDS])
def test_a_days_columns_are_found_by_their_names(read, labels):
    rows = [
        ["Revision Date", "Address 1", "ESI ID", "Usage Date", "Total", *labels],
        ["8/30/2029", "Elm Street", "007", 47346, 4560, *range(96)],
    ]
    for order in (1, -1):
        assert read(text([row[::order] for row in rows]), METER) == intervals_of(USUAL)


def test_the_repeated_hour_may_have_columns_of_its_own(read):
    values = row_of(FALL)[2:]
    header = ["ESI ID", "Date", *ENDS, *(f"{end} DST" for end in ENDS[4:8])]
    rows = [header, ["007", FALL, *values[:8], *values[12:], *values[8:12]]]
    assert read(text(rows), METER) == intervals_of(FALL)


def test_96_values_on_the_long_day_are_placed_by_the_header_or_refused(read):
    def missing(labels):
        rows = read(text([["ESI ID", "Date", *labels], row_of(FALL)[:98]]), METER)
        return [n for n, (_, _, kwh) in enumerate(rows) if kwh is None]

    assert missing(ENDS) == [8, 9, 10, 11]
    assert missing(range(1, 101)) == [96, 97, 98, 99]
    with pytest.raises(Unreadable, match="row 2: Clocks go back on this day"):
        missing(range(1, 97))


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([["Site", "Date", *range(1, 101)], ["S", USUAL, *range(100)]], "more values than"),
        ([["Site", "Date", *range(1, 97)], ["S", SPRING, *range(96)]], "more values than"),
        ([["Site", "A", "B", *range(1, 97)], ["S", USUAL, FALL, *range(96)]], "Several columns"),
    ],
)
def test_a_doubtful_day_is_refused(read, rows, message):
    with pytest.raises(Unreadable, match=message):
        read(text(rows), METER)


@pytest.mark.parametrize("midnight_date", [USUAL, USUAL + timedelta(1)])
def test_ercots_ers_workbook(read, midnight_date):
    def sheet(site):
        return [
            [site],
            [],
            [USUAL, time(23, 30), 1],
            [USUAL, time(23, 45), 2],
            [midnight_date, time(0), 3],
        ]

    rows = read(workbook(sheet("10443720000000001"), sheet("M2")), METER)
    assert rows[2] == ("10443720000000001", at(f"{USUAL}T23:45"), 3)
    assert [site for site, _, _ in rows].count("M2") == 3


def test_an_id_that_excel_cut_short_is_refused(read):
    header, when = ["ESI ID", "Start", "kWh"], datetime.fromisoformat("2029-08-06T18:00")
    for content in (
        text([header, ["1.04437E+16", when, 1]]),
        text([header, ["10443720000000000.0", when, 1]]),
        text([header, ["10,443,720,000,000,000", when, 1]]),
        workbook([header, [10443720000000001, when, 1]]),
    ):
        with pytest.raises(Unreadable, match="Format the column as Text"):
            read(content, METER)


def test_hourly_readings_are_not_taken_for_quarter_hours(read):
    rows = [["S", f"{USUAL} {hour}:00", 4] for hour in range(14, 20)]
    with pytest.raises(Unreadable, match="Send 15-minute intervals"):
        read(text([["Site", "Start", "kWh"], *rows]), METER)


@pytest.mark.parametrize("above", [[["Readings"], ["M1"]], [["Our stores"], ["Meter ID:", "M1"]]])
def test_the_ers_workbook_with_a_title_an_empty_column_and_a_total(read, above):
    rows = [*above, [], [USUAL, "00:15", ""], [USUAL, "00:30", 2], ["Total", "", 2]]
    assert read(text([["", *row] for row in rows]), METER) == [
        ("M1", at(f"{USUAL}T00:00"), None),
        ("M1", at(f"{USUAL}T00:15"), 2),
    ]


def test_a_header_is_not_taken_for_a_meter_id(read):
    content = "Export\nStart,kWh\n8/16/29 0:00,1\n"
    with pytest.raises(NeedsMapping):
        read(content, METER)
    assert read(content, METER, Hints(constants={"site": "S"})) == [("S", at(f"{USUAL}"), 1)]


@pytest.mark.parametrize("newest_first", [False, True])
@pytest.mark.parametrize("day", [SPRING, FALL])
@pytest.mark.parametrize(
    "end_of",
    [lambda start: central(start + INTERVAL), lambda start: central(start) + INTERVAL],
    ids=["after the change", "before the change"],
)
def test_an_interval_that_ends_as_the_clocks_change(read, day, end_of, newest_first):
    expected = intervals_of(day)
    rows = [[site, f"{end_of(start):%m/%d/%Y %H:%M}", n] for site, start, n in expected]
    content = text([["Site", "End", "kWh"], *rows[:: -1 if newest_first else 1]])
    assert sorted(read(content, METER)) == expected


def test_a_day_that_opens_with_an_end_at_midnight_opens_with_the_day_before(read):
    content = f"Site,Date,Interval Ending,kWh\nS,{USUAL},00:00,1\nS,{USUAL},00:15,2\n"
    assert [start for _, start, _ in read(content, METER)] == [
        at(f"{USUAL}") - INTERVAL,
        at(f"{USUAL}"),
    ]


def test_a_start_and_an_end_an_hour_apart_are_refused(read):
    with pytest.raises(Unreadable, match=r"row 2, .*15 minutes after its start"):
        read(f"Site,Start,End,kWh\nS,{USUAL} 1:00,{USUAL} 2:00,4\n", METER)


@pytest.mark.parametrize("written", ["'10443720000000001", '"=""10443720000000001"""'])
def test_what_keeps_an_id_as_text_is_dropped(read, written):
    assert read(f"Site,Start,kWh\n{written},{USUAL} 1:00,4\n", METER)[0][0] == "10443720000000001"
