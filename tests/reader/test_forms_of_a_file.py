"""A file as people really save it reads like a clean one, and a doubtful one is refused."""

from datetime import date

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from portal.core.time import HOUR, Span, at, central, hour_ending, is_repeated
from portal.marketdata.reader.layouts import QSE_LOAD, SCED
from portal.marketdata.reader.schema import Hints, NeedsMapping, Unreadable
from portal.marketdata.reader.stamps import parse_stamp
from tests.reader.support import FALL, SPRING, reusing_a_folder, text, workbook, zipped

TIME_FORMS = [
    lambda t: f"{t:%m/%d/%Y %H:%M:%S}",
    lambda t: f"{t.month}/{t.day}/{t:%y %I:%M %p}",
    lambda t: f"{t:%Y-%m-%dT%H:%M}",
    lambda t: t.isoformat(),
    lambda t: f"{t:%d-%b-%Y %H:%M}",
    lambda t: f"{(t.date() - date(1899, 12, 30)).days + (t.hour * 60 + t.minute) / 1440:.8f}",
]
NUMBER_FORMS = [
    lambda n: f"{n:.2f}",
    lambda n: f"{n:,.2f}",
    lambda n: f" ${n:,.2f} " if n >= 0 else f"(${-n:,.2f})",
]
TO_DECIMAL_COMMAS = str.maketrans(",.", ".,")


@reusing_a_folder
@given(
    values=st.lists(st.integers(-(10**8), 10**8).map(lambda n: n / 100), min_size=2, max_size=8),
    day=st.dates(date(2011, 4, 1), date(2011, 10, 30)),
    times=st.lists(st.sampled_from(TIME_FORMS), min_size=8, max_size=8),
    number=st.sampled_from(NUMBER_FORMS),
    delimiter=st.sampled_from(",\t;"),
    newline=st.sampled_from(["\n", "\r\n", "\r"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]),
    order=st.permutations(range(4)),
    decorated=st.booleans(),
    container=st.sampled_from(["text", "zip", "xlsx"]),
)
def test_a_table_in_any_form_reads_back_the_same(
    read, values, day, times, number, delimiter, newline, encoding, order, decorated, container
):
    name = "PEÑA; 1, “A”"
    expected = [(name, at(f"{day}T09:05") + i * HOUR, value) for i, value in enumerate(values)]
    marks = TO_DECIMAL_COMMAS if delimiter == ";" else {}
    rows = [[" sced_time.stamp ", "RESOURCE NAME", "Hsl (MW)", "Remark"]]
    rows += [
        [form(central(t)), name, number(v).translate(marks), "x"]
        for (_, t, v), form in zip(expected, times, strict=False)
    ]
    rows = [[row[i] for i in order] for row in rows]
    if decorated:
        rows = [
            ["Telemetry, August"],
            [],
            *rows[:2],
            [],
            *rows[2:],
            [],
            ["Total", "", "12"],
            ["Note: preliminary"],
        ]
    content = (
        workbook(rows) if container == "xlsx" else text(rows, delimiter, newline).encode(encoding)
    )
    assert read(zipped(inner=content) if container == "zip" else content, SCED) == expected


@given(st.text(alphabet="0123456789/-:. ,TZ+*apmdstjanHE²٣", max_size=30) | st.text())
@settings(max_examples=1500)
def test_the_time_parser_never_raises_or_leaves_the_calendar(cell):
    stamp = parse_stamp(cell)
    assert stamp is None or stamp.day is None or 1900 <= stamp.day.year <= 2099


@reusing_a_folder
@given(st.text(alphabet="0123456789.,()$-+eE ", min_size=1, max_size=10))
def test_the_number_parser_reads_or_names_the_cell(read, cell):
    try:
        ((_, value),) = read(text([["time", "PRC"], ["2029-08-06 18:00", cell]]))
    except Unreadable as fault:
        assert (fault.problems[0].row, fault.problems[0].column) == (2, "PRC")
    else:
        assert value is None if not cell.strip() else abs(value) < 1e12


HOUR_FORMS = {
    "flag": lambda n, h: [hour_ending(h), "Y" if is_repeated(h) else "N"],
    "true": lambda n, h: [f"{hour_ending(h):02}:00:00", is_repeated(h)],
    "DST": lambda n, h: [f"{hour_ending(h):02}:00{' DST' * is_repeated(h)}", ""],
    "star": lambda n, h: [f"{hour_ending(h)}{'*' * is_repeated(h)}", ""],
    "counted": lambda n, h: [n + 1, ""],
    "order": lambda n, h: [hour_ending(h), ""],
}


@pytest.mark.parametrize("newest_first", [False, True])
@pytest.mark.parametrize("form", HOUR_FORMS)
@pytest.mark.parametrize("day", [SPRING, FALL])
def test_every_way_to_write_a_clock_change(read, day, form, newest_first):
    hours = list(enumerate(Span.of_days(day).hours()))
    rows = [[day, *HOUR_FORMS[form](n, hour), "Q", n] for n, hour in hours]
    content = text(
        [
            ["Delivery Date", "Hour Ending", "DSTFlag", "QSE", "MWh"],
            *rows[:: -1 if newest_first else 1],
        ]
    )
    assert sorted(read(content, QSE_LOAD)) == [("Q", hour, n) for n, hour in hours]


def test_uneven_stamps_show_the_repeated_hour_by_their_order(read):
    rows = read("time,PRC\n11/4/29 1:10,1\n11/4/29 1:56,2\n11/4/29 1:01,3\n11/4/29 2:00,4\n")
    assert [is_repeated(instant) for instant, _ in rows] == [False, False, True, False]


def test_a_day_above_12_shows_day_first_dates(read):
    assert read("time,PRC\n06/08/2029 18:00,1\n13/08/2029 18:00,2\n")[0][0] == at(
        "2029-08-06T18:00"
    )


def test_blank_is_missing_and_a_repeat_counts_once(read):
    rows = read(
        "time,PRC\n8/6/29 1:00,\n8/6/29 2:00,NA\n8/6/29 3:00,nan\n8/6/29 4:00,.5\n8/6/29 4:00,0.5\n"
    )
    assert [value for _, value in rows] == [None, None, None, 0.5]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "The file is empty"),
        ("time,PRC\n", "no rows of data"),
        (b"%PDF-1.7", "not a table"),
        (b"PK\x03\x04broken", "damaged"),
        (
            "time,PRC\n8/6/29 1:00,1\n\n8/6/29 2:00,lots\n",
            "row 4, column PRC: “lots”. Write a number",
        ),
        ("time,PRC,note\n8/6/29 1:00,1,é".encode() + b"\xe9", "not wholly UTF-8"),
        ("time,PRC\n8/6/29 1:00,inf\n", "row 2, column PRC"),
        ("time,PRC\n8/6/29 1:00,1\n8/6/29 2:00,5,200\n", "row 3: “200”. This row has more cells"),
        ("time;PRC\n8/6/29 1:00;5.200\n", "decimals or thousands"),
        ("time,PRC\n8/6/29 1:00,1\n8/6/29 1:00,2\n", "row 3: Row 2 has the same time"),
        ("time,PRC\n3/11/29 2:30,1\n", "Clocks skip this hour"),
        ("time,DSTFlag,PRC\n8/6/29 1:00,Y,1\n", "only Hour Ending 2"),
        ("time,PRC\n13/8/29 1:00,1\n8/14/29 1:00,1\n", "in the same order in every row"),
        ("time,PRC\n8/6/29 1:00,1\n,2\n8/6/29 3:00,1\n", "row 3, column time"),
        ("time,PRC\n8/6/29 1:00,1\n,2\n", "row 3, column time"),
        ("time,PRC\n8/6/29 1:00,1\n8/6/2", "row 3, column time"),
        ("time,PRC,prc\n8/6/29 1:00,1,2\n", "Two columns have this name"),
        ('time,PRC\n8/6/29 1:00,"1\n8/6/29 2:00,2\n', "quotation mark|Write a number"),
        (zipped(a=zipped(b=zipped(c="time,PRC\n8/6/29 1:00,1\n"))), "nested two deep"),
    ],
)
def test_a_fault_is_named_with_its_place(read, content, message):
    with pytest.raises(Unreadable, match=message):
        read(content)


def test_a_units_row_and_a_total_row_are_not_data(read):
    content = "Date,HE,QSE,Load\n-,-,-,MWh\n8/6/29,19,Two\xa0Words,3.25-\nTotal,19,,-3.25\n"
    assert read(content, QSE_LOAD) == [("Two Words", at("2029-08-06T18:00"), -3.25)]


def test_other_files_in_a_zip_are_left_out(read):
    content = zipped(
        readme="Posted daily.",
        other="a,b\n1,2\n",
        logo=b"\x89PNG\0\0",
        prc="time,PRC\n8/6/29 1:00,7\n",
    )
    assert read(content) == [(at("2029-08-06T01:00"), 7)]


def test_unknown_headers_are_asked_about_and_then_read(read):
    content = "when,reserve\n8/6/29 1:00,7\n"
    with pytest.raises(NeedsMapping):
        read(content)
    assert read(content, hints=Hints({"When": "time", "reserve": "PRC"})) == [
        (at("2029-08-06T01:00"), 7)
    ]
